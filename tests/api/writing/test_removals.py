"""A portfolio's results are computed, so writes to other series can change its official record."""

import numpy as np
import pytest

from tests.markets import rows_of, weekdays

DAYS = weekdays(300)
CALM = np.resize([0.005, -0.005], 300)
TIGHT = {"preset": "historical", "window": 10}


class Desk:
    """Two million long and one short, of shares that move together. The 31st day is still to come."""

    def __init__(self, api, name):
        self.api, self.name = api, name
        for member in ("long", "hedge", "idle"):
            api.book(f"{name}-{member}", rows_of(CALM[:30]), kind="simple_return", currency="EUR")
        self.path = api.book(name, None, {"m": TIGHT}, kind="portfolio", currency="EUR")
        api.write("POST", f"{self.path}/holdings", self.snapshot(25, long=2e6, hedge=-1e6))

    def snapshot(self, day, **amounts):
        held = [{"series": f"{self.name}-{member}", "amount": amount} for member, amount in amounts.items()]
        return {"snapshots": [{"date": DAYS[day], "holdings": held}]}

    def moves(self, day, **moves):
        rows = [{"series": f"{self.name}-{one}", "date": DAYS[day], "value": moves[one]} for one in moves]
        return {"observations": rows}

    def post(self, day, **moves):
        return self.api.write("POST", "/v1/observations", self.moves(day, **moves))

    def violations(self):
        return self.api.read(f"{self.path}/capital")["violations"]

    def removals(self):
        entries = self.api.items("/v1/audit", series=self.name, action="violations.remove")
        return [(one["actor"], one["reason"], *one["details"]["removed_violations"]) for one in entries]


def late_pnl(desk):
    desk.post(30, long=-0.02, hedge=-0.02)
    larger = {"date": DAYS[29], "hypothetical_pnl": -4000.0}, {"date": DAYS[30], "actual_pnl": 0.0}
    assert desk.api.observe(desk.path, larger)["warnings"] == []
    return "POST", f"{desk.path}/observations", {"observations": [{"date": DAYS[30], "hypothetical_pnl": 0}]}


def price_after_the_close(desk):
    desk.post(30, long=-0.004)
    desk.api.write("POST", f"{desk.path}/close", {"date": DAYS[30], "reason": "The feed is down"})
    return "POST", "/v1/observations", desk.moves(30, hedge=-0.004)


def holding_that_has_no_price_yet(desk):
    desk.post(30, long=-0.02, hedge=-0.02)
    assert desk.api.write("POST", f"{desk.path}/holdings", desk.snapshot(30, long=1e6))["warnings"] == []
    return "POST", f"{desk.path}/holdings", desk.snapshot(30, long=1e6, idle=1.0)


def calendar_that_closes_the_day(desk):
    # The 31st weekday of 2010 was Washington's Birthday.
    desk.post(30, long=-0.02, hedge=-0.02)
    return "PUT", desk.path, {"kind": "portfolio", "currency": "EUR", "calendar": "NYSE"}


@pytest.mark.parametrize(
    "story", [late_pnl, price_after_the_close, holding_that_has_no_price_yet, calendar_that_closes_the_day]
)
def test_a_feeder_cannot_remove_a_live_violation_unseen(office, officer, name, strict, story):
    desk = Desk(officer, name)
    method, path, body = story(desk)
    if method == "POST":
        dry = office.feeder.post(path, json=body, params={"dry_run": True})
        assert (dry.status_code, "out of the official count" in dry.text) == (409 if strict else 200, True)
    assert (desk.violations(), desk.removals()) == (1, [])
    (warning,) = office.guarded(office.feeder, method, path, body)["warnings"]
    ((actor, reason, day),) = desk.removals()
    assert (desk.violations(), actor, day) == (0, "the-officer" if strict else "the-feeder", DAYS[30])
    assert (reason == "agreed") if strict else (reason in warning)
    assert reason in office.alerts(name, "guarded")[0]


@pytest.mark.parametrize("corrected", ["price", "withdrawn price", "holdings", "withdrawn holdings"])
def test_a_correction_below_is_on_the_record_of_each_portfolio_above(office, officer, name, corrected):
    office.api.write("PUT", "/v1/bank", {"strict": True})
    desk, member = Desk(officer, name), f"/v1/series/{name}-long/observations"
    top = officer.book(f"{name}-top", None, {"m": TIGHT}, kind="portfolio", currency="EUR")
    officer.write(
        "POST", f"{top}/holdings", {"snapshots": [{"date": DAYS[25], "holdings": [{"series": name}]}]}
    )
    officer.write("POST", f"{desk.path}/holdings", desk.snapshot(29, long=2e6))
    desk.post(30, long=-0.01, hedge=-0.02)
    method, path, body = {
        "price": ("POST", member, {"observations": [{"date": DAYS[30], "value": 0.0}]}),
        "withdrawn price": ("DELETE", f"{member}/{DAYS[30]}", None),
        "holdings": ("POST", f"{desk.path}/holdings", desk.snapshot(29, long=1e5)),
        "withdrawn holdings": ("DELETE", f"{desk.path}/holdings/{DAYS[29]}", None),
    }[corrected]
    assert office.feeder.request(method, path, json=body).status_code == (409 if body else 403)
    officer.write(method, path, body, reason="a slip", **{"restate": True} if body else {})
    assert desk.removals() == [("the-officer", "a slip", DAYS[30])]
    (entry,) = officer.items("/v1/audit", series=f"{name}-top", action="violations.remove")
    assert (entry["reason"], officer.read(f"{top}/capital")["violations"]) == ("a slip", 0)
    assert f"{name}-top" in office.alerts(f"{name}-long" if "price" in corrected else name, "restated")[0]


