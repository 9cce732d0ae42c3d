"""Curves and instruments through the API. Expected values are QuantLib's, or those of the reference book."""

import csv
import datetime as dt
import io
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from app.client import Client
from tests.instrument_books import CURVES, DEFINITIONS, history, holding
from tests.markets import weekdays
from tests.processes import ADMIN_KEY
from tests.quantlib_pricer import pricer_after
from tests.shared_data import shared_file

DAYS = weekdays(290, "2019-01-01")
FIRST, LAST = DAYS[280], DAYS[-1]
VALUES = history(1, len(DAYS))
MODELS = {"hs": {"preset": "historical", "window": 100}, "evt": {"window": 250}}
BOND = {
    "id": "note",
    "type": "bond",
    "curve": "usd",
    "coupon": 0.03,
    "frequency": 2,
    "maturity": "2029-11-15",
}
PUT = {
    "id": "put",
    "type": "option",
    "underlying": "share",
    "volatility": "vol",
    "right": "put",
    "strike": 90,
}
PUT |= {"expiry": "2020-09-18", "multiplier": 100, "curve": "usd"}
FORWARD = {"id": "hedge", "type": "fx_forward", "maturity": "2020-06-17"}
FORWARD |= {
    "buy": {"currency": "EUR", "amount": 2e6, "curve": "eur"},
    "sell": {"currency": "USD", "amount": 2.2e6},
}
# An id is no series, even where one has its name.
FUTURE = {"id": "oil", "type": "future", "underlying": "oil", "multiplier": 1000}
BOOK = [
    {"quantity": 5e6, "instrument": BOND | {"spread": "credit"}},
    {"quantity": -4e6, "instrument": BOND | {"id": "payer", "type": "swap", "curve": "eur"}},
    {"quantity": -200, "instrument": PUT},
    {"instrument": FORWARD},
    {"quantity": 20, "instrument": FUTURE},
    {"quantity": 1e6, "instrument": {"id": "dollars", "type": "cash", "currency": "USD"}},
]


def post_market(api, days, values=VALUES, **options):
    rows = [
        {"series": name, "date": DAYS[day], "value": own[day]} for name, own in values.items() for day in days
    ]
    return api.write("POST", "/v1/observations", {"observations": rows}, **options)


def open_market(api, days):
    for name, one in DEFINITIONS.items():
        api.book(
            name, **{field: value for field, value in vars(one).items() if value and field != "duration"}
        )
    post_market(api, days)
    for name, curve in CURVES.items():
        api.put(f"/v1/curves/{name}", json=curve.model_dump()).raise_for_status()


def snapshot(holdings, day=LAST):
    return {"snapshots": [{"date": day, "holdings": holdings}]}


def portfolio(api, name, holdings, day=FIRST, models=MODELS, currency="EUR"):
    path = api.book(name, None, models, kind="portfolio", currency=currency)
    api.write("POST", f"{path}/holdings", snapshot(holdings, day))
    return path


@pytest.fixture(scope="module")
def api(spare):
    api = spare.lend().api
    open_market(api, range(len(DAYS)))
    return api


@pytest.fixture(scope="module")
def desk(api):
    return portfolio(api, "desk", BOOK)


def by_quantlib(one, day, moves):
    """A holding's value in euros on an evening, after the moves of each of these days, or of none."""
    known = {name: own[: day + 1] for name, own in VALUES.items()}
    pricers = [pricer_after(known, dt.date.fromisoformat(DAYS[day]), move) for move in (0, *moves)]
    terms = holding(**one["instrument"]).instrument
    worth = [(pricer.value(terms, pricers[0]), pricer.levels["eurusd"]) for pricer in pricers]
    return one.get("quantity", 1) * np.array(
        [own.get("EUR", 0) + own.get("USD", 0) / rate for own, rate in worth]
    )


