import itertools

import numpy as np
import pytest
from scipy import stats

from reader.analysis.measures.cutoffs import describe_cutoff
from reader.metrics.registry import MEASURES
from reader.stats.correlation import spearman
from reader.stats.cutoff_permutation import COMPARED, refitted_p_values
from reader.stats.cutoffs import find_cutoff, held_out_predictions, range_errors
from tests.analysis.measures.worlds import simulate


@pytest.fixture
def study():
    damages, saw, image = simulate(np.random.default_rng(1), 20, 1.0)
    return damages, saw.sum(axis=1) >= 3, image


def test_spearmans_limits_are_those_of_a_jackknife_over_clusters(study):
    damages, visible, image = study
    value, low, high = spearman(damages[0], visible * 1.0, image)
    assert value == pytest.approx(stats.spearmanr(damages[0], visible).statistic)
    without = [stats.spearmanr(damages[0, image != k], visible[image != k])[0] for k in range(20)]
    half = stats.t.ppf(0.975, 19) * np.sqrt(19 * np.var(np.arctanh(without)))
    expected = np.tanh(np.arctanh(value) + np.array([-half, half]))
    assert [low, high] == pytest.approx(expected, abs=0.005)
    tripled = (np.repeat(each, 3) for each in (damages[0], visible * 1.0, image))
    assert spearman(*tripled) == pytest.approx((value, low, high))


@pytest.mark.parametrize("seed", range(10))
def test_cutoffs_equal_a_search_of_every_value(seed):
    damages, saw, _ = simulate(np.random.default_rng(seed), 15, 1.0)
    damage, visible = damages[0].round(1), saw.sum(axis=1) >= 3

    def record(cutoff):
        return np.mean(damage[visible] >= cutoff), np.mean(damage[~visible] < cutoff)

    every = [record(value) for value in damage]
    assert sum(record(find_cutoff(damage, visible, "balanced"))) == pytest.approx(
        max(map(sum, every))
    )
    assert record(find_cutoff(damage, visible, "sensitive")) == max(every)


def test_a_cutoff_lies_between_values_but_not_towards_infinite_psnr():
    visible = np.array([False, True, True])
    assert find_cutoff(np.array([-50.0, -40, -30]), visible, "balanced") == -45
    assert find_cutoff(np.array([-200.0, -40, -30]), visible, "balanced", no_damage=-200) == -40
    assert describe_cutoff(MEASURES["psnr"], -42.3149) == "≤ 42.31 dB"
    assert describe_cutoff(MEASURES["ssim"], -0.99987654) == "≤ 0.9998765"
    assert describe_cutoff(MEASURES["structural_content"], 0.002) == "≥ 0.002 from 1"


def test_a_held_out_patient_has_no_say_in_their_own_prediction(study):
    damages, visible, image = study
    changed = visible ^ (image == 3)
    before, after = (
        held_out_predictions(damages[0] - 9 * (image == 3), each, image, "sensitive")
        for each in (visible, changed)
    )
    assert not before[image == 3].any()
    assert not after[image == 3].any()


def test_ranges_are_right_under_or_over():
    visible = np.array([[0, 0, 1], [0, 1, 1], [0, 1, 0], [0, 0, 0], [0, 0, 0], [0, 0, 1]], bool)
    predicted = np.array([[0, 1, 1], [0, 0, 1], [0, 1, 1], [0, 0, 0], [0, 0, 1], [0, 0, 0]], bool)
    errors = range_errors(predicted.ravel(), visible.ravel(), np.repeat(np.arange(6), 3))
    assert errors.tolist() == [-1, 1, 0, 0, -1, 1]


def test_the_refitted_test_equals_full_enumeration():
    damages, saw, image = simulate(np.random.default_rng(3), 7, 1.5)
    visible, ranks = saw.sum(axis=1) >= 3, stats.rankdata(damages[1:], axis=1)

    def successes(damage):
        for rule, outcome in COMPARED:
            predicted = damage >= find_cutoff(damage, visible, rule)
            yield {
                "range right": np.sum(range_errors(predicted, visible, image) == 0),
                "sensitivity": np.sum(predicted & visible),
                "specificity": np.sum(~predicted & ~visible),
            }[outcome]

    gaps = []
    for coins in itertools.product([False, True], repeat=7):
        sides = np.where(np.array(coins)[image], ranks[::-1], ranks)
        gaps.append(np.abs(np.subtract(*(list(successes(side)) for side in sides))))
    exact = np.mean(np.array(gaps) >= gaps[0], axis=0)
    assert exact.min() < 0.6
    found = refitted_p_values(
        damages[1:], visible, image, image, samples=20_000, generator=np.random.default_rng(0)
    )
    assert found == pytest.approx(exact, abs=0.015)
