"""Portfolios from the command line. `analyze` is held to the service's figures, and those to a plain calculation."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.cli.files import prices, write_csv
from tests.markets import weekdays

DAYS = weekdays(330)
# No other test has these currencies, so no other rate can serve the pair.
PRICES = {"cli-oil": prices(330, 1), "cli-fish": prices(330, 2), "NOKSEK": prices(330, 3) / 100}
PRICES["cli-rate"] = 3 + np.log(prices(330, 4) / 100)
HOLDINGS = f"""portfolio,date,series,amount,quantity,currency
cli-stocks,{DAYS[280]},cli-oil,1000000,,SEK
cli-stocks,{DAYS[280]},cli-fish,,-4000,NOK
cli-stocks,{DAYS[300]},cli-oil,2000000,,SEK
cli-stocks,{DAYS[300]},cli-fish,,-5000,NOK
cli-bonds,{DAYS[280]},cli-rate,3000000,,
"""
OPTIONS = ["--currency", "SEK", "--portfolio", "cli-bank", "--model", "historical"]
OPTIONS += ["--define", "cli-rate:kind=yield,unit=percent,duration=7"]


@pytest.fixture(scope="module")
def bank(run, keys, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bank")
    files = SimpleNamespace(
        prices=write_csv(folder / "prices.csv", **PRICES), holdings=folder / "holdings.csv"
    )
    files.holdings.write_text(HOLDINGS)
    # An admin's key would also name the top portfolio of the service that all tests share.
    setup = [
        "setup",
        files.prices,
        files.holdings,
        *OPTIONS,
        "--model",
        "riskmetrics",
        "--key",
        keys["officer"],
    ]
    assert "7 of these would be created" in run.words(*setup, "--dry-run")
    assert "Created 7 series and portfolios, and added 6 models" in run.words(*setup)
    assert run.json(*setup)["created"] == []
    return files


@pytest.mark.parametrize("model", ["historical", "riskmetrics"])
def test_analyze_gives_the_services_figures(run_alone, api, bank, model):
    arguments = ["analyze", bank.prices, "--holdings", bank.holdings, *OPTIONS, "--model", model]
    found = run_alone.json(
        *arguments, "--compare", "historical", "--compare", "riskmetrics", "--by", "series"
    )
    path = f"/v1/series/cli-bank/models/{model}"
    assert found["contributions"] == api.read(f"{path}/contributions", by="series")
    assert found["capital"] == api.read(f"{path}/capital")
    assert found["backtest"] == api.read(f"{path}/backtest")
    assert found["comparison"] == api.read("/v1/series/cli-bank/comparison")


def test_the_var_is_that_of_a_plain_calculation(run_alone, bank):
    oil, fish = PRICES["cli-oil"], PRICES["cli-fish"] * PRICES["NOKSEK"]
    pnl = 2e6 * np.diff(oil) / oil[:-1] - 5000 * fish[-1] * np.diff(fish) / fish[:-1]
    pnl -= 3e6 * 7 * np.diff(PRICES["cli-rate"]) / 100
    words = run_alone.words(
        "analyze", bank.prices, "--holdings", bank.holdings, *OPTIONS, "--compare", "historical"
    )
    assert f"99% VaR {np.quantile(-pnl[-250:], 0.99):,.0f} SEK" in words
    assert "price (SEK for one NOK) NOKSEK" in words


@pytest.mark.parametrize(
    ("holdings", "options", "words"),
    [
        ("series,amount\ncli-oil,1", [], "--currency USD"),
        ("series,amount\ncli-gas,1", ["--currency", "SEK"], "'cli-gas' (row 2). Add it to the prices"),
        ("series,amount,ccy\ncli-oil,1,JPY", ["--currency", "SEK"], "no exchange rate leads to SEK"),
        (
            "series,amount,Listed in\ncli-fish,1,NOK",
            ["--currency", "SEK"],
            "'Listed in' has NOK for 'cli-fish'",
        ),
        (
            "series,amount\ncli-oil,1",
            ["--currency", "SEK", "--define", "gas:currency=NOK"],
            "neither file has",
        ),
        ("date,series,amount\n2020-01-02,cli-oil,1", ["--currency", "SEK"], "date the holdings earlier"),
        (
            "date,series,amount\n2010-01-05,cli-oil,1",
            ["--currency", "SEK", "--min-window", 400],
            "has 329 days",
        ),
    ],
)
def test_analyze_refuses_holdings_that_it_cannot_value(run_alone, bank, holdings, options, words):
    arguments = ["analyze", bank.prices, "--holdings", "-", *options]
    assert words in run_alone.words(*arguments, stdin=holdings, exit_code=1)


def test_a_foreign_share_is_not_taken_for_a_home_one_in_silence(run_alone, bank):
    def analysis(titles, cells):
        options = ["--holdings", "-", "--currency", "SEK", "--model", "historical", "--calendar", "XSTO"]
        return run_alone.json("analyze", bank.prices, *options, stdin=f"series,{titles}\ncli-fish,{cells}")

    assert any("no exchange rate is used: NOKSEK" in one for one in analysis("quantity", "5")["warnings"])
    foreign = analysis("Position (units),Local Ccy", "5,NOK")
    assert foreign["holdings_read_as"]["fields"]["currency"] == "Local Ccy"
    assert foreign["definitions"]["NOKSEK"]["calendar"] == "weekdays"
    value = 5 * PRICES["cli-fish"][-1] * PRICES["NOKSEK"][-1]
    assert foreign["contributions"]["items"][0]["value_amount"] == pytest.approx(value)


def test_a_second_setup_and_the_evenings_after_it_leave_nothing_out_unsaid(run, api, keys, name, tmp_path):
    one, two, top = f"{name}-x", f"{name}-y", f"{name}-top"
    file = write_csv(tmp_path / "prices.csv", **{one: prices(260), two: prices(260, 1)})

    def set_up(day, *desks):
        rows = [f"{name}-{desk},{DAYS[day]},{member},1000" for desk in desks for member in (one, two)]
        options = ["--currency", "SEK", "--portfolio", top, "--model", "historical", "--key", keys["officer"]]
        return run.words("setup", file, "-", *options, stdin="\n".join(["desk,date,series,amount", *rows]))

    set_up(259, "a", "b")
    assert "does not hold" not in set_up(255, "a", "b")
    assert api.read(f"/v1/series/{top}/capital")["backtest_days"] == 4
    assert f"'{top}' does not hold {name}-c" in set_up(255, "a", "b", "c")

    half = run.words("upload-many", "-", stdin=f"date,{one},{two}\n{DAYS[260]},{prices(260)[-1]},")
    assert "up to date" not in half
    for said in (half, run.words("capital", top)):
        assert f"of '{top}' waits for {two}" in said
    trade = f"desk,date,series,amount\n{name}-a,{DAYS[260]},{one},5"
    assert f"No longer held {two} by {name}-a" in run.words("holdings", "upload", "-", stdin=trade)


def test_a_fault_in_the_holdings_leaves_no_prices_behind(run, api, name, tmp_path):
    file = write_csv(tmp_path / "prices.csv", **{name: prices(50)})
    holdings = f"portfolio,series,quantity\n{name}-p,{name},1\n{name}-p,{name}-p,1\n"
    assert "cycle" in run.words("setup", file, "-", "--currency", "SEK", stdin=holdings, exit_code=1)
    assert api.get(f"/v1/series/{name}").status_code == 404


def test_swapped_files_are_pointed_out(run, bank):
    refusal = run.words("setup", bank.holdings, bank.prices, "--currency", "SEK", exit_code=1)
    assert "In the prices:" in refusal and "swap the two files" in refusal


def test_the_questions(run, api, bank):
    series = "/v1/series/cli-stocks"
    run("scenarios", "set", "cli-slump", "--shock", "cli-oil=-0.25")
    trades = {"trades": [{"series": "cli-oil", "amount": -5e5}, {"series": "cli-fish", "quantity": 100}]}
    for arguments, answer, words in [
        (["holdings", "show"], api.read(f"{series}/holdings"), "NOK is converted by NOKSEK"),
        (
            ["contributions", "--standalone"],
            api.read(f"{series}/models/historical/contributions", standalone=True),
            "Diversification saves",
        ),
        (
            ["what-if", "--amount", "cli-oil=-5e5", "--quantity", "cli-fish=100"],
            api.post(f"{series}/what-if", json=trades).json(),
            "Nothing was stored",
        ),
    ]:
        assert run.json(*arguments, "cli-stocks") == answer
        assert words in run.words(*arguments, "cli-stocks")
    assert "cli-slump -500,000 cli-oil" in run.words("stress", "cli-stocks")
    assert "cli-stocks -500,000" in run.words("stress", "cli-bank", "--scenario", "cli-slump")
    assert "cli-oil -0.25" in run.words("scenarios", "list")
    run("scenarios", "remove", "cli-slump")
    assert "scenarios" in run.words("stress", "cli-bank", "--scenario", "cli-slump", exit_code=1)


def test_an_evening_with_a_late_member_and_the_front_offices_figures(run, api, name):
    desk, share, options = f"{name}-desk", f"{name}-share", f"{name}-options"
    days = DAYS[:40]

    def file(header, *columns):
        return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=False))])

    closes = prices(40)
    created = run.words(
        "upload-many", "-", "--kind", "price", "--currency", "SEK", stdin=file(f"date,{share}", days, closes)
    )
    assert "Created 1 series" in created
    run(
        "upload",
        options,
        "-",
        "--kind",
        "pnl",
        "--currency",
        "SEK",
        stdin=file("date,pnl", days[:-1], 1e3 * np.sin(range(39))),
    )
    pricer = file("date,pnl", days[:-1], 2e3 * np.sin(range(39)))
    assert "1 new" in run.words("upload-scenario-pnl", options, "-", "--as-of", days[-2], stdin=pricer)
    holdings = f"series,quantity\n{share},100\n{options},1\n"
    for day in days[1:3]:
        run(
            "holdings",
            "upload",
            "-",
            "--portfolio",
            desk,
            "--currency",
            "SEK",
            "--as-of",
            day,
            stdin=holdings,
        )
    run("holdings", "withdraw", desk, "--date", days[2], "--reason", "sent twice")
    shown = run.words("holdings", "show", desk)
    assert f"snapshot of {days[1]}" in shown
    assert f"waits for {options}" in shown
    assert f"last value of {options}" in run.words(
        "close", desk, "--date", days[-1], "--reason", "a late pricer"
    )

    computed = [row["value"] for row in api.items(f"/v1/series/{desk}/observations", since=days[2])]
    run("upload", desk, "-", stdin=file("date,hypothetical_pnl", days[2:], computed))
    assert "Zone green Days 38 Spearman 1.0000" in run.words("attribution", desk)
