"""The record cannot be rewritten with hindsight, whether the workers are stopped or an evening is still open.

Each desk's VaR is 5,000 by construction: a million net, in shares that have moved by half a percent each day. The
last day's fall of 2% loses four times that.
"""

import numpy as np
import pytest

from tests.markets import rows_of, weekdays

DAYS = weekdays(45)
EVE, DAY = DAYS[29], DAYS[30]  # The day was Washington's Birthday.
CALM = np.resize([0.005, -0.005], 30)
TIGHT = {"preset": "historical", "window": 10}


class Desk:
    def __init__(self, api, name, official=TIGHT):
        self.api, self.name = api, name
        for member in ("long", "hedge"):
            api.book(f"{name}-{member}", rows_of(CALM), kind="simple_return", currency="EUR")
        self.options = api.book(f"{name}-options", rows_of(0 * CALM), kind="pnl", currency="EUR")
        self.path = api.book(name, None, {"official": official}, kind="portfolio", currency="EUR")
        api.write("POST", f"{self.path}/holdings", self.snapshot(DAYS[20]))
        api.write("PUT", f"{self.path}/models/wide", {"type": "external"})
        wide = {"forecasts": [{"as_of": day, "var": 1e6} for day in DAYS[20:36]]}
        api.write("POST", f"{self.path}/models/wide/forecasts", wide)

    def snapshot(self, day, hedge=-1e6):
        sizes = {"long": {"amount": 2e6}, "hedge": {"amount": hedge}, "options": {}}
        held = [{"series": f"{self.name}-{member}", **size} for member, size in sizes.items()]
        return {"snapshots": [{"date": day, "holdings": held}]}

    def prices(self, caller, falls, members=("long", "hedge", "options")):
        """With no wait for the job."""
        rows = [
            {"series": f"{self.name}-{member}", "date": day, "value": 0.0 if member == "options" else -fall}
            for day, fall in falls.items()
            for member in members
        ]
        caller.post("/v1/observations", json={"observations": rows}).raise_for_status()

    def violations(self):
        return self.api.read(f"{self.path}/capital")["violations"]

    def alerted(self):
        return [one["date"] for one in self.api.items("/v1/alerts", series=self.name, kind="violation")]


def hedged_holdings(bank, desk):
    return bank.feeder.post(f"{desk.path}/holdings", json=desk.snapshot(EVE, hedge=-2e6))


def wide_scenario_pnl(bank, desk):
    pnl = [{"date": day, "value": -1e6} for day in DAYS[:30]]
    return bank.feeder.post(f"{desk.options}/scenario-pnl", json={"as_of": EVE, "pnl": pnl})


def no_hypothetical_loss(bank, desk):
    return bank.feeder.post(
        f"{desk.path}/observations", json={"observations": [{"date": DAY, "hypothetical_pnl": 0}]}
    )


def missing_external_var(bank, desk):
    late = {"forecasts": [{"as_of": EVE, "var": 1e6}]}
    return bank.feeder.post(f"{desk.path}/models/official/forecasts", json=late)


def calendar_without_the_day(bank, desk):
    return bank.feeder.put(desk.path, json={"kind": "portfolio", "currency": "EUR", "calendar": "NYSE"})


def another_official_model(bank, desk):
    return bank.officer.put(f"{desk.path}/capital-policy", json={"model": "wide"})


def archived_official_model(bank, desk):
    return bank.officer.delete(f"{desk.path}/models/official")


ATTEMPTS = [
    hedged_holdings,
    wide_scenario_pnl,
    no_hypothetical_loss,
    missing_external_var,
    calendar_without_the_day,
    another_official_model,
    archived_official_model,
]
MOMENTS = ["the workers are stopped", "a price is late", "the P&L came first"]


@pytest.fixture(scope="module")
def played(unmanned):
    """Every attempt at every moment, each on a desk of its own. Answers the desks and what their attempts got."""
    bank, desks, answers = unmanned, {}, {}
    with bank.workers():
        for number, moment in enumerate(MOMENTS):
            for attempt in ATTEMPTS:
                official = {"type": "external"} if attempt is missing_external_var else TIGHT
                desk = desks[moment, attempt] = Desk(bank.api, f"{attempt.__name__}-{number}", official)
                if attempt is missing_external_var:
                    known = {"forecasts": [{"as_of": day, "var": 5000} for day in DAYS[20:29]]}
                    bank.api.write("POST", f"{desk.path}/models/official/forecasts", known)
        for attempt in ATTEMPTS:
            desks[MOMENTS[1], attempt].prices(bank.feeder, {DAY: 0.02}, ("long", "hedge"))
            loss = {"observations": [{"date": DAY, "hypothetical_pnl": -2e4}]}
            bank.feeder.write("POST", f"{desks[MOMENTS[2], attempt].path}/observations", loss)
        bank.await_workers()
        answers |= {key: key[1](bank, desk) for key, desk in desks.items() if key[0] != MOMENTS[0]}
    for attempt in ATTEMPTS:
        desks[MOMENTS[0], attempt].prices(bank.feeder, {DAY: 0.02})
        answers[MOMENTS[0], attempt] = attempt(bank, desks[MOMENTS[0], attempt])
    with bank.workers():
        for desk in desks.values():
            desk.prices(bank.feeder, {DAY: 0.02})
    return desks, answers


@pytest.mark.parametrize("attempt", ATTEMPTS)
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_known_loss_cannot_be_hidden(played, moment, attempt):
    desk, answer = (found[moment, attempt] for found in played)
    # Once the whole day has come it is live, and keeps its model whichever is official afterwards.
    harmless = moment == MOMENTS[0] and attempt in (another_official_model, archived_official_model)
    assert answer.status_code == (200 if harmless else 409), answer.text
    if attempt is not missing_external_var:
        assert (desk.violations(), desk.alerted()) == (1, [DAY])


