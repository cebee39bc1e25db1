import numpy as np
import pytest
from scipy import stats

from reader.stats.chi_square import friedman, homogeneity

LUNG = [[3, 11, 7, 6, 2, 0, 1, 0, 0], [4, 9, 10, 4, 2, 0, 1, 0, 0], [3, 8, 8, 5, 2, 2, 1, 0, 1]]
MEDIASTINUM = [[3, 14, 7, 6, 0, 0], [2, 22, 2, 4, 0, 0], [3, 22, 4, 1, 0, 0]]


@pytest.mark.parametrize(("table", "statistic", "df"), [(LUNG, 3.16, 8), (MEDIASTINUM, 8.83, 6)])
def test_cosmans_table_of_abnormalities(table, statistic, df):
    test = homogeneity(table)
    assert (round(test.statistic, 2), test.df) == (statistic, df)


def test_nothing_to_tell_apart_gives_p_of_one():
    assert homogeneity([[0, 5], [0, 5]]).p == friedman(np.ones((4, 3))).p == 1


def test_friedman_equals_scipys_with_ties():
    values = np.random.default_rng(1).integers(0, 4, (15, 4)).astype(float)
    test, expected = friedman(values), stats.friedmanchisquare(*values.T)
    assert (test.statistic, test.p) == pytest.approx((expected.statistic, expected.pvalue))
