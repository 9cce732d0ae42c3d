"""One desk with every type of instrument, as a file and as JSON, on a simulated market."""

from tests.instrument_books import history
from tests.markets import weekdays

DAYS = weekdays(290, "2019-01-01")
FIRST, LAST = DAYS[280], DAYS[-1]
VALUES = history(1, len(DAYS))

_USD = {"curve": "usd", "frequency": 2, "maturity": "2029-11-15"}
_PUT = {"underlying": "share", "volatility": "vol", "right": "put", "strike": 90, "expiry": "2020-09-18"}
_PUT |= {"multiplier": 100, "curve": "usd"}
_ROWS = [
    {"series": "share", "quantity": 300},
    {"series": "dollars", "type": "cash", "amount": 1_000_000, "currency": "USD"},
    {"series": "note", "type": "bond", "quantity": 5_000_000, "coupon": 2.5, "spread": "credit", **_USD},
    {"series": "payer", "type": "swap", "quantity": 4_000_000, "side": "pay", "coupon": 0.75, **_USD},
    {"series": "loan", "type": "cash_flows", "curve": "eur", "payment_date": "2021-03-15", "amount": 250_000},
    {"series": "loan", "type": "cash_flows", "payment_date": "2022-03-15", "amount": 750_000.5},
    {"series": "hedge", "type": "fx_forward", "maturity": "2020-06-17"}
    | {"buy_currency": "EUR", "buy_amount": 2_000_000, "buy_curve": "eur"}
    | {"sell_currency": "USD", "sell_amount": 2_200_000},
    {"series": "crude", "type": "future", "quantity": -20, "underlying": "oil", "multiplier": 1000},
    {"series": "put", "type": "option", "quantity": -200, "implied_volatility": 22.5, **_PUT},
    {"series": "exotic", "type": "sensitivities", "currency": "USD"}
    | {"underlying": "usd-10Y", "shift": "1bp", "delta": -850},
    {
        "series": "exotic",
        "type": "sensitivities",
        "underlying": "share",
        "shift": "1%",
        "delta": 900,
        "gamma": 40,
    },
]
_FLOWS = [{"date": "2021-03-15", "amount": 250_000}, {"date": "2022-03-15", "amount": 750_000.5}]
_TERMS = [
    {"series": "usd-10Y", "shift": 0.01, "delta": -850},
    {"series": "share", "shift": 0.01, "delta": 900, "gamma": 40},
]
_LEGS = {
    "buy": {"currency": "EUR", "amount": 2e6, "curve": "eur"},
    "sell": {"currency": "USD", "amount": 2.2e6},
}
INSTRUMENTS = [
    (1e6, {"id": "dollars", "type": "cash", "currency": "USD"}),
    (5e6, {"id": "note", "type": "bond", "coupon": 0.025, "spread": "credit", **_USD}),
    (-4e6, {"id": "payer", "type": "swap", "coupon": 0.0075, **_USD}),
    (1, {"id": "loan", "type": "cash_flows", "curve": "eur", "flows": _FLOWS}),
    (1, {"id": "hedge", "type": "fx_forward", "maturity": "2020-06-17", **_LEGS}),
    (-20, {"id": "crude", "type": "future", "underlying": "oil", "multiplier": 1000}),
    (-200, {"id": "put", "type": "option", "implied_volatility": 0.225, **_PUT}),
    (1, {"id": "exotic", "type": "sensitivities", "currency": "USD", "terms": _TERMS}),
]
AS_JSON = [{"series": "share", "quantity": 300}]
AS_JSON += [{"quantity": quantity, "instrument": terms} for quantity, terms in INSTRUMENTS]


def as_csv(rows):
    titles = list({title: None for row in rows for title in row})
    lines = [titles, *([row.get(title, "") for title in titles] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


DESK = as_csv([{"date": FIRST} | row for row in _ROWS])
MARKET = as_csv(
    [{"date": day} | {name: own[at] for name, own in VALUES.items()} for at, day in enumerate(DAYS)]
)
