"""Roughly where each currency stood against the dollar, which tells a rate from its inverse."""

import datetime
import math
import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from app.ingest.cells.cell import spread
from app.ingest.cells.currency_codes import Pair
from app.inputs import Observation

# Units for one dollar, as rough yearly averages by which nothing is valued. These are for each year from 1999.
_YEARLY = """
EUR .94 1.09 1.12 1.06 .89 .81 .80 .80 .73 .68 .72 .75 .72 .78
    .75 .75 .90 .90 .89 .85 .89 .88 .85 .95 .92 .92 .89
GBP .62 .66 .69 .67 .61 .55 .55 .54 .50 .54 .64 .65 .62 .63
    .64 .61 .65 .74 .78 .75 .78 .78 .73 .81 .80 .78 .76
CHF 1.5 1.69 1.69 1.56 1.35 1.24 1.25 1.25 1.2 1.08 1.09 1.04 .89 .94
    .93 .92 .96 .99 .98 .98 .99 .94 .91 .95 .9 .88 .83
CAD 1.49 1.49 1.55 1.57 1.4 1.3 1.21 1.13 1.07 1.07 1.14 1.03 .99 1
    1.03 1.1 1.28 1.33 1.3 1.3 1.33 1.34 1.25 1.3 1.35 1.37 1.4
AUD 1.55 1.72 1.93 1.84 1.54 1.36 1.31 1.33 1.2 1.19 1.28 1.09 .97 .97
    1.04 1.11 1.33 1.35 1.3 1.34 1.44 1.45 1.33 1.44 1.51 1.52 1.55
NZD 1.89 2.2 2.38 2.16 1.72 1.51 1.42 1.54 1.36 1.42 1.6 1.39 1.27 1.23
    1.22 1.21 1.43 1.44 1.41 1.45 1.52 1.54 1.41 1.58 1.63 1.65 1.72
SGD 1.69 1.72 1.79 1.79 1.74 1.69 1.66 1.59 1.51 1.41 1.45 1.36 1.26 1.25
    1.25 1.27 1.37 1.38 1.38 1.35 1.36 1.38 1.34 1.38 1.34 1.34 1.31
JPY 114 108 122 125 116 108 110 116 118 103 94 88 80 80
    98 106 121 109 112 110 109 107 110 131 141 151 150
"""
# For every fifth year, ending in 2025. A currency begins after its last redenomination.
_FIVE_YEARLY = """
GBP .42 .45 .43 .78 .56 .63 .66 .55 .65 .65 .78 .76 | CHF 4.3 2.6 1.7 2.5 1.4 1.2 1.7 1.25 1.04 .96 .94 .83
CAD 1.05 1.02 1.17 1.37 1.17 1.37 1.49 1.21 1.03 1.28 1.34 1.4 | JPY 360 297 227 239 145 94 108 110 88 121 107 150
AUD .89 .76 .88 1.43 1.28 1.35 1.72 1.31 1.09 1.33 1.45 1.55 | NZD 1.03 2 1.68 1.52 2.2 1.42 1.39 1.43 1.54 1.72
SGD 2.1 2.2 1.8 1.4 1.7 1.7 1.4 1.4 1.4 1.3 | SEK 4.2 8.6 5.9 7.1 9.2 7.5 7.2 8.4 9.2 9.8
NOK 4.9 8.6 6.3 6.3 8.8 6.4 6 8.1 9.4 10.4 | DKK 5.6 10.6 6.2 5.6 8.1 6 5.6 6.7 6.5 6.6
CNY 1.5 2.9 4.8 8.4 8.3 8.2 6.8 6.3 6.9 7.2 | CNH 6.7 6.3 6.9 7.2 | HKD 5 7.8 7.8 7.7 7.8 7.8 7.8 7.8 7.8 7.8
INR 7.9 12 18 32 45 44 46 64 74 87 | KRW 610 870 710 770 1130 1020 1160 1130 1180 1420
TWD 36 40 27 26 31 32 32 32 29 31 | THB 20 27 26 25 40 40 32 34 31 33 | MYR 2.2 2.5 2.7 2.5 3.8 3.8 3.2 3.9 4.2 4.3
PHP 7.5 19 24 26 44 55 45 46 50 57 | IDR 630 1100 1800 2200 8400 9700 9100 13400 14600 16400
VND 11000 14200 15900 18600 21700 23200 26000 | PKR 32 54 60 85 103 162 281 | ZAR .78 2.2 2.6 3.6 6.9 6.4 7.3 13 16 18
MXN 6.4 9.5 11 13 16 21 19 | BRL .92 1.8 2.4 1.8 3.3 5.2 5.6 | CLP 300 400 540 560 510 650 790 950
COP 910 2100 2300 1900 2700 3700 4100 | PEN 2.3 3.5 3.3 2.8 3.2 3.5 3.6 | ARS 1 1 2.9 3.9 9.2 71 1240
PLN 2.4 4.3 3.2 3 3.8 3.9 3.8 | CZK 27 39 24 19 25 23 22 | HUF 126 282 200 208 279 308 353 | RON 2.9 3.2 4 4.2 4.5
BGN 2.1 1.6 1.5 1.8 1.7 1.7 | ISK 65 79 63 122 132 135 128 | RUB 28 28 30 61 72 84 | TRY 1.3 1.5 2.7 7 40
UAH 5.4 5.1 7.9 22 27 42 | KZT 142 133 147 222 413 520 | ILS 2 3 4.1 4.5 3.7 3.9 3.4 3.5 | EGP 3.4 3.5 5.8 5.6 7.7 16 49
NGN 102 131 150 193 360 1520 | KES 51 76 76 79 98 106 129 | MAD 8.5 10.6 8.9 8.4 9.8 9.5 9.4
SAR 3.75 3.75 3.75 3.75 3.75 3.75 3.75 3.75 | AED 3.67 3.67 3.67 3.67 3.67 3.67 3.67 3.67
QAR 3.64 3.64 3.64 3.64 3.64 3.64 3.64 3.64 | KWD .29 .3 .31 .29 .29 .3 .31 .31 | BHD .38 .38 .38 .38 .38 .38 .38 .38
OMR .38 .38 .38 .38 .38 .38 .38 .38 | JOD .66 .7 .71 .71 .71 .71 .71 .71
XAU .0016 .0032 .0026 .0026 .0036 .0022 .00082 .00086 .00056 .00029 | XAG .21 .19 .2 .14 .05 .064 .049 .025
XPT .0021 .0024 .0018 .0011 .00062 .00095 .0011 .0008 | XPD .0087 .0066 .0015 .005 .0019 .0014 .00046 .00087
"""
_LAST_YEAR = 2025
# How far a day's logarithm can lie from the tables, and how much further with each year after them.
_NEAR_YEARLY, _NEAR_FIVE_YEARLY, _DRIFT = 0.06, 0.3, 0.03
_DAYS_SAMPLED = 50
_FAR_OFF = math.log(5)
# As leads: a rate and its inverse lie twice as far apart as either does from parity.
_NEAR_PARITY, _PLAINLY = 2 * math.log(1.1), 2 * math.log(1.25)


