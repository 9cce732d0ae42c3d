"""Set and show the bank's name, its top portfolio, and whether guarded writes are strict."""

from app.errors import Invalid
from app.schemas.bank import Bank, BankDefinition
from app.schemas.operations import Caller
from app.schemas.queries import AsKnown
from app.services import access
from app.services.records.series_view import find_series, refuse_archived
from app.store.catalogue import bank
from app.store.database import LATEST, Database, clock
from app.store.writing import audit


def get_bank(database: Database, query: AsKnown) -> Bank:
    with database.read() as connection:
        return Bank(**bank.read(connection, query.known_at or LATEST)._asdict())


def set_bank(database: Database, caller: Caller, definition: BankDefinition, reason: str | None) -> Bank:
    stated = definition.model_dump(exclude_unset=True)
    if "strict" in stated:
        stated["strict"] = bool(stated["strict"])
    with database.write() as connection:
        stored = bank.lock(connection)
        changes = {field: value for field, value in stated.items() if getattr(stored, field) != value}
        if not changes:
            return Bank(**stored._asdict())
        now = clock(connection)
        record = stored._replace(**changes, revision=stored.revision + 1, recorded_at=now)
        top = find_series(connection, record.portfolio) if record.portfolio else None
        if top and "portfolio" in changes:
            refuse_archived(top)
            if top.kind != "portfolio":
                raise Invalid(f"The series '{top.name}' is of kind {top.kind}. Name one of kind portfolio.")
        bank.append(connection, record, top.id if top else None)
        before = {field: getattr(stored, field) for field in changes}
        entry = access.entry(caller, now, "bank.set", reason=reason, before=before, after=changes)
        audit.append(connection, [entry])
    return Bank(**record._asdict())
