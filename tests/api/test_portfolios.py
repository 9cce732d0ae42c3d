"""Portfolios through the API. Expected values are those of pandas in tests/banks.py, or worked by hand."""

import random
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from tests.banks import DAYS, HOLDINGS, Bank, market, scenario_pnl
from tests.markets import rows_of
from tests.processes import sql
from tests.shared_data import shared_file

HISTORICAL = {"preset": "historical", "window": 100}
MODELS = {"hs": HISTORICAL, "rm": {"preset": "riskmetrics", "window": 100}, "evt": {"window": 250}}
FIRST, LAST = DAYS[290], DAYS[-1]


def scaled(holdings, factor):
    return [
        one
        | (
            {"amount": factor * one["amount"]}
            if "amount" in one
            else {"quantity": factor * one.get("quantity", 1)}
        )
        for one in holdings
    ]


def figures(api, path, model, **query):
    rows = api.items(f"{path}/models/{model}/forecasts", **query)
    return [(row["as_of"], row["date"], row["var"], row["es"], row["loss"]) for row in rows]


def column(api, path, model, field="var"):
    return [row[field] for row in api.items(f"{path}/models/{model}/forecasts")]


@pytest.fixture(scope="module")
def bank(api):
    return Bank(api, "pf", market())


@pytest.fixture(scope="module")
def desk(bank):
    return bank.portfolio("desk", {FIRST: HOLDINGS[:4], DAYS[310]: HOLDINGS}, MODELS)


def test_every_evening_equals_a_plain_revaluation(api, bank, desk):
    results = {row["date"]: row["value"] for row in api.items(f"{desk}/observations")}
    forecasts = api.items(f"{desk}/models/hs/forecasts")
    assert [row["as_of"] for row in forecasts] == [FIRST, *results] == DAYS[290:]
    for row in forecasts:
        pnl = scenario_pnl(bank.table, HOLDINGS[: 4 if row["as_of"] < DAYS[310] else None], row["as_of"]).sum(
            axis=1
        )
        assert (
            row["var"]
            == row["var_amount"]
            == pytest.approx(np.quantile(-pnl[: row["as_of"]][-100:], 0.99), rel=1e-10)
        )
        if row["loss"] is not None:
            assert -row["loss"] == results[row["date"]] == pytest.approx(pnl[row["date"]], rel=1e-10)
    # A model sees the window as it would the history of a pnl series.
    alone = api.post(
        "/v1/calculate/forecast", json={"returns": list(pnl), "kind": "pnl", "model": MODELS["evt"]}
    ).json()
    assert api.read(f"{desk}/models/evt/forecasts/latest")["var"] == pytest.approx(
        alone["items"][-1]["var"], rel=1e-3
    )
    assert api.read(f"{desk}/models/evt/fit")["window_days"] == 250
    assert api.read(f"{desk}/models/hs/verify", as_of=DAYS[300])["from_parameters"]["agrees"]
    for route in ("capital", "comparison", "diagnostics", "models/rm/backtest", "models/evt/ten-day"):
        assert api.get(f"{desk}/{route}").status_code == 200, route
    assert "pf-desk" in api.get("/v1/report?series=pf-desk").text


def test_holdings_are_valued_with_their_routes(api, bank, desk):
    valued, last = api.read(f"{desk}/holdings"), bank.table.loc[LAST]
    london = next(row for row in valued["items"] if row["series"] == "pf-london")
    assert london["route"] == [
        {"series": "pf-gbpusd", "inverted": False},
        {"series": "pf-eurusd", "inverted": True},
    ]
    assert london["value_amount"] == pytest.approx(-9000 * last["london"] * last["gbpusd"] / last["eurusd"])
    assert valued["value_amount"] == pytest.approx(sum(row["value_amount"] or 0 for row in valued["items"]))
    assert len(api.items(f"{desk}/holdings", as_of=DAYS[309])) == 4


