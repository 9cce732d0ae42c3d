"""`tailwatch webhooks`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.display.numbers import moment
from app.cli.display.terminal import Cell, say, table_or
from app.cli.option_groups import Commands, Service
from app.cli.options import Name, Reason

if TYPE_CHECKING:
    pass

commands = Commands(
    name="webhooks", no_args_is_help=True, help="Send alerts and finished evenings to other systems."
)


@commands.command("set")
def set_webhook(
    name: Name,
    address: Annotated[
        str, typer.Argument(metavar="URL", help="Its host must be in TAILWATCH_WEBHOOK_HOSTS.")
    ],
    service: Service,
    event: Annotated[
        list[str] | None,
        typer.Option(help="A kind of alert, or evening; by default every alert. Repeatable."),
    ] = None,
    series: Annotated[list[str] | None, typer.Option(help="Only this series. Repeatable.")] = None,
) -> None:
    """Subscribe a URL, or change a subscription. A new one's secret is shown once."""
    chosen: dict[str, Any] = {"events": event or None, "series": series or None}
    with service.connect() as client:
        hook = client.set_webhook(name, address, **chosen)
    secret = (
        f"Keep its secret, which is not shown again: {hook.secret}" if hook.secret else "Its secret stays."
    )
    service.show(hook, lambda: say(f"The webhook '{name}' gets {', '.join(hook.events)}. {secret}"))


@commands.command("end")
def end_webhook(name: Name, service: Service, reason: Reason = None) -> None:
    """End a subscription, and drop what it has yet to deliver."""
    with service.connect() as client:
        hook = client.end_webhook(name, reason=reason)
    service.show(hook, lambda: say(f"Ended the webhook '{name}'."))


@commands.command("list")
def list_webhooks(service: Service) -> None:
    """Show the subscriptions."""
    with service.connect() as client:
        found = client.webhooks()
    rows: list[list[Cell]] = [[one.name, one.url, ", ".join(one.events)] for one in found]
    service.show(found, lambda: table_or(["Name", "URL", "Events"], rows, "There is no webhook.", prose=True))


@commands.command("deliveries")
def list_deliveries(
    name: Name,
    service: Service,
    status: Annotated[
        Literal["pending", "delivered", "failed"] | None, typer.Option(help="Only these.")
    ] = None,
) -> None:
    """Show what a webhook has delivered, and what it has not."""
    with service.connect() as client:
        found = client.deliveries(name, status=status)
    rows: list[list[Cell]] = [
        [
            one.data["series"],
            one.event,
            moment(one.created_at),
            one.status,
            str(one.attempts),
            one.error or "",
        ]
        for one in found
    ]
    titles = ["Series", "Event", "Raised", "Status", ">Attempts", "Last error"]
    service.show(found, lambda: table_or(titles, rows, "There is no such delivery.", prose=True))
