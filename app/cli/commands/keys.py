"""`tailwatch keys`, on the machine that reaches the database."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich.console import Console
from rich.table import Table

from app.cli.commands.service import local_database

if TYPE_CHECKING:
    pass

commands = typer.Typer(name="keys", no_args_is_help=True, help="Create, list and revoke API keys.")


@commands.command("create")
def create_key(
    name: Annotated[str, typer.Argument(help="Who or what will use it; the audit log shows this.")],
    role: Annotated[Literal["viewer", "feeder", "officer", "admin"], typer.Option()] = "viewer",
) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again."""
    from app.services import access

    with local_database() as database:
        typer.echo(access.create_key(database, name, role))


@commands.command("list")
def list_keys() -> None:
    """Show every key's name and role."""
    from app.services import access

    table = Table("Name", "Role", "Created (UTC)", "Revoked (UTC)", box=None)
    with local_database() as database:
        for key in access.list_keys(database):
            times = (
                f"{moment:%Y-%m-%d %H:%M}" if moment else "" for moment in (key.created_at, key.revoked_at)
            )
            table.add_row(key.name, key.role, *times)
    Console().print(table)


@commands.command("revoke")
def revoke_key(name: str) -> None:
    """Make a key stop working at once."""
    from app.services import access

    with local_database() as database:
        access.revoke_key(database, name)
    typer.echo(f"Revoked '{name}'.")