def test_contributions_follow_their_weights_and_sum_to_the_forecast(api, bank, desk):
    parts = scenario_pnl(bank.table, HOLDINGS, LAST).rename(columns=bank.name)
    recent = 0.97 ** np.arange(250)[::-1]
    weights = {
        "rm": 0.06 * 0.94 ** np.arange(100)[::-1] + 0.94**100 / 100,
        "evt": 0.7 * recent / recent.sum() + 0.3 / 250,
    }
    for model in MODELS:
        answer, forecast = (
            api.read(f"{desk}/models/{model}/contributions", standalone=True),
            api.read(f"{desk}/models/{model}/forecasts/latest"),
        )
        items = pd.DataFrame(answer["items"]).set_index("series")
        assert list(items[["share", "var_amount", "es_amount"]].sum()) == pytest.approx(
            [1, forecast["var"], forecast["es"]]
        )
        assert answer["diversification_amount"] == pytest.approx(
            items["standalone_var_amount"].sum() - forecast["var"]
        )
        window = parts[-len(weights.get(model, weights["rm"])) :]
        total = window.sum(axis=1)
        if model == "hs":
            # The 99% quantile of 100 losses lies 1% of the way from the second worst to the worst.
            worst, second = window.loc[total.nsmallest(2).index].to_numpy()
            assert list(items["var_amount"][window.columns]) == pytest.approx(-0.01 * worst - 0.99 * second)
            assert list(items["standalone_var_amount"][window.columns]) == pytest.approx(
                list((-window).quantile(0.99))
            )
        else:
            shares = window.T @ (weights[model] * total) / (weights[model] * total**2).sum()
            assert dict(items["share"]) == pytest.approx(dict(shares))


def test_doubling_doubles_opposites_cancel_and_nesting_equals_the_flat_list(api, bank, desk):
    snapshots = {FIRST: HOLDINGS[:4], DAYS[310]: HOLDINGS}
    double = bank.portfolio("double", {day: scaled(held, 2) for day, held in snapshots.items()}, MODELS)
    hedged = bank.portfolio(
        "hedged", {FIRST: [{"series": "desk", "quantity": 2}, {"series": "double", "quantity": -1}]}, MODELS
    )
    bank.portfolio("dollars", {FIRST: HOLDINGS[:2], DAYS[310]: HOLDINGS[:2] + HOLDINGS[4:]}, currency="USD")
    bank.portfolio("division", {DAYS[0]: [{"series": "dollars", "quantity": 0.5}]}, currency="GBP")
    nested = bank.portfolio(
        "nested", {FIRST: [{"series": "division", "quantity": 2}, *HOLDINGS[2:4]]}, MODELS
    )
    for model in MODELS:
        once = np.array(column(api, desk, model))
        assert column(api, double, model) == pytest.approx(2 * once, rel=1e-6)
        assert column(api, nested, model) == pytest.approx(once, rel=1e-9)
        assert set(column(api, hedged, model)) == {0}
    assert {row["var_amount"] for row in api.items(f"{hedged}/models/hs/contributions")} == {0}
    flat, through, direct = (
        {row["series"]: row["var_amount"] for row in api.items(f"{path}/models/evt/contributions", by=by)}
        for path, by in ((desk, "member"), (nested, "series"), (nested, "member"))
    )
    assert through == pytest.approx(flat)
    assert direct["pf-division"] == pytest.approx(sum(flat.values()) - flat["pf-fund"] - flat["pf-index"])


def test_a_rate_and_its_inverse_agree_and_a_route_stays_with_its_snapshot(api, name):
    own = Bank(api, name, market())
    before = own.portfolio("before", {FIRST: HOLDINGS[:1]}, {"hs": HISTORICAL})
    inverse = 1 / own.table["eurusd"].dropna()
    own.define("usdeur", rows_of(inverse, list(inverse.index)), kind="price", base="USD", currency="EUR")
    after = own.portfolio("after", {FIRST: HOLDINGS[:1]}, {"hs": HISTORICAL})
    assert column(api, after, "hs") == pytest.approx(column(api, before, "hs"), rel=1e-11)
    routes = [api.items(f"{path}/holdings")[0]["route"][0]["series"] for path in (before, after)]
    assert routes == [own.name("eurusd"), own.name("usdeur")]


