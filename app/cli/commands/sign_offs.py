"""`tailwatch sign-offs`."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.display.numbers import count, moment, money
from app.cli.display.terminal import Cell, facts, heading, say, table_or, warn
from app.cli.option_groups import Commands, Service
from app.cli.options import AsOf, Comment, Id, Since, Until

if TYPE_CHECKING:
    from app.schemas.controls import CheckedSignOff

commands = Commands(
    name="sign-offs", no_args_is_help=True, help="Sign off an evening, and see what has changed since."
)


@commands.command("add")
def sign_off(
    service: Service,
    as_of: AsOf = None,
    comment: Comment = None,
    known_at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="As `tailwatch evening` printed it. Refuses figures that changed since."
        ),
    ] = None,
) -> None:
    """Approve an evening's figures for the whole bank, as they are known now."""
    with service.connect() as client:
        signed = client.sign_off(as_of, comment=comment, known_at=known_at)
    service.show(signed, lambda: _show_sign_off(signed))


@commands.command("list")
def list_sign_offs(service: Service, since: Since = None, until: Until = None) -> None:
    """Show who signed off which evenings."""
    with service.connect() as client:
        found = client.sign_offs(since=since, until=until)
    rows: list[list[Cell]] = [
        [str(one.as_of), str(one.id), one.actor, moment(one.known_at), one.comment or ""] for one in found
    ]
    titles = ["Evening", ">Id", "Key", "When", "Comment"]
    service.show(found, lambda: table_or(titles, rows, "No such evening is signed off.", prose=True))


@commands.command("show")
def show_sign_off(sign_off: Id, service: Service) -> None:
    """Show a sign-off, and what has changed since."""
    with service.connect() as client:
        signed = client.check_sign_off(sign_off)

    def in_words() -> None:
        _show_sign_off(signed)
        rows: list[list[Cell]] = [
            [
                one.series,
                one.field,
                *(money(v) if isinstance(v, float) else str(v) for v in (one.signed, one.now)),
            ]
            for one in signed.changes
        ]
        table_or(["Series", "Figure", ">Signed", ">Now"], rows, "No figure has changed since.")
        for entry in signed.corrections:
            say(
                f"{entry.series}: {entry.action} by {entry.actor}, {moment(entry.recorded_at)}. {entry.reason or ''}"
            )

    service.show(signed, in_words)


def _show_sign_off(signed: "CheckedSignOff") -> None:
    heading(f"Sign-off {signed.id}, of the evening of {signed.as_of}")
    still_open = count(signed.open_alerts, "alert") if signed.open_alerts else None
    facts(
        [
            ("By", f"{signed.actor}, {moment(signed.known_at)}"),
            ("Comment", signed.comment),
            ("Open then", still_open),
        ]
    )
    if signed.note:
        warn(signed.note)
