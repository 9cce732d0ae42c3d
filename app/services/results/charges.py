"""Compute a series' charge, for the job and for any question that stored figures cannot answer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from app.risk.capital.basel import AVERAGE_DAYS, capital_ratio, charges
from app.risk.capital.counts import Count, Exceptions, count_violations
from app.risk.capital.zones import BACKTEST_DAYS, LEVEL
from app.risk.outcomes import TrackRecord
from app.schemas.capital import Capital, CapitalOptions, OwnFunds, Stressed
from app.schemas.queries import View
from app.services.notes import sentences
from app.services.records.official import missing_days, newest_official_rows, official_record
from app.services.records.policies import ChargeTerms, Policies, PolicyPeriod
from app.services.records.returns import existing
from app.services.records.scenario_notes import rests_on_young_holdings
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange, StoredRecord, load_track, newest_rows
from app.services.results.reported import Facts, note_on, to_store
from app.services.results.stress import Stress, check_period, stress_of, stressed_vars
from app.store.catalogue.models import ModelRecord
from app.store.controls import alerts
from app.store.records.figures import StressedVar


@dataclass(frozen=True)
class Question:
    """By default, the official charge as it was reported."""

    model: ModelRecord | None = None
    version: View = "as_reported"
    options: CapitalOptions = CapitalOptions()  # noqa: RUF009 (frozen)
    funds: OwnFunds = OwnFunds()  # noqa: RUF009


OFFICIAL = Question()
_DEFAULT_TERMS = ChargeTerms()
# The share by which a reported charge may differ from the recomputed one without a flag.
_MATERIAL = 0.01


@dataclass(frozen=True)
class Charges:
    """Of consecutive rows of a record, under one policy."""

    items: list[Capital]
    record: StoredRecord
    rows: range
    stress: Stress | None
    missing: list[date]
    """The business days of the record that have no result or no VaR."""
    counts: list[Count]
    facts: list[Facts]

    def to_store(self) -> dict[date, dict[str, Any]]:
        """By evening."""
        return {one.as_of: to_store(one, facts) for one, facts in zip(self.items, self.facts, strict=True)}


def charge_on(policies: Policies, as_of: date | None, question: Question = OFFICIAL) -> Charges:
    """Of the last evening up to `as_of`."""
    view, period = policies.view, policies.periods[0]
    if len(policies.periods) > 1:
        period = policies.on(view.evening_by(as_of or date.max) or date.max)
    if question.model:
        record = newest_rows(view, question.model, question.version, BACKTEST_DAYS + 1, as_of)
    else:
        record = newest_official_rows(policies, period, question.version, BACKTEST_DAYS + 1, as_of)
    found = _charges(policies, period, record, range(len(record) - 1, len(record)), question)
    if overdue := record.overdue(as_of or date.max):
        found.items[0] = found.items[0].model_copy(update={"note": sentences(found.items[0].note, overdue)})
    return found


def charges_under(
    policies: Policies,
    period: PolicyPeriod,
    since: date,
    until: date,
    question: Question = OFFICIAL,
    most: int | None = None,
) -> Charges | None:
    """Of the evenings from `since` to `until` that this policy governs, or of the first `most`."""
    since, until = max(since, period.since), min(until, period.until)
    if since > until:
        return None
    record = _load(policies, period, question, AsOfRange(since, until, BACKTEST_DAYS, most))
    rows = record.rows_made(since, until)[:most]
    return _charges(policies, period, record, rows, question) if rows else None


def _load(policies: Policies, period: PolicyPeriod, question: Question, wanted: AsOfRange) -> StoredRecord:
    if question.model:
        return load_track(policies.view, question.model, question.version, wanted)
    return official_record(policies, period, question.version, wanted)


def _charges(
    policies: Policies, period: PolicyPeriod, record: StoredRecord, rows: range, question: Question
) -> Charges:
    view, terms, stress = policies.view, period.terms.overridden(question.options), None
    if rows.stop < len(record):
        record = record.take(range(rows.stop))
    if terms.regime == "basel2.5":
        averaged = range(max(rows.start - AVERAGE_DAYS + 1, 0), rows.stop)
        same_rows = question.model is None or policies.ever_official == [question.model]
        official = same_rows and terms == period.terms and period.since <= record.evenings[rows[0]]
        stress = stress_of(policies, record, question.version, terms, averaged, official=official)
        if question.options.stress_from:
            _refuse_unusable_period(view, record, rows, stress, terms)
    series = view.series
    # A waiver is of the official record, so a model's own count keeps the day.
    waived = {} if question.model else alerts.waivers(view.connection, series.id, view.known_at)
    missing = missing_days(series.calendar, record.evenings, record.dates)
    counts = count_violations(
        record, rows.start, Exceptions(record.evenings, missing, terms.count_missing, waived)
    )
    found = _unworded(
        record, record.evenings, rows.start, terms, stress.by_row if stress else None, question.funds, counts
    )
    recomputed = None
    if question.version == "as_reported" and any(record.superseded):
        recomputed = _recomputed(policies, period, question, record.evenings[rows.start :], waived)
    items, told = [], []
    for row, (fields, facts), count in zip(rows, found, counts, strict=True):
        evening, forecast = record.evenings[row], record.forecasts[row]
        model = view.model_by_id(forecast.model_id)
        if forecast.as_of > evening:
            facts["reported_on"] = forecast.as_of
        if rests_on_young_holdings(forecast.note):
            facts["young_holdings"] = fields["provisional"] = True
        facts["counts_missing_days"] = terms.count_missing and count.missing > 0
        fields |= _beside_recomputed(fields, fields if recomputed is None else recomputed.get(evening))
        fields |= {"as_of": evening, "missing_days": count.missing, "waived_violations": count.waived}
        told.append(Facts(**facts))
        items.append(
            Capital(
                **fields | {"note": note_on(fields, told[-1])},
                series=series.name,
                model=model.name,
                currency=series.currency,
                date=record.dates[row],
                status=forecast.status,
                stale=view.stale(model),
            )
        )
    return Charges(items, record, rows, stress, missing, counts, told)


def _refuse_unusable_period(
    view: SeriesView, record: StoredRecord, rows: range, stress: Stress, terms: ChargeTerms
) -> None:
    """One that a query names itself, if it is too short for tonight, or for every evening that is asked for."""
    last = rows[-1]
    lacking = [row for row in rows if stress.by_row[row].var is None]
    if last in lacking and (record.evenings[last] == view.series.last_date or len(lacking) == len(rows)):
        check_period(view, view.model_by_id(record.forecasts[last].model_id), record.evenings[last], terms)


def _recomputed(
    policies: Policies,
    period: PolicyPeriod,
    question: Question,
    evenings: list[date],
    waived: dict[date, date],
) -> dict[date, dict[str, Any]]:
    """These evenings' charges on the VaRs that the corrected data give."""
    terms, wanted = (
        period.terms.overridden(question.options),
        AsOfRange(evenings[0], evenings[-1], BACKTEST_DAYS),
    )
    record = _load(policies, period, replace(question, version="current"), wanted)
    if not (rows := record.rows_made(evenings[0], evenings[-1])):
        return {}
    missing = missing_days(policies.view.series.calendar, record.evenings, record.dates)
    counts = count_violations(
        record, rows.start, Exceptions(record.evenings, missing, terms.count_missing, waived)
    )
    found = charges(record, add_on=terms.add_on, first=rows.start, counts=counts)
    return dict(zip(record.evenings[rows.start :], map(vars, found), strict=True))


