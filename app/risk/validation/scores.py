"""Loss functions that score forecasts. Lower is better."""

import math

import numpy as np

from app.risk.base import FloatArray
from app.risk.validation.results import Losses


def quadratic_losses(loss: FloatArray, var: FloatArray) -> FloatArray:
    return np.where(loss > var, 1 + (loss - var) ** 2, 0.0)


def quantile_losses(loss: FloatArray, var: FloatArray, tail: float) -> FloatArray:
    return (tail - (loss > var)) * (var - loss)


def mean_losses(loss: FloatArray, var: FloatArray, es: FloatArray, tail: float) -> Losses:
    fz0, note = None, None
    # A mean over some of the days could not be set beside another model's.
    if lacking := int((~(es > 0)).sum()):
        note = f"fz0 needs an ES above zero on every day, and {lacking} of {len(es)} days have none."
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            fz0 = float(((np.maximum(loss - var, 0) / tail + var) / es + np.log(es) - 1).mean())
        if not math.isfinite(fz0):
            fz0, note = None, "fz0 overflows. Check that the columns share one unit."
    return Losses(
        quadratic=float(quadratic_losses(loss, var).mean()),
        quantile=float(quantile_losses(loss, var, tail).mean()),
        fz0=fz0,
        note=note,
    )
