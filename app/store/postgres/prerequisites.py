"""What a database must offer: checked before Tailwatch builds in it, or starts workers on it."""

import sqlalchemy as sa

from app.errors import SetupError
from app.store.postgres.faults import NEEDS_UTF8


def check_new_home(connection: sa.Connection) -> None:
    """Before the first migration."""
    encoding, role, path, schema, may_create = connection.exec_driver_sql("""
        SELECT current_setting('server_encoding'), quote_ident(current_user), current_setting('search_path'),
            quote_ident(current_schema), has_schema_privilege(current_schema, 'CREATE')
    """).one()
    if encoding != "UTF8":
        raise SetupError(
            f"The database's encoding is {encoding}, which cannot hold every name and reason. {NEEDS_UTF8}."
        )
    if schema is None:
        raise SetupError(
            f"The search_path ({path}) names no schema that exists and that the role {role} may use. "
            f"Have one of those made with: CREATE SCHEMA ... AUTHORIZATION {role}"
        )
    if not may_create:
        raise SetupError(
            f"The role {role} may not create tables in the schema {schema}. "
            f"Have an administrator run: GRANT CREATE ON SCHEMA {schema} TO {role}"
        )


def takes_writes(connection: sa.Connection) -> bool:
    query = "SELECT NOT pg_is_in_recovery() AND current_setting('default_transaction_read_only') = 'off'"
    return bool(connection.exec_driver_sql(query).scalar_one())


def spare_connections(connection: sa.Connection) -> int:
    """How many more the tightest limit allows: the server's, the database's or the role's."""
    spare: int = connection.exec_driver_sql("""
        WITH others AS (
            SELECT datname, usename FROM pg_stat_activity
            WHERE datname IS NOT NULL AND usename IS NOT NULL AND pid <> pg_backend_pid())
        SELECT least(
            current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int
                - coalesce(current_setting('reserved_connections', true)::int, 0) - (SELECT count(*) FROM others),
            (SELECT nullif(datconnlimit, -1) - (SELECT count(*) FROM others WHERE datname = current_database())
             FROM pg_database WHERE datname = current_database()),
            (SELECT nullif(rolconnlimit, -1) - (SELECT count(*) FROM others WHERE usename = session_user)
             FROM pg_roles WHERE rolname = session_user))
    """).scalar_one()
    return spare
