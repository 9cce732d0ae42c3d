"""The wording of an evening's findings. A route stands in a sentence of its own, which a page leaves out."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

from app.schemas.capital import Suspect
from app.schemas.evenings import Finding, FindingKind
from app.services.notes import some_of
from app.services.results.flags import label_of
from app.store.portfolios.evenings import HABIT_EVENINGS
from app.store.writing.jobs import JobRecord

_USUALLY = f"came on each of the last {HABIT_EVENINGS} evenings, and not for"


def _finding(kind: FindingKind, series: str | None, detail: str, above: Sequence[str] = ()) -> Finding:
    others = [name for name in above if name != series]
    return Finding(kind=kind, label=label_of(kind), series=series, detail=detail, portfolios=others)


def late_price(series: str, day: date, waiting: Sequence[str]) -> Finding:
    """`waiting` are the portfolios that wait, and the series itself if it has a charge of its own."""
    ending = (
        f"If it is delisted or has matured, give it an end date. For that, use PUT /v1/series/{series}/end."
    )
    if not (portfolios := [name for name in waiting if name != series]):
        detail = (
            f"'{series}' has no observation for {day}. Upload it, or if its market was shut, give the series "
            f"that market's calendar. {ending}"
        )
        return _finding("late_price", series, detail)
    detail = (
        f"'{series}' has not reached {day}, which holds up {some_of(portfolios, 3)}. Upload it, or have an officer "
        f"close the evening without it. For that, use POST /v1/series/{series}/close with the date {day} and "
        f"cascade. {ending}"
    )
    return _finding("late_price", series, detail, portfolios)


def late_holdings(portfolio: str, day: date) -> Finding:
    detail = (
        f"The holdings of '{portfolio}' {_USUALLY} {day}, so those of the evening before stand in. "
        "Upload them for this date, even if nothing was traded."
    )
    return _finding("late_holdings", portfolio, detail)


def late_scenario_pnl(series: str, day: date, holders: Sequence[str]) -> Finding:
    detail = (
        f"The scenario P&L of '{series}' {_USUALLY} {day}, so the VaR of {some_of(holders, 3)} rests on that of "
        "the evening before. Upload it for this date."
    )
    return _finding("late_scenario_pnl", series, detail, holders)


def outside_bank(portfolio: str, top: str) -> Finding:
    detail = (
        f"'{portfolio}' holds something that the charge of '{top}' leaves out. Upload holdings for '{top}' that "
        f"list it beside the other desks, or have an officer mark it as separate if that is meant. "
        f"To do so, upload its holdings with parent={top}, or use PUT /v1/series/{portfolio} with separate=true."
    )
    return _finding("outside_bank", portfolio, detail)


def suspect_data(move: Suspect, resting: Sequence[str]) -> Finding:
    detail = (
        f"The charge of {some_of(resting, 3)} rests on the move of '{move.series}' on {move.date}, which nobody has "
        f"reviewed. An officer restates the value if it is wrong, or closes alert {move.alert} if it is right."
    )
    return _finding("suspect_data", move.series, detail, resting)


def job_failed(series: str, day: date, job: JobRecord) -> Finding:
    detail = (
        f"'{series}' has no sound figure for {day}, since job {job.id} failed. {job.error} "
        "Mend the cause and upload the evening again, or make another model official."
    )
    return _finding("job_failed", series, detail)


def no_charge(series: str | None, day: date | None, why: str) -> Finding:
    subject = f"'{series}' has no charge" if series else "No series has a charge"
    return _finding("no_charge", series, f"{subject}{f' for {day}' if day else ''}. {why}")


def in_brief(findings: Sequence[Finding]) -> str:
    """Each kind with its series, for a warning or a caveat."""
    kinds = (
        (label, list(dict.fromkeys(one.series or "every series" for one in group)))
        for label, group in groupby(findings, lambda one: one.label)
    )
    return " ".join(f"{label}: {some_of(names, 5)}." for label, names in kinds)
