"""What the new series of a file of prices are taken to be. The rates are near those of their dates."""

import datetime

import pytest

from app.errors import Ambiguous, Invalid
from app.schemas.setup import BankReading
from app.services.intake.bank_files import read_bank
from tests.shared_data import shared_file

HOLDINGS = b"series,quantity\nALFA,10"


def bank(columns, day="2024-03-14", holdings=HOLDINGS, **options):
    text = f"date,ALFA,{','.join(columns)}\n{day},50.5,{','.join(map(str, columns.values()))}"
    return read_bank(text.encode(), holdings, BankReading(**{"currency": "USD", "decimal": "."} | options))


def rates(files):
    return {name: f"{one.base}/{one.currency}" for name, one in files.definitions.items() if one.base}


def answers(columns, **options):
    """What each choice of the refusal leads to."""
    with pytest.raises(Ambiguous) as refusal:
        bank(columns, **options)
    assert refusal.value.extras["option"] == "define"
    return [rates(bank(columns, **options | {"define": one})) for one in refusal.value.extras["choices"]]


@pytest.mark.parametrize(
    ("title", "value", "pair"),
    [
        *((title, 147, "USD/JPY") for title in ("USDJPY", "usd_jpy", "JPY=X", "USDJPY=X", "JPY Curncy")),
        *(
            (title, 147, "USD/JPY")
            for title in ("USDJPY Curncy", "USDJPY BGN Curncy", "DEXJPUS", "JPY per USD")
        ),
        *((title, 1.08, "EUR/USD") for title in ("EUR/USD", "EUR Curncy", "DEXUSEU", "EXR.D.USD.EUR.SP00.A")),
        ("JPY/USD", 147, "USD/JPY"),
        ("JPY/USD", 0.0068, "JPY/USD"),
        ("USD/EUR", 0.92, "USD/EUR"),
        ("EUR=X", 0.92, "USD/EUR"),
        ("USDTHB", 35.8, "USD/THB"),
        ("USDUGX", 3900, "USD/UGX"),
        ("XAUUSD", 2160, "XAU/USD"),
    ],
)
def test_a_rate_is_known_by_its_name_and_its_level(title, value, pair):
    files = bank({title: value})
    assert list(rates(files).values()) == [pair]
    base, currency = pair.split("/")
    if "".join(filter(str.isalpha, title)).upper() != base + currency:
        assert f"1 {base} = {value} {currency}" in files.warnings[0]


@pytest.mark.parametrize("title", ["NOK", "COP", "ALL", "EURUSD 3M vol", "USDCOIN", "X", "SPX Index"])
def test_a_share_stays_a_share(title):
    assert rates(bank({title: 3.61})) == {}


def test_a_currency_beside_a_code_makes_only_a_ticker_a_share():
    def read(*rows):
        lines = ["date,ticker,close,currency", *(f"2024-03-14,{row},EUR" for row in ("ALFA,50.5", *rows))]
        return read_bank("\n".join(lines).encode(), HOLDINGS, BankReading(currency="EUR"))

    assert rates(read("NOK,11.5")) == {}
    assert rates(read("USD,1.09", "JPY,161.5")) == {"USD": "EUR/USD", "JPY": "EUR/JPY"}


def test_a_coin_is_in_its_quoted_currency():
    one = bank({"BTC-EUR": 65000}).definitions["BTC-EUR"]
    assert (one.base, one.currency) == (None, "EUR")


@pytest.mark.parametrize(
    ("title", "value", "day", "likelier"),
    [
        ("USD-EUR", 1.05, "2024-11-20", "EUR/USD"),
        ("USD-EUR", 0.99, "2022-10-20", "EUR/USD"),
        ("CHF-USD", 1.01, "2019-03-14", "USD/CHF"),
        ("GBPUSD", 0.79, "2024-03-14", "USD/GBP"),
        ("JPYCHF", 0.59, "2024-03-14", "JPY/CHF"),
    ],
)
def test_an_unclear_direction_is_asked_for(title, value, day, likelier):
    other = "/".join(likelier.split("/")[::-1])
    assert answers({title: value}, day=day) == [{title: likelier}, {title: other}]


def test_a_level_is_judged_by_its_date():
    """A euro cost 0.88 dollars in 2001, and a franc 0.59."""
    assert rates(bank({"USDEUR": 1.14, "CHFUSD": 0.59}, "2001-03-14")) == {
        "USDEUR": "USD/EUR",
        "CHFUSD": "CHF/USD",
    }
    assert answers({"USDEUR": 1.14})[0] == {"USDEUR": "EUR/USD"}


