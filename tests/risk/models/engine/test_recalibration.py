"""Recalibration, against the rule written out as a loop over the raw model's forecasts."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from app.risk.models.evenings import forecast_window, roll_evenings
from app.risk.models.history import EveningWindow, History
from app.risk.models.presets import PRESETS
from app.risk.verification.verify import verify
from tests.risk.models.samples import dated, forecast, sp500, spec_of, stored_fields, verification_of

# Levels this close, and a rate this high, would cross all the time.
CROWDED = {"levels": [0.98, 0.985, 0.992], "recalibrate": {"rate": 0.3}}


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_each_level_follows_its_own_violations(side, sign):
    raw = forecast("riskmetrics", sp500(), 2999, 2000, side=side, levels=CROWDED["levels"])
    run = forecast("riskmetrics", sp500(), 2999, 2000, side=side, **CROWDED)
    theta, shares, held = np.zeros(4), 1 - np.array([0.98, 0.985, 0.99, 0.992]), 0
    for day, loss in enumerate(sign * sp500().returns[1000:3000]):
        a, b, c, d = free = raw.var[day] * np.exp(theta)
        var = np.array([min(a, b, c), min(b, c), c, max(c, d)])
        np.testing.assert_allclose([run.var[day], run.recalibration[day]], [var, np.exp(theta)], rtol=1e-12)
        theta, held = np.clip(theta + 0.3 * ((loss > var) - shares), -0.15, 0.5), held + (var != free).any()
    assert (
        held > 100 and run.recalibration.min() == math.exp(-0.15) and run.recalibration.max() == math.exp(0.5)
    )
    np.testing.assert_allclose(run.es[:, 2], raw.es[:, 2] * run.recalibration[:, 2], rtol=1e-12)
    assert (np.diff(run.es) >= 0).all() and (run.es >= run.var).all()


def test_it_repairs_the_coverage_of_a_model_that_is_too_thin():
    losses = -sp500().returns[1000:5000]
    raw, run = (forecast("riskmetrics", sp500(), 4999, 4000, recalibrate=switch) for switch in (False, True))
    # Gibbs and Candès: the rate of violations is p + (the last theta) / (rate x days), while no bound binds.
    assert (losses > raw.var[:, -1]).mean() > 0.02 and (losses > run.var[:, -1]).mean() < 0.01 + 0.5 / 200


def test_a_var_that_is_a_gain_is_left_alone():
    returns = 0.01 + 0.001 * np.random.default_rng(0).normal(size=600)
    raw, run = (forecast("historical", returns, days=300, recalibrate=switch) for switch in (None, {}))
    assert (run.var == raw.var).all() and (run.es == raw.es).all() and (run.recalibration != 1).any()


@pytest.mark.parametrize("level", [0.98, 0.99, 0.992])
@pytest.mark.parametrize(
    "model",
    [
        {"preset": "historical", **CROWDED},
        {"type": "combination", "members": [{"preset": "historical", **CROWDED}, "riskmetrics"], **CROWDED},
    ],
    ids=["plain", "nested"],
)
def test_verification_agrees_also_where_levels_are_held(model, level):
    for index in range(2400, 2500, 9):
        verification = verification_of(model, sp500(), index, 400, level)
        assert verification.from_parameters.agrees and verification.from_fresh_fit.agrees


def test_verification_notices_a_missing_factor_and_a_substitute():
    history = dated(np.append(sp500().returns[:300], np.zeros(300)))
    spec = spec_of("garch-t", window=250, recalibrate=True)
    fields = stored_fields(
        spec, history, 600, forecast("garch-t", history, 600, 300, window=250, recalibrate=True)
    )
    assert "Historical simulation stood in" in verify(*fields, 0.99, 0.0, 0.0).note
    raw, run = (forecast("pot", sp500(), 2500, 100, recalibrate=switch) for switch in (False, True))
    fields = stored_fields(spec_of("pot", recalibrate=True), sp500(), 2500, run)
    assert not verify(*fields, 0.99, raw.var[-1, -1], raw.es[-1, -1]).from_parameters.agrees


def test_a_portfolio_is_judged_on_its_realised_result_and_a_what_if_keeps_the_factor():
    window, spec = History(sp500().returns[:300]), spec_of("historical", recalibrate=True)
    evenings = [EveningWindow(window, result) for result in (-1.0, -1.0, math.nan, 0.0)]
    [run] = roll_evenings([spec], [None], evenings)
    # By hand: nothing was forecast before the first; a violation; no result; a quiet day.
    assert np.log(run.recalibration[:, -1]) == pytest.approx([0, 0.0495, 0.0495, 0.049])
    assert forecast_window(spec, window, run.state).var[0] == pytest.approx(run.var[-1])


def test_it_is_off_by_default_and_members_do_not_inherit_it():
    robust = PRESETS["robust"]
    assert robust.recalibrate.model_dump() == {"rate": 0.05, "low": -0.15, "high": 0.5}
    assert not any(member.recalibrate for member in robust.members)
    assert spec_of(robust.model_dump(mode="json")) == robust
    assert "recalibrate" not in PRESETS["gjr-evt"].model_dump()
    assert spec_of("robust", recalibrate=None).recalibrate is None
    for wrong in ({"rate": 0}, {"low": 0.1}, {"high": -0.1}, {"speed": 1}, "yes"):
        with pytest.raises(ValidationError):
            spec_of("pot", recalibrate=wrong)
