"""The job's last step: store the official figures of the evenings that changed, their alerts and the standing."""

from contextlib import suppress
from datetime import date, datetime

from app.errors import Invalid, NotReady
from app.services.calendars import shifted
from app.services.forecasting.alerts import alert_on_stopped_feed, raise_alerts
from app.services.records.policies import Policies
from app.services.results.charges import Charges, charges_under
from app.services.results.limits import limits_of
from app.services.results.standings import standing_of
from app.store.controls import watches
from app.store.records import figures, standings


def record_figures(policies: Policies, now: datetime) -> None:
    """Under the series' lock, once its forecasts are as far as they can be brought."""
    view, connection = policies.view, policies.view.connection
    # A day's arrival settles the evening before it too, and the standing shows the last two.
    changed = min(policies.first_affected(), view.series.last_date or date.min)
    since = view.evening_by(shifted(changed, -1)) or date.min
    computed: list[Charges] = []
    for period in policies.periods:
        # A policy can name a model that has nothing to show.
        with suppress(NotReady, Invalid):
            if found := charges_under(policies, period, since, date.max):
                computed.append(found)
                if found.stress and found.stress.revisions:
                    figures.append_stressed(connection, found.stress.revisions, now)
    charges = {evening: charge for found in computed for evening, charge in found.to_store().items()}
    stored_before = figures.revise(connection, view.series.id, since, charges, now)
    watch = watches.read(connection, view.series.id)
    limits = limits_of(view) if watch.has_limits else []
    raise_alerts(view, watch, limits, computed, since, stored_before, now)
    alert_on_stopped_feed(policies, now)
    standings.replace(connection, view.series.id, standing_of(policies, limits, computed), now)
