"""An evening that has no stressed VaR says so, and takes no other evening's figures with it."""

import math

import numpy as np
import pytest

from tests.banks import DAYS, Bank, market, scenario_pnl
from tests.markets import garch_returns, rows_of, simulated

MODELS = {"m": {"preset": "historical", "window": 100}}
OLD, YOUNG = [{"series": "index", "amount": 1e6}], [{"series": "young", "amount": 1e6}]
PERIOD = {"regime": "basel2.5", "stress_from": DAYS[1], "stress_to": DAYS[100]}
FIRST, GAP = 250, 320


@pytest.fixture
def bank(api, name):
    """Up to the evening before the gap. The series 'young' begins after the stress period, and falls after the gap."""
    table = market()
    table["young"] = garch_returns(len(DAYS), 7)
    table.loc[: DAYS[149], "young"], table.loc[DAYS[GAP + 1], "young"] = np.nan, -0.06
    bank = Bank(api, name, table.drop(columns="young"), until=DAYS[GAP - 1])
    bank.define("young", kind="simple_return", currency="EUR")
    bank.post(table.loc[: DAYS[GAP - 1], ["young"]])
    bank.table = table
    desk = bank.portfolio("desk", {DAYS[FIRST]: OLD}, MODELS)
    api.write("PUT", f"{desk}/capital-policy", PERIOD | {"effective_from": DAYS[0]}, reason="agreed")
    return bank


def evening(bank, day, holdings=None):
    if holdings:
        bank.hold("desk", {DAYS[day]: holdings})
    bank.post(bank.table.loc[[DAYS[day]]])


def test_an_evening_of_young_holdings_lacks_only_its_own_stressed_var(api, bank):
    desk, young = bank.path("desk"), bank.name("young")
    api.write("PUT", f"{desk}/limits/capital", {"measure": "charge", "amount": 1e9})
    swap = {"trades": bank.held([OLD[0] | {"amount": -1e6}, *YOUNG])}
    assert young in api.post(f"{desk}/what-if", json=swap).raise_for_status().json()["after"]["note"]

    evening(bank, GAP, YOUNG)
    gap = api.read(f"{desk}/capital")
    assert (gap["as_of"], gap["provisional"], young in gap["note"]) == (DAYS[GAP], True, True)
    assert (gap["stressed"], gap["total_10d_amount"], gap["rwa"]) == (None, None, None)
    assert gap["mrc_10d_amount"] > 0
    (standing,) = api.read("/v1/overview", series=bank.name("desk"))["items"]
    assert (standing["latest"]["as_of"], standing["limits"][0]["status"]) == (DAYS[GAP], None)
    trade = {"trades": bank.held(YOUNG)}
    assert (
        api.post(f"{desk}/what-if", json=trade).raise_for_status().json()["after"]["total_10d_amount"] is None
    )
    for refused in (
        api.put(f"{desk}/capital-policy", json=PERIOD | {"add_on": 0.5}),
        api.get(f"{desk}/models/m/capital", params=PERIOD),
        api.get(f"{desk}/models/m/capital/history", params=PERIOD),
    ):
        assert (refused.status_code, "holds 0 returns" in refused.text) == (422, True)

    evening(bank, GAP + 1, OLD)
    evening(bank, GAP + 2)
    alerted = api.items("/v1/alerts", series=bank.name("desk"), kind="violation")
    assert DAYS[GAP + 1] in [one["date"] for one in alerted]
    history, after = api.items(f"{desk}/capital/history"), api.read(f"{desk}/capital")
    assert (history[-1], api.read(f"{desk}/capital", as_of=DAYS[GAP])) == (after, history[-3])
    assert [row["as_of"] for row in history if row["stressed"] is None] == [DAYS[GAP]]
    # Every other evening holds the same amount, so the mean is that one figure, by pandas and numpy.
    losses = -scenario_pnl(bank.table, OLD, DAYS[GAP]).loc[DAYS[1] : DAYS[100], "index"]
    stressed = after["stressed"]
    assert (stressed["var_days"], stressed["var_avg60_amount"]) == (
        59,
        pytest.approx(np.quantile(losses, 0.99)),
    )
    assert after["provisional"] and "59 of 60 stressed VaRs" in after["note"] and young in after["note"]
    assert api.items(f"{desk}/models/m/capital/history", **PERIOD)[-1]["stressed"] == stressed
    report = api.get("/v1/report", params={"series": bank.name("desk")}).raise_for_status().text
    assert "evenings have no stressed VaR" in report and f"stress period: {young}" in report


def test_a_mean_that_counts_a_young_holding_as_zero_says_so(api, bank):
    """With under 20 days of its own, it is not filled."""
    desk, young = bank.path("desk"), bank.name("new")
    bank.define("new", rows_of([0.01] * 12, DAYS[GAP - 10 : GAP + 2]), kind="simple_return", currency="EUR")
    evening(bank, GAP, [OLD[0] | {"amount": 1}, {"series": "new", "amount": 1e6}])
    evening(bank, GAP + 1, OLD)
    *_, before, mixed, after = api.items(f"{desk}/capital/history")
    assert (mixed["stressed"]["uncovered"], after["stressed"]["uncovered"]) == ([young], [])
    assert young not in before["note"]
    assert "may be too low" in after["note"] and young in after["note"]
    assert api.read(f"{desk}/capital") == after


def test_withdrawals_that_empty_a_stress_period_leave_the_charge_on_var(api, name):
    rows = simulated(130)
    series = api.book(name, rows[:127], MODELS, position=1e6)
    period = {"regime": "basel2.5", "stress_from": rows[0]["date"], "stress_to": rows[19]["date"]}
    api.write(
        "PUT", f"{series}/capital-policy", period | {"effective_from": rows[0]["date"]}, reason="agreed"
    )
    api.observe(series, rows[127:128])
    reported = api.read(f"{series}/capital", as_of=rows[126]["date"])["stressed"]["var"]
    api.write("DELETE", f"{series}/observations/{rows[5]['date']}", reason="wrong")
    api.observe(series, rows_of([-0.09], [rows[128]["date"]]))

    *_, live, _, last = api.items(f"{series}/capital/history")
    assert (live["stressed"]["var"], last["stressed"]) == (reported, None)
    assert "holds 19 returns, and a stressed VaR needs 20" in last["note"]
    assert last["mrc_10d"] == pytest.approx(math.sqrt(10) * last["multiplier"] * last["var_avg60"])
    assert api.read(f"{series}/capital") == last
    assert rows[128]["date"] in [
        one["date"] for one in api.items("/v1/alerts", series=name, kind="violation")
    ]


def test_evenings_without_a_model_hide_no_earlier_charges(api, name):
    rows = simulated(112)
    series = api.book(name, rows[:110], MODELS)
    api.observe(series, rows[110:111])
    before = api.items(f"{series}/capital/history")
    api.write("DELETE", f"{series}/models/m", reason="retired")
    api.observe(series, rows[111:])
    kept = api.items(f"{series}/capital/history")
    assert [row["mrc_10d"] for row in kept] == [row["mrc_10d"] for row in before[:-1]] != []