@pytest.mark.parametrize("seed", [1, 2])
def test_appends_in_any_order_equal_a_backfill_and_a_correction_a_fresh_upload(service, api, name, seed):
    chance, table = random.Random(seed), market(seed)
    models = {"evt": {"window": 250, "recalibrate": {}}, "hs": HISTORICAL}
    snapshots = {
        day: scaled(chance.sample(HOLDINGS, chance.randint(2, 6)), chance.uniform(-2, 2))
        for day in DAYS[312:324]
    }
    daily = Bank(api, name, table, until=DAYS[314])
    daily.portfolio("desk", {day: snapshots[day] for day in DAYS[312:315]})
    top = daily.portfolio("top", {DAYS[312]: [{"series": "desk"}, HOLDINGS[0]]}, models)
    api.write("PUT", f"{top}/capital-policy", {"regime": "basel2.5", "effective_from": DAYS[0]})
    # A day that a member lacks is waited for, so the feeders here have none from now on.
    table = pd.concat([table[: DAYS[314]], table.ffill()[DAYS[315] : DAYS[323]]])
    for day in DAYS[315:324]:
        names = chance.sample(list(table), len(table.columns))
        arrivals = [
            lambda part=part, day=day: daily.post(table.loc[[day], part]) for part in (names[:3], names[3:])
        ]
        for arrive in chance.sample(
            [*arrivals, lambda day=day: daily.hold("desk", {day: snapshots[day]})], 3
        ):
            arrive()

    def backfilled(prefix):
        fresh = Bank(api, prefix, table)
        fresh.portfolio("desk", snapshots)
        path = fresh.portfolio("top", {DAYS[312]: [{"series": "desk"}, HOLDINGS[0]]}, models)
        api.write("PUT", f"{path}/capital-policy", {"regime": "basel2.5", "effective_from": DAYS[0]})
        return [figures(api, path, model) for model in models], api.read(f"{path}/capital")[
            "total_10d_amount"
        ]

    def standing(**query):
        return [figures(api, top, model, **query) for model in models], api.read(f"{top}/capital", **query)[
            "total_10d_amount"
        ]

    reported, moment = standing(), datetime.now(UTC).isoformat()
    assert reported == backfilled(f"{name}-a")
    assert api.read(f"{top}/models/evt/verify", level=0.95)["from_parameters"]["agrees"]
    assert column(api, top, "hs", "live")[-9:] == [True] * 8 + [False]
    parts = api.items(f"{top}/models/hs/contributions", as_of=DAYS[320])
    table.loc[DAYS[300], "shares"] = table["shares"].ffill()[DAYS[300]] * 0.8
    # Packed histories are only a cache.
    sql(
        service.settings["database_url"],
        "DELETE FROM packed_histories WHERE mod(series_id, 2) = %s",
        seed % 2,
    )
    daily.post(table.loc[[DAYS[300]], ["shares"]], restate=True, reason="a wrong close")
    assert standing(forecasts="current") == backfilled(f"{name}-b") != reported
    assert [row[2] for row in standing()[0][1][-9:-1]] == [row[2] for row in reported[0][1][-9:-1]]
    assert standing(known_at=moment) == reported
    assert api.items(f"{top}/models/hs/contributions", as_of=DAYS[320]) == parts


