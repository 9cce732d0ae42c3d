"""What the calculators run that needs compiled kernels.

Each function imports its numerics itself, so that only helper processes load the compiler, which would add
60 MB to every API process.
"""

from collections.abc import Sequence
from typing import NamedTuple

from app.risk.base import Compounding, FloatArray, Side
from app.risk.capital.results import McrrRow
from app.risk.models.engine.run import Run
from app.risk.models.history import EveningWindow, History
from app.risk.models.specs import ModelSpec
from app.risk.validation.results import SeriesDiagnostics, TenDayCheck
from app.risk.verification.results import FitReport, Verification
from app.schemas.forecasts import McrrRequest
from app.services.records.track_records import StoredRecord


class StoredFit(NamedTuple):
    spec: ModelSpec
    history: History
    day: int
    parameters: dict[str, float]
    window_start: int
    window_stop: int
    status: str


def forecast_tomorrow(spec: ModelSpec, history: History) -> Run:
    from app.risk.models.roller import Roller

    return Roller(history).tomorrow(spec)


def forecast_evenings(spec: ModelSpec, evenings: Sequence[EveningWindow], state: bytes | None) -> list[Run]:
    """Each as the next evening after the same checkpoint."""
    from app.risk.models.evenings import roll_evenings

    return [roll_evenings([spec], [state], [evening])[0] for evening in evenings]


def standalone_vars(spec: ModelSpec, windows: Sequence[History]) -> list[FloatArray]:
    from app.risk.models.evenings import forecast_window

    return [forecast_window(spec, window).var[0] for window in windows]


def report_on(fit: StoredFit) -> FitReport:
    from app.risk.verification.fit_report import fit_report

    return fit_report(*fit)


def second_opinion(fit: StoredFit, level: float, var: float, es: float | None, engine: str) -> Verification:
    from app.risk.verification.verify import verify

    return verify(*fit, level, var, es, engine)


def ten_day_check(
    fit: StoredFit, var: float, record: StoredRecord, level: float, compounding: Compounding
) -> TenDayCheck:
    from app.risk.validation.ten_days import Latest, check_ten_days

    returns = fit.history.returns[fit.window_start - fit.history.offset :]
    latest = Latest(var, fit.parameters, returns, fit.window_stop - fit.window_start)
    return check_ten_days(fit.spec, latest, record, record.evenings, level, compounding)


def description_of(returns: FloatArray, side: Side) -> SeriesDiagnostics:
    from app.risk.validation.diagnostics import describe

    return describe(returns, side)


def simulated_capital(returns: FloatArray, compounding: Compounding, request: McrrRequest) -> list[McrrRow]:
    from app.risk.capital.mcrr import mcrr

    methods, horizons = list(dict.fromkeys(request.methods)), sorted(set(request.horizons))
    return mcrr(
        returns,
        compounding,
        methods=methods,
        horizons=horizons,
        level=request.level,
        paths=request.paths,
        seed=request.seed,
    )
