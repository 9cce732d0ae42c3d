"""Curves, and the revaluation behind a portfolio's VaR."""

import csv
import io
from collections.abc import Mapping
from typing import Any, Literal, Unpack

from app.client.columns import Day, File, bytes_of, day_of, number_of
from app.client.connection import Rows
from app.client.errors import BadInput
from app.client.options import AsKnown, Progress, StoringCurveFile, Wait
from app.client.series import SeriesRoutes
from app.client.wire import given, segment, series_path
from app.risk.portfolio.contributions import By
from app.schemas.base import Page
from app.schemas.instruments import Curve, CurveUploaded, PortfolioSensitivities, ScenarioRows


class InstrumentRoutes(SeriesRoutes):
    def define_curve(
        self,
        curve: str,
        points: Mapping[str, str],
        *,
        currency: str,
        quote: Literal["par", "zero"],
        frequency: int | None = None,
        reason: str | None = None,
    ) -> Curve:
        """`points` names a yield series for each tenor, as in {"3M": "ust-3M", "10Y": "ust-10Y"}."""
        listed = [{"tenor": tenor, "series": series} for tenor, series in points.items()]
        body = given(currency=currency, quote=quote, frequency=frequency, points=listed)
        return self._call(Curve, "PUT", f"/v1/curves/{segment(curve)}", {"reason": reason}, body)

    def upload_curve(
        self,
        curve: str,
        yields: Any,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringCurveFile],
    ) -> CurveUploaded:
        """Store a data frame of yields that is indexed by date, with a column for each tenor."""
        if not hasattr(yields, "columns"):
            raise BadInput("Give a data frame with a column for each tenor. Files go to upload_curve_file.")
        rows = zip(yields.index, yields.to_numpy(), strict=True)
        text = io.StringIO()
        csv.writer(text).writerows(
            [
                ["date", *yields.columns],
                *([day_of(day), *(number_of(one, "yields") for one in row)] for day, row in rows),
            ]
        )
        options = {"decimal": ".", **options}
        return self.upload_curve_file(
            curve, text.getvalue().encode(), wait=wait, progress=progress, **options
        )

    def upload_curve_file(
        self,
        curve: str,
        file: File,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringCurveFile],
    ) -> CurveUploaded:
        """Store yields with tenors as titles. A new curve needs `currency` and `quote`, and gets its series too."""
        done = self._call(
            CurveUploaded, "POST", f"/v1/curves/{segment(curve)}/yields", options, bytes_of(file)
        )
        return done.model_copy(update={"jobs": self.wait_for_all(done.jobs, wait=wait, progress=progress)})

    def curve(self, curve: str, **known: Unpack[AsKnown]) -> Curve:
        return self._call(Curve, "GET", f"/v1/curves/{segment(curve)}", known)

    def list_curves(self, **known: Unpack[AsKnown]) -> Rows[Curve]:
        return self._rows(Page[Curve], "/v1/curves", known)

    def sensitivities(
        self, portfolio: str, *, as_of: Day | None = None, **known: Unpack[AsKnown]
    ) -> PortfolioSensitivities:
        """The P&L of a small rise of each series that an evening's holdings read."""
        query = {"as_of": as_of, **known}
        return self._whole(PortfolioSensitivities, f"{series_path(portfolio)}/sensitivities", query)

    def scenario_pnl(
        self,
        portfolio: str,
        model: str | None = None,
        *,
        as_of: Day | None = None,
        days: int | None = None,
        by: By | None = None,
        worst: int | None = None,
        **known: Unpack[AsKnown],
    ) -> ScenarioRows:
        """What an evening's holdings would have made on each past day. With `by`, each holding's part too."""
        query = {"model": model, "as_of": as_of, "days": days, "by": by, "worst": worst, **known}
        return self._whole(ScenarioRows, f"{series_path(portfolio)}/scenario-pnl", query)

    def scenario_pnl_csv(
        self,
        portfolio: str,
        model: str | None = None,
        *,
        as_of: Day | None = None,
        days: int | None = None,
        by: By | None = None,
        **known: Unpack[AsKnown],
    ) -> str:
        """The same as CSV, with a column for each part."""
        query = {"model": model, "as_of": as_of, "days": days, "by": by, "format": "csv", **known}
        return self._send("GET", f"{series_path(portfolio)}/scenario-pnl", query).text
