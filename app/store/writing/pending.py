"""What is out of date in each series. Only this module moves these dates, and only under the series' lock.

    write --note--> changed_from --claim--> pending_from --advance--> figures_from --finish--> current
      |                  ^                                                             |
      +--defer--> deferred_writes ------------------- the next step -------------------+

A series' job works on one step at a time: the writes whose dates stand in the series' row. A write that finds an
earlier step unfinished is deferred, and becomes a step of its own. docs/architecture.md says why.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from app.store.database import fetch


class Touch(NamedTuple):
    """What a write puts out of date in one series. Its standing always is."""

    series_id: int
    figures_from: date = date.max
    changed_from: date | None = None
    """Where its forecasts must be made again."""
    traded_from: date | None = None
    """Of a portfolio: the first evening whose holdings were replaced."""

    @classmethod
    def of_inputs(cls, series_id: int, since: date) -> Self:
        return cls(series_id, since, since)

    def with_(self, other: "Touch") -> "Touch":
        return Touch(
            self.series_id,
            min(self.figures_from, other.figures_from),
            min(filter(None, [self.changed_from, other.changed_from]), default=None),
            min(filter(None, [self.traded_from, other.traded_from]), default=None),
        )


class Backlog(NamedTuple):
    """Of a series that has models and an unfinished step."""

    job_id: int
    """0 where only its figures are behind."""
    queued: bool
    """False once the queue has given up, so that waiting is of no use."""
    deferred: bool
    evening: date | None
    """The one evening that its newest step is about, if that step only adds to it."""
    has_limits: bool


class Deferred(NamedTuple):
    """The write that follows the present step."""

    written_at: datetime
    touched_before: datetime

    @property
    def moment_before(self) -> datetime:
        return self.written_at - timedelta(microseconds=1)


_TOUCHES = """unnest(CAST(:ids AS bigint[]), CAST(:figures AS date[]), CAST(:changed AS date[]),
    CAST(:traded AS date[])) AS t(id, figures, changed, traded)"""
_EARLIEST = """figures_from = least(figures_from, figures), changed_from = least(changed_from, changed),
    traded_from = least(traded_from, traded)"""
_NOTE = sa.text(f"""
    UPDATE series SET touched_at = :now, {_EARLIEST},
        pending_evening = CASE WHEN figures_from IS NULL OR pending_evening = :evening THEN CAST(:evening AS date) END
    FROM {_TOUCHES} WHERE series.id = t.id
""")
_TOUCHED = """touched AS (UPDATE series SET touched_at = :now, figures_from = least(figures_from, '9999-12-31')
    WHERE id = ANY(CAST(:ids AS bigint[])))"""
_DEFER = sa.text(f"""
    WITH {_TOUCHED}
    INSERT INTO deferred_writes (series_id, written_at, touched_before, figures_from, changed_from, traded_from,
                                 pending_evening)
    SELECT id, :now, (CAST(:before AS timestamptz[]))[array_position(CAST(:ids AS bigint[]), id)], figures, changed,
        traded, :evening FROM {_TOUCHES}
""")
_JOIN_DEFERRED = sa.text(f"""
    WITH {_TOUCHED}
    UPDATE deferred_writes SET {_EARLIEST} FROM {_TOUCHES}
    WHERE series_id = t.id AND written_at = (SELECT max(written_at) FROM deferred_writes WHERE series_id = t.id)
""")
_BEGIN_REPORTING = sa.text("""
    UPDATE series SET reporting = true WHERE id = ANY(CAST(:ids AS bigint[])) AND NOT reporting
        AND EXISTS (SELECT FROM models WHERE series_id = series.id OFFSET 0) RETURNING id
""")
_BACKLOGS = sa.text("""
    SELECT * FROM (
        SELECT s.id, coalesce((SELECT id FROM jobs WHERE series_id = s.id AND finished_at IS NULL), 0),
            s.id IN (SELECT CAST(args ->> 'series_id' AS bigint) FROM procrastinate_jobs
                     WHERE status IN ('todo', 'doing')) AS queued,
            newest.written_at IS NOT NULL AS deferred,
            CASE WHEN newest.written_at IS NULL THEN s.pending_evening ELSE newest.pending_evening END,
            EXISTS (SELECT FROM limits WHERE series_id = s.id OFFSET 0)
        FROM series s LEFT JOIN LATERAL (SELECT * FROM deferred_writes WHERE series_id = s.id
                                         ORDER BY written_at DESC LIMIT 1) newest ON true
        WHERE s.id = ANY(CAST(:ids AS bigint[])) AND s.figures_from IS NOT NULL AND archived_at IS NULL
            AND EXISTS (SELECT FROM models WHERE series_id = s.id OFFSET 0)) found
    WHERE queued OR deferred
