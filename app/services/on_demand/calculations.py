"""Forecast, backtest or charge posted numbers, storing nothing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np

from app import request_limits as limits
from app.errors import Invalid, TooLarge
from app.ingest.readers.backtests import BacktestTable, read_backtest
from app.inputs import UNITS_PER_ONE, ReadAs
from app.risk.base import BoolArray, FloatArray, IntArray, losses_of
from app.risk.models.history import History, returns_needed
from app.risk.models.specs import REGULATORY_LEVEL, ModelSpec
from app.risk.outcomes import TrackRecord
from app.risk.validation.backtest import backtest
from app.schemas.calculations import (
    CalculatedBacktest,
    CalculatedCapital,
    CalculatedForecast,
    Convention,
    ForecastRequest,
    HowRead,
    OutsideCapitalOptions,
    OutsideFile,
    OutsideForecasts,
)
from app.services.calculators import on_demand
from app.services.calendars import check_calendar, next_business_day
from app.services.notes import sentences
from app.services.on_demand.compiled_work import forecast_tomorrow
from app.services.on_demand.missing_days import as_violations, describe, describe_ends, judged_days
from app.services.records.policies import ChargeTerms
from app.services.records.returns import as_days
from app.services.results.charges import charge_fields
from app.services.results.forecasts import last_of_run
from app.services.results.stress import stress_on

# No market's daily returns spread this widely as fractions.
_SPREAD_OF_PERCENTAGES = 0.25


def calculate_forecast(request: ForecastRequest, spec: ModelSpec) -> CalculatedForecast:
    check_calendar(request.calendar)
    order = _date_order(request.dates, len(request.returns))
    returns = np.array(request.returns)[order] / UNITS_PER_ONE[request.unit]
    if (lacking := returns_needed(spec) - len(returns)) > 0:
        raise Invalid(
            f"The model needs {returns_needed(spec)} returns, so these lack {lacking} day{'s' * (lacking > 1)}. "
            "Send more, or give the model a smaller min_window.",
            days_lacking=lacking,
        )
    as_of = max(request.dates) if request.dates else None
    tomorrow = as_of and next_business_day(request.calendar, as_of)
    days = as_days([*sorted(request.dates), tomorrow]) if request.dates and tomorrow else None
    run = on_demand.run(forecast_tomorrow, spec, History(returns, days))

    position = 1.0 if request.kind == "pnl" else np.nan if request.position is None else request.position
    rows = last_of_run(run, spec.levels, position, as_of, tomorrow)
    warnings = []
    if request.kind != "pnl" and np.median(np.abs(returns)) > _SPREAD_OF_PERCENTAGES:
        warnings.append(
            "These are too large for daily returns. Give unit=percent for percentages, or kind=pnl for money."
        )
    window_days = int(run.window_stop[0] - run.window_start[0])
    return CalculatedForecast(
        items=rows, spec=spec, parameters=run.parameters[0], window_days=window_days, warnings=warnings
    )


def _date_order(dates: Sequence[date] | None, count: int) -> IntArray:
    if dates is None:
        return np.arange(count)
    day, times = Counter(dates).most_common(1)[0]
    if times > 1:
        raise Invalid(f"The date {day} comes {times} times. Give one row a day.")
    return np.argsort(as_days(dates))


@dataclass(frozen=True)
class OutsideRecord:
    """Another system's forecasts in Tailwatch's convention, oldest first."""

    dates: list[date] | None
    loss: FloatArray
    var: FloatArray
    es: FloatArray | None
    missing: BoolArray
    """The days that lack a figure, whose `loss` and `var` only make them violations."""
    posted_loss: FloatArray
    level: float
    sign: int
    how: HowRead
    note: str | None


def record_from_json(body: OutsideForecasts) -> OutsideRecord:
    table = BacktestTable(body.dates, body.returns, body.var, body.es, 0, [], ReadAs(format="json"))
    return _record(table, body)


def record_from_file(data: bytes, options: OutsideFile) -> OutsideRecord:
    table = read_backtest(data, options, options.var_column, options.es_column, options.level)
    if len(table.returns) > limits.CALCULATION_ROWS:
        raise TooLarge(f"The file has more than {limits.CALCULATION_ROWS:,} rows. Send a shorter period.")
    return _record(table, options)


def _record(table: BacktestTable, convention: Convention) -> OutsideRecord:
    order = _date_order(table.dates, len(table.returns))
    returns, var = (np.array(column, dtype=np.float64)[order] for column in (table.returns, table.var))
    judged = judged_days(returns, var, count_missing=convention.missing == "count")
    dates = table.dates and list(compress(sorted(table.dates), judged))
    posted_loss, var = losses_of(returns[judged], convention.side), var[judged]
    missing = np.isnan(posted_loss + var)
    es = (
        None
        if table.es is None
        else np.where(missing, np.nan, np.array(table.es, dtype=np.float64)[order][judged])
    )
    all_negative = bool(not (var > 0).any() and (var < 0).any())
    var_sign = convention.var_sign or ("negative" if all_negative else "positive")
    sign = -1 if var_sign == "negative" else 1
    note = None
    if convention.var_sign is None and all_negative:
        note = "Every VaR is negative, so losses are taken to be written below zero (var_sign=negative)."
    var = sign * var + 0.0
    if es is not None:
        es = sign * es + 0.0
        if np.any(es * var < 0) and not np.any(es * var > 0):
            raise Invalid("es and var have opposite signs. Write both the same way.")
    notes = [*filter(None, [note, describe(missing, dates)])]
    unjudged = int((~judged).sum())
    ends = [describe_ends(unjudged)] if unjudged and convention.missing == "count" else []
    how = HowRead(
        var_sign=var_sign,
        warnings=[*table.warnings, *notes, *ends, *_doubts(posted_loss[~missing], var[~missing])],
        skipped=table.skipped + unjudged,
        missing_days=int(missing.sum()),
        read_as=table.read_as,
    )
    loss, var = as_violations(posted_loss, var)
    return OutsideRecord(
        dates, loss, var, es, missing, posted_loss, convention.level, sign, how, sentences(*notes)
    )


def _doubts(loss: FloatArray, var: FloatArray) -> list[str]:
    doubts = []
    if (below := int(np.sum(var < 0))) and loss.min() < 0 < loss.max():
        doubts.append(f"As read, {below} of {len(var)} VaRs promise a gain. Check their sign, and var_sign.")
    spread, typical = float(loss.std()), float(np.median(np.abs(var)))
    if len(loss) >= 20 and spread > 0 and not 0.2 < typical / spread < 20:
        doubts.append(
            f"The typical VaR is {typical / spread:.3g} times the deviation of the returns. "
            "Check that both are in one unit."
        )
    return doubts


def calculate_backtest(record: OutsideRecord) -> CalculatedBacktest:
    track = TrackRecord.of(record.var, record.loss, record.level, es=record.es)
    result = on_demand.run(backtest, track, record.level)
    if record.missing.any():  # a score needs the size of each loss, which these days do not have
        result = result.model_copy(
            update={
                "losses": on_demand.run(
                    backtest, track.take(np.flatnonzero(~record.missing)), record.level
                ).losses
            }
        )
    since, until = (record.dates[0], record.dates[-1]) if record.dates else (None, None)
    return CalculatedBacktest(**dict(result), **dict(record.how), since=since, until=until, note=record.note)


def calculate_capital(record: OutsideRecord, options: OutsideCapitalOptions) -> CalculatedCapital:
    if record.level != REGULATORY_LEVEL:
        raise Invalid(f"The Basel charge rests on 99% VaR, and this level is {record.level}. Send 99% VaRs.")
    terms = ChargeTerms().overridden(options)
    if terms.stress and not record.dates:
        raise Invalid("A stress period needs dates. Send them, or leave out stress_from and stress_to.")
    latest = record.var[-1] if options.next_var is None else record.sign * options.next_var
    if latest < 0 < record.var.min():
        raise Invalid("next_var has the opposite sign to every var. Write it the same way.")
    days = TrackRecord.of(record.var, record.loss, dates=record.dates).dates
    evenings, position = [date.min, *days], np.nan if options.position is None else options.position
    var, loss = np.append(record.var, latest), np.append(record.loss, np.nan)
    whole = TrackRecord.of(var, loss, position=np.full(len(var), position))
    known = ~np.isnan(record.posted_loss)
    stress = (
        stress_on(evenings, list(compress(days, known)), record.posted_loss[known], terms, refuse=True)
        if terms.regime == "basel2.5"
        else None
    )
    (fields,) = charge_fields(whole, evenings, len(days), terms, stress, options)
    fields["note"] = sentences(record.note, fields["note"])
    if fields["stressed"] and not record.dates:
        fields["stressed"] = fields["stressed"].model_copy(update={"since": None, "until": None})
    as_of = days[-1] if record.dates else None
    return CalculatedCapital(
        **fields, **dict(record.how), as_of=as_of, date=as_of and next_business_day("weekdays", as_of)
    )