def test_an_evening_waits_for_its_members_until_an_officer_closes_it(api, as_role, name):
    own = Bank(api, name, market(), until=DAYS[-4])
    desk = own.portfolio("desk", {FIRST: HOLDINGS[:2]}, {"hs": HISTORICAL})
    own.post(own.table.loc[DAYS[-3] : DAYS[-2], ["shares", "eurusd"]])
    waiting = api.read(desk)
    assert (waiting["last_date"], waiting["waiting_for"]) == (
        DAYS[-4],
        [own.name("gbpusd"), own.name("london")],
    )
    assert api.post(f"{desk}/close", json={"date": LAST, "reason": "too soon"}).status_code == 409
    closed = api.write("POST", f"{desk}/close", {"date": DAYS[-3], "reason": "London is down"})
    forecast = api.read(f"{desk}/models/hs/forecasts/latest")
    assert (forecast["as_of"], closed["carried"]) == (DAYS[-3], waiting["waiting_for"])
    assert own.name("london") in forecast["note"]
    assert api.items("/v1/audit", series=own.name("desk"))[-1]["reason"] == "London is down"
    own.post(own.table.loc[DAYS[-3] : DAYS[-2], ["london", "gbpusd"]])
    assert (api.read(desk)["last_date"], api.read(desk)["waiting_for"]) == (DAYS[-2], [])
    api.write("DELETE", f"{own.path('london')}/observations/{DAYS[-2]}", reason="sent too early")
    assert (api.read(desk)["last_date"], api.read(desk)["waiting_for"]) == (DAYS[-3], [own.name("london")])

    # The forecast of DAYS[-4] was live, and stood on the first snapshot.
    late = own.body({DAYS[-4]: HOLDINGS[:1]})
    refused = as_role["feeder"].post(f"{desk}/holdings", json=late)
    assert (refused.status_code, refused.json()["differences"][0]["field"]) == (409, own.name("london"))
    api.write("POST", f"{desk}/holdings", late, restate=True, reason="a missed sale")
    assert api.read(desk)["last_date"] == DAYS[-2]
    api.write("DELETE", f"{desk}/holdings/{DAYS[-4]}", reason="it was not sold")
    assert api.read(desk)["last_date"] == DAYS[-3]


def test_a_member_on_holiday_by_its_own_calendar_is_not_waited_for(api, name):
    days = list(pd.bdate_range(end="2019-07-04", periods=60).strftime("%Y-%m-%d"))
    api.book(
        f"{name}-us",
        rows_of(np.linspace(100, 158, 59), days[:-1]),
        kind="price",
        currency="USD",
        calendar="NYSE",
    )
    api.book(f"{name}-eu", rows_of(np.linspace(100, 159, 60), days), kind="price", currency="USD")
    desk, held = (
        api.book(name, kind="portfolio", currency="USD"),
        [{"series": f"{name}-{one}", "quantity": 1} for one in ("us", "eu")],
    )
    api.write("POST", f"{desk}/holdings", {"snapshots": [{"date": days[-3], "holdings": held}]})
    assert [row["value"] for row in api.items(f"{desk}/observations")] == pytest.approx([2, 1])


