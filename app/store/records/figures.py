"""Each evening's official figures: the charge, and the stressed VaR that it rests on.

They are stored without their notes. A charge is an object of its figures, and of the `facts` that its note tells.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from app.store.database import copy_rows, fetch
from app.store.tables import figures, stressed_vars


class StressedVar(NamedTuple):
    """One evening's, with the dates of its period. `var` is None where the history is too short."""

    var: float | None = None
    since: date | None = None
    until: date | None = None
    returns: int | None = None
    """How many a named period holds, if that is less than a year's."""
    uncovered: list[str] | None = None
    """A portfolio's holdings that lack data for the period, and count as zero where they do."""
    filled: list[str] | None = None
    """Those whose days before their own history are filled."""
    stand_ins: list[str] | None = None
    """What was done where a day of the period left no valid price."""


_FROM_EVENING = sa.text("""
    SELECT DISTINCT ON (as_of) as_of, revision, CAST(capital AS text) FROM figures
    WHERE series_id = :series_id AND as_of >= :since ORDER BY as_of DESC, revision DESC
""")
_ON_EVENING = sa.text("""
    SELECT s.id, CAST(f.capital AS text) FROM unnest(CAST(:ids AS bigint[])) AS s(id),
        LATERAL (SELECT date FROM (SELECT DISTINCT ON (date) date, withdrawn FROM observations
                                   WHERE series_id = s.id AND date <= :as_of AND recorded_at <= :known_at
                                   ORDER BY date DESC, revision DESC) o
                 WHERE NOT withdrawn ORDER BY date DESC LIMIT 1) evening,
        LATERAL (SELECT capital FROM figures WHERE series_id = s.id AND as_of = evening.date
                 AND recorded_at <= :known_at ORDER BY revision DESC LIMIT 1) f
""")
_RECENT_VARS = sa.text("""
    SELECT name, CAST(capital ->> 'var_amount' AS float8), CAST(capital ->> 'var' AS float8)
    FROM unnest(CAST(:names AS text[]), CAST(:until AS date[])) AS wanted(name, until) JOIN series USING (name),
        LATERAL (SELECT * FROM (SELECT DISTINCT ON (as_of) as_of, capital FROM figures
                                WHERE series_id = series.id AND as_of <= until AND recorded_at <= :known_at
                                ORDER BY as_of DESC, revision DESC) newest
                 WHERE capital IS NOT NULL ORDER BY as_of DESC LIMIT :count) f
    ORDER BY name, as_of
""")
# Version 1.1.0 stored notes in place of facts. These are its words, whatever the notes say now.
_RETURNS_IN_NOTE = "The stress period holds ([0-9]+) returns"
_FACTS_IN_NOTE = {
    "position_days": (re.compile("([0-9]+) of 60 positions"), int),
    "stress_returns": (re.compile(_RETURNS_IN_NOTE), int),
    "stress_ends_later": (re.compile("(The stress period ends after this evening)"), bool),
    "reported_on": (re.compile("This VaR was reported on ([0-9-]+)"), str),
    "counts_missing_days": (re.compile("(counts as a violation: there are)"), bool),
}
_STRESSED = sa.text(f"""
    SELECT DISTINCT ON (as_of) as_of, revision, var, since, until,
        coalesce(returns, CAST(substring(note FROM '{_RETURNS_IN_NOTE}') AS integer)),
        uncovered, filled, stand_ins FROM stressed_vars
    WHERE model_id = :model_id AND terms = :terms AND as_of BETWEEN :since AND :until AND recorded_at <= :known_at
    ORDER BY as_of DESC, revision DESC
""")


def on_evening(
    connection: sa.Connection, series_ids: Sequence[int], as_of: date, known_at: datetime
) -> dict[int, str | None]:
    """By series, the charge of its last evening up to `as_of`, as JSON."""
    return dict(
        fetch(connection, _ON_EVENING, {"ids": list(series_ids), "as_of": as_of, "known_at": known_at})
    )


def parsed(charge: str) -> dict[str, Any]:
    """A stored charge, whichever version stored it."""
    fields: dict[str, Any] = orjson.loads(charge)
    if "facts" not in fields:
        note = fields.pop("note") or ""
        fields["facts"] = {
            fact: kind(found[1])
            for fact, (words, kind) in _FACTS_IN_NOTE.items()
            if (found := words.search(note))
        }
    return fields


def recent_vars(
    connection: sa.Connection, until: Mapping[str, date], count: int, known_at: datetime
) -> dict[str, list[float]]:
    """By name, the official VaRs of so many evenings up to its own, oldest first: amounts, if all have them."""
    key = {"names": list(until), "until": list(until.values()), "count": count, "known_at": known_at}
    found = {}
    for name, rows in groupby(fetch(connection, _RECENT_VARS, key), lambda row: row[0]):
        _, amounts, fractions = zip(*rows, strict=True)
        found[name] = list(fractions if None in amounts else amounts)
    return found


def revise(
    connection: sa.Connection,
    series_id: int,
    since: date,
    charges: Mapping[date, dict[str, Any]],
    now: datetime,
) -> set[date]:
    """Make these the charges from `since` on, with a revision wherever that changes or removes one.

    Answers which of those evenings had a charge before.
    """
    rows = fetch(connection, _FROM_EVENING, {"series_id": series_id, "since": since})
    stored = {as_of: (revision, capital) for as_of, revision, capital in rows}
    new = []
    for as_of in sorted(stored.keys() | charges.keys()):
        (revision, before), charge = stored.get(as_of, (0, None)), charges.get(as_of)
        same = _reports_the_same(parsed(before), charge) if before and charge else before == charge
        if not same:
            new.append((series_id, as_of, revision + 1, now, charge and orjson.dumps(charge).decode()))
    if new:
        copy_rows(connection, figures, figures.c.keys(), new)
    return {as_of for as_of, (_, capital) in stored.items() if capital}


def _reports_the_same(before: dict[str, Any], now: dict[str, Any]) -> bool:
    return before["facts"] == now["facts"] and _agree(before, now)


def _agree(before: Any, now: Any) -> bool:
    """A field that only one version of Tailwatch gives is no change in what was reported."""
    if isinstance(before, dict) and isinstance(now, dict):
        return all(_agree(before[name], now[name]) for name in before.keys() & now.keys())
    return bool(before == now)


def stressed(
    connection: sa.Connection, model_id: int, terms: str, since: date, until: date, known_at: datetime
) -> dict[date, tuple[int, StressedVar]]:
    """By evening, with the revision."""
    key = {"model_id": model_id, "terms": terms, "since": since, "until": until, "known_at": known_at}
    return {row[0]: (row[1], StressedVar._make(row[2:])) for row in fetch(connection, _STRESSED, key)}


def append_stressed(
    connection: sa.Connection, rows: Iterable[tuple[int, str, date, int, StressedVar]], now: datetime
) -> None:
    """Each row is a model, the terms, an evening, a revision and the figure."""
    columns = ("model_id", "terms", "as_of", "revision", "recorded_at", *StressedVar._fields)
    copy_rows(connection, stressed_vars, columns, ((*row[:4], now, *row[4]) for row in rows))
