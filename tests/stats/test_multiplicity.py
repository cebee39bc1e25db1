from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from reader.stats.multiplicity import holm


@given(st.lists(st.floats(0, 1), min_size=1, max_size=20))
def test_holm_equals_statsmodels(p):
    # statsmodels collects garbage at each call, which takes half a second in a long test run.
    with mock.patch("gc.collect"):
        assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])


def test_a_test_not_made_stays_out_of_the_family():
    assert holm([0.01, np.nan, 0.04]) == pytest.approx([0.02, np.nan, 0.04], nan_ok=True)
