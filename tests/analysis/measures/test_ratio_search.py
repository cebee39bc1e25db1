import math
import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from reader.analysis.measures.ratio_search import SliceSearch

SHAPES = {
    "psnr": lambda x: math.log(x),
    "steep": lambda x: x**8 - 1,
    "step": lambda x: 1.0 if x >= 1 else -160.0,
    "stairs": lambda x: math.floor(5 * math.log(x)),
}


@given(
    limits=st.lists(st.integers(10, 2500), min_size=1, max_size=32),
    shape=st.sampled_from(list(SHAPES)),
    start=st.integers(20, 2000),
)
def test_a_rising_metric_gives_the_ratio_of_brute_force(limits, shape, start):
    def excess(index, tenths):
        return SHAPES[shape](tenths / limits[index])

    search = SliceSearch()
    expected = [min(limit - 1, 2000) if limit > 20 else None for limit in limits]
    for index, own in enumerate(expected):
        tried = []
        found = search.last_safe(
            lambda tenths, i=index, tried=tried: tried.append(tenths) or excess(i, tenths),
            start=start,
        )
        assert found == own
        assert len(tried) == len(set(tried)) < 45
    ratio, worst = search.last_safe_for_all(excess, len(limits), start=start, highest=2000)
    assert ratio == expected[int(np.argmin(limits))] == expected[worst]


@given(seed=st.integers(0, 10_000), count=st.integers(1, 32))
def test_with_any_metric_every_slice_was_tried_and_is_safe_at_the_ratio(seed, count):
    tried = {}

    def excess(index, tenths):
        assert (index, tenths) not in tried
        noise = random.Random(f"{seed} {index} {tenths}").gauss(0, 0.2)
        tried[index, tenths] = math.log(tenths / 60) + noise
        return tried[index, tenths]

    ratio, worst = SliceSearch().last_safe_for_all(excess, count, start=80, highest=2000)
    if ratio is None:
        assert tried[worst, 20] >= 0
    else:
        assert all(tried[index, ratio] < 0 for index in range(count))
        assert tried[worst, ratio + 1] >= 0


def test_slices_that_are_alike_take_under_two_trials_each():
    limits = 100 + 25 * np.sin(np.arange(32) / 6) + np.random.default_rng(0).normal(0, 2, 32)
    tried = []

    def excess(index, tenths):
        tried.append(index)
        return math.log(tenths / limits[index])

    ratio, _ = SliceSearch().last_safe_for_all(excess, 32, start=160, highest=2000)
    assert ratio == math.floor(limits.min())
    assert len(tried) < 64
