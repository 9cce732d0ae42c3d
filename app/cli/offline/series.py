"""A file's forecast, backtest, charge and model comparison: what the service would answer, with none running."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from app.cli.offline.files import LocalSeries
from app.errors import Invalid
from app.inputs import ReadAs
from app.risk.base import Compounding, UnusableInput, losses_of
from app.risk.capital.counts import Exceptions, count_violations
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.models.history import History, first_index
from app.risk.models.presets import expand
from app.risk.models.roller import Roller, Run
from app.risk.models.specs import DEFAULT_MIN_WINDOW, ModelSpec, leaves_of
from app.risk.outcomes import TrackRecord
from app.risk.validation.comparison import compare
from app.risk.validation.forecast_tails import has_tail, tail_probabilities
from app.risk.validation.results import TenDayCheck
from app.risk.validation.ten_days import Latest, check_ten_days
from app.schemas.base import Answer
from app.schemas.calculations import CalculatedRow
from app.schemas.capital import Capital
from app.schemas.forecasts import Comparison, ModelBacktest
from app.schemas.series import SeriesDefinition
from app.services.calendars import next_business_day
from app.services.intake.first_reading import first_complaint
from app.services.records.official import missing_days
from app.services.records.returns import compounding_of, history_of, is_differenced
from app.services.results.backtests import backtest_of, with_desk_remark
from app.services.results.charges import charge_fields
from app.services.results.forecasts import last_of_run
from app.store.records.observations import StoredObservation

# A tenth of 100 returns is the fewest excesses that a Pareto tail is fitted to.
_SHORT_START = 100
_FEWEST_RETURNS = 60
_DAYS_A_STEP = 500


class Analysis(Answer):
    read_as: ReadAs
    definition: SeriesDefinition
    guessed_because: str | None
    """Why the kind was taken to be this; null where it was given."""
    observations: int
    skipped: int
    first_date: dt.date
    last_date: dt.date
    warnings: list[str]
    model: str
    spec: ModelSpec
    note: str | None
    forecasts: list[CalculatedRow]
    """For the next day, a row a level."""
    backtest: ModelBacktest
    capital: Capital
    comparison: Comparison
    ten_day: TenDayCheck


def analyse(
    name: str,
    series: LocalSeries,
    presets: Sequence[str],
    level: float,
    overrides: Mapping[str, Any],
    progress: Callable[[float, str | None], None],
) -> Analysis:
    """The first of `presets` gives the forecast, the backtest and the charge; all are compared."""
    definition, rows = series.definition, series.reading.observations
    returns = len(rows) - is_differenced(definition.kind)
    start = overrides.get("min_window") or _start_for(returns)
    specs = {preset: spec_for(preset, level, start, overrides) for preset in presets}
    if returns <= start:
        raise Invalid(f"The file gives {returns} returns, so none is left to judge. Lower --min-window.")
    tomorrow = next_business_day(definition.calendar, rows[-1].date)
    stored = [StoredObservation(*row, 1, dt.datetime.now(dt.UTC), False) for row in rows]
    history = history_of(definition, stored, tomorrow, specs.values())
    runs = _roll(history, specs, progress)
    records = {preset: _record(series, history, specs[preset], runs[preset], tomorrow) for preset in presets}
    judged = {preset: record.take(record.rows(judged=True)) for preset, record in records.items()}
    model, shared = presets[0], min((record.dates for record in judged.values()), key=len)
    record, last_run, today = records[model], runs[model][-1], rows[-1].date
    evenings = [row.date for row in rows][-len(record) :]
    return Analysis(
        read_as=series.reading.read_as,
        definition=definition,
        guessed_because=series.guessed_because,
        observations=len(rows),
        skipped=series.reading.skipped,
        first_date=rows[0].date,
        last_date=rows[-1].date,
        warnings=series.reading.warnings,
        model=model,
        spec=specs[model],
        note=_note(runs[model], returns + 1 - len(record), returns),
        forecasts=last_of_run(last_run, record.levels, record.position[-1], today, tomorrow),
        backtest=backtest_with_tails(
            specs[model], [day for run in runs[model] for day in run.parameters], judged[model], level
        ),
        capital=capital_of(name, definition, model, record, evenings, last_run.status[-1]),
        comparison=Comparison(
            items=compare(judged, shared, level), level=level, since=shared[0], until=shared[-1]
        ),
        ten_day=_ten_day(
            specs[model], last_run, history, judged[model], level, compounding_of(definition.kind)
        ),
    )


def capital_of(
    name: str,
    definition: SeriesDefinition,
    model: str,
    record: TrackRecord,
    evenings: list[dt.date],
    status: str,
) -> Capital:
    """The charge of the last of these evenings, which are those of the record's rows."""
    missing = missing_days(definition.calendar, evenings, record.dates)
    counts = count_violations(record, len(record) - 1, Exceptions(evenings, missing))
    return Capital(
        **(charge := charge_fields(record, [], len(record) - 1, counts=counts)[0]),
        missing_days=counts[0].missing,
        current_mrc_10d_amount=charge["mrc_10d_amount"],
        series=name,
        model=model,
        currency=definition.currency,
        as_of=evenings[-1],
        date=record.dates[-1],
        status=status,
        stale=False,
    )


