"""What a charge reports, apart from its wording: the form in which it is stored, and the one source of its note."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict

from app.risk.capital.basel import Coverage
from app.risk.capital.stressed import SHORTEST_PERIOD
from app.schemas.capital import Capital
from app.services.notes import sentences, some_of
from app.services.records.track_records import hindsight_note
from app.store.records import figures

# These are told when a charge is read. A field that is added to `Capital` needs a default, for the older rows.
_NOT_STORED = {"series", "note", "stale", "suspects", "car"}
YOUNG_HOLDINGS = (
    "Provisional: the VaR leans on holdings with a short history, which its forecast's note names."
)


class Facts(BaseModel):
    """What a charge's note tells, and its fields do not. Only those that apply are stored."""

    model_config = ConfigDict(frozen=True)

    position_days: int | None = None
    """How many of the averaged VaRs have a position, if only some do."""
    stress_returns: int | None = None
    """How many returns the named stress period holds, if that is less than a year's."""
    stress_ends_later: bool = False
    without_stress: tuple[str, ...] = ()
    """The holdings for whose lack of data this evening has no stressed VaR."""
    uncovered_before: tuple[str, ...] = ()
    """Further holdings that lacked data for the stress period, on the earlier evenings of the mean."""
    no_assets: bool = False
    """A capital ratio was asked for, and there is nothing to divide by."""
    reported_on: date | None = None
    """The evening on which the VaR was reported, if that has been withdrawn."""
    counts_missing_days: bool = False
    young_holdings: bool = False
    """The VaR leans on holdings with a short history."""
    stress_stand_ins: tuple[str, ...] = ()
    """What was done where a day of the stress period left no valid price."""


def note_on(charge: Mapping[str, Any], facts: Facts) -> str | None:
    """`charge` has the fields of a `ChargeWithOptions`, and those of a `Capital` if a fact needs them."""
    stressed = charge["stressed"]
    coverage = Coverage(
        judged=charge["backtest_days"],
        actual=charge["actual_days"],
        var=charge["var_days"],
        positions=None if charge["var_amount"] is None else facts.position_days or charge["var_days"],
        stressed=stressed.var_days if stressed else None,
        with_stress=charge["regime"] == "basel2.5",
    )
    notes = [
        coverage.note(),
        stress_note(
            facts.stress_returns,
            stressed.uncovered if stressed else facts.without_stress,
            stressed.filled if stressed else None,
        ),
    ]
    if facts.young_holdings:
        notes.append(YOUNG_HOLDINGS)
    notes += [f"In some of the stress period's scenarios, {what}." for what in facts.stress_stand_ins[:5]]
    if facts.uncovered_before:
        notes.append(
            "Provisional: the mean of the stressed VaRs may be too low, since on earlier evenings these lacked "
            f"data for the stress period: {some_of(facts.uncovered_before)}."
        )
    if facts.stress_ends_later:
        notes.append("The stress period ends after this evening.")
    if facts.no_assets:
        notes.append("There are no risk-weighted assets to give a capital ratio.")
    if facts.reported_on:
        notes.append(hindsight_note(facts.reported_on, charge["as_of"]))
    if facts.counts_missing_days:
        missing = charge["missing_days"]
        notes.append(
            f"Each business day with no result or no VaR counts as a violation: there are {missing}."
        )
    return sentences(*notes)


def stress_note(
    returns: int | None, uncovered: Sequence[str] | None, filled: Sequence[str] | None = None
) -> str | None:
    """On one evening's stressed VaR, or on the lack of one."""
    notes = []
    if uncovered:
        notes.append(
            f"Provisional: these lack data for all or part of the stress period: {some_of(uncovered)}."
        )
    if filled:
        notes.append(f"The stress period's days before their own history are filled for {some_of(filled)}.")
    if returns is not None and returns < SHORTEST_PERIOD:
        notes.append(
            f"The stress period holds {returns} returns, and a stressed VaR needs {SHORTEST_PERIOD}."
        )
    elif returns is not None:
        notes.append(f"The stress period holds {returns} returns, less than a year's.")
    return sentences(*notes)


def to_store(capital: Capital, facts: Facts) -> dict[str, Any]:
    fields = capital.model_dump(mode="json", exclude=_NOT_STORED)
    return fields | {"facts": facts.model_dump(mode="json", exclude_defaults=True)}


def from_store(charge: str, series: str) -> Capital:
    """Not yet told whether it is stale, or rests on a suspect move."""
    fields = figures.parsed(charge) | {"series": series, "note": None, "stale": False, "car": None}
    capital = Capital.model_validate(fields)
    note = note_on(vars(capital), Facts.model_validate(fields["facts"]))
    return capital.model_copy(update={"note": note}) if note else capital
