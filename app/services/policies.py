"""Capital policies: which model, add-on and regime give a series' official charge on each day."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Self

from app.errors import Conflict, Invalid, NotReady
from app.schemas.capital import CapitalOptions, Policy, PolicyDefinition, PolicyTerms, Regime
from app.schemas.operations import Caller
from app.schemas.queries import PolicyQuery
from app.services import access
from app.services.book import Book, lock_series
from app.services.calendars import shifted
from app.services.stress import series_losses, stress_period
from app.store import audit, forecasts, policies, series
from app.store.database import Database, clock
from app.store.models import ModelRecord
from app.store.policies import PolicyRecord

_BEFORE_ANY_OBSERVATION = date(1800, 1, 1)


@dataclass(frozen=True)
class Terms:
    add_on: float = 0.0
    regime: Regime = "basel2"
    stress: tuple[date, date] | None = None

    def overridden(self, options: CapitalOptions) -> Self:
        regime = options.regime or self.regime
        named = (
            (options.stress_from, options.stress_to) if options.stress_from and options.stress_to else None
        )
        if named and regime != "basel2.5":
            raise Invalid(
                "A stress period applies under Basel 2.5 only. Add regime=basel2.5, or leave the period out."
            )
        add_on = self.add_on if options.add_on is None else options.add_on
        return replace(
            self,
            add_on=add_on,
            regime=regime,
            stress=(named or self.stress) if regime == "basel2.5" else None,
        )


@dataclass(frozen=True)
class Reign:
    """The evenings that one policy governs."""

    since: date
    until: date
    model: ModelRecord | None
    terms: Terms
    record: PolicyRecord | None


@dataclass(frozen=True)
class Policies:
    book: Book
    reigns: list[Reign]
    """Oldest first, beginning with the default policy."""

    @classmethod
    def of(cls, book: Book) -> Self:
        records = policies.of_series(book.connection, book.series.id, book.known_at)
        by_id = {model.id: model for model in book.models}
        ends = [shifted(record.effective_from, -1) for record in records] + [date.max]
        # Once a policy is set, archiving a model no longer bears on the days before it.
        moment = policies.first_set_at(book.connection, book.series.id) if records else book.known_at
        reigns = _default_reigns(book, moment, ends[0])
        for record, end in zip(records, ends[1:], strict=True):
            stress = (
                (record.stress_from, record.stress_to) if record.stress_from and record.stress_to else None
            )
            terms = Terms(record.add_on, record.regime, stress)
            reigns.append(Reign(record.effective_from, end, by_id[record.model_id], terms, record))
        return cls(book, reigns)

    def on(self, evening: date) -> Reign:
        return next(reign for reign in reversed(self.reigns) if reign.since <= evening)

    def official_model(self, reign: Reign) -> ModelRecord:
        if reign.model is None:
            name = self.book.series.name
            raise NotReady(
                f"The series '{name}' has no model{' that is not archived' * bool(self.book.models)}. "
                f"Define one with PUT /v1/series/{name}/models/NAME."
            )
        return reign.model

    def names_from(self, evening: date, model: ModelRecord) -> bool:
        """Whether a policy that was set depends on this model, from this evening on."""
        return self.reigns[-1].record is not None and any(
            reign.until >= evening and reign.model == model for reign in self.reigns
        )

    def answer(self, evening: date, note: str | None = None) -> Policy:
        history = [_terms(reign) for reign in self.reigns if reign.record]
        return Policy(
            **dict(_terms(self.on(evening))), series=self.book.series.name, history=history, note=note
        )


def _default_reigns(book: Book, moment: datetime, until: date) -> list[Reign]:
    """The first model defined is official. If it is archived, it stays so for the evenings it reported on."""
    reigns, since, standing = [], date.min, None
    for model in book.models:
        if model.active_at(moment):
            standing = model
            break
        last = forecasts.last_reported(book.connection, model.id, moment)
        if last and since <= (last := min(last, until)):
            reigns.append(Reign(since, last, model, Terms(), None))
            since = shifted(last, 1)
    return [*reigns, Reign(since, until, standing, Terms(), None)] if since <= until else reigns


def _lapsed(before: Terms, definition: PolicyDefinition) -> str | None:
    """A policy is whole, so a term that is left out lapses. That lowers the charge, and must not pass unseen."""
    lapsed = {
        f"the add-on of {before.add_on}": before.add_on and definition.add_on is None,
        "Basel 2.5": before.regime == "basel2.5" and definition.regime is None,
        "the stress period": before.stress and definition.stress_from is None,
    }
    names = [name for name, lapses in lapsed.items() if lapses]
    return (
        f"This policy leaves out {' and '.join(names)} of the one before. Repeat what should stay."
        if names
        else None
    )


def _begins_later(book: Book, model: ModelRecord, since: date) -> str | None:
    spans = forecasts.spans(book.connection, [one.id for one in book.models], book.known_at)
    own = spans.get(model.id)
    if own and any(max(span.oldest, since) < own.oldest for span in spans.values()):
        return f"The first forecast of '{model.name}' is as of {own.oldest}: until then this policy gives no charge."
    return None


def _terms(reign: Reign) -> PolicyTerms:
    stress_from, stress_to = reign.terms.stress or (None, None)
    return PolicyTerms(
        effective_from=reign.record.effective_from if reign.record else None,
        model=reign.model.name if reign.model else None,
        add_on=reign.terms.add_on,
        regime=reign.terms.regime,
        stress_from=stress_from,
        stress_to=stress_to,
        recorded_at=reign.record.recorded_at if reign.record else None,
    )


def get_policy(database: Database, name: str, query: PolicyQuery) -> Policy:
    with database.read() as connection:
        book = Book.open(connection, name, query.known_at)
        today = (query.known_at or datetime.now(UTC)).date()
        return Policies.of(book).answer(query.as_of or max(today, book.series.last_date or today))


def set_policy(
    database: Database, caller: Caller, name: str, definition: PolicyDefinition, reason: str | None
) -> Policy:
    with database.write() as connection:
        book = Book.of(connection, lock_series(connection, name))
        standing = Policies.of(book)
        since = max(definition.effective_from or book.series.last_date or date.min, _BEFORE_ANY_OBSERVATION)
        reign = standing.on(since)
        model = book.model(definition.model) if definition.model else standing.official_model(reign)
        terms = Terms().overridden(definition)
        repeated = reign.record and (reign.since == since or definition.effective_from is None)
        if repeated and (reign.model, reign.terms) == (model, terms):
            return standing.answer(since)
        if model.archived_at:
            raise Conflict(
                f"The model '{model.name}' is archived. Restore it by defining it again, or name another."
            )
        if terms.stress:
            stress_period(*series_losses(book, model), terms.stress)
        now = clock(connection)
        revision = reign.record.revision + 1 if reign.record and reign.since == since else 1
        stress = terms.stress or (None, None)
        policies.append(
            connection,
            book.series.id,
            PolicyRecord(since, revision, now, model.id, terms.add_on, terms.regime, *stress),
        )
        series.touch(connection, book.series.id, now)
        notes = (_lapsed(reign.terms, definition), _begins_later(book, model, since))
        answer = Policies.of(book).answer(since, " ".join(filter(None, notes)) or None)
        details = answer.model_dump(exclude={"series", "history", "model", "recorded_at"})
        audit.append(
            connection, [access.entry(caller, now, "policy.set", name, model.name, reason, **details)]
        )
        return answer