def test_values_and_scenario_parts_are_quantlibs_and_give_the_var(api, desk):
    valued = {row["series"]: row for row in api.items(f"{desk}/holdings")}
    rows = api.items(f"{desk}/scenario-pnl", by="member", model="hs")
    for one in BOOK:
        name, (value, *moved) = one["instrument"]["id"], by_quantlib(one, 289, [288, 289])
        assert (valued[name]["type"], valued[name]["value_amount"]) == (
            one["instrument"]["type"],
            pytest.approx(value, abs=0.01),
        )
        assert [row["parts"][name] for row in rows[-2:]] == pytest.approx(np.array(moved) - value, abs=0.01)
    assert valued["note"]["instrument"] == BOND | {"spread": "credit", "currency": "USD"}
    assert valued["dollars"]["value"] == pytest.approx(1e6)
    assert [row["date"] for row in rows] == DAYS[-100:]
    var = api.read(f"{desk}/models/hs/forecasts/latest")["var"]
    assert var == pytest.approx(np.quantile([-row["value"] for row in rows], 0.99), rel=1e-12)
    parts = api.items(f"{desk}/models/evt/contributions", standalone=True)
    assert {row["series"]: row["type"] for row in parts} == {
        name: row["type"] for name, row in valued.items()
    }
    assert sum(row["share"] for row in parts) == pytest.approx(1)
    for route in ("stress", "change", "capital", "holdings?format=csv", "sensitivities?format=csv"):
        assert api.get(f"{desk}/{route}").status_code == 200, route
    assert "payer" in api.get("/v1/report?series=desk").text


def test_scenario_pnl_comes_in_pages_and_as_a_spreadsheet(api, desk):
    whole = api.read(f"{desk}/scenario-pnl", days=5, as_of=DAYS[-2], by="series")
    page = api.read(f"{desk}/scenario-pnl", days=5, as_of=DAYS[-2], by="series", limit=3)
    assert page["items"] + api.read(page["next"])["items"] == whole["items"]
    text = api.get(
        f"{desk}/scenario-pnl", params={"days": 5, "as_of": DAYS[-2], "by": "series", "format": "csv"}
    ).text
    for row, item in zip(csv.DictReader(io.StringIO(text)), whole["items"], strict=True):
        assert (row.pop("date"), float(row.pop("value"))) == (item["date"], item["value"])
        assert {title.removeprefix("part:"): float(cell) for title, cell in row.items()} == item["parts"]
    worst = api.read(f"{desk}/scenario-pnl", days=5, as_of=DAYS[-2], by="series", worst=2, limit=1)
    second = sorted(row["value"] for row in whole["items"])[1]
    assert worst["items"] + api.read(worst["next"])["items"] == [
        row for row in whole["items"] if row["value"] <= second
    ]
    assert api.read(f"{desk}/scenario-pnl")["days"] == 100
    assert api.get(f"{desk}/scenario-pnl?days=1&format=csv").text.splitlines()[0] == "date,value"
    assert api.get("/v1/series/share/scenario-pnl").status_code == 422


def test_the_client_gives_the_apis_answers(api, desk):
    with Client(str(api.base_url), ADMIN_KEY) as client:
        points = {point.tenor: point.series for point in CURVES["usd"].points}
        curve = client.define_curve("usd", points, currency="USD", quote="par", frequency=2)
        assert curve == client.curve("usd") == client.list_curves()[-1]
        answers = {
            "sensitivities": client.sensitivities("desk"),
            "scenario-pnl?by=member&days=3": client.scenario_pnl("desk", days=3, by="member"),
            "holdings": client.holdings("desk"),
        }
    for route, answer in answers.items():
        assert answer.model_dump(mode="json") == api.read(f"{desk}/{route}")


