import numpy as np
import pytest

from app.risk.base import UnusableInput
from app.risk.capital.stressed import period_var, worst_windows


@pytest.mark.parametrize("decimals", [1, 8])
def test_worst_windows_equal_a_naive_search(decimals):
    losses = np.random.default_rng(3).standard_t(4, 2500).round(decimals)
    var, start = worst_windows(losses)
    assert np.isnan(var[:249]).all()
    assert (start[:249] == -1).all()
    worst = (-np.inf, -1)
    for day in range(249, len(losses)):
        worst = max(worst, (np.quantile(losses[day - 249 : day + 1], 0.99), day - 249))
        assert var[day] == pytest.approx(worst[0], rel=1e-13)
        assert start[day] == worst[1]


def test_later_days_change_nothing_earlier():
    losses = np.random.default_rng(4).normal(size=600)
    for whole, part in zip(worst_windows(losses), worst_windows(losses[:400]), strict=True):
        np.testing.assert_array_equal(whole[:400], part)


def test_a_short_history_has_no_stressed_var():
    var, start = worst_windows(np.ones(249))
    assert np.isnan(var).all()
    assert (start == -1).all()


@pytest.mark.parametrize("days", [1, 2, 101, 250, 253, 501])
def test_a_named_period_gives_numpys_quantile(days):
    losses = np.random.default_rng(days).normal(size=days)
    assert period_var(losses) == pytest.approx(np.quantile(losses, 0.99), rel=1e-13)


@pytest.mark.parametrize(("losses", "cause"), [([], "no returns"), ([1, np.nan], "missing")])
def test_an_unusable_period_is_refused(losses, cause):
    with pytest.raises(UnusableInput, match=cause):
        period_var(np.array(losses))
