"""Every series' charge and latest forecasts, from their standings."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from math import fsum

import orjson
import sqlalchemy as sa

from app import request_limits as limits
from app.risk.capital.basel import RWA_PER_UNIT_OF_CAPITAL
from app.schemas.base import Page
from app.schemas.capital import BankCapital, Capital, CurrencyTotal, MissingCharge
from app.schemas.forecasts import ModelForecast
from app.schemas.queries import BankCapitalQuery, LatestList, OnDay
from app.services.notes import sentences, some_of
from app.services.paging import Listing, cut_by_name
from app.services.records.series_view import SeriesView
from app.services.results.capital import official_charges
from app.services.results.forecasts import latest_by_level
from app.services.results.standings import read_standings, summary_of
from app.services.results.suspects import flagged, suspects_by_series
from app.store.catalogue import bank, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import holdings, inputs
from app.store.records.standings import Standing

_SERIES_AT_ONCE = 250


def bank_capital(database: Database, query: BankCapitalQuery) -> Listing[Capital]:
    known_at = query.known_at or LATEST
    with database.read() as connection:
        found = standings_on(connection, query)
        held = counted_elsewhere(connection, (), query.as_of, known_at)
        rows = [one for one in found if one.as_of]
        page, resume = cut_by_name(rows, query, lambda row: row.series)
        read = read_standings(connection, "capital", [row.series for row in page if not row.capital])
        suspects = suspects_by_series(connection, known_at)
        archived = archived_on(connection, query.as_of, known_at) if query.as_of else []
        top, why_no_top = _top_charge(connection, query)
    apart = [row for row in rows if row.series not in held]
    left_out = (
        f"Archived series that covered this day are left out: {some_of(archived)}. known_at shows them."
    )
    answer = BankCapital(
        items=[
            flagged(Capital.model_validate_json(read.get(row.series, row).capital or ""), suspects)
            for row in page
        ],
        totals=totals_of(apart),
        missing=[
            MissingCharge(series=one.series, note=one.missing, stale=one.stale)
            for one in found
            if one.missing and one.series not in held
        ],
        bank=top,
        stale=any(one.stale for one in found),
        note=sentences(
            why_no_top, *doubts_about_totals(apart), _lagging(rows), left_out if archived else None
        ),
    )
    return Listing(answer, resume)


def standings_on(connection: sa.Connection, query: OnDay) -> list[Standing]:
    """Of every series in the bank's lists. Only the present ones are stored."""
    if not (query.as_of or query.known_at or query.forecasts == "current"):
        return list(read_standings(connection).values())
    known_at = query.known_at or LATEST
    charges = official_charges(
        SeriesView.many(connection, reported_series(connection, known_at), known_at), query
    )
    return [summary_of(one)._replace(capital=one.model_dump_json()) for one in charges]


def _top_charge(connection: sa.Connection, query: BankCapitalQuery) -> tuple[Capital | None, str | None]:
    """The official charge of the bank's top portfolio, or why it has none."""
    if (name := bank.read(connection, query.known_at or LATEST).portfolio) is None:
        return None, None
    view = SeriesView.open(connection, name, query.known_at)
    if view.series.archived_by(view.known_at):
        return None, f"The bank's portfolio '{name}' is archived. Name another with PUT /v1/bank."
    (charge,) = official_charges([view], query)
    if isinstance(charge, MissingCharge):
        return None, f"The bank's portfolio has no charge. {charge.note}"
    return charge, None


def reported_series(connection: sa.Connection, known_at: datetime) -> list[SeriesRecord]:
    """By name, without the archived ones and without those that are only market data."""
    market_data = inputs.market_data(connection, known_at)
    return [record for record in series.listing(connection, known_at) if record.id not in market_data]


def counted_elsewhere(
    connection: sa.Connection, names: Collection[str], day: date | None, known_at: datetime
) -> set[str]:
    """The series that a total leaves out, as a portfolio (among any `names`) holds them or converts by them."""
    held = holdings.held_series(connection, day or date.max, known_at)
    return held & inputs.below(connection, names) if names else held


