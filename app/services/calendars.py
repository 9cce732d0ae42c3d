"""Which day comes next.

A calendar is a text: a built-in code, or one of the bank's own spelt out in full, as in
`frankfurt=XETR closed:2024-10-03 open:2024-12-31`. A series carries that text, so no process looks a calendar up or
keeps an outdated one, and a change to a calendar is a change to its series.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from threading import Lock
from typing import NamedTuple

import holidays
import numpy as np

from app.errors import Invalid
from app.risk.base import BoolArray, IntArray

_EPOCH = date(1970, 1, 1).toordinal()
# A holiday calendar fills itself in year by year as it is asked.
_filling = Lock()
# Each country's main exchange, where the `holidays` package knows it.
EXCHANGES = dict(
    pair.split(":")
    for pair in """AE:XDFM AR:XBUE AT:XWBO AU:XASX BE:XBRU BR:BVMF CA:XTSE CH:XSWX CN:XSHG CO:XBOG CZ:XPRA DE:XETR
    DK:XCSE EE:XTAL ES:XMAD FI:XHEL FR:XPAR GB:XLON GR:XATH HK:XHKG HR:XZAG HU:XBUD ID:XIDX IE:XDUB IN:XNSE IS:XICE
    IT:XMIL JP:XJPX KR:XKRX MX:XMEX MY:XKLS NL:XAMS NO:XOSL NZ:XNZE OM:XMUS PH:XPHS PK:XKAR PL:XWAR PT:XLIS QA:DSMD
    SA:XSAU SE:XSTO SG:XSES SI:XLJU TH:XBKK TR:XIST TW:XTAI US:XNYS VN:XSTC ZA:XJSE""".split()  # noqa: SIM905
)
# Where the holidays that a whole country shares are fewer than those of its financial centre.
_CENTRES = {"GB": "ENG", "CH": "ZH", "CA": "ON", "AU": "NSW"}
# Where a market has left its country's weekend for Saturday and Sunday: the first Sunday on which it was shut.
_WESTERN_WEEKEND_FROM = {"IL": date(2026, 1, 4)}
_WITHOUT_HOLIDAYS = ("weekdays", "daily")
_SATURDAY = 5


class _Terms(NamedTuple):
    base: str
    is_open: dict[date, bool]
    """The days on which the bank overrules the base."""


def spelt_out(name: str, base: str, closed: Iterable[date], opened: Iterable[date]) -> str:
    return f"{name}={base} closed:{','.join(map(str, closed))} open:{','.join(map(str, opened))}"


def calendar_name(calendar: str) -> str:
    return calendar.partition("=")[0]


@lru_cache(maxsize=256)
def _terms(calendar: str) -> _Terms:
    base, *lists = calendar.rpartition("=")[2].split(" ")
    days = {
        date.fromisoformat(day): state == "open"
        for state, _, listed in (one.partition(":") for one in lists)
        for day in filter(None, listed.split(","))
    }
    return _Terms(base, days)


def shifted(day: date, days: int) -> date:
    """Stops at the ends of the calendar, which stand for 'no bound'."""
    return date.fromordinal(min(max(day.toordinal() + days, 1), date.max.toordinal()))


def day_number(day: date) -> int:
    """Days since 1970, as arrays count them."""
    return day.toordinal() - _EPOCH


def date_of(number: int) -> date:
    return date.fromordinal(number + _EPOCH)


def latest_date_on_earth() -> date:
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def check_calendar(calendar: str) -> None:
    """Refuses all but the built-in ones."""
    if calendar not in _WITHOUT_HOLIDAYS:
        _holidays(calendar)


@lru_cache(maxsize=256)
def is_built_in(name: str) -> bool:
    return name in (
        *_WITHOUT_HOLIDAYS,
        *holidays.list_supported_financial(),
        *holidays.list_supported_countries(),
    )


def is_around_the_clock(calendar: str) -> bool:
    return _terms(calendar).base == "daily"


def doubts_on_years(calendar: str, first: date, last: date) -> list[str]:
    """A warning, if some of these years' holidays are neither in the `holidays` package nor given by the bank."""
    base, overruled = _terms(calendar)
    given = {day.year for day in overruled}
    for source in () if base in _WITHOUT_HOLIDAYS else _holidays(base):
        years = range(first.year, last.year + 1)
        if unknown := [
            year for year in years if not (source.start_year <= year <= source.end_year or year in given)
        ]:
            market = getattr(source, "market", None)
            whose = f"of {market}, its exchange," if market and len(_holidays(base)) > 1 else f"of {base}"
            span = f"{unknown[0]} to {unknown[-1]}" if len(unknown) > 1 else unknown[0]
            return [
                f"The calendar {calendar_name(calendar)} lacks the holidays {whose} in {span}, so they count as "
                f"missing days. An officer can add them with PUT /v1/calendars/{calendar_name(calendar)}."
            ]
    return []


def next_business_day(calendar: str, day: date) -> date:
    while day < date.max:
        day += timedelta(days=1)
        if is_business_day(calendar, day):
            break
    return day


def is_business_day(calendar: str, day: date) -> bool:
    if "=" in calendar:
        base, is_open = _terms(calendar)
        return is_open[day] if day in is_open else is_business_day(base, day)
    if calendar in _WITHOUT_HOLIDAYS:
        return calendar == "daily" or day.weekday() < _SATURDAY
    with _filling:
        # Some countries work a Saturday to make up for a holiday, but their markets stay shut.
        return not any(_is_weekend(closed, day) or day in closed for closed in _holidays(calendar))


def _is_weekend(closed: holidays.HolidayBase, day: date) -> bool:
    if day >= _WESTERN_WEEKEND_FROM.get(getattr(closed, "country", ""), date.max):
        return day.weekday() >= _SATURDAY
    return closed.is_weekend(day)


def business_days(calendar: str, since: date, until: date) -> list[date]:
    """From `since` to `until`, inclusive."""
    days: list[date] = []
    for year in range(since.year, until.year + 1):
        days += _business_year(calendar, year)
    return days[bisect_left(days, since) : bisect_right(days, until)]


@lru_cache(maxsize=1024)
def _business_year(calendar: str, year: int) -> tuple[date, ...]:
    days = map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal() + 1))
    return tuple(day for day in days if is_business_day(calendar, day))


def are_business_days(calendar: str, days: IntArray) -> BoolArray:
    """For ascending day numbers."""
    years = [date_of(int(day)).year for day in (*days[:1], *days[-1:])]
    return np.isin(days, _business_numbers(calendar, *years) if years else days)


@lru_cache(maxsize=256)
def _business_numbers(calendar: str, first_year: int, last_year: int) -> IntArray:
    return np.array(
        [day_number(day) for day in business_days(calendar, date(first_year, 1, 1), date(last_year, 12, 31))]
    )


@lru_cache(maxsize=256)
def _holidays(code: str) -> list[holidays.HolidayBase]:
    """A country is closed on its public holidays, and whenever its main exchange is."""
    if code in holidays.list_supported_financial():
        return [holidays.financial_holidays(code)]
    if code in holidays.list_supported_countries():
        country = holidays.country_holidays(code).country
        exchange = _holidays(EXCHANGES[country]) if country in EXCHANGES else []
        return [holidays.country_holidays(country, subdiv=_CENTRES.get(country)), *exchange]
    markets = ", ".join(sorted(holidays.list_supported_financial(include_aliases=False)))
    raise Invalid(
        f"There is no calendar {code!r}. Use weekdays, daily, a country code in capitals such as US or DE, "
        f"one of the bank's own, or a market code: {markets}."
    )
