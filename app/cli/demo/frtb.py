"""The demo bank's risk classes and FRTB charge."""

import time
from collections.abc import Sequence
from datetime import date

from app.client import Client

# The yields keep their defaults.
_CLASSES = {
    "sp500": ("equity", 10),
    "nasdaq": ("equity", 20),
    "vix": ("equity", 20),
    "wti": ("commodity", 20),
    "eurusd": ("fx", 10),
}
# Simulated, in euros. No desk is out of scope.
_DEFAULT_RISK, _STANDARDISED = 2_500_000, 42_000_000
_DESKS = {"equities": 27_000_000, "commodities": 6_000_000, "treasury": 8_000_000, "bonds": 9_000_000}
_PATIENCE_SECONDS = 300


def switch_on(client: Client, portfolio: str, since: date) -> None:
    stated = {name: {"risk_class": one, "liquidity_horizon": days} for name, (one, days) in _CLASSES.items()}
    client.classify(stated, wait=False)
    client.set_frtb_policy(portfolio, effective_from=since, wait=False)


def post_inputs(client: Client, portfolio: str, evenings: Sequence[date]) -> None:
    for evening in evenings:
        client.post_frtb_inputs(
            portfolio,
            evening,
            default_risk=_DEFAULT_RISK,
            all_desks=_STANDARDISED,
            modelled=_STANDARDISED,
            others=0,
            desks=_DESKS,
        )


def await_classes(client: Client, portfolio: str) -> None:
    """Naming the top portfolio starts no job to wait for."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while client.risk_class_history(portfolio, since=date.today()).stale and time.monotonic() < deadline:
        time.sleep(0.2)
