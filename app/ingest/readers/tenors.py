"""Tenors as files write them, and the unit that a column of rates is in."""

import re
from collections.abc import Iterable, Sequence
from statistics import median

from app.inputs import Reading, Unit

_UNITS = {
    word: unit
    for unit, spellings in {
        "D": "d day days",
        "W": "w wk wks week weeks",
        "M": "m mo mos mth month months",
        "Y": "y yr yrs year years j jahr jahre ans",
    }.items()
    for word in spellings.split()
}
_TENOR = re.compile(
    rf"(?i)(.*?)[ ._-]*?(?<!\d)(?<!\d\.)(\d{{1,5}}(?:\.\d{{1,4}})?)[ _-]?({'|'.join(_UNITS)})"
)
_OVERNIGHT = re.compile(r"(?i)(.*?)[ ._-]*(?<![a-z])(?:on|o-n|overnight)")
# The US Treasury calls its bill of six weeks "1.5 Month".
_SMALLER = {"Y": ("M", 12), "M": ("W", 4)}
# Below these a yield could be a fraction, and above them basis points.
YIELDS_IN_PERCENT = (0.3, 20)


def split_tenor(name: str) -> tuple[str, str] | None:
    """What stands before a tenor, and the tenor: ('ust', '3M') for 'ust-3-Mo'."""
    if overnight := _OVERNIGHT.fullmatch(name):
        return overnight[1], "1D"
    if not (found := _TENOR.fullmatch(name)):
        return None
    count, unit = float(found[2]), _UNITS[found[3].lower()]
    if not count.is_integer() and unit in _SMALLER:
        unit, count = _SMALLER[unit][0], count * _SMALLER[unit][1]
    return (found[1], f"{count:.0f}{unit}") if count.is_integer() and count else None


def evident_unit(
    readings: Iterable[Reading], percent: Sequence[float], fraction: Sequence[float] = ()
) -> Unit | None:
    """By their % signs, or else by the range that the typical size of the largest of these rates lies in."""
    readings = [one for one in readings if one.observations]
    if readings and all(one.read_as.percent for one in readings):
        return "percent"
    size = max((median(abs(row.value) for row in one.observations) for one in readings), default=0.0)
    ranges: dict[Unit, Sequence[float]] = {"percent": percent, "fraction": fraction}
    return next((unit for unit, ends in ranges.items() if ends and ends[0] <= size <= ends[1]), None)
