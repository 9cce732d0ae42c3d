"""The commands' figures are set against the API's own answers."""

import socket
import subprocess
import sys
import uuid
import zipfile

import pytest

from app.cli.display.numbers import Units
from tests.cli.files import prices, write_csv
from tests.client.faults import spoil_checkpoints
from tests.markets import garch_returns, rows_of, weekdays
from tests.processes import tailwatch


@pytest.fixture(scope="module")
def book(run, tmp_path_factory):
    name = f"cli-{uuid.uuid4().hex[:8]}"
    file = write_csv(tmp_path_factory.mktemp("book") / "prices.csv", Close=prices(600))
    definition = ["--kind", "price", "--position", "1e7", "--currency", "USD"]
    run("upload", name, file, *definition, "--model", "riskmetrics", "--model", "historical")
    return name


def test_help_loads_no_heavy_library():
    script = "import sys, app.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"numpy", "httpx", "sqlalchemy", "fastapi"} & set(loaded.stdout.split())


def test_json_is_the_apis_answer(run, api, book):
    series = f"/v1/series/{book}"
    assert run.json("capital", book, "--as-of", "2012-01-05") == api.read(
        f"{series}/capital", as_of="2012-01-05"
    )
    assert run.json("capital", book, "--regime", "basel2.5", "--add-on", 0.5) == api.read(
        f"{series}/models/riskmetrics/capital", regime="basel2.5", add_on=0.5
    )
    assert run.json("backtest", book, "--model", "historical", "--level", 0.95) == api.read(
        f"{series}/models/historical/backtest", level=0.95
    )
    assert run.json("ten-day", book, "--as-of", "2012-01-05") == api.read(
        f"{series}/models/riskmetrics/ten-day", as_of="2012-01-05"
    )
    assert run.json("compare", book, "--from", "2011-06-01") == api.read(
        f"{series}/comparison", since="2011-06-01"
    )
    assert run.json("forecast", book, "--to", "2011-01-10")["items"] == api.items(
        f"{series}/models/riskmetrics/forecasts", until="2011-01-10"
    )
    latest = [row for row in api.items("/v1/forecasts/latest") if row["series"] == book]
    assert run.json("forecast", book)["items"] == latest


def test_tables_show_the_same_figures(run, api, book):
    charge = api.read(f"/v1/series/{book}/capital")
    amount = f"{charge['mrc_10d_amount']:,.0f} USD"
    assert f"Charge {charge['mrc_10d']:.2%} ({amount})" in run.words("capital", book)
    assert f"{charge['mrc_10d']:.2%} {amount}" in run.words("capital")
    stressed = run.json("capital", book, "--regime", "basel2.5")
    said = run.words("capital", book, "--regime", "basel2.5")
    assert f"VaR term {stressed['mrc_10d']:.2%}" in said
    assert f"Stressed term {stressed['stressed']['charge_10d']:.2%}" in said
    assert f"Charge {stressed['total_10d']:.2%}" in said
    assert f"riskmetrics {charge['date']} {charge['var']:.2%}" in run.words("forecast", book)
    assert f"{book}/riskmetrics {charge['date']} {charge['var']:.2%}" in run.words("forecast")
    assert f"Violations {charge['violations']} in 250 days" in run.words("backtest", book, "--explain")
    (row,) = api.items(f"/v1/series/{book}/comparison", models="historical")
    compared = run.words("compare", book, "historical")
    assert f"historical {row['violations']} {row['rate']:.2%} {row['zone']}" in compared
    assert row["reason"] in compared
    assert f"Times sqrt(10) {10**0.5 * charge['var']:.2%}" in run.words("ten-day", book)


@pytest.mark.parametrize(
    ("kind", "values"), [("pnl", 1e8 * garch_returns(300)), ("level", prices(300) - 100)]
)
def test_pnl_and_level_figures_are_not_percentages(run, api, name, tmp_path, kind, values):
    run("upload", name, write_csv(tmp_path / "a.csv", Value=values), "--kind", kind, "--model", "historical")
    var = api.read(f"/v1/series/{name}/capital")["var"]
    for command in (["forecast", name], ["capital", name], ["forecast", name, "--from", "2011-02-01"]):
        shown = run.words(*command)
        assert (f"{var:,.0f}" if kind == "pnl" else f"{var:.3f}") in shown
        assert "%" not in shown.replace("99%", "")


