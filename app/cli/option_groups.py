"""Options that commands take together. A command names a group as one parameter, and gets each as a flag."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields, is_dataclass
from datetime import datetime
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.exits import connected, fail, print_json
from app.cli.options import AllowUnusual, Json, Reason, day_option
from app.inputs import Kind, Unit

if TYPE_CHECKING:
    from app.client import Client


@dataclass
class Group:
    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


class Commands(typer.Typer):
    def command(self, *arguments: Any, **settings: Any) -> Callable[[Callable[..., Any]], Any]:
        register = super().command(*arguments, **settings)
        return lambda function: register(_with_groups_spread(function))


def _with_groups_spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """typer reads flags from a signature, so this one lists the command's own parameters, then its groups'."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: one.annotation for name, one in own.items() if is_dataclass(one.annotation)
    }
    flat = [one for name, one in own.items() if name not in groups]
    flat += [one for group in groups.values() for one in inspect.signature(group).parameters.values()]

    @wraps(command)
    def gathered(**given: Any) -> Any:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        return command(**given)

    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {one.name: one.annotation for one in flat}
    return gathered


def _service(variable: str, text: str) -> Any:
    return typer.Option(envvar=variable, help=text, rich_help_panel="Service")


@dataclass
class Service(Group):
    """Which service to call, and how to print its answer."""

    as_json: Json = False
    url: Annotated[str | None, _service("TAILWATCH_URL", "http://127.0.0.1:8000 by default.")] = None
    key: Annotated[
        str | None,
        _service("TAILWATCH_KEY", "An API key. Prefer the variable: other users can see a command line."),
    ] = None

    def connect(self) -> AbstractContextManager["Client"]:
        return connected(self.url, self.key)

    def show(self, answer: Any, in_words: Callable[[], None]) -> None:
        if self.as_json:
            print_json(answer)
        else:
            in_words()


def _defining(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="What the values are")


@dataclass
class Definition(Group):
    kind: Annotated[
        Kind | None, _defining("price, log_return, simple_return, level, yield, pnl or portfolio.", "KIND")
    ] = None
    unit: Annotated[Unit | None, _defining("Of returns and yields: fraction, percent or bp.", "UNIT")] = None
    position: Annotated[float | None, _defining("The size of the holding, which gives amounts.")] = None
    currency: Annotated[str | None, _defining("Its ISO code, such as USD.")] = None
    duration: Annotated[float | None, _defining("Modified duration, for a yield; 1 by default.")] = None
    calendar: Annotated[str | None, _defining("weekdays, daily, or a code such as US or NYSE.")] = None


@dataclass
class StoredDefinition(Definition):
    description: Annotated[str | None, _defining("Free text.")] = None
    base: Annotated[
        str | None, _defining("Makes a price an exchange rate: that of one of this currency.")
    ] = None


@dataclass
class NewSeries(Group):
    """For each series of a file that does not exist yet."""

    kind: Annotated[Kind | None, _defining("Create the series that are new, of this kind.", "KIND")] = None
    unit: Annotated[Unit | None, _defining("Of returns and yields: fraction, percent or bp.", "UNIT")] = None
    currency: Annotated[str | None, _defining("Their ISO code, such as USD.")] = None
    duration: Annotated[float | None, _defining("Modified duration, for yields; 1 by default.")] = None
    calendar: Annotated[str | None, _defining("weekdays, daily, or a code such as US or NYSE.")] = None
    define: Annotated[
        list[str] | None,
        _defining(
            "For series that differ from the rest, such as dax,cac:currency=EUR.", "SERIES:FIELD=VALUE"
        ),
    ] = None


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Reading the file")


@dataclass
class Reading(Group):
    column: Annotated[str | None, _reading("The value column, by name or number.")] = None
    date_column: Annotated[str | None, _reading("The date column, by name or number.")] = None
    sheet: Annotated[str | None, _reading("The worksheet, by name or number.")] = None
    date_format: Annotated[str | None, _reading("dmy, mdy, ymd, or a pattern such as %d/%m/%Y.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.")] = None
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1251.")] = None
    no_value: Annotated[str | None, _reading("Marks for no value, such as 0 or -999.")] = None
    fractions: Annotated[str | None, _reading("For 110'285: 32nds, 256ths, 64ths, 8ths or none.")] = None