def test_a_short_history_is_filled_by_the_older_holdings_or_by_its_proxy(api, bank):
    young = bank.table["london"].dropna()[-40:]
    bank.define("young", rows_of(young, list(young.index)), kind="price", currency="EUR")
    held = {"series": "young", "amount": 1e6}
    path = bank.portfolio(
        "short", {DAYS[300]: [HOLDINGS[2], held]}, {"hs": HISTORICAL | {"min_window": 50}, "rm": MODELS["rm"]}
    )
    days = sorted({*bank.table["fund"].dropna().index, *young.index})
    x = 1e6 * np.expm1(bank.table["fund"].fillna(0)[days] / 100)
    y = 1e6 * young.reindex(days).ffill().pct_change().dropna()
    slope = x[y.index] @ y / (x[y.index] @ x[y.index])
    residuals = np.resize((y - slope * x[y.index]).to_numpy()[::-1], 100)[::-1]
    latest = api.read(f"{path}/models/hs/forecasts/latest")
    assert latest["var"] == pytest.approx(np.quantile(-((1 + slope) * x[-100:] + residuals), 0.99))
    assert "are filled for pf-young" in latest["note"]
    parts = api.items(f"{path}/models/hs/contributions")
    assert sum(row["share"] for row in parts) == pytest.approx(1)
    charge = api.read(f"{path}/models/hs/capital", regime="basel2.5")
    assert (charge["stressed"]["filled"], charge["stressed"]["uncovered"]) == (["pf-young"], [])
    # The charge is provisional where the young holding carries over a tenth of the VaR.
    for model, leans in (("hs", False), ("rm", True)):
        shares = {row["series"]: row["share"] for row in api.items(f"{path}/models/{model}/contributions")}
        note = api.read(f"{path}/models/{model}/capital")["note"]
        assert (abs(shares["pf-young"]) > 0.1) == ("leans on holdings with a short history" in note) == leans
    early = api.read(f"{path}/models/hs/capital", regime="basel2.5", as_of=DAYS[300])
    assert (early["stressed"]["uncovered"], early["provisional"]) == (["pf-young"], True)
    assert "count as zero before them: pf-young" in api.items(f"{path}/models/hs/forecasts")[0]["note"]

    bank.hold("short", {LAST: [held]})
    for route in ("models/hs/forecasts/latest", "capital"):
        refusal = api.get(f"{path}/{route}")
        assert (refusal.status_code, "'pf-young'" in refusal.json()["detail"]) == (409, True)

    bank.hold("short", {LAST: [held | {"proxy": {"series": "pf-shares", "beta": 1.5}}]})
    before = bank.table["shares"].dropna()[: young.index[0]]
    before[young.index[0]] = before.iloc[-1]
    returns = pd.concat(
        [1.5 * bank.table["shares"].ffill()[before.index].pct_change(), young.pct_change()[1:]]
    )
    latest = api.read(f"{path}/models/hs/forecasts/latest")
    assert (latest["var"], "proxy" in latest["note"]) == (
        pytest.approx(np.quantile(-1e6 * returns[-100:], 0.99)),
        True,
    )


def test_a_quantity_follows_a_split_and_a_flat_portfolio_goes_on_at_zero(api, name):
    rows = rows_of([100, 102, 52, 50, 51, 52], DAYS[:6])
    rows[2]["split"], rows[3]["dividend"] = 2, 1
    api.book(f"{name}-share", rows[:5], kind="price", currency="USD")
    desk = api.book(name, kind="portfolio", currency="USD")
    file = f"date,series,quantity\n{DAYS[0]},{name}-share,10\n{DAYS[4]},,\n"
    assert api.write("POST", f"{desk}/holdings", file)["inserted"] == 2
    api.observe(f"/v1/series/{name}-share", rows[5:])
    assert [row["value"] for row in api.items(f"{desk}/observations")] == pytest.approx([20, 20, -20, 20, 0])
    assert api.items(f"{desk}/holdings", as_of=DAYS[3])[0]["quantity"] == 20


def test_a_pricers_scenarios_stand_in_for_a_members_own_history(api, bank):
    own = rows_of(np.resize([10.0, -10.0], 330), DAYS)
    book = bank.define("exotics", own, kind="pnl", currency="EUR")
    path = bank.portfolio("priced", {DAYS[-3]: [{"series": "exotics", "quantity": 2}]}, {"hs": HISTORICAL})
    vector = rows_of([-500.0, -400.0, -300.0], DAYS[-20:-17])
    api.write("POST", f"{book}/scenario-pnl", {"as_of": DAYS[-2], "pnl": vector})
    assert column(api, path, "hs") == pytest.approx([20, 802, 802])
    assert [row["value"] for row in api.items(f"{path}/observations")] == [20, -20]
    assert api.post(f"{book}/scenario-pnl", json={"as_of": DAYS[-19], "pnl": vector}).status_code == 422


