"""`tailwatch setup`: a whole bank from a file of prices and a file of holdings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import portfolio_text, series_text
from app.cli.display.numbers import Units, count
from app.cli.display.terminal import say, warn
from app.cli.display.understood_text import show_understood
from app.cli.exits import in_command_terms, print_json, read_file, watching
from app.cli.option_groups import Commands, Definition, Members, Reading, Service, Storing, Waiting
from app.cli.options import PORTFOLIOS

if TYPE_CHECKING:
    from app.schemas.setup import BankSetUp

commands = Commands()


@commands.command(rich_help_panel=PORTFOLIOS)
def setup(
    prices: Annotated[
        Path, typer.Argument(metavar="PRICES", help="A `series` column, or a column for each series.")
    ],
    holdings: Annotated[
        Path,
        typer.Argument(metavar="HOLDINGS", help="`portfolio`, `date`, `series`, and `amount` or `quantity`."),
    ],
    definition: Definition,
    members: Members,
    reading: Reading,
    storing: Storing,
    waiting: Waiting,
    service: Service,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            metavar="PRESET",
            help="For each portfolio that has no model; gjr-evt by default. Repeatable.",
        ),
    ] = None,
    regime: Annotated[
        Literal["basel2", "basel2.5"] | None,
        typer.Option(help="For each portfolio that has no policy. basel2.5 adds the stressed term."),
    ] = None,
    all_warnings: Annotated[
        bool, typer.Option("--all-warnings", help="List each series' warnings, and do not sum them up.")
    ] = False,
) -> None:
    """Create the series and portfolios of two files, store both, add a model, and show the bank's charge."""
    options = members.with_prices(definition, reading) | waiting.as_option()
    options |= storing.stated() | {"models": models, "regime": regime}
    files, dry_run = (read_file(prices), read_file(holdings)), storing.dry_run
    with service.connect() as client:
        with watching("Uploading") as progress:
            done = client.set_up_bank(files[0], files[1], progress=progress, **options)
        for warning in done.all_warnings if all_warnings else done.warnings:
            warn(in_command_terms(warning))
        top, charge = done.portfolio, None
        if not service.as_json:
            portfolio_text.show_reading(
                done.definitions, top, done.prices_read_as, done.holdings_read_as, done.curves
            )
            show_understood(done.understood)
        if not dry_run:
            portfolio_text.warn_if_waiting(top, (stands := client.series(top)).waiting_for)
            if not service.as_json:
                series_text.notes(_summary(done), _whose_charge(done))
            charge = client.capital(top) if waiting.wait and stands.last_date else None
    if service.as_json:
        told = {"warnings": done.warnings, "understood": done.understood}
        print_json({"portfolio": top, "created": done.created, "dry_run": dry_run, "capital": charge} | told)
    elif dry_run:
        say(f"Dry run: {len(done.created):,} of these would be created. Nothing was stored.")
    elif charge:
        say()
        series_text.show_capital(charge, Units("portfolio", charge.currency))


def _summary(done: "BankSetUp") -> str:
    return (
        f"Created {len(done.created):,} series and portfolios, and added {count(done.models_added, 'model')}."
    )


def _whose_charge(done: "BankSetUp") -> str | None:
    if done.bank_portfolio is None:
        return f"An admin can make its charge the bank's with: tailwatch bank --portfolio {done.portfolio}"
    return (
        f"The charge of '{done.portfolio}' is now the bank's."
        if done.bank_portfolio == done.portfolio
        else None
    )