def test_a_small_figure_keeps_its_digits():
    assert [Units("yield").figure(var) for var in (0.0000123, 0.0234, None)] == ["0.00123%", "2.34%", "-"]


def test_users_text_is_neither_markup_nor_escapes(run, name, tmp_path):
    run("series", "create", name, "--kind", "price", "--description", "[b]:smile:[/i] \x1b[2J\u202e")
    assert r"[b]:smile:[/i] \x1b[2J\u202e" in run.words("series", "list")
    assert "\x1b" not in run("series", "list", "--json").stdout
    file = write_csv(tmp_path / "a.csv", **{"[/red]": prices(5)})
    assert "column '[/red]'" in run.words("upload", name, file)


def test_a_new_series_needs_its_kind_and_a_dry_run_stores_nothing(run, api, name, tmp_path):
    file = write_csv(tmp_path / "a.csv", Return=100 * garch_returns(50))
    assert "looks like --kind simple_return --unit percent" in run.words("upload", name, file, exit_code=1)
    definition = ["--kind", "simple_return", "--unit", "percent"]
    preview = run.json("upload", name, file, *definition, "--dry-run", "--model", "pot")
    assert api.get(f"/v1/series/{name}").status_code == 404
    run("series", "create", name, *definition)
    assert run.json("upload", name, file, "--dry-run", "--model", "pot") == preview
    assert api.items(f"/v1/series/{name}/models") == []


def test_an_upload_keeps_the_definition_and_restates_only_on_request(run, api, name, tmp_path):
    file = write_csv(tmp_path / "a.csv", Close=[100, 101])
    run("upload", name, file, "--kind", "price", "--position", 5, "--calendar", "US")
    assert "0 new, 2 unchanged" in run.words(
        "upload", name, "-", "--description", "x", stdin=file.read_bytes()
    )
    stored = api.read(f"/v1/series/{name}")
    assert (stored["position"], stored["calendar"], stored["description"]) == (5, "US", "x")
    assert "its kind is price" in run.words("upload", name, file, "--kind", "level", exit_code=1)
    write_csv(file, Close=[100, 102])
    assert "--restate --reason TEXT" in run.words("upload", name, file, exit_code=1)
    assert run.json("upload", name, file, "--restate", "--reason", "a typo")["restated"] == 1
    run("series", "archive", name)
    assert "is archived" in run.words("upload", name, file, "--description", "y", exit_code=1)


def test_upload_many(run, name, tmp_path):
    columns = {f"{name}-a": prices(30), f"{name}-b": prices(30, 1)}
    for series in columns:
        run("series", "create", series, "--kind", "price")
    assert run.words("upload-many", write_csv(tmp_path / "wide.csv", **columns)).count("30 new") == 2


def test_models_are_added_listed_and_archived(run, name, tmp_path):
    run("upload", name, write_csv(tmp_path / "a.csv", Close=prices(100)), "--kind", "price")
    assert f"tailwatch models add {name}" in run.words("capital", name, exit_code=1)
    run("models", "add", name, "pot", "--name", "mine", "--set", "window=50", "--set", 'threshold={"sd": 1}')
    assert "lacks 151 days" in run.words("models", "add", name)
    listed = run.words("models", "list", name)
    assert 'mine official preset pot, window=50, min_window=50, threshold={"sd": 1.0}' in listed
    assert "lacks 151 days" in run.words("forecast", name)
    assert run.json("models", "archive", name, "gjr-evt")["archived"]
    assert "Did you mean cevt" in run.words("models", "add", name, "cevtt", exit_code=1)
    assert "gjr-evt GJR" in run.words("models", "presets")


