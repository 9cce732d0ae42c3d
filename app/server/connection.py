"""Reach the configured database, starting the embedded server if that is the one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from app.errors import SetupError
from app.settings import Settings
from app.store.database import CONNECTION_ERRORS, Database
from app.store.embedded import EmbeddedServer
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
        except CONNECTION_ERRORS as error:
            cause = str(getattr(error, "orig", error)).strip()
            raise SetupError(
                f"Cannot reach the database. Check TAILWATCH_DATABASE_URL, and that it is up.\n{cause}"
            ) from None
