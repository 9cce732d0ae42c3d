"""What FRTB and the risk classes add to an evening of the bank's top portfolio.

It runs the job's own functions on the top alone, in this process, and counts processor time. The bank is held in
memory, so that it can have a history from 2007; reading and storing add a few queries.
"""

import datetime as dt
import statistics
import time
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np

from app.risk.frtb.classes import Stated, classify
from app.risk.frtb.measure import Terms
from app.risk.frtb.subsets import MoveTables
from app.risk.models.presets import expand
from app.risk.portfolio.holdings import Holding, Portfolio, Snapshot
from app.risk.portfolio.market import Market
from app.risk.portfolio.revaluation import Revaluation
from app.services.calendars import are_business_days, date_of
from app.services.records.classifications import series_moving, uses_in
from app.services.records.members import quotes_of
from app.services.records.policies import ChargeTerms
from app.services.results.frtb_figures import measured_on
from app.services.results.risk_classes import ClassFigures, split
from app.services.results.stress import stress_of_holdings
from benchmarks.simulated_bank import BANK, CURRENCIES, SimulatedBank

# Mostly shares, with every horizon. One series in a hundred is not modellable.
_MIX = [Stated("equity", 10)] * 10 + [Stated("equity", 20)] * 4 + [Stated("interest_rate", 10)] * 2
_MIX += [
    Stated("credit_spread", 40),
    Stated("credit_spread", 60),
    Stated("commodity", 20),
    Stated("commodity", 120),
]
_RUNS = 3


def frtb(_: object, portfolios: int) -> None:
    for history in (1250, 5000):
        bank = SimulatedBank(portfolios, history)
        runs = [_an_evening(bank) for _ in range(_RUNS + 1)][1:]
        basel, classes, charge = (statistics.median(one) for one in zip(*runs, strict=True))
        print(
            f"{len(bank.currency):,} series with {history:,} days: the classes add {classes:.2f} s and FRTB "
            f"{charge:.2f} s. Together that is {(classes + charge) / basel:.1f} times the {basel:.2f} s of revaluing "
            "the holdings and searching for their stressed VaR."
        )


def _an_evening(bank: SimulatedBank) -> tuple[float, float, float]:
    """From nothing but the members' histories, as each evening's job begins."""
    days = np.busday_offset("2007-01-01", np.arange(bank.history)).astype(np.int64)
    rates = {f"EUR{one}": (bank.rates[one], one, "EUR") for one in CURRENCIES[1:]}
    prices = {name: (bank.prices[name], currency, None) for name, currency in bank.currency.items()}
    defined, quotes = {}, {}
    for name, (values, currency, base) in (prices | rates).items():
        defined[name] = SimpleNamespace(kind="price", unit=None, duration=None, currency=currency, base=base)
        own = np.ascontiguousarray(values.to_numpy()[: len(days)])
        quotes[name] = quotes_of(defined[name], currency, "weekdays", days, own, np.empty((0, 3)))
    stated = {
        name: _MIX[place % len(_MIX)]._replace(modellable=place % 100 != 1)
        for place, name in enumerate(prices)
    }
    routes = {(one, "EUR"): ((f"EUR{one}", True),) for one in CURRENCIES[1:]}
    held = defaultdict(list)
    for row in bank.holdings(0).itertuples():
        held[row.portfolio].append(Holding(row.series, row.amount, False))
    for parent, members in (bank.desks | {BANK: list(bank.desks)}).items():
        held[parent] = [Holding(one, 1.0, True) for one in members]
    tree = {name: Portfolio("EUR", [Snapshot(int(days[-1]), own, routes)]) for name, own in held.items()}

    clock = [time.process_time()]
    tonight = Revaluation(BANK, tree, Market(quotes, partial(are_business_days, "weekdays"))).scenarios(0)
    stress_of_holdings(tonight, ChargeTerms(), tonight.day)
    clock.append(time.process_time())
    uses, tables = uses_in(tonight.valuation, "EUR"), MoveTables()
    classes = {
        name: classify(name, defined[name], stated.get(name, Stated()), uses)
        for name in series_moving(tonight.valuation)
    }
    whole = ClassFigures(
        model="gjr-evt", date=date_of(tonight.day) + dt.timedelta(1), var_amount=0, es_amount=0
    )
    found = split(whole, tonight, classes, expand({}), ChargeTerms(), recalibration=None, tables=tables)
    clock.append(time.process_time())
    measured = measured_on(tonight.valuation, classes, Terms(), tables)
    clock.append(time.process_time())
    assert len(found.items) == 5 and measured.measure and measured.measure.ses_amount > 0
    basel, by_class, charge = np.diff(clock).tolist()
    return basel, by_class, charge
