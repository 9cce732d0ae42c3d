"""A desk cannot leave the bank's VaR unseen."""

import pytest

from tests.markets import garch_returns, rows_of, weekdays

DAYS = weekdays(40)


def holding(day, **sizes):
    held = [{"series": name.replace("_", "-"), "quantity": size} for name, size in sizes.items()]
    return {"snapshots": [{"date": day, "holdings": held}]}


@pytest.fixture
def bank(officer, name):
    """It holds a pricer's P&L, a desk that holds one, and a desk that holds nothing."""
    for seed, part in enumerate(("options", "inner")):
        officer.book(f"{name}-{part}", rows_of(1e5 * garch_returns(40, seed)), kind="pnl", currency="EUR")
    for part in ("desk", "empty"):
        officer.book(f"{name}-{part}", kind="portfolio", currency="EUR")
    officer.write("POST", f"/v1/series/{name}-desk/holdings", holding(DAYS[30], **{f"{name}-inner": 1}))
    top = officer.book(
        name, None, {"m": {"preset": "historical", "window": 20}}, kind="portfolio", currency="EUR"
    )
    everything = {f"{name}-{part}": 1 for part in ("options", "desk", "empty")}
    officer.write("POST", f"{top}/holdings", holding(DAYS[30], **everything))
    return f"{top}/holdings", everything


@pytest.mark.parametrize(("part", "size"), [("options", None), ("desk", None), ("desk", 0.5), ("options", 0)])
def test_taking_a_desk_out_is_guarded(office, name, strict, bank, part, size):
    path, held = bank
    left = {member: kept for member, kept in (held | {f"{name}-{part}": size}).items() if kept is not None}
    (warning,) = office.guarded(office.feeder, "POST", path, holding(DAYS[-1], **left))["warnings"]
    assert f"{name}-{part}" in warning
    assert [warning in detail for detail in office.alerts(name, "guarded")] == [True]
    first, second = office.api.items("/v1/audit", series=name, action="holdings.post")
    assert first["details"]["came"] == sorted(held)
    assert second["details"].get("went") == ([f"{name}-{part}"] if size is None else None)


def test_an_empty_desk_leaves_freely_and_a_withdrawal_can_take_one_out(office, name, bank):
    path, held = bank
    office.api.write("PUT", "/v1/bank", {"strict": True})
    del held[f"{name}-empty"]
    assert office.feeder.write("POST", path, holding(DAYS[35], **held))["warnings"] == []
    assert (
        office.feeder.write("POST", path, holding(DAYS[-1], **held, **{f"{name}-inner": 1}))["warnings"] == []
    )
    (warning,) = office.officer.write("DELETE", f"{path}/{DAYS[-1]}", reason="a slip")["warnings"]
    (entry,) = office.api.items("/v1/audit", series=name, action="holdings.withdraw")
    assert (f"{name}-inner" in warning, entry["details"]["went"]) == (True, [f"{name}-inner"])
