import numpy as np
import pytest
from scipy.stats import norm, ttest_1samp

from app.risk.validation import shortfall
from tests.risk.validation.samples import normal_record


@pytest.mark.parametrize("divisor", ["sigma", "var"])
def test_the_residual_statistic_is_scipys_t_ratio(divisor):
    record = normal_record(1, 4000, 0.9)
    hits = record["loss"] > record["var"]
    record["sigma"] = record["sigma"] * np.linspace(0.8, 1.2, 4000)
    if divisor == "var":
        record["sigma"][np.argmax(hits)] = np.nan
    expected = ttest_1samp(
        ((record["loss"] - record["es"]) / record[divisor])[hits], 0, alternative="greater"
    )
    answer = shortfall.es_residual(**record)
    assert answer.statistic == pytest.approx(expected.statistic)
    # On 400 residuals the bootstrap is near Student's law; 999 draws add an error of up to 0.016.
    assert answer.p_value == pytest.approx(expected.pvalue, abs=0.05)


@pytest.mark.parametrize(("factor", "rejected"), [(0.9, True), (1.3, False)])
def test_only_too_low_an_es_is_rejected(factor, rejected):
    record = normal_record(2, 20_000, 0.975)
    record["es"] *= factor
    assert shortfall.es_residual(**record).rejected is rejected
    assert shortfall.es_z2(record["loss"], record["var"], record["es"], 0.025).rejected is rejected


def test_two_violations_can_never_reject():
    answer = shortfall.es_residual(np.array([5.0, 5.1]), np.ones(2), np.full(2, 1.2), np.ones(2))
    assert answer.p_value == pytest.approx(0.25, abs=0.045)  # the resample that repeats the larger one
    assert "little power" in answer.note


def test_z2_by_hand_leaves_out_days_without_an_es():
    loss, es = np.array([3.0, 0, 0, 2, 9]), np.array([2, 2, 2, 4, np.nan])
    answer = shortfall.es_z2(loss, np.ones(5), es, 0.25)
    assert answer.statistic == pytest.approx(1 - (3 / 2 + 2 / 4) / (4 * 0.25))
    assert "1 of 5 days" in answer.note


def test_z2_has_acerbi_and_szekelys_five_percent_point():
    # They give -0.70, to two decimals; the allowance is three standard errors of 9,999 draws.
    assert shortfall.z2_p_value(-0.70, 250, 0.025) == pytest.approx(0.05, abs=0.0066)


def test_z2s_p_value_agrees_with_simulating_every_day():
    losses, var = np.random.default_rng(3).normal(size=(10_000, 100)), norm.ppf(0.95)
    z2 = 1 - (losses * (losses > var)).sum(axis=1) / (norm.pdf(var) / 0.05 * 5)
    for share in (0.1, 0.5, 0.9):
        error = (2 * share * (1 - share) / 10_000) ** 0.5
        assert shortfall.z2_p_value(np.quantile(z2, share), 100, 0.05) == pytest.approx(share, abs=3 * error)


def test_an_es_below_its_var_is_pointed_out():
    record = normal_record(4, 100, 0.9)
    assert (
        "ES is below VaR on 100"
        in shortfall.es_z2(record["loss"], record["var"], record["var"] / 2, 0.1).note
    )
