"""How much of each limit an evening's official figures use."""

from collections.abc import Iterable, Mapping
from datetime import date

from app.schemas.capital import Capital
from app.schemas.controls import LimitStatus, LimitUsage
from app.services.records.series_view import SeriesView
from app.services.results.frtb_figures import stored_figures
from app.store.catalogue.series import SeriesRecord
from app.store.controls import limits
from app.store.controls.limits import LimitRecord


def limits_of(view: SeriesView) -> list[LimitRecord]:
    return limits.of_series(view.connection, [view.series.id], view.inputs_known_at)[view.series.id]


def in_force(records: Iterable[LimitRecord], evening: date) -> list[LimitRecord]:
    latest = {one.name: one for one in records if one.effective_from <= evening}
    return [one for one in latest.values() if one.amount is not None]


def usages(
    view: SeriesView, records: Iterable[LimitRecord], evening: date, capital: Capital | None
) -> list[LimitUsage]:
    """Of the limits that govern this evening."""
    return [usage_of(view, limit, capital) for limit in in_force(records, evening)]


def usage_of(view: SeriesView, limit: LimitRecord, capital: Capital | None) -> LimitUsage:
    series = view.series
    if capital is None:
        return _usage(series, limit, None, None, "The series has no charge.")
    if limit.measure == "frtb":
        stored = stored_figures(view, capital.as_of, capital.as_of).get(capital.as_of)
        amount = stored.averaged.charge_amount if stored and stored.averaged else None
        return _usage(series, limit, capital.as_of, amount, "This evening has no FRTB charge.")
    used = {
        "var": capital.var_amount,
        "es": capital.es_amount,
        "stressed_var": capital.stressed.var_amount if capital.stressed else None,
        "charge": capital.whole_amount,
    }
    if (
        capital.regime == "basel2.5"
        and capital.stressed is None
        and (used["charge"] or 0) <= (limit.amount or 0)
    ):
        # Without its stressed term, a charge can show a breach but not that there is room.
        used["charge"] = None
    return _usage(series, limit, capital.as_of, used[limit.measure], _why_unmeasured(limit, capital))


def usages_after(view: SeriesView, evening: date, used: Mapping[str, float | None]) -> list[LimitUsage]:
    """For a what-if: `used` has the amount of each measure after the trades."""
    absent = "The what-if does not give this measure."
    return [
        _usage(view.series, limit, evening, used.get(limit.measure), absent)
        for limit in in_force(limits_of(view), evening)
    ]


def _why_unmeasured(limit: LimitRecord, capital: Capital) -> str:
    if capital.position is None:
        return "The series has no position, so its figures are not amounts."
    if limit.measure == "stressed_var" and capital.regime == "basel2":
        return "Stressed VaR is kept only under a capital policy with the regime basel2.5."
    if limit.measure == "charge":
        return "This evening has no stressed VaR, so its whole charge is not known."
    return f"The official model gives no {limit.measure} amount for this evening."


def _usage(
    series: SeriesRecord, limit: LimitRecord, as_of: date | None, used: float | None, why_none: str
) -> LimitUsage:
    usage = None if used is None or limit.amount is None else used / limit.amount
    return LimitUsage(
        **limit._asdict(),
        series=series.name,
        currency=series.currency,
        as_of=as_of,
        used_amount=used,
        usage=usage,
        status=None if usage is None else _status(usage, limit.warn_at),
        note=why_none if used is None else None,
    )


def _status(usage: float, warn_at: float) -> LimitStatus:
    return "breached" if usage > 1 else "near" if usage >= warn_at else "ok"