def test_a_what_if_gives_what_booking_the_trades_would(api, as_role, bank, desk):
    trades = [{"series": "shares", "amount": -1.5e6}, {"series": "gbpusd", "quantity": 1e5}]
    answer = (
        as_role["viewer"].post(f"{desk}/what-if", json={"trades": bank.held(trades), "model": "evt"}).json()
    )
    traded = [HOLDINGS[0] | {"amount": 5e5}, *HOLDINGS[1:], trades[1]]
    booked = bank.portfolio("booked", {FIRST: HOLDINGS[:4], DAYS[310]: HOLDINGS, LAST: traded}, MODELS)
    for side, path in (("before", desk), ("after", booked)):
        capital = api.read(f"{path}/models/evt/capital")
        for field in ("var_amount", "es_amount", "mrc_10d_amount"):
            assert answer[side][field] == pytest.approx(capital[field], rel=1e-6)
    assert sum(row["var_amount"] for row in answer["contributions"]) == pytest.approx(
        answer["after"]["var_amount"]
    )


def test_stress_results_equal_a_plain_revaluation(api, bank, desk):
    definitions = {
        "pf-replay": {"from": DAYS[50], "to": DAYS[70]},
        "pf-shock": {"shocks": {"pf-shares": -0.2, "pf-bond": 1, "pf-eurusd": 0.1}},
        "pf-implied": {"shocks": {"pf-fund": -0.1}, "others": "implied"},
    }
    for name, definition in definitions.items():
        api.put(f"/v1/scenarios/{name}", json=definition).raise_for_status()
    answer = api.read(f"{desk}/stress")
    results = {row["scenario"]: row for row in answer["items"]}
    parts = {
        name: {one["series"]: one["pnl_amount"] for one in results[name]["members"]} for name in definitions
    }
    levels, last = bank.table.ffill(), bank.table.loc[LAST]
    in_euros = levels["shares"] / levels["eurusd"]
    assert parts["pf-replay"]["pf-shares"] == pytest.approx(
        2e6 / last["eurusd"] * (in_euros[DAYS[70]] / in_euros[DAYS[50]] - 1)
    )
    assert parts["pf-replay"]["pf-fund"] == pytest.approx(
        1e6 * np.expm1(bank.table["fund"][DAYS[51] : DAYS[70]].sum() / 100)
    )
    assert parts["pf-shock"]["pf-shares"] == pytest.approx(2e6 / last["eurusd"] * (0.8 / 1.1 - 1))
    assert parts["pf-shock"]["pf-bond"] == pytest.approx(
        3e6 * last["gbpusd"] / last["eurusd"] * (0.93 / 1.1 - 1)
    )
    slope = np.polyfit(np.expm1(bank.table["fund"].fillna(0) / 100), bank.table["index"].fillna(0), 1)[0]
    assert parts["pf-implied"]["pf-index"] == pytest.approx(-4e5 * slope * -0.1)
    assert (results["lehman-2008"]["pnl_amount"], len(results["lehman-2008"]["uncovered"])) == (None, 7)
    daily = scenario_pnl(bank.table, HOLDINGS, LAST).sum(axis=1)
    assert (answer["worst_day"]["to"], answer["worst_day"]["pnl_amount"]) == (
        daily.idxmin(),
        pytest.approx(daily.min()),
    )
    assert answer["worst_ten_days"]["to"] == daily.rolling(10).sum().idxmin()
    worst = (-daily).rolling(250).quantile(0.99).max()
    assert api.read(f"{desk}/models/hs/capital", regime="basel2.5")["stressed"][
        "var_amount"
    ] == pytest.approx(worst)
    assert api.delete("/v1/scenarios/pf-shock").status_code == 200
    assert api.get("/v1/scenarios/pf-shock").status_code == 404


