"""Figures as a person reads them."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from rich.text import Text

from app.inputs import AMOUNT_KINDS

if TYPE_CHECKING:
    from app.schemas.series import Series, SeriesDefinition

ABSENT = "-"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def significant(figure: float, digits: int = 4) -> str:
    """At least `digits` digits, and an exponent only at the extremes."""
    if figure == 0:
        return "0"
    if not 1e-6 <= abs(figure) < 1e15:
        return f"{figure:.{digits - 1}e}"
    return f"{figure:,.{max(digits - 1 - math.floor(math.log10(abs(figure))), 0)}f}"


def percent(share: float | None) -> str:
    if share is None:
        return ABSENT
    # A bill's VaR is a few thousandths of a percent, which two decimals would show as nothing.
    return f"{share:.2%}" if share == 0 or abs(share) >= 0.01 else f"{significant(100 * share, 3)}%"


def level_name(level: float) -> str:
    return f"{100 * level:g}%"


def money(amount: float | None, currency: str | None = None) -> str:
    return ABSENT if amount is None else f"{significant(amount)} {currency or ''}".rstrip()


def p_value(chance: float | None) -> str:
    if chance is None:
        return ABSENT
    return "<0.0001" if chance < 0.0001 else f"{chance:.4f}"


def zone_name(zone: str, text: str | None = None) -> Text:
    return Text(text or zone, f"bold {zone}")


@dataclass(frozen=True)
class Units:
    """How one series' VaR, losses and charges are written."""

    kind: str
    currency: str | None = None

    def figure(self, figure: float | None) -> str:
        if figure is None:
            return ABSENT
        return significant(figure) if self.kind in (*AMOUNT_KINDS, "level") else percent(figure)

    def with_amount(self, figure: float | None, amount: float | None) -> str:
        if self.kind in AMOUNT_KINDS:
            return money(figure, self.currency)
        return self.figure(figure) + ("" if amount is None else f" ({money(amount, self.currency)})")

    @property
    def remark(self) -> str | None:
        return {
            "pnl": f"Figures are amounts, in {self.currency or 'the unit of the P&L'}.",
            "portfolio": f"Figures are amounts, in {self.currency}.",
            "level": "Figures are changes in the series' own unit.",
            "yield": "Figures are losses of value: duration x the rise in yield.",
        }.get(self.kind)


def moment(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else ABSENT


def kind_name(series: "Series | SeriesDefinition") -> str:
    if series.base:
        return f"price ({series.currency} for one {series.base})"
    return f"{series.kind} ({series.unit})" if series.unit else series.kind


def quotes_name(currency: str, frequency: int | None) -> str:
    """Of a curve, which has a frequency only if it is quoted at par."""
    return (
        f"{currency} par yields, {count(frequency, 'coupon')} a year"
        if frequency
        else f"{currency} zero rates"
    )
