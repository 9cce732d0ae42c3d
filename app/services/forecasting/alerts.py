"""Raise the alerts that an evening's figures call for. They say what the overview's flags say, once and for good."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, get_args

from app.errors import NotReady
from app.schemas.capital import Capital
from app.schemas.controls import LimitStatus
from app.services.calendars import calendar_name, is_business_day, shifted
from app.services.records.official import newest_official_rows
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.results.charges import Charges
from app.services.results.flags import limit_flag, zone_message
from app.services.results.limits import usages
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts, watches, webhooks
from app.store.controls.alerts import NewAlert
from app.store.controls.limits import LimitRecord
from app.store.controls.watches import Watch

_GRAVITY = {status: rank for rank, status in enumerate(get_args(LimitStatus))}
_ANNOUNCED = {"series", "model", "currency", "as_of", "date", "zone", "violations", "multiplier", "var"}
_ANNOUNCED |= {"var_amount", "es_amount", "mrc_10d_amount", "total_10d_amount"}


def raise_alerts(
    view: SeriesView,
    watch: Watch,
    limits: Sequence[LimitRecord],
    computed: Sequence[Charges],
    since: date,
    stored_before: Collection[date],
    now: datetime,
) -> None:
    """`computed` are the official charges from the evening `since`, some of which were `stored_before`."""
    if not (evenings := [capital for charges in computed for capital in charges.items]):
        return
    live = {one.record.dates[row] for one in computed for row in one.rows if one.record.live[row]}
    watcher = _Watcher(view, limits, watch.zone, watch.limits, now)
    # A correction revises earlier evenings too, but what is past is no news.
    news_from = min(max(stored_before, default=date.min), evenings[-1].as_of)
    for before, capital in zip([evenings[0], *evenings], evenings, strict=False):
        if capital.as_of >= news_from and (capital.as_of in live or capital is evenings[-1]):
            watcher.see(before, capital, live=capital.as_of in live, revised=capital.as_of in stored_before)
    found = [
        *(alert for charges in computed for alert in _missing_days(view.series, charges, since)),
        *watcher.alerts,
    ]
    quiet = watch.quiet_until or date.min
    alerts.raise_once(
        view.connection,
        [one._replace(silent=one.date <= quiet and one.kind != "limit") for one in found],
        now,
    )
    if (seen := watch._replace(quiet_until=None, zone=watcher.zone, limits=watcher.statuses)) != watch:
        watches.save(view.connection, view.series.id, seen)
    finished = {day for day in live if day > quiet and day not in stored_before}
    if watch.announces_evenings and finished:
        announced = [one.model_dump(include=_ANNOUNCED) for one in evenings if one.as_of in finished]
        webhooks.enqueue_evenings(view.connection, announced, now)


@dataclass
class _Watcher:
    """Follows the zone and the limits from one evening to the next, and raises an alert where they change."""

    view: SeriesView
    limits: Sequence[LimitRecord]
    zone: str | None
    statuses: dict[str, tuple[str, bool]]
    now: datetime
    alerts: list[NewAlert] = field(default_factory=list)

    def see(self, before: Capital, capital: Capital, *, live: bool, revised: bool) -> None:
        """An evening that is neither live nor revised ends a first history, or a batch that came later."""
        watched = live or self.zone is not None
        if watched:
            self._see_zone(self.zone or before.zone, capital)
        statuses = {}
        for usage in usages(self.view, self.limits, capital.as_of, capital):
            was, told = self.statuses.get(usage.name, ("ok", True))
            status = usage.status or was
            worse = _GRAVITY[status] > _GRAVITY[was]
            told = status == "ok" or (told and not worse)
            # A breach that a first history brought is told of on the first live day.
            if not told and (watched or (revised and worse)) and usage.status and (flag := limit_flag(usage)):
                facts = usage.model_dump(
                    include={"name", "measure", "amount", "used_amount", "usage", "status"}
                )
                self._raise("limit", capital, flag.message, usage.name, facts)
                told = True
            statuses[usage.name] = status, told
        self.statuses = statuses

    def _see_zone(self, was: str, capital: Capital) -> None:
        if capital.zone != was:
            facts = {"from": was, "to": capital.zone} | capital.model_dump(
                include={"violations", "multiplier"}
            )
            detail = f"The zone went from {was} to {capital.zone}. {zone_message(capital)}"
            self._raise("zone", capital, detail, capital.zone, facts)
        self.zone = capital.zone

    def _raise(self, kind: str, capital: Capital, detail: str, subject: str, facts: dict[str, Any]) -> None:
        # One evening can see the same change twice. The watch, saved with the alert, keeps each to one.
        key = f"{subject} {self.now.isoformat()}"
        self.alerts.append(NewAlert(self.view.series.id, kind, capital.as_of, detail, key, facts))


def _missing_days(series: SeriesRecord, charges: Charges, since: date) -> Iterator[NewAlert]:
    """Those that a live day follows, or that come after the last result if that was live."""
    record = charges.record
    last = int(record.judged().sum()) - 1
    for day in charges.missing:
        if day >= since and last >= 0 and record.live[min(bisect_right(record.dates, day), last)]:
            yield _missing_day(series, day)


def alert_on_stopped_feed(policies: Policies, now: datetime) -> None:
    """Once an external model's VaRs stop, no later charge comes to show the missing days, so each is told here."""
    series, day = policies.view.series, policies.view.series.last_date
    if day and (period := policies.on(shifted(day, -1))).model and period.model.external:
        with suppress(NotReady):
            record = newest_official_rows(policies, period, "as_reported", 1, None)
            if record.live[-1] and record.dates[-1] < day and is_business_day(series.calendar, day):
                alerts.raise_once(policies.view.connection, [_missing_day(series, day)], now)


def _missing_day(series: SeriesRecord, day: date) -> NewAlert:
    detail = f"{day} is a business day of the calendar {calendar_name(series.calendar)}, and has no result or no VaR."
    return NewAlert(series.id, "missing_day", day, detail)
