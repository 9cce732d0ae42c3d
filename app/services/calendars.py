"""Which day comes next."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from threading import Lock

import holidays

from app.errors import Invalid

# A holiday calendar fills itself in year by year as it is asked.
_filling = Lock()


def shifted(day: date, days: int) -> date:
    """Stops at the ends of the calendar, which stand for 'no bound'."""
    return date.fromordinal(min(max(day.toordinal() + days, 1), date.max.toordinal()))


def latest_date_on_earth() -> date:
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def check_calendar(calendar: str) -> None:
    if calendar not in ("weekdays", "daily"):
        _holidays(calendar)


def next_business_day(calendar: str, day: date) -> date:
    while day < date.max:
        day += timedelta(days=1)
        if _is_business_day(calendar, day):
            break
    return day


def _is_business_day(calendar: str, day: date) -> bool:
    if calendar in ("weekdays", "daily"):
        return calendar == "daily" or day.weekday() < 5
    with _filling:
        return _holidays(calendar).is_working_day(day)


@lru_cache(maxsize=256)
def _holidays(code: str) -> holidays.HolidayBase:
    if code in holidays.list_supported_financial():
        return holidays.financial_holidays(code)
    if code in holidays.list_supported_countries():
        return holidays.country_holidays(code)
    markets = ", ".join(sorted(holidays.list_supported_financial(include_aliases=False)))
    raise Invalid(
        f"There is no calendar {code!r}. Use weekdays, daily, a country code in capitals such as US or DE, "
        f"or a market code: {markets}."
    )
