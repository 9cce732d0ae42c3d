"""Reads a column of dates, deciding its format from all of them."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Literal

from app import request_limits as limits
from app.errors import Ambiguous, Invalid, TooLarge
from app.ingest.cells import dates as date_cells
from app.ingest.cells.cell import Cell, printable, quoted, spread
from app.ingest.cells.dates import FIXED, ORDERS, Meanings, is_written_date, meanings, plain_number
from app.ingest.cells.eras import ERAS, era_shown_by
from app.ingest.tables.midnights import MIDNIGHTS, doubt_on_midnights, eve_minute

Parser = Callable[[Cell], Meanings]

_COUNTED = ("excel", "excel1904", "unix")
_ALIASES = {"iso": "ymd", "dayfirst": "dmy", "monthfirst": "mdy", "epoch": "unix", "serial": "excel"}
_ALIASES |= {"roc": "minguo", "thai": "buddhist", "jalali": "persian"}
_PATTERN_PARTS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m"}
_PATTERN_PARTS |= {"dd": "%d", "d": "%d"}
_NAMED_MONTH_ORDERS = {"dmy": "d-mon-y", "mdy": "d-mon-y", "ymd": "y-mon-d"}
_LIKELY_SERIALS = (18_264, 73_050)  # 1950 to 2099
_LIKELY_UNIX_SECONDS = (3e8, 4.1e9)  # 1979 to 2099


@dataclass(frozen=True)
class Spelling:
    """A way to read a column's cells as dates."""

    name: str  # "written", "digits", one of _COUNTED, or a strptime pattern
    parse: Parser
    order: str | None = None  # where the user stated it
    era: str | None = None
    rounded: bool = False  # to the nearest midnight


def spelling_of(sample: Sequence[Cell], stated: str | None, *, named_as_date: bool) -> Spelling | None:
    """How most of a column's cells are dates. Bare numbers need a header, or a calendar's steady steps."""
    wanted = _stated_format(stated) if stated else None
    if wanted == MIDNIGHTS:
        return (plain := spelling_of(sample, None, named_as_date=named_as_date)) and _to_midnight(plain)
    era = wanted if wanted in ERAS else None if wanted in _COUNTED else _era_of(sample, named_as_date)
    if era is None:
        return _in_common_years(sample, wanted, named_as_date)
    convert = ERAS[era]
    # These eras are written in one order, but for Buddhist years in full.
    order = wanted if era == "buddhist" and wanted not in ERAS else None
    inner = _in_common_years([*filter(None, map(convert, sample))], order, named_as_date)
    return inner and replace(inner, parse=lambda cell: inner.parse(convert(cell) or ""), era=era)


def _to_midnight(plain: Spelling) -> Spelling:
    def parse(cell: Cell) -> Meanings:
        late = datetime.timedelta(bool(eve_minute(cell, is_unix=plain.name == "unix")))
        return {order: day + late for order, day in plain.parse(cell).items() if day < datetime.date.max}

    return replace(plain, parse=parse, rounded=True)


def _era_of(sample: Sequence[Cell], named_as_date: bool) -> str | None:
    """Most of the column must agree, or one mistyped year would pass for another era's."""
    ends = [*sample[:3], *sample[-3:], *spread(sample, 5)] if len(sample) > 6 else sample
    era = next(filter(None, (era_shown_by(cell, named_as_date=named_as_date) for cell in ends)), None)
    if era is None:
        return None
    read = sum(is_written_date(ERAS[era](cell) or "") for cell in sample)
    return era if 2 * read > sum(bool(re.search(r"\d", str(cell))) for cell in sample) else None


def _in_common_years(sample: Sequence[Cell], wanted: str | None, named_as_date: bool) -> Spelling | None:
    numbers = [number for number in map(plain_number, sample) if number is not None]
    if wanted and "%" in wanted:
        return Spelling(wanted, lambda cell: _by_pattern(cell, wanted))
    if wanted in _COUNTED:
        return (
            _counted(wanted, numbers)
            if named_as_date or _ticks_by_steps(numbers, False) or _counting_system(numbers, False)
            else None
        )
    written = sum(map(is_written_date, sample))
    if written and written >= len(numbers) / 2:
        return Spelling("written", _written_or_serial(sample), wanted)
    if not numbers:
        return None
    if _ticks_by_steps(numbers, named_as_date):
        return _counted("unix", numbers)
    digits = sum(bool(date_cells.of_digits(cell)) for cell in sample)
    if named_as_date and digits >= 0.9 * len(numbers) and (wanted or max(numbers) > _LIKELY_SERIALS[1]):
        return Spelling("digits", date_cells.of_digits, wanted)
    system = _counting_system(numbers, named_as_date)
    return _counted(system, numbers) if system else None


