"""Reach the configured database, starting the embedded server if that is the one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from app.errors import SetupError
from app.settings import Settings
from app.store.database import Database
from app.store.postgres.embedded import EmbeddedServer
from app.store.postgres.faults import CONNECTION_ERRORS, DATABASE_ERRORS, cause_of, misconfiguration
from app.store.schema import migrate


@dataclass(frozen=True)
class Site:
    database: Database
    embedded: EmbeddedServer | None


@contextmanager
def open_site(settings: Settings, *, name: str = "tailwatch", migrated: bool = True) -> Iterator[Site]:
    """`name` is the database's on the embedded server."""
    with ExitStack() as stack:
        if settings.database_url:
            embedded, url = None, settings.database_url.get_secret_value()
        else:
            embedded = stack.enter_context(EmbeddedServer(settings.data_dir))
            url = embedded.url(name)
        database = Database(url)
        stack.callback(database.close)
        try:
            if migrated:
                migrate(database)
            yield Site(database, embedded)
        except DATABASE_ERRORS as error:
            raise SetupError(misconfiguration(error) or _explanation(error)) from None


def _explanation(error: Exception) -> str:
    said = str(cause_of(error)).strip()
    if not isinstance(error, CONNECTION_ERRORS) or getattr(cause_of(error), "sqlstate", None):
        return f"The database refused, and nothing was changed. Show its administrator this:\n{said}"
    if "authentication failed" in said or "no password supplied" in said:
        return f"The database refused the user or the password. Check them in TAILWATCH_DATABASE_URL.\n{said}"
    return f"Cannot reach the database. Check TAILWATCH_DATABASE_URL, and that it is up.\n{said}"
