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


@pytest.fixture
def catalogue(database, database_url):
    """A series and its model, made on day 1, archived on day 2 and restored on day 4."""
    with psycopg.connect(database_url, autocommit=True) as connection:
        connection.execute("""
            CREATE FUNCTION day(n int) RETURNS timestamptz LANGUAGE sql AS 'SELECT to_timestamp(n * 86400)';
            INSERT INTO series (name, kind, description, calendar, created_at, touched_at, archive_log)
            VALUES ('a', 'price', '', 'weekdays', day(1), day(1), ARRAY[day(2), day(4)]);
            INSERT INTO models (series_id, name, spec, created_at, archive_log)
            VALUES (1, 'm', '{}', day(1), ARRAY[day(2), day(4)]);
        """)
        yield connection


def test_an_archive_log_only_grows_by_one_later_time(catalogue):
    for table in ("models", "series"):
        for change in (
            "archive_log = '{}'",
            "archive_log = ARRAY[day(3), day(4)]",
            "archive_log = ARRAY[day(2)], archived_at = day(2)",
            "archive_log = ARRAY[day(3), day(4), day(5)], archived_at = day(5)",
            "archive_log = archive_log || day(3), archived_at = day(3)",
            "archive_log = archive_log || day(NULL)",
            "archive_log = archive_log || day(5)",
            "archive_log = archive_log || day(5), archived_at = day(6)",
            "archive_log = archive_log || day(5) || day(6)",
            "archived_at = day(5)",
        ):
            with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
                catalogue.execute(f"UPDATE {table} SET {change}")
        catalogue.execute(f"UPDATE {table} SET archive_log = archive_log || day(5), archived_at = day(5)")
        with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
            catalogue.execute(f"UPDATE {table} SET archive_log = archive_log || day(6), archived_at = day(6)")
        catalogue.execute(f"UPDATE {table} SET archive_log = archive_log || day(6), archived_at = NULL")
        assert catalogue.execute(f"SELECT cardinality(archive_log) FROM {table}").fetchall() == [(4,)]


def test_a_model_is_never_redefined_and_neither_it_nor_its_series_is_removed(catalogue):
    changes = ("series_id = 2", "name = 'n'", "spec = '[]'", "created_at = day(0)", "id = 9")
    for statement in (
        *(f"UPDATE models SET {change}" for change in changes),
        *(f"DELETE FROM {table}" for table in ("models", "series")),
        *(f"TRUNCATE {table} CASCADE" for table in ("models", "series")),
    ):
        with pytest.raises(psycopg.errors.RaiseException, match="the record rests on"):
            catalogue.execute(statement)
