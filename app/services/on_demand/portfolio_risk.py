"""Where a portfolio's risk is: its valued holdings, their contributions, and what some trades would do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from app.errors import Invalid, NotReady
from app.ingest.readers.holdings import HoldingRow
from app.risk.capital.zones import LEVEL
from app.risk.models.engine.run import Run
from app.risk.models.history import EveningWindow, lookback, returns_needed
from app.risk.models.presets import expand
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.contributions import By, contributions, pnl_by, values_by
from app.risk.portfolio.holdings import Holding, Snapshot
from app.risk.portfolio.market import Grid
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation
from app.schemas.frtb import FrtbCharge
from app.schemas.portfolios import (
    Contribution,
    ContributionQuery,
    Contributions,
    HoldingsQuery,
    Proxy,
    RateUsed,
    Risk,
    ValuedHolding,
    ValuedHoldings,
    WhatIf,
    WhatIfResult,
)
from app.schemas.queries import OnDay
from app.services.calculators import analyses
from app.services.calendars import day_number
from app.services.intake.holding_warnings import holding_warnings
from app.services.intake.snapshots import Structure, rows_from_json
from app.services.notes import sentences
from app.services.on_demand import compiled_work
from app.services.on_demand.frtb_what_if import frtb_with
from app.services.paging import Listing, cut, cut_by_name
from app.services.records.curves import curve_specs
from app.services.records.policies import ChargeTerms, Policies
from app.services.records.portfolios import require_portfolio, revalue, series_read_by
from app.services.records.returns import existing
from app.services.records.scenario_notes import evening_note, valuation_note
from app.services.records.series_view import SeriesView, level_index
from app.services.records.track_records import newest_rows
from app.services.results.charges import Charges, Question, charge_fields, charge_on
from app.services.results.limits import usages_after
from app.services.results.reported import stress_note
from app.services.results.stress import stress_of_holdings
from app.store.catalogue import models, series
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios import holdings
from app.store.records import forecasts
from app.store.records.forecasts import StoredForecast


def valued_holdings(database: Database, name: str, query: HoldingsQuery) -> Listing[ValuedHolding]:
    with database.read() as connection:
        view, until = SeriesView.open(connection, name, query.known_at), query.as_of or date.max
        currency = require_portfolio(view.series)
        stored = holdings.read(connection, {view.series.id: until}, until, view.known_at)[view.series.id]
        if not (standing := [one for one in stored if not one.withdrawn]):
            raise NotReady(
                f"The portfolio '{name}' has no holdings{f' on {until}' if query.as_of else ''}. "
                f"Post them to /v1/series/{name}/holdings, or ask for a later day."
            )
        day = max(standing[0].date, view.evening_by(until) or date.min)
        revaluation = revalue(view, day, day)
        records = list(series.named(connection, standing[0].members).values())
        members = {one.name: one for one in series.as_defined(connection, records, view.known_at)}
    snapshot, valuation = revaluation.portfolios[name].snapshots[0], revaluation.valuation(0)
    values = values_by(valuation, "member")
    page, resume = cut_by_name(snapshot.holdings, query, lambda one: one.series)
    answer = ValuedHoldings(
        items=[_valued(one, snapshot, currency, members, valuation, values) for one in page],
        portfolio=name,
        currency=currency,
        as_of=day,
        snapshot_date=standing[0].date,
        value_amount=existing(sum(values.values())),
        note=valuation_note(valuation, revaluation.carried(0)),
    )
    return Listing(answer, resume)


def _valued(
    holding: Holding,
    snapshot: Snapshot,
    currency: str,
    members: Mapping[str, SeriesRecord],
    valuation: Valuation,
    values: Mapping[str, float],
) -> ValuedHolding:
    market, grid, instrument = valuation.positions.market, Grid(np.array([valuation.day])), holding.instrument
    own = instrument.currencies[0] if instrument else members[holding.series].currency or ""
    route = snapshot.routes.get((own, currency), ())
    rate, amount = market.rates(route, grid)[0], values.get(holding.series, np.nan)
    quantity, value = holding.size, np.nan if holding.by_quantity else holding.size
    if instrument:
        value = amount / rate
    elif holding.by_quantity and members[holding.series].kind == "price":
        quotes = market.quotes[holding.series]
        shares = holding.size / quotes.shares_on(snapshot.day)
        quantity, value = (
            shares * quotes.shares_on(valuation.day),
            shares * quotes.prices(grid.rows_of(quotes))[0],
        )
    return ValuedHolding(
        series=holding.series,
        kind="instrument" if instrument else members[holding.series].kind,
        currency=own,
        amount=None if holding.by_quantity else holding.size,
        quantity=quantity if holding.by_quantity else None,
        proxy=Proxy(series=holding.proxy, beta=holding.beta) if holding.proxy else None,
        value=existing(value),
        rate=existing(rate),
        route=[RateUsed(series=name, inverted=inverted) for name, inverted in route],
        value_amount=existing(amount),
        type=instrument.type if instrument else None,
        instrument=instrument.model_dump(mode="json", exclude_none=True) if instrument else None,
    )


class ForecastBasis(NamedTuple):
    """A stored forecast, with the scenarios that it was made on."""

    forecast: StoredForecast
    date: date
    spec: ModelSpec
    scenarios: Scenarios
    start: int

    def contributions(self, level: float, by: By) -> list[Contribution]:
        column = self.spec.levels.index(level)
        var, es = self.forecast.var[column], self.forecast.es[column]
        return _parts(self.scenarios, self.start, self.spec, level, var, es, by)


def forecast_basis(view: SeriesView, model: ModelRecord, query: OnDay) -> ForecastBasis:
    if model.external:
        raise Invalid(
            f"The model '{model.name}' is external, so its figures do not say what they are made of. "
            "Ask for the contributions under a model that Tailwatch computes."
        )
    record = newest_rows(view, model, query.forecasts, 1, query.as_of)
    forecast, evening = record.forecasts[-1], record.forecasts[-1].as_of
    fit, _, recorded_at = forecasts.fit_of(view.connection, forecast)
    standing = forecasts.current(view.connection, [model.id], evening, evening, view.known_at).values()
    if view.stale(model) or [one.identity for one in standing] != [forecast.identity]:
        # The holdings and prices that the forecast stood on have been corrected since.
        view = replace(view, known_at=recorded_at, revaluation=None)
    at_hand = (
        view.revaluation if view.revaluation and view.revaluation.days == [day_number(evening)] else None
    )
    scenarios = (at_hand or revalue(view, evening, evening)).scenarios(0)
    start = int(np.searchsorted(scenarios.positions.grid.days[1:], day_number(fit.window_from)))
    return ForecastBasis(forecast, record.dates[-1], expand(model.spec), scenarios, start)


def list_contributions(
    database: Database, name: str, model_name: str, query: ContributionQuery
) -> Listing[Contribution]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        currency, model = require_portfolio(view.series), view.model(model_name)
        column, stale = level_index(model, query.level), view.stale(model)
        basis = forecast_basis(view, model, query)
    forecast, day, spec, scenarios, start = basis
    var, es = forecast.var[column], forecast.es[column]
    rows, diversification = basis.contributions(query.level, query.by), None
    if query.standalone:
        window = scenarios.window(day_number(forecast.date), scenarios.stop - start)
        own = pnl_by(scenarios, start, query.by)
        alone = analyses.run(
            compiled_work.standalone_vars, spec, [replace(window, returns=own[row.series]) for row in rows]
        )
        # A recalibrated model scales each part as it scales the whole.
        factor = forecast.recalibration[column] if forecast.recalibration else 1.0
        rows = [
            row.model_copy(update={"standalone_var_amount": factor * float(figures[column])})
            for row, figures in zip(rows, alone, strict=True)
        ]
        diversification = sum(row.standalone_var_amount or 0 for row in rows) - var
    items, resume = cut(rows[query.after :], query, lambda *_: {"after": query.after + query.page_size})
    answer = Contributions(
        items=items,
        portfolio=name,
        model=model.name,
        currency=currency,
        as_of=forecast.as_of,
        date=day,
        level=query.level,
        by=query.by,
        var_amount=var,
        es_amount=existing(es),
        diversification_amount=diversification,
        stale=stale,
        note=forecast.note,
    )
    return Listing(answer, resume)


def _parts(
    scenarios: Scenarios, start: int, spec: ModelSpec, level: float, var: float, es: float, by: By
) -> list[Contribution]:
    return [Contribution.of(part) for part in contributions(scenarios, start, spec, level, var, es, by)]


def what_if(database: Database, name: str, question: WhatIf) -> WhatIfResult:
    with database.read() as connection:
        view = SeriesView.open(connection, name)
        currency, policies = require_portfolio(view.series), Policies.of(view)
        named = view.model(question.model) if question.model else None
        standing = charge_on(policies, None, Question(named))
        capital = standing.items[0]
        model, day = view.model(capital.model), capital.as_of
        if model.external:
            raise Invalid(
                f"The model '{model.name}' is external, so it cannot forecast other holdings. "
                "Set `model` to one that Tailwatch computes."
            )
        spec, rows = expand(model.spec), rows_from_json(question.trades, "trades")
        structure = _structure_for(view, rows)
        trades = structure.snapshot(name, day, structure.holdings(name, currency, rows, stored=False))
        revaluation = revalue(view, day, day, series_read_by([trades]))
        # From where the job made tonight's forecast, so that `after` is what booking the trades would give.
        state = models.state_before(connection, model.id, day)
        (result,) = view.observations(since=day, until=day)
    tonight = revaluation.portfolios[name].snapshots[0]
    both = revaluation.with_trades(0, trades._replace(routes={**trades.routes, **tonight.routes}))
    after = both[1]
    if (days := after.stop - after.start) < returns_needed(spec):
        raise NotReady(
            f"The longest history, that of '{after.limited_by}', has {days} days, and the model needs "
            f"{returns_needed(spec)}. Give that holding a proxy, or post more of its history."
        )
    realised = float(np.float64(result.value if result.hypothetical_pnl is None else result.hypothetical_pnl))
    evenings = [EveningWindow(one.window(day_number(capital.date), lookback(spec)), realised) for one in both]
    runs = analyses.run(compiled_work.forecast_evenings, spec, evenings, state)
    terms = policies.on(day).terms
    risks = [_risk(standing, run, spec, one, terms) for run, one in zip(runs, both, strict=True)]
    amounts = {
        "var": risks[1].var_amount,
        "es": risks[1].es_amount,
        "stressed_var": risks[1].stressed_var_amount,
    }
    amounts["charge"] = risks[1].total_10d_amount if standing.stress else risks[1].mrc_10d_amount
    limits = []
    if model == policies.on(day).model:
        with database.read() as connection:
            view = replace(view, connection=connection)
            # The multiplier goes by the official count, even where the question names the official model.
            official = charge_on(Policies.of(view), day).items[0] if named else capital
            frtb = frtb_with(view, official, both)
            amounts["frtb"] = frtb[1].charge_amount if frtb[1] else None
            limits = usages_after(view, day, amounts)
        risks = [_beside(risk, one) for risk, one in zip(risks, frtb, strict=True)]
    start = after.stop - int(runs[1].window_stop[0] - runs[1].window_start[0])
    late = sorted(one for one, due in after.positions.due.items() if due <= after.day)
    return WhatIfResult(
        portfolio=name,
        model=model.name,
        currency=currency,
        as_of=day,
        window_days=after.stop - start,
        before=risks[0],
        after=risks[1],
        contributions=_parts(
            after, start, spec, LEVEL, risks[1].var_amount, float(np.float64(risks[1].es_amount)), question.by
        ),
        limits=limits,
        stale=capital.stale,
        note=sentences(evening_note(after, late, spec), *holding_warnings(structure, [(name, trades)])),
    )


def _beside(risk: Risk, frtb: FrtbCharge | None) -> Risk:
    basel = risk.total_10d_amount or risk.mrc_10d_amount
    return risk.model_copy(update={"frtb": frtb and frtb.model_copy(update={"basel_charge_amount": basel})})


def _structure_for(view: SeriesView, trades: Sequence[HoldingRow]) -> Structure:
    """With no more series than these trades can name."""
    curves, wanted = curve_specs(view.connection), {view.series.name}
    for row in trades:
        wanted.update(
            filter(None, row.instrument.series_named if row.instrument else (row.series, row.proxy))
        )
    if any(row.instrument for row in trades):
        wanted.update(*(curve.series for curve in curves.values()))
    return Structure(series.rates(view.connection) | series.named(view.connection, wanted), curves=curves)


def _risk(standing: Charges, run: Run, spec: ModelSpec, scenarios: Scenarios, terms: ChargeTerms) -> Risk:
    """The evening's charge, with this run's VaR and these holdings' stressed VaR in place of the stored ones."""
    var, es = (float(figures[0, spec.levels.index(LEVEL)]) for figures in (run.var, run.es))
    record, row, stress = replace(standing.record, var=standing.record.var.copy()), standing.rows[0], None
    record.var[row, record.levels.index(LEVEL)] = var
    lacks = None
    if standing.stress:
        tonight = stress_of_holdings(scenarios, terms, scenarios.day)
        stress = [*standing.stress.by_row[:row], tonight]
        if tonight.uncovered or tonight.filled:
            lacks = stress_note(tonight.returns, tonight.uncovered, tonight.filled)
    (charge,) = charge_fields(record, record.evenings, row, terms, stress, counts=standing.counts)
    return Risk(
        var_amount=var,
        es_amount=existing(es),
        mrc_10d_amount=charge["mrc_10d_amount"],
        stressed_var_amount=charge["stressed"] and charge["stressed"].var_amount,
        total_10d_amount=charge["total_10d_amount"],
        status=run.status[0],
        note=sentences(run.note[0], lacks),
    )
