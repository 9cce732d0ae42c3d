"""One evening's daily scenarios, split by the risk class of the series that move."""

from collections.abc import Mapping
from typing import NamedTuple

from app.risk.base import FloatArray
from app.risk.frtb.classes import CLASSES, Classification, ClassOrNone
from app.risk.frtb.subsets import MoveTables, SomeMoves
from app.risk.portfolio.scenarios import Scenarios


class ClassPnl(NamedTuple):
    risk_class: ClassOrNone
    series: int
    """How many move."""
    pnl: list[FloatArray]
    """For each period that was asked for."""


def pnl_by_class(
    scenarios: Scenarios, classes: Mapping[str, Classification], periods: list[range], tables: MoveTables
) -> list[ClassPnl]:
    """On these ranges of moves. `classes` has the series that the holdings read."""
    table, found = tables.of(scenarios.positions, 1), []
    for risk_class in CLASSES:
        if moving := {name for name, one in classes.items() if one.risk_class == risk_class}:
            own = Scenarios(scenarios.valuation, SomeMoves(table, moving))
            found.append(ClassPnl(risk_class, len(moving), [own.pnl(one.start, one.stop) for one in periods]))
    return found
