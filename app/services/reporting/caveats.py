"""What qualifies a report as a whole."""

from collections.abc import Iterator, Sequence
from datetime import date

from app.schemas.capital import MissingCharge
from app.schemas.controls import ChangedFigure, CheckedSignOff
from app.schemas.evenings import Finding
from app.schemas.report import ReportQuery, SeriesReport
from app.services.notes import some_of
from app.services.reporting.bank import doubts_about_totals
from app.services.results.findings import in_brief
from app.services.results.flags import amount_text
from app.services.results.standings import summary_of

_HEADLINES = {
    "model": "model",
    "var": "VaR",
    "var_amount": "VaR amount",
    "violations": "violations",
    "zone": "zone",
    "mrc_10d_amount": "VaR term",
    "total_10d_amount": "charge",
    "charge": "charge",
}


def changed_since(sign_off: CheckedSignOff | None) -> Iterator[str]:
    if sign_off is None:
        return
    changed: dict[str, list[str]] = {}
    for change in sign_off.changes:
        changed.setdefault(change.series, []).extend([_in_words(change)] * (change.field in _HEADLINES))
    if changed:
        each = [
            f"{name} ({'; '.join(words) or 'other terms of the charge'})" for name, words in changed.items()
        ]
        yield f"Changed since the sign-off: {some_of(each)}."
    if corrected := sorted({one.series or "" for one in sign_off.corrections}):
        yield f"Data up to this evening was added to or corrected after the sign-off: {some_of(corrected)}."


def _in_words(change: ChangedFigure) -> str:
    def shown(figure: object) -> str:
        return (
            amount_text(figure, None)
            if isinstance(figure, float)
            else str("none" if figure is None else figure)
        )

    return f"{_HEADLINES.get(change.field)} from {shown(change.signed)} to {shown(change.now)}"


def caveats(
    entries: Sequence[SeriesReport], missing: Sequence[MissingCharge], query: ReportQuery, day: date
) -> Iterator[str]:
    charges = [entry.capital for entry in entries]
    if query.names:
        yield "This report covers only the series that were asked for, not the whole bank."
    if query.forecasts == "current":
        yield "Forecasts are recomputed on corrected data, and can differ from those that were reported."
    counts = {
        "Series without a charge, and so in no total": len(missing),
        "Series whose figures are older than the report day": sum(one.as_of < day for one in charges),
        "Series whose figures are stale": sum(one.stale for one in charges),
        "Series whose charge is provisional": sum(one.provisional for one in charges),
    }
    yield from (f"{which}: {count:,}." for which, count in counts.items() if count)
    yield from doubts_about_totals([summary_of(entry.capital) for entry in entries if entry.in_totals])
    if abridged := sum(entry.abridged for entry in entries):
        yield (
            f"MR3 and MR4 are left out for {abridged:,} of the smaller portfolios. "
            "Ask for the full report, or for those portfolios by name."
        )


def incomplete(findings: Sequence[Finding]) -> Iterator[str]:
    if findings:
        yield f"This evening is incomplete. {in_brief(findings)}"


def outside_the_bank(
    entries: Sequence[SeriesReport], bank: str, findings: Sequence[Finding]
) -> Iterator[str]:
    """Of those that are no finding: plain series, and portfolios that are meant to be separate."""
    told = {bank, *(one.series for one in findings if one.kind == "outside_bank")}
    if apart := [entry.series for entry in entries if entry.in_totals and entry.series not in told]:
        yield f"The bank's portfolio does not hold these, so they are not in its charge: {some_of(apart)}."
