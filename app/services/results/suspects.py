"""Which charges rest on a suspect move. That is told when a charge is read, so a review lifts it at once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import sqlalchemy as sa

from app.schemas.capital import Capital, Suspect
from app.services.notes import sentences
from app.services.results.flags import suspect_flag
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts
from app.store.portfolios import inputs


def suspects_by_series(
    connection: sa.Connection, known_at: datetime, wanted: Sequence[SeriesRecord] | None = None
) -> dict[str, list[Suspect]]:
    """By name, for at least the `wanted` series, the moves that await review: their own and their holdings'."""
    within = None if wanted is None else [one.name for one in wanted if one.kind == "portfolio"]
    if within:
        within += inputs.below(connection, within)
    found: dict[str, list[Suspect]] = defaultdict(list)
    for name, alert, series, day, since in alerts.open_suspects(connection, known_at, within):
        found[name].append(Suspect(alert=alert, series=series, date=day, since=since))
    return dict(found)


def flagged(capital: Capital, suspects: Mapping[str, Sequence[Suspect]]) -> Capital:
    under = [one for one in suspects.get(capital.series, ()) if one.since <= capital.as_of]
    if capital.suspects or not under:
        return capital
    note = sentences(capital.note, suspect_flag(under).message)
    return capital.model_copy(update={"suspects": under, "note": note})
