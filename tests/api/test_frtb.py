"""Classifications, VaR by risk class and FRTB through the API. Expected values are those of `tests.plain_frtb`."""

import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.stats import spearmanr

from tests import plain_frtb as plain
from tests.api.writing.conftest import unmanned  # noqa: F401 (a fixture)
from tests.plain_frtb import DAYS, IN_DOLLARS, SERIES
from tests.processes import Api, sql

PRICES, AMOUNTS = plain.prices_of(1), plain.amounts_of(1)
FIRST, LOADED = 400, 404
MODEL = {"hs": {"preset": "historical", "window": 250}}
STANDARDISED = {"all": 9e6, "modelled": 8e6, "others": 2e6}


class Book:
    """A portfolio on series of its own, whose names begin with its name."""

    def __init__(self, api, name, *, classified=True, on=True, top=False):
        self.api, self.name = api, name
        for one in SERIES:
            currency = "USD" if one in (*IN_DOLLARS, "eurusd") else "EUR"
            base = {"base": "EUR"} if one == "eurusd" else {}
            api.book(self.own(one), kind="price", currency=currency, **base)
        self.post(range(LOADED + 1))
        self.path = self.portfolio(name, self.holdings(AMOUNTS))
        if top:
            api.write("PUT", "/v1/bank", {"portfolio": name})
        if classified:
            self.classify(
                {one: {"risk_class": own[0], "liquidity_horizon": own[1]} for one, own in SERIES.items()}
            )
        if on:
            self.policy()

    def own(self, series):
        return f"{self.name}-{series}"

    def holdings(self, amounts):
        return [{"series": self.own(one), "amount": amount} for one, amount in amounts.items()]

    def portfolio(self, name, holdings, first=FIRST):
        path = self.api.book(name, None, MODEL, kind="portfolio", currency="EUR")
        self.api.write(
            "POST", f"{path}/holdings", {"snapshots": [{"date": DAYS[first], "holdings": holdings}]}
        )
        return path

    def rows(self, days):
        rows = [(one, day) for one in SERIES for day in days if day >= SERIES[one][2]]
        return {
            "observations": [{"series": self.own(s), "date": DAYS[d], "value": PRICES[s][d]} for s, d in rows]
        }

    def post(self, days):
        self.api.write("POST", "/v1/observations", self.rows(days))

    def classify(self, stated, **fields):
        items = [{"series": self.own(one)} | own for one, own in stated.items()]
        return self.api.write("POST", "/v1/classifications", {"items": items} | fields)

    def policy(self, **terms):
        return self.api.write("PUT", f"{self.path}/frtb-policy", {"effective_from": DAYS[FIRST]} | terms)

    def frtb(self, **query):
        return self.api.read(f"{self.path}/frtb", **query)

    def history(self, of="frtb", **query):
        return self.api.items(f"{self.path}/{of}/history", **query)


def figures(found):
    classes = {one["risk_class"]: one["es_amount"] for one in found["classes"]}
    return found["stress_to"], found["es_amount"], classes, found["imcc_amount"], found["ses_amount"]


def expected(evening, amounts=AMOUNTS, prices=PRICES, **options):
    day, *amounts = plain.frtb(prices, amounts, evening, **options)
    return day, *(pytest.approx(one, rel=1e-9) for one in amounts)


def now():
    return datetime.now(UTC).isoformat()


@pytest.fixture
def api(own_service):
    """A bank has one rate for a pair of currencies, and one top portfolio."""
    return own_service.api