def _start_for(returns: int) -> int:
    """A short file starts forecasting early, which leaves days to judge."""
    if returns < _FEWEST_RETURNS:
        raise Invalid(
            f"The file gives {returns} returns. A VaR needs at least {_FEWEST_RETURNS}, and a trustworthy one "
            f"{DEFAULT_MIN_WINDOW + BACKTEST_DAYS}. Download a longer period."
        )
    return min(max(returns - BACKTEST_DAYS, min(_SHORT_START, returns // 2)), DEFAULT_MIN_WINDOW)


def spec_for(preset: str, level: float, start: int, overrides: Mapping[str, Any]) -> ModelSpec:
    try:
        usual = expand(
            {"preset": preset} | {field: overrides[field] for field in overrides.keys() - {"min_window"}}
        )
        windows = [leaf.window for leaf in leaves_of(usual) if leaf.window != "expanding"]
        fields = {**overrides, "levels": [*usual.levels, level], "min_window": min([start, *windows])}
        return expand({"preset": preset, **fields})
    except ValidationError as error:
        raise Invalid(first_complaint(error)) from None
    except UnusableInput as error:
        raise Invalid(str(error)) from None


def _roll(
    history: History, specs: Mapping[str, ModelSpec], progress: Callable[[float, str | None], None]
) -> dict[str, list[Run]]:
    roller, stop, rolled = Roller(history), history.end + 1, {}
    for done, (name, spec) in enumerate(specs.items()):
        first, state, runs = first_index(spec, history), None, []
        for day in range(first, stop, _DAYS_A_STEP):
            progress((done + (day - first) / (stop - first)) / len(specs), f"Fitting {name}")
            try:
                runs.append(roller.roll(spec, day, min(day + _DAYS_A_STEP, stop), state))
            except UnusableInput as error:
                raise Invalid(f"{name}: {error}") from None
            state = runs[-1].state
        rolled[name] = runs
    return rolled


def _record(
    series: LocalSeries, history: History, spec: ModelSpec, runs: list[Run], tomorrow: dt.date
) -> TrackRecord:
    """Its last row is tomorrow's, and has no loss yet."""
    var, es, sigma = (
        np.concatenate([getattr(run, figure) for run in runs]) for figure in ("var", "es", "sigma")
    )
    rows, days = series.reading.observations, len(var)
    held = 1.0 if series.definition.kind == "pnl" else series.definition.position
    positions = [held := held if row.position is None else row.position for row in rows]
    return TrackRecord(
        levels=tuple(spec.levels),
        dates=[*(row.date for row in rows), tomorrow][-days:],
        var=var,
        es=es,
        sigma=sigma,
        loss=np.append(losses_of(history.returns, spec.side), np.nan)[-days:],
        position=np.array(positions[-days:], dtype=np.float64),
        actual_pnl=np.array([*(row.actual_pnl for row in rows), None][-days:], dtype=np.float64),
    )


def backtest_with_tails(
    spec: ModelSpec, fitted: Sequence[Any], judged: TrackRecord, level: float
) -> ModelBacktest:
    """Of the last 250 days. `fitted` has the parameters of each row."""
    rows = range(len(judged))[-BACKTEST_DAYS:]
    record, parameters = judged.take(rows), fitted[rows.start : rows.stop]
    return with_desk_remark(
        backtest_of(
            record, level, tail_probabilities(spec, parameters, record, level) if has_tail(spec) else None
        ),
        spec.model_dump(),
    )


def _ten_day(
    spec: ModelSpec, run: Run, history: History, judged: TrackRecord, level: float, compounding: Compounding
) -> TenDayCheck:
    var, start = float(run.var[-1, spec.levels.index(level)]), int(run.window_start[-1])
    latest = Latest(var, run.parameters[-1], history.returns[start:], int(run.window_stop[-1]) - start)
    return check_ten_days(spec, latest, judged, [dt.date.min, *judged.dates[:-1]], level, compounding)


def _note(runs: list[Run], first: int, returns: int) -> str | None:
    notes = []
    if first < DEFAULT_MIN_WINDOW:
        notes.append(
            f"Forecasts begin after {first} of the {returns:,} returns, not the usual {DEFAULT_MIN_WINDOW}, "
            "so the early ones rest on little data."
        )
    if returns < DEFAULT_MIN_WINDOW:
        notes.append("So short a history says little about a loss that comes once in 100 days.")
    recent = [status for run in runs for status in run.status][-BACKTEST_DAYS - 1 :]
    if substitutes := sum(status != "ok" for status in recent):
        notes.append(
            f"The model could not be fitted on {substitutes} of the last {len(recent)} days; a substitute stood in."
        )
    return " ".join(notes) or None