def _stated_format(stated: str) -> str:
    name = stated.strip().lower()
    name = _ALIASES.get(name, name)
    if name in (*ORDERS, *_COUNTED, *ERAS, MIDNIGHTS):
        return name
    pattern = stated if "%" in stated else re.sub("y+|m+|d+", lambda m: _PATTERN_PARTS.get(m[0], "?"), name)
    pattern = pattern.replace("%-", "%")
    if all(re.search(part, pattern) for part in ("%[Yy]", "%[dj]", "%[mbBj]")) and len(pattern) < 60:
        return printable(pattern)
    raise Invalid(
        f"date_format={quoted(stated)} is not understood. Use dmy, mdy, ymd, excel, excel1904, unix, minguo, "
        "buddhist, persian, midnights, or a pattern with a day, a month and a year, such as %d/%m/%Y."
    )


def _by_pattern(cell: Cell, pattern: str) -> Meanings:
    if isinstance(cell, datetime.date):
        return {FIXED: cell}
    try:
        day = datetime.datetime.strptime(printable(cell), pattern).date()
    except (ValueError, re.error):
        # The pattern still settles the order of a date that has a time, or another separator.
        order = "".join(re.findall("%([dmy])", pattern.lower().replace("%b", "%m"))[:3])
        found = meanings(cell)
        fitting = found.get(order) or (found.get(FIXED) if order == "ymd" else None)
        return {FIXED: fitting} if fitting else {}
    if "%y" in pattern:  # strptime would read 50 as 2050
        day = meanings(f"{day:%y}年{day.month}月{day.day}日").get(FIXED, day)
    return {FIXED: day}


def _written_or_serial(sample: Sequence[Cell]) -> Parser:
    """Among a workbook's date cells, a bare number is one that lost its format."""
    years = [cell.year for cell in sample if isinstance(cell, datetime.date)]

    def parse(cell: Cell) -> Meanings:
        day = date_cells.from_serial(cell, "excel") if isinstance(cell, float) else None
        return {FIXED: day} if day and min(years) - 1 <= day.year <= max(years) + 1 else meanings(cell)

    return parse if years else meanings


def _counting_system(numbers: Sequence[float], named_as_date: bool) -> str | None:
    if not numbers:
        return None
    middle = median(numbers)
    seconds = middle / date_cells.unix_ticks_per_second(middle)
    steps = [after - before for before, after in pairwise(numbers)]
    one_way = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    if not named_as_date and (len(steps) < 2 or one_way < 0.95 * len(steps)):
        return None
    if _LIKELY_SERIALS[0] <= middle <= _LIKELY_SERIALS[1]:
        return "excel" if named_as_date or all(number.is_integer() for number in numbers) else None
    return "unix" if _LIKELY_UNIX_SECONDS[0] <= seconds <= _LIKELY_UNIX_SECONDS[1] else None


def _ticks_by_steps(numbers: Sequence[float], named_as_date: bool) -> int | None:
    """Near 1970 and before, size says nothing of a Unix time. Steps of whole days do, and give its unit."""
    steps = [after - before for before, after in pairwise(numbers) if after != before]
    one_way = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    if len(steps) < (1 if named_as_date else 2) or one_way < 0.9 * len(steps):
        return None
    for ticks in (10**9, 10**6, 10**3, 1):
        hours = [abs(step) / ticks / 3600 for step in steps]
        # The clocks go forward and back.
        whole_days = sum(step >= 23 and step % 24 in (0, 1, 23) for step in hours) >= 0.8 * len(steps)
        if whole_days or (named_as_date and len(steps) >= 5 and 20 < median(hours) < 28):
            return ticks if max(map(abs, numbers)) < 1e10 * ticks else None
    return None


def _counted(system: str, numbers: Sequence[float]) -> Spelling:
    stepping = _ticks_by_steps(numbers, True)
    usual_ticks = stepping or date_cells.unix_ticks_per_second(median(map(abs, numbers)) if numbers else 0)

    def parse(cell: Cell) -> Meanings:
        number = plain_number(cell)
        if number is None:
            return meanings(cell)
        if system != "unix":
            day = date_cells.from_serial(number, system)
            return {FIXED: day} if day else {}
        # Exchanges have moved to finer units partway through their histories.
        ticks = max(usual_ticks, date_cells.unix_ticks_per_second(abs(number)))
        if abs(number) / ticks < 1e5 and number and not stepping:
            return {}
        return {FIXED: date_cells.from_unix(number, ticks)}

    return Spelling(system, parse)


def read_dates(
    cells: Sequence[Cell], spelling: Spelling, place: Callable[[Cell], str]
) -> tuple[list[datetime.date], str, list[str]]:
    """The dates, their format and warnings. Every cell has a meaning, and `place` names its row."""
    distinct = list(dict.fromkeys(cells))
    if len(distinct) > limits.FILE_DATES:
        raise TooLarge(
            f"The file has more than {limits.FILE_DATES:,} different dates or times. Send daily data."
        )
    parsed = [spelling.parse(cell) for cell in distinct]
    if all(FIXED in found for found in parsed):
        format, days = _fixed_format(cells[0], spelling), [found[FIXED] for found in parsed]
    else:
        readings = {
            order: [found.get(FIXED) or found.get(order) or found.get(named) for found in parsed]
            for order, named in _NAMED_MONTH_ORDERS.items()
        }
        format, days = _settle_order(readings, distinct, spelling, place)
    if not spelling.era and all(1300 <= day.year < 1500 for day in days):
        raise Invalid(
            f"The date {quoted(cells[0])} in {place(cells[0])} has a Hijri year. For Iran's solar calendar, set "
            "`date_format` to 'persian'. Lunar dates depend on the sighting of the moon, so send common ones.",
            option="date_format",
            choices=["persian"],
        )
    _refuse_swapped(days, distinct, place)
    by_cell = dict(zip(distinct, days, strict=True))
    return [by_cell[cell] for cell in cells], format, _warnings(days, distinct, spelling)


