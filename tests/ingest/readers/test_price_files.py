"""Files of prices whose layout, titles or times could mislead. Each expected value is written in its file."""

import datetime

import numpy as np
import pytest

from app.errors import Ambiguous, Invalid
from app.ingest.checks.timing import doubts_on_timing
from app.ingest.readers.many import read_many
from app.inputs import Observation, ReadAs, Reading, ReadOptions
from tests.ingest.reading import pairs, values, weekdays, xlsx
from tests.ingest.reading import read as read_one

PRICE = ("price", None)


def read(content, **options):
    """As new series. Once they exist, the same file must read the same."""
    data = content.encode() if isinstance(content, str) else content
    found = read_many(data, ReadOptions(**options), {}, new=PRICE)
    assert read_many(data, ReadOptions(**options), dict.fromkeys(found, PRICE)) == found
    return found


def closes(content, **options):
    return {name: values(one) for name, one in read(content, **options).items()}


def warnings(content, **options):
    return " ".join(warning for one in read(content, **options).values() for warning in one.warnings)


@pytest.mark.parametrize("ticker", ["DD", "DAY", "DIA", "MM", "YEAR", "MES", "ANO", "TAG", "DT", "TS", "LOW"])
def test_a_ticker_may_look_like_part_of_a_date(ticker):
    text = f"date,ALFA,{ticker}\n2024-03-14,158.5,75.25\n2024-03-15,158.1,76"
    assert closes(text) == {"ALFA": [158.5, 158.1], ticker: [75.25, 76]}


def test_parts_of_the_date_are_no_series_and_a_doubtful_one_is_named():
    text = "date,YEAR,MONTH,DAY,ALFA\n2024-03-14,2024,3,14,1.5\n2024-03-15,2024,3,15,2.5"
    assert (closes(text), warnings(text)) == ({"ALFA": [1.5, 2.5]}, "")
    whole = "date,ALFA,DD\n2024-03-14,1.5,75"
    assert (
        "'DD' was taken to number or date the rows"
        in read_many(whole.encode(), ReadOptions(), {}, new=PRICE)["ALFA"].warnings[0]
    )
    assert closes(whole, column="ALFA,DD") == {"ALFA": [1.5], "DD": [75]}


BLOCKS = {
    "A": [("2024-03-15", 1.5), ("2024-03-18", 2.5)],
    "B": [("2024-03-13", 7.5), ("2024-03-14", 8.5), ("2024-03-15", 9.5)],
}
BLOCK_ROWS = "2024-03-15,1.5,,2024-03-13,7.5\n2024-03-18,2.5,,2024-03-14,8.5\n,,,2024-03-15,9.5"


@pytest.mark.parametrize(
    "header", ["Dates,A,,Dates,B", "Date,A,,Date.1,B", ",A,,,B", "A,,,B,\nDate,PX_LAST,,Date,PX_LAST"]
)
def test_tables_side_by_side_each_keep_their_dates(header):
    text = f"{header}\n{BLOCK_ROWS}"
    assert {name: pairs(one) for name, one in read(text).items()} == BLOCKS
    assert closes(text, column="B") == {"B": [7.5, 8.5, 9.5]}


def test_random_tables_side_by_side_in_a_workbook():
    random = np.random.default_rng(18)
    days, rows, expected = weekdays(40), [[] for _ in range(41)], {}
    for name in "ABCDE":
        own = sorted(random.choice(40, random.integers(1, 41), replace=False))
        expected[name] = [(str(days[at]), round(random.uniform(5, 90), 2)) for at in own]
        cells = [("Date", name), *((datetime.date.fromisoformat(day), x) for day, x in expected[name])]
        for row, pair in zip(rows, cells + [("", "")] * 41, strict=False):
            row += pair
    assert {name: pairs(one) for name, one in read(xlsx({"prices": rows})).items()} == expected


def test_a_block_with_a_bad_date_or_another_kind_of_date_is_refused():
    with pytest.raises(Invalid, match="stands where a date should"):
        read("Date,A,,Date,B\n" + BLOCK_ROWS.replace("2024-03-14", "2024-03-32"))
    with pytest.raises(Ambiguous, match="date_column"):
        read("date,A,ex date,dividend\n2024-03-15,1.5,2024-02-01,0.5")


@pytest.mark.parametrize("title", ["currency", "pair", "Name", "ISIN", "whatever"])
@pytest.mark.parametrize("options", [{}, {"column": "Close"}])
def test_a_column_that_tells_the_rows_apart_names_the_series(title, options):
    text = f"{title},date,Close,High\nEUR-USD,2024-03-14,1.08,1.09\nUSD-JPY,2024-03-14,150.5,151.5"
    assert closes(text, **options) == {"EUR-USD": [1.08], "USD-JPY": [150.5]}


