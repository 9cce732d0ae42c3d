"""Define and list curves. A curve never changes, since stored figures rest on it."""

from datetime import datetime
from functools import partial
from operator import attrgetter

from app.errors import Conflict, Invalid, NotFound
from app.risk.base import UnusableInput
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.instrument import Known
from app.schemas.instruments import Curve, CurveList
from app.schemas.operations import Caller
from app.services.paging import Listing, page_by_name
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.database import LATEST, Database
from app.store.portfolios import curves
from app.store.portfolios.curves import StoredCurve


def define_curve(database: Database, caller: Caller, name: str, spec: CurveSpec, reason: str | None) -> Curve:
    return write(database, Asker(caller, reason), partial(store_curve, name=name, spec=spec))


def store_curve(door: Door, name: str, spec: CurveSpec) -> Curve:
    """Stating it again as it is changes nothing."""
    door.lock_list("curves")
    definition = spec.model_dump(mode="json")
    for stored in curves.read(door.connection, [name]):
        if differing := [term for term in definition if definition[term] != stored.definition[term]]:
            raise Conflict(
                f"The curve '{name}' exists, and differs in its {' and '.join(differing)}. A curve never changes: "
                f"repeat its definition from GET /v1/curves/{name}, or define this one under another name."
            )
        return _answer(stored)
    points = series.named(door.connection, spec.series)
    try:
        Known(points, {}).check_points(spec)
    except UnusableInput as fault:
        raise Invalid(f"The curve '{name}' {fault}") from None
    if archived := [one for one in spec.series if points[one].archived_at]:
        raise Invalid(
            f"The curve '{name}' has the point '{archived[0]}', which is archived. "
            f"An officer can restore it with PUT /v1/series/{archived[0]}."
        )
    curve = StoredCurve(name, definition, door.now)
    entry = door.entry("curve.create", curve=name, **definition)
    door.apply(Change(partial(curves.append, door.connection, curve), [entry]))
    return _answer(curve)


def get_curve(database: Database, name: str, known_at: datetime | None) -> Curve:
    with database.read() as connection:
        found = curves.read(connection, [name], known_at or LATEST)
    if not found:
        raise NotFound(
            f"There is no curve '{name}'. Define it with PUT /v1/curves/{name}, or see GET /v1/curves."
        )
    return _answer(found[0])


def list_curves(database: Database, query: CurveList) -> Listing[Curve]:
    with database.read() as connection:
        found = curves.read(connection, known_at=query.known_at or LATEST)
    return page_by_name(map(_answer, found), query, attrgetter("name"))


def _answer(stored: StoredCurve) -> Curve:
    return Curve(name=stored.name, created_at=stored.recorded_at, **stored.definition)