def test_each_evening_is_stored_with_its_terms_and_a_reported_one_stands(api):
    book = Book(api, "b", top=True)
    book.post([405])
    book.post([406])
    history, classes, before = book.history(), book.history("risk-classes"), now()
    assert [row["as_of"] for row in history] == [row["as_of"] for row in classes] == DAYS[FIRST:407]
    for count, (day, row, split) in enumerate(zip(range(FIRST, 407), history, classes, strict=True), 1):
        assert figures(row) == expected(day)
        mean = np.mean([one["imcc_amount"] for one in history[:count]])
        assert (row["average_days"], row["charge_amount"]) == (count, pytest.approx(1.5 * mean))
        for one in split["items"]:
            moving = {name for name, own in SERIES.items() if own[0] == one["risk_class"]}
            losses = -plain.pnl(PRICES, AMOUNTS, day, moving, 1)[-250:]
            assert (one["series"], one["var_amount"]) == (
                len(moving),
                pytest.approx(np.quantile(losses, 0.99)),
            )
        apart = sum(one["var_amount"] for one in split["items"])
        assert split["diversification_amount"] == pytest.approx(apart - split["var_amount"])
        # Asked for on the current forecasts, it is computed afresh.
        for version in ("as_reported", "current"):
            assert (
                api.read(f"{book.path}/models/hs/risk-classes", as_of=DAYS[day], forecasts=version) == split
            )
    tonight = book.frtb()
    assert tonight == history[-1] and tonight["provisional"] and tonight["total_amount"] is None
    assert "7 of 60 evenings" in tonight["note"] and "There is no total" in tonight["note"]
    assert tonight["basel_charge_amount"] == api.read(f"{book.path}/capital")["mrc_10d_amount"]
    table = csv.DictReader(io.StringIO(api.get(f"{book.path}/frtb/history?format=csv").text))
    assert [float(row["charge_amount"]) for row in table] == [row["charge_amount"] for row in history]
    page = api.read(f"{book.path}/frtb/history", limit=4)
    assert page["items"] + api.read(page["next"])["items"] == history

    corrected = PRICES | {"small": PRICES["small"].copy()}
    corrected["small"][390] *= 0.85
    row = {"date": DAYS[390], "value": corrected["small"][390]}
    api.observe("/v1/series/b-small", [row], restate=True, reason="a slip")
    after = book.history()
    # The evenings of 404 and 405 were reported live. The earlier ones were backfilled, and 406 is still open.
    for day, row in zip(range(FIRST, 407), after, strict=True):
        assert figures(row) == expected(day, prices=PRICES if day in (404, 405) else corrected)
    assert figures(after[-1]) != figures(history[-1])
    assert book.history("risk-classes")[4:6] == classes[4:6]
    assert book.history(known_at=before) == history and book.frtb(known_at=before) == tonight
    assert book.history("risk-classes", known_at=before) == classes

    # New terms reach a reported evening, on the data that it was reported on, and are guarded.
    written = book.classify(
        {"oil": {"risk_class": "commodity", "modellable": False}}, effective_from=DAYS[405]
    )
    assert "was reported live" in written["warnings"][-1] and "takes its default" in written["warnings"][0]
    longer = SERIES | {"oil": ("commodity", 60, 0)}
    assert figures(book.frtb(as_of=DAYS[404])) == expected(404)
    assert figures(book.frtb(as_of=DAYS[405])) == expected(405, not_modellable=["oil"], series=longer)
    assert len(api.items("/v1/alerts", kind="guarded")) == 1
    resubmission = {"from": DAYS[405], "to": DAYS[405], "reason": "agreed"}
    api.write("POST", f"{book.path}/resubmissions", resubmission)
    api.write("PUT", f"{book.path}/limits/wait", {"measure": "var", "amount": 1e9})
    assert figures(book.frtb(as_of=DAYS[404])) == expected(404, prices=corrected)


