"""Set and show the bank's name, its top portfolio, and whether guarded writes are strict."""

from datetime import date
from functools import partial

from app.errors import Invalid
from app.schemas.bank import Bank, BankDefinition
from app.schemas.operations import Caller
from app.schemas.queries import AsKnown
from app.services.records.series_view import find_series, refuse_archived
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import bank
from app.store.database import LATEST, Database
from app.store.writing.pending import Touch


def get_bank(database: Database, query: AsKnown) -> Bank:
    with database.read() as connection:
        return Bank(**bank.read(connection, query.known_at or LATEST)._asdict())


def set_bank(database: Database, caller: Caller, definition: BankDefinition, reason: str | None) -> Bank:
    return write(database, Asker(caller, reason), partial(store_bank, definition=definition))


def store_bank(door: Door, definition: BankDefinition) -> Bank:
    stated = definition.model_dump(exclude_unset=True)
    if "strict" in stated:
        stated["strict"] = bool(stated["strict"])
    door.lock_list("bank")
    stored = bank.read(door.connection)
    changes = {field: value for field, value in stated.items() if getattr(stored, field) != value}
    if not changes:
        return Bank(**stored._asdict())
    record = stored._replace(**changes, revision=stored.revision + 1, recorded_at=door.now)
    top = find_series(door.connection, record.portfolio) if record.portfolio else None
    if top and "portfolio" in changes:
        refuse_archived(top)
        if top.kind != "portfolio":
            raise Invalid(f"The series '{top.name}' is of kind {top.kind}. Name one of kind portfolio.")
    # The top portfolio alone stores its VaR by risk class.
    named = door.lock([top.name]) if top and "portfolio" in changes else {}
    touches = [Touch(one.id, date.min) for one in named.values()]
    before = {field: getattr(stored, field) for field in changes}
    store = partial(bank.append, door.connection, record, top.id if top else None)
    door.apply(Change(store, [door.entry("bank.set", before=before, after=changes)], touches))
    return Bank(**record._asdict())
