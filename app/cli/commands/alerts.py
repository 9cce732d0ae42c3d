"""`tailwatch alerts`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.display.numbers import ABSENT, moment
from app.cli.display.terminal import Cell, facts, heading, say, table, table_or
from app.cli.option_groups import Commands, Service
from app.cli.options import AnySeries, Comment, Id, Since, Until

if TYPE_CHECKING:
    from app.schemas.controls import Alert

commands = Commands(name="alerts", no_args_is_help=True, help="List alerts; explain, close or waive them.")

Cause = Annotated[str | None, typer.Option(help="For a violation: integrity, accuracy, market or intraday.")]


@commands.command("list")
def list_alerts(
    service: Service,
    series: AnySeries = None,
    status: Annotated[Literal["open", "closed", "all"], typer.Option(help="Which alerts.")] = "open",
    kind: Annotated[str | None, typer.Option(help="Only these, such as violation or limit.")] = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Show what needs a person."""
    chosen: dict[str, Any] = {"status": None if status == "all" else status, "kind": kind}
    with service.connect() as client:
        found = client.alerts(series, since=since, until=until, **chosen)
    rows: list[list[Cell]] = [
        [one.series, str(one.id), one.kind, str(one.date), str(one.due or ABSENT), _state(one), one.detail]
        for one in found
    ]
    titles = ["Series", ">Id", "Kind", "Date", "Due", "Status", "Detail"]
    none = "There is no such alert." if status == "all" else f"No such alert is {status}."
    service.show(found, lambda: table_or(titles, rows, none, prose=True))


@commands.command("show")
def show_alert(alert: Id, service: Service) -> None:
    """Show an alert with its reviews."""
    with service.connect() as client:
        found = client.alert(alert)
    service.show(found, lambda: _show_alert(found))


@commands.command("comment")
def comment_on_alert(alert: Id, service: Service, comment: Comment = None, cause: Cause = None) -> None:
    """Add a comment or a cause, and leave the alert as it is."""
    _review(service, alert, "comment", cause=cause, comment=comment)


@commands.command("close")
def close_alert(
    service: Service,
    alert: Annotated[int | None, typer.Argument(metavar="ID", min=0)] = None,
    kind: Annotated[
        str | None, typer.Option(help="In place of an ID: every open alert of this kind.")
    ] = None,
    series: Annotated[str | None, typer.Option(help="With --kind: only those of this series.")] = None,
    comment: Comment = None,
    cause: Cause = None,
) -> None:
    """Close an alert, or all the open ones of a kind. A violation stays in the count."""
    if (alert is None) == (kind is None) or (series and not kind):
        raise typer.BadParameter(
            "Give either an ID from `tailwatch alerts list`, or --kind with any --series."
        )
    if alert is not None:
        _review(service, alert, "close", cause=cause, comment=comment)
        return
    chosen: dict[str, Any] = {"status": "open", "kind": kind}
    with service.connect() as client:
        closed = [
            client.review_alert(one.id, "close", cause=cause, comment=comment)
            for one in client.alerts(series, **chosen)
        ]
    lines = [f"Closed alert {one.id}: {one.kind} of {one.series} on {one.date}." for one in closed]
    service.show(closed, lambda: say("\n".join(lines) or "No such alert is open."))


@commands.command("waive")
def waive_alert(
    alert: Id,
    service: Service,
    reference: Annotated[str, typer.Option(help="Of the supervisor's decision.")],
    comment: Comment = None,
    cause: Cause = None,
) -> None:
    """Take a violation out of the count from the latest evening on, as the supervisor has allowed."""
    _review(service, alert, "waive", cause=cause, comment=comment, reference=reference)


def _review(
    service: Service, alert: int, action: Literal["comment", "close", "waive"], **said: str | None
) -> None:
    with service.connect() as client:
        reviewed = client.review_alert(alert, action, **said)
    service.show(reviewed, lambda: _show_alert(reviewed))


def _state(alert: "Alert") -> str:
    return "waived" if alert.waived else alert.status


def _show_alert(alert: "Alert") -> None:
    heading(f"Alert {alert.id}: {alert.kind} of {alert.series} on {alert.date}")
    due = str(alert.due) if alert.due else None
    facts([("Detail", alert.detail), ("Status", _state(alert)), ("Due", due), ("Cause", alert.cause)])
    if alert.reviews:
        rows = [
            [one.actor, moment(one.recorded_at), one.action, one.reference or ABSENT, one.comment or ""]
            for one in alert.reviews
        ]
        table(["Key", "When", "Action", "Reference", "Comment"], rows, prose=True)
