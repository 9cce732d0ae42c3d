"""RiskMetrics: zero mean, the normal law, and h' = decay h + (1 - decay) r^2 from the window's mean square."""

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.compiled import kernel
from app.risk.models.audit import Audit, Stored
from app.risk.models.fast_math import dot
from app.risk.models.history import window_starts
from app.risk.models.laws import normal_figures
from app.risk.models.run import Forecasts, Run
from app.risk.models.schedule import FAILURES, NO_VARIATION, WILD, blank_run, fall_back, judge
from app.risk.models.session import Session
from app.risk.models.specs import RiskMetricsSpec


@kernel
def _variances(returns: FloatArray, starts: IntArray, stops: IntArray, decay: float) -> FloatArray:
    variances = np.empty(len(stops))
    for day in range(len(stops)):
        window = returns[starts[day] : stops[day]]
        variance = dot(window, window) / len(window)
        for value in window:
            variance = decay * variance + (1.0 - decay) * value * value
        variances[day] = variance
    return variances


def roll(spec: RiskMetricsSpec, session: Session, first: int, stop: int, state: bytes | None) -> Run:
    history, days = session.history, np.arange(first, stop)
    run = blank_run(window_starts(spec, days), days.copy(), len(spec.levels))
    starts, stops = run.window_start - history.offset, days - history.offset
    run.sigma[:] = np.sqrt(_variances(history.returns, starts, stops, spec.decay))
    run.mean[:] = 0.0
    run.var[:], run.es[:] = (np.outer(run.sigma, figure) for figure in normal_figures(np.array(spec.levels)))
    for parameters in run.parameters:
        parameters["decay"] = spec.decay
    wild = judge(Forecasts(run.var, run.es, run.mean, run.sigma), spec, history, days)
    wild |= run.sigma == 0
    if wild.any():
        causes = [FAILURES[WILD if sigma else NO_VARIATION] for sigma in run.sigma.tolist()]
        fall_back(run, np.flatnonzero(wild), causes, spec, history, first)
    return run


def audit(spec: RiskMetricsSpec, stored: Stored) -> Audit[RiskMetricsSpec]:
    from app.risk.models.plain.simple import RiskMetricsAudit

    return RiskMetricsAudit(spec, stored)
