"""Instruments priced by QuantLib's own schedules, bootstrap, instruments and engines.

QuantLib is told our conventions: Actual/365 for discounting, no holidays, no settlement lag, and coupons of
exactly coupon / frequency. Its dates are whole days, and a curve's node at 1/12 of a year falls on none. So its
curves are built on a clock of 360 days a year, with the zero rates then read off at each day that is priced.
"""

import datetime as dt

import QuantLib as ql

from tests.instrument_books import CURVES, DEFINITIONS

PER_ONE = {None: 1, "percent": 100, "bp": 10_000}
ACTUAL, NO_HOLIDAYS = ql.Actual365Fixed(), ql.NullCalendar()
_CLOCK, _ORIGIN = ql.Thirty360(ql.Thirty360.BondBasis), ql.Date(15, 1, 2001)


def date(day):
    day = dt.date.fromisoformat(day) if isinstance(day, str) else day
    return ql.Date(day.day, day.month, day.year)


def zero_rate_by_time(curve, yields):
    """A function from years to the continuous zero rate."""
    years = [point.years for point in curve.points]
    if curve.quote == "par":
        years, yields = _bootstrapped(years, yields, curve.frequency)
    line = ql.LinearInterpolation(years, yields)
    return lambda time: line(min(max(time, years[0]), years[-1]))


def _bootstrapped(years, yields, frequency):
    ql.Settings.instance().evaluationDate = _ORIGIN
    par, step = ql.LinearInterpolation(years, yields), ql.Period(12 // frequency, ql.Months)
    helpers = [
        ql.DepositRateHelper(
            rate, ql.Period(round(12 * time), ql.Months), 0, NO_HOLIDAYS, ql.Unadjusted, False, _CLOCK
        )
        for time, rate in zip(years, yields, strict=True)
        if time < 1 / frequency
    ]
    for count in range(1, round(years[-1] * frequency) + 1):
        dates = ql.MakeSchedule(_ORIGIN, _ORIGIN + step * count, step)
        helpers.append(
            ql.FixedRateBondHelper(
                ql.makeQuoteHandle(100), 0, 100, dates, [par(count / frequency)], _CLOCK, ql.Unadjusted
            )
        )
    built = ql.PiecewiseLogLinearDiscount(_ORIGIN, helpers, _CLOCK)
    times = list(built.times()[1:])
    return times, [built.zeroRate(time, ql.Continuous).rate() for time in times]


class Pricer:
    """On one market, whose `levels` have yields and volatilities as fractions."""

    def __init__(self, evening, curves, levels):
        self.levels, self.today = levels, date(evening)
        self._zero = {
            name: zero_rate_by_time(one, [levels[s] for s in one.series]) for name, one in curves.items()
        }

    def value(self, terms, opening):
        """By currency, for a quantity of one. `opening` is the pricer of the snapshot's market."""
        ql.Settings.instance().evaluationDate = self.today
        found = getattr(self, f"_{terms.type}")(terms, opening)
        return found if isinstance(found, dict) else {terms.currency: found}

    def _curve(self, name, dates, spread=0.0):
        dates = sorted({self.today, self.today + 1, *(one for one in dates if one > self.today)})
        rates = [spread + (self._zero[name]((one - self.today) / 365) if name else 0.0) for one in dates]
        return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ACTUAL))

    def _schedule(self, terms, start=None):
        maturity = date(terms.maturity)
        start = start or maturity - ql.Period(maturity.year() - self.today.year() + 2, ql.Years)
        return ql.MakeSchedule(start, maturity, ql.Period(12 // terms.frequency, ql.Months), backwards=True)

    def _cash(self, terms, opening):
        return 1.0

    def _fixed_bond(self, terms, constant=0.0):
        dates = self._schedule(terms)
        bond = ql.FixedRateBond(
            0, 1.0, dates, [terms.coupon], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted
        )
        curve = self._curve(terms.curve, dates, self.levels.get(terms.spread, 0.0) + constant)
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
        return bond, curve

    def _bond(self, terms, opening):
        constant = 0.0
        if terms.price:
            bond, curve = opening._fixed_bond(terms)
            price = ql.BondPrice(terms.price, ql.BondPrice.Clean)
            constant = ql.BondFunctions.zSpread(
                bond, price, curve.currentLink(), ACTUAL, ql.Continuous, ql.Annual, opening.today, 1e-14
            )
        return self._fixed_bond(terms, constant)[0].NPV()

    def _swap(self, terms, opening):
        start = max(date(terms.start), self.today) if terms.start else self.today
        dates = self._schedule(terms)
        curve = self._curve(terms.curve, [*dates, start])
        fixed = ql.FixedRateLeg(
            dates, ql.ActualActual(ql.ActualActual.ISMA), [1.0], [terms.coupon], ql.Unadjusted
        )
        index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), NO_HOLIDAYS, ACTUAL, curve)
        floating = ql.OvernightLeg(
            [1.0], ql.Schedule([start, dates[-1]]), index, ACTUAL, ql.Unadjusted, telescopicValueDates=True
        )
        swap = ql.Swap(floating, [one for one in fixed if one.date() > start])
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap.NPV()

    def _present(self, flows, curve, spread=0.0):
        leg = [ql.SimpleCashFlow(amount, date(day)) for day, amount in sorted(flows)]
        return ql.CashFlows.npv(leg, self._curve(curve, [one.date() for one in leg], spread), False)

    def _cash_flows(self, terms, opening):
        flows = [(one.date, one.amount) for one in terms.flows]
        return self._present(flows, terms.curve, self.levels.get(terms.spread, 0.0))

    def _fx_forward(self, terms, opening):
        sides = ((1, terms.buy), (-1, terms.sell))
        return {
            one.currency: self._present([(terms.maturity, sign * one.amount)], one.curve)
            for sign, one in sides
        }

    def _future(self, terms, opening):
        payoff = ql.PlainVanillaPayoff
        strike, level = opening.levels[terms.underlying], self.levels[terms.underlying]
        return terms.multiplier * (
            payoff(ql.Option.Call, strike)(level) - payoff(ql.Option.Put, strike)(level)
        )

    def _option(self, terms, opening):
        expiry, sigma = date(terms.expiry), self.levels[terms.volatility]
        if terms.implied_volatility:
            sigma *= terms.implied_volatility / opening.levels[terms.volatility]
        spot, rates = ql.makeQuoteHandle(self.levels[terms.underlying]), self._curve(terms.curve, [expiry])
        surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(self.today, NO_HOLIDAYS, sigma, ACTUAL))
        payout = self._curve(terms.foreign_curve, [expiry], terms.dividend_yield or 0.0)
        process = (
            ql.BlackProcess(spot, rates, surface)
            if terms.on_future
            else ql.BlackScholesMertonProcess(spot, payout, rates, surface)
        )
        right = ql.Option.Call if terms.right == "call" else ql.Option.Put
        option = ql.VanillaOption(ql.PlainVanillaPayoff(right, terms.strike), ql.EuropeanExercise(expiry))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return terms.multiplier * option.NPV()


def pricer_after(values, evening, move):
    """On tonight's market, after the moves of a past day, or of none."""
    levels = {}
    for name, own in values.items():
        level, kind = own[-1], DEFINITIONS[name].kind
        if move and kind in ("price", "volatility"):
            level *= own[move] / own[move - 1]
        elif move:
            level += own[move] - own[move - 1]
        levels[name] = float(level) / PER_ONE[DEFINITIONS[name].unit]
    return Pricer(evening, CURVES, levels)