def test_a_sensitivity_is_the_shock_of_its_shift(api, desk):
    rows = {row["series"]: row for row in api.items(f"{desk}/sensitivities")}
    assert rows.keys() == DEFINITIONS.keys()
    assert [rows["usd-10Y"][field] for field in ("curve", "tenor", "shift")] == ["usd", "10Y", 0.01]
    assert (rows["credit"]["shift"], rows["vol"]["shift"]) == (1, pytest.approx(1 / VALUES["vol"][-1]))
    for name in ("usd-10Y", "vol", "share", "eurusd"):
        api.put("/v1/scenarios/rise", json={"shocks": {name: rows[name]["shift"]}}).raise_for_status()
        (result,) = (row for row in api.items(f"{desk}/stress") if row["scenario"] == "rise")
        assert result["pnl_amount"] == pytest.approx(rows[name]["pnl_amount"]) != 0
        assert result["pnl_amount"] == pytest.approx(
            rows[name]["delta_amount"] + rows[name]["gamma_amount"] / 2
        )
    api.put("/v1/scenarios/rise", json={"shocks": {"usd-30Y": 400}, "others": "implied"}).raise_for_status()
    (result,) = (row for row in api.items(f"{desk}/stress") if row["scenario"] == "rise")
    assert (result["uncovered"], np.isfinite(result["pnl_amount"])) == ([], True)
    assert "In this scenario" in result["note"]
    api.delete("/v1/scenarios/rise")


def test_a_what_if_with_an_instrument_gives_what_booking_it_does_and_the_days_change_names_it(api, desk):
    trade = {"quantity": -30, "instrument": FUTURE | {"id": "brent"}}
    answer = api.post(f"{desk}/what-if", json={"trades": [trade], "model": "hs"}).raise_for_status().json()
    booked = portfolio(api, "booked", BOOK)
    api.write("POST", f"{booked}/holdings", snapshot([*BOOK, trade]))
    before, after = (api.read(f"{path}/models/hs/capital")["var_amount"] for path in (desk, booked))
    assert [answer["before"]["var_amount"], answer["after"]["var_amount"]] == pytest.approx([before, after])
    change = api.read(f"{booked}/change")
    assert change["traded"] == [{"member": "brent", "series": "brent", "amount": 0, "quantity": -30}]
    assert change["var"]["steps"][1] == {"cause": "trades", "amount": pytest.approx(after - before)}


def test_a_desk_in_dollars_adds_up_to_a_bank_in_euros(api, desk):
    portfolio(api, "dollar-desk", BOOK, models=None, currency="USD")
    bank = portfolio(api, "bank", [{"series": "dollar-desk"}])
    direct, nested = (api.items(f"{path}/scenario-pnl", by="series") for path in (desk, bank))
    assert [row["parts"] for row in nested] == [pytest.approx(row["parts"]) for row in direct]
    taken_out = api.write("POST", f"{bank}/holdings", snapshot([]), dry_run=True)
    assert "leaves out all or part of dollar-desk" in taken_out["warnings"][0]


@pytest.mark.parametrize(
    ("held", "complaint"),
    [
        ({"instrument": BOND | {"coupon": 2.5}}, "holdings[1].instrument.bond.coupon: give the yearly rate"),
        ({"instrument": {"id": "x", "type": "swaption"}}, "does not price swaptions"),
        (
            {"instrument": BOND | {"curve": "gbp"}},
            "holdings[1], 'note' has the curve 'gbp', which is no curve",
        ),
        ({"instrument": BOND | {"currency": "EUR"}}, "has the curve 'usd', which is in USD"),
        ({"instrument": BOND | {"spread": "share"}}, "has the spread 'share', which is of the kind price"),
        ({"instrument": PUT | {"volatility": "vix"}}, "has the volatility 'vix', which is no series"),
        ({"instrument": PUT | {"curve": "eur"}}, "has the curve 'eur', which is in EUR"),
        ({"instrument": PUT | {"foreign_curve": "eur"}}, "'share' is no exchange rate"),
        ({"instrument": FUTURE | {"currency": "EUR"}}, "its underlying 'oil' is in USD"),
        ({"instrument": {"id": "yen", "type": "cash", "currency": "JPY"}}, "no exchange rate leads to EUR"),
        ({"instrument": BOND, "amount": 1}, "Give its quantity"),
        ({"instrument": BOND, "series": "share"}, "and not both"),
        ({"quantity": 1}, "give either the `series`"),
        ({"instrument": BOND | {"id": "share"}}, "give each its own id"),
        ({"series": "vol", "amount": 1}, "is a volatility, which cannot be held"),
    ],
)
def test_bad_terms_name_the_row_and_the_term_and_store_nothing(api, desk, held, complaint):
    holdings = [{"series": "share", "amount": 1}, held]
    for route, body in (("holdings", snapshot(holdings)), ("what-if", {"trades": holdings})):
        refused = api.post(f"{desk}/{route}", json=body)
        expected = complaint.replace("holdings[", "trades[") if route == "what-if" else complaint
        assert (refused.status_code, expected in refused.json()["detail"]) == (422, True), refused.text
    assert api.read(f"{desk}/holdings")["snapshot_date"] == FIRST


