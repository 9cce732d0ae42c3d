"""What portfolios hold, and what the front office and its pricers say about them."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from app.client.columns import Column, Day, File, Values, bytes_of, day_of
from app.client.connection import Files
from app.client.errors import BadInput
from app.client.holdings import Holdings, Size, snapshots_of
from app.client.options import (
    AsKnown,
    Progress,
    Restating,
    SettingUp,
    Storing,
    StoringDatedFile,
    StoringHoldings,
    StoringHoldingsFile,
    Wait,
)
from app.client.series import SeriesRoutes
from app.client.wire import given, listed, series_path
from app.schemas.portfolios import Closed, HoldingsStored, Stored, ValuedHoldings
from app.schemas.series import UploadResult, Withdrawal
from app.schemas.setup import BankSetUp


class PortfolioRoutes(SeriesRoutes):
    def upload_holdings(
        self,
        portfolio: str,
        holdings: Holdings,
        date: Day | None = None,
        *,
        size: Size | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringHoldings],
    ) -> HoldingsStored:
        """Store all that is held from the close of `date`, or of each row's own date. `[]` is a flat portfolio."""
        path, body = f"{series_path(portfolio)}/holdings", snapshots_of(holdings, date, size, portfolio)
        return self._store_holdings(path, {"snapshots": body}, options, wait, progress)

    def upload_many_holdings(
        self,
        holdings: Holdings,
        date: Day | None = None,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringHoldings],
    ) -> HoldingsStored:
        """Store rows that each name their `portfolio`: all of them or none."""
        body = {"snapshots": snapshots_of(holdings, date, None, None)}
        return self._store_holdings("/v1/holdings", body, options, wait, progress)

    def upload_holdings_file(
        self,
        portfolio: str,
        file: File,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringHoldingsFile],
    ) -> HoldingsStored:
        """Store a file with `date`, `series`, and `amount` or `quantity`. One without dates needs `as_of`."""
        return self._store_holdings(
            f"{series_path(portfolio)}/holdings", bytes_of(file), options, wait, progress
        )

    def upload_many_holdings_file(
        self,
        file: File,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringHoldingsFile],
    ) -> HoldingsStored:
        """Store a file that has a `portfolio` column too."""
        return self._store_holdings("/v1/holdings", bytes_of(file), options, wait, progress)

    def set_up_bank(
        self,
        prices: File,
        holdings: File,
        *,
        currency: str,
        models: Iterable[str] | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[SettingUp],
    ) -> BankSetUp:
        """Create the series and portfolios of two files, store both, and give each portfolio these presets."""
        query = {"currency": currency, "models": listed(models), **options}
        files = Files(prices=bytes_of(prices), holdings=bytes_of(holdings))
        done = self._call(BankSetUp, "POST", "/v1/bank/setup", query, files)
        return done.model_copy(update={"jobs": self.wait_for_all(done.jobs, wait=wait, progress=progress)})

    def holdings(
        self, portfolio: str, *, as_of: Day | None = None, **known: Unpack[AsKnown]
    ) -> ValuedHoldings:
        """An evening's direct holdings, valued in the portfolio's currency."""
        return self._whole(ValuedHoldings, f"{series_path(portfolio)}/holdings", {"as_of": as_of, **known})

    def withdraw_holdings(
        self, portfolio: str, date: Day, *, reason: str, wait: Wait = True, progress: Progress | None = None
    ) -> Withdrawal:
        """Take back a snapshot. The one before it stays in force."""
        path = f"{series_path(portfolio)}/holdings/{day_of(date)}"
        return self._settled(self._call(Withdrawal, "DELETE", path, {"reason": reason}), wait, progress)

    def close_evening(
        self,
        portfolio: str,
        date: Day,
        *,
        reason: str,
        cascade: bool = False,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> Closed:
        """Go on to an evening without the series that the portfolio waits for.

        With `cascade`, those above it go on too, and the late series itself can be named in its place.
        """
        body = given(date=day_of(date), reason=reason, cascade=cascade or None)
        return self._settled(
            self._call(Closed, "POST", f"{series_path(portfolio)}/close", body=body), wait, progress
        )

    def upload_scenario_pnl(
        self,
        series: str,
        as_of: Day,
        pnl: Values,
        dates: Iterable[Day] | None = None,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[Restating],
    ) -> Stored:
        """Store what a `pnl` series' holdings on the evening `as_of` would have made on past days."""
        column = Column.of("pnl", pnl, dates)
        rows = zip(column.dated(), column.complete("Fill them in, or drop those days."), strict=True)
        body = {"as_of": day_of(as_of), "pnl": [{"date": day, "value": value} for day, value in rows]}
        written = self._call(Stored, "POST", f"{series_path(series)}/scenario-pnl", options, body)
        return self._settled(written, wait, progress)

    def upload_scenario_pnl_file(
        self,
        series: str,
        file: File,
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[StoringDatedFile],
    ) -> Stored:
        written = self._call(Stored, "POST", f"{series_path(series)}/scenario-pnl", options, bytes_of(file))
        return self._settled(written, wait, progress)

    def upload_pnl(
        self,
        portfolio: str,
        dates: Iterable[Day] | None = None,
        *,
        actual_pnl: Values | None = None,
        hypothetical_pnl: Values | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[Storing],
    ) -> UploadResult:
        """Store the front office's P&L of a portfolio. A missing figure means that there is none that day."""
        days, rows = None if dates is None else list(dates), dict[Any, dict[str, Any]]()
        for name, values in given(actual_pnl=actual_pnl, hypothetical_pnl=hypothetical_pnl).items():
            column = Column.of(name, values, days)
            if len(set(own := column.dated())) < len(own):
                raise BadInput(f"{name} has a date twice. Give one figure a day.")
            for day, number in zip(own, column.numbers, strict=True):
                if number is not None:
                    rows.setdefault(day, {"date": day})[name] = number
        if not rows:
            raise BadInput("There is no P&L to upload. Give actual_pnl, hypothetical_pnl or both.")
        path, body = f"{series_path(portfolio)}/observations", {"observations": list(rows.values())}
        return self._settled(self._call(UploadResult, "POST", path, options, body), wait, progress)

    def _store_holdings(
        self, path: str, body: Any, options: Mapping[str, Any], wait: Wait, progress: Progress | None
    ) -> HoldingsStored:
        return self._settled(self._call(HoldingsStored, "POST", path, options, body), wait, progress)
