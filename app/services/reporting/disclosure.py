"""A series' VaR, stressed VaR and results over a period, each day under the policy that governed it."""

from collections.abc import Mapping
from datetime import date
from itertools import groupby
from math import fsum
from typing import NamedTuple, get_args

import numpy as np

from app.inputs import AMOUNT_KINDS
from app.risk.base import FloatArray
from app.risk.capital.basel import TEN_DAYS
from app.risk.capital.stressed import SHORTEST_PERIOD, STRESS_DAYS
from app.risk.capital.zones import BACKTEST_DAYS, LEVEL
from app.risk.outcomes import Basis, TrackRecord
from app.schemas.controls import Alert
from app.schemas.queries import View
from app.schemas.report import DailyResults, Disclosure, Exceedance, Measure, Spread
from app.services.calendars import shifted
from app.services.notes import some_of
from app.services.records.official import official_record
from app.services.records.policies import Policies
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange
from app.services.results.stress import stress_of, stressed_vars
from app.store.catalogue.series import SeriesRecord
from app.store.records.figures import StressedVar

Alerts = Mapping[tuple[str, date], Alert]
"""Those of violations, by series and day."""


class _Provenance(NamedTuple):
    """What a row of the official record was made with."""

    as_of: date
    model: str
    live: bool
    substitute: bool
    stressed: StressedVar


def measure_of(series: SeriesRecord, *, amounts: bool) -> Measure:
    if amounts:
        return Measure(label=series.currency or "amount")
    return (
        Measure(label="own unit")
        if series.kind in (*AMOUNT_KINDS, "level")
        else Measure(label="%", is_fraction=True)
    )


def disclose(
    view: SeriesView, version: View, since: date | None, until: date, alerts: Alerts, *, daily: bool
) -> Disclosure | None:
    """Up to the evening of `until`; without `since`, over the days that the charge's backtest covers."""
    since = since or view.observations(until=until, last=BACKTEST_DAYS)[0].date
    # The evening before `since` is wanted too: the first day's result is judged against its VaR.
    record, made = _official_record(view, version, view.evening_by(shifted(since, -1)) or since, until)
    rows = [row for row, evening in enumerate(made) if evening.as_of >= since]
    if not rows:
        return None
    evenings, judged_rows = [made[row] for row in rows], record.rows(since, until, judged=True)
    judged, amounts = record.take(judged_rows), not np.isnan(record.position[rows + judged_rows]).any()
    size = record.position[rows] if amounts else 1.0
    stressed, last = (
        np.array([one.stressed.var for one in evenings], dtype=np.float64) * size,
        evenings[-1].stressed,
    )
    notes = _notes(made, evenings, view.series.kind == "portfolio")
    if not amounts and not np.isnan(record.position[-1]):
        notes.append(
            "The position is not known for every day of the period, so these figures are not amounts."
        )
    return Disclosure(
        since=min([evenings[0].as_of, *judged.dates[:1]]),
        until=evenings[-1].as_of,
        measure=measure_of(view.series, amounts=amounts),
        var=_spread(record.var_at(LEVEL)[rows] * size),
        stressed_var=None if np.isnan(stressed[-1]) else _spread(stressed[~np.isnan(stressed)]),
        stress_period=(last.since, last.until) if last.since and last.until else None,
        judged_days=len(judged),
        actual_days=int(judged.judged("actual").sum()),
        exceptions=_exceptions(view.series, judged, [made[row] for row in judged_rows], amounts, alerts),
        daily=_daily(judged, amounts) if daily and len(judged) else None,
        notes=notes,
    )


