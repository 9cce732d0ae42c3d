"""A portfolio's evenings, against the same models on plain series."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from app.risk.base import UnusableInput
from app.risk.models.evenings import forecast_window, roll_evenings
from app.risk.models.garch import fitting
from app.risk.models.history import EveningWindow, History
from app.risk.models.presets import PRESETS
from app.risk.models.roller import Roller
from app.risk.verification.fit_report import fit_report
from app.risk.verification.verify import verify
from benchmarks.series import shipped_history
from tests.risk.models.samples import sp500, spec_of, stored_fields

FURTHER = [{"type": "simulation", "paths": 1000}, {"preset": "median", "refit_every": 5, "window": 300}]
SPECS = [*PRESETS.values(), *map(spec_of, FURTHER)]


@cache
def nasdaq():
    return shipped_history("nasdaq")


def evening(day, shares=1e6, technology=0.0, days=1100):
    """Holdings of the S&P 500 and the Nasdaq, revalued on the `days` days before index `day`."""
    past = slice(day - days, day)
    pnl = shares * sp500().returns[past] + technology * nasdaq().returns[past]
    dates = sp500().dates
    return EveningWindow(
        History(pnl, dates[day - days : day + 1], {}, day - days, dates[day - days - 1]), pnl[-1]
    )


def trading():
    """Steady, doubled, drifting, replaced, flat, too short, and back again."""
    sizes = [(1e6, 0)] * 3 + [(2e6, 0), (2e6, 1e5), (2e6, 2e5), (-1e6, 1e6), (0, 0), (0, 0), (1e6, 0)]
    evenings = [evening(2000 + i, *size) for i, size in enumerate(sizes)]
    return [*evenings, evening(2010, days=100), evening(2011, days=400), evening(2012)]


def roll(spec, evenings):
    return roll_evenings([spec], [None], evenings)[0]


def assert_same(run, expected):
    for field in ("var", "es", "mean", "sigma", "window_start", "window_stop", "recalibration"):
        np.testing.assert_array_equal(getattr(run, field), getattr(expected, field), field)
    assert (run.status, run.note, run.parameters) == (expected.status, expected.note, expected.parameters)


def test_steady_holdings_give_the_very_forecasts_of_a_series():
    series = Roller(replace(sp500(), returns=1e6 * sp500().returns))
    specs = [*PRESETS.values(), spec_of(FURTHER[0])]
    runs = roll_evenings(specs, [None] * len(specs), (evening(day) for day in range(2000, 2012)))
    for spec, run in zip(specs, runs, strict=True):
        assert_same(run, series.roll(spec, 2000, 2012, None))


def test_each_evening_is_forecast_as_a_series_with_that_history_would_be():
    specs, evenings = [spec for spec in PRESETS.values() if not spec.recalibrate], trading()
    for spec, run in zip(specs, roll_evenings(specs, [None] * len(specs), evenings), strict=True):
        assert run.status[10] == "missing" and np.isnan(run.var[10]).all()
        assert not run.var[7:9].any() and not run.es[7:9].any()
        for i in (3, 5, 6, 9, 11, 12):
            window = replace(evenings[i].window, offset=0)
            alone = Roller(window).roll(spec, window.end, window.end + 1, None)
            assert run.var[i] == pytest.approx(alone.var[0], rel=1e-3), (spec, i)


def test_appends_equal_one_long_run_bit_for_bit():
    evenings, checkpoints, parts = trading(), [None] * len(SPECS), []
    for first, stop in pairwise([0, 1, 1, 3, 4, 7, 8, 10, 11, 13]):
        parts.append(roll_evenings(SPECS, checkpoints, evenings[first:stop]))
        checkpoints = [run.state for run in parts[-1]]
    for whole, *pieces in zip(roll_evenings(SPECS, [None] * len(SPECS), evenings), *parts, strict=True):
        assert_same(whole.joined(pieces, b""), whole)
        assert pieces[-1].state == whole.state


def test_holdings_that_double_overnight_double_the_var():
    steady, doubled = (
        roll_evenings(SPECS, [None] * len(SPECS), [evening(2000), evening(2001, size)]) for size in (1e6, 2e6)
    )
    for one, two in zip(steady, doubled, strict=True):
        assert two.var[1] == pytest.approx(2 * one.var[1], rel=1e-6)


@pytest.mark.parametrize(("size", "status"), [(1.01e6, "carried"), (2e6, "fallback")])
def test_parameters_are_carried_only_for_the_same_holdings(size, status):
    # Twenty days are too few for a fit.
    run = roll(spec_of("garch-t", min_window=20), [evening(2000), evening(2001, size, days=20)])
    assert run.status == ["ok", status]


def test_models_share_their_fits_and_wait_for_their_start(monkeypatch):
    fits, fit_garch = [], fitting.fit_garch
    monkeypatch.setattr(fitting, "fit_garch", lambda *given: fits.append(given[0]) or fit_garch(*given))
    roll_evenings([PRESETS["garch-n"], PRESETS["cevt"]], [None, None], trading()[:3])
    assert len(fits) == 1
    late = roll(spec_of("pot", start=str(sp500().dates[2002])), trading()[:3])
    assert late.status == ["missing", "missing", "ok"]


@pytest.mark.parametrize("model", ["gjr-evt", "robust", "tivex-1", FURTHER[0]], ids=str)
def test_one_window_can_be_forecast_reported_on_and_verified(model):
    spec, evenings = spec_of(model), trading()[:7]
    run, window = roll(spec, evenings), evenings[-1].window
    assert forecast_window(spec, window, run.state).var[0] == pytest.approx(run.var[-1], rel=1e-4)
    fields = stored_fields(spec, window, window.end, run)
    es = None if np.isnan(run.es[-1, -1]) else run.es[-1, -1]
    assert verify(*fields, 0.99, run.var[-1, -1], es).from_parameters.agrees
    report = fit_report(*fields)
    for part in report.members or [report]:
        assert part.diagnostics.worst_days[0].loss == -window.returns[-1000:].min()
    with pytest.raises(UnusableInput, match="Send 150 more"):
        forecast_window(spec, evening(2000, days=100).window)
