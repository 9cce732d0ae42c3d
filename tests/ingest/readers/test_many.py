import pytest

from app.errors import Invalid
from app.ingest.readers.many import read_many
from app.inputs import ReadOptions
from tests.ingest.reading import pairs, values
from tests.ingest.reading import read as read_one

SERIES = {
    "10-yr": ("yield", "percent"),
    "15-yr": ("yield", "bp"),
    "spx": ("price", None),
    "101": ("pnl", None),
    "a-b": ("pnl", None),
    "a.b": ("pnl", None),
}


def read(text, series=SERIES, **options):
    return read_many(text.encode(), ReadOptions(**options), series)


def test_long_file_gives_each_series_its_rows_in_its_own_unit():
    readings = read(
        "series,date,value,position\n10-yr,2024-03-15,4.3%,\n15-yr,2024-03-15,4.5%,\n"
        "SPX,2024-03-15,5117.09,1e6\n10-yr,2024-03-14,4.29%,\n101,2024-03-15,-7,\n101,2024-03-14,,"
    )
    assert {name: values(reading) for name, reading in readings.items()} == {
        "10-yr": [4.29, 4.3],
        "15-yr": [450],
        "spx": [5117.09],
        "101": [-7],
    }
    assert (readings["spx"].observations[0].position, readings["101"].skipped) == (1e6, 1)


def test_long_file_has_one_decimal_mark():
    readings = read("series;date;value\nspx;2024-03-15;5.117\n101;2024-03-15;-7,5")
    assert values(readings["spx"]) == [5117]
    with pytest.raises(Invalid, match="decimal mark"):
        read("series;date;value\nspx;2024-03-15;5117.5\n101;2024-03-15;-7,5")


def test_wide_file_matches_names_leniently():
    readings = read("Date,10 Yr,SPX,15 Yr,Comment\n03/14/2024,4.29,,,x\n03/15/2024,4.3,5117.09,,y")
    assert pairs(readings["10-yr"]) == [("2024-03-14", 4.29), ("2024-03-15", 4.3)]
    assert [(values(readings[name]), readings[name].skipped) for name in ("spx", "15-yr")] == [
        ([5117.09], 1),
        ([], 2),
    ]


def test_column_lists_the_wanted_series():
    assert list(read("date,spx,dax\n2024-03-15,1.5,2.5", column="spx")) == ["spx"]


def test_a_thousand_series_in_either_shape():
    series = {f"book-{number}": ("pnl", None) for number in range(1000)}
    amounts = [45_000 + 7 * number for number in range(1000)]
    long = "series,date,value\n" + "".join(
        f"{n},2024-03-15,{a}\n" for n, a in zip(series, amounts, strict=True)
    )
    wide = f"date,{','.join(series)}\n2024-03-15,{','.join(map(str, amounts))}"
    for text in (long, wide):
        assert [values(reading) for reading in read(text, series).values()] == [
            [amount] for amount in amounts
        ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("series,date,value\nspx,2024-03-15,1\ndax,2024-03-15,2", r"no series 'dax' \(row 3\)"),
        ("series,date,value\nspx,2024-03-15,1\nspx,2024-03-15,2", "spx: 2024-03-15 has two values"),
        ("date,spx,dax\n2024-03-15,1.5,2.5", "no series for the column 'dax'"),
        ("date,1.5 Yr\n2024-03-15,1.5", "no series for the column '1.5 Yr'"),
        ("date,A B\n2024-03-15,1.5", "no series for the column 'A B'"),
        ("spx,spx\ndate,dax\n2024-03-15,1.5", "no series for the column 'dax'"),
        ("date,10 Yr,10yr\n2024-03-15,1.5,2.5", "both name the series 10-yr"),
        ("date,spx\n2024-03-15,", "no values"),
        ("date,spx,value date,10-yr\n2024-03-15,1.5,2024-03-14,2.5", "dates"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(Invalid, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "date,SPX,^FTSE,EUR/USD\n2024-03-14,1.5,2.5,3.5",
        "date,ticker,close\n2024-03-14,SPX,1.5\n2024-03-14,^FTSE,2.5\n2024-03-14,EUR/USD,3.5",
        "Ticker,SPX,^FTSE,EUR/USD\nDate,Close,Close,Close\n2024-03-14,1.5,2.5,3.5",
    ],
)
def test_new_series_get_names_that_the_same_file_finds_again(text):
    price = ("price", None)
    first = read_many(text.encode(), ReadOptions(), {"spx": price}, new=price)
    assert {name: values(one) for name, one in first.items()} == {
        "spx": [1.5],
        "FTSE": [2.5],
        "EUR-USD": [3.5],
    }
    assert read_many(text.encode(), ReadOptions(), dict.fromkeys(first, price)) == first


@pytest.mark.parametrize(
    ("header", "cause"),
    [("Close,Volume", "does not name a series"), ("日経,a", "cannot name"), ("BRK.B,brk-b", "differs from")],
)
def test_what_names_no_new_series(header, cause):
    with pytest.raises(Invalid, match=cause):
        read_many(f"date,{header}\n2024-03-14,1.5,2.5".encode(), ReadOptions(), {}, new=("price", None))


def test_a_portfolio_takes_the_front_offices_pnl():
    kinds = {"desk": ("portfolio", None), "spx": ("price", None)}

    def pnl(text):
        found = read_many(text.encode(), ReadOptions(), kinds)
        return {name: [day[1:] for day in one.pnl] or values(one) for name, one in found.items()}

    assert pnl("date,portfolio,Actual P&L\n2024-03-14,desk,(5)") == {"desk": [(-5, None)]}
    assert pnl("date,series,value,hypothetical_pnl\n2024-03-14,desk,,7\n2024-03-14,spx,5100,") == {
        "desk": [(None, 7)],
        "spx": [5100],
    }
    alone = read_one(
        "date,hypothetical_pnl,actual_pnl\n2024-03-15,1,\n2024-03-14,2,3\n2024-03-13,,", "portfolio"
    )
    assert ([day[1:] for day in alone.pnl], alone.skipped) == ([(3, 2), (None, 1)], 1)
    (warning,) = read_one("date,hypothetical_pnl,actual_pnl\n2024-03-15,1,#N/A", "portfolio").warnings
    assert "actual_pnl is no number on 1 of the days, the first 2024-03-15" in warning
    for refused in (
        lambda: pnl("date,desk\n2024-03-14,5"),
        lambda: read_one("date,pnl\n2024-03-14,5", "portfolio"),
    ):
        with pytest.raises(Invalid, match="takes no value"):
            refused()
