"""`tailwatch frtb`."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import typer

from app.cli.commands.portfolios import numbers_by_series
from app.cli.display import frtb_text, series_text
from app.cli.display.terminal import say, warn
from app.cli.exits import in_command_terms
from app.cli.option_groups import Commands, Group, Service, Waiting
from app.cli.options import AsOf, PortfolioName, Reason, Since, Until, day_option

commands = Commands(name="frtb", no_args_is_help=True, help="Switch FRTB's charge on, and show it.")


@dataclass
class Terms(Group):
    effective_from: Annotated[
        datetime | None, day_option("--effective-from", "The first evening; by default the latest.")
    ] = None
    add_on: Annotated[float | None, typer.Option(help="The supervisor's addition to the multiplier.")] = None
    search_from: Annotated[
        datetime | None, day_option("--search-from", "Where the search for the stress year begins.")
    ] = None
    stress_from: Annotated[
        datetime | None, day_option("--stress-from", "A named stress year's first day.")
    ] = None
    stress_to: Annotated[datetime | None, day_option("--stress-to", "Its last day.")] = None
    reduced_set: Annotated[
        list[str] | None, typer.Option("--reduced", metavar="SERIES", help="In the reduced set. Repeatable.")
    ] = None
    desks: Annotated[
        list[str] | None,
        typer.Option("--desk", metavar="NAME", help="A direct holding in scope; by default all. Repeatable."),
    ] = None


@commands.command("on")
def switch_on(
    portfolio: PortfolioName, terms: Terms, service: Service, waiting: Waiting, reason: Reason = None
) -> None:
    """Switch the charge on, or change its terms. A policy is whole: terms that are left out lapse."""
    with service.connect() as client:
        written = client.set_frtb_policy(portfolio, reason=reason, **terms.stated(), **waiting.as_option())
    service.show(written, lambda: frtb_text.show_frtb_policy(written))
    for warning in written.warnings:
        warn(warning)


@commands.command("off")
def switch_off(
    portfolio: PortfolioName,
    service: Service,
    effective_from: Annotated[
        datetime | None,
        day_option("--effective-from", "The first evening without it; by default the latest."),
    ] = None,
    reason: Reason = None,
) -> None:
    """Switch the charge off. Earlier evenings keep theirs."""
    with service.connect() as client:
        written = client.set_frtb_policy(
            portfolio, enabled=False, effective_from=effective_from, reason=reason
        )
    service.show(written, lambda: frtb_text.show_frtb_policy(written))
    for warning in written.warnings:
        warn(warning)


@commands.command("policy")
def show_policy(portfolio: PortfolioName, service: Service, as_of: AsOf = None) -> None:
    """Show the terms in force."""
    with service.connect() as client:
        found = client.frtb_policy(portfolio, as_of=as_of)
    service.show(found, lambda: frtb_text.show_frtb_policy(found))


@commands.command("show")
def show_charge(portfolio: PortfolioName, service: Service, as_of: AsOf = None) -> None:
    """Show an evening's charge with its arithmetic, its desks, and the Basel charge beside it."""
    with service.connect() as client:
        found = client.frtb(portfolio, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: frtb_text.show_frtb(found))


@commands.command("history")
def show_history(
    portfolio: PortfolioName, service: Service, since: Since = None, until: Until = None
) -> None:
    """Show the charge on each evening."""
    with service.connect() as client:
        rows = client.frtb_history(portfolio, since=since, until=until)
    series_text.warn_if_stale(rows.stale)
    service.show(rows, lambda: frtb_text.show_frtb_history(rows, rows.note and in_command_terms(rows.note)))


@commands.command("inputs")
def post_inputs(
    portfolio: PortfolioName,
    service: Service,
    as_of: Annotated[datetime, day_option("--as-of", "The evening that they are for.")],
    default_risk: Annotated[float, typer.Option(help="The default risk charge of the desks in scope.")],
    all_desks: Annotated[float, typer.Option("--all", help="The standardised charge of all desks.")],
    modelled: Annotated[float, typer.Option(help="That of the desks in scope together.")],
    others: Annotated[float, typer.Option(help="That of the other desks together.")],
    desks: Annotated[
        list[str] | None, typer.Option("--desk", metavar="NAME=AMOUNT", help="That of one desk. Repeatable.")
    ] = None,
    restate: Annotated[
        bool, typer.Option("--restate", help="Replace those of an earlier evening. Needs --reason.")
    ] = False,
    reason: Reason = None,
) -> None:
    """Post the charges that the bank computes itself, and that the total needs."""
    by_desk = numbers_by_series("--desk", desks, "equities=2500000")
    with service.connect() as client:
        stored = client.post_frtb_inputs(
            portfolio,
            as_of,
            default_risk=default_risk,
            all_desks=all_desks,
            modelled=modelled,
            others=others,
            desks=by_desk,
            restate=restate,
            reason=reason,
        )
    done = "Stored" if stored.changed else "Already had"
    service.show(stored, lambda: say(f"{done} the FRTB inputs of {portfolio} for {stored.as_of}."))
    for warning in stored.warnings:
        warn(warning)
