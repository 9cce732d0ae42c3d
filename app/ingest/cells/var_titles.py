"""What a column's title says of a VaR or an ES: which it is, its level and its horizon."""

import re
from typing import NamedTuple

from app.ingest.cells.vocabulary import fold

_VAR = re.compile(r"(?<![a-z])(\d+d)?va[ _]?r(?![a-z])|value.?at.?risk")
_ES = re.compile(r"(?<![a-z])(\d+d)?(es|cvar|c[ _]va[ _]r|etl|tvar)(?![a-z])|shortfall|conditional.?va")
_FLAG = re.compile(r"breach|violat|exce[pe]|exceed|(?<![a-z])(hit|flag)|^(level|revision|sigma|mean)$")

_COUNTS = {
    "one": 1,
    "two": 2,
    "three": 3,
    "four": 4,
    "five": 5,
    "six": 6,
    "ten": 10,
    "twenty": 20,
    "thirty": 30,
}
_BUSINESS_DAYS_IN = {
    r"(?:(?:business|trading|working)[ _-]?)?(?:days?|[bt]?d)|tag\w*|t|jours?|j|dias?|giorni|日|天|일|дн\w*": 1,
    r"weeks?|wks?|w|wochen?|semaines?": 5,
    r"months?|mths?|mo|m|monate?|mois": 21,
    r"years?|yrs?|y|jahre?": 250,
}
_PERIODS = {
    re.compile(
        rf"(?:(?<![\d.])(\d{{1,4}})|(?<![a-z])({'|'.join(_COUNTS)}))[ _-]?(?:{unit})(?=var|[^a-z]|$)"
    ): days
    for unit, days in _BUSINESS_DAYS_IN.items()
}
_HORIZON = re.compile(
    r"(?<![a-z])(?:horizon|holding.?period|hp?|t(?= ?=)|sqrt|√)[ _=:(]*(?!9\d)(\d{1,3})(?![\d.%]|[ _-]?[wmy])"
)
_ADJECTIVES = {"daily": 1, "overnight": 1, "weekly": 5, "fortnight": 10, "monthly": 21, "quarterly": 63}
_ADJECTIVES |= {"annual": 250, "yearly": 250}
# A look-back, a decay factor and a date are numbers of other sorts.
_OTHER_NUMBER = re.compile(
    r"(?<![\d.])\d+[ _-]?[a-z]+[ _-](?:window|look.?back|history|rolling)|\d{4}-\d\d(?:-\d\d)?|"
    r"(?:window|look.?back|lambda|decay|λ)[ _=:(]*[\d.]+[a-z]*|ewma[ _(]*0?\.9[467](?!\d)|garch ?\(?1,? ?1"
)
# Hundreds of days, or several years, are a look-back or a bond's tenor.
_SHORTEST_WINDOW, _YEAR = 100, 252
# As in VaR95, VaR 97,5%, var_975 or VaR(0.99). The 1 of var_99_1 is a horizon.
_LEVEL = re.compile(r"(?<!\d)(?:9\d(?:\.\d{1,3}|,\d\d?(?= ?%)|[_,][2-9]|[1-9])?|[5-8]\d(?= ?%))(?!\d)")
_TAIL_AS_FRACTION = re.compile(
    r"(?:(?<!\d)0?[.,]|(?<!\d)0_)(0\d{1,3}|10?)(?!\d| ?%)|(?<!\d)0(0[15]|025)(?!\d)"
)
_TAIL_IN_PERCENT = re.compile(
    r"(?<![\d.,])(?:(\d\d?(?:[.,]\d+|_5)?)[ _]?(?:%|pct|pc\b|perc)|(0[15]|5|2[._,]5)(?![\d.,]))"
)


class VarScope(NamedTuple):
    level: float | None
    days: int | None


def measure_named(title: str) -> str | None:
    """`var`, `es`, `flag` for a column that marks violations or describes the forecast, or None."""
    text = fold(title)
    return (
        "flag" if _FLAG.search(text) else "es" if _ES.search(text) else "var" if _VAR.search(text) else None
    )


def terms_of(title: str) -> VarScope:
    text, horizons = _without_horizons(_OTHER_NUMBER.sub(" ", fold(title)))
    level = None
    if found := _LEVEL.search(text):
        level = float("0." + re.sub(r"\D", "", found[0]))
    elif found := _TAIL_AS_FRACTION.search(text):
        level = round(1 - float(f"0.{found[1] or found[2]}"), 6)
    elif found := _TAIL_IN_PERCENT.search(text):
        level = round(1 - float(re.sub("[_,]", ".", found[1] or found[2])) / 100, 6)
    # A bare 10 is the Basel horizon. Any other bare number may only count the columns.
    rest = text.replace(found[0], " ", 1) if found else text
    if measure_named(title) and re.search(r"(?<![\d.])10(?![\d.a-z])", rest):
        horizons.append(10)
    return VarScope(level, horizons[0] if horizons else None)


def _without_horizons(text: str) -> tuple[str, list[int]]:
    """The horizons in business days, the most explicit first."""
    horizons = [int(days) for days in _HORIZON.findall(text)]
    text = _HORIZON.sub(" ", text)
    periods = []
    for pattern, days in _PERIODS.items():
        for found in pattern.finditer(text):
            count = int(found[1]) if found[1] else _COUNTS[found[2]]
            if 90 <= count < _SHORTEST_WINDOW and not re.search(r"\d-?d", found[0]):
                continue  # "VaR 99 m" is in millions, and "VaR 99 t" from a t law
            text = text.replace(found[0], " ", 1)
            periods += [count * days] if count < _SHORTEST_WINDOW and count * days <= _YEAR else []
    return text, horizons + sorted(periods) + [days for word, days in _ADJECTIVES.items() if word in text]


def as_level(number: float) -> float:
    """0.99 for each of 0.99, 99 and 0.01."""
    fraction = number / 100 if number >= 1 else number
    return round(fraction if fraction >= 0.5 else 1 - fraction, 8)
