"""A portfolio's forecast, contributions, backtest and charge: what the service would answer, with none running."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from app.cli.offline.frtb import Classes, frtb_charge, var_by_class
from app.cli.offline.series import backtest_with_tails, capital_of, spec_for
from app.errors import Invalid
from app.inputs import ReadAs
from app.risk.base import UnusableInput, losses_of
from app.risk.instruments.curves import CurveSpec
from app.risk.models.engine.run import MISSING, Run
from app.risk.models.evenings import roll_evenings
from app.risk.models.history import EveningWindow, lookback, returns_needed
from app.risk.models.specs import DEFAULT_MIN_WINDOW, ModelSpec
from app.risk.outcomes import TrackRecord
from app.risk.portfolio.contributions import By, contributions
from app.risk.portfolio.holdings import Portfolio, Snapshot
from app.risk.portfolio.market import Market
from app.risk.portfolio.quotes import Quotes
from app.risk.portfolio.revaluation import Revaluation
from app.risk.validation.comparison import compare
from app.schemas.base import Answer
from app.schemas.calculations import CalculatedRow
from app.schemas.capital import Capital
from app.schemas.forecasts import Comparison, ModelBacktest
from app.schemas.frtb import FrtbCharge, RiskClasses
from app.schemas.portfolios import Contribution, Contributions
from app.schemas.series import SeriesDefinition
from app.schemas.understood import Understood
from app.services.calendars import (
    are_business_days,
    check_calendar,
    date_of,
    day_number,
    doubts_on_years,
    next_business_day,
)
from app.services.intake.bank_files import BankFiles
from app.services.intake.bank_warnings import summed_up
from app.services.notes import sentences, some_of
from app.services.records.returns import existing
from app.services.records.scenario_notes import evening_note, rests_on_young_holdings
from app.services.results.forecasts import last_of_run
from app.services.results.reported import YOUNG_HOLDINGS

Progress = Callable[[float, str | None], None]


class PortfolioAnalysis(Answer):
    read_as: ReadAs
    holdings_read_as: ReadAs
    portfolio: str
    definitions: dict[str, SeriesDefinition]
    first_date: dt.date
    """The portfolio's first evening."""
    last_date: dt.date
    warnings: list[str]
    curves: dict[str, CurveSpec]
    understood: Understood
    model: str
    spec: ModelSpec
    note: str | None
    forecasts: list[CalculatedRow]
    """For the next day, a row a level."""
    contributions: Contributions
    backtest: ModelBacktest | None
    """Null, like the comparison, where no forecast has a result yet."""
    capital: Capital
    comparison: Comparison | None
    risk_classes: RiskClasses | None = None
    """Only where it is asked for, like `frtb`."""
    frtb: FrtbCharge | None = None


def analyse_portfolio(
    bank: BankFiles,
    presets: Sequence[str],
    level: float,
    by: By,
    overrides: Mapping[str, Any],
    progress: Progress,
    classifications: bytes | None = None,
) -> PortfolioAnalysis:
    """The first of `presets` gives the forecast, its parts, the backtest and the charge; all are compared.

    A file of `classifications`, which is empty for the defaults, adds the risk classes and FRTB.
    """
    start, model, own = (
        overrides.get("min_window", DEFAULT_MIN_WINDOW),
        presets[0],
        bank.definitions[bank.top],
    )
    specs = {preset: spec_for(preset, level, start, overrides) for preset in presets}
    doubts = _checked_calendars(bank)
    classes = (
        None if classifications is None else Classes(bank.definitions, classifications, own.currency or "")
    )
    doubts += classes.warnings if classes else []
    quotes, held, shown = bank.on_their_own()
    revaluation = _revalued(bank, held.snapshots, quotes)
    dates = [date_of(day) for day in revaluation.days]
    dates.append(next_business_day(own.calendar, dates[-1]))
    tonight = revaluation.scenarios(len(dates) - 2)
    if (days := tonight.stop - tonight.start) < (needed := max(map(returns_needed, specs.values()))):
        raise Invalid(
            f"The longest history, that of '{tonight.limited_by}', has {days} days, and the models need {needed}. "
            "Give longer prices, name a `proxy` in the holdings, or lower --min-window."
        )
    runs = dict(zip(specs, _roll(revaluation, dates, list(specs.values()), progress), strict=True))
    records = {name: _record(revaluation, dates, specs[name], runs[name]) for name in specs}
    judged = {name: record.take(record.rows(judged=True)) for name, record in records.items()}
    shared = sorted(set.intersection(*(set(record.dates) for record in judged.values())))
    spec, run, record = specs[model], runs[model], records[model]
    var, es = record.var_at(level)[-1], record.es_at(level)[-1]
    window_start = tonight.stop - int(run.window_stop[-1] - run.window_start[-1])
    parts = contributions(tonight, window_start, spec, level, var, es, by)
    made = [row for row, status in enumerate(run.status) if status != MISSING]
    note = evening_note(tonight, [], spec)
    capital = capital_of(bank.top, own, model, record, [dates[row] for row in made], run.status[-1])
    if rests_on_young_holdings(note):
        capital = capital.model_copy(
            update={"provisional": True, "note": sentences(capital.note, YOUNG_HOLDINGS)}
        )
    return PortfolioAnalysis(
        read_as=bank.read_as,
        holdings_read_as=bank.holdings.read_as,
        portfolio=bank.top,
        definitions=bank.definitions,
        first_date=dates[0],
        last_date=dates[-2],
        warnings=summed_up(bank.warnings + held.warnings, bank.definitions)
        + doubts
        + _left_out(bank, revaluation, dates[-2]),
        curves=bank.curves,
        understood=shown,
        model=model,
        spec=spec,
        note=sentences(
            note,
            None
            if shared
            else "No forecast has a result yet. For a backtest, date the first holdings further back.",
        ),
        forecasts=last_of_run(run, spec.levels, 1.0, dates[-2], dates[-1]),
        contributions=Contributions(
            items=[Contribution.of(part) for part in parts],
            model=model,
            currency=own.currency,
            as_of=dates[-2],
            date=dates[-1],
            portfolio=bank.top,
            level=level,
            by=by,
            var_amount=var,
            es_amount=existing(es),
            diversification_amount=None,
        ),
        backtest=backtest_with_tails(spec, [run.parameters[row] for row in made], judged[model], level)
        if shared
        else None,
        capital=capital,
        risk_classes=var_by_class(revaluation, classes, spec, run, capital) if classes else None,
        frtb=frtb_charge(revaluation, classes, run, capital, progress) if classes else None,
        comparison=Comparison(
            items=compare(judged, shared, level), level=level, since=shared[0], until=shared[-1]
        )
        if shared
        else None,
    )


