import itertools
import math

import numpy as np
import pytest
import vartests

from app.risk.validation import spells
from tests.risk.validation.samples import hits_on


@pytest.mark.parametrize("seed", range(12))
def test_the_duration_test_agrees_with_vartests_whichever_ends_are_censored(seed):
    rng = np.random.default_rng(seed)
    hits = hits_on(120, rng.choice(np.arange(1, 119), 3 + seed, replace=False))
    hits[0], hits[-1] = seed % 2, seed // 2 % 2
    assert spells.duration(hits).statistic == pytest.approx(
        vartests.duration_test(hits)["statistic"], abs=1e-7
    )


def test_evenly_spaced_violations_stop_at_the_shapes_bound():
    answer = spells.duration(hits_on(101, range(0, 101, 10)))
    assert answer.statistic == pytest.approx(2 * 10 * math.log(10))  # ten equal spells: ln L = 10 ln b
    assert "upper bound" in answer.note
    assert "regularly" in answer.meaning


def test_the_simulated_p_value_estimates_the_share_of_all_arrangements():
    every = [
        vartests.duration_test(hits_on(14, days))["statistic"]
        for days in itertools.combinations(range(14), 3)
    ]
    answer = spells.duration(hits_on(14, [2, 6, 12]))
    share = np.mean(np.array(every) >= answer.statistic - 1e-4)
    assert answer.exact_p_value == pytest.approx(share, abs=3 * math.sqrt(share * (1 - share) / 999))


def test_the_max_median_statistic_by_hand():
    # Spells 3, 1, 6, 40 and 10; the second smallest is 3.
    answer = spells.max_median(hits_on(100, [2, 3, 9, 49, 59]))
    assert answer.statistic == pytest.approx(math.log(2) * 39 / 3 - math.log(5))


@pytest.mark.parametrize(("count", "point"), [(5, 16.813), (10, 6.105), (20, 4.752), (50, 3.861)])
def test_max_median_reaches_five_percent_at_the_reference_points(count, point):
    def p_value(statistic):
        return spells.max_median_p_value((statistic + math.log(count)) / math.log(2), count)

    assert p_value(point - 0.0005) > 0.05 > p_value(point + 0.0005)


@pytest.mark.parametrize("count", [2, 3, 8, 101])
def test_max_median_has_the_right_size_on_simulated_exponential_spells(count):
    draws = np.sort(np.random.default_rng(count).exponential(size=(40_000, count)), axis=1)
    point = np.quantile(draws[:, -1] / draws[:, count // 2 - 1], 0.95)
    assert spells.max_median_p_value(point, count) == pytest.approx(0.05, abs=3 * math.sqrt(0.0475 / 40_000))


def test_max_median_of_two_spells_has_a_closed_form():
    # The larger of two exponentials exceeds R times the smaller with chance 2 / (R + 1).
    for ratio in (1.5, 30, 1e5):
        assert spells.max_median_p_value(ratio, 2) == pytest.approx(2 / (ratio + 1), rel=1e-9)
    assert spells.max_median_p_value(0.5, 2) == 1


@pytest.mark.parametrize("test", [spells.duration, spells.max_median])
def test_a_burst_of_violations_is_rejected(test):
    answer = test(hits_on(500, [200, 202, 203, 206, 208, 209, 213, 215, 480]))
    assert answer.rejected
    assert "clusters" in answer.meaning
