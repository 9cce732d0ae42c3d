"""The tables as the newest migration leaves them.

Every table with a `recorded_at` is append-only, which triggers enforce. A correction is a row with the next
`revision`; a removal is such a row marked `withdrawn`, or without its figure.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = sa.MetaData()

# Byte order, so that lists and their cursors do not depend on the server's locale.
_Name = sa.Text(collation="C")
_Time = sa.DateTime(timezone=True)


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True)


def _required(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _owner(name: str, table: str) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger, sa.ForeignKey(f"{table}.id"), nullable=False)


def _archive_log() -> sa.Column[Any]:
    """The times of archiving and of restoring, in turn, which `known_at` needs."""
    return _required("archive_log", ARRAY(_Time), "{}")


def _revision() -> list[sa.Column[Any]]:
    return [_required("revision", sa.Integer), _required("recorded_at", _Time)]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


api_keys = sa.Table(
    "api_keys",
    metadata,
    _id(),
    _required("name", _Name),
    _required("role", sa.Text),
    _required("digest", sa.Text),
    _required("created_at", _Time),
    sa.Column("revoked_at", _Time),
    sa.UniqueConstraint("digest"),
    sa.Index("api_keys_in_use", "name", unique=True, postgresql_where=sa.text("revoked_at IS NULL")),
)

series = sa.Table(
    "series",
    metadata,
    _id(),
    _required("name", _Name),
    _required("kind", sa.Text),
    sa.Column("unit", sa.Text),
    _required("description", sa.Text),
    sa.Column("position", sa.Double),
    *_optional(sa.Text, "currency", "base"),
    sa.Column("duration", sa.Double),
    _required("calendar", sa.Text),
    _required("created_at", _Time),
    sa.Column("archived_at", _Time),
    _archive_log(),
    # Moves with every write that can change an answer about the series; polled answers hang on it.
    _required("touched_at", _Time),
    # Whether a result or a limit has come since it had a model. From then on the order of its writes matters.
    _required("reporting", sa.Boolean, "false"),
    # The one evening that its pending work is about, if further files of that evening can join it.
    sa.Column("pending_evening", sa.Date),
    # The earliest date whose observation changed since a job last looked.
    sa.Column("changed_from", sa.Date),
    # The earliest date whose change the stored figures may lack; null while they are current.
    sa.Column("figures_from", sa.Date, server_default="0001-01-01"),
    # When a portfolio first read it, as a member, a rate or a proxy.
    sa.Column("read_since", _Time),
    # Of a portfolio: the earliest evening whose holdings were replaced since its job last finished.
    sa.Column("traded_from", sa.Date),
    # Of a portfolio, as its job last found: what it waits for, and how much history its holdings share.
    sa.Column("readiness", JSONB),
    _required("observations", sa.Integer, "0"),
    *_optional(sa.Date, "first_date", "last_date"),
    # The last day for which an observation is expected.
    sa.Column("end_date", sa.Date),
    # Of a portfolio: it is meant to stand outside the bank's.
    _required("separate", sa.Boolean, "false"),
    sa.UniqueConstraint("name"),
)

observations = sa.Table(
    "observations",
    metadata,
    _owner("series_id", "series"),
    _required("date", sa.Date),
    *_revision(),
    _required("withdrawn", sa.Boolean),
    *_optional(sa.Double, "value", "position", "actual_pnl"),
    sa.Column("covariates", JSONB),
    # A portfolio's job writes its observations. Their `value` is null on an evening with no result, such as the first.
    *_optional(sa.Double, "split", "dividend", "hypothetical_pnl"),
    sa.PrimaryKeyConstraint("series_id", "date", "revision"),
    sa.Index("observations_positions", "series_id", "date", postgresql_where=sa.text("position IS NOT NULL")),
)

models = sa.Table(
    "models",
    metadata,
    _id(),
    _owner("series_id", "series"),
    _required("name", _Name),
    _required("spec", JSONB),
    _required("created_at", _Time),
    sa.Column("archived_at", _Time),
    _archive_log(),
    # Forecasts are up to date before this date; null when all are.
    sa.Column("pending_from", sa.Date),
    sa.UniqueConstraint("series_id", "name"),
)

forecasts = sa.Table(
    "forecasts",
    metadata,
    _owner("model_id", "models"),
    _required("as_of", sa.Date),
    *_revision(),
    _required("withdrawn", sa.Boolean),
    # The day it was expected to be for. The next observation's date takes over once that arrives.
    sa.Column("date", sa.Date),
    # One entry for each of the spec's levels; NaN in `es` where it does not exist.
    *_optional(ARRAY(sa.Double), "var", "es", "recalibration"),
    # An external model's figures stay as they were posted, and NaN marks a level that was not.
    _required("in_amounts", sa.Boolean, "false"),
    *_optional(sa.Double, "mean", "sigma"),
    *_optional(sa.Text, "status", "note"),
    sa.Column("parameters", sa.JSON),
    *_optional(sa.Date, "window_from", "window_to"),
    _required("engine", sa.Text),
    sa.PrimaryKeyConstraint("model_id", "as_of", "revision"),
)

# The forecast, and the position, that stood when a day's result first arrived. A day has a further mark, which
# then counts, if its VaR was resubmitted, or if its first result was posted too early and withdrawn.
live_marks = sa.Table(
    "live_marks",
    metadata,
    _required("model_id", sa.BigInteger),
    _required("date", sa.Date),
    _required("as_of", sa.Date),
    _required("revision", sa.Integer),
    sa.Column("position", sa.Double),
    _required("recorded_at", _Time),
    # Of the mark that a resubmission replaces. An awaited mark has the time at which its result arrived.
    sa.Column("first_as_of", sa.Date),
    sa.Column("first_recorded_at", _Time),
    sa.PrimaryKeyConstraint("model_id", "date", "recorded_at"),
    sa.ForeignKeyConstraint(
        ["model_id", "as_of", "revision"], ["forecasts.model_id", "forecasts.as_of", "forecasts.revision"]
    ),
)

# A day whose result came before its model's forecast was stored. The job turns the row into a live mark.
awaited_marks = sa.Table(
    "awaited_marks",
    metadata,
    _owner("model_id", "models"),
    _required("date", sa.Date),
    _required("as_of", sa.Date),
    sa.Column("position", sa.Double),
    _required("arrived_at", _Time),
    sa.PrimaryKeyConstraint("model_id", "date"),
)

violations = sa.Table(
    "violations",
    metadata,
    _owner("model_id", "models"),
    _required("date", sa.Date),
    _required("view", sa.Text),
    _required("level", sa.Double),
    *_revision(),
    _required("withdrawn", sa.Boolean),
    *_optional(sa.Double, "loss", "var"),
    sa.PrimaryKeyConstraint("model_id", "date", "view", "level", "revision"),
)

# Where a model's rolling loop can resume. Only a cache: without a row, the loop starts over.
checkpoints = sa.Table(
    "checkpoints",
    metadata,
    _owner("model_id", "models"),
    _required("next_index", sa.Integer),
    # Of the last forecast made.
    _required("as_of", sa.Date),
    _required("date", sa.Date),
    _required("format", sa.Integer),
    _required("state", sa.LargeBinary),
    sa.PrimaryKeyConstraint("model_id", "next_index"),
)

capital_policies = sa.Table(
    "capital_policies",
    metadata,
    _owner("series_id", "series"),
    _required("effective_from", sa.Date),
    *_revision(),
    _owner("model_id", "models"),
    _required("add_on", sa.Double),
    _required("regime", sa.Text),
    *_optional(sa.Date, "stress_from", "stress_to"),
    sa.Column("stressed_add_on", sa.Double),
    _required("stress_quantile", sa.Text, "interpolated"),
    *(_required(name, sa.Boolean, "false") for name in ("stressed_floor", "count_missing", "restart_count")),
    sa.PrimaryKeyConstraint("series_id", "effective_from", "revision"),
)

calendars = sa.Table(
    "calendars",
    metadata,
    _required("name", _Name),
    *_revision(),
    _required("base", sa.Text),
    _required("closed", ARRAY(sa.Date)),
    _required("open", ARRAY(sa.Date)),
    sa.PrimaryKeyConstraint("name", "revision"),
)

bank = sa.Table(
    "bank",
    metadata,
    sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
    _required("recorded_at", _Time),
    sa.Column("name", sa.Text),
    sa.Column("portfolio_id", sa.BigInteger, sa.ForeignKey("series.id")),
    _required("strict", sa.Boolean),
)

# Each evening's official charge, as it is answered.
figures = sa.Table(
    "figures",
    metadata,
    _owner("series_id", "series"),
    _required("as_of", sa.Date),
    *_revision(),
    sa.Column("capital", sa.JSON),
    sa.PrimaryKeyConstraint("series_id", "as_of", "revision"),
)

# Each value that `series.figures_from` has had, which `known_at` needs. A trigger writes it.
figures_log = sa.Table(
    "figures_log",
    metadata,
    _owner("series_id", "series"),
    sa.Column("id", sa.BigInteger, sa.Identity()),
    _required("recorded_at", _Time),
    sa.Column("figures_from", sa.Date),
    sa.PrimaryKeyConstraint("series_id", "id"),
)

stressed_vars = sa.Table(
    "stressed_vars",
    metadata,
    _owner("model_id", "models"),
    # How the policy chooses the stress period.
    _required("terms", sa.Text),
    _required("as_of", sa.Date),
    *_revision(),
    sa.Column("var", sa.Double),
    *_optional(sa.Date, "since", "until"),
    # Only version 1.1.0 wrote these two.
    sa.Column("note", sa.Text),
    sa.Column("provisional", sa.Boolean),
    *_optional(ARRAY(sa.Text), "uncovered", "filled", "stand_ins"),
    sa.Column("returns", sa.Integer),
    sa.PrimaryKeyConstraint("model_id", "terms", "as_of", "revision"),
)

# A series' current row in the bank-wide answers. The job replaces it.
standings = sa.Table(
    "standings",
    metadata,
    sa.Column("series_id", sa.BigInteger, sa.ForeignKey("series.id"), primary_key=True),
    *_optional(sa.Date, "as_of", "due"),
    *_optional(sa.Double, "var_amount", "mrc_10d_amount", "whole_amount"),
    *(_required(name, sa.Boolean) for name in ("lacks_stress", "stale", "unsettled")),
    sa.Column("missing", sa.Text),
    _required("complete_levels", ARRAY(sa.Double)),
    sa.Column("capital", sa.JSON),
    *(_required(name, sa.JSON) for name in ("overview", "latest")),
)

jobs = sa.Table(
    "jobs",
    metadata,
    _id(),
    _owner("series_id", "series"),
    _required("status", sa.Text),
    _required("progress", sa.Double, "0"),
    _required("forecasts", sa.Integer, "0"),
    _required("seconds", sa.Double, "0"),
    sa.Column("error", sa.Text),
    _required("failed_models", ARRAY(sa.BigInteger), "{}"),
    _required("created_at", _Time),
    sa.Column("finished_at", _Time),
    sa.Index("jobs_of_series", "series_id", "id"),
    sa.Index("jobs_open", "series_id", unique=True, postgresql_where=sa.text("finished_at IS NULL")),
)

# The writes that a series' job has yet to come to, each with what it puts out of date.
deferred_writes = sa.Table(
    "deferred_writes",
    metadata,
    _owner("series_id", "series"),
    _required("written_at", _Time),
    _required("touched_before", _Time),
    _required("figures_from", sa.Date),
    *_optional(sa.Date, "changed_from", "traded_from", "pending_evening"),
    sa.PrimaryKeyConstraint("series_id", "written_at"),
)

audit_log = sa.Table(
    "audit_log",
    metadata,
    _id(),
    _required("recorded_at", _Time),
    _required("actor", sa.Text),
    _required("role", sa.Text),
    _required("action", sa.Text),
    sa.Column("series", _Name),
    sa.Column("model", _Name),
    sa.Column("reason", sa.Text),
    _required("details", JSONB),
    sa.Column("request_id", sa.Text),
    sa.Index("audit_log_of_series", "series", "id"),
)

# Running totals that workers keep for the metrics route, which another process serves.
counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    _required("value", sa.Double),
    _required("updated_at", _Time),
)