def test_the_front_offices_pnl_is_judged_and_attributed(api, bank):
    path = bank.portfolio("office", {DAYS[200]: HOLDINGS}, {"hs": HISTORICAL})
    computed = api.items(f"{path}/observations")
    posted = [{"date": row["date"], "hypothetical_pnl": 1.01 * row["value"]} for row in computed]
    posted[-1] |= {"hypothetical_pnl": -1e7, "actual_pnl": -2e7}
    assert api.observe(path, posted)["inserted"] == len(posted)
    assert [row["value"] for row in api.items(f"{path}/observations")] == [row["value"] for row in computed]
    assert api.items(f"{path}/models/hs/violations")[-1]["loss"] == 1e7
    assert api.read(f"{path}/capital")["actual_violations"] == 1
    assert (
        api.read(f"{path}/attribution").items() >= {"zone": "green", "days": 129, "provisional": True}.items()
    )
    for row, status in (({"actual_pnl": 0}, 409), ({"value": 1.0}, 422)):
        assert (
            api.post(f"{path}/observations", json={"observations": [{"date": LAST} | row]}).status_code
            == status
        )


@pytest.mark.parametrize(
    ("holding", "words"),
    [
        ({"series": "nothing", "amount": 1}, "'pf-nothing' is no series"),
        ({"series": "shares", "amount": 1}, "'pf-shares' is listed twice"),
        ({"series": "spread", "amount": 1}, "'pf-spread' is of the kind level. Give its quantity"),
        ({"series": "london"}, "Give its amount or its quantity"),
        ({"series": "holder"}, "cycle"),
        ({"series": "yen", "amount": 1}, "no exchange rate"),
        ({"series": "bare", "amount": 1}, "'pf-bare' has no currency"),
        ({"series": "fund", "amount": 1, "proxy": {"series": "pf-spread"}}, "one has returns"),
    ],
)
def test_bad_holdings_name_their_row_and_store_nothing(api, bank, desk, holding, words):
    api.book("pf-yen", kind="price", currency="XXJ")
    api.book("pf-bare", kind="price")
    bank.portfolio("holder", {LAST: [{"series": "desk"}]})
    refusal = api.post(
        f"{desk}/holdings", json=bank.body({DAYS[-2]: HOLDINGS[:1], LAST: [HOLDINGS[0], holding]})
    )
    assert refusal.status_code == 422
    assert "snapshots[1].holdings[1]" in refusal.json()["detail"] and words in refusal.json()["detail"]
    assert api.read(f"{desk}/holdings")["snapshot_date"] == DAYS[310]


def test_what_a_portfolio_reads_cannot_be_archived_or_redefined(api, bank, desk):
    for name in ("shares", "eurusd"):
        assert api.delete(bank.path(name)).status_code == 409
    assert api.put(bank.path("shares"), json={"kind": "price", "currency": "CHF"}).status_code == 409


def test_two_files_set_up_a_bank_that_counts_nothing_twice(own_service):
    api, prices = own_service.api, market()[["shares", "london"]].to_csv(index_label="date")
    options = {"create": True, "currency": "USD"}
    assert api.write("POST", "/v1/observations", prices, kind="price", dry_run=True, **options)[
        "created"
    ] == ["london", "shares"]
    assert api.items("/v1/series") == []
    api.write("POST", "/v1/observations", prices, kind="price", **options)
    rows = ["east,shares,1000", "west,shares,-400", "west,london,500", "bank,east,1", "bank,west,1"]
    holdings = "\n".join(["date,portfolio,series,quantity", *(f"{FIRST},{row}" for row in rows)])
    assert api.write("POST", "/v1/holdings", holdings, **options)["created"] == ["bank", "east", "west"]
    for name in ("east", "west", "bank"):
        api.write("PUT", f"/v1/series/{name}/models/hs", HISTORICAL)
    api.put("/v1/bank", json={"portfolio": "bank"}).raise_for_status()
    capital = api.read("/v1/capital")
    assert (len(capital["items"]), capital["missing"], capital["bank"]) == (
        3,
        [],
        api.read("/v1/series/bank/capital"),
    )
    assert [total["mrc_10d_amount"] for total in capital["totals"]] == [capital["bank"]["mrc_10d_amount"]]
    overview = api.read("/v1/overview")
    assert (len(overview["items"]), overview["totals"]) == (3, capital["totals"])
    assert api.read("/v1/capital", as_of=LAST) == capital
    released = api.get("/v1/series", headers={"User-Agent": "tailwatch/1.0.0"}).json()["items"]
    assert {row["kind"] for row in released} == {"price", "pnl"}