@pytest.fixture(scope="module")
def six_evenings(unmanned):
    """Each of the first five loses more than any day before it, and so more than its VaR."""
    bank, falls = unmanned, dict(zip(DAYS[30:36], [0.02, 0.03, 0.04, 0.05, 0.06, 0.0], strict=True))
    with bank.workers():
        singly, batched = Desk(bank.api, "singly"), Desk(bank.api, "batched")
        plain = bank.api.book("plain", rows_of(CALM), {"official": TIGHT}, kind="simple_return")
    for day, fall in falls.items():
        singly.prices(bank.feeder, {day: fall})
        bank.feeder.post(f"{plain}/observations", json={"observations": [{"date": day, "value": -fall}]})
    batched.prices(bank.feeder, falls)
    with bank.workers():
        pass
    return {"singly": singly, "batched": batched}


@pytest.mark.parametrize(("name", "live"), [("singly", 6), ("plain", 6), ("batched", 1)])
def test_evenings_that_come_while_the_workers_are_down_are_all_alerted(unmanned, six_evenings, name, live):
    rows = unmanned.api.items(f"/v1/series/{name}/models/official/forecasts", since=DAY, until=DAYS[35])
    assert [row["live"] for row in rows] == [True] * live + [False] * (6 - live)
    assert [one["date"] for one in unmanned.api.items("/v1/alerts", series=name, kind="violation")] == DAYS[
        30:35
    ]


def test_a_batch_that_changes_the_zone_says_so_at_once(unmanned, six_evenings):
    (alert,) = unmanned.api.items("/v1/alerts", series="batched", kind="zone")
    assert (alert["date"], alert["facts"]["to"], alert["facts"]["violations"]) == (DAYS[35], "yellow", 5)


def test_later_snapshots_do_not_take_those_violations_away_unseen(unmanned, six_evenings):
    for desk in six_evenings.values():
        assert unmanned.feeder.post(f"{desk.path}/holdings", json=desk.snapshot(DAY, -2e6)).status_code == 409
    desk = six_evenings["batched"]
    for field, status in (("hypothetical_pnl", 409), ("actual_pnl", 200)):
        earlier = {"observations": [{"date": EVE, field: -1.0}]}
        tried = unmanned.feeder.post(f"{desk.path}/observations?dry_run=true", json=earlier)
        assert (tried.status_code, "hindsight" in tried.text) == (status, status == 409)
    refused = unmanned.officer.put(f"{desk.path}/capital-policy", json={"model": "wide"})
    assert (refused.status_code, DAYS[31] in refused.json()["detail"]) == (409, True)
    with unmanned.workers():
        answer = unmanned.officer.write(
            "POST", f"{desk.path}/holdings", desk.snapshot(DAY, -2e6), reason="late"
        )
    assert ["hindsight" in warning for warning in answer["warnings"]] == [True, False]
    (entry,) = unmanned.api.items("/v1/audit", series=desk.name, action="violations.remove")
    assert (entry["details"]["removed_violations"], desk.violations()) == (DAYS[31:35], 1)


def test_an_ordinary_evening_is_not_guarded_in_any_order_of_its_files(unmanned):
    bank = unmanned
    with bank.workers():
        desk = Desk(bank.api, "ordinary")

    def files(day):
        vector = {"as_of": day, "pnl": [{"date": one, "value": 0.0} for one in DAYS[: DAYS.index(day) + 1]]}
        pnl = {"observations": [{"date": day, "hypothetical_pnl": -900.0, "actual_pnl": -800.0}]}
        return [
            lambda: desk.prices(bank.feeder, {day: 0.001}, ("long",)),
            lambda: desk.prices(bank.feeder, {day: 0.001}, ("hedge", "options")),
            lambda: bank.feeder.post(
                f"{desk.path}/holdings", json=desk.snapshot(day, -9e5)
            ).raise_for_status(),
            lambda: bank.feeder.post(f"{desk.options}/scenario-pnl", json=vector).raise_for_status(),
            lambda: bank.feeder.post(f"{desk.path}/observations", json=pnl).raise_for_status(),
        ]

    chance = np.random.default_rng(0)
    for day in DAYS[30:38]:
        for place in chance.permutation(5):
            files(day)[place]()
    with bank.workers():
        pass
    rows = bank.api.items(f"{desk.path}/models/official/forecasts", since=DAY, until=DAYS[37])
    assert ([row["live"] for row in rows], bank.api.items("/v1/alerts", series=desk.name)) == ([True] * 8, [])


def test_a_day_is_live_for_a_model_whose_backfill_had_not_run(unmanned):
    bank, rows = unmanned, rows_of([*CALM, -0.02, 0.0])
    with bank.workers():
        series = bank.api.book("late-model", rows[:30], {"first": TIGHT})
    bank.api.put(f"{series}/models/second", json=TIGHT | {"window": 20}).raise_for_status()
    bank.feeder.post(f"{series}/observations", json={"observations": rows[30:31]}).raise_for_status()
    bank.api.put(f"{series}/models/third", json=TIGHT | {"window": 15}).raise_for_status()
    bank.feeder.post(f"{series}/observations", json={"observations": rows[31:]}).raise_for_status()
    with bank.workers():
        pass
    live = {
        model: [row["live"] for row in bank.api.items(f"{series}/models/{model}/forecasts", since=DAY)]
        for model in ("first", "second", "third")
    }
    assert live == {
        "first": [True, True, False],
        "second": [True, True, False],
        "third": [False, True, False],
    }
