"""Capital charges, policies, the overview and the daily report."""

from collections.abc import Iterable
from typing import Unpack

from app.client.answers import read_answer
from app.client.columns import Day
from app.client.connection import Connection, Rows
from app.client.options import AsKnown, Charging, ChargingPeriod, Period, Results, Terms
from app.client.wire import given, listed, series_path
from app.risk.capital.results import McrrMethod
from app.schemas.bank import Bank
from app.schemas.base import Page
from app.schemas.capital import BankCapital, Capital, Policy, Resubmission
from app.schemas.change import DayChange
from app.schemas.forecasts import Mcrr
from app.schemas.overview import Desk, Overview
from app.schemas.report import Report, ReportFormat


class CapitalRoutes(Connection):
    def capital(
        self, series: str, model: str | None = None, *, as_of: Day | None = None, **query: Unpack[Charging]
    ) -> Capital:
        """The official charge, or that of `model`. Only a named model takes terms other than the policy's."""
        return self._call(Capital, "GET", f"{series_path(series, model)}/capital", {"as_of": as_of, **query})

    def capital_history(
        self, series: str, model: str | None = None, **query: Unpack[ChargingPeriod]
    ) -> Rows[Capital]:
        return self._rows(Page[Capital], f"{series_path(series, model)}/capital/history", query)

    def bank_capital(self, *, as_of: Day | None = None, **query: Unpack[Results]) -> BankCapital:
        """Every series' official charge, with sums by currency."""
        return self._whole(BankCapital, "/v1/capital", {"as_of": as_of, **query})

    def bank(self, **query: Unpack[AsKnown]) -> Bank:
        return self._call(Bank, "GET", "/v1/bank", query)

    def set_bank(
        self,
        *,
        name: str | None = None,
        portfolio: str | None = None,
        strict: bool | None = None,
        reason: str | None = None,
    ) -> Bank:
        """What is left out stays as it is. An empty `name` or `portfolio` clears it."""
        stated = given(name=name, portfolio=portfolio, strict=strict)
        body = {field: None if value == "" else value for field, value in stated.items()}
        return self._call(Bank, "PUT", "/v1/bank", {"reason": reason}, body=body)

    def capital_policy(self, series: str, *, as_of: Day | None = None, **query: Unpack[AsKnown]) -> Policy:
        return self._call(Policy, "GET", f"{series_path(series)}/capital-policy", {"as_of": as_of, **query})

    def set_capital_policy(
        self,
        series: str,
        model: str | None = None,
        *,
        effective_from: Day | None = None,
        reason: str | None = None,
        count_missing: bool | None = None,
        restart_count: bool | None = None,
        **terms: Unpack[Terms],
    ) -> Policy:
        body = given(model=model, effective_from=effective_from, **terms)
        body |= given(count_missing=count_missing, restart_count=restart_count)
        return self._call(
            Policy, "PUT", f"{series_path(series)}/capital-policy", {"reason": reason}, body=body
        )

    def resubmit(self, series: str, *, since: Day, until: Day, reason: str) -> Resubmission:
        """After a correction, adopt the recomputed VaRs of these days as the reported ones."""
        body = given(since=since, until=until, reason=reason)
        return self._call(Resubmission, "POST", f"{series_path(series)}/resubmissions", body=body)

    def mcrr(
        self,
        series: str,
        *,
        methods: Iterable[McrrMethod] | None = None,
        horizons: Iterable[int] | None = None,
        level: float | None = None,
        paths: int | None = None,
        seed: int | None = None,
        **period: Unpack[Period],
    ) -> Mcrr:
        """Minimum capital risk requirements by simulation, long and short."""
        body = given(methods=methods, horizons=horizons, level=level, paths=paths, seed=seed, **period)
        body |= {name: list(body[name]) for name in ("methods", "horizons") if name in body}
        return self._call(Mcrr, "POST", f"{series_path(series)}/mcrr", body=body)

    def overview(self, series: Iterable[str] | None = None) -> Overview:
        """The official figures of these series, or of all, with what needs attention first."""
        return self._call(Overview, "GET", "/v1/overview", {"series": listed(series)})

    def desks(
        self,
        series: Iterable[str] | None = None,
        *,
        as_of: Day | None = None,
        trend: int | None = None,
        **known: Unpack[AsKnown],
    ) -> Rows[Desk]:
        """The bank as a tree, each portfolio before those that it holds. `trend` adds so many evenings' VaR."""
        query = {"series": listed(series), "as_of": as_of, "trend": trend, **known}
        return self._rows(Page[Desk], "/v1/desks", query)

    def change(self, series: str, *, as_of: Day | None = None, **known: Unpack[AsKnown]) -> DayChange:
        """Why the official VaR and charge differ from those of the evening before."""
        return self._call(DayChange, "GET", f"{series_path(series)}/change", {"as_of": as_of, **known})

    def report(
        self,
        series: Iterable[str] | None = None,
        *,
        as_of: Day | None = None,
        since: Day | None = None,
        format: ReportFormat = "html",
        signed: bool = False,
        full: bool = False,
        **options: Unpack[Results],
    ) -> bytes:
        """The daily report on these series, or on all, as the bytes of a file. `signed` gives it as signed off."""
        query = {"series": listed(series), "as_of": as_of, "since": since, "format": format, **options}
        return self._send(
            "GET", "/v1/report", query | {"signed": signed or None, "full": full or None}
        ).content

    def report_figures(
        self,
        series: Iterable[str] | None = None,
        *,
        as_of: Day | None = None,
        since: Day | None = None,
        signed: bool = False,
        full: bool = False,
        **options: Unpack[Results],
    ) -> Report:
        """All that the report's page and workbook show, as objects."""
        content = self.report(
            series, as_of=as_of, since=since, format="json", signed=signed, full=full, **options
        )
        return read_answer(Report, content)
