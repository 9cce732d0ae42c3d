"""What a database's refusal means, and what its administrator can do about it."""

import psycopg
import psycopg_pool
import sqlalchemy as sa
from psycopg import errors

CONNECTION_ERRORS = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg_pool.PoolTimeout,
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.TimeoutError,
)
DATABASE_ERRORS = (*CONNECTION_ERRORS, psycopg.Error, sa.exc.DBAPIError)

READ_ONLY = (
    "The database is read-only: it is a standby, or default_transaction_read_only is on. "
    "Point TAILWATCH_DATABASE_URL at the primary server, or have that setting turned off."
)
NEEDS_UTF8 = "Have a database made with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0"


def cause_of(error: BaseException) -> BaseException:
    """The driver's own error, which SQLAlchemy wraps."""
    return getattr(error, "orig", None) or error


def is_read_only(error: BaseException) -> bool:
    return isinstance(cause_of(error), errors.ReadOnlySqlTransaction)


def is_lock_refused(error: BaseException) -> bool:
    return isinstance(cause_of(error), errors.LockNotAvailable)


def is_unstorable_text(error: BaseException) -> bool:
    return isinstance(cause_of(error), errors.UntranslatableCharacter)


def misconfiguration(error: BaseException) -> str | None:
    """The cause and the remedy, if the error comes from how the database is set up."""
    cause = cause_of(error)
    if is_read_only(cause):
        return READ_ONLY
    if isinstance(cause, errors.InsufficientPrivilege):
        return (
            f"The database refuses Tailwatch's role: {cause.diag.message_primary}. "
            "Have the role made the owner of Tailwatch's tables, with CREATE on their schema."
        )
    return None
