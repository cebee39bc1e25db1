import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.inter_rater import fleiss_kappa as their_kappa

from reader.stats.agreement import fleiss_kappa
from tests.support import shared


@pytest.mark.parametrize("name", ["fleiss_1971", "fleiss_14raters"])
def test_published_kappas(name):
    expected = json.loads(shared("references/fleiss_expected.json").read_text())[name]
    found = fleiss_kappa(pd.read_csv(shared(f"references/{name}.csv"), index_col=0))
    assert found.value == pytest.approx(expected["published"]["kappa"], abs=1e-4)
    assert found.value == pytest.approx(expected["recomputed"]["kappa"], abs=1e-12)
    assert found.z == pytest.approx(expected["recomputed"]["z"], abs=1e-9)


def test_the_interval_is_a_jackknife_of_statsmodels_kappa():
    positive = np.random.default_rng(0).binomial(5, np.tile([0.1, 0.5, 0.9], 10))
    counts, images = np.column_stack([positive, 5 - positive]), np.repeat(range(10), 3)
    left_out = np.array([their_kappa(counts[images != image]) for image in range(10)])
    found = fleiss_kappa(counts, images=images)
    assert found.high - found.value == pytest.approx(2.262157 * 3 * left_out.std())


def test_unequal_raters_and_no_variation():
    found = fleiss_kappa([[3, 0], [0, 2], [1, 0]])
    assert (found.value, found.subjects, found.p) == (1, 2, None)
    assert fleiss_kappa([[3, 0], [3, 0]]) is None
