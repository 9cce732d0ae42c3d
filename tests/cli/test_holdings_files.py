"""Holdings as brokers and funds export them, through `analyze`. Each VaR is numpy's, from the exposures meant."""

import numpy as np
import pytest

from tests.cli.files import prices, write_csv
from tests.markets import weekdays
from tests.shared_data import shared_file

DAYS = weekdays(262)
LAST = DAYS[-1]
_CLOSES = {"ACME": 80, "BOLT": 25, "FUT": 4000, "GILT": 96, "NIKO": 1200, "USDJPY": 120}
PRICES = {
    name: (own := prices(262, seed)) * close / own[-1] for seed, (name, close) in enumerate(_CLOSES.items())
}
_IN_DOLLARS = PRICES | {"NIKO": PRICES["NIKO"] / PRICES["USDJPY"]}
MODEL = ["--model", "historical", "--compare", "historical"]


def var_of(**exposures):
    pnl = sum(size * np.diff(_IN_DOLLARS[name]) / _IN_DOLLARS[name][:-1] for name, size in exposures.items())
    return np.quantile(-pnl[-250:], 0.99)


@pytest.fixture
def analyze(run_alone, tmp_path):
    def run(text, *options, market=None, currency="USD", refused=False):
        (tmp_path / "held.csv").write_text(text)
        market = market or write_csv(tmp_path / "prices.csv", **PRICES)
        arguments = ["analyze", market, "--holdings", tmp_path / "held.csv", "--currency", currency, *MODEL]
        if refused:
            return run_alone.words(*arguments, *options, exit_code=1)
        found = run_alone.json(*arguments, *options)
        told = [
            one for one in found["warnings"] if "no exchange rate is used" not in one and ": " not in one[:8]
        ]
        return found["forecasts"][-1]["var"], " ".join(told + found["understood"]["notes"]), found

    return run


_STATEMENT = """Account,Header,Name
Account,Data,Simulated

Trades,Header,Symbol,Date/Time,Quantity,T. Price
Trades,Data,ACME,2000-06-01,7,79.00

Positions,Header,Symbol,Quantity,Mult,Close Price,Value
Positions,Data,ACME,100,1,80.00,8000.00

Transactions,Header,Symbol,Date,Quantity
Transactions,Data,BOLT,2000-06-02,9
"""
_FUND = "Ticker,Market Value,Shares,Price,Currency,Market Currency\nNIKO,5000.00,500,10.00,USD,JPY\n"
_SHORT_FUTURE = "Ticker,Asset Class,Market Value,Notional Value,Shares,Price\nFUT,Futures,{},300000,-3,4000\n"
READ_RIGHT = {
    "dates of quotes": (
        f"Symbol,Last Price,Date,Quantity\nACME,80.5,{DAYS[-2]},100\nBOLT,25,{LAST},40",
        {"ACME": 8000, "BOLT": 1000},
        "taken for the dates of the quotes",
    ),
    "a multiplier": (
        "Symbol,Qty,Contract Size\nFUT,-3,25\nACME,100,",
        {"FUT": -3e5, "ACME": 8000},
        "multiplied by",
    ),
    "a future with no value": (_SHORT_FUTURE.format(0), {"FUT": -3e5}, "a contract is taken to be 25 units"),
    "a future's margin": (
        _SHORT_FUTURE.format(950),
        {"FUT": -3e5},
        "its notional of -300,000",
        "Market Value",
    ),
    "a price for 100": (
        "Symbol,Quantity,Price,Market Value\nGILT,50000,96,48400",
        {"GILT": 48_000},
        "its price is taken to be for 100",
        "Quantity",
    ),
    "a currency in the title": (
        "series,ccy,Market Value (USD)\nNIKO,JPY,5000",
        {"NIKO": 5000},
        "600,000.00 JPY",
    ),
    "a currency in the cell": ("series,ccy,amount\nNIKO,JPY,$5000", {"NIKO": 5000}, "600,000.00 JPY"),
    "a currency that only the quantity shows": (
        "series,ccy,amount,shares\nNIKO,JPY,5000,500",
        {"NIKO": 5000},
        "fits its quantity only in USD",
        "amount",
    ),
    "the fund's currency, by shares": (
        _FUND,
        {"NIKO": 5000},
        "'Market Currency' has each member's",
        "Shares",
    ),
    "the fund's currency, by value": (_FUND, {"NIKO": 5000}, "600,000.00 JPY", "Market Value"),
    "a total": (
        f"date,series,amount\n{DAYS[-3]},ACME,900\nTotal,,900",
        {"ACME": 900},
        "total in row 3 was left out",
    ),
    "a statement": (
        _STATEMENT,
        {"ACME": 8000},
        "table under row 4, which begins with 'Trades', was left out",
    ),
    "two names in a title": (
        'Product,Symbol/ISIN,Quantity,Closing\nAcme Inc,ACME,13,"80,00"',
        {"ACME": 1040},
        "",
    ),
}


