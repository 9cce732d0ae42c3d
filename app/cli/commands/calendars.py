"""`tailwatch calendars`."""

from datetime import date, datetime
from typing import Annotated

import typer

from app.cli.display.terminal import say, table_or, warn
from app.cli.exits import in_command_terms
from app.cli.option_groups import Commands, Service
from app.cli.options import Reason, day_option

commands = Commands(name="calendars", no_args_is_help=True, help="Define and list the bank's own calendars.")


@commands.command("set")
def define_calendar(
    calendar: Annotated[
        str, typer.Argument(metavar="CALENDAR", help="A new name, or a built-in one to amend.")
    ],
    service: Service,
    base: Annotated[str | None, typer.Option(help="The built-in calendar that it starts from.")] = None,
    closed: Annotated[list[datetime] | None, day_option("--closed", "A further holiday. Repeatable.")] = None,
    opened: Annotated[
        list[datetime] | None, day_option("--open", "A further business day. Repeatable.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the days that it had.")] = False,
    reason: Reason = None,
) -> None:
    """Define a calendar, or add days to it, for every series that uses it."""
    to_close, to_open = ({day.date() for day in days or ()} for days in (closed, opened))
    with service.connect() as client:
        for stored in () if replace else client.list_calendars():
            if stored.name == calendar:
                to_close, to_open = (
                    to_close | ({*stored.closed} - to_open),
                    to_open | ({*stored.open} - to_close),
                )
        written = client.define_calendar(calendar, base, closed=to_close, open=to_open, reason=reason)
    used = f"It is used by {written.series:,} series."
    service.show(written, lambda: say(f"The calendar '{calendar}' is at revision {written.revision}. {used}"))
    for warning in written.warnings:
        warn(in_command_terms(warning))


@commands.command("list")
def list_calendars(service: Service) -> None:
    """Show the calendars that the bank has defined or amended."""
    with service.connect() as client:
        found = client.list_calendars()
    service.show(
        found,
        lambda: table_or(
            ["Calendar", "Base", "Also closed", "Also open"],
            [[one.name, one.base, _listed(one.closed), _listed(one.open)] for one in found],
            "The bank has no calendar of its own.",
            prose=True,
        ),
    )


def _listed(days: list[date]) -> str:
    return ", ".join(map(str, days))
