"""Instruments in files of holdings. Expected terms are written out as the JSON API takes them."""

import datetime
import random

import pytest

from app.errors import Ambiguous, Invalid
from app.ingest.readers.holdings import read_holdings
from app.ingest.readers.instrument_rows import in_series_units
from app.ingest.readers.tenors import split_tenor
from app.inputs import HoldingsChoices, ReadOptions
from app.risk.instruments.specs import parse_instrument
from tests.desk_files import DESK, FIRST, INSTRUMENTS, as_csv
from tests.ingest.readers.test_properties import assert_sound_outcome, damage
from tests.ingest.reading import xlsx
from tests.instrument_books import DEFINITIONS

DAY = datetime.date.fromisoformat(FIRST)
UNITS = {name: (one.kind, one.unit) for name, one in DEFINITIONS.items()}
BOND = {"series": "b", "type": "bond", "quantity": 100, "curve": "usd", "coupon": "2.5%", "frequency": 2}
BOND |= {"maturity": "2029-11-15"}
FLOW = {"series": "loan", "type": "cash flows", "curve": "usd", "payment_date": "2021-03-15", "amount": 5}
DELTA = {
    "series": "x",
    "type": "sensitivities",
    "currency": "USD",
    "underlying": "usd-1Y",
    "shift": "1bp",
    "delta": 5,
}


def read(content, rate_units=None, **options):
    data = as_csv(content) if isinstance(content, list) else content
    return read_holdings(
        data.encode() if isinstance(data, str) else data,
        ReadOptions(**options),
        UNITS,
        defaults=("desk", DAY),
        choices=HoldingsChoices(rate_units=rate_units),
    )


def held(found):
    (rows,) = found.snapshots.values()
    return [
        (row.quantity, in_series_units(row.instrument, found.figures[row.place], UNITS, row.place)[0])
        for row in rows
        if row.instrument
    ]


def bonds(term, cells, title=None, **options):
    rest = {field: cell for field, cell in BOND.items() if field != term}
    found = read(
        [rest | {"series": f"b{at}", title or term: cell} for at, cell in enumerate(cells)], **options
    )
    return [getattr(bond, term) for _, bond in held(found)]


def test_one_file_holds_a_whole_desk():
    found = read(DESK)
    assert held(found) == [(quantity, parse_instrument(terms)) for quantity, terms in INSTRUMENTS]
    assert found.snapshots["desk", DAY][0][:3] == ("share", None, 300)
    assert found.warnings == []
    assert "'coupon' are read as percentages: '2.5' in row 4 is 2.5%" in found.notes[0]


def test_terms_as_a_system_writes_them():
    text = (
        "Trade ID;Product Type;Nominal;Pay/Receive;Discount Curve;Fixed Rate (%);Freq;Maturity Date;Strike;Multiplier\n"
        "IRS 7/2;IRS;4.000.000,00;Pay;usd;0,75;Semi-annual;15.11.45;0;1\n"
    )
    terms = {"id": "IRS-7-2", "type": "swap", "curve": "usd", "coupon": 0.0075, "frequency": 2}
    assert held(read(text)) == [(-4e6, parse_instrument(terms | {"maturity": "2045-11-15"}))]


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("coupon", ["2.5", "0.125", "0"], [0.025, 0.00125, 0]),
        ("coupon", ["0.025", "0.00125"], [0.025, 0.00125]),
        ("coupon", ["2.5%", "0.05%", "12 bp"], [0.025, 0.0005, 0.0012]),
        ("coupon", ["0.5"], [0.005]),
        ("Coupon (%)", ["0.125", "0.01"], [0.00125, 0.0001]),
        ("coupon_bp", ["250", "5"], [0.025, 0.0005]),
        ("coupon (fraction)", ["0.125"], [0.125]),
    ],
)
def test_coupons_are_read_by_their_title_their_cells_and_their_column(title, cells, expected):
    assert bonds("coupon", cells, title) == expected


def test_a_workbooks_percent_format_and_date_cells():
    rows = [list(BOND), [*list(BOND.values())[:4], (0.00125, "0.000%"), 2, datetime.date(2029, 11, 15)]]
    ((_, bond),) = held(read(xlsx({"Desk": rows})))
    assert (bond.coupon, str(bond.maturity)) == (0.00125, "2029-11-15")


@pytest.mark.parametrize(
    ("title", "cells", "units"),
    [
        ("coupon", ["0.125"], ["percent", "fraction"]),
        ("coupon %", ["0.025"], ["percent", "fraction"]),
        ("coupon", ["2.5", "0.025"], ["percent"]),
    ],
)
def test_an_unclear_coupon_is_asked_about(title, cells, units):
    with pytest.raises(Ambiguous, match=f"'{cells[-1]}' in row") as refusal:
        bonds("coupon", cells, title)
    assert refusal.value.extras == {"option": "rate_units", "choices": [f"coupon:{unit}" for unit in units]}
    assert bonds("coupon", cells, title, rate_units="coupon:percent")[0] == pytest.approx(
        float(cells[0]) / 100
    )