def _checked_calendars(bank: BankFiles) -> list[str]:
    """Without a service, only the built-in ones exist."""
    ends = [
        row.date for one in bank.readings.values() for row in (*one.observations[:1], *one.observations[-1:])
    ]
    warnings = []
    for calendar in sorted({one.calendar for one in bank.definitions.values()}):
        check_calendar(calendar)
        warnings += doubts_on_years(calendar, min(ends), max(ends))
    return warnings


def _revalued(
    bank: BankFiles, snapshots: Sequence[tuple[str, Snapshot]], quotes: Mapping[str, Quotes]
) -> Revaluation:
    portfolios = {
        name: Portfolio(bank.definitions[name].currency or "", [snapshot for _, snapshot in own])
        for name, own in groupby(snapshots, lambda one: one[0])
    }
    inside, level = dict[str, Portfolio](), {bank.top}
    while level:
        inside |= {name: portfolios[name] for name in level}
        held = {
            one.series
            for name in level
            for snapshot in portfolios[name].snapshots
            for one in snapshot.members
        }
        level = (held & portfolios.keys()) - inside.keys()
    market = Market(quotes, partial(are_business_days, bank.definitions[bank.top].calendar))
    revaluation = Revaluation(bank.top, inside, market)
    if not revaluation.days:
        first = date_of(portfolios[bank.top].snapshots[0].day)
        lacking = f" of {some_of(revaluation.waiting_for)}" if revaluation.waiting_for else ""
        raise Invalid(
            f"The holdings of '{bank.top}' begin on {first}, and there are no prices{lacking} from then on. "
            "Add them, or date the holdings earlier."
        )
    return revaluation


def _roll(
    revaluation: Revaluation, dates: list[dt.date], specs: list[ModelSpec], progress: Progress
) -> list[Run]:
    reaches = [lookback(spec) for spec in specs]
    reach = None if None in reaches else max(filter(None, reaches))

    def evenings() -> Iterator[EveningWindow]:
        for evening, tomorrow in enumerate(dates[1:]):
            progress(evening / len(dates), "Forecasting")
            yield EveningWindow(
                revaluation.scenarios(evening).window(day_number(tomorrow), reach), revaluation.pnl[evening]
            )

    try:
        return roll_evenings(specs, [None] * len(specs), evenings())
    except UnusableInput as error:
        raise Invalid(str(error)) from None


def _record(revaluation: Revaluation, dates: list[dt.date], spec: ModelSpec, run: Run) -> TrackRecord:
    """Of the evenings that have a forecast. Its last row is tomorrow's, and has no loss yet."""
    count = len(run.status)
    record = TrackRecord(
        levels=tuple(spec.levels),
        dates=dates[1:],
        var=run.var,
        es=run.es,
        sigma=run.sigma,
        loss=np.append(losses_of(revaluation.pnl[1:], spec.side), np.nan),
        position=np.ones(count),
        actual_pnl=np.full(count, np.nan),
    )
    return record.take([row for row, status in enumerate(run.status) if status != MISSING])


def _left_out(bank: BankFiles, revaluation: Revaluation, last: dt.date) -> list[str]:
    warnings = []
    if revaluation.waiting_for:
        warnings.append(
            f"The figures are as of {last}, where the prices of {some_of(revaluation.waiting_for)} end."
        )
    if later := [day for name, day in bank.snapshots if day > last and name in revaluation.portfolios]:
        warnings.append(f"The holdings from {min(later)} on are left out, since the prices end on {last}.")
    return warnings
