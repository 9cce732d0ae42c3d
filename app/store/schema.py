"""Bring a database to the newest migration."""

from functools import cache
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import SetupError
from app.store.database import Database
from app.store.postgres import locks
from app.store.postgres.prerequisites import check_new_home


@cache
def _config() -> Config:
    in_wheel = Path(__file__).with_name("migrations")
    folder = in_wheel if in_wheel.is_dir() else Path(__file__).parents[2] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def known_revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def current_revision(connection: sa.Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def migrate(database: Database) -> str:
    with database.write() as connection:
        upgrade(connection, "head")
    return known_revisions()[0]


def upgrade(connection: sa.Connection, revision: str) -> None:
    """Within the caller's transaction; processes that start together take turns."""
    connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({locks.MIGRATION})")
    if found := current_revision(connection):
        check_known(found, "database")
        # New tables join the old ones, even if another schema has since come first in the path.
        connection.exec_driver_sql("""
            SELECT set_config('search_path', relnamespace::regnamespace::text, true)
            FROM pg_class WHERE oid = 'alembic_version'::regclass
        """)
    else:
        check_new_home(connection)
    _config().attributes["connection"] = connection
    command.upgrade(_config(), revision)


def check_known(revision: str, holder: str) -> None:
    if revision not in known_revisions():
        raise SetupError(
            f"The {holder} is at schema revision {revision}, which this version of Tailwatch does not know. "
            "Install the newer version that wrote it."
        )
