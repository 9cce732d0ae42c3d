import numpy as np

from tests.markets import garch_returns, weekdays


def write_csv(path, dates=None, **columns):
    dates = dates or weekdays(len(next(iter(columns.values()))))
    rows = [["Date", *columns], *zip(dates, *columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def prices(count, seed=0):
    return 100 * np.exp(garch_returns(count, seed).cumsum())
