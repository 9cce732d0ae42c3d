"""`tailwatch scenarios`."""

from typing import Annotated, Literal

import typer

from app.cli.commands.portfolios import numbers_by_series
from app.cli.display import portfolio_text
from app.cli.display.terminal import say
from app.cli.option_groups import Commands, Service
from app.cli.options import Reason, Since, Until

commands = Commands(name="scenarios", no_args_is_help=True, help="Define, list and remove stress scenarios.")

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO")]


@commands.command("set")
def define_scenario(
    scenario: ScenarioName,
    service: Service,
    since: Since = None,
    until: Until = None,
    shocks: Annotated[
        list[str] | None,
        typer.Option(
            "--shock",
            metavar="SERIES=MOVE",
            help="A simple return, or for a level, a yield or a P&L a change in its unit. Repeatable.",
        ),
    ] = None,
    others: Annotated[
        Literal["zero", "implied"] | None,
        typer.Option(help="The other series stand still, or follow the shocked ones."),
    ] = None,
    description: Annotated[str | None, typer.Option(help="Free text.")] = None,
    reason: Reason = None,
) -> None:
    """Define a replay, from the close of --from to that of --to, or shocks."""
    moves = numbers_by_series("--shock", shocks, "spx=-0.2") or None
    with service.connect() as client:
        written = client.define_scenario(
            scenario, moves, since=since, until=until, others=others, description=description, reason=reason
        )
    service.show(written, lambda: say(f"Defined the scenario '{scenario}'."))


@commands.command("list")
def list_scenarios(service: Service) -> None:
    """Show the scenarios, the built-in crises among them."""
    with service.connect() as client:
        found = client.list_scenarios()
    service.show(found, lambda: portfolio_text.show_scenarios(found))


@commands.command("remove")
def remove_scenario(scenario: ScenarioName, service: Service, reason: Reason = None) -> None:
    """Take a scenario out of the stress results."""
    with service.connect() as client:
        removed = client.remove_scenario(scenario, reason=reason)
    service.show(removed, lambda: say(f"Removed the scenario '{scenario}'."))
