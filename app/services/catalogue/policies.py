"""Set and show a series' capital policy."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from functools import partial

from app.errors import Conflict, Invalid
from app.schemas.capital import Policy, PolicyDefinition, PolicyTerms
from app.schemas.operations import Caller
from app.schemas.queries import PolicyQuery
from app.services.notes import sentences
from app.services.records.policies import ChargeTerms, Policies, PolicyPeriod
from app.services.records.portfolios import latest_evening
from app.services.records.series_view import SeriesView
from app.services.results.stress import check_period
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Guarded, Restated
from app.services.writing.door import Door, write
from app.services.writing.removals import lost_to_another_model, violated_days
from app.store.catalogue import policies
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.policies import PolicyRecord
from app.store.database import Database
from app.store.records import forecasts, live_marks
from app.store.writing.pending import Touch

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
    reason = reason or definition.reason
    if definition.restart_count and not (reason or "").strip():
        raise Invalid("restart_count takes violations out of the count, so it needs a reason: add reason=...")
    return write(database, Asker(caller, reason), partial(store_policy, name=name, definition=definition))


def store_policy(door: Door, name: str, definition: PolicyDefinition) -> Policy:
    view = SeriesView.of(door.connection, door.lock_one(name))
    door.catch_up()
    before, restart = Policies.of(view), definition.restart_count
    since = max(definition.effective_from or latest_evening(view) or date.min, _BEFORE_ANY_OBSERVATION)
    period = before.on(since)
    model = view.model(definition.model) if definition.model else before.official_model(period)
    terms = ChargeTerms().overridden(definition)
    repeated = (
        period.record
        and (period.since == since or definition.effective_from is None)
        and (period.record.restart_count or not restart)
    )
    if repeated and (period.model, period.terms) == (model, terms):
        return _answer(before, since)
    if model.archived_at:
        raise Conflict(
            f"The model '{model.name}' is archived. Restore it by defining it again, or name another."
        )
    revision = period.record.revision + 1 if period.record and period.since == since else 1
    record = PolicyRecord(since, revision, door.now, model.id, **terms.columns(), restart_count=restart)
    after = Policies.from_revisions(view, sorted([*before.revisions, record], key=lambda one: one[:2]))
    guarded = [Guarded(view.series, since, one) for one in _concerns(view, period, since, model, terms)]
    guarded += [] if restart else lost_to_another_model(before, after, "This policy")
    guarded += hindsight.of_official_model(before, after, since, "This policy")
    note = sentences(_lapsed(period, since, definition), _begins_later(view, model, since))
    answer = _answer(after, since, note, [one.warning for one in guarded])
    details, restated = answer.model_dump(exclude={"series", "history", "model", "recorded_at"}), []
    if restart:
        details["removed_violations"] = sorted(violated_days(before) - violated_days(after))
        what = f"The count of violations restarts on the record of '{model.name}'."
        restated.append(Restated(view.series, since, what, reaching=date.min))
    change = Change(
        store=partial(policies.append, door.connection, view.series.id, record),
        audit=[door.entry("policy.set", name, model.name, **details)],
        # From the start, since the first evenings under it average stressed VaRs from before.
        touches=[Touch(view.series.id, date.min)],
        restated=restated,
        guarded=guarded,
    )
    door.apply(change)
    return answer


def _concerns(
    view: SeriesView, before: PolicyPeriod, since: date, model: ModelRecord, terms: ChargeTerms
) -> Iterator[str]:
    """What makes a policy a guarded write. A stress period that is too short to use is refused."""
    if before.model and (turned := side_turned(before.model, model)):
        yield turned
    governed = view.observations(since=since, first=2)
    live = live_marks.span(view.connection, view.series.id) if governed[1:] else None
    if live and live.last_day >= governed[1].date:
        yield (
            f"The policy is dated {since}, so it changes the terms of evenings that were reported live. "
            "Their VaRs and violations stand unless the count is restarted."
        )
    evening = terms.stress and (latest_evening(view) if view.series.kind == "portfolio" else since)
    if evening and (short := check_period(view, model, evening, terms)):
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
