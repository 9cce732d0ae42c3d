"""Commands that run or look after the service, on the machine that reaches its database."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from app.cli.options import RUNNING
from app.errors import SetupError
from app.logs import configure_logging
from app.server.ports import listen
from app.settings import Settings

if TYPE_CHECKING:
    from app.store.database import Database

logger = logging.getLogger(__name__)

commands = typer.Typer()

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ")
        raise SetupError(f"TAILWATCH_{str(problem['loc'][0]).upper()}: {message}.") from None


@contextmanager
def local_database(*, migrated: bool = True) -> Iterator["Database"]:
    from app.server.connection import open_site
    from app.store.postgres.embedded import EmbeddedServer

    settings = read_settings()
    is_new = not settings.database_url and not os.access(EmbeddedServer(settings.data_dir).cluster, os.F_OK)
    with open_site(settings, migrated=migrated) as site:
        if is_new:
            typer.echo(f"There was no database in {settings.data_dir}, so a new one was made.", err=True)
        yield site.database


@commands.command(rich_help_panel=RUNNING)
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[
        int | None, typer.Option(min=0, help="Job workers: by default one a usable core; 0 for the API only.")
    ] = None,
) -> None:
    """Migrate the database, serve the API and the dashboard, and supervise job workers."""
    from app.server.capacity import worker_count
    from app.server.connection import open_site
    from app.server.service import running
    from app.server.supervisor import stop_once_on_signals
    from app.services.access import create_first_key

    settings = read_settings()
    configure_logging(settings.log_level)
    stop_once_on_signals()
    if settings.admin_key and len(settings.admin_key) < 16:
        logger.warning("TAILWATCH_ADMIN_KEY is short enough to guess; use 32 random characters")
    with suppress(KeyboardInterrupt), listen(host, port) as listener, open_site(settings) as site:
        if not settings.admin_key and (first_key := create_first_key(site.database)):
            typer.echo(f"Admin key, shown only this once: {first_key}")
        count = worker_count(site.database, workers)
        with running(site, listener, count, settings) as service:
            logger.info("serving", extra={"fields": {"url": service.url, "workers": count}})
            service.wait()


@commands.command(rich_help_panel=RUNNING)
def worker(supervised: Annotated[bool, typer.Option(hidden=True)] = False) -> None:
    """Run a job worker, on any machine that reaches the database."""
    from app.server.connection import open_site
    from app.server.supervisor import stop_once_on_signals, stop_with_supervisor

    settings = read_settings()
    configure_logging(settings.log_level)
    if supervised:
        stop_with_supervisor()
    else:
        stop_once_on_signals()
    from app.worker import work

    with suppress(KeyboardInterrupt), open_site(settings, migrated=not supervised) as site:
        work(site.database, settings.webhook_hosts)


@commands.command(rich_help_panel=RUNNING)
def demo(
    port: Port = 8000,
    once: Annotated[bool, typer.Option("--once", help="Stop after printing the figures.")] = False,
) -> None:
    """Serve a small bank from a database of its own, and print its VaR, its charge and its alerts."""
    from app.cli.demo.run import run_demo

    run_demo(read_settings(), port, once=once)


@commands.command(rich_help_panel=RUNNING)
def example_files(folder: Annotated[Path, typer.Argument(metavar="FOLDER")] = Path()) -> None:
    """Write the tutorial's files: a history of prices, three desks' holdings, the next day, yields and a bond."""
    from app.cli.demo.example_files import write_examples

    for file in write_examples(folder):
        typer.echo(f"Wrote {file}")
    typer.echo(
        "The prices of sp500, nasdaq and wti are real. The rate eurusd, the yields and the holdings are simulated."
    )


@commands.command(rich_help_panel=RUNNING)
def migrate() -> None:
    """Bring the database's schema up to this version."""
    from app.store.schema import known_revisions

    with local_database():
        typer.echo(f"The schema is at revision {known_revisions()[0]}.")


@commands.command(rich_help_panel=RUNNING)
def backup(file: Annotated[Path, typer.Argument(dir_okay=False)]) -> None:
    """Write the whole database to a file. The service can keep running."""
    from app.server.backup import back_up

    if not os.access(file.parent, os.W_OK):
        raise SetupError(
            f"Cannot write in {file.parent}. Name a file in a directory that exists and is yours."
        )
    with local_database(migrated=False) as database:
        count = back_up(database, file)
    typer.echo(f"Backed up {count:,} series to {file}.")


@commands.command(rich_help_panel=RUNNING)
def restore(file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)]) -> None:
    """Load a backup into an empty database, check it, and migrate it."""
    from app.server import restore

    with local_database(migrated=False) as database:
        rows, left_out = restore.restore(database, file)
    typer.echo(f"Restored from {file}.")
    typer.echo(
        f"As in the backup: {rows['series']:,} series, and {sum(rows.values()):,} rows in {len(rows)} tables."
    )
    if left_out:
        typer.echo(f"Not Tailwatch's, and left for pg_restore: {', '.join(map(repr, left_out))}.", err=True)
