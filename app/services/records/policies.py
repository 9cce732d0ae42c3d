"""Capital policies: which model, add-on and regime give a series' official charge on each day."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, Self

from app.errors import Invalid, NotReady
from app.risk.capital.results import Quantile
from app.schemas.capital import CapitalOptions, Regime
from app.services.calendars import shifted
from app.services.records.series_view import SeriesView
from app.store.catalogue import policies
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.policies import PolicyRecord
from app.store.records import forecasts

_PLAIN_TERMS = ("add_on", "stressed_add_on", "stressed_floor", "stress_quantile", "count_missing")


@dataclass(frozen=True)
class ChargeTerms:
    add_on: float = 0.0
    regime: Regime = "basel2"
    stress: tuple[date, date] | None = None
    stressed_add_on: float | None = None
    stressed_floor: bool = False
    stress_quantile: Quantile = "interpolated"
    count_missing: bool = False

    def overridden(self, options: CapitalOptions) -> Self:
        regime = options.regime or self.regime
        named = (
            (options.stress_from, options.stress_to) if options.stress_from and options.stress_to else None
        )
        if named and regime != "basel2.5":
            raise Invalid(
                "A stress period applies under Basel 2.5 only. Add regime=basel2.5, or leave the period out."
            )
        given = {name: one for name in _PLAIN_TERMS if (one := getattr(options, name, None)) is not None}
        return replace(
            self, **given, regime=regime, stress=(named or self.stress) if regime == "basel2.5" else None
        )

    @classmethod
    def of(cls, record: PolicyRecord) -> Self:
        stress = (record.stress_from, record.stress_to) if record.stress_from and record.stress_to else None
        return cls(
            regime=record.regime, stress=stress, **{name: getattr(record, name) for name in _PLAIN_TERMS}
        )

    def columns(self) -> dict[str, Any]:
        """As a policy is stored and shown."""
        since, until = self.stress or (None, None)
        plain = {name: getattr(self, name) for name in _PLAIN_TERMS}
        return plain | {"regime": self.regime, "stress_from": since, "stress_to": until}


@dataclass(frozen=True)
class PolicyPeriod:
    """The evenings that one policy governs."""

    since: date
    until: date
    model: ModelRecord | None
    terms: ChargeTerms
    record: PolicyRecord | None


@dataclass(frozen=True)
class Policies:
    view: SeriesView
    periods: list[PolicyPeriod]
    """Oldest first, beginning with the default policy."""
    revisions: list[PolicyRecord]
    """Those that were replaced too, since each was official for a time."""

    @classmethod
    def of(cls, view: SeriesView) -> Self:
        return cls.from_revisions(
            view, policies.of_series(view.connection, view.series.id, view.inputs_known_at)
        )

    @classmethod
    def from_revisions(cls, view: SeriesView, revisions: list[PolicyRecord]) -> Self:
        """They are in the order of their dates, and then of their numbers."""
        records = list({record.effective_from: record for record in revisions}.values())
        ends = [shifted(record.effective_from, -1) for record in records] + [date.max]
        periods = _default_periods(view, _default_fixed_at(revisions, view.known_at), ends[0])
        for record, end in zip(records, ends[1:], strict=True):
            model = view.model_by_id(record.model_id)
            periods.append(PolicyPeriod(record.effective_from, end, model, ChargeTerms.of(record), record))
        return cls(view, periods, revisions)

    @cached_property
    def ever_official(self) -> list[ModelRecord]:
        """Every model that a policy has named, or that may have been the default."""
        named, found, default_settled = {record.model_id for record in self.revisions}, [], False
        for model in self.view.models:
            if model.id in named or not default_settled:
                found.append(model)
            default_settled = default_settled or not model.archive_log
        return found

    def official_when(self, evening: date, moment: datetime, counting: PolicyPeriod) -> ModelRecord | None:
        """The model that was official for an evening at that moment, unless the count was restarted since."""
        for period in reversed(self.periods):
            if period.record and period.record.restart_count and period.since <= counting.since:
                if evening < period.since or (evening <= period.until and moment < period.record.recorded_at):
                    return period.model
                break
        for record in reversed(self.revisions):
            if record.effective_from <= evening and record.recorded_at <= moment:
                return self.view.model_by_id(record.model_id)
        moment = _default_fixed_at(self.revisions, moment)
        return next((model for model in self.view.models if model.active_at(moment)), None)

    def on(self, evening: date) -> PolicyPeriod:
        return next(period for period in reversed(self.periods) if period.since <= evening)

    def official_model(self, period: PolicyPeriod) -> ModelRecord:
        if period.model is None:
            name = self.view.series.name
            raise NotReady(
                f"The series '{name}' has no model{' that is not archived' * bool(self.view.models)}. "
                f"Define one with PUT /v1/series/{name}/models/NAME."
            )
        return period.model

    def first_affected(self) -> date:
        """The date from which stored figures may be out of date. A named stress period bears on every evening."""
        since = self.view.series.figures_from or date.max
        stressed = any(period.terms.stress and since <= period.terms.stress[1] for period in self.periods)
        return date.min if stressed and since < date.max else since

    def names_from(self, evening: date, model: ModelRecord) -> bool:
        """Whether a policy that was set depends on this model, from this evening on."""
        return self.periods[-1].record is not None and any(
            period.until >= evening and period.model == model for period in self.periods
        )


def _default_fixed_at(revisions: list[PolicyRecord], moment: datetime) -> datetime:
    """Once a policy is set, archiving a model no longer bears on the days before it."""
    return min([moment, *(record.recorded_at for record in revisions)])


def _default_periods(view: SeriesView, moment: datetime, until: date) -> list[PolicyPeriod]:
    """The first model defined is official. If it is archived, it stays so for the evenings it reported on."""
    periods, since, standing = [], date.min, None
    for model in view.models:
        if model.active_at(moment):
            standing = model
            break
        last = forecasts.last_reported(view.connection, model.id, moment)
        if last and since <= (last := min(last, until)):
            periods.append(PolicyPeriod(since, last, model, ChargeTerms(), None))
            since = shifted(last, 1)
    return (
        [*periods, PolicyPeriod(since, until, standing, ChargeTerms(), None)] if since <= until else periods
    )
