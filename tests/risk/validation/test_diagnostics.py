import json

import numpy as np
import pytest
from arch.data import sp500
from scipy import stats
from statsmodels.tsa.stattools import acf, adfuller

from app.risk.base import UnusableInput
from app.risk.validation.diagnostics import describe

PRICES = sp500.load()["Adj Close"].to_numpy()[-1500:]
RETURNS = np.diff(np.log(PRICES))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_statistics_agree_with_scipy_and_statsmodels(unit):
    answer, expected = describe(RETURNS * unit), stats.describe(RETURNS * unit)
    assert (answer.count, (answer.minimum, answer.maximum)) == (expected.nobs, expected.minmax)
    assert (answer.mean, answer.standard_deviation**2) == pytest.approx((expected.mean, expected.variance))
    assert (answer.skewness, answer.excess_kurtosis) == pytest.approx((expected.skewness, expected.kurtosis))
    assert answer.median == pytest.approx(np.median(RETURNS) * unit)
    assert answer.interquartile_range == pytest.approx(stats.iqr(RETURNS) * unit)
    assert [row.returns for row in answer.autocorrelations] == pytest.approx(acf(RETURNS, nlags=20)[1:])
    squares = (RETURNS - RETURNS.mean()) ** 2
    assert [row.squared_returns for row in answer.autocorrelations] == pytest.approx(
        acf(squares, nlags=20)[1:]
    )
    assert answer.jarque_bera.statistic == pytest.approx(stats.jarque_bera(RETURNS).statistic)
    assert (answer.adf.statistic, answer.adf.p_value, answer.adf.lags) == pytest.approx(adfuller(RETURNS)[:3])


def test_normal_returns_pass_jarque_bera():
    returns = np.random.default_rng(1).normal(size=500)
    test = describe(returns).jarque_bera
    assert test.p_value == pytest.approx(stats.jarque_bera(returns).pvalue)
    assert "consistent" in test.meaning


def test_prices_posted_as_returns_are_questioned():
    assert "not prices" in describe(PRICES).adf.meaning


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_the_threshold_curves_agree_with_scipy(side, sign):
    answer, losses = describe(RETURNS, side), sign * RETURNS
    assert (answer.mean_excess[0].exceedances, answer.mean_excess[-1].exceedances) == (374, 10)
    for point in answer.mean_excess:
        excesses = losses[losses > point.threshold] - point.threshold
        assert (point.exceedances, point.mean_excess) == (len(excesses), pytest.approx(excesses.mean()))
        assert point.ci_high - point.mean_excess == pytest.approx(1.96 * stats.sem(excesses))
    for point in answer.shape_by_threshold[:15:7]:
        shape, _, scale = stats.genpareto.fit(
            100 * (losses[losses > point.threshold] - point.threshold), floc=0
        )
        assert (point.shape, 100 * point.scale) == pytest.approx((shape, scale), abs=1e-3)
        assert point.ci_low < shape < point.ci_high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "returns",
    [
        [0.01],
        [0.01, -0.02],
        [0.0] * 100,
        [0.1] * 100,
        [1, -1] * 50,
        range(100),
        [0] * 99 + [1],
        [1] + [0] * 99,
    ],
)
def test_degenerate_series_get_nulls_with_notes(returns):
    answer = describe(np.array(returns, dtype=float))
    json.dumps(answer.model_dump(), allow_nan=False)
    assert answer.adf.statistic is None
    assert answer.adf.note
    assert answer.note or answer.mean_excess


def test_an_empty_series_is_refused():
    with pytest.raises(UnusableInput, match="no days"):
        describe(np.zeros(0))


def test_the_curves_of_tick_data_are_those_of_the_exact_ticks():
    ticks = np.random.default_rng(0).standard_t(3, 3000).round()
    noisy, exact = describe(np.diff(np.append(0, ticks.cumsum()) / 100 + 4.37)), describe(ticks / 100)
    assert len(exact.shape_by_threshold) > 2
    for curve in ("mean_excess", "shape_by_threshold"):
        for point, expected in zip(getattr(noisy, curve), getattr(exact, curve), strict=True):
            assert point.model_dump() == pytest.approx(expected.model_dump())


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("days", [20, 25, 60])
def test_adf_on_a_short_series_tries_a_lag_for_each_ten_days(days):
    for returns in np.random.default_rng(0).normal(size=(20, days)):
        test = describe(returns).adf
        statistic, _, lags, *_ = adfuller(returns, maxlag=days // 10)  # statsmodels
        assert (test.statistic, test.lags) == pytest.approx((statistic, lags))
