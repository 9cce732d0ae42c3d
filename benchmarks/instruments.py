"""Processor time to revalue a book of bonds, swaps and options on 1,000 scenarios, against QuantLib.

    python -m benchmarks.instruments [--bonds-and-swaps 5000] [--options 2000] [--repeats 5]

Our time runs from the holdings' terms to the scenario P&Ls, with nothing kept from an earlier run. QuantLib builds its
instruments once, outside the timing. It then takes each scenario's quotes, builds the curve again and reprices. That
would take minutes, so it is timed on a sample of the book and of the scenarios, and scaled up.
"""

import argparse
import datetime as dt
import random
import resource
import statistics
import time
from types import SimpleNamespace

import numpy as np
import QuantLib as ql

from app import collector
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.specs import parse_instrument
from app.risk.instruments.terms import day_of
from app.risk.portfolio.holdings import Holding, Portfolio, Snapshot
from app.risk.portfolio.market import Market
from app.risk.portfolio.revaluation import Revaluation
from app.services.records.members import quotes_of

EVENING, SCENARIOS, UNDERLYINGS = dt.date(2019, 12, 16), 1000, 50
PEER_INSTRUMENTS, PEER_SCENARIOS = 700, 20
TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
CURVE = CurveSpec(
    currency="USD", quote="par", frequency=2, points=[{"tenor": one, "series": one} for one in TENORS]
)
ACTUAL, BY_PERIOD, NO_HOLIDAYS = ql.Actual365Fixed(), ql.ActualActual(ql.ActualActual.ISMA), ql.NullCalendar()


def simulated_market():
    """Each series' kind and values, as fractions."""
    rng = np.random.default_rng(0)

    def walk(step):
        steps = rng.normal(0, step, SCENARIOS + 1).cumsum()
        return steps - steps[-1]

    common = walk(5e-4)
    series = {one: ("yield", 0.015 + 8e-4 * at + common + walk(1e-4)) for at, one in enumerate(TENORS)}
    for number in range(UNDERLYINGS):
        series[f"share-{number}"] = "price", 100 * np.exp(walk(0.015))
        series[f"vol-{number}"] = "volatility", 0.25 * np.exp(walk(0.04))
    return series


def random_book(bonds_and_swaps, options):
    """Maturities fall on any day of the next 30 years, and expiries of the next two."""
    chance, book = random.Random(0), []
    for number in range(bonds_and_swaps):
        terms = {"type": ("bond", "swap")[number % 2], "coupon": chance.uniform(0, 0.06)}
        terms |= {
            "frequency": chance.choice([1, 2, 2, 4]),
            "maturity": EVENING + dt.timedelta(chance.randint(1, 10950)),
        }
        book.append((terms, chance.uniform(-1e7, 1e7)))
    for _ in range(options):
        on = chance.randrange(UNDERLYINGS)
        terms = {"type": "option", "underlying": f"share-{on}", "volatility": f"vol-{on}", "multiplier": 100}
        terms |= {
            "right": chance.choice(["call", "put"]),
            "strike": chance.uniform(70, 130),
            "dividend_yield": 0.02,
        }
        book.append(
            (terms | {"expiry": EVENING + dt.timedelta(chance.randint(1, 730))}, chance.uniform(-500, 500))
        )
    return [
        Holding(
            f"i{at}",
            size,
            True,
            instrument=parse_instrument(terms | {"id": f"i{at}", "currency": "USD", "curve": "usd"}),
        )
        for at, (terms, size) in enumerate(book)
    ]


def our_pnl(book, series):
    days, quotes = day_of(EVENING) + np.arange(-SCENARIOS, 1), {}
    for name, (kind, values) in series.items():
        quoting = SimpleNamespace(kind=kind, unit=None, duration=None)
        quotes[name] = quotes_of(quoting, "USD", "daily", days, values, np.empty((0, 3)))
    desk = Portfolio("USD", [Snapshot(day_of(EVENING), book, {}, {"usd": CURVE})])
    scenarios = Revaluation("desk", {"desk": desk}, Market(quotes, lambda days: days > 0)).scenarios(0)
    return scenarios.pnl(scenarios.start, scenarios.stop)


