"""A portfolio's FRTB charge, its posted inputs and its VaR by risk class: each an object of figures an evening."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import orjson
import sqlalchemy as sa

from app.store.database import LATEST, copy_rows, fetch
from app.store.portfolios import tables


class EveningFigures:
    def __init__(self, table: sa.Table) -> None:
        self._table = table
        self._revisions = sa.text(f"""
            SELECT DISTINCT ON (as_of) as_of, revision, CAST(figures AS text) FROM {table.name}
            WHERE portfolio_id = :id AND as_of BETWEEN :since AND :until AND recorded_at <= :known_at
            ORDER BY as_of, revision DESC
        """)
        self._evenings = sa.text(f"""
            SELECT as_of FROM (
                SELECT DISTINCT ON (as_of) as_of, figures IS NOT NULL AS stands FROM {table.name}
                WHERE portfolio_id = :id AND recorded_at <= :known_at ORDER BY as_of, revision DESC) newest
            WHERE stands ORDER BY as_of
        """)

    def revisions(
        self,
        connection: sa.Connection,
        portfolio_id: int,
        since: date,
        until: date,
        known_at: datetime = LATEST,
    ) -> dict[date, tuple[int, Any]]:
        """By evening, the newest revision and its figures, which are None where they were removed."""
        key = {"id": portfolio_id, "since": since, "until": until, "known_at": known_at}
        rows = fetch(connection, self._revisions, key)
        return {as_of: (revision, text and orjson.loads(text)) for as_of, revision, text in rows}

    def read(
        self, connection: sa.Connection, portfolio_id: int, since: date, until: date, known_at: datetime
    ) -> dict[date, Any]:
        """Oldest first."""
        found = self.revisions(connection, portfolio_id, since, until, known_at)
        return {as_of: figures for as_of, (_, figures) in found.items() if figures}

    def evenings(self, connection: sa.Connection, portfolio_id: int, known_at: datetime) -> list[date]:
        """Those that have figures, oldest first."""
        return [
            day for (day,) in fetch(connection, self._evenings, {"id": portfolio_id, "known_at": known_at})
        ]

    def revise(
        self,
        connection: sa.Connection,
        portfolio_id: int,
        figures: Mapping[date, Any],
        now: datetime,
        since: date,
        until: date = date.max,
    ) -> None:
        """Make these the figures of a period, with a revision wherever that changes or removes some."""
        stored, new = self.revisions(connection, portfolio_id, since, until), []
        for as_of in sorted(stored.keys() | figures.keys()):
            (revision, before), after = stored.get(as_of, (0, None)), figures.get(as_of)
            if before != after:
                new.append((portfolio_id, as_of, revision + 1, now, after and orjson.dumps(after).decode()))
        if new:
            copy_rows(connection, self._table, self._table.c.keys(), new)


frtb_inputs = EveningFigures(tables.frtb_inputs)
frtb_figures = EveningFigures(tables.frtb_figures)
class_figures = EveningFigures(tables.class_figures)
