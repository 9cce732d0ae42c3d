"""Compute a series' charge, for the job and for any question that stored figures cannot answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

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
from app.services.records.track_records import AsOfRange, StoredRecord, load_track, newest_rows
from app.services.results.stress import Stress, stress_of, stressed_vars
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
    series = view.series
    # A waiver is of the official record, so a model's own count keeps the day.
    waived = {} if question.model else alerts.waivers(view.connection, series.id, view.known_at)
    missing = missing_days(series.calendar, record.evenings, record.dates)
    counts = count_violations(
        record, rows.start, Exceptions(record.evenings, missing, terms.count_missing, waived)
    )
    found = charge_fields(
        record, record.evenings, rows.start, terms, stress.by_row if stress else None, question.funds, counts
    )
    recomputed = None
    if question.version == "as_reported" and any(record.superseded):
        recomputed = _recomputed(policies, period, question, record.evenings[rows.start :], waived)
    items = [
        Capital(
            **fields | {"note": sentences(fields["note"], record.hindsight(row), _counted(count, terms))},
            **_beside_recomputed(
                fields, fields if recomputed is None else recomputed.get(record.evenings[row])
            ),
            series=series.name,
            model=(model := view.model_by_id(record.forecasts[row].model_id)).name,
            currency=series.currency,
            as_of=record.evenings[row],
            date=record.dates[row],
            status=record.forecasts[row].status,
            stale=view.stale(model),
            missing_days=count.missing,
            waived_violations=count.waived,
        )
        for row, fields, count in zip(rows, found, counts, strict=True)
    ]
    return Charges(items, record, rows, stress, missing, counts)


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


def _counted(count: Count, terms: ChargeTerms) -> str | None:
    if terms.count_missing and count.missing:
        return f"Each business day with no result or no VaR counts as a violation: there are {count.missing}."
    return None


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
    for row, charge in enumerate(computed, first):
        notes, stressed, car = [charge.note], None, None
        if stress and charge.stressed:
            period = stress[row]
            stressed = Stressed(
                **vars(charge.stressed),
                since=period.since,
                until=period.until,
                uncovered=period.uncovered or [],
            )
            late = period.until and period.until > evenings[row]
            notes += [period.note, "The stress period ends after this evening." if late else None]
        if funds.own_funds is not None and funds.other_rwa is not None:
            car = capital_ratio(funds.own_funds, charge.rwa, funds.other_rwa)
            notes += ["There are no risk-weighted assets to give a capital ratio." if car is None else None]
        extras = {
            "regime": "basel2.5" if stress else "basel2",
            "stressed": stressed,
            "car": car,
            "provisional": charge.provisional or bool(stress and stress[row].provisional),
        }
        tail = {"es": existing(es[row]), "es_amount": existing(es[row] * record.position[row])}
        found.append(vars(charge) | extras | tail | {"note": sentences(*notes)})
    return found