class Peer:
    """On its own conventions, by which the curve's nodes fall on calendar dates."""

    def __init__(self, book, series):
        self.series, self.today = series, ql.Date.from_date(EVENING)
        ql.Settings.instance().evaluationDate = self.today
        self.quotes = {name: ql.SimpleQuote(values[-1]) for name, (_, values) in series.items()}
        self.curve = ql.RelinkableYieldTermStructureHandle()
        self.move_to(0)
        self.held = [(one.size, getattr(self, one.instrument.type)(one.instrument)) for one in book]

    def move_to(self, day):
        """The moves of a past day, or none."""
        for name, (kind, values) in self.series.items():
            after, before = (values[day], values[day - 1]) if day else (1, 1)
            self.quotes[name].setValue(
                values[-1] + after - before if kind == "yield" else values[-1] * after / before
            )
        tenors, yields = [one.years for one in CURVE.points], [self.quotes[one].value() for one in TENORS]
        helpers = []
        for years, rate in zip(CURVE.nodes, np.interp(CURVE.nodes, tenors, yields).tolist(), strict=True):
            dates = self.schedule(self.today + ql.Period(round(12 * years), ql.Months), 2, self.today)
            helpers.append(
                ql.FixedRateBondHelper(
                    ql.makeQuoteHandle(100), 0, 100, dates, [rate], BY_PERIOD, ql.Unadjusted
                )
            )
        built = ql.PiecewiseLinearZero(self.today, helpers, ACTUAL)
        built.discount(1.0)
        self.curve.linkTo(built)

    def value(self):
        return sum(size * instrument.NPV() for size, instrument in self.held)

    def schedule(self, maturity, frequency, start=None):
        start = start or maturity - ql.Period((maturity - self.today) // 365 + 1, ql.Years)
        return ql.MakeSchedule(start, maturity, ql.Period(12 // frequency, ql.Months), backwards=True)

    def bond(self, terms):
        dates = self.schedule(ql.Date.from_date(terms.maturity), terms.frequency)
        bond = ql.FixedRateBond(0, 1.0, dates, [terms.coupon], BY_PERIOD, ql.Unadjusted)
        bond.setPricingEngine(ql.DiscountingBondEngine(self.curve))
        return bond

    def swap(self, terms):
        """The floating leg is one coupon, which is the least work that gives its value."""
        dates = self.schedule(ql.Date.from_date(terms.maturity), terms.frequency)
        index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), NO_HOLIDAYS, ACTUAL, self.curve)
        floating = ql.OvernightLeg(
            [1.0],
            ql.Schedule([self.today, dates[-1]]),
            index,
            ACTUAL,
            ql.Unadjusted,
            telescopicValueDates=True,
        )
        swap = ql.Swap(floating, ql.FixedRateLeg(dates, BY_PERIOD, [1.0], [terms.coupon], ql.Unadjusted))
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.curve))
        return swap

    def option(self, terms):
        spot, sigma = (ql.QuoteHandle(self.quotes[name]) for name in (terms.underlying, terms.volatility))
        surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(self.today, NO_HOLIDAYS, sigma, ACTUAL))
        dividends = ql.YieldTermStructureHandle(ql.FlatForward(self.today, terms.dividend_yield, ACTUAL))
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if terms.right == "call" else ql.Option.Put, terms.strike
        )
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql.Date.from_date(terms.expiry)))
        option.setPricingEngine(
            ql.AnalyticEuropeanEngine(ql.BlackScholesMertonProcess(spot, dividends, self.curve, surface))
        )
        return SimpleNamespace(NPV=lambda: terms.multiplier * option.NPV())


def peer_seconds(book, series):
    """For its curves and for its repricing, scaled to the whole, and how far its P&Ls on the sample are from ours."""
    sample = random.Random(1).sample(book, min(PEER_INSTRUMENTS, len(book)))
    peer, curves, repricing, pnl = Peer(sample, series), 0.0, 0.0, []
    tonight = peer.value()
    for day in range(1, PEER_SCENARIOS + 1):
        began = time.process_time()
        peer.move_to(day)
        built = time.process_time()
        pnl.append(peer.value() - tonight)
        curves, repricing = curves + built - began, repricing + time.process_time() - built
    ours, times = our_pnl(sample, series)[:PEER_SCENARIOS], SCENARIOS / PEER_SCENARIOS
    return (
        times * curves,
        times * repricing * len(book) / len(sample),
        abs(ours - pnl).max() / abs(ours).max(),
    )


def our_seconds(book, series, repeats):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        our_pnl(book, series)
        times.append(time.process_time() - began)
    return statistics.median(times)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--bonds-and-swaps", type=int, default=5000)
    parser.add_argument("--options", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    # As in the service's processes, the garbage collector leaves the libraries' objects alone.
    collector.started()
    series, book = simulated_market(), random_book(given.bonds_and_swaps, given.options)
    ours = our_seconds(book, series, given.repeats)
    print(f"Tailwatch, {len(book):,} instruments: {ours:.3f} s, in a process of {peak_megabytes():.0f} MB")
    curves, repricing, difference = peer_seconds(book, series)
    print(f"QuantLib: {repricing:.1f} s to reprice, and {curves:.1f} s more to build the curves")
    print(
        f"Times faster: {repricing / ours:.0f} than its repricing alone, {(repricing + curves) / ours:.0f} than both"
    )
    print(f"On the sample, the P&Ls differ by at most {difference:.2%} of the largest")
    larger = random_book(10 * given.bonds_and_swaps, 10 * given.options)
    # In turns, so that a change in the machine's speed falls on both.
    turns = [[our_seconds(one, series, 1) for one in (book, larger)] for _ in range(2 * given.repeats)]
    seconds, ratio = np.median([(large, large / small) for small, large in turns], axis=0)
    print(
        f"Ten times the instruments: {seconds:.2f} s, or {ratio:.1f} times as long, in {peak_megabytes():.0f} MB"
    )


if __name__ == "__main__":
    main()