@pytest.mark.parametrize("case", READ_RIGHT)
def test_it_is_read_as_it_is_meant_and_says_how(analyze, case):
    text, exposures, said, *size_column = READ_RIGHT[case]
    var, told, found = analyze(text, *(f"--size-column={title}" for title in size_column))
    assert var == pytest.approx(var_of(**exposures), rel=1e-9)
    assert said in told if said else not told
    (shown,) = found["understood"]["snapshots"]
    assert {row["series"]: row["exposure_amount"] for row in shown["holdings"]} == pytest.approx(exposures)
    totals = sum(map(abs, exposures.values())), sum(exposures.values())
    assert (shown["gross_amount"], shown["net_amount"]) == pytest.approx(totals)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("series,quantity,price\nACME,100,800", "has a price of 800, but ours, which counts, is 80"),
        ("series,quantity,Total Value\nACME,100,24000", "worth 24,000.00 by its own row, but 8,000.00 USD"),
        ("series,quantity,Total Value\nACME,100,-8000", "positive quantity, which counts, beside a negative"),
        ("series,quantity,type\nFUT,3,Future", "For contracts, add a column `multiplier`"),
        ("series,quantity,type\nGILT,50000,Fixed Income", "If it is a face value"),
        ("series,quantity,Pool Factor\nGILT,100,0.6", "'Pool Factor' was not read, and could change a size"),
        (
            "series,quantity,Position Type\nACME,100,Short",
            "'Position Type' was not read, and could change a sign",
        ),
        ("series,quantity,strike\nACME,100,85", "An option needs its `type` and its terms"),
        (
            "series,ccy,amount,Reported in\nNIKO,JPY,5000,USD",
            "has USD in the column 'Reported in', which was not read",
        ),
        ("All figures in thousands\nseries,amount\nACME,100", "in row 1 was not applied"),
        ("series,amount\nACME,100\nShort positions\nBOLT,50", "Give short sizes a minus"),
        (f"date,series,amount\n{DAYS[5]},ACME,1\n{DAYS[90]},BOLT,1", "set `holdings_date_column` to 'none'"),
    ],
)
def test_what_could_change_a_size_a_sign_or_a_currency_is_never_passed_over(analyze, text, warning):
    assert warning in analyze(text)[1]


def test_remedies_work(analyze):
    bought = f"date,series,amount\n{DAYS[5]},ACME,700\n{DAYS[90]},BOLT,300"
    assert analyze(bought, "--holdings-date-column", "none")[0] == pytest.approx(var_of(ACME=700, BOLT=300))
    unclear = "Portfolio,Stock,Holding\nP1,ACME,58"
    assert "whether 'Holding' is money or units. Set --size" in analyze(unclear, refused=True)
    assert analyze(unclear, "--size", "quantity")[0] == pytest.approx(var_of(ACME=58 * 80))
    day_first = "date,series,amount\n02/03/2010,ACME,5"
    assert "Set --holdings-date-format" in analyze(day_first, refused=True)
    assert analyze(day_first, "--holdings-date-format", "dmy")[2]["first_date"] == "2010-03-02"


def test_dates_in_a_description_do_not_hide_the_row_without_a_series(analyze):
    text = "Name,Symbol,Shares,\nACME INC,ACME,10,\nBILL 0.0 % MTD 2024-04-10 DTD 2023-10-12,,5000,\n"
    assert "a holding but no series in row 3" in analyze(text, refused=True)


