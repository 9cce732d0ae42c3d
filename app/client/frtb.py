"""Classifications, VaR by risk class, and FRTB's charge."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from app.client.columns import Day, File, bytes_of, day_of
from app.client.connection import Rows
from app.client.forecasts import ForecastRoutes
from app.client.options import AsKnown, Progress, Results, Wait
from app.client.wire import given, series_path
from app.risk.frtb.classes import ClassOrNone
from app.schemas.base import Page
from app.schemas.frtb import (
    Classifications,
    ClassificationsStored,
    FrtbCharge,
    FrtbInputsStored,
    FrtbPolicy,
    FrtbPolicyWritten,
    RiskClasses,
)


class FrtbRoutes(ForecastRoutes):
    def classify(
        self,
        classes: Mapping[str, str | Mapping[str, Any]],
        *,
        effective_from: Day | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> ClassificationsStored:
        """By series, a risk class, or a mapping with any of `risk_class`, `liquidity_horizon` and `modellable`."""
        items = [
            {"series": name, **({"risk_class": one} if isinstance(one, str) else one)}
            for name, one in classes.items()
        ]
        query, body = (
            {"dry_run": dry_run, "reason": reason},
            given(effective_from=effective_from, items=items),
        )
        return self._settled(
            self._call(ClassificationsStored, "POST", "/v1/classifications", query, body), wait, progress
        )

    def classify_file(
        self,
        file: File,
        *,
        effective_from: Day | None = None,
        sheet: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> ClassificationsStored:
        """A CSV or Excel file with the column `series`, and any of those three."""
        query = {"effective_from": effective_from, "sheet": sheet, "dry_run": dry_run, "reason": reason}
        written = self._call(ClassificationsStored, "POST", "/v1/classifications", query, bytes_of(file))
        return self._settled(written, wait, progress)

    def classifications(
        self,
        portfolio: str | None = None,
        *,
        risk_class: ClassOrNone | None = None,
        held: bool | None = None,
        as_of: Day | None = None,
        **known: Unpack[AsKnown],
    ) -> Classifications:
        """What is in force, defaults included: for every series, or for those that a portfolio reads."""
        query = {"portfolio": portfolio, "risk_class": risk_class, "held": held, "as_of": as_of, **known}
        return self._whole(Classifications, "/v1/classifications", query)

    def risk_classes(
        self,
        portfolio: str,
        model: str | None = None,
        *,
        as_of: Day | None = None,
        **options: Unpack[Results],
    ) -> RiskClasses:
        """VaR, ES and stressed VaR where only the series of one class move."""
        query = {"as_of": as_of, **options}
        return self._call(
            RiskClasses, "GET", f"{self._model_path(portfolio, model, query)}/risk-classes", query
        )

    def risk_class_history(
        self, portfolio: str, *, since: Day | None = None, until: Day | None = None, **known: Unpack[AsKnown]
    ) -> Rows[RiskClasses]:
        """Of the bank's top portfolio, by evening."""
        query = {"since": since, "until": until, **known}
        return self._rows(Page[RiskClasses], f"{series_path(portfolio)}/risk-classes/history", query)

    def set_frtb_policy(
        self,
        portfolio: str,
        *,
        effective_from: Day | None = None,
        enabled: bool = True,
        add_on: float | None = None,
        search_from: Day | None = None,
        stress_from: Day | None = None,
        stress_to: Day | None = None,
        reduced_set: Iterable[str] | None = None,
        desks: Iterable[str] | None = None,
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> FrtbPolicyWritten:
        """Switch the charge on. A policy is whole, so a term that is left out takes its default."""
        body = given(effective_from=effective_from, enabled=enabled, add_on=add_on, search_from=search_from)
        body |= given(stress_from=stress_from, stress_to=stress_to)
        body |= given(reduced_set=_names(reduced_set), desks=_names(desks))
        path = f"{series_path(portfolio)}/frtb-policy"
        return self._settled(
            self._call(FrtbPolicyWritten, "PUT", path, {"reason": reason}, body), wait, progress
        )

    def frtb_policy(
        self, portfolio: str, *, as_of: Day | None = None, **known: Unpack[AsKnown]
    ) -> FrtbPolicy:
        return self._call(
            FrtbPolicy, "GET", f"{series_path(portfolio)}/frtb-policy", {"as_of": as_of, **known}
        )

    def frtb(self, portfolio: str, *, as_of: Day | None = None, **known: Unpack[AsKnown]) -> FrtbCharge:
        """An evening's charge with every term, the desks' tests, and the total."""
        return self._call(FrtbCharge, "GET", f"{series_path(portfolio)}/frtb", {"as_of": as_of, **known})

    def frtb_history(
        self, portfolio: str, *, since: Day | None = None, until: Day | None = None, **known: Unpack[AsKnown]
    ) -> Rows[FrtbCharge]:
        query = {"since": since, "until": until, **known}
        return self._rows(Page[FrtbCharge], f"{series_path(portfolio)}/frtb/history", query)

    def post_frtb_inputs(
        self,
        portfolio: str,
        as_of: Day,
        *,
        default_risk: float,
        all_desks: float,
        modelled: float,
        others: float,
        desks: Mapping[str, float] | None = None,
        restate: bool = False,
        reason: str | None = None,
    ) -> FrtbInputsStored:
        """An evening's default risk charge, and then its standardised charges."""
        standardised = {"all": all_desks, "modelled": modelled, "others": others, "desks": dict(desks or {})}
        body = {"as_of": day_of(as_of), "default_risk": default_risk, "standardised": standardised}
        path = f"{series_path(portfolio)}/frtb-inputs"
        return self._call(FrtbInputsStored, "POST", path, {"restate": restate, "reason": reason}, body)


def _names(names: Iterable[str] | None) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(names)
