import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.errors import SetupError
from app.store.controls import tables as control_tables  # noqa: F401 (declares its tables
from app.store.database import Database
from app.store.portfolios import tables  # noqa: F401
from app.store.schema import migrate
from app.store.tables import metadata


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    migrate(database)
    yield database
    database.close()


def test_the_migrations_build_the_declared_tables(database):
    def ours(name, kind, _parents):
        return kind != "table" or not name.startswith("procrastinate_")

    with database.read() as connection:
        assert (
            compare_metadata(MigrationContext.configure(connection, opts={"include_name": ours}), metadata)
            == []
        )


def test_records_are_append_only(database, database_url):
    with psycopg.connect(database_url, autocommit=True) as connection:
        for table in (name for name, one in metadata.tables.items() if "recorded_at" in one.c):
            for change in (
                f"DELETE FROM {table}",
                f"UPDATE {table} SET recorded_at = now()",
                f"TRUNCATE {table} CASCADE",
            ):
                with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
                    connection.execute(change)


def test_a_database_from_a_later_version_is_left_alone(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer version"):
        migrate(database)
