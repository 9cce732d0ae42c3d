"""Models rolled through real series, out of sample, and their records added up."""

import datetime as dt
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import TypeVar

import numpy as np

from app.inputs import Kind, Unit
from app.risk.base import FloatArray, losses_of
from app.risk.capital.basel import charges
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.models.history import History
from app.risk.models.presets import PRESETS
from app.risk.models.roller import Roller
from app.risk.models.specs import DEFAULT_WINDOW, REGULATORY_LEVEL, ModelSpec
from app.risk.outcomes import TrackRecord
from app.risk.validation.coverage import kupiec, tail_probability
from app.risk.validation.markov import conditional_coverage
from app.risk.validation.scores import quantile_losses
from app.schemas.series import SeriesDefinition
from app.services.calendars import next_business_day
from app.services.records.returns import history_of
from app.store.records.observations import StoredObservation
from studies.data import MissingData, read_quotes
from studies.tables import percents

# Every judged day has a full window behind its forecast, and 250 forecasts behind its zone.
LEAD = DEFAULT_WINDOW + BACKTEST_DAYS
_DAYS_A_STEP = 250


@dataclass(frozen=True)
class Source:
    file: str
    kind: Kind = "price"
    unit: Unit | None = None
    column: str | None = None


SOURCES = {
    "sp500": Source("sp500.csv"),
    "ftse100": Source("ftse100.csv"),
    "ipsa": Source("ipsa.csv"),
    # Its price was negative on 2020-04-20, so it has no log returns.
    "wti": Source("wti.csv", "level"),
    "btcusd": Source("btcusd.csv"),
    "eurchf": Source("eurchf.csv"),
    "eurusd": Source("eurusd.csv"),
    "eurgbp": Source("eurgbp.csv"),
    "usdphp": Source("usdphp.csv"),
    "usdhkd": Source("usdhkd.csv"),
    "usdcny": Source("usdcny.csv"),
    **{
        f"ust-{tenor.lower()}": Source("ust_curve_2001_10tenors.csv", "yield", "percent", tenor)
        for tenor in ("1M", "3M", "6M", "1Y", "2Y", "5Y", "7Y", "10Y", "20Y", "30Y")
    },
}


@dataclass(frozen=True)
class Score:
    """One model on one side of one series, at 99%."""

    days: int
    violations: int
    green_days: int
    red_days: int
    substitute_days: int
    quantile_loss: float
    mean_charge: float
    loss_over_es: float
    """The mean of loss / ES on the violation days that have an ES; NaN if there are none."""
    passes_kupiec: bool
    passes_conditional_coverage: bool


Name = TypeVar("Name")
Scores = Mapping[str, Mapping[str, Score]]
"""By position, then by model."""


def read_history(folder: Path, source: Source, most_days: int) -> History:
    """The last `most_days` that can be judged, and the returns that lead up to them."""
    quotes = read_quotes(folder / source.file, source.kind, source.unit, source.column)
    if len(quotes) <= LEAD + BACKTEST_DAYS:
        raise MissingData(f"{source.file} has {len(quotes):,} days, and needs over {LEAD + BACKTEST_DAYS:,}.")
    now = dt.datetime.now(dt.UTC)
    rows = [
        StoredObservation(day, quote, None, None, None, None, None, 1, now, False)
        for day, quote in quotes.items()
    ]
    definition = SeriesDefinition(kind=source.kind, unit=source.unit)
    tomorrow = next_business_day("weekdays", rows[-1].date)
    return history_of(definition, rows[-(LEAD + most_days + 1) :], tomorrow, PRESETS.values())


def read_histories(folder: Path, names: Iterable[str], most_days: int) -> Iterator[tuple[str, History]]:
    """Each of these series that the folder holds. It reports its progress, and why it skips any."""
    for name in names:
        try:
            history = read_history(folder, SOURCES[name], most_days)
        except MissingData as reason:
            print(f"Skipped {name}. {reason}", file=sys.stderr)
            continue
        print(f"Rolling the models through {name}", file=sys.stderr)
        yield name, history