def _beside_recomputed(reported: dict[str, Any], current: dict[str, Any] | None) -> dict[str, Any]:
    if current is None:
        return {}
    figure = (
        "mrc_10d" if None in (reported["mrc_10d_amount"], current["mrc_10d_amount"]) else "mrc_10d_amount"
    )
    return {
        "current_mrc_10d_amount": current["mrc_10d_amount"],
        "restated": abs(reported[figure] - current[figure]) > _MATERIAL * current[figure],
    }


def charge_fields(
    record: TrackRecord,
    evenings: Sequence[date],
    first: int,
    terms: ChargeTerms = _DEFAULT_TERMS,
    stress: Sequence[StressedVar] | None = None,
    funds: OwnFunds = OFFICIAL.funds,
    counts: Sequence[Count] | None = None,
) -> list[dict[str, Any]]:
    """A `ChargeWithOptions`' fields and the ES, for each row from `first`. `stress` selects Basel 2.5."""
    found = _unworded(record, evenings, first, terms, stress, funds, counts)
    return [fields | {"note": note_on(fields, Facts(**facts))} for fields, facts in found]


def _unworded(
    record: TrackRecord,
    evenings: Sequence[date],
    first: int,
    terms: ChargeTerms,
    stress: Sequence[StressedVar] | None,
    funds: OwnFunds,
    counts: Sequence[Count] | None,
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """The same fields, and the `Facts` for their note."""
    stressed_var = None if stress is None else stressed_vars(stress, record.var_at(LEVEL), terms)
    es, found = record.es_at(LEVEL), []
    computed = charges(
        record,
        add_on=terms.add_on,
        stressed_var=stressed_var,
        stressed_add_on=terms.stressed_add_on,
        first=first,
        counts=counts,
    )
    positions_before = [0, *np.cumsum(~np.isnan(record.position)).tolist()]
    uncovered_before = _uncovered_before(stress or [], first)
    for row, charge in enumerate(computed, first):
        facts: dict[str, Any] = {}
        stressed, car, provisional = None, None, charge.provisional
        positions = positions_before[row + 1] - positions_before[row + 1 - charge.var_days]
        if charge.position is not None and positions < charge.var_days:
            facts["position_days"] = positions
        if stress:
            period, earlier = stress[row], next(uncovered_before)
            facts["stress_returns"], uncovered = period.returns, period.uncovered or []
            if charge.stressed:
                stressed = Stressed(
                    **vars(charge.stressed),
                    since=period.since,
                    until=period.until,
                    uncovered=uncovered,
                    filled=period.filled or [],
                )
                facts["stress_stand_ins"] = period.stand_ins or []
                facts["stress_ends_later"] = bool(period.until and period.until > evenings[row])
                facts["uncovered_before"] = earlier
                provisional |= bool(uncovered or earlier)
            else:
                facts["without_stress"] = uncovered
                provisional |= period.returns is not None
        if funds.own_funds is not None and funds.other_rwa is not None:
            car = capital_ratio(funds.own_funds, charge.rwa, funds.other_rwa)
            facts["no_assets"] = car is None
        extras = {
            "regime": "basel2.5" if stress else "basel2",
            "stressed": stressed,
            "car": car,
            "provisional": provisional,
        }
        tail = {"es": existing(es[row]), "es_amount": existing(es[row] * record.position[row])}
        found.append((vars(charge) | extras | tail, facts))
    return found


def _uncovered_before(stress: Sequence[StressedVar], first: int) -> Iterator[list[str]]:
    """For each row from `first`, the holdings that lacked data only on earlier evenings of its mean."""
    last_lacked: dict[str, int] = {}
    for row in range(max(first - AVERAGE_DAYS + 1, 0), len(stress)):
        last_lacked |= dict.fromkeys(stress[row].uncovered or (), row)
        if row >= first:
            yield sorted(name for name, last in last_lacked.items() if row - AVERAGE_DAYS < last < row)
