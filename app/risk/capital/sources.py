"""Fits each simulation method's source of paths to a history of returns."""

from app.risk.base import FloatArray, Side, UnusableInput, losses_of
from app.risk.capital.paths import GarchResampled, ParetoTail, PathSource, Resampled, TailResampled
from app.risk.capital.results import McrrMethod
from app.risk.models.garch_filter import fit_plain_garch
from app.risk.models.gpd import MIN_EXCESSES, fit_gpd, pot_var

_THRESHOLD_SDS = 1.645
_TAIL_START_LEVEL = 0.99


def fit_source(method: McrrMethod, returns: FloatArray) -> PathSource:
    if method == "garch":
        fit = fit_plain_garch(returns)
        return GarchResampled(fit.mu, fit.omega, fit.alpha, fit.beta, fit.residuals, fit.next_variance)
    if method == "evt":
        return TailResampled(returns, fit_tail(returns, "long"), fit_tail(returns, "short"))
    return Resampled(returns)


def fit_tail(returns: FloatArray, side: Side) -> ParetoTail:
    losses, threshold = losses_of(returns, side), _THRESHOLD_SDS * float(returns.std())
    excesses = losses[losses > threshold] - threshold
    if len(excesses) < MIN_EXCESSES:
        raise UnusableInput(
            f"Only {len(excesses)} {side} losses exceed {_THRESHOLD_SDS} standard deviations, and a Pareto "
            f"tail needs {MIN_EXCESSES}. Use a longer period."
        )
    xi, beta = fit_gpd(excesses)
    start = pot_var(threshold, xi, beta, len(excesses) / len(losses), _TAIL_START_LEVEL)
    # Where under 1% of days pass the threshold the VaR lies below it, and the law says nothing there.
    return ParetoTail(threshold, xi, beta, max(start, threshold))
