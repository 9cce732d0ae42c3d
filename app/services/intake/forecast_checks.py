"""Judge another system's forecasts before they are stored: each row alone, and then against its series."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from app.errors import Invalid
from app.ingest.readers.forecasts import ForecastRow
from app.services.calendars import latest_date_on_earth, shifted
from app.services.notes import some_of
from app.services.records.returns import dated_returns
from app.services.records.series_view import SeriesView
from app.services.records.track_records import positions_on
from app.store.catalogue.models import ModelRecord
from app.store.records.forecasts import StoredForecast

_EARLIEST = date(1800, 1, 1)
_RECENT_DAYS, _FEWEST_DAYS = 250, 20
# A 99% VaR is two or three deviations; one in the wrong unit is at least a hundred times that, or a hundredth.
_USUAL_DEVIATIONS = (0.1, 25)
_SAME_WHEN_ROUNDED = 0.01
_IF_RIGHT = "If it is right, repeat the request with allow_unusual=true."


def check_row(row: ForecastRow, model: ModelRecord, *, allow_unusual: bool) -> None:
    where = f"{row.as_of} ({row.place})"
    if not _EARLIEST <= row.as_of <= latest_date_on_earth():
        raise Invalid(f"{where} is in the future, or before 1800. Give the evening when the VaR was made.")
    if row.level not in model.levels:
        raise Invalid(
            f"{where} has the level {row.level}, and the model '{model.name}' takes "
            f"{', '.join(map(str, model.levels))}. Correct it, or define a model with that level."
        )
    if row.var is None and row.var_amount is None:
        raise Invalid(f"{where} has no VaR. Give var or var_amount, or leave the row out.")
    for var, es in ((row.var, row.es), (row.var_amount, row.es_amount)):
        if var is not None and var < 0 and not allow_unusual:
            raise Invalid(f"The VaR of {where} is negative. Write a loss as a positive number. {_IF_RIGHT}")
        if var is not None and es is not None and es < var:
            raise Invalid(f"The ES of {where} is {es!r}, below its VaR of {var!r}. Correct one of them.")


def review(
    view: SeriesView, rows: Sequence[ForecastRow], made: Sequence[StoredForecast], *, allow_unusual: bool
) -> list[str]:
    """Returns warnings. `made` are the forecasts that these rows add or change, oldest first."""
    if not made:
        return []
    first, last = made[0].as_of, made[-1].as_of
    days = view.observations(until=shifted(first, -1), last=_RECENT_DAYS)
    days += view.observations(since=first, until=last)
    held = dict(zip((day.date for day in days), positions_on(view, days).tolist(), strict=True))
    for row in rows:
        _check_both_forms(row, held.get(row.as_of, math.nan))
    sizes = {one.as_of: _size(view, one, held, allow_unusual) for one in made}
    dates, returns = dated_returns(view.series, days)
    # Crises change the scale, so the last evenings are set against their own time.
    recent = returns[: bisect_right(dates, last)][-_RECENT_DAYS:]
    return [*_timing(view, list(sizes), held), *_scale(list(sizes.values())[-_RECENT_DAYS:], recent.tolist())]


def _check_both_forms(row: ForecastRow, position: float) -> None:
    for name, share, amount in (("var", row.var, row.var_amount), ("es", row.es, row.es_amount)):
        both = share is not None and amount is not None
        if both and abs((share or 0) * position - (amount or 0)) > _SAME_WHEN_ROUNDED * abs(amount or 0):
            raise Invalid(
                f"On {row.as_of} ({row.place}), {name} times the position of {position:,.12g} is not "
                f"{name}_amount. Correct the position, or send only one of the two."
            )


def _size(view: SeriesView, forecast: StoredForecast, held: dict[date, float], allow_unusual: bool) -> float:
    """Its highest VaR in the series' unit; NaN while the position of an amount is not known."""
    evening, figures = forecast.as_of, [var for var in forecast.var if not math.isnan(var)]
    position = held.get(evening, math.nan) if forecast.in_amounts else 1.0
    if evening in held and not position > 0:
        raise Invalid(
            f"The series '{view.series.name}' has no position on {evening}, so an amount cannot be set against "
            "its returns. Post a position with that day's observation, or send var as a fraction."
        )
    size = figures[-1] / position
    if not allow_unusual and any(lower > higher for lower, higher in pairwise(figures)):
        raise Invalid(f"On {evening}, a VaR exceeds that of a higher level. Check the levels. {_IF_RIGHT}")
    if not allow_unusual and size > 1 and view.series.kind not in ("pnl", "portfolio", "level"):
        raise Invalid(
            f"The VaR of {evening} is {size:.4g} times the whole position. Send var as a fraction (0.023 for "
            f"2.3%), or var_amount in the currency of the position. {_IF_RIGHT}"
        )
    return size


def _timing(view: SeriesView, evenings: list[date], observed: dict[date, float]) -> Iterator[str]:
    last = view.series.last_date or date.min
    if waiting := [str(day) for day in evenings if day > last]:
        yield f"These evenings have no observation yet, and their forecasts wait for it: {some_of(waiting, 3)}."
    if strays := [str(day) for day in evenings if day < last and day not in observed]:
        yield f"These evenings have no observation, so their forecasts are not used: {some_of(strays, 3)}."
    if late := [str(day) for day in evenings if day < last and day in observed]:
        yield f"These evenings' results are in already, so their new figures are not live: {some_of(late, 3)}."


def _scale(sizes: list[float], returns: list[float]) -> Iterator[str]:
    known = [size for size in sizes if not math.isnan(size)]
    if known and len(returns) >= _FEWEST_DAYS and (deviation := float(np.std(returns))) > 0:
        ratio = float(np.median(known)) / deviation
        if not _USUAL_DEVIATIONS[0] <= ratio <= _USUAL_DEVIATIONS[1]:
            yield (
                f"The VaR is about {ratio:.3g} standard deviations of the series' recent results, where 2 or 3 "
                "is usual. Check its unit."
            )