def test_a_book_with_too_many_payments_is_refused(api, desk):
    long = BOND | {"frequency": 12, "maturity": "2199-01-01"}
    refused = api.post(
        f"{desk}/holdings", json=snapshot([{"instrument": long | {"id": f"b{n}"}} for n in range(2400)])
    )
    assert (refused.status_code, "over 5,000,000 payments" in refused.text) == (422, True)


def test_what_bears_no_risk_or_looks_wrong_is_warned_of_and_noise_is_no_violation(api):
    path = api.book("riskless", None, MODELS, kind="portfolio", currency="EUR")
    held = [
        {"series": "eurusd", "quantity": 1e7},
        {"instrument": BOND | {"id": "gone", "maturity": DAYS[100]}},
        {"instrument": {"id": "euros", "type": "cash", "currency": "EUR"}},
    ]
    euros, rate, gone = api.write("POST", f"{path}/holdings", snapshot(held, DAYS[255]))["warnings"]
    assert ("euros: money in EUR bears no risk" in euros, "gone: what has matured" in gone) == (True, True)
    assert 'To hold USD, use an instrument of the type "cash"' in rate
    assert "worth nothing: gone" in api.read(f"{path}/holdings")["note"]
    for model in MODELS:
        assert {row["var"] for row in api.items(f"{path}/models/{model}/forecasts")} == {0}
        assert api.items(f"{path}/models/{model}/violations") == []
    odd = [
        BOND | {"coupon": 0.5},
        BOND | {"id": "cheap", "price": 0.98},
        BOND | {"id": "stub", "type": "swap", "start": "2021-01-04"},
    ]
    tried = api.write(
        "POST", f"{path}/holdings", snapshot([{"instrument": one} for one in odd]), dry_run=True
    )
    for words, warning in zip(
        ("par is 100", "0.5% is 0.005", "counted whole"), tried["warnings"], strict=True
    ):
        assert words in warning
    assert tried["no_longer_held"] == {"riskless": ["euros", "eurusd", "gone"]}


def test_a_desk_whose_instruments_have_all_ended_goes_on_at_zero(api):
    path = portfolio(api, "run-off", [{"quantity": 1e6, "instrument": BOND | {"maturity": DAYS[285]}}])
    forecasts = api.items(f"{path}/models/evt/forecasts")
    assert [(row["as_of"], row["var"] > 0) for row in forecasts] == [
        (day, day < DAYS[285]) for day in DAYS[280:]
    ]
    assert api.read(f"{path}/models/evt/capital", regime="basel2.5")["stressed"]["var_amount"] == 0
    assert [row["var_amount"] for row in api.items(f"{path}/models/evt/contributions")] == [0]
    assert api.items(f"{path}/sensitivities") == []
    for route in ("stress", "change", "scenario-pnl?by=member"):
        assert api.get(f"{path}/{route}").status_code == 200, route
    answer = api.post(f"{path}/what-if", json={"trades": BOOK[:1]}).raise_for_status().json()
    assert answer["before"]["var_amount"] == 0 < answer["after"]["var_amount"]


