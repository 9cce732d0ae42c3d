"""What format 0003 added to the sample: curves, instruments, calendars, end dates, classifications and FRTB."""

import numpy as np

from tests.markets import garch_returns, rows_of
from tests.released.sample_bank import DAYS, STORED

BOOK = "/v1/series/book"
BOND = {
    "id": "note",
    "type": "bond",
    "curve": "eur",
    "coupon": 0.03,
    "frequency": 1,
    "maturity": "2018-06-15",
}
PUT = {"id": "put", "type": "option", "underlying": "werk", "volatility": "werk-vol", "right": "put"}
PUT |= {"strike": 240, "expiry": "2011-12-16", "multiplier": 100}


def build(api):
    """After `sample_bank.build`. Answers the paths that read it all back."""
    api.write("PUT", "/v1/calendars/head-office", {"base": "weekdays", "closed": [DAYS[100]]})
    for seed, (name, level) in enumerate({"eur-1Y": 1.0, "eur-10Y": 3.0, "werk-vol": 20.0}.items(), 30):
        values = (level * np.exp(garch_returns(STORED, seed).cumsum())).round(4)
        kind = {"kind": "volatility"} if name == "werk-vol" else {"kind": "yield", "currency": "EUR"}
        api.book(name, rows_of(values), unit="percent", **kind)
    points = [{"tenor": tenor, "series": f"eur-{tenor}"} for tenor in ("1Y", "10Y")]
    api.write("PUT", "/v1/curves/eur", {"currency": "EUR", "quote": "zero", "points": points})
    api.book(
        "book",
        None,
        {"main": {"preset": "historical"}},
        kind="portfolio",
        currency="EUR",
        calendar="head-office",
    )
    held = [{"quantity": 1e7, "instrument": BOND}, {"quantity": -20, "instrument": PUT}]
    api.write("POST", f"{BOOK}/holdings", {"snapshots": [{"date": DAYS[260], "holdings": held}]})
    classes = [{"series": name, "risk_class": "equity"} for name in ("werk", "werk-vol")]
    api.write("POST", "/v1/classifications", {"items": classes})
    api.write("PUT", f"{BOOK}/frtb-policy", {"effective_from": DAYS[261]})
    charges = {"all": 3e6, "modelled": 3e6, "others": 0}
    api.write(
        "POST",
        f"{BOOK}/frtb-inputs",
        {"as_of": DAYS[STORED - 1], "default_risk": 1e5, "standardised": charges},
    )
    api.write(
        "PUT", f"{api.book('delisted', rows_of([5, 6]), kind='price', currency='EUR')}/end", {"date": DAYS[1]}
    )

    routes = ["holdings", "capital", "sensitivities", "frtb", "frtb/history", "frtb-policy"]
    paths = ["/v1/curves", "/v1/calendars", "/v1/classifications", "/v1/series/delisted"]
    return paths + [f"{BOOK}/{route}" for route in routes]
