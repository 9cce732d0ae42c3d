"""A desk of instruments from files, by the command and the client. It is held to the same desk posted as JSON."""

import csv
import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from app.client import ApiError, BadInput, Client
from tests.cli.conftest import Terminal
from tests.desk_files import AS_JSON, DAYS, DESK, FIRST, INSTRUMENTS, LAST, MARKET, VALUES, as_csv
from tests.instrument_books import TENORS
from tests.markets import weekdays
from tests.processes import ADMIN_KEY

CURVES = ["--curves", "usd:quote=par,frequency=2", "--curves", "eur:quote=zero"]
OPTIONS = ["--currency", "EUR", "--portfolio", "desk", "--model", "historical"]
OPTIONS += ["--define", "share:currency=USD", "--define", "oil:kind=level,currency=USD"]
SPREAD = ["--define", "credit:unit=bp"]


@pytest.fixture(scope="module")
def bank(spare, tmp_path_factory):
    folder, service = tmp_path_factory.mktemp("desk"), spare.lend()
    (folder / "market.csv").write_text(MARKET)
    (folder / "desk.csv").write_text(DESK)
    run = Terminal({"TAILWATCH_URL": service.url, "TAILWATCH_KEY": ADMIN_KEY})
    files = folder / "market.csv", folder / "desk.csv"
    words = run.words("setup", *files, *OPTIONS, *CURVES, *SPREAD)
    with Client(service.url, ADMIN_KEY) as client:
        yield SimpleNamespace(
            run=run, api=service.api, client=client, files=files, words=words, folder=folder
        )


def test_set_up_shows_what_it_took_the_files_to_say(bank):
    for told in (
        "curve usd USD par yields, 2 coupons a year: 1M 3M 6M 1Y",
        "volatility (percent) in EUR vol",
        "'coupon' are read as percentages: '2.5' in row 4 is 2.5%",
        "swap in USD, curve usd, coupon 0.75%",
        f"'desk' has 9 holdings from {FIRST}",
    ):
        assert told in bank.words
    assert bank.run.json("setup", *bank.files, *OPTIONS, *CURVES, *SPREAD)["created"] == []


def test_the_file_the_json_and_a_data_frame_give_the_same_desk(bank):
    assert bank.client.upload_holdings("desk", AS_JSON, FIRST).unchanged == 1
    rows = [AS_JSON[0], *({"quantity": quantity} | terms for quantity, terms in INSTRUMENTS)]
    rows[4] = rows[4] | {"flows": pd.DataFrame(rows[4]["flows"])}
    legs = {f"{leg}_{term}": value for leg in ("buy", "sell") for term, value in rows[5].pop(leg).items()}
    frame = pd.DataFrame([*rows[:5], rows[5] | legs, *rows[6:]])
    frame["maturity"] = pd.to_datetime(frame["maturity"])
    assert bank.client.upload_holdings("desk", frame, FIRST).unchanged == 1
    with pytest.raises(BadInput, match="note has no size"):
        bank.client.upload_holdings(
            "desk", frame.assign(quantity=frame.quantity.mask(frame.id == "note")), FIRST
        )


def test_analyze_gives_the_services_figures(bank, run_alone):
    market, desk = bank.files
    found = run_alone.json(
        "analyze", market, "--holdings", desk, *OPTIONS, *CURVES, *SPREAD, "--compare", "historical"
    )
    assert found["contributions"] == bank.api.read("/v1/series/desk/models/historical/contributions")
    assert found["capital"] == bank.api.read("/v1/series/desk/models/historical/capital")
    (shown,) = found["understood"]["snapshots"]
    valued = {
        row["series"]: row["value_amount"] for row in bank.api.items("/v1/series/desk/holdings", as_of=FIRST)
    }
    assert {row["series"]: row["value_amount"] for row in shown["holdings"]} == pytest.approx(valued)
    notional = -20 * 1000 * VALUES["oil"][280] / VALUES["eurusd"][280]
    assert shown["net_amount"] == pytest.approx(sum(valued.values()) + notional)
    (stored,) = bank.api.write("POST", "/v1/series/desk/holdings", DESK)["understood"]["snapshots"]
    assert (stored["holdings"], stored["came"]) == (shown["holdings"], [])


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (SPREAD, "Say which with --curves eur:quote=par,frequency=2"),
        (CURVES, "Give it with --define credit:unit=UNIT"),
        ([*CURVES, *SPREAD, "--curves", "gbp:quote=zero"], "Give them titles such as gbp-3M"),
    ],
)
def test_what_the_files_cannot_say_is_asked(bank, run_alone, options, remedy):
    market, desk = bank.files
    assert remedy in run_alone.words("analyze", market, "--holdings", desk, *OPTIONS, *options, exit_code=1)


def test_a_rows_own_value_is_compared_with_ours(bank):
    note = {
        "series": "note",
        "type": "bond",
        "quantity": 5000,
        "curve": "usd",
        "coupon": "4%",
        "frequency": 2,
    }
    note |= {"maturity": "2029-11-15", "price": 99, "date": LAST}
    agreeing, in_thousands = (
        bank.api.write(
            "POST", "/v1/series/desk/holdings", as_csv([note | {"market value": value}]), dry_run=True
        )
        for value in (4950, 4_950_000)
    )
    assert agreeing["warnings"] == []
    assert "'note' has a value of 4,950,000.00 by its own row, and of 4,99" in in_thousands["warnings"][0]