def test_a_curve_never_changes_and_its_series_stay_while_it_is_held(api, desk):
    before, definition = datetime.now(UTC).isoformat(), {"currency": "USD", "quote": "zero"}
    definition["points"] = [{"tenor": "2y", "series": "usd-2Y"}, {"tenor": "1M", "series": "usd-1M"}]
    first, again = (api.put("/v1/curves/ois", json=definition).raise_for_status().json() for _ in range(2))
    assert first == again == api.read("/v1/curves/ois")
    assert [point["tenor"] for point in first["points"]] == ["1M", "2Y"]
    assert [row["details"]["curve"] for row in api.items("/v1/audit") if row["action"] == "curve.create"] == [
        "usd",
        "eur",
        "ois",
    ]
    other = api.put("/v1/curves/ois", json=definition | {"quote": "par", "frequency": 1})
    assert (other.status_code, "differs in its quote and frequency" in other.text) == (409, True)
    assert [row["name"] for row in api.items("/v1/curves", known_at=before)] == ["eur", "usd"]
    assert api.get("/v1/curves/ois", params={"known_at": before}).status_code == 404
    for series, currency, words in (
        ("share", "USD", "of the kind price"),
        ("none", "USD", "is no series"),
        ("credit", "EUR", "is in USD"),
    ):
        wrong = definition | {"currency": currency, "points": [{"tenor": "1Y", "series": series}]}
        refused = api.put("/v1/curves/wrong", json=wrong)
        assert (refused.status_code, words in refused.text) == (422, True)
    for series in ("usd-7Y", "vol"):
        assert "desk" in api.delete(f"/v1/series/{series}").json()["detail"]


def test_a_volatility_needs_its_unit_and_stays_above_zero(api):
    assert "needs its unit" in api.put("/v1/series/skew", json={"kind": "volatility"}).text
    path = api.book("skew", kind="volatility", unit="fraction")
    for value, words in ((0, "above zero"), (18.5, "look like another unit")):
        refused = api.post(f"{path}/observations", json={"observations": [{"date": LAST, "value": value}]})
        assert (refused.status_code, words in refused.text) == (422, True)
    api.write("POST", f"{path}/observations", f"date,skew\n{DAYS[0]},18.5%\n{DAYS[1]},20%\n")
    assert [row["value"] for row in api.items(f"{path}/observations")] == [0.185, 0.2]


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_an_installed_client_meets_only_kinds_that_it_knows(api, desk, release):
    known = {"log_return", "simple_return", "price", "level", "yield", "pnl"} | (
        {"portfolio"} if release > "1.1" else set()
    )
    for path in ("/v1/series", f"{desk}/holdings", "/v1/overview"):
        rows = api.get(path, headers={"User-Agent": f"tailwatch/{release}"}).json()["items"]
        assert {row["kind"] for row in rows} <= known
    assert api.read("/v1/series/vol")["kind"] == "volatility"


# From here on, each test takes the spare service for itself.


