"""`tailwatch analyze`: a file's VaR, backtest and charge, with no service."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import frtb_text, portfolio_text, series_text
from app.cli.display.numbers import Units, count, kind_name, level_name, money
from app.cli.display.series_text import reading_facts
from app.cli.display.terminal import facts, heading, progress_bar, say, table, warn
from app.cli.display.understood_text import show_understood
from app.cli.exits import check_zones, fail, in_command_terms, print_json, read_file
from app.cli.option_groups import Commands, Definition, Members, Reading
from app.cli.options import AllowUnusual, By, Explain, FailOn, File, Json, Level
from app.errors import Problem

if TYPE_CHECKING:
    from app.cli.offline.portfolio import PortfolioAnalysis
    from app.cli.offline.series import Analysis

MAIN_PRESETS = ("gjr-evt", "historical", "riskmetrics", "garch-t", "fhs", "pot")
_LOADING = "Loading; a first run compiles for a minute"

commands = Commands()


@commands.command(rich_help_panel="Without a service")
def analyze(
    file: File,
    definition: Definition,
    reading: Reading,
    members: Members,
    holdings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Analyze the portfolio that holds these. FILE then has its members' prices."
        ),
    ] = None,
    by: By = "member",
    classes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The series' risk classes. Adds VaR by class, and FRTB's charge."),
    ] = None,
    frtb: Annotated[bool, typer.Option("--frtb", help="Add those two even without --classes.")] = False,
    model: Annotated[
        str | None, typer.Option(metavar="PRESET", help="Gives the VaR and the charge; gjr-evt by default.")
    ] = None,
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--compare", metavar="PRESET", help="Compare with this, not the main presets. Repeatable."
        ),
    ] = None,
    side: Annotated[
        Literal["long", "short"], typer.Option(help="A short position loses on a rise.")
    ] = "long",
    level: Level = 0.99,
    window: Annotated[int | None, typer.Option(min=10, help="Returns in each fit, for every model.")] = None,
    min_window: Annotated[
        int | None,
        typer.Option(min=10, help="Returns before the first forecast: 250, or fewer in a short file."),
    ] = None,
    explain: Explain = False,
    allow_unusual: AllowUnusual = False,
    fail_on: FailOn = None,
    as_json: Json = False,
) -> None:
    """Print a file's VaR, ES, backtest and Basel charge, and compare the main models on it. Or a portfolio's."""
    from app.cli.offline.files import read_locally
    from app.client.wire import given
    from app.risk.models.presets import DEFAULT_PRESET

    presets = list(dict.fromkeys([model or DEFAULT_PRESET, *(others or MAIN_PRESETS)]))
    overrides = given(side=side, window=window, min_window=min_window)
    if holdings:
        if side == "short":
            raise typer.BadParameter(
                "A portfolio's sizes are signed: write a short holding as a negative one."
            )
        files = read_file(file), read_file(holdings)
        classified = read_file(classes) if classes else b"" if frtb else None
        try:
            from pydantic import ValidationError

            from app.schemas.setup import BankReading
            from app.services.intake.bank_files import read_bank
            from app.services.intake.first_reading import first_complaint

            try:
                stated = BankReading(**members.with_prices(definition, reading), allow_unusual=allow_unusual)
            except ValidationError as error:
                fail(first_complaint(error))
            bank = read_bank(*files, stated)
            with progress_bar(_LOADING) as progress:
                from app.cli.offline.portfolio import analyse_portfolio

                whole = analyse_portfolio(bank, presets, level, by, overrides, progress, classified)
        except Problem as problem:
            fail(problem.detail)
        _show_portfolio(whole, as_json=as_json, explain=explain)
        return check_zones([whole.capital.zone], fail_on)
    if members.stated() or by != "member" or classes or frtb:
        raise typer.BadParameter(
            "--by, --classes, --frtb and the options under 'With holdings' need --holdings."
        )
    name = "standard input" if str(file) == "-" else file.name
    try:
        series = read_locally(
            read_file(file), definition, reading, allow_unusual=allow_unusual, dates_optional=True
        )
        with progress_bar(_LOADING) as progress:
            from app.cli.offline.series import analyse

            result = analyse(name, series, presets, level, overrides, progress)
    except Problem as problem:
        fail(problem.detail)
    if as_json:
        print_json(result)
    else:
        _show_reading(result, name, unit_given=definition.unit is not None)
    for warning in result.warnings:
        warn(in_command_terms(warning))
    if not as_json:
        _show_figures(result, name, explain)
    return check_zones([result.capital.zone], fail_on)


def _show_portfolio(result: "PortfolioAnalysis", *, as_json: bool, explain: bool) -> None:
    for warning in result.warnings:
        warn(in_command_terms(warning))
    if as_json:
        return print_json(result)
    units, latest = Units("portfolio", result.capital.currency), result.forecasts[-1]
    portfolio_text.show_reading(
        result.definitions, result.portfolio, result.read_as, result.holdings_read_as, result.curves
    )
    show_understood(result.understood)
    say()
    heading(f"One-day forecast of {result.portfolio} for {latest.date}, by {result.model}")
    rows = ([level_name(row.level), units.figure(row.var), units.figure(row.es)] for row in result.forecasts)
    table(["Level", ">VaR", ">ES"], rows)
    series_text.notes(
        units.remark,
        None if latest.status == "ok" else f"Its status is {latest.status}.",
        latest.note,
        result.note,
    )
    say()
    portfolio_text.show_contributions(result.contributions)
    if result.backtest:
        say()
        series_text.show_backtest(result.backtest, result.model, explain=explain)
    say()
    series_text.show_capital(result.capital, units)
    if result.risk_classes and result.frtb:
        say()
        frtb_text.show_risk_classes(result.risk_classes)
        say()
        frtb_text.show_frtb(result.frtb)
    if result.comparison:
        say()
        series_text.show_comparison(result.comparison, result.portfolio, units)
    return None


def _show_reading(result: "Analysis", name: str, *, unit_given: bool) -> None:
    definition = result.definition
    kind = kind_name(definition)
    if result.guessed_because:
        options = "--kind" if unit_given or not definition.unit else "--kind and --unit"
        kind += f", a guess: {result.guessed_because}. To change it: {options}"
    rows = f"{result.observations:,} from {result.first_date} to {result.last_date}"
    if not result.read_as.date_column:
        rows = f"{result.observations:,} without dates"
    rows += f"; {count(result.skipped, 'row')} without a value skipped" if result.skipped else ""
    returns = {
        "price": "log returns",
        "volatility": "log returns",
        "level": "daily changes",
        "yield": f"minus the change in yield, times a duration of {definition.duration or 1:g} (--duration)",
    }
    heading(f"How {name} was read")
    series = [("Days", rows), ("Kind", kind), ("Returns", returns.get(definition.kind))]
    facts([*reading_facts(result.read_as), *series])


def _show_figures(result: "Analysis", name: str, explain: bool) -> None:
    units, latest = Units(result.definition.kind, result.definition.currency), result.forecasts[-1]
    with_amounts = latest.var_amount is not None and units.kind != "pnl"
    titles = ["Level", ">VaR", ">ES", ">VaR amount", ">ES amount"]
    rows = [
        [level_name(row.level), units.figure(row.var), units.figure(row.es)]
        + [money(amount, units.currency) for amount in (row.var_amount, row.es_amount) if with_amounts]
        for row in result.forecasts
    ]
    say()
    day = latest.date if result.read_as.date_column else "the next day"
    heading(f"One-day forecast for {day}, {result.spec.side}, by {result.model}")
    table(titles[: len(rows[0])], rows)
    status = None if latest.status == "ok" else f"Its status is {latest.status}."
    factor = (
        latest.recalibration
        and f"Recalibration multiplies the {level_name(latest.level)} figures by {latest.recalibration:.3f}."
    )
    series_text.notes(units.remark, factor or None, status, latest.note, result.note)
    say()
    series_text.show_backtest(result.backtest, result.model, explain=explain)
    say()
    series_text.show_capital(result.capital, units)
    say()
    series_text.show_ten_days(result.ten_day, result.model, units)
    say()
    series_text.show_comparison(result.comparison, name, units)
