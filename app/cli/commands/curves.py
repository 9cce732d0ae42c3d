"""`tailwatch curves`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.commands.upload import counts_of, opening
from app.cli.display.numbers import quotes_name
from app.cli.display.series_text import reading_facts
from app.cli.display.terminal import facts, heading, table, table_or, warn
from app.cli.exits import in_command_terms, read_file, watching
from app.cli.option_groups import Commands, Reading, Service, Storing, Waiting
from app.cli.options import File, Reason
from app.inputs import Unit

if TYPE_CHECKING:
    from app.schemas.instruments import Curve, CurveUploaded

commands = Commands(name="curves", no_args_is_help=True, help="Upload, define and list yield curves.")

CurveName = Annotated[str, typer.Argument(metavar="CURVE")]
Frequency = Annotated[
    int | None, typer.Option(help="For par: the coupons a year, such as 2 for US Treasuries.")
]
_QUOTE = "Coupons of bonds at par, or continuously compounded zero rates."


@commands.command("upload")
def upload_curve(
    curve: CurveName,
    file: File,
    storing: Storing,
    waiting: Waiting,
    reading: Reading,
    service: Service,
    currency: Annotated[str | None, typer.Option(help="Of a new curve.")] = None,
    quote: Annotated[Literal["par", "zero"] | None, typer.Option(help=_QUOTE)] = None,
    frequency: Frequency = None,
    unit: Annotated[
        Unit | None, typer.Option(help="Of the yields, where their size does not show it.")
    ] = None,
    calendar: Annotated[str | None, typer.Option(help="Of the new series, such as XSIF.")] = None,
) -> None:
    """Store a file of yields with tenors as titles. The first one defines the curve and a series for each tenor."""
    data, options = read_file(file), reading.stated() | storing.stated() | waiting.as_option()
    options |= {
        "currency": currency,
        "quote": quote,
        "frequency": frequency,
        "unit": unit,
        "calendar": calendar,
    }
    with service.connect() as client, watching("Uploading") as progress:
        result = client.upload_curve_file(curve, data, progress=progress, **options)
    service.show(result, lambda: _show_uploaded(result))
    for warning in result.warnings:
        warn(in_command_terms(warning))


def _show_uploaded(result: "CurveUploaded") -> None:
    heading(f"{opening(result.dry_run)} the curve '{result.curve.name}': {_in_words(result.curve)}")
    facts(reading_facts(result.read_as))
    uploads = {one.series: one for one in result.series}
    rows = (
        [point.tenor, point.series, result.units[point.series], str(one.last_date or ""), counts_of(one)]
        for point in result.curve.points
        if (one := uploads.get(point.series))
    )
    table(["Tenor", "Series", "Unit", "To", "Rows"], rows, prose=True)


@commands.command("create")
def define_curve(
    curve: CurveName,
    service: Service,
    points: Annotated[
        list[str],
        typer.Option("--point", metavar="TENOR=SERIES", help="A yield series for a tenor. Repeatable."),
    ],
    currency: Annotated[str, typer.Option(help="Its ISO code, such as USD.")],
    quote: Annotated[Literal["par", "zero"], typer.Option(help=_QUOTE)],
    frequency: Frequency = None,
    reason: Reason = None,
) -> None:
    """Define a curve on yield series that exist. A curve never changes."""
    by_tenor = dict(point.partition("=")[::2] for point in points)
    if len(by_tenor) < len(points) or not all(by_tenor.values()):
        raise typer.BadParameter("--point takes each tenor once, with its series, such as 10Y=ust-10Y.")
    with service.connect() as client:
        found = client.define_curve(
            curve, by_tenor, currency=currency, quote=quote, frequency=frequency, reason=reason
        )
    service.show(found, lambda: _show(found))


@commands.command("show")
def show_curve(curve: CurveName, service: Service) -> None:
    """Show a curve's series, tenor by tenor."""
    with service.connect() as client:
        found = client.curve(curve)
    service.show(found, lambda: _show(found))


@commands.command("list")
def list_curves(service: Service) -> None:
    """Show the curves."""
    with service.connect() as client:
        found = client.list_curves()
    service.show(
        found,
        lambda: table_or(
            ["Curve", "Quotes", "Tenors"],
            [[one.name, _in_words(one), " ".join(point.tenor for point in one.points)] for one in found],
            "There is no curve. Add one with: tailwatch curves upload",
            prose=True,
        ),
    )


def _show(curve: "Curve") -> None:
    heading(f"The curve '{curve.name}': {_in_words(curve)}")
    table(["Tenor", "Series"], ([point.tenor, point.series] for point in curve.points))


def _in_words(curve: "Curve") -> str:
    return quotes_name(curve.currency, curve.frequency)
