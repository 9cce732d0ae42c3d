"""Classify series, and list what is in force."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime

import sqlalchemy as sa

from app.errors import Invalid
from app.ingest.readers.classifications import read_classifications
from app.inputs import ReadAs
from app.risk.frtb.classes import Stated, Uses, classify, shortest_horizon
from app.schemas.frtb import (
    ClassificationBatch,
    ClassificationList,
    Classifications,
    ClassificationsStored,
    ClassificationUpload,
    SeriesClassification,
)
from app.schemas.operations import Caller
from app.services.catalogue.frtb_policies import WHOLE_HISTORY, changed_reports, recomputing
from app.services.intake.uploads import refuse_file_options
from app.services.notes import some_of
from app.services.paging import Listing, cut_by_name
from app.services.records.classifications import Classifier, series_moving, uses_in, uses_of
from app.services.records.portfolios import (
    evening_of,
    require_portfolio,
    revalue,
    series_read_by,
    snapshot_from,
)
from app.services.records.series_view import SeriesView
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import bank, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import classifications, frtb_policies, holdings, inputs
from app.store.portfolios.classifications import StoredClassification

_MOST_SHOWN = 1000


def list_classifications(database: Database, query: ClassificationList) -> Listing[SeriesClassification]:
    known_at, evening = query.known_at or LATEST, query.as_of or date.max
    with database.read() as connection:
        classifier = Classifier(connection, known_at)
        if query.portfolio:
            view = SeriesView.open(connection, query.portfolio, query.known_at)
            day = evening_of(view, query.as_of)
            valuation = revalue(view, day, day).valuation(0)
            held, uses = series_moving(valuation), uses_in(valuation, require_portfolio(view.series))
            classifier.load(held)
        else:
            records = series.listing(connection, known_at)
            held, uses = _bank_uses(connection, records, evening, known_at)
            classifier.add([one for one in records if one.kind != "portfolio"])
    rows = [_row(classifier, name, evening, uses, name in held) for name in classifier.records]
    wanted = (
        one for one in rows if query.risk_class in (None, one.risk_class) and query.held in (None, one.held)
    )
    items, resume = cut_by_name(wanted, query, lambda one: one.series)
    unclassified = sum(one.held and one.risk_class == "unclassified" for one in rows)
    return Listing(Classifications(items=items, unclassified=unclassified), resume)


def _bank_uses(
    connection: sa.Connection, records: Sequence[SeriesRecord], evening: date, known_at: datetime
) -> tuple[set[str], Uses]:
    """The series that any portfolio reads on an evening, and how."""
    portfolios = {one.id: evening for one in records if one.kind == "portfolio"}
    stored = holdings.read(connection, portfolios, evening, known_at).values()
    snapshots = [snapshot_from(one) for own in stored for one in own if not one.withdrawn]
    top = bank.read(connection, known_at).portfolio
    currency = next((one.currency for one in records if one.name == top), None)
    curves = {name: curve for one in snapshots for name, curve in one.curves.items()}
    # A proxy only lends its moves, so its own class counts for nothing.
    unproxied = (one._replace(holdings=[own._replace(proxy="") for own in one.holdings]) for one in snapshots)
    return series_read_by(unproxied), uses_of(
        currency, (own for one in snapshots for own in one.holdings), curves
    )


def _row(classifier: Classifier, name: str, evening: date, uses: Uses, held: bool) -> SeriesClassification:
    stored = classifier.stored(name, evening)
    stated = stored.stated if stored else Stated()
    return SeriesClassification(
        series=name,
        kind=classifier.records[name].kind,
        **classifier.on(name, evening, uses)._asdict(),
        defaults=[field for field, value in stated._asdict().items() if value is None],
        held=held,
        effective_from=stored.effective_from if stored and stored.effective_from > WHOLE_HISTORY else None,
        recorded_at=stored.recorded_at if stored else None,
    )


def post_classifications(
    database: Database, caller: Caller, body: ClassificationBatch | bytes, options: ClassificationUpload
) -> ClassificationsStored:
    if isinstance(body, bytes):
        with database.read() as connection:
            known = series.currencies(connection)
        file = read_classifications(body, options, known)
        items, since, warnings, read_as = file.items, options.effective_from, file.warnings, file.read_as
    else:
        refuse_file_options(options, "effective_from")
        name, times = Counter(one.series for one in body.items).most_common(1)[0]
        if times > 1:
            raise Invalid(f"The series '{name}' comes {times} times. Give it once.")
        items = {
            one.series: Stated(one.risk_class, one.liquidity_horizon, one.modellable) for one in body.items
        }
        since, warnings, read_as = body.effective_from, [], ReadAs(format="json")

    def store(door: Door) -> ClassificationsStored:
        rows, cautions = _store(door, items, since)
        return ClassificationsStored(
            changed=len(rows),
            unchanged=len(items) - len(rows),
            items=rows[:_MOST_SHOWN],
            warnings=warnings + cautions,
            read_as=read_as,
            dry_run=options.dry_run,
        )

    return write(database, Asker(caller, options.reason, dry_run=options.dry_run), store)


def _store(
    door: Door, items: Mapping[str, Stated], given: date | None
) -> tuple[list[SeriesClassification], list[str]]:
    connection, locked = door.connection, door.lock(items, "above")
    if portfolios := [name for name in items if locked[name].kind == "portfolio"]:
        raise Invalid(f"'{portfolios[0]}' is a portfolio. Classify the series that it holds.")
    before = Classifier(connection, LATEST)
    before.add([locked[name] for name in items])
    new = {}
    for name, stated in items.items():
        latest = locked[name].last_date if before.history[name] else None
        since = max(given or latest or date.min, WHOLE_HISTORY)
        standing = before.stored(name, since)
        if stated != (standing.stated if standing else Stated()):
            revision = standing.revision + 1 if standing and standing.effective_from == since else 1
            new[name] = StoredClassification(since, revision, door.now, stated)
    if not new:
        return [], []
    guarded = door.apply(_change(door, locked, new))
    held, uses = _bank_uses(connection, series.listing(connection, LATEST), date.max, LATEST)
    after = Classifier(connection, LATEST)
    after.add([locked[name] for name in new])
    rows = [_row(after, name, one.effective_from, uses, name in held) for name, one in new.items()]
    return rows, [*_cautions(before, new, uses), *(f"{one.series.name}: {one.warning}" for one in guarded)]


def _change(
    door: Door, locked: Mapping[str, SeriesRecord], new: Mapping[str, StoredClassification]
) -> Change:
    connection = door.connection
    door.catch_up()
    reached = inputs.portfolios_reached(
        connection, {locked[name].id: new[name].effective_from for name in new}
    )
    charged, top = frtb_policies.ever_set(connection), bank.read(connection).portfolio
    keeping = [one for one in door.portfolios if one.id in reached and (one.id in charged or one.name == top)]

    def store() -> None:
        classifications.append(connection, [(locked[name].id, one) for name, one in new.items()])
        classifications.note_reached(connection, reached, door.now)

    return Change(
        store,
        audit=[
            door.entry("classification.set", name, effective_from=one.effective_from, **one.stated._asdict())
            for name, one in new.items()
        ],
        touches=[recomputing(one, reached[one.id]) for one in keeping],
        guarded=[
            found
            for one in keeping
            for found in changed_reports(connection, one, reached[one.id], "This classification")
        ],
    )


def _cautions(before: Classifier, new: Mapping[str, StoredClassification], uses: Uses) -> Iterator[str]:
    """What lowers the charge, and may not be meant."""
    lapsed, short, superseded = [], [], []
    for name, one in new.items():
        record, standing = before.records[name], before.stored(name, one.effective_from)
        was, now = before.on(name, one.effective_from, uses), classify(name, record, one.stated, uses)
        if standing and any(
            said is not None and says is None and old != fresh
            for said, says, old, fresh in zip(standing.stated, one.stated, was, now, strict=True)
        ):
            lapsed.append(name)
        if now.liquidity_horizon < shortest_horizon(now.risk_class, record):
            short.append(name)
        if any(later.effective_from > one.effective_from for later in before.history[name]):
            superseded.append(name)
    if lapsed:
        yield f"A field that was stated before is left out, and so takes its default, for {some_of(lapsed)}."
    if short:
        yield f"The horizon is shorter than any that the rules give to the class, for {some_of(short)}."
    if superseded:
        yield f"A classification with a later date still follows this one, for {some_of(superseded)}."
