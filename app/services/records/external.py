"""An external model's forecasts are stored as they were posted, so they can be amounts, and can lack a level."""

import math

from app import request_limits as limits
from app.store.records.forecasts import StoredForecast


def as_read(forecast: StoredForecast | None, position: float, column: int) -> StoredForecast | None:
    """For one unit of the position. None if that leaves no VaR at the level in this column."""
    if forecast is None or math.isnan(forecast.var[column]):
        return None
    if not forecast.in_amounts:
        return forecast
    if not position > 0:
        return None
    var, es = ([_share(amount, position) for amount in amounts] for amounts in (forecast.var, forecast.es))
    if any(abs(share) > limits.MAGNITUDE for share in var + es):
        return None
    return forecast._replace(var=var, es=es, in_amounts=False)


def _share(amount: float, position: float) -> float:
    """Never rounded down, or an actual loss of just that amount would count as a violation."""
    share = amount / position
    return math.nextafter(share, math.inf) if share * position < amount else share
