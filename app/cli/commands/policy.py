"""Commands that govern the official record: the bank's settings, a capital policy, and resubmissions."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.display.numbers import count
from app.cli.display.series_text import notes
from app.cli.display.terminal import facts, heading, say
from app.cli.option_groups import Commands, Group, Service
from app.cli.options import RECORD, Reason, SeriesName, day_option

if TYPE_CHECKING:
    from app.schemas.capital import Policy

_TERMS = "Terms of a new policy"
commands = Commands()


def _term(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=_TERMS)


@dataclass
class PolicyOptions(Group):
    model: Annotated[str | None, _term("The official model; by default it stays.")] = None
    effective_from: Annotated[
        datetime | None, day_option("--effective-from", "The first evening; by default the latest.", _TERMS)
    ] = None
    regime: Annotated[Literal["basel2", "basel2.5"] | None, _term("basel2.5 adds the stressed term.")] = None
    add_on: Annotated[float | None, _term("The supervisor's addition to the multiplier.")] = None
    stressed_add_on: Annotated[float | None, _term("The same for stressed VaR; by default --add-on.")] = None
    stress_from: Annotated[
        datetime | None, day_option("--stress-from", "The stress period's first day.", _TERMS)
    ] = None
    stress_to: Annotated[datetime | None, day_option("--stress-to", "Its last day.", _TERMS)] = None
    stress_quantile: Annotated[
        Literal["interpolated", "conservative"] | None, _term("How stressed VaR is read off the period.")
    ] = None
    stressed_floor: Annotated[bool | None, _term("Keep stressed VaR at least as high as VaR.")] = None
    count_missing: Annotated[bool | None, _term("Count each missing day as a violation.")] = None
    restart_count: Annotated[bool | None, _term("Count the model's own record. Needs --reason.")] = None


@commands.command(rich_help_panel=RECORD)
def bank(
    service: Service,
    name: Annotated[str | None, typer.Option(help="The bank's name.")] = None,
    portfolio: Annotated[str | None, typer.Option(help="The portfolio that holds all the others.")] = None,
    strict: Annotated[
        bool | None, typer.Option(help="Refuse guarded writes until an officer gives a reason.")
    ] = None,
    reason: Reason = None,
) -> None:
    """Show the bank's settings, or change those that are given. An empty name or portfolio clears it."""
    with service.connect() as client:
        if (name, portfolio, strict) == (None, None, None):
            found = client.bank()
        else:
            found = client.set_bank(name=name, portfolio=portfolio, strict=strict, reason=reason)
    guarded = "need an officer's reason" if found.strict else "succeed with a warning and an alert"
    top = f"the top portfolio is '{found.portfolio}'" if found.portfolio else "no top portfolio is named"
    service.show(found, lambda: say(f"{found.name or 'The bank'}: {top}, and guarded writes {guarded}."))


@commands.command(rich_help_panel=RECORD)
def policy(series: SeriesName, terms: PolicyOptions, service: Service, reason: Reason = None) -> None:
    """Show a series' capital policy, or set one. A policy is whole: terms that are left out lapse."""
    with service.connect() as client:
        stated = terms.stated()
        found = (
            client.set_capital_policy(series, reason=reason, **stated)
            if stated
            else client.capital_policy(series)
        )
    service.show(found, lambda: _show_policy(found))


def _show_policy(found: "Policy") -> None:
    heading(
        f"Capital policy of {found.series}, {f'from {found.effective_from}' if found.effective_from else 'by default'}"
    )
    period = f"{found.stress_from} to {found.stress_to}" if found.stress_from else "the worst 250 days"
    stress = f"{period}, {found.stress_quantile}" + ", at least VaR" * found.stressed_floor
    facts(
        [
            ("Model", found.model),
            ("Regime", found.regime),
            ("Add-on", f"{found.add_on:g}"),
            ("Stressed VaR", stress if found.regime == "basel2.5" else None),
            ("Stressed add-on", None if found.stressed_add_on is None else f"{found.stressed_add_on:g}"),
            ("Missing days", "count as violations" if found.count_missing else "are not counted"),
            ("Count", "restarted on this model's own record" if found.restart_count else None),
        ]
    )
    notes(*found.warnings, found.note)


@commands.command(rich_help_panel=RECORD)
def resubmit(
    series: SeriesName,
    since: Annotated[datetime, day_option("--from", "The first day.")],
    until: Annotated[datetime, day_option("--to", "The last day.")],
    reason: Annotated[str, typer.Option(help="Kept in the audit log.")],
    service: Service,
) -> None:
    """After a correction, adopt the recomputed VaRs of some days as the reported ones."""
    with service.connect() as client:
        done = client.resubmit(series, since=since, until=until, reason=reason)
    lines = [f"Resubmitted {count(done.resubmitted, 'day')} of '{series}'.", *done.warnings]
    for verb, changed in (("Removed", done.removed_violations), ("Added", done.added_violations)):
        lines += [f"{verb} the {one.basis} violation of {one.date} by {one.model}." for one in changed]
    service.show(done, lambda: say("\n".join(lines)))
