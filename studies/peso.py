"""After Cayton, Lising and Mapa (2009): eleven models of a fall in the peso, fitted once for each of four years."""

from dataclasses import dataclass
from pathlib import Path

from app.client import Client
from app.risk.models.specs import LARGEST_WINDOW
from app.risk.validation.results import ComparisonRow
from studies.data import Quotes, between, load, read_quotes
from studies.tables import markdown, percents

LAST_DAYS = {2001: "2001-12-31", 2005: "2005-12-31", 2008: "2008-12-31", 2009: "2009-03-13"}
_ON_LOSSES = ("pot", "tivex-1", "tivex-2", "tivex-3")
MODELS = ("riskmetrics", "garch-n", "garch-t", "gjr-n", "gjr-t", "egarch-t", "ag-pot", *_ON_LOSSES)
PAPER_TAIL = {"excesses": 83, "beta": 0.00604, "xi": 0.284}


@dataclass(frozen=True)
class Results:
    years: dict[int, dict[str, ComparisonRow]]
    tail_of_2009: dict[str, float]
    """The parameters of `pot`."""


def read(folder: Path) -> dict[int, Quotes]:
    pesos = read_quotes(folder / "usdphp.csv")
    return {year: between(pesos, "1997-01-02", last) for year, last in LAST_DAYS.items()}


def run(client: Client, samples: dict[int, Quotes]) -> Results:
    years = {}
    for year, quotes in samples.items():
        # Quotes are pesos to the dollar, so the peso falls when they rise.
        design = {
            "side": "short",
            "window": "expanding",
            "start": f"{year}-01-01",
            "refit_every": LARGEST_WINDOW,
        }
        models = {
            name: {"preset": name, **design} | ({"threshold": {"value": 0.01}} if name in _ON_LOSSES else {})
            for name in MODELS
        }
        load(client, f"peso-{year}", quotes, models)
        years[year] = {row.model: row for row in client.compare(f"peso-{year}").items}
    return Results(years, client.fit("peso-2009", "pot").parameters)


def describe(results: Results) -> str:
    titles = [f"{year} ({rows['pot'].observations} days)" for year, rows in results.years.items()]
    rows = (
        [
            name,
            *(
                f"{own.violations} {own.zone}, {percents([own.mean_mrc_1d])}"
                for own in (year[name] for year in results.years.values())
            ),
        ]
        for name in MODELS
    )
    tails = (
        [source, f"{tail['excesses']:.0f}", f"{tail['beta']:.5f}", f"{tail['xi']:.3f}"]
        for source, tail in (("Tailwatch", results.tail_of_2009), ("Paper", PAPER_TAIL))
    )
    return "\n\n".join(
        [
            "Violations at 99%, their zone, and the mean one-day charge in percent.",
            markdown(["Model", *titles], rows),
            markdown(["Static tail for 2009", "Excesses", "Scale", "Shape"], tails),
        ]
    )
