"""Models side by side, on the days that they share. The measures of relative bias are Hendricks's (1996)."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from app.risk.base import FloatArray, UnusableInput
from app.risk.capital.basel import charges
from app.risk.capital.zones import backtest_zone
from app.risk.outcomes import TrackRecord, violated
from app.risk.validation.confidence_set import LEAST_DAYS, confidence_set
from app.risk.validation.coverage import tail_probability
from app.risk.validation.inputs import ROUNDING, check_column, check_level
from app.risk.validation.markov import conditional_coverage
from app.risk.validation.results import ComparisonRow, Verdict
from app.risk.validation.scores import quadratic_losses, quantile_losses


class _Merit(NamedTuple):
    """What ranks a model, in the order that it counts; less is better. Not the charge, which rewards understating."""

    not_green: bool
    fails_coverage: bool
    quantile_loss: float
    model: str


def compare(models: Mapping[str, TrackRecord], dates: Sequence[date], level: float) -> list[ComparisonRow]:
    """A row a model, best first, on these days of their records. The order of the models changes nothing.

    Charges are Basel II's with no add-on, so that only the model differs, and look back on a record's earlier days.
    """
    check_level(level)
    if not models:
        raise UnusableInput("There are no models to compare. Name at least one.")
    names, days, tail = sorted(models), len(dates), tail_probability(level)
    loss, var, charge, red = np.stack([_columns(name, models[name], dates, level) for name in names], axis=1)
    hits, pinball = violated(loss, var), quantile_losses(loss, var, tail)
    coverage = [conditional_coverage(model_hits, tail) for model_hits in hits]
    bias = _relative_bias(var)
    scales = [_scale_factor(loss[index], var[index], level) for index in range(len(names))]
    known_scales = [scale for scale in scales if scale is not None and scale > 0]
    scaled_bias = _relative_bias(var * np.c_[known_scales]) if len(known_scales) == len(names) else None
    in_set = confidence_set(pinball)
    lowest, highest = (_days_at(charge, extreme) for extreme in (charge.min(axis=0), charge.max(axis=0)))

    counts = [int(count) for count in hits.sum(axis=1)]
    zones = [backtest_zone(count, days, level) for count in counts]
    merits = sorted(
        _Merit(zones[index] != "green", bool(coverage[index].rejected), float(pinball[index].mean()), name)
        for index, name in enumerate(names)
    )

    rows = []
    for rank, standing in enumerate(merits, start=1):
        index = names.index(standing.model)
        row = ComparisonRow(
            model=names[index],
            observations=days,
            violations=counts[index],
            rate=counts[index] / days,
            zone=zones[index],
            conditional_coverage_p_value=_deciding_p_value(coverage[index]),
            mrb=bias[index] if bias else None,
            scale_factor=scales[index],
            mrsb=scaled_bias[index] if scaled_bias else None,
            quadratic_loss=float(quadratic_losses(loss[index], var[index]).mean()),
            quantile_loss=standing.quantile_loss,
            mean_mrc_1d=float(charge[index].mean()),
            red_days=int(red[index].sum()),
            days_lowest_mrc=lowest[index],
            days_highest_mrc=highest[index],
            in_confidence_set=in_set[index] if in_set else None,
            rank=rank,
            reason=_why_behind(standing, merits[rank - 2]) if rank > 1 else _why_first(merits),
        )
        rows.append(row.model_copy(update={"note": _note(row, tail)}))
    return rows


def _columns(name: str, record: TrackRecord, dates: Sequence[date], level: float) -> FloatArray:
    """On these days: the loss, the VaR, the one-day charge, and 1 where that charge was red."""
    wanted = set(dates)
    rows = [row for row, day in enumerate(record.dates) if day in wanted]
    loss, var = record.loss[rows], record.var_at(level)[rows]
    check_column(f"loss for {name}", loss, len(dates))
    check_column(f"VaR for {name}", var, len(dates))
    daily = charges(record, first=rows[0])
    held = [daily[row - rows[0]] for row in rows]
    return np.array([loss, var, [one.mrc_1d for one in held], [one.zone == "red" for one in held]])


def _why_first(merits: Sequence[_Merit]) -> str:
    first = merits[0]
    peers = [other for other in merits[1:] if other[:2] == first[:2]]
    zone = "is not green" if first.not_green else "is green"
    test = "fails" if first.fails_coverage else "passes"
    kind = f"{zone} over the whole period and {test} conditional coverage"
    if len(merits) == 1:
        why = f"it is the only model compared; it {kind}"
    elif not peers:
        why = f"it {kind}, and every other model does worse on one of the two"
    elif peers[0].quantile_loss == first.quantile_loss:
        why = f"it {kind}, and ties on quantile loss with {peers[0].model}, which follows by name"
    else:
        why = f"it {kind}, and of the {len(peers) + 1} such models it is the most accurate by quantile loss"
    caution = " No model is both green and passes, so trust none of them yet." if any(first[:2]) else ""
    return f"{first.model} is first because {why}.{caution}"


def _why_behind(own: _Merit, ahead: _Merit) -> str:
    causes = (
        "its count over the whole period is not green",
        "it fails conditional coverage",
        "its quantile loss is higher",
        "they tie, and the name decides",
    )
    cause = next(cause for cause, mine, theirs in zip(causes, own, ahead, strict=True) if mine != theirs)
    return f"{own.model} is behind {ahead.model} because {cause}."


def _relative_bias(var: FloatArray) -> list[float] | None:
    mean = var.mean(axis=0)
    if not (mean > 0).all():
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        bias = ((var - mean) / mean).mean(axis=1)
    return [float(figure) for figure in bias] if np.isfinite(bias).all() else None


def _scale_factor(loss: FloatArray, var: FloatArray, level: float) -> float | None:
    if not (var > 0).all():
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        factor = float(np.quantile(loss / var, level))
    return factor if math.isfinite(factor) else None


def _days_at(charge: FloatArray, extreme: FloatArray) -> list[int]:
    return [int(count) for count in np.isclose(charge, extreme, rtol=ROUNDING, atol=0).sum(axis=1)]


def _deciding_p_value(test: Verdict) -> float | None:
    return test.p_value if test.exact_p_value is None else test.exact_p_value


def _note(row: ComparisonRow, tail: float) -> str | None:
    reasons = [
        (row.conditional_coverage_p_value, "Conditional coverage needs at least 2 days."),
        (row.mrb, "mrb needs the models' mean VaR to be above zero on every day."),
        (row.scale_factor, "scale_factor needs this model's VaR to be above zero on every day."),
        (row.mrsb, "mrsb needs every model's scale_factor to be above zero."),
        (row.in_confidence_set, f"The confidence set needs {LEAST_DAYS} days and losses that vary."),
    ]
    notes = [reason for figure, reason in reasons if figure is None]
    if row.observations * tail < 1:
        notes.append("Under one violation is expected on so few days, so the lowest VaR tends to look best.")
    return " ".join(notes) or None
