"""Built-in calendars. The dates are those that the exchanges announced."""

from datetime import date

import holidays
import pytest

from app.services.calendars import EXCHANGES, business_days, doubts_on_years, spelt_out


def test_tel_aviv_trades_monday_to_friday_from_2026():
    days = business_days("IL", date(2025, 12, 25), date(2026, 1, 12))
    assert [f"{day:%a}" for day in days] == "Thu Sun Mon Tue Wed Thu Mon Tue Wed Thu Fri Mon".split()  # noqa: SIM905


@pytest.mark.parametrize("market", sorted(holidays.list_supported_financial(include_aliases=False)))
def test_every_year_of_a_market_has_a_holiday_or_a_warning(market):
    listed = {day.year for day in holidays.financial_holidays(market, years=range(1990, 2028))}
    warned = {
        year for year in range(1990, 2028) if doubts_on_years(market, date(year, 1, 1), date(year, 6, 1))
    }
    assert warned == set(range(1990, 2028)) - listed


def test_a_warning_names_the_years_until_the_bank_gives_them():
    span = date(2022, 6, 1), date(2025, 6, 1)
    assert "lacks the holidays of XSTO in 2022 to 2023" in doubts_on_years("XSTO", *span)[0]
    assert f"of {EXCHANGES['SE']}, its exchange, in 2022 to 2023" in doubts_on_years("SE", *span)[0]
    own = spelt_out("XSTO", "XSTO", [date(2022, 6, 6), date(2023, 6, 6)], [])
    assert doubts_on_years(own, *span) == doubts_on_years("weekdays", *span) == []
