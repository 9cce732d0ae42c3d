"""Cases worked by hand, and the rolling ES against the models' own."""

import numpy as np
import pytest

from app.risk.frtb import charge
from app.risk.frtb.shortfall import shortfall, yearly_shortfalls
from app.risk.laws.empirical import empirical_shortfall


def test_imcc_by_hand():
    """75 for the whole; 50.4, 41.8 and 20 for the classes, whose last ratio is floored at one."""
    classes = [charge.stress_calibrated(*one) for one in ((45, 28, 25), (38, 22, 20), (20, 15, 16))]
    assert charge.imcc(charge.stress_calibrated(60, 40, 32), classes) == pytest.approx(93.6)


def test_the_charge_by_hand():
    """1.76 x 114.75 + 22.95, against a latest 129.5 + 25.9. An evening before the last 60 does not count."""
    imccs, sess = [1e9, *(100 + 0.5 * i for i in range(60))], [1e9, *(20 + 0.1 * i for i in range(60))]
    found = charge.averaged(imccs, sess, violations=6)
    assert (found.charge_amount, found.binding, found.average_days) == (pytest.approx(224.91), "average", 60)
    jump = charge.averaged([10, 10, 100], [0, 0, 3], violations=0, add_on=0.5)
    assert (jump.charge_amount, jump.binding, jump.multiplier) == (103, "latest", 2)


def test_horizons_and_ses_by_hand():
    assert charge.liquidity_adjusted([5, 4, 3, 2, 1]) == pytest.approx((25 + 16 + 18 + 8 + 6) ** 0.5)
    assert charge.ses([30, 40]) == pytest.approx(58)  # the root of 42² + 0.64 x 2,500
    assert (charge.ses([7]), charge.ses([])) == (pytest.approx(7), 0)


@pytest.mark.parametrize(
    ("ima", "expected"),
    [(60, 60 + 0.125 * 40 + 30), (95, 120), (110, 120 + 10)],
    ids=["with a surcharge", "capped by all desks", "above the standardised"],
)
def test_the_total_by_hand(ima, expected):
    factor = charge.surcharge_factor(30, 120)
    assert charge.total(ima, factor, modelled=100, others=30, all_desks=120) == pytest.approx(expected)


@pytest.mark.parametrize("days", [20, 40, 133, 250])
def test_es_is_the_one_that_the_models_use(days):
    pnl = np.random.default_rng(days).standard_t(4, 400).round(1)
    windows = [-pnl[first : first + days] for first in range(401 - days)]
    expected = [empirical_shortfall(one, one.copy(), 0.975) for one in windows]
    assert yearly_shortfalls(pnl, days) == pytest.approx(expected)
    assert shortfall(abs(pnl) + 1) == 0
