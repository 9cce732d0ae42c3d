"""The demo's bond desk: three bonds bought with borrowed money, a swap that hedges them, and puts sold on shares."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from app.cli.demo.markets import CURVE, History

_ON_CURVE = {"curve": CURVE, "frequency": 2}
_FIXED_INCOME = (
    (30_000_000, {"id": "note-2021", "type": "bond", "coupon": 0.02, "maturity": "2021-08-31"}),
    (40_000_000, {"id": "note-2026", "type": "bond", "coupon": 0.025, "maturity": "2026-08-15"}),
    (8_000_000, {"id": "bond-2046", "type": "bond", "coupon": 0.03, "maturity": "2046-08-15"}),
    (-35_000_000, {"id": "payer-swap-2025", "type": "swap", "coupon": 0.0225, "maturity": "2025-09-15"}),
)
# Unfunded, the bonds would be so many dollars to a bank in euros, whose exchange risk would dwarf the rest.
_FUNDING = (-75_000_000, {"id": "funding", "type": "cash", "currency": "USD"})
_PUTS = {
    "id": "sp500-put",
    "type": "option",
    "underlying": "sp500",
    "volatility": "vix",
    "right": "put",
    "multiplier": 100,
    "curve": CURVE,
}
_PUTS_SOLD, _MONEYNESS, _STRIKE_STEP, _PUT_LIFE = 20, 0.95, 25, timedelta(weeks=18)


def trades(evenings: list[date], sp500: History) -> Iterator[dict[str, Any]]:
    """On each of these evenings the desk rolls its puts, which keeps them a little out of the money."""
    for day in evenings:
        for face, terms in _FIXED_INCOME:
            yield {"date": day, "quantity": face, "instrument": terms | _ON_CURVE}
        yield {"date": day, "quantity": _FUNDING[0], "instrument": _FUNDING[1]}
        strike = round(_MONEYNESS * sp500[day] / _STRIKE_STEP) * _STRIKE_STEP
        put = _PUTS | {"strike": strike, "expiry": str(day + _PUT_LIFE)}
        yield {"date": day, "quantity": -_PUTS_SOLD, "instrument": put}
