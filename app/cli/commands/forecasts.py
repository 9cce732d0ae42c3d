"""Commands that show a model's forecasts, and judge them."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import series_text
from app.cli.display.numbers import Units, level_name
from app.cli.display.terminal import heading, say
from app.cli.exits import check_zones, fail, print_json
from app.cli.option_groups import Commands, Service
from app.cli.options import (
    FIGURES,
    AnySeries,
    AsOf,
    Explain,
    FailOn,
    Level,
    OneModel,
    SeriesName,
    Since,
    Until,
)

if TYPE_CHECKING:
    from app.client import Client, Rows
    from app.schemas.forecasts import ModelForecast

commands = Commands()


def units_of(client: "Client", series: str) -> Units:
    found = client.series(series)
    return Units(found.kind, found.currency)


def units_by_series(client: "Client") -> dict[str, Units]:
    return {one.name: Units(one.kind, one.currency) for one in client.list_series(archived=True)}


@commands.command(rich_help_panel=FIGURES)
def forecast(
    service: Service,
    series: AnySeries = None,
    model: Annotated[
        str | None, typer.Option(help="By default every model; with --from or --to, the official one.")
    ] = None,
    level: Level = 0.99,
    since: Since = None,
    until: Until = None,
) -> None:
    """Show the latest VaR and ES, or with --from and --to each day's beside its loss."""
    if series is None and (model or since or until):
        raise typer.BadParameter("--model, --from and --to need a SERIES.")
    with service.connect() as client:
        if series and (since or until):
            model = model or client.official_model(series)
            history = client.forecasts(series, model, level=level, since=since, until=until)
            series_text.warn_if_stale(history.stale)
            if service.as_json:
                return print_json(history)
            units = units_of(client, series)
            heading(f"One-day {level_name(level)} forecasts of {series}, by {model}")
            series_text.show_history(history, units)
            return series_text.notes(
                None if history else "There is no forecast in this period.", units.remark
            )
        latest = _latest(client, series, model, level) if series else client.latest_forecasts(level=level)
        series_text.warn_if_stale(latest.stale)
        if service.as_json:
            return print_json(latest)
        if not latest:
            return say(
                f"No model has a {level_name(level)} forecast yet. Start with: tailwatch upload --help"
            )
        by_series = {series: units_of(client, series)} if series else units_by_series(client)
        heading(f"Latest one-day {level_name(level)} forecasts{f' of {series}' if series else ''}")
        series_text.show_latest(latest, by_series, name_series=not series)
        return series_text.notes(latest.note, by_series[series].remark if series else None)


def _latest(client: "Client", series: str, model: str | None, level: float) -> "Rows[ModelForecast]":
    from app.client import ApiError, Rows
    from app.schemas.forecasts import ModelForecast

    names = [model] if model else [one.name for one in client.list_models(series)]
    if not names:
        fail(f"The series '{series}' has no model. Add one with `tailwatch models add {series}`.")
    rows, refusals = [], []
    for name in names:
        try:
            rows.append(
                ModelForecast(**dict(client.forecast(series, name, level=level)), series=series, model=name)
            )
        except ApiError as refusal:
            # A model without a forecast yet, or without this level, does not hide the others.
            if refusal.status not in (409, 422):
                raise
            refusals.append(refusal)
    if not rows:
        raise refusals[0]
    return Rows(rows, stale=any(row.stale for row in rows), note=" ".join(map(str, refusals)) or None)


@commands.command(rich_help_panel=FIGURES)
def backtest(
    series: SeriesName,
    service: Service,
    model: OneModel = None,
    level: Level = 0.99,
    since: Since = None,
    until: Until = None,
    explain: Explain = False,
    fail_on: FailOn = None,
) -> None:
    """Judge a model's VaR against the losses of the last 250 days, or of a period."""
    with service.connect() as client:
        model = model or client.official_model(series)
        result = client.backtest(series, model, level=level, since=since, until=until)
    series_text.warn_if_stale(result.stale)
    service.show(result, lambda: series_text.show_backtest(result, f"{series}/{model}", explain=explain))
    check_zones([result.zone, result.actual_zone or result.zone], fail_on)


@commands.command(rich_help_panel=FIGURES)
def ten_day(
    series: SeriesName,
    service: Service,
    model: OneModel = None,
    level: Level = 0.99,
    as_of: AsOf = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Check the square root of time: sqrt(10) x VaR beside a simulation, and against ten-day losses."""
    with service.connect() as client:
        model = model or client.official_model(series, as_of=as_of or until)
        check = client.ten_day(series, model, level=level, as_of=as_of, since=since, until=until)
        units = units_of(client, series)
    series_text.warn_if_stale(check.stale)
    service.show(
        check, lambda: series_text.show_ten_days(check, f"{series}/{model} from {check.date}", units)
    )


@commands.command(rich_help_panel=FIGURES)
def violations(
    series: SeriesName,
    service: Service,
    model: OneModel = None,
    basis: Annotated[
        Literal["hypothetical", "actual", "any"], typer.Option(help="Which result is set against the VaR.")
    ] = "hypothetical",
    level: Level = 0.99,
    since: Since = None,
    until: Until = None,
) -> None:
    """List the days whose loss was above their VaR."""
    with service.connect() as client:
        model = model or client.official_model(series)
        found = client.violations(series, model, basis=basis, level=level, since=since, until=until)
        units = units_of(client, series)
    series_text.warn_if_stale(found.stale)
    service.show(
        found, lambda: series_text.show_violations(found, f"{series}/{model} at {level_name(level)}", units)
    )


@commands.command(rich_help_panel=FIGURES)
def compare(
    series: SeriesName,
    service: Service,
    models: Annotated[
        list[str] | None, typer.Argument(metavar="MODEL...", help="By default, all of the series.")
    ] = None,
    level: Level = 0.99,
    since: Since = None,
    until: Until = None,
) -> None:
    """Rank a series' models on the days they share."""
    with service.connect() as client:
        comparison = client.compare(series, models or None, level=level, since=since, until=until)
        units = units_of(client, series)
    series_text.warn_if_stale(comparison.stale)
    if service.as_json:
        print_json(comparison)
    else:
        series_text.show_comparison(comparison, series, units)
        series_text.notes(units.remark)