""")
_NEXT = sa.text("""
    SELECT written_at, touched_before FROM deferred_writes WHERE series_id = :id ORDER BY written_at LIMIT 1
""")
_CLAIM = sa.text("""
    WITH claimed AS (UPDATE series SET changed_from = NULL WHERE id = :id),
    affected AS (UPDATE models SET pending_from = least(pending_from, :since) WHERE series_id = :id RETURNING id)
    DELETE FROM checkpoints WHERE model_id = ANY(ARRAY(SELECT id FROM affected)) AND as_of >= :since
""")
_ADVANCE = sa.text("""
    UPDATE models SET pending_from = (CAST(:days AS date[]))[array_position(CAST(:ids AS bigint[]), id)]
    WHERE id = ANY(CAST(:ids AS bigint[]))
""")
_REJUDGE = sa.text("""
    UPDATE models SET pending_from = least(pending_from, :since) WHERE id = ANY(CAST(:ids AS bigint[]))
""")
_FIGURES_BEHIND = sa.text("""
    UPDATE series SET touched_at = :now, figures_from = least(figures_from, :since)
    WHERE id = ANY(CAST(:ids AS bigint[]))
""")
_FINISH = sa.text(
    "UPDATE series SET figures_from = NULL, traded_from = NULL, touched_at = :now WHERE id = :id"
)
_TAKE_NEXT = sa.text("""
    WITH next AS (DELETE FROM deferred_writes WHERE series_id = :id AND written_at = :written_at RETURNING *)
    UPDATE series SET touched_at = :now, (figures_from, changed_from, traded_from, pending_evening)
        = (next.figures_from, next.changed_from, next.traded_from, next.pending_evening)
    FROM next WHERE id = :id
""")


def _write(
    connection: sa.Connection, statement: sa.TextClause, touches: Sequence[Touch], **further: Any
) -> None:
    if touches:
        columns = zip(("ids", "figures", "changed", "traded"), zip(*touches, strict=True), strict=True)
        fetch(connection, statement, {name: list(column) for name, column in columns} | further)


def note(connection: sa.Connection, touches: Sequence[Touch], evening: date | None, now: datetime) -> None:
    """Add a write to the present step."""
    _write(connection, _NOTE, touches, evening=evening, now=now)


def defer(
    connection: sa.Connection, touches: Mapping[Touch, datetime], evening: date | None, now: datetime
) -> None:
    """Make a write a step of its own, after the others. Each touch has its series' `touched_at` until now."""
    _write(connection, _DEFER, list(touches), before=list(touches.values()), evening=evening, now=now)


def join_deferred(connection: sa.Connection, touches: Sequence[Touch], now: datetime) -> None:
    """Add a write to the newest of the deferred steps."""
    _write(connection, _JOIN_DEFERRED, touches, now=now)


def begin_reporting(connection: sa.Connection, series_ids: Collection[int]) -> set[int]:
    """From now on the order of these series' writes matters, if they have a model. Answers those."""
    rows = fetch(connection, _BEGIN_REPORTING, {"ids": list(series_ids)}) if series_ids else []
    return {series_id for (series_id,) in rows}


def backlogs(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, Backlog]:
    rows = fetch(connection, _BACKLOGS, {"ids": list(series_ids)}) if series_ids else []
    return {row[0]: Backlog._make(row[1:]) for row in rows}


def next_write(connection: sa.Connection, series_id: int) -> Deferred | None:
    return next(map(Deferred._make, fetch(connection, _NEXT, {"id": series_id})), None)


def claim(connection: sa.Connection, series_id: int, since: date) -> None:
    """Hand the step's change to the series' models, and drop what they computed from that date on."""
    fetch(connection, _CLAIM, {"id": series_id, "since": since})


def advance(connection: sa.Connection, pending_from: Mapping[int, date | None]) -> None:
    """By model, where its forecasts are now up to date before; None once all are."""
    fetch(connection, _ADVANCE, {"ids": list(pending_from), "days": list(pending_from.values())})


def rejudge(connection: sa.Connection, model_ids: Collection[int], since: date) -> None:
    """For external models, whose violations also change with their own figures and with the position."""
    fetch(connection, _REJUDGE, {"ids": list(model_ids), "since": since})


def figures_behind(
    connection: sa.Connection, series_ids: Collection[int], now: datetime, since: date = date.max
) -> None:
    """For what a job changes: the standing always, and the figures from a date on."""
    fetch(connection, _FIGURES_BEHIND, {"ids": list(series_ids), "since": since, "now": now})


def finish(connection: sa.Connection, series_id: int, following: Deferred | None, now: datetime) -> None:
    """The step's figures are stored. The series is then current, or goes on to the write that follows."""
    if following:
        fetch(connection, _TAKE_NEXT, {"id": series_id, "written_at": following.written_at, "now": now})
    else:
        fetch(connection, _FINISH, {"id": series_id, "now": now})
