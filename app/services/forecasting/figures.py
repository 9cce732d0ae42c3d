"""The last part of a job's step: the official figures of the evenings that changed, their alerts and the standing."""

import logging
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from app.errors import Invalid, NotReady
from app.schemas.capital import CapitalOptions
from app.services.calendars import shifted
from app.services.forecasting.alerts import alert_on_stopped_feed, raise_alerts
from app.services.forecasting.frtb import ToStore, alert_on_failed_desk, compute_frtb, store_frtb
from app.services.forecasting.violation_alerts import alert_on_violations
from app.services.records.policies import Policies
from app.services.results.charges import OFFICIAL, Charges, Question, charges_under
from app.services.results.limits import limits_of
from app.services.results.standings import standing_of
from app.store.controls import watches
from app.store.controls.limits import LimitRecord
from app.store.records import figures, standings

logger = logging.getLogger(__name__)

# A zone is the same in either regime, and this one needs no stressed VaR.
_FOR_THE_ZONE = Question(options=CapitalOptions(regime="basel2"))


class Figures(NamedTuple):
    policies: Policies
    since: date
    """The first evening."""
    computed: list[Charges]
    frtb: ToStore


def compute_figures(policies: Policies) -> Figures:
    """Once the series' forecasts are as far as they can be brought. It writes nothing."""
    since = _evening_before(policies, policies.first_affected())
    computed = _charges_from(policies, since)
    return Figures(policies, since, computed, compute_frtb(policies, since, computed))


def _evening_before(policies: Policies, changed: date) -> date:
    """A day's arrival settles the evening before it too, and the standing shows the last two."""
    view = policies.view
    return view.evening_by(shifted(min(changed, view.series.last_date or date.min), -1)) or date.min


def _charges_from(policies: Policies, since: date, question: Question = OFFICIAL) -> list[Charges]:
    computed = []
    for period in policies.periods:
        try:
            if period.model and (found := charges_under(policies, period, since, date.max, question)):
                computed.append(found)
        except (NotReady, Invalid) as problem:
            fields = {"series": policies.view.series.name, "from": str(period.since), "cause": problem.detail}
            logger.warning("a policy gives no charge", extra={"fields": fields})
    return computed


def store_figures(made: Figures, now: datetime) -> list[LimitRecord]:
    """With their alerts, under the series' lock. Answers its limits."""
    policies, since, computed, frtb = made
    view, connection = policies.view, policies.view.connection
    for found in computed:
        if found.stress and found.stress.revisions:
            figures.append_stressed(connection, found.stress.revisions, now)
    charges = {evening: charge for found in computed for evening, charge in found.to_store().items()}
    stored_before = figures.revise(connection, view.series.id, since, charges, now)
    store_frtb(view, since, frtb, now)
    watch = watches.read(connection, view.series.id)
    limits = limits_of(view) if watch.has_limits else []
    alert_on_violations(policies, since, computed, watch.quiet_until, now)
    raise_alerts(view, watch, limits, computed, since, stored_before, now)
    alert_on_stopped_feed(policies, now)
    alert_on_failed_desk(view, computed, now)
    return limits


def store_standing(made: Figures, limits: Sequence[LimitRecord]) -> None:
    view = made.policies.view
    standings.replace(view.connection, view.series.id, standing_of(made.policies, limits, made.computed))


def alert_ahead_of_figures(policies: Policies, now: datetime) -> None:
    """For a write that needs no forecast. Only tonight's charge is computed: the history is left to a worker."""
    view, tonight = policies.view, _evening_before(policies, date.max)
    watch = watches.read(view.connection, view.series.id)
    limits = limits_of(view) if watch.has_limits else []
    computed = _charges_from(policies, tonight, OFFICIAL if limits else _FOR_THE_ZONE)
    changed = _evening_before(policies, policies.first_affected())
    alert_on_violations(policies, changed, computed if changed == tonight else [], watch.quiet_until, now)
    seen = {capital.as_of for found in computed for capital in found.items}
    raise_alerts(view, watch, limits, computed, tonight, seen, now)
    alert_on_failed_desk(view, computed, now)