def test_classifications_have_defaults_dates_and_an_audit_trail(api):
    book, before = Book(api, "b", classified=False), now()
    api.book("idle", kind="yield", unit="percent", currency="PLN")
    listed = api.read("/v1/classifications", risk_class="unclassified")
    assert (listed["unclassified"], len(listed["items"])) == (6, 6)
    unclassified = {name: ("commodity", 120, own[2]) for name, own in SERIES.items()} | {
        "eurusd": SERIES["eurusd"]
    }
    assert figures(book.frtb()) == expected(LOADED, series=unclassified)
    assert book.frtb()["unclassified"] == 6 and "no risk class" in book.frtb()["note"]

    file = "Series;Asset class;LH;Modellable\nB-Stock;Equities;10;\nb-oil;commodity;;no\n"
    assert api.write("POST", "/v1/classifications", file, dry_run=True)["changed"] == 2
    assert api.read("/v1/classifications")["unclassified"] == 6
    assert [api.write("POST", "/v1/classifications", file)["changed"] for _ in range(2)] == [2, 0]
    assert book.classify({"stock": {"risk_class": "equity"}})["items"][0]["effective_from"] == DAYS[LOADED]

    def in_force(**query):
        rows = api.items("/v1/classifications", **query)
        return {
            r["series"]: (r["risk_class"], r["liquidity_horizon"], r["modellable"], r["held"]) for r in rows
        }

    assert in_force().items() >= {
        ("b-stock", ("equity", 20, True, True)),
        ("b-oil", ("commodity", 60, False, True)),
        ("b-eurusd", ("fx", 20, True, True)),
        ("idle", ("interest_rate", 20, True, False)),
    }
    assert in_force(as_of=DAYS[FIRST])["b-stock"] == ("equity", 10, True, True)
    assert in_force(known_at=before)["b-stock"] == ("unclassified", 120, True, True)
    assert in_force(portfolio="b") == in_force(held=True)
    assert [one["series"] for one in api.items("/v1/audit", action="classification.set")].count(
        "b-stock"
    ) == 2
    for body, status, words in [
        ("series,risk_class\nb-oil,metal", 422, "'metal' in row 2"),
        ("series,horizon\nb-oil,1.20", 422, "Give 10, 20, 40, 60 or 120"),
        ("series,risk_class\nb-oil,fx\nb-oil,fx", 422, "comes again in row 3"),
        ("series,risk_class\nnone,fx", 422, "There is no series"),
        ("series,sector\nb-oil,fx", 422, "No column is called risk_class"),
        ("series,risk_class\nb,fx", 422, "is a portfolio"),
        ('{"items": [{"series": "none"}]}', 404, "There is no series"),
    ]:
        refused = api.post("/v1/classifications", content=body)
        assert (refused.status_code, words in refused.json()["detail"]) == (status, True), refused.text


def test_the_policy_sets_the_scope_the_period_and_the_multiplier(api):
    book = Book(api, "b", on=False)
    assert "PUT /v1/series/b/frtb-policy" in api.get(f"{book.path}/frtb").json()["detail"]
    book.policy()
    searched = book.frtb()
    book.policy(add_on=0.25, stress_from=searched["stress_from"], stress_to=searched["stress_to"])
    named = book.frtb()
    assert figures(named) == figures(searched) and named["multiplier"] == 1.75
    written = book.policy(desks=["b-small", "b-bond"])
    assert "leaves out add_on, stress_from, stress_to" in written["warnings"][0]
    assert figures(book.frtb()) == expected(LOADED, {name: AMOUNTS[name] for name in ("small", "bond")})
    book.policy(reduced_set=["b-stock"])
    narrow = book.frtb()
    assert "the rules ask for 75%" in narrow["note"] and "their current ES counts" in narrow["note"]
    assert all(one["es_amount"] == one["es_full_current_amount"] > 0 for one in narrow["classes"][2:])
    for terms in ({"desks": ["other"]}, {"reduced_set": ["b"]}, {"stress_from": DAYS[0]}, {"desks": []}):
        assert api.put(f"{book.path}/frtb-policy", json=terms).status_code == 422

    # An evening that cannot be computed has no figure, and the Basel charge and its alerts go on.
    book.policy(effective_from=DAYS[LOADED], stress_from="1999-01-01", stress_to="1999-12-31")
    api.write("PUT", f"{book.path}/limits/var", {"measure": "var", "amount": 1})
    book.post([405])
    assert book.frtb()["charge_amount"] is None and "holds 0 ten-day P&Ls" in book.frtb()["note"]
    assert api.read(f"{book.path}/capital")["as_of"] == DAYS[405] and api.items("/v1/alerts", kind="limit")
    book.policy(effective_from=DAYS[403], enabled=False)
    book.policy(effective_from=DAYS[LOADED], enabled=False)
    assert [row["as_of"] for row in book.history()] == DAYS[FIRST:403]
    assert [one["enabled"] for one in api.read(f"{book.path}/frtb-policy")["history"]] == [True, False, False]


