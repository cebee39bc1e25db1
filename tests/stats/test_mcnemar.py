import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.stats.mcnemar import mcnemar
from tests.support import shared


@pytest.mark.parametrize("name", ["thyroid", "psychiatry"])
def test_published_statistics(name):
    expected = json.loads(shared("references/clustered_mcnemar_expected.json").read_text())[name]
    rows = pd.read_csv(shared(f"references/clustered_mcnemar_{name}.csv"))
    found = mcnemar(rows.iloc[:, 2], rows.iloc[:, 3], clusters=rows["cluster"])
    assert found.statistic == pytest.approx(expected["chi2_published"]["obuchowski"], abs=0.005)
    assert found.p_chi_square == pytest.approx(expected["p_obuchowski_recomputed"])


def test_single_pairs_give_the_binomial_test():
    found = mcnemar([1] * 9 + [0] * 2 + [1, np.nan], [0] * 9 + [1] * 2 + [1, 0])
    assert (found.only_first, found.only_second) == (9, 2)
    assert found.p_exact == pytest.approx(stats.binomtest(9, 11).pvalue)


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_p_equals_swapping_every_cluster(seed):
    first, second = np.random.default_rng(seed).random((2, 3, 8)) < [[[0.7]], [[0.4]]]
    net = (first * 1 - second).sum(axis=0)
    totals = np.array(list(product((1, -1), repeat=8))) @ net
    found = mcnemar(first, second, clusters=np.arange(8))
    assert found.p_exact == pytest.approx(np.mean(np.abs(totals) >= abs(net.sum())))


def test_no_discordant_pair_and_no_pair():
    same = mcnemar([1, 0], [1, 0])
    assert (same.statistic, same.p_chi_square, same.p_exact) == (0, 1, 1)
    assert mcnemar([], []).p_exact == 1
