"""The morning's view of every series."""

from datetime import UTC, date, datetime
from typing import Any

import orjson

from app.schemas.capital import Suspect
from app.schemas.evenings import Finding
from app.schemas.overview import Flag, SeriesFilter
from app.services.calendars import shifted
from app.services.notes import sentences
from app.services.records.series_view import find_series
from app.services.reporting.bank import counted_elsewhere, doubts_about_totals, totals_of
from app.services.results.evenings import check_evening
from app.services.results.flags import URGENCY, alert_flag, finding_flags, flag, suspect_flag
from app.services.results.standings import read_standings
from app.services.results.suspects import suspects_by_series
from app.store.catalogue import series
from app.store.controls import alerts
from app.store.controls.alerts import OpenAlerts
from app.store.database import LATEST, Database
from app.store.records.standings import Standing


def get_overview(database: Database, query: SeriesFilter, *, today_by_data: bool = False) -> bytes:
    """An `Overview` as JSON. Its rows are stored as that, and making objects of them would take three times as long."""
    with database.read() as connection:
        newest = series.newest_date(connection) if today_by_data else None
        today = shifted(newest, 1) if newest else datetime.now(UTC).date()
        names = [find_series(connection, name).name for name in sorted(query.names)]
        found = read_standings(connection, "overview", names or None).values()
        held = counted_elsewhere(connection, names, None, LATEST)
        waiting, suspects = alerts.open_by_kind(connection), suspects_by_series(connection, LATEST)
        verdict = check_evening(connection, None, LATEST, {one.series: one for one in found})
    apart = [one for one in found if one.series not in held]
    by_name = {standing.series: _aged(standing, today) for standing in found}
    _add_alerts(by_name, waiting, suspects)
    _add_findings(by_name, verdict.findings)
    rows = sorted(by_name.values(), key=_urgency)
    totals, note = [total.model_dump() for total in totals_of(apart)], sentences(*doubts_about_totals(apart))
    stale = any(row["stale"] for row in rows)
    evening = None if names else verdict.state.model_dump()
    return orjson.dumps(
        {"today": today, "items": rows, "totals": totals, "stale": stale, "note": note, "evening": evening}
    )


def _aged(standing: Standing, today: date) -> dict[str, Any]:
    """With what depends on the clock."""
    row: dict[str, Any] = orjson.loads(standing.overview)
    if standing.due:
        row["data_age_days"] = max((today - date.fromisoformat(row["last_date"])).days, 0)
        if standing.due < today:
            row["overdue"] = True
            _add_flag(row, flag("overdue", f"The observation for {standing.due} has not arrived."))
    return row


def _add_alerts(
    rows: dict[str, dict[str, Any]], waiting: list[OpenAlerts], suspects: dict[str, list[Suspect]]
) -> None:
    """These change with a review, which leaves the stored rows alone."""
    for one in waiting:
        if row := rows.get(one.series):
            row["open_alerts"] += one.number
            _add_flag(row, alert_flag(one, [shown["kind"] for shown in row["attention"]]))
    for name, moves in suspects.items():
        if name in rows and (held := [move for move in moves if move.series != name]):
            _add_flag(rows[name], suspect_flag(held))


def _add_findings(rows: dict[str, dict[str, Any]], findings: list[Finding]) -> None:
    """Unless a row says as much already. A series that is overdue itself needs no word of a late price."""
    for name, flags in finding_flags(findings).items():
        if row := rows.get(name):
            said = {shown["kind"] for shown in row["attention"]}
            said |= {"late_price"} if row["overdue"] and row["kind"] != "portfolio" else set()
            for one in flags:
                _add_flag(row, None if one.kind in said else one)


def _add_flag(row: dict[str, Any], new: Flag | None) -> None:
    if new:
        row["attention"] = sorted([*row["attention"], vars(new)], key=lambda one: URGENCY[one["kind"]])


def _urgency(row: dict[str, Any]) -> list[int]:
    """Of two series with the same worst flag, the one with a further flag leads."""
    return [*(URGENCY[one["kind"]] for one in row["attention"]), len(URGENCY)]
