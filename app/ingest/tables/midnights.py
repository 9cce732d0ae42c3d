"""Days that were stamped at local midnight and then written in UTC, which east of Greenwich is the day before."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence

from app.ingest.cells.cell import Cell, quoted
from app.ingest.cells.dates import plain_number, unix_ticks_per_second

MIDNIGHTS = "midnights"
"""The `date_format` that takes each time to the nearest midnight."""
_IN_UTC = re.compile(r"(?i)[T ](\d\d):(\d\d)(?::\d\d(?:\.\d+)?)?(?:Z|\+00(?::?00)?| ?UTC| ?GMT)?$")
# Midnight in New Zealand's summer. An hour earlier, it is midnight in Hawaii on the day itself.
_EARLIEST_MINUTE = 11 * 60
_FRIDAY, _SUNDAY = 4, 6


def eve_minute(cell: Cell, *, is_unix: bool) -> int | None:
    """The minute of the day, if it is so late that the nearest midnight in any market begins the next day."""
    minute = 0
    if is_unix and (number := plain_number(cell)):
        minute = int(number / unix_ticks_per_second(abs(number))) // 60 % (24 * 60)
    elif isinstance(cell, str) and (found := _IN_UTC.search(cell)):
        minute = 60 * int(found[1]) + int(found[2])
    return minute if minute >= _EARLIEST_MINUTE else None


def doubt_on_midnights(cells: Sequence[Cell], days: Sequence[datetime.date], *, is_unix: bool) -> list[str]:
    """A closing time looks the same, but falls on Fridays and never on Sundays."""
    by_time: dict[int, dict[int, Cell]] = defaultdict(dict)
    for cell, day in zip(cells, days, strict=True):
        if (minute := eve_minute(cell, is_unix=is_unix)) and minute % 30 == 0:
            by_time[minute].setdefault(day.weekday(), cell)
    for weekdays in by_time.values():
        if _SUNDAY in weekdays and weekdays.keys().isdisjoint({_FRIDAY, _FRIDAY + 1}):
            return [
                f"Times such as {quoted(weekdays[_SUNDAY])} fall on Sundays and on no Friday, so they look like local "
                "midnights written in UTC. The time zone then dates each value a day early, and a hedge in another "
                f"market does not net. If so, set `date_format` to '{MIDNIGHTS}', for this file and the later ones."
            ]
    return []
