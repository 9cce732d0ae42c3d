"""Curves, and the revaluation behind a portfolio's VaR."""

from collections.abc import Mapping
from typing import Literal, Unpack

from app.client.columns import Day
from app.client.connection import Connection, Rows
from app.client.options import AsKnown
from app.client.wire import given, segment, series_path
from app.risk.portfolio.contributions import By
from app.schemas.base import Page
from app.schemas.instruments import Curve, PortfolioSensitivities, ScenarioRows


class InstrumentRoutes(Connection):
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
        **known: Unpack[AsKnown],
    ) -> ScenarioRows:
        """What an evening's holdings would have made on each past day. With `by`, each holding's part too."""
        query = {"model": model, "as_of": as_of, "days": days, "by": by, **known}
        return self._whole(ScenarioRows, f"{series_path(portfolio)}/scenario-pnl", query)
