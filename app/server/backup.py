"""Back up and restore with Postgres' own tools, so that a dump also serves without Tailwatch."""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import NamedTemporaryFile

import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.errors import SetupError
from app.store.database import Database
from app.store.embedded import PROGRAMS
from app.store.schema import current_revision, migrate

_BUNDLED_VERSION = 16


def back_up(database: Database, target: Path) -> int:
    """One consistent snapshot, taken while the service runs. Answers how many series it holds.

    An earlier file gives way only to a whole one.
    """
    with database.read() as connection:
        known = current_revision(connection) is not None
        count: int = connection.exec_driver_sql("SELECT count(*) FROM series").scalar_one() if known else 0
    if not known or (not count and target.exists()):
        raise SetupError(
            f"The database holds no series, so {target} was not written. Give this command the service's own "
            "TAILWATCH_DATABASE_URL or TAILWATCH_DATA_DIR."
        )
    with NamedTemporaryFile(dir=target.parent, prefix=f".{target.name}.", delete=False) as draft:
        try:
            _run(database, "pg_dump", "--format=custom", f"--file={draft.name}")
            os.fsync(draft.fileno())
            Path(draft.name).replace(target)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return count


def restore(database: Database, source: Path) -> None:
    with database.read() as connection:
        if sa.inspect(connection).get_table_names():
            raise SetupError(
                "The database is not empty, and a restore overwrites nothing. "
                "Point TAILWATCH_DATABASE_URL at a new database, or TAILWATCH_DATA_DIR at a new directory."
            )
    if "alembic_version" not in _run(database, "pg_restore", "--list", str(source.resolve())):
        raise SetupError(f"{source} is not a backup of Tailwatch. Name a file that `tailwatch backup` wrote.")
    _run(
        database, "pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(source.resolve())
    )
    migrate(database)


def _run(database: Database, program: str, *arguments: str) -> str:
    with database.read() as connection:
        version = int((connection.dialect.server_version_info or (0,))[0])
    # The bundled tools speak no TLS and refuse a newer server.
    local = str(conninfo_to_dict(database.conninfo).get("host", "/")).startswith("/")
    bundled_first = local and version == _BUNDLED_VERSION
    tool = (not bundled_first and _installed(program, version)) or str(PROGRAMS / program)
    settings = {name: str(value) for name, value in conninfo_to_dict(database.conninfo).items()}
    # In the environment, since other users can read a command line.
    secret = {"PGPASSWORD": settings.pop("password")} if "password" in settings else {}
    outcome = subprocess.run(
        [tool, f"--dbname={make_conninfo('', **settings)}", *arguments],
        env=os.environ | secret,
        capture_output=True,
        text=True,
    )
    if outcome.returncode:
        raise SetupError(f"{program} failed, and changed nothing: {outcome.stderr.strip()}")
    return outcome.stdout


def _installed(program: str, server_version: int) -> str | None:
    """The system's own copy, if it is new enough for the server."""
    if path := shutil.which(program):
        words = subprocess.run([path, "--version"], capture_output=True, text=True).stdout.split()
        if len(words) > 2 and words[2][:2].isdecimal() and int(words[2][:2]) >= server_version:
            return path
    return None