def test_the_reference_portfolio(own_service):
    """The figures of a plain pandas implementation, on licensed data."""
    api, bond = own_service.api, {"kind": "yield", "unit": "percent", "duration": 8.5, "currency": "USD"}
    members = {
        "sp500": ({"kind": "price", "currency": "USD"}, {"amount": 1e7}),
        "ftse100": ({"kind": "price", "currency": "GBP"}, {"quantity": -1000}),
        "wti": ({"kind": "level", "currency": "USD"}, {"quantity": 50_000}),
        "ust_curve_2001_10tenors": (bond, {"amount": 2e7}),
        "eurusd": ({"kind": "price", "base": "EUR", "currency": "USD"}, None),
        "eurgbp": ({"kind": "price", "base": "EUR", "currency": "GBP"}, None),
    }
    for name, (definition, _) in members.items():
        options = {"column": "10Y"} if definition is bond else {}
        api.write(
            "POST",
            f"{api.book(name, **definition)}/observations",
            shared_file(f"series/{name}.csv").read_bytes(),
            **options,
        )
    models = {"hs": {"preset": "historical"}, "rm": {"preset": "riskmetrics"}, "evt": {}}
    desk = api.book("desk", None, models, kind="portfolio", currency="EUR")
    held = [{"series": name, **size} for name, (_, size) in members.items() if size]
    api.write("POST", f"{desk}/holdings", {"snapshots": [{"date": "2008-10-14", "holdings": held}]})
    expected = {
        "2008-10-14": (
            "2004-11-26",
            [528_054, 729_243],
            [763_015, 874_159],
            [648_397, 765_503],
            [0.4125, 0.0336, 0.1389, 0.4149],
            528_054,
            -874_148,
            -198_219,
        ),
        "2019-12-31": (
            "2016-02-10",
            [265_176, 406_439],
            [268_894, 308_062],
            [356_849, 421_850],
            [0.1472, 0.2364, 0.0779, 0.5385],
            961_017,
            -524_706,
            135_462,
        ),
    }
    for as_of, (first, *by_model, shares, stressed, replayed, result) in expected.items():
        assert api.read(f"{desk}/models/evt/fit", as_of=as_of)["window_from"] == first
        for model, pair in zip(models, by_model, strict=True):
            answer = api.read(f"{desk}/models/{model}/contributions", as_of=as_of)
            assert [answer["var_amount"], answer["es_amount"]] == pytest.approx(
                pair, **({"rel": 0.005} if model == "evt" else {"abs": 1})
            )
        found = {row["series"]: row["share"] for row in answer["items"]}
        assert [found[one["series"]] for one in held] == pytest.approx(shares, abs=1e-4)
        capital = api.read(f"{desk}/models/hs/capital", as_of=as_of, regime="basel2.5")
        assert capital["stressed"]["var_amount"] == pytest.approx(stressed, abs=1)
        results = {row["scenario"]: row["pnl_amount"] for row in api.items(f"{desk}/stress", as_of=as_of)}
        assert results["lehman-2008"] == pytest.approx(replayed, abs=1)
        assert api.items(f"{desk}/observations", since=capital["date"])[0]["value"] == pytest.approx(
            result, abs=1
        )
