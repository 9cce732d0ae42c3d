"""Which new prices are exchange rates, and which way round.

A name proposes a pair. The rate's level and the other rates then confirm it, turn it round, or leave it to be asked.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from app.errors import Ambiguous
from app.ingest.cells.currency_codes import CODES, METALS, NamedPair, Pair, pair_named
from app.ingest.checks.rate_levels import Fit, fit_of, reading_of
from app.inputs import Observation
from app.risk.portfolio.holdings import route_between
from app.services.notes import some_of

Rows = Sequence[Observation]
# Listed shares have these tickers too.
ALSO_TICKERS = frozenset({"ALL", "AMD", "BSD", "COP", "CRC", "GEL", "MAD", "NAD", "NOK", "PEN", "SAR", "USD"})
# All in logarithms: how near a table's base must come, and by how much it must beat the next.
_BASE_MISS, _BASE_LEAD = 0.15, 0.08
# Fixings taken hours apart agree within this.
_CROSS_MISS = 0.02
_BEYOND_DOUBT = 2 * math.log(2)


class Rate(NamedTuple):
    pair: Pair
    rows: Rows


class NewRates:
    def __init__(self, others: Mapping[str, Rate], held: Collection[str], define: str | None) -> None:
        """`others` are the rates that are defined already, and `define` the option as it was given."""
        self._rates, self._held, self._define = dict(others), held, define
        self.pairs: dict[str, Pair] = {}
        self.warnings: list[str] = []

    def settle(
        self, prices: Mapping[str, Rows], own: Mapping[str, Mapping[str, Any]], home: str | None
    ) -> None:
        """`own` is what was stated of each price, and `home` the bank's currency."""
        named, bare = {}, {}
        for name, rows in prices.items():
            found, stated = pair_named(name), own.get(name, {})
            if pair := _as_stated(name, found, stated):
                self._accept(name, Rate(pair, rows))
            elif found and "base" not in stated:
                named[name] = found
            elif name.upper() in CODES - METALS and not stated.keys() & {"kind", "currency", "base"}:
                bare[name] = rows
        self._settle_table(bare, home)
        fits = {name: fit_of(found.pair, prices[name]) for name, found in named.items()}
        # The surest come first, so that they can vouch for the others.
        for name in sorted(named, key=lambda name: -_sureness(named[name], fits[name])):
            self._accept(
                name, Rate(self._direction(name, named[name], prices[name], fits[name]), prices[name])
            )

    def _accept(self, name: str, rate: Rate) -> None:
        self._rates[name], self.pairs[name] = rate, rate.pair

    def _direction(self, name: str, named: NamedPair, rows: Rows, fit: Fit | None) -> Pair:
        pair, lead, crossed = named.pair, fit.lead if fit else 0.0, self._against_others(named.pair, rows)
        both = [pair, pair.inverse]
        if fit and fit.is_far_off:
            why = "its level fits neither direction. A price for 100 units must first be divided by 100"
            raise self._question(name, why, both, rows)
        if lead < -_BEYOND_DOUBT and not named.is_explicit:
            self._check_held(name, pair.inverse, rows)
            self.warnings.append(
                f"{name}: By its level it is {reading_of(pair.inverse, rows)}, the other way round from its name."
            )
            return pair.inverse
        if (crossed and crossed.lead < 0) or (fit and fit.is_plainly_inverted):
            witness = "the other rates show" if crossed and crossed.lead < 0 else "its level shows"
            raise self._question(name, f"{witness} it the other way round from its name", both[::-1], rows)
        confirmed = bool(crossed and crossed.lead > 0)
        if not (confirmed or lead > 0 or named.is_explicit) and pair.inverse.is_customary:
            why = f"dealers quote it as {'/'.join(pair.inverse)}, and its level does not bear out its name"
            raise self._question(name, why, both[::-1], rows)
        if lead < 0 and not confirmed:
            self.warnings.append(
                f"{name}: It is read as {reading_of(pair, rows)}, but its inverse is nearer the market of its time. "
                f"If it is the other way round, say so with `define` {_defining(name, pair.inverse)}."
            )
        elif crossed and crossed.miss > _CROSS_MISS:
            self.warnings.append(
                f"{name}: It typically differs by {math.expm1(crossed.miss):.0%} from what the other rates imply. "
                "Check that each is the right way round."
            )
        if pair.base not in name.upper():
            self._check_held(name, pair, rows)
        return pair

    def _against_others(self, pair: Pair, rows: Rows) -> Fit | None:
        """Its `lead` is zero unless the other rates imply just one direction."""
        route = route_between(*pair, {rate.pair: name for name, rate in self._rates.items()})
        legs = [
            {
                row.date: math.log(row.value) * (-1) ** inverted
                for row in self._rates[name].rows
                if row.value > 0
            }
            for name, inverted in route or ()
        ]
        days = [
            (math.log(row.value), sum(leg[row.date] for leg in legs))
            for row in rows
            if legs and row.value > 0 and all(row.date in leg for leg in legs)
        ]
        if not days:
            return None
        miss, inverse = (median(abs(seen - sign * implied) for seen, implied in days) for sign in (1, -1))
        decides = min(miss, inverse) < _CROSS_MISS / 2 and max(miss, inverse) > _CROSS_MISS
        return Fit(miss, inverse - miss if decides else 0.0)

    def _check_held(self, name: str, pair: Pair, rows: Rows) -> None:
        """Whoever holds 1,000 of 'JPY' may well mean yen."""
        if name in self._held:
            raise Ambiguous(
                f"'{name}' reads as {reading_of(pair, rows)}, and is held. A quantity of it would count {pair.base}, "
                f"and an amount would be {pair.base} worth so many {pair.currency}. If that is meant, set `define` to "
                f"{_defining(name, pair)}. To hold {pair.currency}, send the inverse of its prices.",
                **self._offer([_defining(name, pair)]),
            )

    def _settle_table(self, columns: Mapping[str, Rows], home: str | None) -> None:
        """Columns that are named after one currency each, as a central bank lists its rates against its own."""
        codes = {name.upper() for name, rows in columns.items() if any(row.value != 1 for row in rows)}
        tables = [
            {name: Pair(base, name.upper()) if per_base else Pair(name.upper(), base) for name in columns}
            for base in dict.fromkeys(["EUR", "USD", home or "USD", "GBP"])
            for per_base in (True, False)
            if base not in codes
        ]
        tables = [
            {name: pair for name, pair in table.items() if pair.base != pair.currency} for table in tables
        ]
        ranked = sorted(((_miss_of(table, columns), table) for table in tables), key=lambda one: one[0])
        fits = bool(ranked) and ranked[0][0] <= _BASE_MISS
        if not codes or (codes <= ALSO_TICKERS and not fits):
            return
        if not fits or len(codes) == 1 or ranked[1][0] < ranked[0][0] + _BASE_LEAD:
            raise self._which_base([table for _, table in ranked], columns)
        for name, pair in ranked[0][1].items():
            fit = fit_of(pair, columns[name])
            if name.upper() in ALSO_TICKERS and (fit is None or fit.miss > math.log(2)):
                continue
            if fit and (fit.is_far_off or fit.is_plainly_inverted):
                why = "its level does not fit the other columns. A price for 100 units must first be divided by 100"
                raise self._question(name, why, [pair, pair.inverse], columns[name])
            if pair.base != name.upper():
                self._check_held(name, pair, columns[name])
            self._accept(name, Rate(pair, columns[name]))

    def _which_base(self, tables: Sequence[Mapping[str, Pair]], columns: Mapping[str, Rows]) -> Ambiguous:
        choices = [
            f"{','.join(table)}:base={bases.pop()}"
            if len(bases := {pair.base for pair in table.values()}) == 1
            and not bases & set(map(str.upper, table))
            else ";".join(_defining(name, pair) for name, pair in table.items())
            for table in tables
        ]
        shares = f"{','.join(columns)}:kind=price"
        likeliest = choices[0] if choices else f"{','.join(columns)}:base=CODE"
        return Ambiguous(
            f"The prices of {some_of(list(columns))} are named like currencies, and the file does not say against "
            f"which. Set `define`, such as to {likeliest} if they are exchange rates, where the base is the "
            f"currency of which one unit is priced. If they are no rates, set it to {shares}.",
            **self._offer([*choices, shares]),
        )

    def _question(self, name: str, why: str, pairs: Sequence[Pair], rows: Rows) -> Ambiguous:
        ways = ", or to ".join(f"{_defining(name, pair)} if {reading_of(pair, rows)}" for pair in pairs)
        return Ambiguous(
            f"'{name}' is named like an exchange rate, but {why}. Set `define` to {ways}.",
            **self._offer([_defining(name, pair) for pair in pairs]),
        )

    def _offer(self, choices: Sequence[str]) -> dict[str, Any]:
        """Each choice is the option's whole value, so it keeps the earlier answers."""
        return {
            "option": "define",
            "choices": [";".join(filter(None, [self._define, one])) for one in choices],
        }


def _as_stated(name: str, found: NamedPair | None, stated: Mapping[str, Any]) -> Pair | None:
    """One side of a pair gives the other."""
    base, currency = stated.get("base"), stated.get("currency")
    if base and currency:
        return Pair(base, currency)
    if found and (base or currency):
        pair = (
            found.pair.inverse if found.pair.currency == base or found.pair.base == currency else found.pair
        )
        return Pair(base or pair.base, currency or pair.currency)
    return Pair(base, name.upper()) if base and name.upper() in CODES - {base} else None


def _sureness(named: NamedPair, fit: Fit | None) -> float:
    return abs(fit.lead if fit else 0.0) * (1 if fit and fit.lead > 0 else 0.1) + (
        named.is_explicit or named.pair.is_customary
    )


def _miss_of(table: Mapping[str, Pair], columns: Mapping[str, Rows]) -> float:
    fits = [fit_of(pair, columns[name]) for name, pair in table.items()]
    return median([fit.miss for fit in fits if fit] or [math.inf])


def _defining(name: str, pair: Pair) -> str:
    return f"{name}:base={pair.base},currency={pair.currency}"
