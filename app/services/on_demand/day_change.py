"""Explain the move of a series' official VaR and charge by changing one thing at a time (docs/dashboard.md)."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from math import isclose, isfinite
from typing import NamedTuple

import numpy as np

from app.errors import NotReady
from app.risk.capital.basel import ten_day_charge
from app.risk.capital.zones import LEVEL
from app.risk.models.history import lookback
from app.risk.models.presets import expand
from app.risk.portfolio.positions import Positions
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation
from app.schemas.capital import Capital
from app.schemas.change import (
    ChangeQuery,
    ChargeBridge,
    ChargeCause,
    ChargeStep,
    DayChange,
    Traded,
    VarBridge,
    VarCause,
    VarStep,
)
from app.services.calculators import analyses
from app.services.calendars import day_number, shifted
from app.services.on_demand import compiled_work
from app.services.records.policies import Policies
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.services.records.track_records import StoredRecord, newest_rows
from app.services.results.charges import charge_on
from app.store.database import Database

_TRADES_LISTED = 20
_ANSWERS_KEPT = 64
# Everybody's first screen asks the same question, and a large bank's answer takes a revaluation and two fits.
_answers: dict[tuple[object, ...], DayChange] = {}


class _Split(NamedTuple):
    steps: dict[VarCause, float]
    traded: tuple[Traded, ...] = ()
    note: str | None = None


def day_change(database: Database, name: str, query: ChangeQuery) -> DayChange:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        question = name, view.series.touched_at, query.as_of, query.known_at
        if answer := _answers.get(question):
            return answer
        answer = _explained(view, query.as_of)
    if len(_answers) >= _ANSWERS_KEPT:
        _answers.clear()
    if not answer.stale:
        _answers[question] = answer
    return answer


def _explained(view: SeriesView, as_of: date | None) -> DayChange:
    policies, name = Policies.of(view), view.series.name
    now = charge_on(policies, as_of).items[0]
    try:
        before = charge_on(policies, shifted(now.as_of, -1)).items[0]
    except NotReady:
        raise NotReady(
            f"'{name}' has no charge on the evening before {now.as_of} to compare with. Ask for a later day."
        ) from None
    if before.var_amount is None or now.var_amount is None:
        raise NotReady(f"'{name}' has no amounts to compare. Give the series a position.")
    split = _var_steps(view, before, now, now.var_amount - before.var_amount)
    return DayChange(
        series=name,
        currency=now.currency,
        as_of=now.as_of,
        previous_as_of=before.as_of,
        var=VarBridge(
            before_amount=before.var_amount,
            after_amount=now.var_amount,
            steps=[VarStep(cause=cause, amount=amount) for cause, amount in split.steps.items()],
        ),
        charge=_charge_bridge(before, now),
        traded=list(split.traded),
        stale=now.stale,
        note=split.note,
    )


def _recomputed(view: SeriesView, model: str, evening: date) -> StoredRecord | None:
    """A model's forecast of that very evening, on the data as it now stands."""
    with suppress(NotReady):
        record = newest_rows(view, view.model(model), "current", 1, evening)
        return record if record.evenings[-1] == evening and isfinite(_amount(record)) else None
    return None


def _amount(record: StoredRecord) -> float:
    return float(record.var_at(LEVEL)[-1] * record.position[-1])


def _var_steps(view: SeriesView, before: Capital, now: Capital, whole: float) -> _Split:
    if now.stale:
        return _Split(
            {"markets_and_trades": whole}, note="The split waits until the forecasts are up to date."
        )
    old = _recomputed(view, before.model, before.as_of)
    start, end = (_recomputed(view, now.model, one.as_of) for one in (before, now))
    if not (old and start and end):
        cause: VarCause = "corrections" if before.model == now.model else "model"
        return _Split({cause: whole}, note="One evening lacks the forecast that a finer split would need.")
    split = _markets_and_trades(view, start, end)
    others: dict[VarCause, float] = {
        "model": _amount(start) - _amount(old),
        "corrections": (_amount(old) - (before.var_amount or 0)) + ((now.var_amount or 0) - _amount(end)),
    }
    return split._replace(steps=split.steps | {cause: size for cause, size in others.items() if size})


