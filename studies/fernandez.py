"""Fernandez (2003), table 7: violation rates of five models on the S&P 500, 1980 to 2002."""

from pathlib import Path

from app.client import Client
from app.schemas.forecasts import ModelBacktest
from studies.data import Quotes, between, load, read_quotes
from studies.tables import markdown, percents

LEVELS = (0.95, 0.99, 0.995)
MODELS = {
    "normal": {"type": "garch"},
    "t": {"type": "garch", "dist": "t"},
    "conditional-evt": {"type": "garch", "tail": "pot"},
    "unconditional-evt": {"type": "pot"},
    "empirical-residuals": {"type": "garch", "tail": "empirical"},
}
PAPER = {
    "normal": (0.0492, 0.0186, 0.0129),
    "t": (0.0555, 0.0136, 0.0067),
    "conditional-evt": (0.0519, 0.0108, 0.0052),
    "unconditional-evt": (0.0605, 0.0125, 0.0073),
    "empirical-residuals": (0.0517, 0.0121, 0.0067),
}
_SERIES = "fernandez"

Results = dict[str, list[ModelBacktest]]
"""For each model, a backtest at each level."""


def read(folder: Path) -> Quotes:
    # The last close of 1979 gives the first return of 1980.
    return between(read_quotes(folder / "sp500.csv"), "1979-12-31", "2002-12-31")


def run(client: Client, quotes: Quotes) -> Results:
    design = {"levels": LEVELS, "window": 1000, "min_window": 1000}
    load(client, _SERIES, quotes, {name: {**spec, **design} for name, spec in MODELS.items()})
    return {
        name: [client.backtest(_SERIES, name, level=level, until=max(quotes)) for level in LEVELS]
        for name in MODELS
    }


def describe(results: Results) -> str:
    rows = (
        [name, percents(one.rate for one in found), percents(PAPER[name])] for name, found in results.items()
    )
    days = results["normal"][0].observations
    return f"Violation rates in percent at 95, 99 and 99.5%, of {days:,} forecasts.\n\n" + markdown(
        ["Model", "Tailwatch", "Paper"], rows
    )