def totals_of(rows: Iterable[Standing]) -> list[CurrencyTotal]:
    """Amounts whose currency is not stated have a row of their own, the last."""
    by_currency: dict[str | None, list[Standing]] = defaultdict(list)
    for row in rows:
        if row.mrc_10d_amount is not None:
            by_currency[row.currency].append(row)
    return [
        CurrencyTotal(
            currency=currency,
            series=len(group),
            var_amount=fsum(row.var_amount or 0 for row in group),
            mrc_10d_amount=fsum(row.mrc_10d_amount or 0 for row in group),
            total_10d_amount=(whole := fsum(row.whole_amount or 0 for row in group)),
            rwa=RWA_PER_UNIT_OF_CAPITAL * whole,
        )
        for currency, group in sorted(by_currency.items(), key=lambda entry: entry[0] or "~")
    ]


def doubts_about_totals(rows: Collection[Standing]) -> list[str]:
    summed = [row for row in rows if row.mrc_10d_amount is not None]
    doubts = {
        "Left out of the totals, having no position": [
            row for row in rows if row.as_of and row.mrc_10d_amount is None
        ],
        "Summed together though their currency is not stated": [row for row in summed if not row.currency],
        "Summed without the stressed charge, which they lack": [row for row in summed if row.lacks_stress],
    }
    return [f"{doubt}: {some_of([row.series for row in found])}." for doubt, found in doubts.items() if found]


def _lagging(rows: Sequence[Standing]) -> str | None:
    evenings = sorted(row.as_of for row in rows if row.as_of)
    if evenings and (behind := bisect_left(evenings, evenings[-1])):
        return f"{behind} of {len(rows)} charges are as of a day before {evenings[-1]}, the oldest {evenings[0]}."
    return None


def archived_on(connection: sa.Connection, day: date, known_at: datetime) -> list[str]:
    """The archived series that have data for a day."""
    return [
        record.name
        for record in series.listing(connection, known_at, archived=True)
        if record.archived_by(known_at)
        and (record.first_date or date.max) <= day <= (record.last_date or date.min)
    ]


def all_latest(database: Database, query: LatestList) -> Listing[ModelForecast]:
    rows: list[ModelForecast] = []
    absent: list[str] = []
    with database.read() as connection:
        if query.known_at or query.forecasts == "current":
            views = SeriesView.many(
                connection, series.listing(connection, query.known_at or LATEST), query.known_at
            )
            for view in views:
                rows += (own := latest_by_level(view, query.forecasts)[query.level])
                absent += _absent(view.series.name, [model.name for model in view.active_models], own)
            stale = any(view.unsettled for view in views)
        else:
            found = list(read_standings(connection).values())
            for name, models, own in _latest(
                connection, [one for one in found if query.level not in one.complete_levels], query.level
            ):
                absent += _absent(name, models, own)
            resumed = (query.after or "").partition("/")[0]
            for _, _, own in _latest(
                connection, [one for one in found if one.series >= resumed], query.level
            ):
                rows += own
                if len(rows) > query.page_size + limits.MODELS_PER_SERIES:
                    break
            stale = any(one.unsettled for one in found)
    items, resume = cut_by_name(rows, query, lambda row: f"{row.series}/{row.model}")
    note = f"Left out, having no forecast at this level: {some_of(absent)}." if absent else None
    return Listing(Page.model_construct(items=items, stale=stale, note=note), resume)


def _latest(
    connection: sa.Connection, found: Sequence[Standing], level: float
) -> Iterator[tuple[str, list[str], list[ModelForecast]]]:
    """Each series' name, models and forecasts, read only as far as they are wanted."""
    for start in range(0, len(found), _SERIES_AT_ONCE):
        batch = found[start : start + _SERIES_AT_ONCE]
        read = read_standings(connection, "latest", [one.series for one in batch if not one.latest])
        for one in batch:
            document = orjson.loads(read.get(one.series, one).latest)
            yield (
                one.series,
                document["models"],
                [ModelForecast(**row) for row in document.get(str(level), ())],
            )


def _absent(name: str, models: list[str], forecasts: list[ModelForecast]) -> list[str]:
    present = {row.model for row in forecasts}
    return [f"{name}/{model}" for model in models if model not in present]