def _markets_and_trades(view: SeriesView, start: StoredRecord, end: StoredRecord) -> _Split:
    """Markets move first, under the old holdings. The trades are then made at tonight's prices."""
    whole = _amount(end) - _amount(start)
    if end.model.external or view.series.kind == "pnl":
        why = "The VaR is posted" if end.model.external else "A P&L series does not say what is held"
        return _Split({"markets_and_trades": whole}, note=f"{why}, so markets cannot be told from trades.")
    if view.series.kind != "portfolio":
        (var_before, var), (held_before, held_now) = (
            [float(one.var_at(LEVEL)[-1]) for one in (start, end)],
            [float(one.position[-1]) for one in (start, end)],
        )
        return _Split({"markets": (var - var_before) * held_before, "trades": var * (held_now - held_before)})
    revaluation = revalue(view, start.evenings[-1], end.evenings[-1])
    tonight, held = revaluation.scenarios(len(revaluation.days) - 1), revaluation.held(0)
    kept = Positions(held.lines, held.market, tonight.day, held.grid)
    untraded = Scenarios(Valuation.of(kept, tonight.day))
    traded, trades = _traded(untraded.valuation, tonight.valuation), 0.0
    # An instrument's new price or volatility comes with its snapshot, and so counts with the trades.
    marked = kept.instruments.lines != tonight.positions.instruments.lines
    if traded or marked or kept.factors != tonight.positions.factors:
        trades = _var_between(untraded, tonight, end)
    return _Split({"markets": whole - trades, "trades": trades}, traded)


def _var_between(untraded: Scenarios, tonight: Scenarios, record: StoredRecord) -> float:
    """Both are fitted afresh, so that their difference holds nothing of where the job's optimiser began."""
    spec, forecast = expand(record.model.spec), record.forecasts[-1]
    column = spec.levels.index(LEVEL)
    windows = [one.window(day_number(record.dates[-1]), lookback(spec)) for one in (untraded, tonight)]
    without, with_trades = analyses.run(compiled_work.standalone_vars, spec, windows)
    # Tonight's recalibration rests on the day's result, which tonight's trades had no part in.
    factor = forecast.recalibration[column] if forecast.recalibration else 1.0
    return factor * float(with_trades[column] - without[column])


def _traded(untraded: Valuation, tonight: Valuation) -> tuple[Traded, ...]:
    """The largest comes first. A swap or a future can be traded for nothing, so instruments go by their quantity."""
    values: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
    quantities: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for side, valuation in enumerate((untraded, tonight)):
        for line, value in zip(
            valuation.positions.lines, np.nan_to_num(valuation.values).tolist(), strict=True
        ):
            key, instrument = (line.member, line.holding.series), line.holding.instrument
            values[key][side] += value
            if instrument and instrument.end > valuation.day:
                contract = instrument.model_dump_json(exclude=set(instrument.marks))
                quantities[key][contract] += (2 * side - 1) * line.multiple * line.holding.size
    moved = {
        key: new - old
        for key, (old, new) in values.items()
        if (any(quantities[key].values()) if key in quantities else not isclose(old, new, rel_tol=1e-12))
    }
    return tuple(
        Traded(
            member=key[0],
            series=key[1],
            amount=moved[key],
            quantity=sum(quantities[key].values()) if key in quantities else None,
        )
        for key in sorted(moved, key=lambda key: (-abs(moved[key]), key))[:_TRADES_LISTED]
    )


def _charge_bridge(before: Capital, now: Capital) -> ChargeBridge:
    """Tonight's VaRs are first charged at the old multipliers. What is then left over is the multipliers' doing."""
    on_var = _charge(before.multiplier, now.var_avg60_amount, now.var_amount)
    steps: dict[ChargeCause, float] = {"var": on_var - (before.mrc_10d_amount or 0)}
    by_multiplier = (now.mrc_10d_amount or 0) - on_var
    old, new = ((one.stressed.charge_10d_amount or 0.0) if one.stressed else 0.0 for one in (before, now))
    if before.stressed and now.stressed:
        on_stress = _charge(
            before.stressed.multiplier, now.stressed.var_avg60_amount, now.stressed.var_amount
        )
        steps["stressed_var"] = on_stress - old
        by_multiplier += new - on_stress
    else:
        steps["stressed_var" if before.regime == now.regime else "regime"] = new - old
    steps["multiplier"] = by_multiplier
    return ChargeBridge(
        before_amount=before.whole_amount,
        after_amount=now.whole_amount,
        steps=[
            ChargeStep(cause=cause, amount=size) for cause, size in steps.items() if size or cause == "var"
        ],
    )


def _charge(multiplier: float, mean: float | None, latest: float | None) -> float:
    return ten_day_charge(multiplier, mean or 0.0, latest or 0.0)
