"""A series' standing: its row in each bank-wide answer. The job stores it; until then it is computed when read."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from math import isfinite
from typing import NamedTuple

import sqlalchemy as sa
from pydantic_core import to_json

from app.errors import Invalid, NotReady
from app.risk.capital.zones import LEVEL
from app.schemas.capital import Capital, MissingCharge
from app.schemas.overview import DayResult, Evening, Flag, SeriesOverview
from app.services.records.next_evening import observation_due
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.records.track_records import StoredRecord
from app.services.results.charges import Charges, charge_on
from app.services.results.flags import by_urgency, charge_flags, flag, for_readers, limit_flag, result_flags
from app.services.results.forecasts import latest_by_level
from app.services.results.limits import limits_of, usages
from app.store.catalogue import series
from app.store.controls.limits import LimitRecord
from app.store.records import standings
from app.store.records.standings import Standing


class _Official(NamedTuple):
    capital: Capital
    record: StoredRecord
    row: int


def read_standings(
    connection: sa.Connection, document: str | None = None, names: Collection[str] | None = None
) -> dict[str, Standing]:
    """Of the named series, or of all but archived ones and market data. Of the documents, only this one is sure."""
    found = standings.read(connection, document, names)
    if behind := [name for name, standing in found.items() if standing is None]:
        for view in SeriesView.many(connection, list(series.named(connection, behind).values())):
            found[view.series.name] = standing_of(Policies.of(view), limits_of(view))
    return {name: standing for name, standing in found.items() if standing}


def summary_of(charge: Capital | MissingCharge) -> Standing:
    """What the bank's totals and notes need."""
    if isinstance(charge, MissingCharge):
        return Standing(charge.series, None, charge.stale, charge.note)
    amounts = charge.var_amount, charge.mrc_10d_amount, charge.whole_amount
    lacks_stress = charge.regime == "basel2.5" and charge.total_10d_amount is None
    return Standing(charge.series, charge.currency, charge.stale, None, charge.as_of, *amounts, lacks_stress)


def standing_of(
    policies: Policies, limits: Sequence[LimitRecord], computed: Sequence[Charges] = ()
) -> Standing:
    """`computed` are official charges that are at hand already."""
    view, record = policies.view, policies.view.series
    flags: list[Flag] = []
    latest = previous = result = None
    charge: Capital | MissingCharge
    try:
        latest = _official(policies, None, computed)
    except (NotReady, Invalid) as problem:
        charge = MissingCharge(series=record.name, note=problem.detail, stale=view.unsettled)
        flags.append(flag("no_charge", for_readers(problem.detail)))
    else:
        # The policy of the evening before may have named a model that had nothing to show.
        with suppress(NotReady, Invalid):
            previous = (
                _official(policies, latest.record.evenings[latest.row - 1], computed) if latest.row else None
            )
        charge, result = latest.capital, _result(latest) or _result(previous)
        flags += [*charge_flags(charge), *result_flags(result)]
    if view.job and view.job.status == "failed":
        flags.append(flag("job_failed", f"Job {view.job.id} failed. {view.job.error or ''}".strip()))
    used = usages(view, limits, record.last_date or date.max, latest.capital if latest else None)
    flags += filter(None, map(limit_flag, used))
    now, before = _evening(latest), _evening(previous)
    overview = SeriesOverview(
        series=record.name,
        description=record.description,
        kind=record.kind,
        currency=record.currency,
        last_date=record.last_date,
        data_age_days=None,
        overdue=False,
        latest=now,
        previous=before,
        var_change=_change(now, before, "var"),
        charge_change=_change(now, before, "charge"),
        last_result=result,
        stale=latest.capital.stale if latest else view.working,
        job=view.job.id if view.job and view.working else None,
        limits=used,
        attention=by_urgency(flags),
    )
    forecasts, models = latest_by_level(view, "as_reported"), [model.name for model in view.active_models]
    return summary_of(charge)._replace(
        due=observation_due(record, record.last_date),
        unsettled=view.unsettled,
        complete_levels=[level for level, rows in forecasts.items() if len(rows) == len(models)],
        capital=latest.capital.model_dump_json() if latest else None,
        overview=overview.model_dump_json(),
        latest=to_json({"models": models} | {str(level): rows for level, rows in forecasts.items()}).decode(),
    )


def _official(policies: Policies, evening: date | None, computed: Sequence[Charges]) -> _Official:
    for charges in computed:
        for capital, row in zip(charges.items[-2:], charges.rows[-2:], strict=True):
            if capital.as_of == (evening or policies.view.series.last_date):
                return _Official(capital, charges.record, row)
    found = charge_on(policies, evening)
    return _Official(found.items[0], found.record, found.rows[0])


def _evening(official: _Official | None) -> Evening | None:
    if official is None:
        return None
    return Evening(
        **vars(official.capital), charge=official.capital.whole, charge_amount=official.capital.whole_amount
    )


def _result(official: _Official | None) -> DayResult | None:
    if official is None or not (day := official.record.take([official.row])).judged()[0]:
        return None
    return DayResult(
        date=day.dates[0],
        loss=day.loss[0],
        var=day.var_at(LEVEL)[0],
        violation=day.violations(LEVEL)[0],
        actual_violation=day.violations(LEVEL, "actual")[0] if day.judged("actual")[0] else None,
    )


def _change(now: Evening | None, before: Evening | None, figure: str) -> float | None:
    if now is None or before is None:
        return None
    new, old = getattr(now, f"{figure}_amount"), getattr(before, f"{figure}_amount")
    if new is None or old is None:
        new, old = getattr(now, figure), getattr(before, figure)
    change: float | None = new / old - 1 if old > 0 and isfinite(new / old) else None
    return change
