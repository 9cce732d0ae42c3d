"""Test whether a portfolio's computed P&L explains the front office's."""

from datetime import date

import numpy as np

from app.errors import NotReady
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.portfolio.attribution import attribution
from app.schemas.portfolios import (
    AttributionQuery,
    PnlAttribution,
)
from app.services.records.portfolios import require_portfolio
from app.services.records.series_view import SeriesView
from app.store.database import Database


def pnl_attribution(database: Database, name: str, query: AttributionQuery) -> PnlAttribution:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        require_portfolio(view.series)
        recent = view.observations(until=query.as_of or date.max, last=BACKTEST_DAYS)
    rows = [row for row in recent if row.value is not None and row.hypothetical_pnl is not None]
    if len(rows) < 2:
        raise NotReady(
            f"{len(rows)} of the last {len(recent)} days of '{name}' have a hypothetical_pnl. "
            f"Post the front office's to /v1/series/{name}/observations."
        )
    spearman, ks, zone = attribution(*np.array([(row.hypothetical_pnl, row.value) for row in rows]).T)
    short = len(rows) < BACKTEST_DAYS
    return PnlAttribution(
        portfolio=name,
        since=rows[0].date,
        until=rows[-1].date,
        days=len(rows),
        spearman=spearman,
        ks=ks,
        zone=zone,
        provisional=short,
        stale=view.working,
        note=f"Provisional: {len(rows)} of the last {BACKTEST_DAYS} days have both P&Ls." if short else None,
    )
