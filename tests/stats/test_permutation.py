from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.analysis.detection.levels import by_patient_test
from reader.stats.permutation import behrens_fisher, merge_single_strata


def permute(differences, strata, seed=0, **options):
    return behrens_fisher(differences, strata, generator=np.random.default_rng(seed), **options)


def signed_square_of_t(differences, groups):
    """The paper's statistic, as t |t| in exact fractions, so that ties are true ties."""
    means, variance = Fraction(0), Fraction(0)
    for group in set(groups):
        values = [d for d, g in zip(differences, groups, strict=True) if g == group]
        mean = sum(values) / len(values)
        means += mean
        variance += sum((v - mean) ** 2 for v in values) / max(len(values) - 1, 1) / len(values)
    if variance == 0:
        return np.sign(means) * np.inf if means else 0
    return means * abs(means) / variance


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(-2, 3)), min_size=1, max_size=8))
def test_levels_equal_brute_force(images):
    strata = [lesions for lesions, _ in images]
    differences = [Fraction(min(change, lesions), lesions) for lesions, change in images]
    groups = merge_single_strata(strata).tolist()
    observed = signed_square_of_t(differences, groups)
    every = [
        signed_square_of_t([s * d for s, d in zip(signs, differences, strict=True)], groups)
        for signs in product((1, -1), repeat=len(images))
    ]
    test = permute([float(d) for d in differences], strata)
    assert test.exact
    assert test.statistic * abs(test.statistic) == pytest.approx(float(observed))
    assert test.p == pytest.approx(np.mean([t >= observed for t in every]))
    assert test.p_two_sided == pytest.approx(np.mean([abs(t) >= abs(observed) for t in every]))


def test_one_difference_among_many_ties_is_not_significant():
    # Counting only larger values, as the paper does, would give 1 / 2^30.
    assert permute([1.0] + [0.0] * 29, [1] * 30).p == 0.5
    assert permute([0.0] * 30, [1] * 30).p == 1


def test_no_variance_gives_an_infinite_statistic_and_the_sign_tests_level():
    test = permute([1 / 3] * 6, [3] * 6)
    assert (test.statistic, test.p) == (np.inf, 1 / 64)


def test_groups_of_one_join_a_neighbour():
    assert merge_single_strata([0, 1, 1, 2, 3, 3, 8]).tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert merge_single_strata([1, 2, 3]).tolist() == [0, 0, 0]


def test_random_permutations_are_seeded_and_agree_with_the_exact_level():
    generator = np.random.default_rng(3)
    strata = generator.integers(1, 4, 40)
    differences = generator.integers(-1, 3, 40) / strata * (generator.random(40) < 0.5)
    exact, sampled = permute(differences, strata), permute(differences, strata, most_exact=1)
    assert exact.exact
    assert not sampled.exact
    assert sampled.p == pytest.approx(exact.p, abs=4 * np.sqrt(exact.p / 10_000) + 1e-4)
    assert sampled == permute(differences, strata, most_exact=1)
    assert permute(generator.random(200), [1] * 200).p == 1 / 10_000


def test_readers_who_repeat_each_other_add_no_evidence():
    one = np.array([[1, 0.5, 0, 0.5, -0.5, 1]])
    five = np.repeat(one, 5, axis=0)
    tests = [
        by_patient_test(d, np.full(d.shape, 2.0), np.arange(6), generator=np.random.default_rng(0))
        for d in (one, five)
    ]
    assert tests[0] == tests[1] == permute(one[0], [2] * 6)
