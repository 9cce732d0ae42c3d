"""After Suaiso and Mapa (2009): ten models on each tenor of a yield curve, 260 days out of sample."""

from pathlib import Path
from statistics import fmean

from app.client import Client
from app.risk.validation.results import ComparisonRow
from studies.data import Quotes, between, load, read_quotes
from studies.tables import markdown, percents

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "5Y", "7Y", "10Y", "20Y", "30Y")
MODELS = (
    *("riskmetrics", "garch-n", "garch-t", "egarch-n", "egarch-t"),
    *("igarch-n", "igarch-t", "garch-m-t", "pot", "cevt"),
)
DAYS = 260

Results = dict[str, list[ComparisonRow]]
"""For each model, its record on each tenor."""


def read(folder: Path) -> dict[str, Quotes]:
    file = folder / "ust_curve_2001_10tenors.csv"
    return {
        tenor: between(read_quotes(file, "yield", "percent", tenor), "2003-07-01", "2008-12-31")
        for tenor in TENORS
    }


def run(client: Client, curve: dict[str, Quotes]) -> Results:
    results: Results = {name: [] for name in MODELS}
    for tenor, quotes in curve.items():
        models = {name: {"preset": name, "start": list(quotes)[-DAYS]} for name in MODELS}
        load(client, f"curve-{tenor}", quotes, models, "yield", "percent")
        for row in client.compare(f"curve-{tenor}").items:
            results[row.model].append(row)
    return results


def describe(results: Results) -> str:
    def mean(figures: list[float | None]) -> float | None:
        known = [figure for figure in figures if figure is not None]
        return fmean(known) if len(known) == len(figures) else None

    rows = (
        [
            model,
            percents([fmean(row.rate for row in tenors)]),
            ", ".join(str(sum(row.zone == zone for row in tenors)) for zone in ("green", "yellow", "red")),
            percents([mean([row.mrb for row in tenors])], 1),
            percents([mean([row.mrsb for row in tenors])], 1),
            f"{10_000 * fmean(row.mean_mrc_1d for row in tenors):.1f}",
        ]
        for model, tenors in results.items()
    )
    titles = ["Model", "Violations, %", "Tenors green, yellow, red", "mrb, %", "mrsb, %", "Charge, bp"]
    return f"Means over {len(TENORS)} tenors, at 99%, of the last {DAYS} days to 2008-12-31.\n\n" + markdown(
        titles, rows
    )
