import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from reader.stats.estimate import Estimate, Unanimous


def test_limits_and_tests_equal_students():
    values = np.random.default_rng(0).normal(0.3, 1, 15)
    mean, expected = Estimate(values.mean(), stats.sem(values), 14), stats.ttest_1samp(values, 0.1)
    assert (mean.p_value(0.1), *mean.limits(0.1)) == pytest.approx(
        (expected.pvalue, *expected.confidence_interval(0.9))
    )
    above, below = (
        stats.ttest_1samp(values, bound, alternative=side).pvalue
        for bound, side in ((-0.5, "greater"), (0.5, "less"))
    )
    assert (mean.p_above(-0.5), mean.p_below(0.5)) == pytest.approx((above, below))
    assert mean.p_within(0.5) == pytest.approx(max(above, below))


def test_infinite_freedom_is_the_normal_distribution():
    assert Estimate(1, 0.5).half_width(0.05) == pytest.approx(0.979982)
    assert Estimate(1, 0.5).p_value() == pytest.approx(2 * stats.norm.sf(2))


@pytest.mark.parametrize("error", [0.0, math.nan])
def test_no_variance_gives_no_interval_or_test(error):
    found = Estimate(0.2, error, 4)
    assert not found.testable
    assert np.isnan([*found.limits(), found.p_value(), found.p_within(1)]).all()


def test_unanimous_shares_have_the_exact_binomial_limits_and_the_sign_test():
    found, expected = Unanimous(0.0, count=12, scale=(0, 1)), stats.binomtest(0, 12)
    assert found.limits() == pytest.approx(tuple(expected.proportion_ci()))
    assert found.p_value(0.5) == pytest.approx(expected.pvalue)
    assert found.p_value(0.0) == 1


@given(st.floats(-0.9, 0.9), st.integers(2, 200), st.floats(0.001, 0.3), st.booleans())
def test_a_test_rejects_exactly_at_the_limits(value, count, alpha, unanimous):
    found = (
        Unanimous(value, count=count, scale=(-1, 1)) if unanimous else Estimate(value, 0.1, count)
    )
    assert [found.p_value(limit) for limit in found.limits(alpha)] == pytest.approx([alpha] * 2)