def test_the_names_are_told_from_the_currencies_and_else_asked_for():
    assert closes("currency,date,Close\nEUR-USD,2024-03-14,1.08") == {"EUR-USD": [1.08]}
    text = "date,name,currency,close\n2024-03-14,Alfa,USD,1.5\n2024-03-14,Tokyo,JPY,2.5"
    assert {name: one.currencies for name, one in read(text).items()} == {"Alfa": ("USD",), "Tokyo": ("JPY",)}
    text = "date,name,isin,close\n2024-03-14,Alfa,US01,1.5\n2024-03-14,Bravo,US02,2.5"
    with pytest.raises(Ambiguous) as refusal:
        read(text)
    assert [list(closes(text, column=choice)) for choice in refusal.value.extras["choices"]] == [
        ["Alfa", "Bravo"],
        ["US01", "US02"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Price,Close,Close,Low,Low,Volume,Volume\nTicker,A,LOW,A,LOW,A,LOW\nDate,,,,,,\n2024-03-14,1.5,7.5,1.4,7.4,90,80",
        "Ticker,A,A,A,LOW,LOW,LOW\nPrice,Low,Close,Volume,Low,Close,Volume\nDate,,,,,,\n2024-03-14,1.4,1.5,90,7.4,7.5,80",
        ",A,,,LOW,,\nDate,Open,Close,Dividends,Open,Close,Dividends\n2024-03-14,1.4,1.5,0.0,7.4,7.5,0.0",
    ],
)
def test_quotes_under_tickers_give_each_its_close(text):
    assert closes(text) == closes(text, column="Close") == {"A": [1.5], "LOW": [7.5]}
    assert closes(text, column="A") == {"A": [1.5]}


def test_the_adjusted_close_comes_first():
    text = "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n2024-03-14,1.25,7.25,1.5,7.5"
    assert closes(text) == {"A": [1.25], "B": [7.25]}
    assert closes(text, column="Close") == {"A": [1.5], "B": [7.5]}


@pytest.mark.parametrize(
    "text",
    [
        "date,ticker,close,Price Currency\n2024-03-14,T,2500.5,jpy",
        "date,T\nCurrency,JPY\n2024-03-14,2500.5",
        "Ticker,T\nCCY,JPY\nDate,Close\n2024-03-14,2500.5",
        "date,ticker,Close (JPY)\n2024-03-14,T,2500.5",
    ],
)
def test_a_stated_currency_is_read(text):
    assert read(text)["T"].currencies == read_one(text).currencies == ("JPY",)


@pytest.mark.parametrize(("title", "cell"), [("multiplier", 50), ("UNIT_MULT", 3), ("Nominal", 100)])
def test_a_column_that_may_scale_the_values_is_named(title, cell):
    text = f"date,ticker,close,{title}\n2024-03-14,A,1.5,{{}}"
    assert f"Column '{title}' has '{cell}', and was not applied" in warnings(
        text.format(cell), column="close"
    )
    assert "was not applied" in read_one(text.format(cell), column="close").warnings[0]
    assert not warnings(text.format(0), column="close")


def stamped(hours, spell):
    """Ten weekdays, each at so many hours from its midnight in UTC."""
    midnights = (datetime.datetime(*day.timetuple()[:3], tzinfo=datetime.UTC) for day in weekdays(10))
    return [spell(moment + datetime.timedelta(hours=hours)) for moment in midnights]


@pytest.mark.parametrize(
    "spell", [str, lambda at: f"{at:%Y-%m-%dT%H:%M:%SZ}", lambda at: int(at.timestamp())]
)
@pytest.mark.parametrize("zone", [1, 5.5, 9, 13])
def test_local_midnights_in_utc(zone, spell):
    rows = [f"{at},EAST,1.5" for at in stamped(-zone, spell)] + [f"{at},WEST,2.5" for at in stamped(5, spell)]
    text = "\n".join(["Date,Ticker,Close", *rows])
    assert "local midnights written in UTC" in warnings(text)
    for one in read(text, date_format="midnights").values():
        assert [row.date for row in one.observations] == weekdays(10)
    assert "midnights" not in warnings(text, date_format="midnights")


def test_closing_times_are_no_midnights():
    assert not warnings("\n".join(["Date,A", *(f"{at},1.5" for at in stamped(21, str))]))


def test_only_series_that_lag_each_other_get_a_warning():
    def doubts(returns):
        days = weekdays(returns.shape[1])
        readings = [
            Reading(list(map(Observation, days, row)), 0, [], ReadAs(format="csv")) for row in returns
        ]
        return doubts_on_timing({f"s{at}": (one, "log_return", None) for at, one in enumerate(readings)})

    random = np.random.default_rng(23)
    news = random.standard_t(3, 501)
    returns = news[1:] + random.standard_t(3, (200, 500))
    assert doubts(returns) == []
    # Half of the day's news comes after this market has closed.
    returns[7] = (news[1:] + news[:-1]) / 2
    (warning,) = doubts(returns)
    assert warning.startswith("'s7' lags 's")