def score_models(history: History, specs: Mapping[Name, ModelSpec]) -> dict[Name, Score]:
    """Each model's record, with a refit on every day."""
    roller = Roller(history)
    states: dict[Name, bytes | None] = dict.fromkeys(specs)
    figures: dict[Name, list[FloatArray]] = {name: [] for name in specs}
    statuses: dict[Name, list[str]] = {name: [] for name in specs}
    # All models take each step together, so that a fit that several share is made once.
    for first in range(DEFAULT_WINDOW, history.end, _DAYS_A_STEP):
        for name, spec in specs.items():
            run = roller.roll(spec, first, min(first + _DAYS_A_STEP, history.end), states[name])
            figures[name].append(np.stack([run.var, run.es])[:, :, spec.levels.index(REGULATORY_LEVEL)])
            statuses[name] += run.status
            states[name] = run.state
    returns = history.returns[DEFAULT_WINDOW:]
    return {
        name: _score(losses_of(returns, spec.side), np.hstack(figures[name]), statuses[name])
        for name, spec in specs.items()
    }


def _score(loss: FloatArray, figures: FloatArray, statuses: Sequence[str]) -> Score:
    var, es = figures[0], figures[1, BACKTEST_DAYS:]
    daily = charges(TrackRecord.of(var, loss), first=BACKTEST_DAYS)
    loss, var, tail = loss[BACKTEST_DAYS:], var[BACKTEST_DAYS:], tail_probability(REGULATORY_LEVEL)
    hits = loss > var
    beyond = hits & (es > 0)
    return Score(
        days=len(hits),
        violations=int(hits.sum()),
        green_days=sum(day.zone == "green" for day in daily),
        red_days=sum(day.zone == "red" for day in daily),
        substitute_days=sum(status != "ok" for status in statuses[BACKTEST_DAYS:]),
        quantile_loss=float(quantile_losses(loss, var, tail).mean()),
        mean_charge=fmean(day.mrc_1d for day in daily),
        loss_over_es=fmean(loss[beyond] / es[beyond]) if beyond.any() else np.nan,
        passes_kupiec=not kupiec(int(hits.sum()), len(hits), tail).rejected,
        passes_conditional_coverage=not conditional_coverage(hits, tail).rejected,
    )


TOTALS = [
    "Kupiec",
    "Cond. coverage",
    "Violations %",
    "Green %",
    "Red %",
    "Loss",
    "Charge",
    "Loss / ES",
    "Substitute %",
]


def multiple(scores: Scores, model: str, yardstick: str, figure: str) -> float:
    """The geometric mean, over the positions, of a model's figure over the yardstick's."""
    return geometric_mean(
        getattr(own[model], figure) / getattr(own[yardstick], figure) for own in scores.values()
    )


def share(scores: Scores, model: str, count: str) -> float:
    """A count of a model's days, as a share of all its days on all the positions."""
    own = [by_model[model] for by_model in scores.values()]
    return float(sum(getattr(one, count) for one in own) / sum(one.days for one in own))


def passes(scores: Scores, model: str) -> tuple[int, int]:
    """On how many positions a model passes Kupiec's test, and that of conditional coverage."""
    own = [by_model[model] for by_model in scores.values()]
    return sum(one.passes_kupiec for one in own), sum(one.passes_conditional_coverage for one in own)


def totals(scores: Scores, model: str, yardstick: str) -> list[object]:
    """A model's cells under the titles `TOTALS`."""
    ratios = [ratio for own in scores.values() if not np.isnan(ratio := own[model].loss_over_es)]
    return [
        *passes(scores, model),
        percents([share(scores, model, "violations")]),
        percents([share(scores, model, "green_days")], 1),
        percents([share(scores, model, "red_days")]),
        *(f"{multiple(scores, model, yardstick, figure):.3f}" for figure in ("quantile_loss", "mean_charge")),
        f"{median(ratios):.2f}" if ratios else "-",
        percents([share(scores, model, "substitute_days")], 1),
    ]
