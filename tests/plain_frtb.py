"""FRTB's figures for linear holdings in euros, stated again in plain numpy from docs/frtb.md, on a simulated market."""

import numpy as np

from tests.markets import garch_returns, weekdays

DAYS = weekdays(420, "2007-01-01")
IN_DOLLARS = ("stock", "oil")
# Each with its class, its horizon, and the day on which its history begins.
SERIES = {
    "stock": ("equity", 10, 0),
    "small": ("equity", 20, 0),
    "young": ("equity", 60, 100),
    "oil": ("commodity", 20, 0),
    "bond": ("credit_spread", 40, 0),
    "loan": ("credit_spread", 120, 0),
    "eurusd": ("fx", 20, 0),
}


def prices_of(seed):
    """The first months are the wildest, so the stress year is not the current one."""
    scale = np.where(np.arange(len(DAYS)) < 80, 2.0, 1.0)
    walks = {
        name: (scale * garch_returns(len(DAYS), 10 * seed + at)).cumsum() for at, name in enumerate(SERIES)
    }
    return {name: ((1.2 if name == "eurusd" else 100) * np.exp(one)).round(6) for name, one in walks.items()}


def amounts_of(seed):
    return dict(zip(list(SERIES)[:-1], np.random.default_rng(seed).normal(3e5, 1e6, 6).round(), strict=True))


def pnl(prices, amounts, evening, moving, span):
    def growth(name):
        own = prices[name][: evening + 1]
        return own[span:] / own[:-span] if name in moving else np.ones(evening + 1 - span)

    total = 0
    for name, amount in amounts.items():
        if name in IN_DOLLARS:
            total += amount / prices["eurusd"][evening] * (growth(name) / growth("eurusd") - 1)
        else:
            total += amount * (growth(name) - 1)
    return total


def es(year):
    worst = sorted(-year, reverse=True)
    return max((sum(worst[:6]) + 0.25 * worst[6]) / 6.25, 0)


def frtb(prices, amounts, evening, not_modellable=(), series=SERIES):
    """The last day of the stress year, the ES of the whole and of each class, IMCC and SES."""
    read = {*amounts, *(["eurusd"] if set(IN_DOLLARS) & set(amounts) else [])}
    full = read - set(not_modellable)
    reduced = {name for name in full if series[name][2] == 0}
    stops = range(250, evening - 8)

    def adjusted(names, stops):
        squares = 0
        for days, weight in ((10, 1), (20, 1), (40, 2), (60, 2), (120, 6)):
            own = pnl(prices, amounts, evening, {name for name in names if series[name][1] >= days}, 10)
            squares += weight * np.array([es(own[stop - 250 : stop]) for stop in stops]) ** 2
        return squares**0.5

    stress = max(zip(adjusted(reduced, stops), stops, strict=True))[1]

    def calibrated(names):
        stressed, current = adjusted(reduced & names, [stress, stops[-1]])
        return stressed * max(1, adjusted(names, stops[-1:])[0] / current)

    classes = {series[name][0] for name in full}
    by_class = {one: calibrated({name for name in full if series[name][0] == one}) for one in classes}
    alone = []
    for name in read - full:
        own = pnl(prices, amounts, evening, {name}, 10)
        alone.append(
            max(es(own[stop - 250 : stop]) for stop in stops) * (max(series[name][1], 20) / 10) ** 0.5
        )
    ses = ((0.6 * sum(alone)) ** 2 + 0.64 * sum(x * x for x in alone)) ** 0.5
    whole = calibrated(full)
    return DAYS[stress + 9], whole, by_class, whole / 2 + sum(by_class.values()) / 2, ses
