import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from reader.stats.proportions import (
    exact_limits,
    fleiss_limits,
    korn_graubard_limits,
    wilson_limits,
)

METHODS = {"wilson": wilson_limits, "wilsoncc": fleiss_limits, "exact": exact_limits}


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(1, 500), st.floats(0, 1))
def test_limits_equal_scipy(method, trials, share):
    hits = round(share * trials)
    expected = stats.binomtest(hits, trials).proportion_ci(0.9, method=method)
    assert METHODS[method](hits, trials, alpha=0.1) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_no_trials_exclude_nothing(method):
    assert METHODS[method](0, 0) == (0, 1)


def test_answers_repeated_five_times_count_as_one():
    repeated = korn_graubard_limits(0.25, math.sqrt(0.25 * 0.75 / 20), 99, trials=100)
    assert repeated == pytest.approx(tuple(stats.binomtest(5, 20).proportion_ci()))


@given(st.floats(0, 1), st.floats(0, 1), st.floats(1, 200))
def test_clustered_limits_stay_on_the_scale_and_are_never_the_narrower(share, error, freedom):
    low, high = korn_graubard_limits(share, error, freedom, trials=100)
    plain = exact_limits(100 * share, 100)
    assert 0 <= low <= plain[0] + 1e-9
    assert plain[1] - 1e-9 <= high <= 1
