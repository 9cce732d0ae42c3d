"""After Brooks, Clare and Persand (2001): minimum capital risk requirements on the FTSE 100."""

from dataclasses import dataclass
from pathlib import Path

from app.client import Client
from app.schemas.forecasts import Mcrr, ModelBacktest
from studies.data import Quotes, between, load, read_quotes
from studies.tables import markdown, percents

METHODS = ("unconditional", "garch", "evt")
SIDES = ("long", "short")
DAYS_OUT_OF_SAMPLE = 500
_FIRST, _LAST = "1991-05-24", "1996-09-16"
_SERIES = "ftse"


@dataclass(frozen=True)
class Results:
    requirements: Mcrr
    backtests: dict[tuple[str, str], ModelBacktest]
    """By method and side."""


def read(folder: Path) -> Quotes:
    return between(read_quotes(folder / "ftse100.csv"), _FIRST, "1998-12-31")


def run(client: Client, closes: Quotes) -> Results:
    in_sample = len(between(closes, _FIRST, _LAST))
    quotes = dict(list(closes.items())[: in_sample + DAYS_OUT_OF_SAMPLE])
    design = {"type": "simulation", "levels": [0.95], "window": in_sample - 1, "min_window": in_sample - 1}
    pairs = [(method, side) for method in METHODS for side in SIDES]
    load(
        client,
        _SERIES,
        quotes,
        {f"{method}-{side}": design | {"method": method, "side": side} for method, side in pairs},
    )
    return Results(
        client.mcrr(_SERIES, until=_LAST),
        {pair: client.backtest(_SERIES, "-".join(pair), level=0.95, until=max(quotes)) for pair in pairs},
    )


def describe(results: Results) -> str:
    items = results.requirements.items
    horizons = sorted({item.horizon for item in items})
    cells: dict[tuple[str, str, int], str] = {
        (
            item.method,
            item.side,
            item.horizon,
        ): f"{percents([item.mcrr])} ({percents([item.ci_low, item.ci_high])})"
        for item in items
    }
    rows = (
        [*pair, *(cells[*pair, horizon] for horizon in horizons), percents([backtest.rate], 1)]
        for pair, backtest in results.backtests.items()
    )
    titles = [
        "Method",
        "Side",
        *(f"{horizon} day{'s' * (horizon > 1)}" for horizon in horizons),
        "Violations",
    ]
    return (
        f"The 95% requirement in percent, with its interval, from {results.requirements.observations:,} returns; "
        f"and the one-day figure's violation rate over the next {DAYS_OUT_OF_SAMPLE} days.\n\n"
    ) + markdown(titles, rows)
