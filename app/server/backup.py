"""Back up with pg_dump, so that an archive also serves without Tailwatch."""

import os
import subprocess
from pathlib import Path
from tempfile import NamedTemporaryFile

import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.errors import SetupError
from app.server.archives import copies_of
from app.store.database import Database
from app.store.postgres import sessions
from app.store.schema import current_revision

# Other schemas, and other owners' tables that this role may not read, which would fail the dump. Every name is
# quoted, since pg_dump takes them as patterns.
_NOT_OURS = sa.text("""
    WITH ours AS (SELECT relnamespace, relowner FROM pg_class WHERE oid = 'alembic_version'::regclass)
    SELECT format('--exclude-schema="%s"', replace(nspname, '"', '""')) FROM pg_namespace, ours
    WHERE oid <> relnamespace AND nspname !~ '^pg_'
    UNION ALL
    SELECT format('--exclude-table=*."%s"', replace(relname, '"', '""')) FROM pg_class other, ours
    WHERE other.relnamespace = ours.relnamespace AND other.relowner <> ours.relowner
        AND relkind IN ('r', 'p', 'S') AND NOT has_table_privilege(oid, 'SELECT')
""")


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
        exclusions = connection.execute(_NOT_OURS).scalars().all()
        version = int((connection.dialect.server_version_info or (0,))[0])
    if sessions.are_shared(database.conninfo):
        raise SetupError(
            "TAILWATCH_DATABASE_URL names a pooler in transaction mode, where pg_dump would empty the search_path "
            "of sessions that the service uses. Give this command the address of the server itself."
        )
    with NamedTemporaryFile(dir=target.parent, prefix=f".{target.name}.", delete=False) as draft:
        try:
            _dump(database.conninfo, version, "--format=custom", f"--file={draft.name}", *exclusions)
            os.fsync(draft.fileno())
            Path(draft.name).replace(target)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return count


def _dump(conninfo: str, server_version: int, *arguments: str) -> None:
    settings = {name: str(value) for name, value in conninfo_to_dict(conninfo).items()}
    tools = [tool for tool in copies_of("pg_dump") if tool.version >= server_version]
    remedy = f"Install a Postgres client of version {server_version} or later, with pg_dump on the PATH."
    if not tools:
        raise SetupError(f"There is no pg_dump as new as the server. {remedy}")
    # The oldest that will do, whose archive most tools can read. But the bundled ones speak no TLS.
    remote = not settings.get("host", os.environ.get("PGHOST", "/")).startswith("/")
    tool = min(tools, key=lambda tool: (remote and tool.bundled, tool.version))
    # In the environment, since other users can read a command line.
    secret = {"PGPASSWORD": settings.pop("password")} if "password" in settings else {}
    outcome = subprocess.run(
        [tool.path, f"--dbname={make_conninfo('', **settings)}", *arguments],
        env=os.environ | secret,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if outcome.returncode:
        hint = f"\nThe bundled pg_dump speaks no TLS. {remedy}" if remote and tool.bundled else ""
        raise SetupError(f"pg_dump failed, and changed nothing: {outcome.stderr.strip()}{hint}")
