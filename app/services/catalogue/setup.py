"""Set up a bank from two files. Both are checked first; each step is then a transaction that is safe to repeat."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from app.errors import Invalid
from app.risk.base import UnusableInput
from app.risk.models.presets import DEFAULT_PRESET, expand
from app.risk.models.specs import ModelSpec
from app.schemas.bank import BankDefinition
from app.schemas.base import Job
from app.schemas.capital import PolicyDefinition
from app.schemas.operations import Caller
from app.schemas.portfolios import HoldingsStored, HoldingsUpload, SnapshotBatch
from app.schemas.queries import AsKnown, ManyUpload, PolicyQuery
from app.schemas.series import SeriesDefinition
from app.schemas.setup import BankSetUp, SetupOptions
from app.services import access
from app.services.catalogue.bank import get_bank, set_bank
from app.services.catalogue.models import define_model
from app.services.catalogue.policies import get_policy, set_policy
from app.services.intake.bank_files import BankFiles, read_bank, roots_of
from app.services.intake.creation import create_series
from app.services.intake.holdings import upload_holdings
from app.services.intake.observations import upload_many
from app.services.notes import some_of
from app.services.records.series_view import SeriesView, find_series, refuse_archived
from app.store.catalogue import series
from app.store.database import LATEST, Database
from app.store.portfolios import holdings as snapshots
from app.store.portfolios import inputs


def set_up_bank(
    database: Database, caller: Caller, prices: bytes, holdings: bytes, options: SetupOptions
) -> BankSetUp:
    specs = _specs(options.models or DEFAULT_PRESET)
    with database.read() as connection:
        records = {one.name: one for one in series.listing(connection, LATEST, archived=True)}
    stored = {
        name: SeriesDefinition(**{field: getattr(one, field) for field in SeriesDefinition.model_fields})
        for name, one in records.items()
        if not one.archived_at
    }
    files = read_bank(prices, holdings, options, stored)
    portfolios = list(files.portfolios(stored))
    for name in sorted(files.definitions.keys() & records.keys()):
        refuse_archived(records[name])
    if not (files.holdings.read_as.date_column or options.holdings_date) and stored.keys() & set(portfolios):
        raise Invalid(
            "The holdings have no dates, and their portfolio exists. Give their evening with `holdings_date`."
        )
    new = [name for name in files.definitions if name not in stored]
    jobs: list[Job] = []
    added, warnings = 0, files.warnings
    if not options.dry_run:
        with database.write() as connection:
            for name in sorted(new):
                create_series(connection, caller, [name], files.definitions[name])
        reading = ManyUpload(
            **options.of_prices.model_dump(), **_confirming(options), allow_unusual=options.allow_unusual
        )
        of_prices = upload_many(database, caller, prices, reading)
        jobs, warnings = of_prices.jobs, warnings + of_prices.warnings
        for held in _store_holdings(database, caller, files, holdings, options):
            jobs, warnings = jobs + held.jobs, warnings + held.warnings
        lacking, first = set(_without_model(database, portfolios)), min(day for _, day in files.snapshots)
        for name in portfolios:
            if name in lacking:
                written = [
                    define_model(database, caller, name, *model, options.reason) for model in specs.items()
                ]
                jobs, added = jobs + [one.job for one in written if one.job], added + len(written)
            if options.regime:
                terms = {"effective_from": first.isoformat()} if name in lacking else {}
                warnings = warnings + _set_regime(
                    database,
                    caller,
                    name,
                    PolicyDefinition(regime=options.regime, reason=options.reason, **terms),
                )
    # An earlier choice stands.
    top = get_bank(database, AsKnown()).portfolio
    if not top and not options.dry_run and access.allows(caller, "admin"):
        top = set_bank(database, caller, BankDefinition(portfolio=files.top), options.reason).portfolio
    if not options.dry_run:
        warnings = warnings + _left_out(database, files, top)
    ends = [
        row.date for one in files.readings.values() for row in (*one.observations[:1], *one.observations[-1:])
    ]
    return BankSetUp(
        jobs=list({job.id: job for job in jobs}.values()),
        portfolio=files.top,
        definitions=files.definitions,
        created=new,
        models_added=added,
        bank_portfolio=top,
        first_date=min(ends),
        last_date=max(ends),
        prices_read_as=files.read_as,
        holdings_read_as=files.holdings.read_as,
        warnings=list(dict.fromkeys(warnings)),
        dry_run=options.dry_run,
    )


def _specs(presets: str) -> dict[str, ModelSpec]:
    try:
        return {name: expand({"preset": name}) for name in map(str.strip, presets.split(","))}
    except UnusableInput as problem:
        raise Invalid(str(problem)) from None


def _without_model(database: Database, names: list[str]) -> list[str]:
    with database.read() as connection:
        views = SeriesView.many(connection, list(series.named(connection, names).values()))
    return [view.series.name for view in views if not view.active_models]


def _set_regime(database: Database, caller: Caller, name: str, wanted: PolicyDefinition) -> list[str]:
    """An earlier policy stands, with a warning if it differs."""
    standing = get_policy(database, name, PolicyQuery())
    if not standing.history:
        return set_policy(database, caller, name, wanted, None).warnings
    kept = f"{name}: Its policy stays {standing.regime}. Change it with PUT /v1/series/{name}/capital-policy."
    return [kept] * (standing.regime != wanted.regime)


def _store_holdings(
    database: Database, caller: Caller, files: BankFiles, data: bytes, options: SetupOptions
) -> Iterator[HoldingsStored]:
    (name, evening), read_as = min(files.holdings.snapshots), files.holdings.read_as
    reading = HoldingsUpload(
        **options.of_holdings.model_dump(),
        **_confirming(options),
        as_of=None if read_as.date_column else evening,
    )
    named = None if "portfolio" in (read_as.fields or {}) else name
    yield upload_holdings(database, caller, named, data, reading)
    first, desks = min(day for _, day in files.snapshots), roots_of(files.holdings)
    if files.top not in {name for name, _ in files.holdings.snapshots} and _begins_later(
        database, files.top, first, desks
    ):
        snapshot = SnapshotBatch(
            snapshots=[{"date": first.isoformat(), "holdings": [{"series": one} for one in desks]}]
        )
        yield upload_holdings(database, caller, files.top, snapshot, HoldingsUpload(**_confirming(options)))


def _begins_later(database: Database, top: str, first: date, desks: list[str]) -> bool:
    """Whether a top portfolio has no holdings yet, or began with just these desks, which now go further back."""
    with database.read() as connection:
        top_id = find_series(connection, top).id
        stored = [one for one in snapshots.read(connection, {top_id: date.min})[top_id] if not one.withdrawn]
    return not stored or (
        first < stored[0].date and stored[0].members == desks and set(stored[0].sizes) == {1}
    )


def _left_out(database: Database, files: BankFiles, bank: str | None) -> list[str]:
    """A warning, where the file has a desk that the top portfolio, stored before, does not hold."""
    top = bank or files.top
    with database.read() as connection:
        outside = set(roots_of(files.holdings)) - {top} - inputs.below(connection, [top])
    left = f"'{top}' does not hold {some_of(sorted(outside))}, so its charge leaves that out."
    return [f"{left} To include it, upload holdings for '{top}' that list all its desks."] * bool(outside)


def _confirming(options: SetupOptions) -> dict[str, Any]:
    return options.model_dump(include={"restate", "reason"})