def test_appends_wait_for_every_point_equal_a_backfill_and_pass_corrections_up(own_service):
    api, marked = own_service.api, [{"quantity": 1e6, "instrument": BOND | {"id": "marked", "price": 96.5}}]
    marked += [
        {"quantity": 9, "instrument": PUT | {"id": "short", "expiry": DAYS[286], "implied_volatility": 0.4}}
    ]
    open_market(api, range(284))
    desk = portfolio(api, "desk", BOOK + marked, models=None)
    top = portfolio(api, "top", [{"series": "desk"}])
    api.write("PUT", f"{top}/capital-policy", {"regime": "basel2.5", "effective_from": DAYS[0]})
    late = {"usd-7Y": VALUES["usd-7Y"]}
    for day in range(284, 289):
        post_market(api, [day], {name: own for name, own in VALUES.items() if name not in late})
        assert (api.read(top)["last_date"], api.read(top)["waiting_for"]) == (DAYS[day - 1], ["usd-7Y"])
        post_market(api, [day], late)

    def standing(path, **query):
        forecasts = [api.items(f"{path}/models/{model}/forecasts", **query) for model in MODELS]
        charge = api.read(f"{path}/capital", **query)["total_10d_amount"]
        return [(row["var"], row["es"], row["loss"]) for rows in forecasts for row in rows], charge

    def backfilled(name):
        path = portfolio(api, name, [{"series": "desk"}])
        api.write("PUT", f"{path}/capital-policy", {"regime": "basel2.5", "effective_from": DAYS[0]})
        return standing(path)

    def revalued(**query):
        return [
            api.items(f"{desk}/{route}", **query) for route in ("holdings", "sensitivities", "scenario-pnl")
        ]

    assert (reported := standing(top)) == backfilled("again")
    moment, before, scenarios = (
        datetime.now(UTC).isoformat(),
        revalued(),
        api.items(f"{top}/scenario-pnl", as_of=DAYS[286]),
    )
    post_market(api, [280], {"usd-10Y": VALUES["usd-10Y"] + 0.2}, restate=True, reason="a wrong close")
    assert standing(top, forecasts="current") == backfilled("corrected") != reported
    assert (standing(top, known_at=moment), revalued(known_at=moment)) == (reported, before)
    assert api.items(f"{top}/scenario-pnl", as_of=DAYS[286], model="hs") == scenarios
    assert api.items(f"{top}/scenario-pnl", as_of=DAYS[286]) != scenarios

    assert api.write("POST", f"{desk}/holdings", snapshot(BOOK + marked, FIRST))["unchanged"] == 1
    changed = [*BOOK[:-2], BOOK[-2] | {"instrument": FUTURE | {"multiplier": 100}}, BOOK[-1], *marked]
    refused = api.post(f"{desk}/holdings", json=snapshot(changed, FIRST))
    (difference,) = refused.json()["differences"]
    assert (refused.status_code, difference["field"], difference["terms"]) == (
        409,
        "oil",
        "multiplier from 1000.0 to 100.0",
    )
    post_market(api, [289], VALUES | {"vol": 10 * VALUES["vol"]})
    assert [one["series"] for one in api.read(f"{top}/capital")["suspects"]] == ["vol"]
    assert "usd-10Y" not in api.get("/v1/capital").text


def test_the_reference_book(own_service):
    """The figures of a plain numpy implementation, on licensed data."""
    api, dollars = own_service.api, {"kind": "price", "currency": "USD"}

    def read(name):
        return pd.read_csv(shared_file(f"{name}.csv"), index_col="date").loc["2002":"2020-01-02"]

    for name, definition in {"sp500": dollars, "wti": dollars, "eurusd": dollars | {"base": "EUR"}}.items():
        api.write("POST", f"{api.book(name, **definition)}/observations", read(f"series/{name}").to_csv())
    api.write(
        "POST",
        f"{api.book('vix', kind='volatility', unit='percent')}/observations",
        read("volatility/vix").to_csv(),
    )
    yields = read("series/ust_curve_2001_10tenors").add_prefix("ust-")
    api.write("POST", "/v1/observations", yields.to_csv(), create=True, kind="yield", unit="percent")
    points = [{"tenor": name[4:], "series": name} for name in yields]
    api.put(
        "/v1/curves/usd", json={"currency": "USD", "quote": "par", "frequency": 2, "points": points}
    ).raise_for_status()
    put = PUT | {
        "underlying": "sp500",
        "volatility": "vix",
        "strike": 3100,
        "expiry": "2020-03-20",
        "dividend_yield": 0.018,
    }
    sides = {
        "buy": {"currency": "EUR", "amount": 2e7},
        "sell": {"currency": "USD", "amount": 2.26e7, "curve": "usd"},
    }
    payer = {"id": "payer", "type": "swap", "coupon": 0.017, "frequency": 1, "maturity": "2024-12-16"}
    # Each with its value, its P&L of 2020-01-02, and its scenario of 2018-02-05.
    book = [
        (5e7, BOND | {"coupon": 0.025}, [46_981_700, 337_146, 489_926]),
        (-4e7, BOND | payer, [-28_459, -33_800, -136_692]),
        (1, FORWARD | sides, [29_757, -75_642, -81_497]),
        (50, FUTURE | {"underlying": "wti"}, [0, 1_340, -55_069]),
        (-100, put, [-290_002, 105_407, -1_254_839]),
        (-100, put | {"id": "call", "right": "call", "strike": 3350}, [-332_798, -13_261, -378_374]),
    ]
    held, evening = (
        [{"quantity": size, "instrument": terms} for size, terms, _ in book],
        {"as_of": "2019-12-31"},
    )
    desk = portfolio(api, "desk", held, "2019-12-31", {"hs": {"preset": "historical"}, "evt": {}})
    values = {row["series"]: row["value_amount"] for row in api.items(f"{desk}/holdings", **evening)}
    scenarios = {
        row["date"]: row["parts"]
        for row in api.items(f"{desk}/scenario-pnl", by="member", model="evt", **evening)
    }
    api.put("/v1/scenarios/next", json={"from": "2019-12-31", "to": "2020-01-02"}).raise_for_status()
    api.put(
        "/v1/scenarios/crash", json={"shocks": {"sp500": -0.2, "vix": 2} | dict.fromkeys(yields, -1)}
    ).raise_for_status()
    stress = {row["scenario"]: row for row in api.items(f"{desk}/stress", **evening)}
    made = {row["series"]: row["pnl_amount"] for row in stress["next"]["members"]}
    for _, terms, expected in book:
        assert [one[terms["id"]] for one in (values, made, scenarios["2018-02-05"])] == pytest.approx(
            expected, abs=1
        )
    assert [row["value"] for row in api.items(f"{desk}/observations")] == pytest.approx([sum(made.values())])
    assert (min(scenarios), len(scenarios)) == ("2016-02-17", 1000)
    hs, evt = (
        api.read(f"{desk}/models/{model}/capital", regime="basel2.5", **evening) for model in ("hs", "evt")
    )
    assert [hs["var_amount"], hs["es_amount"]] == pytest.approx([448_281, 565_933], abs=1)
    assert [evt["var_amount"], evt["es_amount"]] == pytest.approx([459_000, 587_438], rel=0.005)
    assert hs["stressed"]["var_amount"] == pytest.approx(1_253_501, abs=1)
    assert stress["crash"]["pnl_amount"] == pytest.approx(-2_161_468, abs=1)
    assert_the_reference_classes_and_frtb(api, desk, list(yields))