@dataclass
class CovariateReading(Reading):
    covariates: Annotated[str | None, _reading("Comma-separated columns to keep as covariates.")] = None


_HOLDINGS = "With holdings"


def _of_holdings(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_HOLDINGS)


@dataclass
class HoldingsReading(Group):
    size: Annotated[
        Literal["amount", "quantity"] | None, _of_holdings("What a column such as Position is.")
    ] = None
    table: Annotated[int | None, _of_holdings("Among several tables: its header's row.", "ROW")] = None
    rate_units: Annotated[
        str | None, _of_holdings("For rates with no % sign, such as coupon:percent.", "TERM:UNIT")
    ] = None


@dataclass
class Members(HoldingsReading):
    """How a file of holdings goes with a file of prices."""

    defined: Annotated[
        list[str] | None,
        typer.Option(
            "--define",
            metavar="SERIES:FIELD=VALUE",
            rich_help_panel=_HOLDINGS,
            help="For series that differ from the rest, such as dax,cac:currency=EUR. Repeatable.",
        ),
    ] = None
    portfolio: Annotated[
        str | None,
        typer.Option(
            help="The top portfolio: one of the file, or a new one over all.", rich_help_panel=_HOLDINGS
        ),
    ] = None
    as_of: Annotated[
        datetime | None,
        day_option("--holdings-date", "Of holdings without dates; by default the first price's.", _HOLDINGS),
    ] = None
    size_column: Annotated[
        str | None,
        typer.Option(help="Which counts, where the holdings have both sizes.", rich_help_panel=_HOLDINGS),
    ] = None
    curves: Annotated[
        list[str] | None,
        _of_holdings("For yields such as usd-3M: usd:quote=par,frequency=2. Repeatable.", "NAME:FIELD=VALUE"),
    ] = None
    holdings_sheet: Annotated[str | None, _of_holdings("Their worksheet.")] = None
    holdings_date_column: Annotated[str | None, _of_holdings("Their date column, or none.")] = None
    holdings_date_format: Annotated[str | None, _of_holdings("If it is not that of the prices.")] = None
    holdings_decimal: Annotated[str | None, _of_holdings("If it is not that of the prices.")] = None
    holdings_encoding: Annotated[str | None, _of_holdings("If it is not that of the prices.")] = None

    def with_prices(self, definition: Definition, reading: Reading) -> dict[str, Any]:
        """All the options of the two files, under the API's names."""
        if definition.position is not None:
            fail("The holdings give the sizes. Leave out --position.")
        if not definition.currency:
            fail("Say which currency the portfolio's figures are in, such as --currency USD.")
        own = {name: value for name, value in self.stated().items() if name not in ("defined", "as_of")} | {
            "define": ";".join(self.defined or []) or None,
            "curves": ";".join(self.curves or []) or None,
            "holdings_date": self.as_of and self.as_of.date(),
        }
        return definition.stated() | reading.stated() | own


@dataclass
class Restating(Group):
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the file is read, and store nothing.")
    ] = False
    restate: Annotated[
        bool, typer.Option("--restate", help="Replace stored values that differ. Needs --reason.")
    ] = False
    reason: Reason = None


@dataclass
class Storing(Restating):
    allow_unusual: AllowUnusual = False


@dataclass
class Waiting(Group):
    wait: Annotated[bool, typer.Option(help="Wait until the forecasts are up to date.")] = True
    timeout: Annotated[
        float | None, typer.Option(min=0.001, metavar="SECONDS", help="Give up waiting after this long.")
    ] = None

    def as_option(self) -> dict[str, Any]:
        """The client's `wait`."""
        return {"wait": self.wait and (self.timeout or True)}
