"""Set up a bank from two files. It is stored whole or not at all, and is safe to repeat."""

from datetime import date

import sqlalchemy as sa

from app.errors import Invalid
from app.risk.base import UnusableInput
from app.risk.models.presets import DEFAULT_PRESET, expand
from app.risk.models.specs import ModelSpec
from app.schemas.bank import BankDefinition
from app.schemas.capital import PolicyDefinition, Regime
from app.schemas.operations import Caller
from app.schemas.series import SeriesDefinition
from app.schemas.setup import BankSetUp, SetupOptions
from app.services import access
from app.services.calendars import calendar_name
from app.services.catalogue.bank import store_bank
from app.services.catalogue.curves import store_curve
from app.services.catalogue.models import store_model
from app.services.catalogue.policies import store_policy
from app.services.intake.bank_files import BankFiles, holding_all, read_bank, roots_of
from app.services.intake.bank_warnings import summed_up
from app.services.intake.definitions import stored_fields
from app.services.intake.holdings import Posted, store_holdings
from app.services.intake.observation_writes import store_readings
from app.services.notes import some_of
from app.services.records.curves import curve_specs
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView, find_series, refuse_archived
from app.services.writing.change import Asker
from app.services.writing.door import Door, write
from app.store.catalogue import bank, series
from app.store.database import LATEST, Database
from app.store.portfolios import holdings as snapshots
from app.store.portfolios import inputs, postings


def set_up_bank(
    database: Database, caller: Caller, prices: bytes, holdings: bytes, options: SetupOptions
) -> BankSetUp:
    asker, specs = Asker.of_upload(caller, options), _specs(options.models or DEFAULT_PRESET)
    with database.read() as connection:
        records = {one.name: one for one in series.listing(connection, LATEST, archived=True)}
        curves = curve_specs(connection)
    stored = {
        name: SeriesDefinition(
            **{field: getattr(one, field) for field in SeriesDefinition.model_fields}
            | {"calendar": calendar_name(one.calendar)}
        )
        for name, one in records.items()
        if not one.archived_at
    }
    files = read_bank(prices, holdings, options, stored, curves)
    portfolios = list(dict.fromkeys(name for name, _ in files.snapshots))
    for name in sorted(files.definitions.keys() & records.keys()):
        refuse_archived(records[name])
    if not (files.holdings.read_as.date_column or options.holdings_date) and stored.keys() & set(portfolios):
        raise Invalid(
            "The holdings have no dates, and their portfolio exists. Give their evening with `holdings_date`."
        )
    return write(database, asker, lambda door: _set_up(door, files, portfolios, specs, options))


def _set_up(
    door: Door, files: BankFiles, portfolios: list[str], specs: dict[str, ModelSpec], options: SetupOptions
) -> BankSetUp:
    fields = {name: stored_fields(definition) for name, definition in files.definitions.items()}
    door.lock([*fields, files.top], "structure", fields)
    kinds = {name: (fields[name]["kind"], fields[name]["unit"]) for name in files.readings}
    of_prices = store_readings(door, kinds, files.readings, allow_unusual=options.allow_unusual)
    warnings = files.warnings + [f"{one.series}: {warning}" for one in of_prices for warning in one.warnings]
    for name, curve in files.curves.items():
        store_curve(door, name, curve)
    held = store_holdings(door, _with_top(door.connection, files), files.holdings, valued_on=files.valued_on)
    ends = [
        row.date for one in files.readings.values() for row in (*one.observations[:1], *one.observations[-1:])
    ]
    warnings += held.warnings
    lacking, first = _without_model(door.connection, portfolios), min(day for _, day in files.snapshots)
    if first > max(ends) and lacking and first > (newest := postings.newest_day(door.connection)):
        warnings.append(
            f"The holdings begin on {first} and the prices end on {newest}, so there is no VaR and no charge yet. "
            "Add that day's prices, or set up again with holdings of an earlier date."
        )
        # Earlier holdings may follow, and the regime must then cover them too.
        first = min(ends)
    for name in portfolios:
        for model, spec in specs.items() if name in lacking else ():
            store_model(door, name, model, spec)
        if options.regime:
            warnings += _set_regime(door, name, options.regime, first if name in lacking else None)
    # An earlier choice stands.
    top = bank.read(door.connection).portfolio
    if not top and access.allows(door.asker.caller, "admin"):
        top = store_bank(door, BankDefinition(portfolio=files.top)).portfolio
    warnings += _left_out(door.connection, files, top)
    created = set(door.created)
    return BankSetUp(
        jobs=[],
        portfolio=files.top,
        definitions=files.definitions,
        created=[name for name in files.definitions if name in created],
        models_added=len(lacking) * len(specs),
        bank_portfolio=top,
        first_date=min(ends),
        last_date=max(ends),
        prices_read_as=files.read_as,
        holdings_read_as=files.holdings.read_as,
        warnings=summed_up(warnings, files.definitions),
        all_warnings=list(dict.fromkeys(warnings)),
        curves=files.curves,
        understood=held.understood,
        dry_run=options.dry_run,
    )


def _specs(presets: str) -> dict[str, ModelSpec]:
    try:
        return {name: expand({"preset": name}) for name in map(str.strip, presets.split(","))}
    except UnusableInput as problem:
        raise Invalid(str(problem)) from None


def _without_model(connection: sa.Connection, names: list[str]) -> set[str]:
    views = SeriesView.many(connection, list(series.named(connection, names).values()))
    return {view.series.name for view in views if not view.active_models}


def _set_regime(door: Door, name: str, regime: Regime, since: date | None) -> list[str]:
    """An earlier policy stands, with a warning if it differs."""
    standing = Policies.of(view := SeriesView.open(door.connection, name))
    if not standing.revisions:
        terms = {"effective_from": since.isoformat()} if since else {}
        return store_policy(door, name, PolicyDefinition(regime=regime, **terms)).warnings
    stays = standing.on(max(door.now.date(), view.series.last_date or date.min)).terms.regime
    kept = f"{name}: Its policy stays {stays}. Change it with PUT /v1/series/{name}/capital-policy."
    return [kept] * (stays != regime)


def _with_top(connection: sa.Connection, files: BankFiles) -> Posted:
    """The file's snapshots, and one for a top portfolio that is not in it and does not go back as far."""
    own, first, desks = (
        files.holdings.snapshots,
        min(day for _, day in files.snapshots),
        roots_of(files.holdings),
    )
    if files.top in {name for name, _ in own} or not _begins_later(connection, files.top, first, desks):
        return own
    return own | {(files.top, first): holding_all(files.top, desks)}


def _begins_later(connection: sa.Connection, top: str, first: date, desks: list[str]) -> bool:
    """Whether a top portfolio has no holdings yet, or began with just these desks, which now go further back."""
    top_id = find_series(connection, top).id
    stored = [one for one in snapshots.read(connection, {top_id: date.min})[top_id] if not one.withdrawn]
    return not stored or (
        first < stored[0].date and stored[0].members == desks and set(stored[0].sizes) == {1}
    )


def _left_out(connection: sa.Connection, files: BankFiles, bank: str | None) -> list[str]:
    """A warning, where the file has a desk that the top portfolio, stored before, does not hold."""
    top = bank or files.top
    outside = set(roots_of(files.holdings)) - {top} - inputs.below(connection, [top])
    left = f"'{top}' does not hold {some_of(sorted(outside))}, so its charge leaves that out."
    return [f"{left} To include it, upload holdings for '{top}' that list all its desks."] * bool(outside)
