"""The studies against their papers, and against a plain implementation on arch and scipy.

That implementation starts each variance recursion from a weighted mean of the window's first days, as arch
does by default, and Tailwatch from the window's variance. Two figures miss for that reason: docs/studies.md.
"""

import numpy as np
import pytest

from studies import crisis, fernandez, peso, simulated_capital
from studies.data import between, read_quotes
from tests.shared_data import shared_file

START_UP_RULE = pytest.mark.xfail(strict=True, reason="a few narrow violations turn on the variance's start")
# Percent, at 95, 99 and 99.5%.
ARCH_AND_SCIPY = {
    "normal": (5.12, 1.89, 1.37),
    "t": (5.68, 1.33, 0.62),
    "conditional-evt": (5.32, 1.08, 0.54),
    "unconditional-evt": (5.99, 1.25, 0.73),
    "empirical-residuals": (5.49, 1.12, 0.69),
}


def folder_with(name):
    return shared_file(f"series/{name}").parent


@pytest.fixture(scope="module")
def table_7(client):
    return fernandez.run(client, fernandez.read(folder_with("sp500.csv")))


@pytest.fixture(scope="module")
def charges(client):
    return crisis.run(client, crisis.read(folder_with("sp500.csv")))


@pytest.mark.parametrize(
    ("model", "column"),
    [
        pytest.param(model, column, marks=[START_UP_RULE] * ((model, column) == ("empirical-residuals", 0)))
        for model in ARCH_AND_SCIPY
        for column in range(3)
    ],
)
def test_fernandez_violation_rates(table_7, model, column):
    assert table_7[model][column].observations == 4808
    assert 100 * table_7[model][column].rate == pytest.approx(ARCH_AND_SCIPY[model][column], abs=0.1)


@pytest.mark.parametrize(
    ("period", "model", "paper"),
    [
        ("before", "garch-ged", 9.32),
        ("during", "dpot", 19.73),
        pytest.param("after", "gjr-ged", 10.47, marks=START_UP_RULE),
    ],
)
def test_crisis_charges(charges, period, model, paper):
    assert 100 * charges.records[period, model].mean_charge == pytest.approx(paper, abs=0.15)


def test_the_papers_four_models_reach_red(charges):
    red = {model for model in crisis.MODELS if charges.red_days(model)}
    assert red == {"riskmetrics", "garch-n", "gjr-n", "dpot-2-3"}
    assert round(100 * charges.records["during", "dpot"].violation_rate, 1) == 4.8


def test_the_median_as_arch_and_scipy_give_it(charges):
    means = [100 * charges.records[period, "median"].mean_charge for period in crisis.PERIODS]
    assert means == pytest.approx([9.06, 25.25, 10.94], abs=0.15)
    assert charges.red_days_with_2007 == {"median": 169, "cevt-skewt": 0, "dpot": 0}


def test_both_tables_print(table_7, charges):
    assert "4.92, 1.86, 1.29" in fernandez.describe(table_7)
    assert "(paper 19.73)" in crisis.describe(charges)


@pytest.mark.usefixtures("charges")
def test_the_start_up_rule_explains_the_charge_that_misses(client):
    """Started as Tailwatch starts, arch gives our VaR. Started its own way, three violations are none."""
    from arch import arch_model

    closes = between(read_quotes(shared_file("series/sp500.csv")), "2002-07-01", "2011-03-25")
    dates, returns = list(closes)[1:], np.diff(np.log(list(closes.values())))

    def var_by_arch(day, *, like_ours):
        window = 100 * returns[dates.index(day) - 1000 : dates.index(day)]
        model = arch_model(window, mean="AR", lags=1, o=1, dist="ged")
        fit = model.fit(disp="off", backcast=window.var() if like_ours else None)
        next_day, quantile = fit.forecast(), model.distribution.ppf(0.01, [fit.params["nu"]])
        return -(next_day.mean.iloc[-1, 0] + np.sqrt(next_day.variance.iloc[-1, 0]) * quantile) / 100

    rows = client.forecasts("crisis", "gjr-ged", until="2011-03-25")
    narrow = [row for row in rows if row.violation and row.loss < 1.05 * row.var]
    assert [var_by_arch(row.date, like_ours=True) for row in narrow] == pytest.approx(
        [row.var for row in narrow], rel=1e-3
    )
    vanishing = [row.date for row in narrow if var_by_arch(row.date, like_ours=False) > row.loss]
    assert list(map(str, vanishing)) == ["2009-02-10", "2009-04-20", "2010-10-19"]

    var = np.array([row.var for row in rows])
    counted = np.array([row.violation and row.date not in vanishing for row in rows])
    multipliers = [3] * 5 + [3.4, 3.5, 3.65, 3.75, 3.85]
    after = [
        max(multipliers[counted[day - 250 : day].sum()] * var[day - 59 : day + 1].mean(), var[day])
        for day, row in enumerate(rows)
        if str(row.date) >= crisis.PERIODS["after"][0]
    ]
    assert 100 * np.mean(after) == pytest.approx(10.47, abs=0.15)


def test_the_pesos_static_tail_as_scipy_fits_it(client):
    results = peso.run(client, peso.read(folder_with("usdphp.csv")))
    tail = results.tail_of_2009
    assert (tail["excesses"], round(tail["beta"], 5), round(tail["xi"], 3)) == (92, 0.00582, 0.371)
    assert {len(rows) for rows in results.years.values()} == {11}
    assert "0.00604" in peso.describe(results)
    assert client.fit("peso-2008", "garch-t").window_to.year == 2007


def test_the_ftse_requirement_and_its_days_out_of_sample(client):
    results = simulated_capital.run(client, simulated_capital.read(folder_with("ftse100.csv")))
    plain = [100 * row.empirical for row in results.requirements.items if row.method == "unconditional"]
    # Quantiles of 400,000 paths in plain NumPy. A 95% quantile of 20,000 errs by about 1% of itself.
    assert sorted(plain) == pytest.approx([1.15, 1.20, 2.73, 3.18, 5.61, 7.42, 9.11, 14.40], rel=0.03)
    assert {(one.observations, str(one.since)) for one in results.backtests.values()} == {(500, "1996-09-17")}
    assert "63 days" in simulated_capital.describe(results)
