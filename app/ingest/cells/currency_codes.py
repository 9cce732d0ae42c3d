"""The codes of currencies, and the names that vendors give exchange rates."""

import re
from typing import NamedTuple

METALS = frozenset({"XAU", "XAG", "XPT", "XPD"})
# ISO 4217, with the offshore yuan and the withdrawn codes that the ECB's history still has.
CODES = METALS | frozenset(
    """AED AFN ALL AMD ANG AOA ARS AUD AZN BAM BBD BDT BGN BHD BMD BND BOB BRL BSD BWP BYN CAD CDF CHF CLP CNH CNY COP
    CRC CYP CZK DKK DOP DZD EEK EGP ETB EUR FJD GBP GEL GHS GTQ HKD HNL HRK HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES
    KGS KHR KRW KWD KYD KZT LAK LBP LKR LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MTL MUR MWK MXN MYR MZN NAD NGN NIO NOK
    NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR ROL RON RSD RUB RWF SAR SEK SGD SIT SKK THB TND TRL TRY TTD TWD TZS UAH
    UGX USD UYU UZS VES VND XAF XCD XDR XOF XPF ZAR ZMW""".split()  # noqa: SIM905
)
HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "ILa": "ILS"}
"""The codes of prices in pence, cents and agorot, each with its currency."""

# Dealers quote the earlier of two of these as the base, and any of them before another currency.
_PRECEDENCE = (*sorted(METALS), "EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
_FILLERS = frozenset(
    "FX FOREX SPOT RATE EXCHANGE CLOSE ADJ LAST PX PRICE MID FIX FIXING TO IN X C R CURNCY CMPN CMPL".split()  # noqa: SIM905
)
_COINS = re.compile(r"(?:BTC|XBT|ETH|SOL|XRP|LTC|ADA|BNB|DOGE|USDT|USDC)([A-Z]{3})")
# The Federal Reserve's H.10 rates at FRED: DEXJPUS is yen for one dollar.
_FRED = dict(
    pair.split(":")
    for pair in """AL:AUD BZ:BRL CA:CAD CH:CNY DN:DKK EU:EUR HK:HKD IN:INR JP:JPY KO:KRW MA:MYR MX:MXN NO:NOK NZ:NZD
    SD:SEK SF:ZAR SI:SGD SZ:CHF TA:TWD TH:THB UK:GBP US:USD""".split()  # noqa: SIM905
)
# The keys of the ECB and the Bundesbank, such as EXR.D.USD.EUR.SP00.A, have the base last.
_SDMX = re.compile(r"(?:EXR|BBEX3)\.D\.([A-Z]{3})\.([A-Z]{3})\.(?:SP00|BB\.AC).*")


class Pair(NamedTuple):
    """The price of one of `base`, in `currency`."""

    base: str
    currency: str

    @property
    def inverse(self) -> "Pair":
        return Pair(self.currency, self.base)

    @property
    def is_customary(self) -> bool:
        """Whether dealers quote it this way round."""
        first, second = (
            _PRECEDENCE.index(code) if code in _PRECEDENCE else len(_PRECEDENCE) for code in self
        )
        return first < second


class NamedPair(NamedTuple):
    pair: Pair
    is_explicit: bool
    """Whether the name's own convention gives the direction. EUR/USD and USD/EUR are both written for one rate."""


def pair_named(name: str) -> NamedPair | None:
    """What a series' name says of an exchange rate, once its punctuation has become hyphens."""
    found = _found_in(name.upper())
    if found and CODES.issuperset(found.pair) and found.pair.base != found.pair.currency:
        return found
    return None


def _found_in(name: str) -> NamedPair | None:
    if found := _SDMX.fullmatch(name):
        return NamedPair(Pair(found[2], found[1]), True)
    if found := re.fullmatch(r"DEX(..)(..)", name):
        return NamedPair(Pair(_FRED.get(found[2], ""), _FRED.get(found[1], "")), True)
    # Bloomberg's composite source has the lev's code.
    parts = re.findall(r"[A-Z0-9]+", re.sub(r"(?<=.)BGN\WCURNCY$", "CURNCY", name))
    text = "".join(part for part in parts if part not in _FILLERS)
    if found := re.fullmatch(r"(...)PER1?(...)", text):
        return NamedPair(Pair(found[2], found[1]), True)
    if len(text) == 3 and parts[-1] == "X":
        return NamedPair(Pair("USD", text), True)
    if len(text) == 3 and parts[-1] == "CURNCY":
        pair = Pair("USD", text)
        return NamedPair(pair if pair.is_customary else pair.inverse, True)
    return NamedPair(Pair(text[:3], text[3:]), parts[-1] in ("X", "CURNCY")) if len(text) == 6 else None


def currency_of_coin(name: str) -> str | None:
    """BTC-EUR is a price in euros, but no rate to convert by."""
    found = _COINS.fullmatch(re.sub(r"[\W_]", "", name.upper()))
    return found[1] if found and found[1] in CODES else None
