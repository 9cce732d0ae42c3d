"""The demo's markets: the real histories that arch ships, and some simulated ones beside them."""

import csv
import gzip
import importlib.util
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import SetupError
from app.inputs import Kind
from app.risk.base import FloatArray

CALENDAR = "NYSE"
# The S&P 500 fell by 3.3% on this day, and the NASDAQ by 4.1%.
CRASH = date(2018, 10, 10)
CURVE = "usd"
# By tenor: the usual par yield in percent, and how far it follows a steepening.
_TENORS = {"3M": (1.6, -1.0), "2Y": (2.1, -0.5), "5Y": (2.4, 0.0), "10Y": (2.7, 0.4), "30Y": (3.0, 0.6)}
CURVE_POINTS = {tenor: f"{CURVE}-{tenor}" for tenor in _TENORS}
History = dict[date, float]


@dataclass(frozen=True)
class Market:
    name: str
    description: str
    currency: str
    kind: Kind = "price"
    terms: dict[str, Any] = field(default_factory=dict)


MARKETS = (
    Market("sp500", "S&P 500", "USD"),
    Market("nasdaq", "NASDAQ Composite", "USD"),
    Market("wti", "WTI crude oil, spot", "USD"),
    Market("eurusd", "Dollars for one euro (simulated)", "USD", terms={"base": "EUR"}),
    Market(
        "euro-10y", "Ten-year euro yield (simulated)", "EUR", "yield", {"unit": "percent", "duration": 8.5}
    ),
    Market("vix", "VIX, the implied volatility of the S&P 500", "USD", "volatility", {"unit": "percent"}),
    *(
        Market(name, f"Dollar par yield, {tenor} (simulated)", "USD", "yield", {"unit": "percent"})
        for tenor, name in CURVE_POINTS.items()
    ),
)


def histories() -> dict[str, History]:
    """Of every market, on the days of the S&P 500: 1999 to 2018. The VIX begins in 2014."""
    sp500 = _shipped("sp500", "Close")
    rate, bond = 1.15 * np.exp(_wander(len(sp500), 0.005, seed=1)), 2.5 + _wander(len(sp500), 0.04, seed=2)
    return {
        "sp500": sp500,
        "nasdaq": _shipped("nasdaq", "Close"),
        "wti": {day: price for day, price in _shipped("wti", "DCOILWTICO").items() if day in sp500},
        "eurusd": dict(zip(sp500, rate.round(5).tolist(), strict=True)),
        "euro-10y": dict(zip(sp500, bond.round(4).tolist(), strict=True)),
        "vix": {day: level for day, level in _shipped("vix", "vix").items() if day in sp500},
        **_par_yields(list(sp500)),
    }


def _par_yields(days: list[date]) -> dict[str, History]:
    """A level and a slope move the whole curve, and each tenor strays a little by itself."""
    level, slope = _wander(len(days), 0.035, seed=3), _wander(len(days), 0.015, seed=4)
    yields = {
        CURVE_POINTS[tenor]: usual + level + tilt * slope + _wander(len(days), 0.004, seed=seed)
        for seed, (tenor, (usual, tilt)) in enumerate(_TENORS.items(), start=5)
    }
    return {name: dict(zip(days, path.round(4).tolist(), strict=True)) for name, path in yields.items()}


def _shipped(name: str, column: str) -> History:
    # Found without importing arch, which takes seconds.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise SetupError("The demo's data comes with the package arch. Install it: pip install arch")
    with gzip.open(Path(package.origin).parent / "data" / name / f"{name}.csv.gz", "rt") as file:
        rows = [row for row in csv.DictReader(file) if row[column] not in ("", ".")]
    return {datetime.strptime(row["Date"], "%m/%d/%Y").date(): float(row[column]) for row in rows}


def _wander(days: int, daily_move: float, *, seed: int) -> FloatArray:
    """A path that returns slowly to zero, with GARCH(1,1) moves and Student t shocks."""
    # This generator's stream is the same in every version of NumPy.
    shocks = np.random.RandomState(seed).standard_t(8, days) * np.sqrt(6 / 8)
    path, variance = np.zeros(days), 1.0
    for day in range(1, days):
        move = np.sqrt(variance) * shocks[day]
        path[day] = 0.998 * path[day - 1] + daily_move * move
        variance = 0.02 + 0.05 * move**2 + 0.93 * variance
    return path