def assert_the_reference_classes_and_frtb(api, desk, yields):
    def classify(**changes):
        classes = {
            "sp500": ("equity", 10),
            "vix": ("equity", 20),
            "wti": ("commodity", 20),
            "eurusd": ("fx", 10),
        }
        stated = {
            name: {"risk_class": one, "liquidity_horizon": days} for name, (one, days) in classes.items()
        }
        items = [
            {"series": name} | stated.get(name, {}) | changes.get(name, {}) for name in [*classes, *yields]
        ]
        api.write("POST", "/v1/classifications", {"effective_from": "2019-12-31", "items": items})

    def frtb():
        found = api.read(f"{desk}/frtb", as_of="2019-12-31")
        figures = [found[f"{name}_amount"] for name in ("es_full_current", "es", "imcc", "ses")]
        return found["stress_to"], figures, {one["risk_class"]: one["es_amount"] for one in found["classes"]}

    def expected(day, figures, classes):
        names = ["interest_rate", "equity", "fx", "commodity"][: len(classes)]
        return (
            day,
            pytest.approx(figures, abs=1),
            pytest.approx(dict(zip(names, classes, strict=True)), abs=1),
        )

    classify()
    rows = api.read(f"{desk}/models/hs/risk-classes", as_of="2019-12-31")["items"]
    assert [row["var_amount"] for row in rows] == pytest.approx([249_334, 367_256, 201_413, 154_821], abs=1)
    api.write("PUT", f"{desk}/frtb-policy", {"effective_from": "2019-12-31"})
    assert frtb() == expected(
        "2009-09-23", [1_318_111, 5_001_202, 7_230_556, 0], [1_461_270, 4_444_781, 2_499_034, 1_054_825]
    )
    classify(vix={"liquidity_horizon": 60}, **{name: {"modellable": False} for name in ("wti", "ust-10Y")})
    assert frtb() == expected(
        "2019-01-23", [2_350_664, 5_571_409, 6_097_893, 3_505_924], [381_319, 5_616_814, 626_244]
    )
