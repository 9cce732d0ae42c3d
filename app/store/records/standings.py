"""Each series' current row in the bank-wide answers."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import LATEST, fetch
from app.store.portfolios.inputs import IS_MARKET_DATA


class Standing(NamedTuple):
    series: str
    currency: str | None
    stale: bool
    missing: str | None = None
    """Why there is no charge."""
    as_of: date | None = None
    var_amount: float | None = None
    mrc_10d_amount: float | None = None
    whole_amount: float | None = None
    lacks_stress: bool = False
    due: date | None = None
    """The date of the next observation."""
    unsettled: bool = False
    """Whether any of its models is stale."""
    complete_levels: Sequence[float] = ()
    """Those at which every model has a forecast."""
    capital: str | None = None
    """As JSON, like the next two."""
    overview: str = ""
    latest: str = ""


_STORED, _DOCUMENTS = Standing._fields[2:], ("capital", "overview", "latest")
_VALUES = ", ".join(f"CAST(:{name} AS json)" if name in _DOCUMENTS else f":{name}" for name in _STORED)
_REPLACE = sa.text(f"""
    INSERT INTO standings (series_id, {", ".join(_STORED)}) VALUES (:id, {_VALUES})
    ON CONFLICT (series_id) DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _STORED)}
    RETURNING series_id
""")


@cache
def _select(document: str | None, named: bool) -> sa.TextClause:
    columns = [
        (f"CAST({name} AS text)" if name == document else "NULL") if name in _DOCUMENTS else name
        for name in _STORED
    ]
    return sa.text(f"""
        SELECT figures_from IS NULL, name, currency, {", ".join(columns)}
        FROM series LEFT JOIN standings ON series_id = id
        WHERE {"name = ANY(:names)" if named else f"archived_at IS NULL AND NOT {IS_MARKET_DATA}"} ORDER BY name
    """)


def read(
    connection: sa.Connection, document: str | None, names: Collection[str] | None
) -> dict[str, Standing | None]:
    """By name, with at most one of the documents. None where the row is out of date."""
    rows = fetch(
        connection, _select(document, names is not None), {"names": list(names or ()), "known_at": LATEST}
    )
    return {row[1]: Standing._make(row[1:]) if row[0] else None for row in rows}


def replace(connection: sa.Connection, series_id: int, standing: Standing) -> None:
    fetch(connection, _REPLACE, standing._asdict() | {"id": series_id})
