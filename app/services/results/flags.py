"""What a risk officer should be told. The overview, the report and the alerts say it alike."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import get_args

from app.risk.outcomes import Basis
from app.schemas.capital import Capital, Suspect
from app.schemas.controls import LimitUsage
from app.schemas.evenings import Finding, FindingKind
from app.schemas.overview import DayResult, Flag, FlagKind, Severity
from app.services.notes import some_of
from app.store.controls.alerts import OpenAlerts

URGENCY = {kind: rank for rank, kind in enumerate(get_args(FlagKind))}
_HEADINGS: dict[FlagKind, tuple[Severity, str]] = {
    "red_zone": ("critical", "Red zone"),
    "job_failed": ("critical", "Job failed"),
    "violation": ("critical", "VaR exceeded"),
    "limit_breached": ("critical", "Limit breached"),
    "suspect_data": ("critical", "Suspect data"),
    "desk_failed": ("critical", "Fails FRTB tests"),
    "late_price": ("warning", "Late price"),
    "late_holdings": ("warning", "Late holdings"),
    "late_scenario_pnl": ("warning", "Late scenario P&L"),
    "outside_bank": ("warning", "Outside the bank"),
    "no_charge": ("warning", "No charge"),
    "yellow_zone": ("warning", "Yellow zone"),
    "near_next_zone": ("warning", "Near next zone"),
    "limit_near": ("warning", "Near limit"),
    "unexplained": ("warning", "Violation to explain"),
    "guarded": ("warning", "Guarded change"),
    "restated": ("warning", "Restated"),
    "missing_day": ("warning", "Missing day"),
    "limit": ("warning", "Limit to review"),
    "zone": ("warning", "Zone changed"),
    "substitute": ("warning", "Substitute VaR"),
    "overdue": ("warning", "Data overdue"),
    "stale": ("warning", "Stale"),
    "provisional": ("info", "Provisional"),
    "older": ("info", "Earlier day"),
    "remark": ("info", "Remark"),
}
# For each kind of alert, its flag while it is open, and then those that already say as much.
_FLAGS_OF_ALERTS: dict[str, tuple[FlagKind, ...]] = {
    "violation": ("unexplained", "violation"),
    "limit": ("limit", "limit_breached", "limit_near"),
    "zone": ("zone", "red_zone", "yellow_zone"),
    "suspect_data": ("suspect_data",),
    "missing_day": ("missing_day",),
    "guarded": ("guarded",),
    "restated": ("restated",),
    "desk_failed": ("desk_failed",),
}
_MEASURES = {
    "var": "VaR",
    "es": "ES",
    "stressed_var": "stressed VaR",
    "charge": "charge",
    "frtb": "FRTB charge",
}
_SUBSTITUTES = {
    "carried": "The latest fit failed, so the VaR rests on the last good parameters.",
    "fallback": "The model gave no usable forecast, so the VaR is an empirical quantile.",
}


def flag(kind: FlagKind, message: str, label: str | None = None) -> Flag:
    severity, usual_label = _HEADINGS[kind]
    return Flag(kind=kind, severity=severity, label=label or usual_label, message=message)


def label_of(kind: FlagKind) -> str:
    return _HEADINGS[kind][1]


def finding_flags(findings: Iterable[Finding]) -> dict[str, list[Flag]]:
    """By series, one flag for each kind of finding that bears on it."""
    grouped: dict[tuple[str, FindingKind], list[Finding]] = defaultdict(list)
    for one in findings:
        for name in filter(None, [one.series, *one.portfolios]):
            grouped[name, one.kind].append(one)
    flags = defaultdict(list)
    for (name, kind), (first, *others) in grouped.items():
        more = f" The same goes for {some_of([one.series or '' for one in others], 5)}." * bool(others)
        flags[name].append(flag(kind, for_readers(first.detail) + more))
    return flags


def for_readers(detail: str) -> str:
    """A refusal without its sentences about routes, which mean nothing on a page."""
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", detail) if "/v1/" not in sentence)


def by_urgency(flags: Iterable[Flag]) -> list[Flag]:
    return sorted(flags, key=lambda one: URGENCY[one.kind])


def amount_text(amount: float, currency: str | None) -> str:
    return f"{amount:{',.0f' if abs(amount) >= 1000 else '.4g'}} {currency or ''}".rstrip()


def _count(capital: Capital) -> str:
    return f"{capital.violations} violations in {capital.backtest_days} days"


def zone_message(capital: Capital) -> str:
    if capital.zone == "green":
        return f"With {_count(capital)} the multiplier is {capital.multiplier:.2f}."
    add_on = f", and the add-on to {capital.multiplier:.2f}" if capital.add_on else ""
    return f"{_count(capital)} raise the multiplier to {capital.base_multiplier:.2f}{add_on}."


def charge_flags(capital: Capital) -> Iterator[Flag]:
    note = capital.note or ""
    if capital.suspects:
        yield (suspect := suspect_flag(capital.suspects))
        note = note.removesuffix(suspect.message).rstrip()
    if capital.zone != "green":
        yield flag("red_zone" if capital.zone == "red" else "yellow_zone", zone_message(capital))
    if capital.violations_to_next_zone == 1:
        zone = "yellow" if capital.zone == "green" else "red"
        yield flag("near_next_zone", f"{_count(capital)}: one more makes it {zone}.", f"One from {zone}")
    if capital.restated:
        amount = capital.current_mrc_10d_amount
        recomputed = "differs by over 1%" if amount is None else f"is {amount_text(amount, capital.currency)}"
        yield flag(
            "restated",
            f"The charge rests on figures that were reported before a correction; on recomputed ones the charge on "
            f"VaR {recomputed}. An officer can resubmit those days.",
            "Rests on old VaRs",
        )
    if capital.status != "ok":
        yield flag("substitute", _SUBSTITUTES[capital.status])
    if capital.stale:
        yield flag("stale", "The forecasts are not up to date with the data, so these figures may change.")
    if capital.provisional or (capital.regime == "basel2.5" and capital.stressed is None):
        yield flag("provisional", note.replace("Provisional: it", "The charge"))
    elif note and (capital.position is not None or capital.stressed):
        # Otherwise the note only says that there is no position, which the figures show by themselves.
        yield flag("remark", note)


def result_flags(result: DayResult | None) -> Iterator[Flag]:
    if result and (result.violation or result.actual_violation):
        yield violation_flag(result.date, "hypothetical" if result.violation else "actual")


def violation_flag(day: date, basis: Basis) -> Flag:
    return flag(
        "violation", f"The {'actual loss' if basis == 'actual' else 'loss'} of {day} exceeded its VaR."
    )


def limit_flag(limit: LimitUsage) -> Flag | None:
    if limit.usage is None or limit.used_amount is None or limit.amount is None:
        return flag("limit", f"The limit '{limit.name}' is not measured. {limit.note}", "Limit not measured")
    if limit.status == "ok":
        return None
    used, amount = (amount_text(figure, limit.currency) for figure in (limit.used_amount, limit.amount))
    message = f"The {_MEASURES[limit.measure]} of {used} is {limit.usage:.1%} of the limit '{limit.name}' of {amount}."
    return flag("limit_breached" if limit.status == "breached" else "limit_near", message)


def suspect_flag(suspects: Sequence[Suspect]) -> Flag:
    moves = some_of([f"{one.series} on {one.date} (alert {one.alert})" for one in suspects], 3)
    return flag("suspect_data", f"The charge rests on suspect data that awaits review: {moves}.")


def alert_flag(waiting: OpenAlerts, shown: Collection[str]) -> Flag | None:
    """For a series' open alerts of one kind, unless one of the flags that are `shown` speaks of the same."""
    kinds = _FLAGS_OF_ALERTS[waiting.kind]
    if any(kind in shown for kind in kinds):
        return None
    more = f" It is the latest of {waiting.number} such alerts that are open." * (waiting.number > 1)
    return flag(kinds[0], waiting.detail + more)