def test_a_limit_and_a_what_if_show_the_charge(own_service, api):
    book = Book(api, "b")
    charge, trades = book.frtb()["charge_amount"], book.holdings(AMOUNTS)
    limit = api.write("PUT", f"{book.path}/limits/frtb", {"measure": "frtb", "amount": 1.26 * charge})
    assert (limit["used_amount"], limit["status"]) == (charge, "ok")
    tried = api.post(f"{book.path}/what-if", json={"trades": trades}).json()
    before, after = tried["before"]["frtb"], tried["after"]["frtb"]
    assert figures(before) == expected(LOADED) and before["charge_amount"] == pytest.approx(charge)
    assert after["imcc_amount"] == pytest.approx(2 * before["imcc_amount"])
    assert tried["limits"][0]["used_amount"] == after["charge_amount"]
    doubled = book.holdings({name: 2 * amount for name, amount in AMOUNTS.items()})
    api.write("POST", f"{book.path}/holdings", {"snapshots": [{"date": DAYS[LOADED], "holdings": doubled}]})
    assert book.frtb()["charge_amount"] == pytest.approx(after["charge_amount"])
    (alert,) = api.items("/v1/alerts", kind="limit")
    assert alert["detail"].startswith("The FRTB charge of")
    old = api.get("/v1/limits", headers={"User-Agent": "tailwatch/1.1.0"}).json()
    assert [one["measure"] for one in old["items"]] == ["charge"]


def test_desks_are_tested_and_the_total_takes_the_posted_charges(own_service, api):
    book, first = Book(api, "b", on=False), LOADED - 251
    noise = np.random.default_rng(0).normal(size=251)
    # The same P&Ls in another order, with a rank correlation just under these.
    for desk, most in (("green", 0.95), ("amber", 0.77), ("red", 0.5)):
        path = api.book(
            desk, None, {"hs": {"preset": "historical", "window": 140}}, kind="portfolio", currency="EUR"
        )
        snapshot = {"date": DAYS[first], "holdings": book.holdings({"small": 1e6})}
        api.write("POST", f"{path}/holdings", {"snapshots": [snapshot]})
        own = np.array([row["value"] for row in api.items(f"{path}/observations")[-251:]])
        orders = (
            np.sort(own)[(own / own.std() + size / 50 * noise).argsort().argsort()] for size in range(200)
        )
        posted = next(one for one in orders if spearmanr(own, one)[0] < most)
        days = DAYS[first + 1 : LOADED + 1]
        api.observe(
            path, [{"date": d, "hypothetical_pnl": p} for d, p in zip(days, posted, strict=True)], reason="x"
        )
    book.path = book.portfolio("top", [{"series": desk, "quantity": 1} for desk in ("green", "amber", "red")])
    book.policy()
    found = book.frtb()
    assert {one["series"]: (one["attribution_zone"], one["eligible"]) for one in found["desks"]} == {
        "green": ("green", True),
        "amber": ("amber", True),
        "red": ("red", False),
    }
    block = api.read("/v1/series/amber/models/hs/backtest")["frtb"]
    assert [found["desks"][0][count] for count in ("violations_99", "violations_975")] == [
        block["violations_99"],
        block["violations_975"],
    ]
    assert "still in scope: red" in found["note"]
    book.post([405])
    (alert,) = api.items("/v1/alerts", kind="desk_failed")
    assert (alert["series"], alert["facts"]["portfolio"]) == ("red", "top")
    for route in ("/v1/alerts", "/v1/overview"):
        assert "desk_failed" in api.get(route).text
        assert "desk_failed" not in api.get(route, headers={"User-Agent": "tailwatch/1.1.0"}).text

    book.policy(desks=["green", "amber"], effective_from=DAYS[405])
    feeder, inputs = Api(own_service.url, own_service.new_key("feed", "feeder")), f"{book.path}/frtb-inputs"
    body = {"as_of": DAYS[405], "default_risk": 1e5, "standardised": STANDARDISED}
    feeder.write("POST", inputs, body)
    assert book.frtb()["total_amount"] is None and "a desk is amber" in book.frtb()["note"]
    before, body = now(), body | {"standardised": STANDARDISED | {"desks": {"green": 6e6, "amber": 2e6}}}
    assert [feeder.write("POST", inputs, body)["changed"] for _ in range(2)] == [True, False]
    found = book.frtb()
    ima = found["charge_amount"] + 1e5
    assert ima < 6e6 and found["surcharge_factor"] == 0.125
    assert (
        found["total_amount"]
        == book.history()[-1]["total_amount"]
        == pytest.approx(ima + (8e6 - ima) / 8 + 2e6)
    )
    assert book.frtb(known_at=before)["total_amount"] is None
    book.post([406])
    assert feeder.post(inputs, json=body | {"default_risk": 0}).status_code == 409
    api.write("POST", inputs, body | {"default_risk": 0}, restate=True, reason="a slip")
    assert book.frtb(as_of=DAYS[405])["ima_amount"] == found["charge_amount"]


