"""Jiménez-Martín, McAleer, Pérez-Amaral and Araújo Santos: Basel charges on the S&P 500 through 2008."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from app.client import Client
from studies.data import Quotes, between, load, read_quotes
from studies.tables import markdown, percents

PERIODS = {
    "before": ("2008-01-02", "2008-08-08"),
    "during": ("2008-08-11", "2009-03-09"),
    "after": ("2009-03-10", "2011-03-25"),
}
MODELS = (
    *("riskmetrics", "garch-n", "garch-t", "garch-ged", "gjr-n", "gjr-t", "gjr-ged"),
    *("cevt-skewt", "dpot", "dpot-2-3", "median"),
)
PAPER = {("before", "garch-ged"): 0.0932, ("during", "dpot"): 0.1973, ("after", "gjr-ged"): 0.1047}
# The paper's count of violations begins at zero in January 2008. A bank's would have held those of 2007.
WITH_2007 = ("median", "cevt-skewt", "dpot")
_SERIES = "crisis"
_FIRST, _LAST = PERIODS["before"][0], PERIODS["after"][1]


@dataclass(frozen=True)
class Record:
    mean_charge: float
    violation_rate: float
    red_days: int


@dataclass(frozen=True)
class Results:
    records: dict[tuple[str, str], Record]
    """By period and model."""
    red_days_with_2007: dict[str, int]

    def red_days(self, model: str) -> int:
        return sum(self.records[period, model].red_days for period in PERIODS)


def read(folder: Path) -> Quotes:
    return between(read_quotes(folder / "sp500.csv"), "2002-07-01", _LAST)


def run(client: Client, quotes: Quotes) -> Results:
    models = {name: {"preset": name, "start": _FIRST} for name in MODELS}
    models |= {f"{name}-2007": {"preset": name, "start": "2007-01-01"} for name in WITH_2007}
    load(client, _SERIES, quotes, models)
    return Results(
        {(period, name): _record(client, name, *days) for period, days in PERIODS.items() for name in MODELS},
        {name: _record(client, f"{name}-2007", _FIRST, _LAST).red_days for name in WITH_2007},
    )


def _record(client: Client, model: str, since: str, until: str) -> Record:
    charges = client.capital_history(_SERIES, model, since=since, until=until)
    violations = client.violations(_SERIES, model, since=since, until=until)
    return Record(
        fmean(day.mrc_1d for day in charges),
        len(violations) / len(charges),
        sum(day.zone == "red" for day in charges),
    )


def describe(results: Results) -> str:
    def charge(period: str, model: str) -> str:
        published = f" (paper {percents([PAPER[period, model]])})" if (period, model) in PAPER else ""
        return percents([results.records[period, model].mean_charge]) + published

    rows = (
        [
            model,
            *(charge(period, model) for period in PERIODS),
            percents([results.records["during", model].violation_rate], 1),
            results.red_days(model),
            results.red_days_with_2007.get(model, ""),
        ]
        for model in MODELS
    )
    titles = ["Model", "Before", "During", "After", "Violations during", "Red days", "Counting 2007"]
    periods = "; ".join(f"{name}, {since} to {until}" for name, (since, until) in PERIODS.items())
    return f"Mean one-day charge and violation rate in percent: {periods}.\n\n" + markdown(titles, rows)
