"""An external VaR that comes after its day's result is guarded: it can be chosen to cover that result."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from app.risk.models.specs import REGULATORY_LEVEL
from app.services.notes import some_of
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.writing.change import Guarded
from app.services.writing.hindsight import open_evening
from app.store.catalogue.models import ModelRecord
from app.store.portfolios import inputs, postings
from app.store.records import forecasts, live_marks
from app.store.records.forecasts import Revision, StoredForecast


def newest_result(view: SeriesView) -> date:
    """The last date of which the series, or anything that it holds or has held, has a result."""
    name = view.series.name
    return postings.newest_day(view.connection, {name, *inputs.below(view.connection, [name])})


def guarded_forecasts(
    view: SeriesView,
    model: ModelRecord,
    made: Sequence[StoredForecast],
    stored: Mapping[tuple[int, date], Revision],
) -> list[Guarded]:
    """Those that fill a gap in an official model's record. A first history has no gaps."""
    column, last = model.levels.index(REGULATORY_LEVEL), view.series.last_date or date.min

    def has_var(forecast: StoredForecast | None) -> bool:
        return forecast is not None and not math.isnan(forecast.var[column])

    had = {evening for (_, evening), revision in stored.items() if has_var(revision.forecast)}
    span, policies = (
        forecasts.spans(view.connection, [model.id], view.known_at).get(model.id),
        Policies.of(view),
    )
    if span is None or model not in policies.ever_official:
        return []
    gaps = [one.as_of for one in made if has_var(one) and one.as_of not in had and one.as_of > span.oldest]
    late = [evening for evening in gaps if evening < last]
    if late and policies.periods[-1].terms.count_missing:
        effect = "and takes the place of a missing day that counts as a violation"
    else:
        late, effect = _on_the_record(view, gaps), "so it is given with hindsight"
        late = [evening for evening in late if policies.on(evening).model == model]
    warning = f"The VaR of {some_of(list(map(str, late)), 3)} comes after its day's result, {effect}."
    return [Guarded(view.series, late[0], warning)] if late else []


def _on_the_record(view: SeriesView, evenings: list[date]) -> list[date]:
    """Those with a result, or part of one, from the first live evening on."""
    if not (evenings and view.series.reporting and (recent := view.observations(last=2))):
        return []
    live = live_marks.span(view.connection, view.series.id)
    # Before any live day, a late VaR differs from the rest of a first history by reaching back one evening at most.
    since = live.first_evening if live else recent[0].date if evenings[0] >= recent[0].date else date.max
    tonight = recent[-1].date
    return [
        evening
        for evening in evenings
        if since <= evening and (evening < tonight or open_evening(view, evening, date.max))
    ]