def test_a_pricers_pnl_counts_as_one_series_with_ten_days_added_up(api):
    daily = np.random.default_rng(3).normal(0, 1e4, 300).round()
    rows = [{"date": day, "value": value} for day, value in zip(DAYS, daily, strict=False)]
    api.book("exotics", rows, kind="pnl", currency="EUR")
    path = api.book("p", None, MODEL, kind="portfolio", currency="EUR")
    held = [{"series": "exotics", "quantity": 1}]
    api.write("POST", f"{path}/holdings", {"snapshots": [{"date": DAYS[299], "holdings": held}]})
    vector = [row | {"value": 2 * row["value"]} for row in rows]
    api.write("POST", "/v1/series/exotics/scenario-pnl", {"as_of": DAYS[299], "pnl": vector})
    api.write("POST", "/v1/classifications", "series,class,horizon\nexotics,equity,10")
    api.write("PUT", f"{path}/frtb-policy", {})
    found, split = api.read(f"{path}/frtb"), api.read(f"{path}/models/hs/risk-classes")
    ten_days = np.convolve(2 * daily, np.ones(10), "valid")
    assert found["es_full_current_amount"] == pytest.approx(plain.es(ten_days[-250:]))
    assert "ten of its daily scenarios added up: exotics" in found["note"]
    assert (
        split["items"][0]["var_amount"] == pytest.approx(split["var_amount"]) and "exotics" in split["note"]
    )
    assert split["items"][0]["stressed_var_amount"] == pytest.approx(split["stressed_var_amount"])


def test_workers_that_are_stopped_over_several_evenings_store_the_same(unmanned):  # noqa: F811
    api, held = unmanned.api, {}
    with unmanned.workers():
        book = Book(api, "late", top=True)
        api.write(
            "PUT",
            f"{book.path}/limits/frtb",
            {"measure": "frtb", "amount": 1.3 * book.frtb()["charge_amount"]},
        )
    for day in range(405, 409):
        held[day] = {name: amount * (day - 404) for name, amount in AMOUNTS.items()}
        snapshots = [{"date": DAYS[day], "holdings": book.holdings(held[day])}]
        api.post("/v1/observations", json=book.rows([day])).raise_for_status()
        api.post(f"{book.path}/holdings", json={"snapshots": snapshots}).raise_for_status()
    assert book.frtb()["stale"] and book.frtb()["as_of"] == DAYS[LOADED]
    with unmanned.workers():
        pass
    history = book.history(since=DAYS[405])
    assert [figures(row) for row in history] == [expected(day, amounts) for day, amounts in held.items()]
    assert [row["average_days"] for row in history] == [6, 7, 8, 9] and not history[-1]["stale"]
    for row in book.history("risk-classes", since=DAYS[405]):
        assert api.read(f"{book.path}/models/hs/risk-classes", as_of=row["as_of"], forecasts="current") == row
    # Each evening was first stored on its prices and the old holdings, as a prompt job would have.
    assert sql(unmanned.url, "SELECT max(revision) FROM frtb_figures WHERE as_of > %s", DAYS[405]) == [(2,)]
    assert api.items("/v1/alerts", kind="limit")[0]["date"] == DAYS[406]