def test_the_report_is_saved_in_the_format_that_its_name_says(run, book, tmp_path):
    run("report", tmp_path / "r.html", "--series", book, "--as-of", "2012-01-05")
    assert book in (tmp_path / "r.html").read_text()
    run("report", tmp_path / "r.xlsx", "--series", book)
    assert "xl/workbook.xml" in zipfile.ZipFile(tmp_path / "r.xlsx").namelist()
    run("report", tmp_path / "r.pdf", exit_code=2)
    assert "Cannot write" in run.words("report", tmp_path / "no" / "r.html", "--series", book, exit_code=1)


def test_exit_codes_tell_causes_apart(run, service, keys, book, name, tmp_path):
    assert run("capital", name, "--json", exit_code=1).stdout == ""
    run("capital", book, "--as-of", "05/01/2012", exit_code=2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        run("capital", "--url", f"http://127.0.0.1:{unused.getsockname()[1]}", exit_code=3)
    run("capital", "--key", "wrong", exit_code=4)
    run("models", "add", book, "--key", keys["viewer"], exit_code=4)
    file = write_csv(tmp_path / "a.csv", Close=prices(300))
    run("upload", name, file, "--kind", "price", "--model", "gjr-evt")
    spoil_checkpoints(service, name)
    run("upload", name, write_csv(file, Close=[*prices(300), 90]), exit_code=5)
    assert "stale" in run("capital", name).stderr


def test_fail_on_a_zone(run, name, tmp_path):
    # Five losses, each worse than all before it, are five violations of historical simulation: yellow.
    returns = [*garch_returns(250), -0.05, -0.06, -0.07, -0.08, -0.09]
    file = write_csv(tmp_path / "a.csv", weekdays(255), Return=returns)
    run("upload", name, file, "--kind", "log_return", "--model", "historical")
    assert "yellow: 5 violations" in run.words("capital", name, "--fail-on", "yellow", exit_code=6)
    run("capital", name, "--fail-on", "red")
    run("backtest", name, "--fail-on", "red", exit_code=6)


def test_another_systems_var_and_its_violations(run, api, name):
    days = weekdays(3)
    series = api.book(name, [{"date": day, "value": -0.01, "actual_pnl": -30} for day in days], position=1000)
    file = "as_of,var_amount\n" + "".join(f"{day},20\n" for day in days)
    assert "--set type=external" in run.words("upload-forecasts", name, "own", "-", stdin=file, exit_code=1)
    assert "upload-forecasts" in run.words("models", "add", name, "--name", "own", "--set", "type=external")
    assert f"{days[0]} 99% 20.0" in run.words("upload-forecasts", name, "own", "-", "--dry-run", stdin=file)
    assert "3 new" in run.words("upload-forecasts", name, "own", "-", stdin=file)
    assert "0 violations" in run.words("violations", name)
    assert f"{days[1]} actual 30.00 20.00 10.00" in run.words("violations", name, "--basis", "any")
    run("models", "withdraw", name, "own", "--as-of", days[0], "--reason", "a test")
    assert [row["as_of"] for row in api.items(f"{series}/models/own/forecasts")] == days[1:]


def test_a_policy_is_set_and_a_correction_resubmitted(run, api, name):
    rows = rows_of([*[0.005, -0.005] * 15, -0.02])
    series = api.book(name, rows[:30], {"m": {"preset": "riskmetrics", "window": 20}}, position=1e6)
    api.observe(series, rows[30:])
    assert "count as violations" in run.words("policy", name, "--add-on", 0.5, "--count-missing")
    assert run.json("policy", name) == api.read(f"{series}/capital-policy")
    api.observe(series, [rows[29] | {"value": 0.06}], restate=True, reason="a late print")
    assert "tailwatch resubmit" in run.words("capital", name)
    day = rows[30]["date"]
    said = run.words("resubmit", name, "--from", day, "--to", day, "--reason", "agreed")
    assert f"Removed the hypothetical violation of {day}" in said
    assert run.json("bank") == api.read("/v1/bank")


def test_the_example_files_replace_no_other_file(tmp_path):
    own = tmp_path / "example-holdings.csv"
    own.write_text("mine")
    assert tailwatch("example-files", tmp_path).returncode == 1
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(own, "mine")]
