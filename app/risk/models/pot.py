"""Peaks over threshold: a generalised Pareto law for the window's largest losses."""

import numpy as np

from app.risk.base import FloatArray, IntArray, loss_sign
from app.risk.compiled import kernel
from app.risk.models.audit import Audit, Stored
from app.risk.models.empirical import signed_copy
from app.risk.models.history import History
from app.risk.models.run import Forecasts, Run
from app.risk.models.schedule import Estimator, Fits, roll_fitted
from app.risk.models.session import Session
from app.risk.models.specs import PotSpec
from app.risk.models.tail import Rule, fit_tail, rule_of, tail_forecasts, tail_names


@kernel
def _fit_windows(
    returns: FloatArray,
    sign: float,
    starts: IntArray,
    stops: IntArray,
    rule: Rule,
    levels: FloatArray,
    rows: FloatArray,
) -> None:
    for i in range(len(stops)):
        fit_tail(signed_copy(returns[starts[i] : stops[i]], sign), rule, levels, rows[i])


class PotEstimator(Estimator):
    def __init__(self, spec: PotSpec, history: History) -> None:
        self._spec, self._returns = spec, history.returns
        self.names = tail_names(spec.levels)
        self.width = len(self.names)

    def fit(self, starts: IntArray, stops: IntArray, memory: bytes) -> Fits:
        spec, rows = self._spec, np.empty((len(stops), self.width))
        rule, levels = rule_of(spec.threshold), np.array(spec.levels)
        _fit_windows(self._returns, loss_sign(spec.side), starts, stops, rule, levels, rows)
        return Fits(rows, np.zeros(len(stops), np.int64))

    def forecast(self, rows: FloatArray, starts: IntArray, stops: IntArray, days: IntArray) -> Forecasts:
        return tail_forecasts(rows, self._spec.levels)


def roll(spec: PotSpec, session: Session, first: int, stop: int, state: bytes | None) -> Run:
    return roll_fitted(PotEstimator(spec, session.history), spec, session.history, first, stop, state)


def audit(spec: PotSpec, stored: Stored) -> Audit[PotSpec]:
    from app.risk.models.plain.extremes import PotAudit

    return PotAudit(spec, stored)
