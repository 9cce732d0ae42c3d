"""Calendars of the bank's own. The expected dates are counted on a wall calendar of March 2024."""

from datetime import date, timedelta

from typer.testing import CliRunner

from app.cli import cli
from tests.markets import weekdays
from tests.processes import ADMIN_KEY

MODEL = {"preset": "historical", "min_window": 100, "window": 100}
DAYS = [day for day in weekdays(400, "2023-09-01") if day <= "2024-03-13"]
HISTORY = [{"date": day, "value": 100 + at % 7} for at, day in enumerate(DAYS)]


def desk(api, name, calendar):
    """It holds a share on this calendar and one on weekdays, and is live from Thursday 14 March."""
    api.book(f"{name}-a", HISTORY, kind="price", currency="USD", calendar=calendar)
    api.book(f"{name}-b", HISTORY, kind="price", currency="USD")
    path = api.book(name, kind="portfolio", currency="USD")
    api.write(
        "POST", f"{path}/holdings", f"date,series,amount\n2024-03-11,{name}-a,1000\n2024-03-11,{name}-b,1000"
    )
    api.write("PUT", f"{path}/models/m", MODEL)
    api.write("POST", "/v1/observations", f"date,{name}-a,{name}-b\n2024-03-14,103,103")
    return path


def test_an_unforeseen_holiday_ends_the_wait(office, strict, name):
    api, calendar = office.api, f"/v1/calendars/{name}"
    office.officer.write("PUT", calendar, {"base": "weekdays"})
    path = desk(api, name, name)
    api.write("POST", "/v1/observations", f"date,{name}-b\n2024-03-15,104")
    assert api.read(path)["waiting_for"] == [f"{name}-a"]
    before = api.items("/v1/audit")[-1]["recorded_at"]

    written = office.guarded(office.officer, "PUT", calendar, {"closed": ["2024-03-15"]})
    assert (written["revision"], written["series"], written["base"]) == (2, 1, "weekdays")
    assert (api.read(path)["waiting_for"], api.read(path)["last_date"]) == ([], "2024-03-15")
    assert api.read(f"{path}-a")["calendar"] == name
    (alert,) = office.alerts(name, "guarded")
    assert "opens or closes 2024-03-15" in alert
    assert api.read(calendar, known_at=before)["closed"] == []
    entry = [one for one in api.items("/v1/audit") if one["action"] == "calendar.set"][-1]
    assert (entry["actor"], entry["details"]["after"]["closed"]) == ("the-officer", ["2024-03-15"])

    audited = api.items("/v1/audit")
    assert office.officer.write("PUT", calendar, {"closed": ["2024-03-15"]})["revision"] == 2
    api.book(f"{name}-a", kind="price", currency="USD", calendar=name)
    assert api.items("/v1/audit") == audited

    ahead = {"closed": ["2024-03-15", str(date.today() + timedelta(30))]}
    office.officer.write("PUT", calendar, ahead)
    assert len(office.alerts(name, "guarded")) == 1


def test_amending_a_built_in_calendar_moves_the_next_forecast(office, officer, name):
    api = office.api
    path = api.book(name, HISTORY, {"m": MODEL}, kind="price", calendar="XMEX")
    before = api.items("/v1/audit")[-1]["recorded_at"]
    known = api.items(f"{path}/models/m/forecasts")[-1]
    assert known["date"] == "2024-03-14"
    # Monday 18 March was a holiday in Mexico.
    officer.write(
        "PUT", "/v1/calendars/XMEX", {"closed": ["2024-03-14", "2024-03-15"], "open": ["2024-03-18"]}
    )
    assert api.items(f"{path}/models/m/forecasts")[-1]["date"] == "2024-03-18"
    assert all(
        row["date"] != "2024-03-18" for row in api.items(f"{path}/models/m/forecasts", known_at=before)
    )
    later = api.write(
        "POST", "/v1/observations", f"date,{name}-n\n2024-03-14,5", create=True, kind="price", calendar="XMEX"
    )
    assert "The calendar XMEX is closed on 2024-03-14" in later["warnings"][0]


def test_closing_a_portfolios_day_is_guarded_for_the_violation_that_it_removes(office, officer, name):
    api = office.api
    officer.write("PUT", f"/v1/calendars/{name}", {"base": "weekdays"})
    path = desk(api, name, "weekdays")
    api.book(name, kind="portfolio", currency="USD", calendar=name)
    for day, price in (("15", 80), ("18", 103)):
        api.write("POST", "/v1/observations", f"date,{name}-a,{name}-b\n2024-03-{day},{price},{price}")
    written = officer.write("PUT", f"/v1/calendars/{name}", {"closed": ["2024-03-15"]})
    assert "takes the live violation of 2024-03-15 out" in written["warnings"][-1]
    assert [row["date"] for row in api.items(f"{path}/observations")][-2:] == ["2024-03-14", "2024-03-18"]


def test_mistakes_are_refused_and_unknown_years_are_told(office, officer, name):
    for calendar, body, cause in [
        (name, {}, "Say which built-in calendar"),
        (name, {"base": "nowhere"}, "There is no calendar 'nowhere'"),
        ("XLON", {"base": "US"}, "it is its own base"),
        (name, {"base": "US", "closed": ["2024-03-14"], "open": ["2024-03-14"]}, "both closed and open"),
    ]:
        refused = officer.put(f"/v1/calendars/{calendar}", json=body)
        assert (refused.status_code, cause in refused.text) == (422, True), refused.text
    assert officer.get(f"/v1/calendars/{name}").status_code == 404
    for calendar in (name, "a=US closed:2024-03-14"):
        assert (
            officer.put(f"/v1/series/{name}", json={"kind": "price", "calendar": calendar}).status_code == 422
        )
    path = officer.book(name, kind="price", calendar="XSTO")
    assert "lacks the holidays of XSTO in 2023" in " ".join(officer.observe(path, HISTORY)["warnings"])
    moved = officer.write("PUT", path, {"kind": "price", "calendar": "XBUE"})
    assert "lacks the holidays of XBUE in 2023 to 2024" in moved["warnings"][0]


def test_the_command_adds_days_unless_it_replaces_them(office, name):
    def run(*arguments):
        variables = {"TAILWATCH_URL": str(office.api.base_url), "TAILWATCH_KEY": ADMIN_KEY, "COLUMNS": "200"}
        done = CliRunner().invoke(cli, ["calendars", *arguments], env=variables, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return " ".join(done.output.split())

    run("set", name, "--base", "XLON", "--closed", "2024-03-14")
    assert "so in XLON already: 2024-03-16" in run(
        "set", name, "--closed", "2024-03-16", "--open", "2024-03-29"
    )
    assert f"{name} XLON 2024-03-14, 2024-03-16 2024-03-29" in run("list")
    run("set", name, "--replace", "--closed", "2024-03-15")
    assert office.api.read(f"/v1/calendars/{name}")["closed"] == ["2024-03-15"]


def test_a_violation_is_due_by_the_banks_calendar(office, officer, name):
    api = office.api
    api.write("PUT", "/v1/calendars/ours", {"base": "weekdays", "closed": ["2024-03-19", "2024-03-20"]})
    api.book("top", kind="portfolio", currency="USD", calendar="ours")
    api.write("PUT", "/v1/bank", {"portfolio": "top"})
    api.observe(api.book(name, HISTORY, {"m": MODEL}, kind="price"), [{"date": "2024-03-14", "value": 80}])
    (alert,) = api.items("/v1/alerts", series=name, kind="violation")
    assert alert["due"] == "2024-03-25"
