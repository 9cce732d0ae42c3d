"""Keep the record of violations in step with the forecasts, and list it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import get_args

import numpy as np

from app.schemas.forecasts import Violation
from app.schemas.queries import ForecastList, View
from app.services.book import Book, level_index
from app.services.paging import Listing, from_date, page_of
from app.services.track import Evenings, load_tracks
from app.store import violations
from app.store.database import Database
from app.store.models import ModelRecord
from app.store.violations import StoredViolation, ViolationKey


def record_violations(
    book: Book, models: Sequence[ModelRecord], spans: Mapping[int, tuple[date, date]], now: datetime
) -> None:
    """Judge each model's span of days again, and append whatever differs from the record."""
    since, until = min(span[0] for span in spans.values()), max(span[1] for span in spans.values())
    found: dict[ViolationKey, tuple[float, float]] = {}
    for (model_id, view), track in load_tracks(
        book, models, get_args(View), Evenings.for_days(since, until)
    ).items():
        for level in track.model.levels:
            var = track.var(level)
            for row in np.flatnonzero(track.loss > var):
                found[ViolationKey(model_id, track.dates[row], view, level)] = (
                    float(track.loss[row]),
                    float(var[row]),
                )
    stored = violations.newest_revisions(book.connection, list(spans), since, until, book.known_at)
    new = {}
    for key in found.keys() | stored.keys():
        before, figures = stored.get(key), found.get(key)
        standing = None if before is None or before.withdrawn else (before.loss, before.var)
        start, end = spans[key.model_id]
        if start <= key.date <= end and figures != standing and (kept := figures or standing):
            new[key] = StoredViolation(before.revision + 1 if before else 1, figures is None, *kept)
    if new:
        violations.append(book.connection, new, now)


def list_violations(database: Database, series: str, name: str, query: ForecastList) -> Listing[Violation]:
    with database.read() as connection:
        book = Book.open(connection, series, query.known_at)
        model = book.model(name)
        level_index(model, query.level)
        stored = violations.newest_revisions(connection, [model.id], query.start, query.end, book.known_at)
        note = None if stored else book.why_empty(model)
    rows = [
        Violation(date=key.date, loss=row.loss, var=row.var, excess=row.loss - row.var, revision=row.revision)
        for key, row in sorted(stored.items())
        if (key.view, key.level) == (query.forecasts, query.level) and not row.withdrawn
    ]
    return page_of(rows, query, from_date, stale=book.stale(model), note=note)