@pytest.mark.parametrize(
    ("code", "currency"), [("GBp", "GBP"), ("GBX", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")]
)
def test_pence_are_hundredths(analyze, code, currency):
    var, told, _ = analyze(f"series,quantity,currency\nACME,1000,{code}", currency=currency)
    assert var == pytest.approx(var_of(ACME=800))
    assert "counts a hundredth" in told
    # Its own price is a hundred times ours, so ours are in whole units.
    var, *_ = analyze(f"series,quantity,currency,price\nACME,1000,{code},8000", currency=currency)
    assert var == pytest.approx(var_of(ACME=80_000))


def test_a_quantity_from_before_a_split_that_the_prices_are_adjusted_for(analyze, tmp_path):
    columns = {"Ticker": ["ACME"] * 262, "Close": PRICES["ACME"], "Stock Splits": np.eye(262)[258] * 4}
    market = write_csv(tmp_path / "adjusted.csv", **columns)
    before, after = (
        analyze(f"date,series,quantity\n{DAYS[day]},ACME,100", "--column=Close", market=market)[2]["warnings"]
        for day in (257, 258)
    )
    (warning,) = set(before) - set(after)
    assert f"from before the split on {DAYS[258]}" in warning
    assert "multiply it by 4" in warning


def test_an_undated_quantity_that_declared_splits_multiply(analyze, tmp_path):
    before = np.arange(262) < 100
    columns = {
        "series": ["ACME"] * 262,
        "price": PRICES["ACME"] * (1 + before),
        "split": np.eye(262)[100] * 2,
    }
    market = write_csv(tmp_path / "raw.csv", **columns)
    assert "multiply it by 2" in " ".join(analyze("series,quantity\nACME,100", market=market)[2]["warnings"])
    var, *_ = analyze("series,quantity\nACME,100", "--holdings-date", LAST, market=market)
    assert var == pytest.approx(var_of(ACME=8000))


def test_a_yields_assumed_duration_is_shown(analyze, tmp_path):
    market = write_csv(tmp_path / "yields.csv", bund=3 + np.log(PRICES["ACME"] / 80))
    _, told, found = analyze(
        "series,amount\nbund,1000", "--kind", "yield", "--unit", "percent", market=market
    )
    assert "No duration is given for bund, so it is taken to be 1" in told
    assert found["understood"]["snapshots"][0]["holdings"][0]["terms"] == "duration 1"


# The figures are numpy's, as the folder's README gives them.
@pytest.mark.parametrize(
    ("case", "market", "options", "expected"),
    [
        ("01-quote-date", "prices", [], 5258.52),
        ("02-multiplier", "prices", [], 71_203.99),
        ("03-futures-row", "prices", ["--size-column", "Market Value"], 72_092.23),
        ("04-bond-face", "prices", ["--size-column", "Quantity"], 983.34),
        ("05-amount-in-usd", "prices-with-yen", [], 57_310.86),
        ("06-market-currency", "prices-with-yen", ["--size-column", "Shares"], 7777.25),
        ("10-holdings", "10-adjusted-prices", ["--column", "Close"], "multiply it by 10"),
        ("13-pence", "prices", ["--currency", "GBP"], "counts a hundredth"),
        ("14-total-row", "prices", [], "total in row 4 was left out"),
        ("15-holding-column", "prices", [], "Error: In the holdings: It is not clear whether 'Holding' is"),
        (
            "16-dates-in-a-name",
            "prices",
            [],
            "Error: In the holdings: There is a holding but no series in row 4",
        ),
        ("20-statement", "prices", [], 421.12),
        ("22-symbol-isin", "prices", [], "'Symbol/ISIN' as series"),
    ],
)
def test_the_shared_cases(run_alone, case, market, options, expected):
    market, held = (shared_file(f"cases/holdings/{name}.csv") for name in (market, case))
    arguments = ["analyze", market, "--holdings", held, "--currency", "USD", *MODEL, *options]
    if isinstance(expected, str):
        assert expected in run_alone.words(*arguments, exit_code=int(expected.startswith("Error")))
    else:
        assert run_alone.json(*arguments)["forecasts"][-1]["var"] == pytest.approx(expected, abs=0.005)


def test_a_column_that_is_named_like_a_rate_is_not_taken_for_a_price_in_silence(analyze, tmp_path):
    market = write_csv(tmp_path / "rates.csv", us10y=PRICES["ACME"] / 20)
    held = "series,amount\nus10y,1000000\n"
    assert any("named like an interest rate" in one for one in analyze(held, market=market)[2]["warnings"])
    defined = analyze(held, "--define", "us10y:kind=yield,unit=percent,duration=8", market=market)[2]
    assert not any("named like an interest rate" in one for one in defined["warnings"])
