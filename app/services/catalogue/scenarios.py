"""Define, list and remove stress scenarios."""

from datetime import datetime
from functools import partial
from operator import attrgetter
from typing import Any

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.schemas.operations import Caller
from app.schemas.portfolios import Scenario, ScenarioDefinition, ScenarioList
from app.services.paging import Listing, page_by_name
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.database import LATEST, Database
from app.store.portfolios import postings

_CRISES = {
    "black-monday-1987": ("1987-10-13", "1987-10-19", "The stock market crash of October 1987"),
    "bonds-1994": (
        "1994-02-03",
        "1994-04-04",
        "The bond sell-off after the Federal Reserve began to raise rates",
    ),
    "asia-1997": ("1997-10-21", "1997-10-27", "The Asian crisis reaches Hong Kong and New York"),
    "russia-1998": ("1998-08-14", "1998-10-08", "Russia's default and the failure of LTCM"),
    "september-2001": ("2001-09-10", "2001-09-21", "The attacks of 11 September"),
    "lehman-2008": ("2008-09-12", "2008-10-10", "The four weeks after the failure of Lehman Brothers"),
    "euro-debt-2011": (
        "2011-07-22",
        "2011-08-10",
        "The euro debt crisis and the downgrade of the United States",
    ),
    "swiss-franc-2015": ("2015-01-14", "2015-01-16", "The Swiss National Bank ends its floor under the euro"),
    "brexit-2016": ("2016-06-23", "2016-06-27", "The United Kingdom votes to leave the European Union"),
    "covid-2020": ("2020-02-19", "2020-03-23", "The pandemic's first month"),
    "gilts-2022": ("2022-09-22", "2022-09-27", "The sell-off in gilts and sterling"),
    "banks-2023": ("2023-03-08", "2023-03-15", "The failure of Silicon Valley Bank"),
}


def scenarios_at(connection: sa.Connection, known_at: datetime) -> dict[str, Scenario]:
    """By name. One that is defined or removed under a built-in name takes its place."""
    fields: dict[str, dict[str, Any] | None] = {
        name: {
            "from": since,
            "to": until,
            "description": text,
            "shocks": None,
            "others": None,
            "built_in": True,
        }
        for name, (since, until, text) in _CRISES.items()
    }
    fields |= {
        name: one and one | {"built_in": False}
        for name, (_, one) in postings.defined_scenarios(connection, known_at).items()
    }
    return {name: Scenario(name=name, **one) for name, one in sorted(fields.items()) if one}


def list_scenarios(database: Database, query: ScenarioList) -> Listing[Scenario]:
    with database.read() as connection:
        return page_by_name(
            scenarios_at(connection, query.known_at or LATEST).values(), query, attrgetter("name")
        )


def get_scenario(database: Database, name: str, known_at: datetime | None) -> Scenario:
    with database.read() as connection:
        return _find(connection, name, known_at or LATEST)


def _find(connection: sa.Connection, name: str, known_at: datetime = LATEST) -> Scenario:
    if found := scenarios_at(connection, known_at).get(name):
        return found
    raise NotFound(
        f"There is no scenario '{name}'. Define it with PUT /v1/scenarios/{name}, or see GET /v1/scenarios."
    )


def define_scenario(
    database: Database, caller: Caller, name: str, definition: ScenarioDefinition, reason: str | None
) -> Scenario:
    fields = definition.model_dump(mode="json", by_alias=True)
    fields |= {"others": definition.others or "zero"} if definition.shocks else {}

    def define(door: Door) -> Scenario:
        door.lock_list("scenarios")
        _check_shocks(door.connection, definition.shocks or {})
        _revise(door, name, fields)
        return _find(door.connection, name)

    return write(database, Asker(caller, reason), define)


def remove_scenario(database: Database, caller: Caller, name: str, reason: str | None) -> Scenario:
    def remove(door: Door) -> Scenario:
        door.lock_list("scenarios")
        found = _find(door.connection, name)
        _revise(door, name, None)
        return found

    return write(database, Asker(caller, reason), remove)


def _revise(door: Door, name: str, fields: dict[str, Any] | None) -> None:
    revision, before = postings.defined_scenarios(door.connection, LATEST).get(name, (0, None))
    if not revision or fields != before:
        store = partial(postings.append_scenario, door.connection, name, revision + 1, fields, door.now)
        entry = door.entry("scenario.set" if fields else "scenario.remove", scenario=name, **fields or {})
        door.apply(Change(store, [entry]))


def _check_shocks(connection: sa.Connection, shocks: dict[str, float]) -> None:
    found = series.named(connection, shocks)
    for name, size in shocks.items():
        if name not in found or found[name].kind == "portfolio":
            what = "a portfolio. Shock what it holds." if name in found else "no series. See GET /v1/series."
            raise Invalid(f"The shock names '{name}', which is {what}")
        if found[name].kind not in ("level", "yield", "pnl") and (
            size < -1 or (size == -1 and found[name].base)
        ):
            raise Invalid(
                f"The shock of {size:g} takes more than all of '{name}'. Give a fraction: -0.2 is a fall of 20%."
            )
