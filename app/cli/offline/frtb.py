"""A portfolio's VaR by risk class and its FRTB charge: what the service would answer, with none running."""

from collections.abc import Callable, Mapping

from app.ingest.readers.classifications import read_classifications
from app.inputs import ReadOptions
from app.risk.capital.basel import AVERAGE_DAYS
from app.risk.frtb.classes import Classification, Stated, classify
from app.risk.frtb.measure import Terms
from app.risk.frtb.subsets import MoveTables
from app.risk.models.engine.run import MISSING, Run
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.revaluation import Revaluation
from app.risk.portfolio.valuation import Valuation
from app.schemas.capital import Capital
from app.schemas.frtb import FrtbCharge, RiskClasses
from app.schemas.series import SeriesDefinition
from app.services.records.classifications import series_moving, uses_in
from app.services.records.policies import ChargeTerms
from app.services.results import frtb_figures, risk_classes


class Classes:
    """The series' classifications: those of a file, if there is one, and the defaults."""

    def __init__(
        self, definitions: Mapping[str, SeriesDefinition], file: bytes | None, currency: str
    ) -> None:
        self._definitions, self.currency = definitions, currency
        read = read_classifications(file, ReadOptions(), definitions) if file else None
        self._stated, self.warnings = (read.items, read.warnings) if read else ({}, [])

    def of(self, valuation: Valuation) -> dict[str, Classification]:
        uses = uses_in(valuation, self.currency)
        return {
            name: classify(name, self._definitions[name], self._stated.get(name, Stated()), uses)
            for name in series_moving(valuation)
        }


def var_by_class(
    revaluation: Revaluation, classes: Classes, spec: ModelSpec, run: Run, capital: Capital
) -> RiskClasses:
    tonight = revaluation.scenarios(len(revaluation.days) - 1)
    figures = risk_classes.split(
        risk_classes.ClassFigures(
            model=capital.model, date=capital.date, var_amount=capital.var, es_amount=capital.es
        ),
        tonight,
        classes.of(tonight.valuation),
        spec,
        ChargeTerms(),
        recalibration=None if run.recalibration is None else run.recalibration[-1].tolist(),
        tables=MoveTables(),
    )
    return risk_classes.worded(figures, capital.series, classes.currency, capital.as_of)


def frtb_charge(
    revaluation: Revaluation,
    classes: Classes,
    run: Run,
    capital: Capital,
    progress: Callable[[float, str], None],
) -> FrtbCharge:
    """As under a policy with no terms, which was on for the last 60 evenings."""
    evenings = [one for one in range(len(revaluation.days))[-AVERAGE_DAYS:] if run.status[one] != MISSING]
    tables, measured = MoveTables(), list[frtb_figures.Measured]()
    for evening in evenings:
        progress(len(measured) / len(evenings), "FRTB")
        valuation = revaluation.valuation(evening)
        measured.append(frtb_figures.measured_on(valuation, classes.of(valuation), Terms(), tables))
    figures = frtb_figures.figures_of(measured[-1], measured[:-1], capital, 0.0)
    return frtb_figures.worded(figures, capital.series, classes.currency, capital.as_of)
