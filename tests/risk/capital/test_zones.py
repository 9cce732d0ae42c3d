import pytest
from scipy.stats import binom

from app.risk.capital.zones import backtest_zone, basel_zone, frtb_multiplier, zone_starts


@pytest.mark.parametrize(("days", "starts"), [(250, (5, 10)), (500, (9, 15)), (1000, (15, 24))])
def test_zones_start_at_the_reference_counts(days, starts):
    # 250 days is the Basel Committee's table; the others follow from its binomial rule.
    assert zone_starts(days, 0.99) == starts


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.975, 0.99, 0.999])
def test_zones_start_at_scipys_binomial_quantiles(level):
    for days in [*range(5, 300, 7), 4016, 50_000, 1_000_000]:
        expected = tuple(max(int(count), 1) for count in binom.ppf([0.95, 0.9999], days, 1 - level))
        assert zone_starts(days, level) == expected


def test_the_general_rule_reproduces_the_regulatory_table():
    assert all(backtest_zone(count, 250, 0.99) == basel_zone(count) for count in range(251))


def test_no_violations_is_green_however_short_the_record():
    assert {backtest_zone(0, days, level) for days in (1, 2, 5) for level in (0.99, 0.99999)} == {"green"}


def test_frtb_multipliers_follow_the_basel_table():
    assert [frtb_multiplier(count) for count in range(12)] == [1.5] * 5 + [1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
