"""Simulated records that the backtest tests share."""

import numpy as np
from scipy.stats import norm


def hits_on(days, positions):
    hits = np.zeros(days, dtype=bool)
    hits[list(positions)] = True
    return hits


def normal_record(seed, days, level, understatement=1.0):
    """Normal losses of changing volatility, and forecasts that are correct unless `understatement` > 1."""
    rng = np.random.default_rng(seed)
    sigma = 0.01 * np.exp(rng.normal(0, 0.3, days))
    z = norm.ppf(level)
    return {
        "loss": understatement * sigma * rng.normal(size=days),
        "var": sigma * z,
        "es": sigma * norm.pdf(z) / (1 - level),
        "sigma": sigma,
    }