def test_a_day_whose_result_is_unknown_is_a_missing_day(officer, name):
    """A share is bought on the evening before its first price, and the bank's own VaR covers that day."""
    officer.book(f"{name}-long", rows_of(CALM[:280]), kind="simple_return", currency="EUR")
    officer.book(f"{name}-new", rows_of(100 + CALM[100:280], DAYS[100:280]), kind="price", currency="EUR")
    desk = officer.book(
        name, None, {"own": {"type": "external"}, "m": TIGHT}, kind="portfolio", currency="EUR"
    )
    held = [{"series": f"{name}-{member}", "amount": 1e6} for member in ("long", "new")]
    snapshots = [{"date": DAYS[10], "holdings": held[:1]}, {"date": DAYS[99], "holdings": held}]
    officer.write("POST", f"{desk}/holdings", {"snapshots": snapshots})
    posted = [{"as_of": day, "var": 1e4} for day in DAYS[10:280]]
    officer.write("POST", f"{desk}/models/own/forecasts", {"forecasts": posted})
    charge = officer.read(f"{desk}/capital")
    assert (charge["missing_days"], charge["backtest_days"], charge["violations"]) == (1, 250, 0)
    # Our own model keeps the older holding's window, so it lacks only that day too.
    ours = officer.read(f"{desk}/models/m/capital")
    assert ours == officer.items(f"{desk}/models/m/capital/history")[-1]
    assert (ours["missing_days"], ours["backtest_days"]) == (1, 250)
    assert "Set `model`" in officer.post(f"{desk}/what-if", json={"trades": []}).json()["detail"]
    for route in ("comparison", "models/own/backtest", "models/own/forecasts", "capital/history"):
        officer.read(f"{desk}/{route}")


def test_a_what_if_follows_the_policys_terms_and_gives_the_limits_usage(officer, name):
    """Tonight's VaR is above the stressed one, so the floor binds."""
    officer.book(f"{name}-long", rows_of([*CALM[:259], -0.05]), kind="simple_return", currency="EUR")
    terms = {"regime": "basel2.5", "add_on": 0.5, "stressed_add_on": 0.1, "stressed_floor": True}
    desks = [officer.book(name + end, None, {"m": TIGHT}, kind="portfolio", currency="EUR") for end in "ab"]
    held = [{"series": f"{name}-long", "amount": 1e6}]
    for desk, amount in zip(desks, (1e6, 2e6), strict=True):
        tonight = {"date": DAYS[259], "holdings": [held[0] | {"amount": amount}]}
        officer.write(
            "POST", f"{desk}/holdings", {"snapshots": [{"date": DAYS[252], "holdings": held}, tonight]}
        )
        officer.write("PUT", f"{desk}/capital-policy", terms)
    officer.write("PUT", f"{desks[0]}/limits/all", {"measure": "charge", "amount": 1e6})
    answer = officer.post(f"{desks[0]}/what-if", json={"trades": held}).json()
    for side, desk in zip(("before", "after"), desks, strict=True):
        booked = officer.read(f"{desk}/capital")
        assert answer[side]["stressed_var_amount"] == pytest.approx(booked["var_amount"])
        assert answer[side]["total_10d_amount"] == pytest.approx(booked["total_10d_amount"])
    assert answer["limits"][0]["usage"] == pytest.approx(booked["total_10d_amount"] / 1e6)


def test_a_setup_is_guarded_and_corrected_as_an_upload_is(office, officer, name, strict):
    def set_up(last, **params):
        files = {
            "prices": f"date,{name}\n2010-01-14,100.5\n2010-01-15,101.5\n2010-01-18,{last}",
            "holdings": f"portfolio,date,series,amount\n{name}-desk,2010-01-14,{name},1000",
        }
        params |= {"currency": "USD", "calendar": "NYSE", "models": "historical", "wait": 600}
        return officer.post("/v1/bank/setup", files=files, params=params)

    if strict:
        assert "reason=" in set_up(102.5).json()["detail"]
    (warning,) = set_up(102.5, **{"reason": "It traded"} if strict else {}).json()["warnings"]
    assert "closed on 2010-01-18" in warning
    assert "restate=true" in set_up(103.5).json()["detail"]
    assert set_up(103.5, restate=True, reason="a slip").status_code == 200
    assert officer.items(f"/v1/series/{name}/observations")[-1]["value"] == 103.5
