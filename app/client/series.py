"""Series and their models."""

from collections.abc import Mapping
from typing import Any

from app.client.columns import Day, day_of
from app.client.connection import Rows
from app.client.operations import OperationRoutes
from app.client.options import Progress, Wait
from app.client.wire import given, series_path, spec_body
from app.inputs import Kind, Unit
from app.risk.models.external import AnySpec
from app.risk.models.presets import DEFAULT_PRESET
from app.schemas.base import Page
from app.schemas.forecasts import Model, ModelWritten, Preset
from app.schemas.series import Series, SeriesWritten


class SeriesRoutes(OperationRoutes):
    def define_series(
        self,
        series: str,
        kind: Kind,
        *,
        unit: Unit | None = None,
        description: str | None = None,
        position: float | None = None,
        currency: str | None = None,
        duration: float | None = None,
        calendar: str | None = None,
        base: str | None = None,
        separate: bool | None = None,
        restate: bool = False,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> SeriesWritten:
        """Create a series, or replace its whole definition. A price with a `base` is an exchange rate."""
        body = given(kind=kind, unit=unit, description=description, position=position, currency=currency)
        body |= given(duration=duration, calendar=calendar, base=base, separate=separate)
        written = self._call(
            SeriesWritten,
            "PUT",
            series_path(series),
            {"reason": reason, "restate": restate or None},
            body=body,
        )
        return self._settled(written, wait, progress)

    def end_series(
        self,
        series: str,
        date: Day | None,
        *,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> SeriesWritten:
        """Nobody waits for the series after this day. None removes its end date."""
        method, body = ("DELETE", None) if date is None else ("PUT", {"date": day_of(date)})
        written = self._call(SeriesWritten, method, f"{series_path(series)}/end", {"reason": reason}, body)
        return self._settled(written, wait, progress)

    def series(self, series: str) -> Series:
        return self._call(Series, "GET", series_path(series))

    def list_series(self, *, archived: bool = False) -> Rows[Series]:
        return self._rows(Page[Series], "/v1/series", {"archived": archived})

    def archive_series(self, series: str, *, reason: str | None = None) -> Series:
        return self._call(Series, "DELETE", series_path(series), {"reason": reason})

    def list_presets(self) -> Rows[Preset]:
        return self._rows(Page[Preset], "/v1/presets")

    def define_model(
        self,
        series: str,
        model: str = DEFAULT_PRESET,
        spec: str | Mapping[str, Any] | AnySpec | None = None,
        *,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
        **fields: Any,
    ) -> ModelWritten:
        """Add a model and backfill it. Unless a preset or a type is given, `model` names the preset.

        `spec` is a preset's name or a spec, and `fields` override it: `window=500`, `side="short"`.
        """
        body = spec_body(spec, fields)
        if "type" not in body:
            body.setdefault("preset", model)
        written = self._call(ModelWritten, "PUT", series_path(series, model), {"reason": reason}, body=body)
        return self._settled(written, wait, progress)

    def model(self, series: str, model: str) -> Model:
        return self._call(Model, "GET", series_path(series, model))

    def list_models(self, series: str, *, archived: bool = False) -> Rows[Model]:
        return self._rows(Page[Model], f"{series_path(series)}/models", {"archived": archived})

    def archive_model(self, series: str, model: str, *, reason: str | None = None) -> Model:
        return self._call(Model, "DELETE", series_path(series, model), {"reason": reason})