def _official_record(
    view: SeriesView, version: View, since: date, until: date
) -> tuple[TrackRecord, list[_Provenance]]:
    policies, made, dates, columns = Policies.of(view), [], [], [np.empty((4, 0))]
    for period in policies.periods:
        wanted = AsOfRange(max(since, period.since), min(until, period.until))
        if (
            period.model
            and wanted.since <= wanted.until
            and len(one := official_record(policies, period, version, wanted))
        ):
            stress = [StressedVar()] * len(one)
            official = period.terms.regime == "basel2.5"
            # Under Basel II it is only for information, and a portfolio's takes a revaluation an evening.
            if official or view.series.kind != "portfolio":
                stress = stress_of(
                    policies, one, version, period.terms, range(len(one)), official=official
                ).by_row
            floored = stressed_vars(stress, one.var_at(LEVEL), period.terms)
            made += [
                _Provenance(
                    evening,
                    view.model_by_id(forecast.model_id).name,
                    mark is not None,
                    forecast.status != "ok",
                    stressed._replace(var=existing(var)),
                )
                for evening, forecast, mark, stressed, var in zip(
                    one.evenings, one.forecasts, one.marks, stress, floored, strict=True
                )
            ]
            dates += one.dates
            columns.append(np.array([one.var_at(LEVEL), one.loss, one.position, one.actual_pnl]))
    var, loss, position, actual_pnl = np.hstack(columns)
    return TrackRecord.of(var, loss, dates=dates, position=position, actual_pnl=actual_pnl), made


def _spread(one_day: FloatArray) -> Spread:
    figures = (TEN_DAYS * one_day).tolist()
    mean = fsum(figures) / len(figures)
    return Spread(
        days=len(figures), maximum=max(figures), mean=mean, minimum=min(figures), period_end=figures[-1]
    )


def _daily(judged: TrackRecord, amounts: bool) -> DailyResults:
    """In the report's measure. Actual P&L is money, and cannot share an axis with fractions."""
    size = judged.position if amounts else 1.0
    return DailyResults(
        dates=judged.dates,
        var=(judged.var_at(LEVEL) * size).tolist(),
        hypothetical_pnl=(0.0 - judged.loss * size).tolist(),
        actual_pnl=[existing(one) if amounts else None for one in judged.actual_pnl.tolist()],
    )


def _exceptions(
    series: SeriesRecord, judged: TrackRecord, made: list[_Provenance], amounts: bool, alerts: Alerts
) -> list[Exceedance]:
    found = []
    for basis in get_args(Basis):
        (losses, forecasts), actual = judged.loss_and_var(LEVEL, basis), basis == "actual"
        for row in np.flatnonzero(judged.violations(LEVEL, basis)):
            size = judged.position[row] if amounts and not actual else 1.0
            var, loss, day = float(forecasts[row] * size), float(losses[row] * size), judged.dates[row]
            found.append(
                Exceedance(
                    series=series.name,
                    date=day,
                    result=basis,
                    model=made[row].model,
                    measure=measure_of(series, amounts=amounts or actual),
                    var=var,
                    loss=loss,
                    excess=loss - var,
                    live=made[row].live,
                    alert=alerts.get((series.name, day)),
                )
            )
    return sorted(found, key=lambda one: one.date)


def _notes(made: list[_Provenance], evenings: list[_Provenance], portfolio: bool) -> list[str]:
    notes = []
    takeovers = [next(run) for _, run in groupby(made, lambda one: one.model)]
    if len(takeovers) > 1:
        models = ", then ".join([made[0].model, *(f"{one.model} from {one.as_of}" for one in takeovers[1:])])
        notes.append(
            f"The official model was {models}. Exceptions are against each day's official VaR. The charge "
            "judges backfilled days, and those before a restart, by its present model, so the two counts can differ."
        )
    unusable = sum(one.stressed.var is None and one.stressed.returns is not None for one in evenings)
    lacking = sum(one.stressed.var is None for one in evenings) - unusable
    if lacking and not (portfolio and lacking == len(evenings)):
        needs = f"{STRESS_DAYS} returns{' and a Basel 2.5 policy' * portfolio}"
        notes.append(f"{lacking} of {len(evenings)} evenings have no stressed VaR: it needs {needs}.")
    if unusable:
        notes.append(
            f"{unusable} of {len(evenings)} evenings have no stressed VaR: "
            f"it needs {SHORTEST_PERIOD} returns in the stress period."
        )
    if uncovered := sorted({name for one in evenings for name in one.stressed.uncovered or ()}):
        notes.append(
            f"Stressed VaR may be too low, since these lacked data for the stress period: {some_of(uncovered)}."
        )
    if substitutes := sum(one.substitute for one in evenings):
        notes.append(
            f"On {substitutes} of {len(evenings)} evenings the fit failed and a substitute VaR stood in."
        )
    return notes
