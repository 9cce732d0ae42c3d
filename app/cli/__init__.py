"""The `tailwatch` command. Commands import what they need when they run, so that `--help` is quick."""

import os
import sys

import typer

from app import __version__, collector
from app.cli.commands import (
    alerts,
    analyze,
    calendars,
    capital,
    curves,
    desks,
    evening,
    forecasts,
    frtb,
    holdings,
    keys,
    limits,
    models,
    policy,
    portfolios,
    report,
    revaluations,
    risk_classes,
    scenarios,
    series,
    service,
    setup,
    sign_offs,
    upload,
    upload_forecasts,
    webhooks,
)
from app.cli.options import DATA, PORTFOLIOS, RECORD, RUNNING
from app.errors import Problem, SetupError

_NOT_ON_WINDOWS = ("fcntl", "pwd", "resource")

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (analyze, evening, upload, upload_forecasts, forecasts, capital, report):
    cli.add_typer(module.commands)
for module in (desks, setup, holdings, portfolios, revaluations, policy, service):
    cli.add_typer(module.commands)
# Nouns with verbs of their own, such as `tailwatch limits set`.
for panel, nouns in {
    DATA: (series, curves, calendars, models),
    PORTFOLIOS: (scenarios, risk_classes, frtb),
    RECORD: (limits, alerts, sign_offs, webhooks),
    RUNNING: (keys,),
}.items():
    for module in nouns:
        cli.add_typer(module.commands, rich_help_panel=panel)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tailwatch {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", help="Print the version.", callback=_print_version, is_eager=True
    ),
) -> None:
    """A bank's daily Value-at-Risk service."""


def main() -> None:
    # Work is spread over processes; BLAS threads on matrices this small only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collector.starting()
    try:
        cli(prog_name="tailwatch")
    except (SetupError, Problem) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
    except ModuleNotFoundError as error:
        if error.name not in _NOT_ON_WINDOWS:
            raise
        sys.exit(
            "Error: This command needs Linux. Run it on the server, in a container or under WSL. "
            "The commands that call a service work here."
        )
