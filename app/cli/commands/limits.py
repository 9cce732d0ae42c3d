"""`tailwatch limits`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import portfolio_text, series_text
from app.cli.display.portfolio_text import show_limits
from app.cli.display.terminal import say
from app.cli.option_groups import Commands, Service
from app.cli.options import AnySeries, AsOf, Name, Reason, SeriesName, day_option

if TYPE_CHECKING:
    pass

commands = Commands(name="limits", no_args_is_help=True, help="Set, list and end limits.")

EffectiveFrom = Annotated[datetime | None, day_option("--from", "The first evening; by default the latest.")]


@commands.command("set")
def set_limit(
    series: SeriesName,
    name: Name,
    service: Service,
    amount: Annotated[float, typer.Option(help="In the series' currency.")],
    measure: Annotated[
        Literal["var", "es", "stressed_var", "charge", "frtb"], typer.Option(help="What is limited.")
    ] = "var",
    warn_at: Annotated[
        float | None, typer.Option(help="The usage from which it is near; 0.8 by default.")
    ] = None,
    effective_from: EffectiveFrom = None,
    reason: Reason = None,
) -> None:
    """Set a limit on one of a series' official figures, or change it."""
    with service.connect() as client:
        limit = client.set_limit(
            series, name, measure, amount, warn_at=warn_at, effective_from=effective_from, reason=reason
        )
    service.show(limit, lambda: show_limits([limit]))


@commands.command("end")
def end_limit(
    series: SeriesName,
    name: Name,
    service: Service,
    effective_from: EffectiveFrom = None,
    reason: Reason = None,
) -> None:
    """End a limit. It stays in force for earlier evenings."""
    with service.connect() as client:
        limit = client.end_limit(series, name, effective_from=effective_from, reason=reason)
    service.show(limit, lambda: say(f"The limit '{name}' of {series} ends on {limit.effective_from}."))


@commands.command("list")
def list_limits(
    service: Service,
    series: AnySeries = None,
    status: Annotated[Literal["ok", "near", "breached"] | None, typer.Option(help="Only these.")] = None,
    as_of: AsOf = None,
) -> None:
    """Show the limits in force, and how much of each is used."""
    with service.connect() as client:
        found = client.limits(series, status=status, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: portfolio_text.show_limits(found))
