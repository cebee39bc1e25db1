from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable, Table

from reader.stats.counts import binomial_tail, exact_tails, sign_test, trend


@given(st.integers(0, 20), st.integers(0, 40))
def test_exact_tests_equal_scipy(hits, alarms):
    cells = [[hits, 20 - hits], [alarms, 40 - alarms]]
    expected = [stats.fisher_exact(cells, alternative=side).pvalue for side in ("less", "greater")]
    assert exact_tails(hits, 20, alarms, 40) == pytest.approx(expected)
    assert binomial_tail(hits, 20, 0.2) == pytest.approx(stats.binom.sf(hits - 1, 20, 0.2))
    assert sign_test(alarms, 40) == pytest.approx(stats.binomtest(alarms, 40).pvalue)


@pytest.mark.parametrize("seed", range(5))
def test_the_stratified_test_equals_trying_every_exchange(seed):
    cells = np.random.default_rng(seed).random((4, 5)) < [0.3, 0.3, 0.8, 0.8, 0.8]
    hits, base = cells[:, :2].sum(axis=1), cells[:, 2:].sum(axis=1)
    choices = [[sum(two) for two in combinations(cell, 2)] for cell in cells.tolist()]
    totals = np.array([sum(each) for each in product(*choices)])
    expected = np.mean(totals <= hits.sum()), np.mean(totals >= hits.sum())
    assert exact_tails(hits, [2] * 4, base, [3] * 4) == pytest.approx(expected)


def test_the_trend_equals_statsmodels_in_one_stratum_and_on_two_levels():
    hits = np.array([[12], [9], [10], [3]])
    expected = Table(np.hstack([20 - hits, hits])).test_ordinal_association().zscore
    assert trend(hits, np.full((4, 1), 20)) == pytest.approx(expected)
    hits = np.array([[3, 8, 1], [9, 12, 4]])
    tables = [np.column_stack([each, 20 - each]) for each in hits.T]
    expected = StratifiedTable(tables).test_null_odds().statistic
    assert trend(hits, np.full((2, 3), 20)) ** 2 == pytest.approx(expected)


def test_answers_that_never_vary_have_no_trend():
    assert trend([[0, 0], [0, 0]], [[5, 0], [5, 1]]) == 0