def test_the_other_rates_decide_near_parity():
    legs = {"EURUSD": 1.12, "EURCHF": 1.09}
    assert rates(bank(legs | {"CHFUSD": 1.0275}, "2019-09-02"))["CHFUSD"] == "CHF/USD"
    legs = {"USDSEK": 10.3, "USDNOK": 10.6}
    assert rates(bank(legs | {"NOKSEK": 0.9717}))["NOKSEK"] == "NOK/SEK"
    assert answers(legs | {"NOKSEK": 1.0291})[0]["NOKSEK"] == "SEK/NOK"


def test_each_answer_keeps_the_earlier_ones():
    columns, define = {"USD-EUR": 1.05, "GBPUSD": 0.79}, None
    for _ in columns:
        with pytest.raises(Ambiguous) as refusal:
            bank(columns, define=define)
        define = refusal.value.extras["choices"][0]
    assert rates(bank(columns, define=define)) == {"USD-EUR": "EUR/USD", "GBPUSD": "USD/GBP"}


def test_columns_of_one_currency_each():
    assert rates(bank({"USD": 1.09, "JPY": 161.5, "COP": 118})) == {"USD": "EUR/USD", "JPY": "EUR/JPY"}
    assert rates(bank({"EUR": 1.09, "JPY": 0.0068})) == {"EUR": "EUR/USD", "JPY": "JPY/USD"}
    found = answers({"JPY": 150})
    assert (found[0], found[-1]) == ({"JPY": "USD/JPY"}, {})
    assert {"JPY": "EUR/JPY"} in found


@pytest.mark.parametrize("title", ["JPY-USD", "JPY-X"])
def test_a_held_rate_whose_base_is_not_its_first_currency_is_asked_for(title):
    holdings = f"series,quantity\n{title},1500000000".encode()
    assert answers({title: 147}, holdings=holdings) == [{title: "USD/JPY"}]


def test_a_stated_direction_stands_with_a_warning():
    files = bank({"yen": 147}, define="yen:base=JPY,currency=USD")
    assert rates(files) == {"yen": "JPY/USD"}
    assert any("1 JPY = 147 USD on 2024-03-14, which looks inverted" in one for one in files.warnings)


@pytest.mark.parametrize(
    ("codes", "cause"),
    [
        (("JPY", "JPY"), "no exchange rate leads to USD"),
        (("JPY", "USD"), "in JPY and USD"),
        (("GBp",) * 2, "100 times"),
    ],
)
def test_the_currency_in_the_prices_counts(codes, cause):
    text = "date,ticker,close,currency\n2024-03-14,ALFA,2500,{}\n2024-03-15,ALFA,2510,{}".format(*codes)
    with pytest.raises(Invalid, match=cause):
        read_bank(text.encode(), HOLDINGS, BankReading(currency="USD")).on_their_own()


def test_prices_and_holdings_must_agree_on_a_currency():
    prices, holdings = b"date,ticker,close,ccy\n2024-03-14,A,2500,JPY", b"series,quantity,currency\nA,10,USD"
    with pytest.raises(Invalid, match="in JPY, but the holdings have it in USD"):
        read_bank(prices, holdings, BankReading(currency="USD"))


def test_a_long_file_keeps_its_splits():
    prices = b"date,series,close,split\n2024-03-14,ALFA,100.5,\n2024-03-15,ALFA,50.5,2"
    rows = read_bank(prices, HOLDINGS, BankReading(currency="USD")).readings["ALFA"].observations
    assert [(row.value, row.split) for row in rows] == [(100.5, None), (50.5, 2)]


def test_the_ecbs_own_file():
    prices = shared_file("files/ecb_eurofxref_hist.csv").read_bytes()
    stated = BankReading(currency="EUR")
    titles = prices.decode().splitlines()[0].strip(",").split(",")[1:]
    head, *rows = prices.decode().splitlines()
    text = "\n".join([f"{head}ALFA", *(f"{row}50.5" for row in rows)])
    found = rates(read_bank(text.encode(), HOLDINGS, stated))
    assert found.items() <= {code: f"EUR/{code}" for code in titles}.items()
    assert len(found) >= 30


@pytest.mark.parametrize("name", ["eurusd", "eurgbp", "eurchf", "usdcny", "usdhkd", "usdphp"])
def test_real_rates_pass_on_any_day_and_their_inverses_never_as_a_whole(name):
    rows = [line.split(",") for line in shared_file(f"series/{name}.csv").read_text().splitlines()[1:]]
    pair = f"{name[:3]}/{name[3:]}".upper()
    for day, value in rows[::40]:
        assert rates(bank({name: value}, datetime.date.fromisoformat(day))) == {name: pair}
    text = "\n".join([f"date,ALFA,{name}", *(f"{day},50.5,{1 / float(value)}" for day, value in rows)])
    try:
        assert rates(read_bank(text.encode(), HOLDINGS, BankReading(currency="USD"))) != {name: pair}
    except Ambiguous as refusal:
        assert f"base={name[3:].upper()}" in refusal.extras["choices"][0]