def _table(text: str, step: int) -> dict[str, tuple[list[int], list[float]]]:
    rows = [row.split() for row in re.findall(r"[A-Z]{3}[\d.\s]+", text)]
    return {
        code: (
            [_LAST_YEAR - step * back for back in range(len(levels))][::-1],
            [math.log(float(x)) for x in levels],
        )
        for code, *levels in rows
    }


_TABLES = ((_table(_YEARLY, 1), _NEAR_YEARLY), (_table(_FIVE_YEARLY, 5), _NEAR_FIVE_YEARLY))


def _per_dollar(code: str, day: datetime.date) -> tuple[float, float] | None:
    """The logarithm, and how far off it may be."""
    if code == "USD":
        return 0.0, 0.0
    for table, margin in _TABLES:
        if code in table and day.year >= table[code][0][0]:
            level = float(np.interp(day.year + (day.month - 6.5) / 12, *table[code]))
            return level, margin + _DRIFT * max(day.year - _LAST_YEAR - 1, 0)
    return None


class Fit(NamedTuple):
    """How a rate's values compare with what is known, in logarithms."""

    miss: float
    """The typical distance, as it is read."""
    lead: float
    """By how much its inverse misses more. Zero where that says nothing, as near parity."""

    @property
    def is_far_off(self) -> bool:
        """Whichever way round."""
        return min(self.miss, self.miss + self.lead) > _FAR_OFF

    @property
    def is_plainly_inverted(self) -> bool:
        inverse_fits = self.lead < -_NEAR_PARITY and self.miss + self.lead < _NEAR_YEARLY
        return (self.lead < -_PLAINLY or inverse_fits) and not self.is_far_off


def fit_of(pair: Pair, rows: Sequence[Observation]) -> Fit | None:
    """None where the level of either currency is not known."""
    misses, leads = [], []
    for row in spread(rows, _DAYS_SAMPLED):
        base, quoted = (_per_dollar(code, row.date) for code in pair)
        if base and quoted and row.value > 0:
            seen, usual, margin = math.log(row.value), quoted[0] - base[0], max(base[1], quoted[1])
            misses.append(abs(seen - usual))
            if min(abs(usual), 2 * abs(seen)) > margin:
                leads.append(abs(seen + usual) - misses[-1])
    return Fit(median(misses), median(leads) if leads else 0.0) if misses else None


def reading_of(pair: Pair, rows: Sequence[Observation]) -> str:
    value = f"{rows[-1].value:,.6g}" if rows else "so many"
    return f"1 {pair.base} = {value} {pair.currency}"


def doubts_on_rate(pair: Pair, rows: Sequence[Observation]) -> list[str]:
    """For a rate whose direction was stated."""
    if not (fit := fit_of(pair, rows)) or not (fit.is_far_off or fit.is_plainly_inverted):
        return []
    said = f"By its definition, {reading_of(pair, rows)} on {rows[-1].date}"
    if fit.is_far_off:
        return [
            f"{said}, which is far from that rate either way round. Check that it is the price of one unit."
        ]
    return [
        f"{said}, which looks inverted: {reading_of(pair.inverse, rows)} is nearer the market. "
        "If so, every amount that it converts is wrong. Post the inverse values, or swap its base and its currency."
    ]