def _fixed_format(cell: Cell, spelling: Spelling) -> str:
    if spelling.rounded:
        return MIDNIGHTS
    if spelling.era or spelling.name != "written":
        return spelling.era or spelling.name
    if isinstance(cell, datetime.date):
        return "excel"
    text = printable(cell)
    return (
        "ymd" if re.match(r"\d{4}", text) else "dmy" if re.match(r"(\w+\W+)??\d+\W*[^\W\d]", text) else "mdy"
    )


def _settle_order(
    readings: dict[str, list[datetime.date | None]],
    cells: Sequence[Cell],
    spelling: Spelling,
    place: Callable[[Cell], str],
) -> tuple[str, list[datetime.date]]:
    orders = [spelling.order] if spelling.order else list(ORDERS)
    whole = {order: [day for day in readings[order] if day] for order in orders if all(readings[order])}
    if not whole:
        nearest = min(orders, key=lambda order: readings[order].count(None))
        misfit = cells[readings[nearest].index(None)]
        source = "as `date_format` says" if spelling.order else "as the other dates are"
        raise Invalid(
            f"The date {quoted(misfit)} in {place(misfit)} cannot be read as {nearest}, {source}. "
            "Write every date the same way."
        )
    if not spelling.order:
        whole = _place_the_year(whole, any("d-mon-y" in spelling.parse(cell) for cell in cells[:5]))
    first, *others = whole
    rivals = [order for order in others if whole[order] != whole[first]]
    if not rivals:
        return first, whole[first]
    index = next(i for i, day in enumerate(whole[first]) if day != whole[rivals[0]][i])
    choices = [first, *rivals]
    options = " or ".join(f"{whole[order][index]} (date_format={order})" for order in choices)
    raise Ambiguous(
        f"The date {quoted(cells[index])} in {place(cells[index])} could be {options}, "
        "and no other date in the file settles it. Set `date_format`.",
        option="date_format",
        choices=choices,
    )


def _place_the_year(
    readings: dict[str, list[datetime.date]], month_is_named: bool
) -> dict[str, list[datetime.date]]:
    """With two digits for each, mistaking the day for the year scatters daily data over decades."""
    year_last = {order: days for order, days in readings.items() if order != "ymd"}
    if "ymd" not in readings or not year_last:
        return readings

    def travel(days: list[datetime.date]) -> int:
        return sum(abs((after - before).days) for before, after in pairwise(days))

    first, last = travel(readings["ymd"]), min(map(travel, year_last.values()))
    if first * 5 < last:
        return {"ymd": readings["ymd"]}
    return year_last if last * 5 < first or month_is_named else readings


def order_of(dates: Sequence[datetime.date]) -> Literal["ascending", "descending", "unordered"]:
    if all(before <= after for before, after in pairwise(dates)):
        return "ascending"
    return "descending" if all(before >= after for before, after in pairwise(dates)) else "unordered"


def _refuse_swapped(days: list[datetime.date], cells: Sequence[Cell], place: Callable[[Cell], str]) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the rest as text."""
    if order_of(days) != "unordered" or all(day.day <= 12 for day in days):
        return
    restored = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in days]
    if len(days) >= 5 and order_of(restored) != "unordered":
        index = next(i for i, day in enumerate(days) if day != restored[i])
        raise Invalid(
            f"Day and month seem swapped in some dates: {place(cells[index])} reads as {days[index]}, but "
            f"the rows are in order only if it is {restored[index]}. A spreadsheet does that when it opens "
            "a file from another locale. Send the original file, or sort the rows if the dates are right."
        )


def _warnings(days: Sequence[datetime.date], cells: Sequence[Cell], spelling: Spelling) -> list[str]:
    warnings = []
    if spelling.name in _COUNTED:
        source = "Unix times, in UTC" if spelling.name == "unix" else "Excel serial numbers"
        warnings.append(f"The dates were read as {source}: {quoted(cells[0])} is {days[0]}.")
    if spelling.era:
        warnings.append(f"The years were read as {spelling.era.title()}: {quoted(cells[0])} is {days[0]}.")
    if not spelling.rounded:
        warnings += doubt_on_midnights(cells, days, is_unix=spelling.name == "unix")
    weekdays = Counter(day.weekday() for day in spread(days, 100_000))
    if len(days) >= 20 and len(weekdays) == 5 and (weekdays[5] or weekdays[6]):
        warnings.append(
            "The dates keep a five-day week that is not Monday to Friday. Unless the market does too, "
            "a time zone or a date system has shifted them."
        )
    return warnings
