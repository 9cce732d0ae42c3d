"""The curves, volatilities and spreads that a bank's instruments name, found among the columns of its prices."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from app.errors import Ambiguous, Invalid
from app.ingest.cells.vocabulary import key
from app.ingest.readers.holdings import TRADED, HoldingsFile
from app.ingest.readers.tenors import YIELDS_IN_PERCENT, evident_unit, split_tenor
from app.inputs import Reading, Unit
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.specs import Instrument
from app.risk.instruments.types.future import Future
from app.risk.instruments.types.fx_forward import FxForward
from app.risk.instruments.types.option import Option
from app.schemas.series import SeriesDefinition
from app.schemas.setup import BankReading
from app.services.intake.first_reading import first_complaint
from app.services.notes import some_of

Fields = dict[str, dict[str, Any]]

_CURVE_FIELDS = ("quote", "frequency", "currency", "prefix")
_QUOTES = ("quote=par,frequency=2", "quote=par,frequency=1", "quote=zero")


class _Role(NamedTuple):
    kind: str
    percent: Sequence[float]
    fraction: Sequence[float] = ()


_POINT = _Role("yield", YIELDS_IN_PERCENT)
# A spread of 15 is more likely in basis points than a yield of 15 is.
_ROLES = {"volatility": _Role("volatility", (3, 500), (0, 1.5)), "spread": _Role("yield", (0.3, 5))}


class MarketData(NamedTuple):
    curves: dict[str, CurveSpec]
    """Those that the files define."""
    own: Fields
    """The fields of each series: those that were stated, over those that its part in an instrument implies."""


def market_data(
    file: HoldingsFile,
    found: Mapping[str, Reading],
    stated: BankReading,
    own: Fields,
    stored: Mapping[str, SeriesDefinition],
    stored_curves: Mapping[str, CurveSpec],
) -> MarketData:
    held = [(row.place, row.instrument) for rows in file.snapshots.values() for row in rows if row.instrument]
    wanted, named = _stated_curves(stated.curves), dict[str, tuple[str, str | None]]()
    for place, instrument in held:
        for curve, currency in _curves_of(instrument):
            if curve and not named.get(curve, (place, None))[1]:
                named[curve] = place, currency
    names = sorted(wanted.keys() | (named.keys() - stored_curves.keys()))
    curves = {
        name: _curve(name, wanted.get(name, {}), named.get(name), found, stated, alone=len(names) == 1)
        for name in names
    }
    groups = [(_POINT, curve.series, {"currency": curve.currency}) for curve in curves.values()]
    for term, role in _ROLES.items():
        series = {name for _, one in held if (name := getattr(one, term, None))}
        groups += [(role, (name,), {}) for name in sorted(series)]
    own = dict(own)
    for role, members, more in groups:
        new = [name for name in members if name in found and name not in stored]
        unit = _unit(role, [name for name in new if "unit" not in own.get(name, {})], found, stated)
        own |= {name: {"kind": role.kind, "unit": unit, **more} | own.get(name, {}) for name in new}
    return MarketData(curves, own)


def currencies_of_underlyings(file: HoldingsFile, new: Collection[str]) -> dict[str, str]:
    """Of those that are `new`. A future or an option is in the currency of its underlying."""
    held = (row.instrument for rows in file.snapshots.values() for row in rows)
    on_one = (one for one in held if isinstance(one, Future | Option))
    return {one.underlying: one.currency for one in on_one if one.currency and one.underlying in new}


def _curves_of(instrument: Instrument) -> list[tuple[str | None, str | None]]:
    """Each with the currency that the instrument gives it. An option's foreign curve is given none."""
    currencies = instrument.currencies if isinstance(instrument, FxForward) else (instrument.currency, None)
    return list(zip(instrument.curves_named, currencies, strict=False))


def _stated_curves(texts: str | None) -> Fields:
    curves: Fields = {}
    for text in filter(None, (texts or "").split(";")):
        name, _, assignments = text.rpartition(":")
        fields = dict(assignment.partition("=")[::2] for assignment in assignments.split(","))
        if not name or not all(fields.values()) or fields.keys() - set(_CURVE_FIELDS):
            raise Invalid(
                f"`curves` takes NAME:FIELD=VALUE, such as usd:quote=par,frequency=2, and not {text!r}. "
                f"The fields are {', '.join(_CURVE_FIELDS)}."
            )
        curves.setdefault(name, {}).update(fields)
    return curves


def _curve(
    name: str,
    fields: dict[str, Any],
    named: tuple[str, str | None] | None,
    found: Mapping[str, Reading],
    stated: BankReading,
    *,
    alone: bool,
) -> CurveSpec:
    """`named` has the first row that names it, and the currency which that gives it."""
    fields, tenors = dict(fields), {series: parts for series in found if (parts := split_tenor(series))}
    prefix = fields.pop("prefix", name)
    points = {series: tenor for series, (before, tenor) in tenors.items() if key(before) == key(prefix)}
    if alone and not points:
        points = {series: tenor for series, (before, tenor) in tenors.items() if not before}
    if not points:
        where = f", which {named[0]} of the holdings names," if named else ""
        raise Invalid(
            f"The curve '{name}'{where} has no columns in the prices. Give them titles such as {prefix}-3M and "
            f"{prefix}-10Y, or name their first part with `curves` {name}:prefix=TEXT."
        )
    if "quote" not in fields:
        raise Ambiguous(
            f"{some_of(list(points), 3)} could be par yields or zero rates. Say which with `curves` "
            f"{name}:{_QUOTES[0]}, as for US Treasuries, or with {name}:quote=zero.",
            option="curves",
            choices=[";".join(filter(None, [stated.curves, f"{name}:{quote}"])) for quote in _QUOTES],
        )
    code = name[:3].upper() if name[:3].upper() in TRADED.split("|") and not name[3:4].isalpha() else None
    fields.setdefault("currency", (named and named[1]) or code or stated.currency)
    if fields.get("frequency", "").isdecimal():
        fields["frequency"] = int(fields["frequency"])
    try:
        return CurveSpec.model_validate(
            fields | {"points": [{"tenor": tenor, "series": series} for series, tenor in points.items()]}
        )
    except ValidationError as error:
        raise Invalid(f"The curve '{name}': {first_complaint(error, '')}") from None


def _unit(
    role: _Role, names: Sequence[str], found: Mapping[str, Reading], stated: BankReading
) -> Unit | None:
    if not names or (stated.kind == role.kind and stated.unit):
        return stated.unit
    if unit := evident_unit((found[name] for name in names), role.percent, role.fraction):
        return unit
    units = ("percent", "fraction", "bp")[: 3 if role.kind == "yield" else 2]
    raise Ambiguous(
        f"The values of {some_of(names, 3)} do not show their unit. Give it with `define` {','.join(names)}:unit=UNIT, "
        f"which is one of {', '.join(units)}.",
        option="define",
        choices=[";".join(filter(None, [stated.define, f"{','.join(names)}:unit={unit}"])) for unit in units],
    )
