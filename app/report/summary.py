"""The report's summary, and the choice of rows that keeps it short: for the page and the workbook alike."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import fsum, inf
from textwrap import shorten
from typing import NamedTuple

from app import labels
from app.report.wording import alert_kind, count, rounded, scenario_name
from app.risk.capital.basel import TEN_DAYS
from app.schemas.capital import Capital
from app.schemas.controls import Alert
from app.schemas.frtb import FrtbCharge
from app.schemas.portfolios import Contribution
from app.schemas.report import PortfolioReport, Report, SeriesReport
from app.services.notes import some_of

_NAMED = 4
# About four printed pages.
LISTED_PORTFOLIOS = 100


class KeyFigure(NamedTuple):
    label: str
    amount: float | None
    before: float | None
    """On the evening before."""

    @property
    def change(self) -> float | None:
        return (
            None
            if self.amount is None or not self.before or self.before < 0
            else self.amount / self.before - 1
        )


class Point(NamedTuple):
    label: str
    text: str
    grave: bool = False


def key_figures(top: SeriesReport, portfolio: PortfolioReport) -> list[KeyFigure]:
    now, then = top.capital, portfolio.previous
    figures = [
        KeyFigure(labels.CHARGE, now.whole_amount, then.whole_amount if then else None),
        KeyFigure("One-day 99% VaR", now.var_amount, then.var_amount if then else None),
        KeyFigure(labels.ES, now.es_amount, then.es_amount if then else None),
        KeyFigure(labels.RWA, now.rwa, then.rwa if then else None),
    ]
    if now.stressed:
        before = then.stressed.var_amount if then and then.stressed else None
        figures.insert(2, KeyFigure("One-day stressed VaR", now.stressed.var_amount, before))
    return figures


def headlines(report: Report) -> Iterator[str]:
    if not (report.top and report.portfolio):
        yield from _of_separate_series(report)
        return
    capital, portfolio = report.top.capital, report.portfolio

    def money(amount: float | None) -> str:
        return f"{rounded(amount)} {capital.currency}"

    whose = "The bank" if portfolio.is_bank else f"The portfolio {capital.series}"
    yield (
        f"{whose} needs {money(capital.whole_amount)} of capital for market risk under "
        f"{labels.REGIMES[capital.regime]}, on its holdings of {capital.as_of}. The official model, '{capital.model}', "
        f"gives a 1% chance of losing more than {money(capital.var_amount)} on the next business day."
    )
    waived = f", besides {capital.waived_violations} waived" * bool(capital.waived_violations)
    yield (
        f"The backtest counts {count(capital.violations, 'violation')} of the VaR in {capital.backtest_days} "
        f"days{waived}. That puts the model in the {capital.zone} zone, and the multiplier is "
        f"{capital.multiplier:.2f}."
    )
    if portfolio.stress and (worst := portfolio.stress[0]).pnl_amount and worst.pnl_amount < 0:
        partly = f", on the holdings that have data for it (not {some_of(worst.uncovered, _NAMED)})"
        yield (
            f"The worst stress test would lose {money(-worst.pnl_amount)}{partly * bool(worst.uncovered)}: "
            f"“{shorten(scenario_name(worst).rstrip('.'), 120, placeholder='…')}”."
        )


def _of_separate_series(report: Report) -> Iterator[str]:
    if not report.series:
        yield "No series has a charge on this day. Choose a later day, or upload a series and add a model."
        return
    zones = Counter(entry.capital.zone for entry in report.series)
    tally = ", ".join(f"{zones[zone]:,} {zone}" for zone in ("green", "yellow", "red") if zones[zone])
    yield f"This report covers {count(len(report.series), 'series', 'series')}. By zone: {tally}."
    sums = [
        f"{rounded(one.total_10d_amount)} {one.currency or 'in no stated currency'}" for one in report.totals
    ]
    if sums:
        yield f"The charges come to {some_of(sums, 6)}. Nothing is netted between the series in a total."


def points_for_attention(report: Report) -> list[Point]:
    """A few lines, however large the bank."""

    def named(names: list[str]) -> str:
        return f"{some_of(names, _NAMED)}."

    def limits(status: str | None) -> list[str]:
        return [
            f"{one.series} ({labels.MEASURES[one.measure]}{'' if one.usage is None else f' at {one.usage:.1%}'})"
            for one in report.limits
            if one.status == status
        ]

    def in_zone(zone: str) -> list[str]:
        return [entry.series for entry in report.series if entry.capital.zone == zone]

    waiting = [one for one in report.alerts if one.status == "open"]
    rank = {entry.series: place for place, entry in enumerate(report.series)}
    violations = sorted(
        (one for one in waiting if one.kind == "violation"), key=lambda one: rank.get(one.series, 0)
    )
    found = [
        ("Red zone", in_zone("red"), True),
        ("Limits breached", limits("breached"), True),
        ("Violations to explain", [_with_day(one, report) for one in violations], True),
        (
            "Resting on suspect data",
            [entry.series for entry in report.series if entry.capital.suspects],
            True,
        ),
        ("Yellow zone", in_zone("yellow"), False),
        ("Limits nearly full", limits("near"), False),
        ("Limits not measured", limits(None), False),
    ]
    points = [
        Point(f"{label}: {len(names):,}", named(names), grave) for label, names, grave in found if names
    ]
    if others := [f"{one.series} ({alert_kind(one).lower()})" for one in waiting if one.kind != "violation"]:
        points.append(Point(f"Other open alerts: {len(others):,}", named(list(dict.fromkeys(others)))))
    if not (top := report.top):
        return points
    said = {"red_zone", "yellow_zone", "suspect_data"}
    if any((one.series, one.date) == (top.series, top.capital.as_of) for one in violations):
        said.add("violation")
    own = [one for one in top.flags if one.kind not in said]
    return points + [
        Point(one.label, f"{top.series}: {one.message}", one.severity == "critical") for one in own
    ]


def _with_day(alert: Alert, report: Report) -> str:
    return alert.series if alert.date == report.as_of else f"{alert.series} (on {alert.date})"


def listed(report: Report) -> list[SeriesReport]:
    """Of a large bank: the whole levels of its tree that fit, and below them what leads to a red zone."""
    depths = sorted(entry.depth for entry in report.series if entry.kind == "portfolio")
    too_deep = depths[LISTED_PORTFOLIOS] if len(depths) > LISTED_PORTFOLIOS else inf
    kept: set[str | None] = set()
    for entry in reversed(report.series):
        if (
            not entry.abridged
            or entry.depth < too_deep
            or entry.capital.zone == "red"
            or entry.series in kept
        ):
            kept |= {entry.series, entry.parent}
    return [entry for entry in report.series if entry.series in kept]


def flags_in_common(report: Report, entries: Sequence[SeriesReport]) -> dict[tuple[str, str], list[str]]:
    """Each flag's label and message once, with the series that have it."""
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for missing in report.missing:
        found["No charge", missing.note.replace(f"series '{missing.series}'", "series")].append(
            missing.series
        )
    for entry in entries:
        for flag in entry.flags:
            found[flag.label, flag.message].append(entry.series)
    return found


