"""From TAILWATCH_DATABASE_URL to libpq's connection string."""

import re
from typing import Any, cast
from urllib.parse import quote

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.errors import SetupError

_DEFAULTS = {
    "application_name": "tailwatch",
    "connect_timeout": 5,
    # Notice a vanished server in seconds.
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}
_WITH_PASSWORD = re.compile(
    r"""(?P<scheme>\w+://) (?P<user>[^:/?\[]*) :
        (?! \d+ (,[^@/]*)? (/[^@?]*)? \?\w+= )  # not a port, with an @ further on in the query
        (?P<password>.*?) @ (?P<place>[^@/?]* (?P<database>/[^@?]*)? (\?\w+=.*)?)""",
    re.VERBOSE,
)


def conninfo_of(url: str) -> str:
    """Takes a Postgres URL, in SQLAlchemy's spelling too, or a connection string."""
    try:
        given = conninfo_to_dict(_escaped(url.replace("postgresql+psycopg://", "postgresql://", 1)))
    except (psycopg.ProgrammingError, UnicodeError):
        # libpq's own message would repeat the password.
        raise SetupError(
            "TAILWATCH_DATABASE_URL is not a Postgres URL. Write it as postgresql://USER:PASSWORD@HOST/DATABASE."
        ) from None
    return make_conninfo("", **cast(dict[str, Any], _DEFAULTS | given | {"client_encoding": "UTF8"}))


def _escaped(url: str) -> str:
    """libpq ends a password at its first @ or /, and then quotes the rest as an unknown host."""
    found = _WITH_PASSWORD.fullmatch(url)
    # With no database after it, an @ that follows a slash is part of the database's name.
    if not found or ("/" in found["password"] and not found["database"]):
        return url
    user, password = (
        re.sub(r"[@/ ]|%(?![0-9A-Fa-f]{2})", lambda mark: quote(mark[0], safe=""), part)
        for part in found.group("user", "password")
    )
    return f"{found['scheme']}{user}:{password}@{found['place']}"