def test_any_date_settles_the_order_of_day_and_month_for_all():
    assert str(bonds("maturity", ["01/02/2030", "15/02/2030"])[0]) == "2030-02-01"
    assert str(bonds("maturity", ["01/02/2030", "02/15/2030"])[0]) == "2030-01-02"
    assert str(bonds("maturity", ["01/02/30"], date_format="dmy")[0]) == "2030-02-01"
    ((_, bond),) = held(read([BOND | {"date": "1/28/2020", "maturity": "01/02/2030"}]))
    assert str(bond.maturity) == "2030-01-02"
    with pytest.raises(Invalid, match="row 3, column 'maturity' cannot be read as dmy"):
        bonds("maturity", ["15/02/2030", "02/15/2030"])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([BOND | {"maturity": ""}], "In row 2, 'b' cannot be held: maturity is required"),
        ([BOND | {"maturity": "2029-02-30"}], "row 2, column 'maturity' is not a date"),
        ([BOND | {"frequency": 5}], "In row 2, 'b' cannot be held: frequency"),
        ([BOND | {"strike": 95}], "In row 2, 'b' cannot be held: strike is no term of the type bond"),
        ([BOND | {"spread": "#N/A"}], "row 2, column 'spread' is no spread"),
        ([BOND | {"quantity": "", "market value": 98}], "In row 2, 'b' has no size. Give its face value"),
        ([BOND | {"notional": 100_000}], "two sizes, the quantity 100 and the notional 100,000"),
        ([BOND | {"type": "swap", "side": "long"}], "row 2, column 'side' is neither receive nor pay"),
        ([BOND | {"type": "Payer swaption"}], "In row 2, 'b' .*swaptions.*sensitivities"),
        ([BOND | {"type": "bnod"}], "In row 2, 'b' cannot be held: 'bnod' is no type"),
        ([BOND, BOND], "In row 3, 'b' is listed again, after row 2"),
        ([FLOW, FLOW | {"payment_date": ""}], "In row 3, 'loan' cannot be held: payment_date is required"),
        ([FLOW, FLOW | {"curve": "eur"}], "In row 3, 'loan' has the curve eur, and usd in a row above"),
        ([FLOW | {"side": "sell"}], "takes its signs from its terms"),
        ([DELTA, DELTA | {"series": "", "type": ""}], "no type in row 3"),
        (
            [DELTA | {"underlying": "vol", "shift": "1%"}],
            "In row 2, 'x' has a percentage as the shift of 'vol'",
        ),
        (
            [{"id": "f", "type": "fx_forward", "maturity": "2021-03-15", "buy_currency": "EUR"}],
            "buy_amount is required",
        ),
        (
            [{"id": "c", "type": "cash", "currency": "GBp", "amount": 5}],
            "In row 2, 'c' cannot be held: currency",
        ),
    ],
)
def test_a_refusal_names_the_row_and_the_term(rows, cause):
    with pytest.raises(Invalid, match=cause):
        held(read(rows))


@pytest.mark.parametrize(
    ("title", "term"), [("sprad", "spread"), ("Z-spread (bp)", "spread"), ("Bid price", "price")]
)
def test_a_title_that_is_nearly_a_term_is_not_passed_over(title, term):
    (warning,) = read([BOND | {title: 120, "trader": "x"}]).warnings
    assert f"'{title}' was not read. If it has the instruments' {term}" in warning


def test_a_series_that_a_broker_calls_a_bond_is_still_that_series():
    found = read(
        [
            {
                "symbol": "share",
                "type": "Bond",
                "quantity": 7,
                "vol": 900,
                "coupon": 2.5,
                "maturity": "2029-11-15",
            }
        ]
    )
    assert found.snapshots["desk", DAY] == [("share", None, 7, None, None, "row 2", None)]


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("3M", ("", "3M")),
        ("ust-10-Yr", ("ust", "10Y")),
        ("1.5-Month", ("", "6W")),
        ("eur_0.5y", ("eur", "6M")),
        ("sofr-ON", ("sofr", "1D")),
        ("exxon", None),
        ("10", None),
    ],
)
def test_tenors_as_files_write_them(title, expected):
    assert split_tenor(title) == expected


def check_a_damaged_desk(seed):
    data = damage(DESK.encode(), random.Random(seed))
    assert_sound_outcome(lambda: [read(data)])


def test_damage_ends_in_a_desk_or_in_a_refusal():
    for seed in range(150):
        check_a_damaged_desk(seed)


def test_the_order_of_columns_and_rows_changes_nothing():
    expected = {terms["id"]: (quantity, parse_instrument(terms)) for quantity, terms in INSTRUMENTS}
    header, *rows = (line.split(",") for line in DESK.splitlines())
    for seed in range(20):
        chance = random.Random(seed)
        columns = chance.sample(range(len(header)), len(header))
        places = {row[1]: chance.random() for row in rows}
        lines = [header, *sorted(rows, key=lambda row: places[row[1]])]
        delimiter = chance.choice(",;\t|")
        text = "\n".join(delimiter.join(line[at] for at in columns) for line in lines)
        assert {one.id: (quantity, one) for quantity, one in held(read(text))} == expected, seed
