"""Models, and the checkpoints from which their forecasts resume."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.store.database import copy_rows, fetch
from app.store.tables import checkpoints, models

# Checkpoints stay at every multiple of this index, and on the newest few days, which are corrected most.
CHECKPOINT_EVERY = 250
_RECENT_CHECKPOINTS = 5


class ModelRecord(NamedTuple):
    id: int
    series_id: int
    name: str
    spec: dict[str, Any]
    created_at: datetime
    archived_at: datetime | None
    archive_log: list[datetime]
    pending_from: date | None

    @property
    def levels(self) -> list[float]:
        return list(self.spec["levels"])

    @property
    def external(self) -> bool:
        return bool(self.spec["type"] == "external")

    def active_at(self, moment: datetime) -> bool:
        return self.created_at <= moment and bisect_right(self.archive_log, moment) % 2 == 0

    def archived_or_restored(self, now: datetime) -> "ModelRecord":
        return self._replace(
            archived_at=None if self.archived_at else now, archive_log=[*self.archive_log, now]
        )


class Checkpoint(NamedTuple):
    model_id: int
    next_index: int
    as_of: date
    date: date
    format: int
    state: bytes


_OF_SERIES = sa.text(f"""
    SELECT {", ".join(ModelRecord._fields)} FROM models WHERE series_id = ANY(CAST(:ids AS bigint[]))
        AND created_at <= :known_at ORDER BY series_id, id
""")
_NEWEST_CHECKPOINTS = sa.text("""
    SELECT c.* FROM unnest(CAST(:ids AS bigint[])) AS m(id), LATERAL (
        SELECT model_id, next_index, as_of, date, format, state FROM checkpoints
        WHERE model_id = m.id AND format = :format ORDER BY next_index DESC LIMIT 2) c
    ORDER BY c.next_index DESC
""")
_DROP_CHECKPOINTS = sa.text("""
    DELETE FROM checkpoints c USING unnest(CAST(:ids AS bigint[]), CAST(:at AS int[])) AS r(id, at)
    WHERE c.model_id = ANY(CAST(:ids AS bigint[])) AND c.model_id = r.id
        AND (c.next_index > r.at OR (c.next_index < r.at - :recent AND mod(c.next_index, :every) <> 0))
""")


def of_series(
    connection: sa.Connection, series_ids: Sequence[int], known_at: datetime
) -> dict[int, list[ModelRecord]]:
    """In the order they were defined, archived ones included."""
    rows = map(
        ModelRecord._make, fetch(connection, _OF_SERIES, {"ids": list(series_ids), "known_at": known_at})
    )
    return {series_id: list(group) for series_id, group in groupby(rows, lambda model: model.series_id)}


def create(connection: sa.Connection, series_id: int, name: str, spec: dict[str, Any], now: datetime) -> None:
    connection.execute(
        models.insert().values(
            series_id=series_id, name=name, spec=spec, created_at=now, pending_from=date.min
        )
    )


def save_archiving(connection: sa.Connection, model: ModelRecord) -> None:
    fields = {"archived_at": model.archived_at, "archive_log": model.archive_log}
    connection.execute(models.update().where(models.c.id == model.id).values(fields))


def newest_checkpoints(
    connection: sa.Connection, model_ids: Sequence[int], state_format: int
) -> dict[int, list[Checkpoint]]:
    """Each model's newest two, newest first."""
    rows = fetch(connection, _NEWEST_CHECKPOINTS, {"ids": list(model_ids), "format": state_format})
    found: dict[int, list[Checkpoint]] = {model_id: [] for model_id in model_ids}
    for row in rows:
        found[row[0]].append(Checkpoint(*row))
    return found


def state_before(connection: sa.Connection, model_id: int, evening: date) -> bytes | None:
    """The checkpoint from which the forecast of an evening was made, or else the nearest before it."""
    earlier = sa.select(checkpoints.c.state).where(
        checkpoints.c.model_id == model_id, checkpoints.c.as_of < evening
    )
    return connection.execute(earlier.order_by(checkpoints.c.next_index.desc()).limit(1)).scalar()


def replace_checkpoints(
    connection: sa.Connection, resumed_at: Mapping[int, int], new: Sequence[Checkpoint]
) -> None:
    """Drop what each model had beyond the index it resumed at, and daily checkpoints that have aged."""
    fetch(
        connection,
        _DROP_CHECKPOINTS,
        {
            "ids": list(resumed_at),
            "at": list(resumed_at.values()),
            "recent": _RECENT_CHECKPOINTS,
            "every": CHECKPOINT_EVERY,
        },
    )
    copy_rows(connection, checkpoints, Checkpoint._fields, new)
