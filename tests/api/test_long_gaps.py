"""Long gaps inside a member's history, in a stored forecast and in the stressed VaR."""

import numpy as np
import pytest

from tests.markets import weekdays

DAYS = weekdays(300)
PRICES = (100 * np.cumprod(1 + np.random.default_rng(5).normal(0, 0.01, 300))).tolist()


def desk(api, name, absent):
    """It holds 3,000 of one share, and is short 1,000 of its twin, which lacks some days."""
    rows = [
        f"{day},{price},{'' if at in absent else price}"
        for at, (day, price) in enumerate(zip(DAYS, PRICES, strict=True))
    ]
    text = "\n".join([f"date,{name}-a,{name}-b", *rows])
    api.write("POST", "/v1/observations", text, create=True, kind="price", currency="USD")
    path = api.book(name, kind="portfolio", currency="USD")
    api.write("POST", f"{path}/holdings", f"series,amount\n{name}-a,3000\n{name}-b,-1000", as_of=DAYS[-1])
    api.write("PUT", f"{path}/models/m", {"preset": "historical"})
    api.write("PUT", f"{path}/capital-policy", {"regime": "basel2.5", "effective_from": DAYS[0]})
    return api.items(f"{path}/models/m/forecasts", level=0.99)[-1], api.read(f"{path}/capital")


def test_a_hedge_still_nets_in_its_gap(api, name):
    forecast, charge = desk(api, name, range(100, 220))
    losses = -2000 * (np.diff(PRICES) / PRICES[:-1])[-250:]
    assert forecast["var_amount"] == pytest.approx(np.quantile(losses, 0.99))
    assert f"Long gaps in the history are filled for {name}-b" in forecast["note"]
    assert f"long gaps in the history are filled for {name}-b" in charge["note"]


def test_a_gap_with_too_few_days_around_it_makes_the_charge_provisional(api, name):
    forecast, charge = desk(api, name, range(5, 295))
    assert f"count as zero in their gaps: {name}-b" in forecast["note"]
    assert charge["provisional"]
