"""99% long forecasts of the S&P 500 by plain implementations on arch 9.0 and scipy."""

import csv

import pytest

from app.risk.models.presets import PRESETS
from tests.risk.models.samples import forecast, index_after, shared_history, sp500
from tests.shared_data import shared_file


def tolerance(preset):
    return 5e-3 if PRESETS[preset].type in ("garch", "tivex") else 1e-4


@pytest.mark.parametrize("days", [1, 60], ids=["cold", "warm"])
def test_every_reference_row(days):
    history = shared_history("sp500")
    rows = list(csv.DictReader(shared_file("reference.csv").read_text().splitlines()))
    assert len(rows) >= 38
    for row in rows:
        run = forecast(row["preset"], history, index_after(history, row["as_of"]), days)
        assert run.status[-1] == "ok", row
        assert run.var[-1, -1] == pytest.approx(float(row["var"]), rel=tolerance(row["preset"])), row
        if row["es"]:
            assert run.es[-1, -1] == pytest.approx(float(row["es"]), rel=tolerance(row["preset"])), row


def test_violation_rates_of_fernandez_study():
    # Percent at 95, 99 and 99.5%, from daily refits by arch and scipy over 1980 to 2002.
    history = shared_history("sp500")
    stop = index_after(history, "2002-12-31")
    losses = -history.returns[stop - 4808 : stop, None]
    for fields, expected in [({}, [5.12, 1.89, 1.37]), ({"tail": "pot"}, [5.32, 1.08, 0.54])]:
        run = forecast({"type": "garch", **fields}, history, stop - 1, 4808, levels=[0.95, 0.99, 0.995])
        assert 100 * (losses > run.var).mean(axis=0) == pytest.approx(expected, abs=0.1)


def test_riskmetrics_and_historical_simulation_match_naive_loops():
    returns = sp500().returns[:700]
    variance = (returns[-300:] ** 2).mean()
    for value in returns[-300:]:
        variance = 0.97 * variance + 0.03 * value**2
    run = forecast("riskmetrics", returns, decay=0.97, window=300)
    assert (run.var[0, -1], run.es[0, -1]) == pytest.approx(
        (2.3263479 * variance**0.5, 2.6652142 * variance**0.5)
    )
    # With 101 returns the 99% quantile is exactly the second largest, which the ES must include.
    ordered = sorted(returns[-101:])
    run = forecast("historical", returns, window=101, side="short")
    assert (run.var[0, -1], run.es[0, -1]) == pytest.approx((ordered[-2], (ordered[-2] + ordered[-1]) / 2))
