"""What sort of file an evening brings, and files of end dates."""

import datetime as dt

import pytest

from app.errors import Invalid
from app.ingest.readers.ends import read_ends
from app.ingest.readers.sorts import sort_of
from app.inputs import ReadOptions


@pytest.mark.parametrize(
    ("header", "sort"),
    [
        ("Date,acme,zenith", "prices"),
        ("date,series,value", "prices"),
        ("Date;Ticker;Close;Volume", "prices"),
        ("as_of,date,symbol,close", "prices"),
        ("date,series,value,position,actual_pnl", "prices"),
        ("ticker,date,close,last trading day", "prices"),
        ("portfolio,date,series,value", "holdings"),
        ("Exported by the back office\nDesk;Ticker;Quantity;Price", "holdings"),
        ("Symbol,Market value (USD)", "holdings"),
        ("portfolio,series,quantity,actual_pnl", "holdings"),
        ("id,type,notional,curve,end_date", "holdings"),
        ("date,desk,Actual P&L", "pnl"),
        ("date,series,clean_pnl", "pnl"),
        ("as_of,date,pnl", "scenario_pnl"),
        ("COB date,Scenario date,Book,PnL", "scenario_pnl"),
        ("ticker,End date,reason", "ends"),
    ],
)
def test_a_files_sort_follows_from_its_titles(header, sort):
    mark = ";" if ";" in header else ","
    row = mark.join(["2024-03-04"] + ["1"] * header.count(mark))
    assert sort_of(f"{header}\n{row}\n{row}\n".encode(), ReadOptions()).sort == sort


def test_a_series_ends_once():
    def read(rows):
        return read_ends(f"Ticker,End date\n{rows}".encode(), ReadOptions(), ["acme"])

    assert read("ACME,2024-03-04\nacme,2024-03-04") == {"acme": dt.date(2024, 3, 4)}
    with pytest.raises(Invalid, match="ends on both"):
        read("acme,2024-03-04\nacme,2024-03-05")
    with pytest.raises(Invalid, match="no series 'acne'"):
        read("acne,2024-03-04")
