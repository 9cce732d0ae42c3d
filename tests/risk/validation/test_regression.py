import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.stats import binom, chi2

from app.risk.validation import markov, regression
from tests.risk.validation.samples import hits_on, normal_record


def record(seed, days=300, level=0.85):
    data = normal_record(seed, days, level)
    return data["loss"] > data["var"], data["var"]


def least_squares_dq(hits, var, tail):
    design = np.column_stack(
        [np.ones(len(hits) - 4), *(hits[4 - lag : -lag] for lag in range(1, 5)), var[4:]]
    )
    coefficients, _, rank, _ = np.linalg.lstsq(design, hits[4:] - tail)
    return np.square(design @ coefficients).sum() / (tail * (1 - tail)), rank


@pytest.mark.parametrize(
    ("hits", "var"),
    [
        record(1),
        record(2, level=0.99),
        (record(3)[0], np.full(300, 0.02)),
        (hits_on(300, []), record(4)[1]),
        (hits_on(300, [1, 298]), record(5)[1]),
        (hits_on(300, range(0, 300, 2)), record(6)[1]),
        (record(7)[0], 1.0 + np.roll(record(7)[0], 1)),
    ],
)
def test_dq_equals_plain_least_squares(hits, var):
    statistic, rank = least_squares_dq(hits, var, 0.15)
    answer = regression.dq(hits, var, 0.15)
    assert (answer.statistic, answer.degrees_of_freedom) == (pytest.approx(statistic), rank)
    assert answer.p_value == pytest.approx(chi2.sf(statistic, rank))


def test_dqs_simulated_p_value_agrees_with_a_naive_simulation():
    hits, var = hits_on(250, [40, 43, 200]), record(1, 250)[1]
    answer = regression.dq(hits, var, 0.01)
    samples = np.random.default_rng(8).random((3000, 250)) < 0.01
    share = np.mean([least_squares_dq(sample, var, 0.01)[0] >= answer.statistic for sample in samples])
    assert answer.p_value < 1e-4  # how far the chi-squared law misleads on one year
    assert answer.exact_p_value == pytest.approx(share, abs=3 * binom.std(750, share) / 750)


@pytest.mark.parametrize("seed", range(4))
def test_caviar_equals_statsmodels_logit(seed):
    hits, var = record(seed)
    fit = sm.Logit(hits[1:] * 1.0, sm.add_constant(np.column_stack([hits[:-1], var[1:]]))).fit(disp=0)
    answer = regression.caviar(hits, var)
    assert (answer.statistic, answer.p_value) == pytest.approx((fit.llr, fit.llr_pvalue), abs=1e-5)


def constant_log_likelihood(count, days):
    return count * np.log(count / days) + (days - count) * np.log(1 - count / days)


@pytest.mark.parametrize("seed", range(10))
def test_caviar_reaches_a_general_optimisers_likelihood_on_sparse_violations(seed):
    rng = np.random.default_rng(seed)
    hits, var = hits_on(60, rng.choice(np.arange(1, 60), 1 + seed % 4, replace=False)), rng.lognormal(size=60)
    design, sign = np.column_stack([np.ones(59), hits[:-1], var[1:]]), np.where(hits[1:], -1, 1)
    fit = minimize(lambda b: np.logaddexp(0, sign * (design @ b)).sum(), np.zeros(3), tol=1e-12)
    expected = 2 * (-fit.fun - constant_log_likelihood(hits.sum(), 59))
    assert regression.caviar(hits, var).statistic == pytest.approx(expected, abs=1e-4)


def test_caviar_survives_complete_separation():
    var = record(1)[1]
    hits = var < np.sort(var[1:])[6]
    answer = regression.caviar(hits, var)
    # A perfect fit has likelihood 1.
    assert answer.statistic == pytest.approx(-2 * constant_log_likelihood(6, 299), abs=1e-6)
    assert answer.rejected


def test_caviar_on_a_constant_var_is_the_independence_test():
    hits = record(2)[0]
    answer, independence = regression.caviar(hits, np.full(300, 0.1)), markov.independence(hits)
    assert (answer.statistic, answer.p_value) == pytest.approx((independence.statistic, independence.p_value))
    assert answer.exact_p_value == pytest.approx(independence.exact_p_value, abs=3 * 0.5 / 999**0.5)
