"""`tailwatch upload-forecasts`: the figures of an external model."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.commands.models import await_forecasts
from app.cli.commands.upload import counts_of, opening
from app.cli.display.numbers import ABSENT, level_name
from app.cli.display.series_text import reading_facts
from app.cli.display.terminal import facts, heading, say, table, warn
from app.cli.exits import in_command_terms, read_file, watching
from app.cli.option_groups import Commands, Reading, Service, Storing, Waiting
from app.cli.options import DATA, File, ModelName, SeriesName

if TYPE_CHECKING:
    from app.schemas.external import ForecastsWritten

commands = Commands()

_FIELDS = {"var": ">VaR", "es": ">ES", "var_amount": ">VaR amount", "es_amount": ">ES amount"}


@commands.command("upload-forecasts", rich_help_panel=DATA)
def upload_forecasts(
    series: SeriesName,
    model: ModelName,
    file: File,
    storing: Storing,
    waiting: Waiting,
    reading: Reading,
    service: Service,
    level: Annotated[float | None, typer.Option(help="For a file that names none; 0.99 by default.")] = None,
    var_column: Annotated[str | None, typer.Option(help="The VaR column, by name or number.")] = None,
    es_column: Annotated[str | None, typer.Option(help="The ES column, by name or number.")] = None,
) -> None:
    """Store another system's VaR in an external model, from a file with `as_of` and `var` or `var_amount`."""
    data, options = read_file(file), reading.stated() | storing.stated()
    options |= {"level": level, "var_column": var_column, "es_column": es_column}
    with service.connect() as client:
        with watching("Uploading"):
            result = client.upload_forecasts_file(series, model, data, wait=False, **options)
        for warning in result.warnings:
            warn(in_command_terms(warning))
        result = result.model_copy(update={"job": await_forecasts(client, result.job, waiting)})
    service.show(result, lambda: _show(result))


def _show(result: "ForecastsWritten") -> None:
    period = f"the evenings of {result.first_as_of} to {result.last_as_of}"
    heading(f"{opening(result.dry_run)} '{result.series}/{result.model}': {period}")
    facts([*reading_facts(result.read_as), ("Rows", counts_of(result))])
    if preview := [vars(row) for row in result.preview or []]:
        shown = [field for field in _FIELDS if any(row[field] is not None for row in preview)]
        say()
        table(
            ["As of", "Level", *(_FIELDS[field] for field in shown)],
            (
                [str(row["as_of"]), level_name(row["level"])]
                + [ABSENT if row[field] is None else repr(row[field]) for field in shown]
                for row in preview
            ),
        )
