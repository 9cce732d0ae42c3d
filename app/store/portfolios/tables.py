"""The tables of portfolios. The rules at the head of `app.store.tables` hold here too."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from app.store.tables import _Name, _optional, _owner, _required, _revision, _Time, metadata

# A row a snapshot. The first three arrays have an entry for each member, and two others for each instrument.
holdings = sa.Table(
    "holdings",
    metadata,
    _owner("portfolio_id", "series"),
    _required("date", sa.Date),
    *_revision(),
    _required("withdrawn", sa.Boolean),
    _required("members", ARRAY(sa.Text)),
    _required("sizes", ARRAY(sa.Double)),
    _required("by_quantity", ARRAY(sa.Boolean)),
    _required("proxies", sa.JSON),
    _required("routes", sa.JSON),
    _required("rates", ARRAY(sa.Text)),
    _required("instruments", ARRAY(sa.Text)),
    _required("quantities", ARRAY(sa.Double)),
    _required("curves", sa.JSON),
    _required("priced_from", ARRAY(sa.Text)),
    _required("currencies", ARRAY(sa.Text)),
    sa.PrimaryKeyConstraint("portfolio_id", "date", "revision"),
    sa.Index(
        "holdings_with_instruments",
        "portfolio_id",
        "currencies",
        postgresql_where=sa.text("cardinality(currencies) > 0"),
    ),
)

curves = sa.Table(
    "curves",
    metadata,
    sa.Column("name", _Name, primary_key=True),
    _required("definition", JSONB),
    _required("recorded_at", _Time),
)

# Derived from the holdings: every series that a portfolio reads on some day, as a member (`held`) or otherwise.
portfolio_inputs = sa.Table(
    "portfolio_inputs",
    metadata,
    _owner("series_id", "series"),
    _owner("portfolio_id", "series"),
    _required("held", sa.Boolean),
    sa.PrimaryKeyConstraint("series_id", "portfolio_id", "held"),
    sa.Index("portfolio_inputs_of_portfolio", "portfolio_id"),
)

# Only a cache: a series' observations up to `through`, as they have stood since `packed_at`.
packed_histories = sa.Table(
    "packed_histories",
    metadata,
    sa.Column("series_id", sa.BigInteger, sa.ForeignKey("series.id"), primary_key=True),
    _required("through", sa.Date),
    _required("packed_at", _Time),
    _required("quotes", sa.LargeBinary),
    _required("actions", sa.LargeBinary),
)

closures = sa.Table(
    "closures",
    metadata,
    _owner("portfolio_id", "series"),
    _required("date", sa.Date),
    _required("recorded_at", _Time),
    sa.PrimaryKeyConstraint("portfolio_id", "date"),
)

scenario_vectors = sa.Table(
    "scenario_vectors",
    metadata,
    _owner("series_id", "series"),
    _required("as_of", sa.Date),
    *_revision(),
    _required("dates", ARRAY(sa.Date)),
    _required("pnl", ARRAY(sa.Double)),
    sa.PrimaryKeyConstraint("series_id", "as_of", "revision"),
)

# It can come before the portfolio has reached its day. The job copies it into the portfolio's observations.
posted_pnl = sa.Table(
    "posted_pnl",
    metadata,
    _owner("portfolio_id", "series"),
    _required("date", sa.Date),
    *_revision(),
    *_optional(sa.Double, "actual_pnl", "hypothetical_pnl"),
    sa.PrimaryKeyConstraint("portfolio_id", "date", "revision"),
)

scenarios = sa.Table(
    "scenarios",
    metadata,
    _required("name", _Name),
    *_revision(),
    sa.Column("definition", JSONB(none_as_null=True)),
    sa.PrimaryKeyConstraint("name", "revision"),
)

# A null leaves the default.
classifications = sa.Table(
    "classifications",
    metadata,
    _owner("series_id", "series"),
    _required("effective_from", sa.Date),
    *_revision(),
    sa.Column("risk_class", sa.Text),
    sa.Column("liquidity_horizon", sa.Integer),
    sa.Column("modellable", sa.Boolean),
    sa.PrimaryKeyConstraint("series_id", "effective_from", "revision"),
)

reclassifications = sa.Table(
    "reclassifications",
    metadata,
    _owner("portfolio_id", "series"),
    _required("recorded_at", _Time),
    _required("since", sa.Date),
    sa.PrimaryKeyConstraint("portfolio_id", "recorded_at"),
)

frtb_policies = sa.Table(
    "frtb_policies",
    metadata,
    _owner("portfolio_id", "series"),
    _required("effective_from", sa.Date),
    *_revision(),
    _required("enabled", sa.Boolean),
    _required("add_on", sa.Double),
    *_optional(sa.Date, "search_from", "stress_from", "stress_to"),
    *_optional(ARRAY(sa.Text), "reduced_set", "desks"),
    sa.PrimaryKeyConstraint("portfolio_id", "effective_from", "revision"),
)

frtb_inputs, frtb_figures, class_figures = (
    sa.Table(
        name,
        metadata,
        _owner("portfolio_id", "series"),
        _required("as_of", sa.Date),
        *_revision(),
        sa.Column("figures", sa.JSON),
        sa.PrimaryKeyConstraint("portfolio_id", "as_of", "revision"),
    )
    for name in ("frtb_inputs", "frtb_figures", "class_figures")
)
