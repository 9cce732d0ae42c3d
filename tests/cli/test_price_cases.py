"""Files of prices from the command line: the shared cases, and exchange rates that an upload creates."""

import numpy as np
import pytest

from tests.cli.conftest import Terminal
from tests.markets import weekdays
from tests.processes import ADMIN_KEY
from tests.shared_data import shared_file


def case(name):
    return shared_file(f"cases/holdings/{name}.csv")


@pytest.fixture
def run(own_service):
    """On an empty service, since these series have the names that the files give them."""
    return Terminal({"TAILWATCH_URL": own_service.url, "TAILWATCH_KEY": ADMIN_KEY})


def analyze(prices, holdings, *options):
    return (
        "analyze",
        case(prices),
        "--holdings",
        case(holdings),
        "--currency",
        "USD",
        "--model",
        "historical",
        *options,
    )


def test_the_shared_cases_without_a_service(run_alone):
    """The right outcomes are those of the cases' README."""
    refused = run_alone.words(*analyze("07-prices-with-currency", "07-holdings"), exit_code=1)
    assert "'TOKYO' is in JPY, and no exchange rate leads to USD" in refused

    hedge = analyze("11-utc-midnights", "11-holdings")
    assert "local midnights written in UTC" in run_alone.words(*hedge)
    found = run_alone.json(*hedge, "--date-format", "midnights")
    assert found["contributions"]["var_amount"] == 0

    assert "'EAST' lags 'WEST' by a day" in run_alone.words(*analyze("23-closes-a-day-apart", "23-holdings"))


def test_the_shared_long_gap(run_alone):
    found = run_alone.json(*analyze("12-long-gap", "12-holdings"))
    assert "Long gaps in the history are filled for BRAVO" in found["note"]
    # The cases' README gives 19,088 with the gap as it is, and 24,624 for the full data.
    assert abs(found["contributions"]["var_amount"] - 24_624) < 24_624 - 19_088


@pytest.mark.parametrize("young", [0, 30])
def test_a_long_gap_is_filled_by_regression(run_alone, tmp_path, young):
    """Against the rule in docs/portfolios.md, worked with numpy."""
    moves = np.random.default_rng(12).normal(0, 0.01, (2, 251))
    moves[1] += moves[0]
    levels = 100 * np.cumprod(1 + moves, axis=1)
    absent = {*range(young), *range(100, 180)}
    rows = [
        f"{day},{whole!r},{'' if at in absent else repr(broken)}"
        for at, (day, whole, broken) in enumerate(zip(weekdays(251), *levels.tolist(), strict=True))
    ]
    (prices := tmp_path / "prices.csv").write_text("\n".join(["date,whole,broken", *rows]))
    (holdings := tmp_path / "holdings.csv").write_text("series,amount\nwhole,1000000\nbroken,2000000")
    found = run_alone.json(
        "analyze", prices, "--holdings", holdings, "--currency", "USD", "--model", "historical"
    )

    x, y = 1e6 * moves[0, 1:], 2e6 * moves[1, 1:]
    missing = np.array([at in absent or at + 1 in absent for at in range(250)])
    slope = x[~missing] @ y[~missing] / (x[~missing] @ x[~missing])
    y[missing] = slope * x[missing] + (y - slope * x)[~missing][-missing.sum() :]
    parts = found["contributions"]
    np.testing.assert_allclose(parts["var_amount"], np.quantile(-x - y, 0.99))
    np.testing.assert_allclose(sum(one["var_amount"] for one in parts["items"]), parts["var_amount"])
    assert "Long gaps in the history are filled for broken" in found["note"]


def test_the_shared_cases_with_a_service(run, own_service):
    def uploaded(name, *options):
        found = run.json("upload-many", case(name), "--kind", "price", "--dry-run", *options)["series"]
        return {one["series"]: (one["first_date"], one["preview"][0]["value"]) for one in found}

    assert list(uploaded("09-tickers-like-date-parts")) == ["ALFA", "DAY", "DD", "DIA"]
    assert uploaded("18-side-by-side") == {
        "ALFA-US-Equity": ("2024-03-19", 154.3741),
        "BRAVO-US-Equity": ("2024-03-15", 66.0818),
    }
    assert uploaded("19-pairs-under-currency", "--column", "Close") == {
        "EUR-USD": ("2024-03-21", 1.0844),
        "USD-JPY": ("2024-03-21", 150.4398),
    }
    assert uploaded("24-yfinance-many-tickers") == {"ALFA": ("2024-03-18", 150), "BRAVO": ("2024-03-18", 60)}

    for name in ("21-first-days", "21-tel-aviv-2026"):
        assert run.json("upload", "tase", case(name), "--kind", "price", "--calendar", "IL")["warnings"] == []

    run(
        "setup", case("17-long-with-split"), case("10-holdings"), "--currency", "USD", "--model", "historical"
    )
    assert [
        row["split"] for row in own_service.api.items("/v1/series/SPLITCO/observations") if row["split"]
    ] == [10]


def test_an_upload_creates_rates_that_convert_the_right_way(run, own_service, tmp_path):
    api, file = own_service.api, tmp_path / "prices.csv"
    file.write_text(
        "date,Tokyo (JPY),JPY/USD,USD/EUR,werk\n2024-11-19,1500,150,1.05,100\n2024-11-20,1500,147,1.06,100"
    )
    upload = "upload-many", file, "--kind", "price", "--currency", "USD", "--define", "werk:currency=EUR"
    refused = run.words(*upload, exit_code=1)
    assert "Set --define to USD-EUR:base=EUR,currency=USD if 1 EUR = 1.06 USD" in refused
    assert api.items("/v1/series") == []

    for _ in range(2):
        said = run.words(*upload, "--define", "USD-EUR:base=EUR,currency=USD")
    assert "Created" not in said
    api.book("desk", kind="portfolio", currency="USD")
    api.write(
        "POST",
        "/v1/series/desk/holdings",
        "date,series,quantity\n2024-11-19,Tokyo-JPY,1e6\n2024-11-19,werk,1e4",
    )
    (day,) = api.items("/v1/series/desk/observations")
    np.testing.assert_allclose(day["value"], 1.5e9 * (1 / 147 - 1 / 150) + 1e6 * (1.06 - 1.05))

    # The stored rates imply 156 yen a euro.
    crossed = api.write("POST", "/v1/observations", "date,EURJPY\n2024-11-20,170", create=True, kind="price")
    assert crossed["warnings"][0] == "These are read as exchange rates: EURJPY (1 EUR = 170 JPY)."
    assert "differs by 9% from what the other rates imply" in crossed["warnings"][1]


def test_a_stored_definition_stands_against_a_file_with_a_warning(own_service):
    api = own_service.api
    yen = api.book("yen", kind="price", base="JPY", currency="USD")
    assert "looks inverted" in api.observe(yen, [{"date": "2024-03-14", "value": 147}])["warnings"][0]
    share = api.book("tokyo", kind="price", currency="USD")
    posted = api.write("POST", f"{share}/observations", "date,close,currency\n2024-03-14,2500,JPY")
    assert posted["inserted"] == 1
    assert "gives the currency JPY, but the series is in USD" in posted["warnings"][0]