def largest(report: Report, most: int = 10) -> list[SeriesReport]:
    """Of the series in the totals. Each currency gets its share of the places."""
    by_currency: dict[str | None, list[SeriesReport]] = defaultdict(list)
    for entry in report.series:
        if entry.in_totals and entry.capital.whole_amount is not None:
            by_currency[entry.capital.currency].append(entry)
    each = max(most // max(len(by_currency), 1), 1)
    return [entry for entries in by_currency.values() for entry in entries[:each]][:most]


def leading_parts(parts: Sequence[Contribution], most: int) -> list[Contribution]:
    """The largest, hedges included, and then the rest as one, so that the rows still add up to the VaR."""
    if len(parts) <= most + 1:
        return list(parts)
    kept = {one.series for one in sorted(parts, key=lambda one: -abs(one.var_amount))[:most]}
    rest = [one for one in parts if one.series not in kept]
    sums = {
        field: fsum(figures)
        if (figures := [x for one in rest if (x := getattr(one, field)) is not None])
        else None
        for field in ("value_amount", "share", "var_amount", "es_amount")
    }
    return [
        *(one for one in parts if one.series in kept),
        Contribution(series=f"{len(rest):,} others", **sums),
    ]


def reviewed_elsewhere(report: Report) -> list[Alert]:
    """The closed violations that no table of exceptions shows."""
    abridged = {entry.series for entry in report.series if entry.abridged}
    return [
        one
        for one in report.alerts
        if (one.kind, one.status) == ("violation", "closed") and one.series in abridged
    ]


def two_charges(capital: Capital, frtb: FrtbCharge) -> list[tuple[str, float | None, float | None]]:
    """Rows of a label, its figure in the Basel charge, and that in FRTB's."""

    def for_ten_days(amount: float | None) -> float | None:
        return None if amount is None else TEN_DAYS * amount

    stressed = capital.stressed
    rows = [
        ("Latest VaR, or IMCC", for_ten_days(capital.var_amount), frtb.imcc_amount),
        ("Its 60-day mean", for_ten_days(capital.var_avg60_amount), frtb.imcc_avg60_amount),
        ("Its multiplier", capital.multiplier, frtb.multiplier),
        (
            "Latest stressed VaR, or SES",
            for_ten_days(stressed.var_amount) if stressed else None,
            frtb.ses_amount,
        ),
        (
            "Its 60-day mean",
            for_ten_days(stressed.var_avg60_amount) if stressed else None,
            frtb.ses_avg60_amount,
        ),
        ("Its multiplier", stressed.multiplier if stressed else None, None),
        (labels.CHARGE, capital.whole_amount, frtb.charge_amount),
    ]
    return [row for row in rows if row[1:] != (None, None)]
