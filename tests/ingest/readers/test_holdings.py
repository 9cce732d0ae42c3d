import datetime

import pytest

from app.errors import Invalid
from app.ingest.readers.holdings import read_holdings
from app.inputs import ReadOptions
from tests.ingest.reading import xlsx

KNOWN = {"spx", "wti", "7203", "0700", "2030-05-15", "20240314", "NA", "1e5", "rates", "equities"}
DAY, NEXT = datetime.date(2024, 3, 14), datetime.date(2024, 3, 15)


def read(content, portfolio="rates", date=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_holdings(data, ReadOptions(**options), KNOWN, portfolio=portfolio, date=date)


def sizes(found):
    return {at: [row[:3] for row in rows] for at, rows in found.snapshots.items()}


@pytest.mark.parametrize(
    "text",
    [
        "date,series,amount,quantity\n2024-03-14,spx,1500.5,\n2024-03-14,wti,,-2000",
        "date,series,amount,quantity\n2024-03-14,spx,1500.5,0\n2024-03-14,wti,0,-2000",
        'Positions\n\nTicker,Name,As of,Shares,Market Value (USD)\nSPX,Index,3/14/2024,-,"$1,500.50"\n'
        'WTI,Oil,3/14/2024,"(2,000)",-\nTotal,,,,1500.5\nSource: the custodian',
        "Datum;Symbol;Betrag;Anzahl;Maturity\n14.03.2024;spx;1.500,50;;15.05.2030\n14.03.2024;wti;;2.000-;01.02.2031",
        "date,series,side,amount,qty,beta\n20240314,spx,Long,1500.5,,1.1\n20240314,wti,SHORT,,2000,0.4",
    ],
)
def test_sizes_as_systems_write_them(text):
    assert sizes(read(text)) == {("rates", DAY): [("spx", 1500.5, None), ("wti", None, -2000)]}


def test_many_portfolios_with_proxies_and_a_flat_snapshot():
    found = read(
        "desk,date,series,amount,proxy,beta\n"
        "rates,2024-03-15,,,,\nRates,2024-03-14,wti,5,spx,1.2\nequities,2024-03-14,rates,,NA,",
        portfolio=None,
    )
    assert list(found.snapshots.items()) == [
        (("equities", DAY), [("rates", None, None, "NA", None, "row 4", None)]),
        (("rates", DAY), [("wti", 5, None, "spx", 1.2, "row 3", None)]),
        (("rates", NEXT), []),
    ]
    assert found.read_as.fields["portfolio"] == "desk"


@pytest.mark.parametrize("name", ["7203", "0700", "2030-05-15", "20240314", "NA", "1e5"])
def test_a_name_stays_text(name):
    expected = {("rates", DAY): [(name, None, 45000)]}
    assert sizes(read(f"series,quantity\n{name},45000", date=DAY)) == expected
    assert sizes(read(f"series,date,quantity\n{name},2024-03-14,45000")) == expected


def test_a_workbook_that_made_numbers_and_dates_of_names():
    rows = [["date", "series", "amount"], [DAY, 7203, 1], [DAY, datetime.date(2030, 5, 15), -2]]
    found = read(xlsx({"Notes": [["Prepared by the desk"]], "Positions": rows}))
    assert sizes(found) == {("rates", DAY): [("7203", 1, None), ("2030-05-15", -2, None)]}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2024-03-14,gold,1,", r"no series 'gold' \(row 3\)"),
        ("2024-03-14,Total SA,1,", r"no series 'Total SA' \(row 3\)"),
        ("2024-03-14,SPX,1,", "holds 'spx' twice on 2024-03-14, in row 2 and row 3"),
        ("2024-03-14,wti,1,2", "'wti' has both an amount and a quantity in row 3"),
        ("2024-03-14,wti,1,000", "both an amount and a quantity"),
        ("2024-03-14,wti,#N/A,", "row 3, column 'amount' is no size for 'wti'"),
        ("2024-03-14,wti,lots,", r"'lots' in row 3.*Correct it\."),
        ("2024-03-14,,7,", "no series in row 3"),
        (",wti,7,", "row 3, column 'date', an empty cell"),
        ("2024-02-30,,,", "row 3, column 'date', '2024-02-30'"),
    ],
)
def test_no_row_is_dropped_or_guessed(rows, cause):
    with pytest.raises(Invalid, match=cause):
        read(f"date,series,amount,quantity\n2024-03-14,spx,1,\n{rows}")


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        ("series,amount\nspx,1", {}, "`as_of`"),
        ("series,amount\nspx,1\ngold,", {"date": DAY}, "no series 'gold'"),
        ("date,series,amount\n2024-03-14,spx,1", {"date": NEXT}, "row 2 is for 2024-03-14"),
        ("date,series,amount\n2024-03-14,spx,1", {"portfolio": None}, "`portfolio`"),
        ("date,desk,series,amount\n2024-03-14,equities,spx,1", {}, "row 2 is for 'equities'"),
        ("date,series,position\n2024-03-14,spx,1", {}, "'position' is money or units"),
        ("date,series,amount (USD m)\n2024-03-14,spx,1", {}, "money or units"),
        ("date,series,amount\n2024-03-14,spx,25%", {}, "percentage"),
        ("date,series,amount,side\n2024-03-14,spx,-1,long", {}, "beside a negative size"),
        ("date,series,amount,proxy,beta\n2024-03-14,spx,1,,1.2", {}, "a beta but no proxy in row 2"),
        ("2024-03-14,spx,1", {}, "needs a header"),
    ],
)
def test_refusals(text, given, cause):
    with pytest.raises(Invalid, match=cause):
        read(text, **given)


def test_column_says_which_of_two_sizes_counts():
    text = "date,ticker,shares,market value\n2024-03-14,spx,10,51000\n2024-03-14,wti,,800"
    assert sizes(read(text, column="shares"))["rates", DAY] == [("spx", None, 10), ("wti", 800, None)]
    assert sizes(read(text, column="market value"))["rates", DAY] == [
        ("spx", 51000, None),
        ("wti", 800, None),
    ]


def test_new_portfolios_their_members_currencies_and_columns_that_are_absent():
    text = b"desk,series,amount,ccy\nNew Desk,spx,5,usd\nbank,new desk,,\n"
    found = read_holdings(text, ReadOptions(), KNOWN, create=True, defaults=("unused", DAY))
    assert sizes(found) == {("New-Desk", DAY): [("spx", 5, None)], ("bank", DAY): [("New-Desk", None, None)]}
    assert found.currencies == {"spx": "USD"}
    alike = "desk,series,amount\nN\u00e9w Desk,spx,5\nNe\u0301w\u00a0Desk,wti,6\n".encode()
    found = read_holdings(alike, ReadOptions(), KNOWN, date=DAY, create=True)
    assert list(found.snapshots) == [("New-Desk", DAY)]
    found = read_holdings(
        b"date,series,amount\n2024-03-15,spx,5\n", ReadOptions(), KNOWN, defaults=("own", DAY)
    )
    assert list(found.snapshots) == [("own", NEXT)]
    with pytest.raises(Invalid, match="'EUR' in row 3"):
        read("date,series,amount,currency\n2024-03-14,spx,1,USD\n2024-03-15,spx,1,EUR")
