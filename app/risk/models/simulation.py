"""The one-day capital simulation as a daily model: VaR is the Johnson quantile of the simulated losses."""

import math
from dataclasses import astuple, fields

import numpy as np

from app.risk.base import FloatArray, IntArray, UnusableInput, losses_of
from app.risk.capital.johnson import fit_sample
from app.risk.capital.paths import GarchResampled, ParetoTail, PathSource, Resampled, TailResampled
from app.risk.capital.sources import fit_tail
from app.risk.models.audit import Audit, Stored
from app.risk.models.garch_filter import PLAIN, PLAIN_SLOTS, filter_plain, shared_fits
from app.risk.models.run import Forecasts, Run
from app.risk.models.schedule import FITTED, TOO_SHORT, Estimator, Fits, roll_fitted
from app.risk.models.session import Session
from app.risk.models.specs import REGULATORY_LEVEL, SimulationSpec

TAIL_NAMES = [f"{side}_{field.name}" for side in ("long", "short") for field in fields(ParetoTail)]


def simulated_losses(spec: SimulationSpec, source: PathSource, index: int) -> FloatArray:
    """Seeded by the day's absolute index, so that a day draws the same however it is reached."""
    return losses_of(next(source.days(spec.paths, np.random.default_rng([spec.seed, index])))[1], spec.side)


def tail_source(window: FloatArray, parameters: list[float]) -> TailResampled:
    half = len(parameters) // 2
    return TailResampled(window, ParetoTail(*parameters[:half]), ParetoTail(*parameters[half:]))


class SimulationEstimator(Estimator):
    """A row holds the method's parameters, then the number of paths."""

    def __init__(self, spec: SimulationSpec, session: Session) -> None:
        self._spec, self._session, self._returns = spec, session, session.history.returns
        self.names = [
            *{"unconditional": [], "garch": list(PLAIN_SLOTS), "evt": TAIL_NAMES}[spec.method],
            "paths",
        ]
        self.width = len(self.names)

    def fit(self, starts: IntArray, stops: IntArray, memory: bytes) -> Fits:
        rows, failures = np.full((len(stops), self.width), np.nan), np.full(len(stops), FITTED)
        rows[:, -1] = self._spec.paths
        if self._spec.method == "garch":
            garch = shared_fits(PLAIN, self._session, starts, stops, memory)
            rows[:, :-1] = garch.rows[:, list(PLAIN_SLOTS.values())]
            return Fits(rows, garch.failures, garch.memory)
        for i in range(len(stops) if self._spec.method == "evt" else 0):
            window = self._returns[starts[i] : stops[i]]
            try:
                rows[i, :-1] = *astuple(fit_tail(window, "long")), *astuple(fit_tail(window, "short"))
            except UnusableInput:
                failures[i] = TOO_SHORT
        return Fits(rows, failures)

    def _source(self, row: FloatArray, start: int, stop: int, day: int) -> PathSource:
        if self._spec.method == "garch":
            residuals, variances = filter_plain(row[:-1], self._returns[start:day])
            mu, omega, alpha, beta = row[:4].tolist()
            return GarchResampled(mu, omega, alpha, beta, residuals[: stop - start], variances[-1])
        window = self._returns[start:stop]
        return tail_source(window, row[:-1].tolist()) if self._spec.method == "evt" else Resampled(window)

    def forecast(self, rows: FloatArray, starts: IntArray, stops: IntArray, days: IntArray) -> Forecasts:
        spec = self._spec
        forecasts = Forecasts.of_tail(*np.full((2, len(days), len(spec.levels)), np.nan))
        for i, day in enumerate(days.tolist()):
            source = self._source(rows[i], starts[i], stops[i], day)
            if isinstance(source, GarchResampled):
                forecasts.mean[i], forecasts.sigma[i] = source.mu, math.sqrt(source.next_variance)
            beyond = simulated_losses(spec, source, day + self._session.history.offset)
            try:
                law = fit_sample(beyond)
            except UnusableInput:
                continue
            for j, level in enumerate(spec.levels):
                var = forecasts.var[i, j] = law.quantile(level)
                beyond = beyond[beyond > var]
                if len(beyond):
                    forecasts.es[i, j] = beyond.mean()
                else:
                    forecasts.add_note(i, f"No path lies beyond the VaR at level {level}, so it has no ES.")
                share = len(beyond) / spec.paths
                if level == REGULATORY_LEVEL and share > 2 * (1 - level):
                    forecasts.add_note(
                        i, f"The Johnson law fits poorly: {share:.1%} of paths exceed its 99% VaR."
                    )
            if isinstance(source, TailResampled) and getattr(source, spec.side).xi >= 1:
                forecasts.es[i] = np.nan
                forecasts.add_note(i, "The tail's shape is 1 or more, so it has no mean and there is no ES.")
        return forecasts


def roll(spec: SimulationSpec, session: Session, first: int, stop: int, state: bytes | None) -> Run:
    return roll_fitted(SimulationEstimator(spec, session), spec, session.history, first, stop, state)


def audit(spec: SimulationSpec, stored: Stored) -> Audit[SimulationSpec]:
    from app.risk.models.plain.simulation import SimulationAudit

    return SimulationAudit(spec, stored)