def test_an_instruments_size_is_never_taken_in_another_currency(bank):
    cash = {"date": LAST, "series": "euros", "type": "cash", "currency": "EUR"}
    swap = {"date": LAST, "series": "irs", "type": "swap", "curve": "eur", "coupon": "1%", "frequency": 1}
    for row in (cash | {"Market value (USD)": 500}, swap | {"maturity": "2029-11-15", "notional": "$500"}):
        refused = bank.api.post("/v1/series/desk/holdings", content=as_csv([row]))
        assert "is in EUR, but the title or the cell of its size says USD" in refused.json()["detail"]


def test_a_mark_without_a_date_is_doubted(bank, run_alone):
    (undated := bank.folder / "undated.csv").write_text(DESK.replace("date,", "", 1).replace(f"{FIRST},", ""))
    found = run_alone.json(
        "analyze", bank.files[0], "--holdings", undated, *OPTIONS, *CURVES, *SPREAD, "--compare", "historical"
    )
    assert f"its implied_volatility is taken to be that of {DAYS[0]}" in " ".join(found["warnings"])


def test_a_set_up_whose_holdings_begin_after_the_prices_warns_and_succeeds(bank):
    (late := bank.folder / "late.csv").write_text(
        f"date,portfolio,series,amount\n{weekdays(291, DAYS[0])[-1]},late,share,5"
    )
    words = bank.run.words("setup", bank.files[0], late, "--currency", "USD", "--model", "historical")
    assert f"the prices end on {LAST}, so there is no VaR and no charge yet" in words


def test_a_wide_file_of_yields_defines_a_curve_and_then_feeds_it(bank):
    path, upload = bank.folder / "yields.csv", ["curves", "upload", "ust"]
    titles = {"usd-3M": "3 Mo", "usd-10Y": "10 Yr"}
    rows = [{"Date": day} | {titles[one]: VALUES[one][at] for one in titles} for at, day in enumerate(DAYS)]
    path.write_text(as_csv(rows[:-1]))
    assert "Set --quote to one of 'par', 'zero'" in bank.run.words(*upload, path, exit_code=1)
    new = [path, "--currency", "USD", "--quote", "par", "--frequency", "2"]
    assert "3M ust-3M percent" in bank.run.words(*upload, *new, "--dry-run")
    assert bank.api.get("/v1/series/ust-3M").status_code == bank.api.get("/v1/curves/ust").status_code == 404
    assert bank.run.json(*upload, *new)["created"] == ["ust-10Y", "ust-3M"]
    path.write_text(as_csv([rows[-1] | {"4 Mo": 2.5}]))
    assert "has no point 4M" in bank.run.words(*upload, path)
    assert [row["value"] for row in bank.api.items("/v1/series/ust-10Y/observations")] == list(
        VALUES["usd-10Y"]
    )
    assert "A curve never changes" in bank.run.words(*upload, path, "--quote", "zero", exit_code=1)
    assert "ust USD par yields, 2 coupons a year 3M 10Y" in bank.run.words("curves", "list")
    bank.run("curves", "create", "short", "--currency", "USD", "--quote", "zero", "--point", "3M=ust-3M")
    assert "USD zero rates Tenor Series 3M ust-3M" in bank.run.words("curves", "show", "short")


def test_yields_from_a_data_frame_whose_unit_must_be_said(bank):
    frame = pd.DataFrame({one: VALUES[f"usd-{one}"] / 100 for one in TENORS[:2]}, pd.to_datetime(DAYS))
    with pytest.raises(ApiError, match="does not show their unit"):
        bank.client.upload_curve("bills", frame, currency="USD", quote="zero")
    bank.client.upload_curve("bills", frame, currency="USD", quote="zero", unit="fraction")
    assert list(bank.client.observations("bills-3M").to_pandas().value) == list(frame["3M"])


def test_values_sensitivities_and_scenarios_are_printed(bank):
    assert "note (bond) 5,000,000" in bank.run.words("holdings", "show", "desk")
    dv01 = next(row for row in bank.api.items("/v1/series/desk/sensitivities") if row["series"] == "usd-10Y")
    assert f"usd-10Y 10Y 1 bp {dv01['pnl_amount']:,.0f}" in bank.run.words("sensitivities", "desk")
    rows = list(csv.DictReader(io.StringIO(bank.run("scenario-pnl", "desk", "--csv").stdout)))
    losses = [-float(row["value"]) for row in rows]
    var = bank.api.read("/v1/series/desk/models/historical/contributions")["var_amount"]
    assert np.quantile(losses, 0.99) == pytest.approx(var, rel=1e-12)
    assert f"{rows[np.argmax(losses)]['date']} {-max(losses):,.0f}" in bank.run.words("scenario-pnl", "desk")
    assert bank.client.scenario_pnl_csv("desk", by="member").startswith("date,value,part:crude,")


def test_a_what_if_takes_an_instrument(bank):
    swap = "type=swap,curve=usd,coupon=2.5%,frequency=2,maturity=2029-11-15,quantity=-3e6"
    terms = {"id": "trade-1", "type": "swap", "curve": "usd", "coupon": 0.025, "frequency": 2}
    trade = {"quantity": -3e6, "instrument": terms | {"maturity": "2029-11-15"}}
    expected = bank.api.post("/v1/series/desk/what-if", json={"trades": [trade]}).json()
    assert bank.run.json("what-if", "desk", "--instrument", swap) == expected
    assert bank.client.what_if("desk", [trade]).after.var_amount == expected["after"]["var_amount"]
    assert expected["after"]["var_amount"] != expected["before"]["var_amount"]
    refused = bank.run.words("what-if", "desk", "--instrument", swap.replace("frequency=2,", ""), exit_code=1)
    assert "In --instrument 1, 'trade-1' cannot be held: frequency is required" in refused
