"""Set and show a series' capital policy."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import compress

from app.errors import Conflict, Invalid
from app.risk.capital.zones import LEVEL
from app.schemas.capital import Policy, PolicyDefinition, PolicyTerms
from app.schemas.operations import Caller
from app.schemas.queries import PolicyQuery
from app.services import access
from app.services.forecasting.jobs import start_job
from app.services.intake.guards import Guarded, raise_guarded, raise_restated, removal, require_confirmation
from app.services.notes import sentences
from app.services.records.official import official_record
from app.services.records.policies import ChargeTerms, Policies, PolicyPeriod
from app.services.records.series_view import SeriesView, lock_series
from app.services.records.track_records import AsOfRange
from app.services.results.stress import check_period
from app.store.catalogue import policies, series
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.policies import PolicyRecord
from app.store.database import Database, clock
from app.store.records import forecasts
from app.store.writing import audit

_BEFORE_ANY_OBSERVATION = date(1800, 1, 1)


def _answer(
    standing: Policies, evening: date, note: str | None = None, warnings: Sequence[str] = ()
) -> Policy:
    history = [_terms(period) for period in standing.periods if period.record]
    name = standing.view.series.name
    return Policy(
        **dict(_terms(standing.on(evening))), series=name, history=history, note=note, warnings=warnings
    )


def _lapsed(period: PolicyPeriod, since: date, definition: PolicyDefinition) -> str | None:
    """A policy is whole, so a term that is left out lapses. That lowers the charge, and must not pass unseen."""
    before, replaced = period.terms, period.record if period.since == since else None
    lapsed = {
        f"the add-on of {before.add_on}": before.add_on and definition.add_on is None,
        "Basel 2.5": before.regime == "basel2.5" and definition.regime is None,
        "the stress period": before.stress and definition.stress_from is None,
        "the stressed add-on": before.stressed_add_on is not None and definition.stressed_add_on is None,
        "the floor on stressed VaR": before.stressed_floor and definition.stressed_floor is None,
        "the conservative quantile": before.stress_quantile == "conservative"
        and not definition.stress_quantile,
        "the counting of missing days": before.count_missing and definition.count_missing is None,
        "the restart of the count": replaced and replaced.restart_count and not definition.restart_count,
    }
    names = [name for name, lapses in lapsed.items() if lapses]
    return (
        f"This policy leaves out {' and '.join(names)} of the one before. Repeat what should stay."
        if names
        else None
    )


def _begins_later(view: SeriesView, model: ModelRecord, since: date) -> str | None:
    spans = forecasts.spans(view.connection, [one.id for one in view.models], view.known_at)
    own = spans.get(model.id)
    if own and any(max(span.oldest, since) < own.oldest for span in spans.values()):
        return f"The first forecast of '{model.name}' is as of {own.oldest}: until then this policy gives no charge."
    return None


def _terms(period: PolicyPeriod) -> PolicyTerms:
    return PolicyTerms(
        **period.terms.columns(),
        effective_from=period.record.effective_from if period.record else None,
        model=period.model.name if period.model else None,
        recorded_at=period.record.recorded_at if period.record else None,
        restart_count=bool(period.record and period.record.restart_count),
    )


def get_policy(database: Database, name: str, query: PolicyQuery) -> Policy:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        today = (query.known_at or datetime.now(UTC)).date()
        return _answer(Policies.of(view), query.as_of or max(today, view.series.last_date or today))


def set_policy(
    database: Database, caller: Caller, name: str, definition: PolicyDefinition, reason: str | None
) -> Policy:
    reason, restart = reason or definition.reason, definition.restart_count
    if restart and not (reason or "").strip():
        raise Invalid("restart_count takes violations out of the count, so it needs a reason: add reason=...")
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, name))
        standing = Policies.of(view)
        since = max(definition.effective_from or view.series.last_date or date.min, _BEFORE_ANY_OBSERVATION)
        period = standing.on(since)
        model = view.model(definition.model) if definition.model else standing.official_model(period)
        terms = ChargeTerms().overridden(definition)
        repeated = (
            period.record
            and (period.since == since or definition.effective_from is None)
            and (period.record.restart_count or not restart)
        )
        if repeated and (period.model, period.terms) == (model, terms):
            return _answer(standing, since)
        if model.archived_at:
            raise Conflict(
                f"The model '{model.name}' is archived. Restore it by defining it again, or name another."
            )
        guarded = [Guarded(view.series, since, one) for one in _concerns(view, period, since, model, terms)]
        now = clock(connection)
        revision = period.record.revision + 1 if period.record and period.since == since else 1
        record = PolicyRecord(since, revision, now, model.id, **terms.columns(), restart_count=restart)
        policies.append(connection, view.series.id, record)
        # From the start, since the first evenings under it average stressed VaRs from before.
        series.touch(connection, view.series.id, now, date.min)
        before, standing = standing, Policies.of(view)
        guarded += [] if restart else live_violations_lost(before, standing, "This policy")
        require_confirmation(connection, caller, reason, guarded)
        note = sentences(_lapsed(period, since, definition), _begins_later(view, model, since))
        answer = _answer(standing, since, note, [one.warning for one in guarded])
        details = answer.model_dump(exclude={"series", "history", "model", "recorded_at"})
        if restart:
            details["removed_violations"] = sorted(_violated_days(before).keys() - _violated_days(standing))
            what = f"The count of violations restarts on the record of '{model.name}'."
            raise_restated(connection, caller, reason, view.series, since, what, now, reaching=date.min)
        audit.append(
            connection, [access.entry(caller, now, "policy.set", name, model.name, reason, **details)]
        )
        raise_guarded(connection, caller, reason, guarded, now)
        start_job(connection, view.series.id, now)
        return answer


def _concerns(
    view: SeriesView, before: PolicyPeriod, since: date, model: ModelRecord, terms: ChargeTerms
) -> Iterator[str]:
    """What makes a policy a guarded write. A stress period that is too short to use is refused."""
    if before.model and (turned := side_turned(before.model, model)):
        yield turned
    governed = view.observations(since=since, first=2)
    if governed[1:] and forecasts.any_live_from(view.connection, view.series.id, governed[1].date):
        yield (
            f"The policy is dated {since}, so it changes the terms of evenings that were reported live. "
            "Their VaRs and violations stand unless the count is restarted."
        )
    evening = view.series.last_date if view.series.kind == "portfolio" else since
    if terms.stress and evening and (short := check_period(view, model, evening, terms)):
        yield short
    if before.terms.count_missing and not terms.count_missing:
        yield "Days with no result or no VaR no longer count as violations."
    elif before.terms.count_missing and before.model and before.model.external and before.model != model:
        yield f"Days on which '{before.model.name}' had no VaR may now go by '{model.name}', and stop counting."


def side_turned(before: ModelRecord, after: ModelRecord) -> str | None:
    """A warning, where one official model follows another on the other side."""
    if before.spec["side"] == after.spec["side"]:
        return None
    return (
        f"The official model '{before.name}' is on the {before.spec['side']} side and '{after.name}' is on the "
        f"{after.spec['side']} side, so the position is now taken to be {after.spec['side']}."
    )


def live_violations_lost(before: Policies, after: Policies, cause: str) -> list[Guarded]:
    """Live days go by another model where a restart is undone, or where the official one had no forecasts yet."""
    if len(after.ever_official) == len(before.ever_official) == 1 or after.periods[-1].model is None:
        return []
    counted = {day for day, live in _violated_days(before).items() if live}
    return removal(after.view.series, counted - _violated_days(after).keys() if counted else (), cause)


def _violated_days(standing: Policies) -> dict[date, bool]:
    """Of the official record, as its newest policy counts it, and whether each was live."""
    if (period := standing.periods[-1]).model is None:
        return {}
    record = official_record(standing, period, "as_reported", AsOfRange())
    exceeded = record.violations(LEVEL) | record.violations(LEVEL, "actual")
    return dict(compress(zip(record.dates, record.live, strict=True), exceeded))
