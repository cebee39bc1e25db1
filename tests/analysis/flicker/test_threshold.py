from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit

from reader.analysis.flicker.threshold import compare_thresholds, fit_threshold
from tests.analysis.observers import SLONE, World


def fit(world, seed=0):
    study = world.fixed(np.random.default_rng(seed))
    return fit_threshold(*study, forced_choice=world.forced_choice)


def scripted(answer, readers=3):
    ratio, reader, image = (x.ravel() for x in np.meshgrid(SLONE, range(readers), range(20)))
    return fit_threshold(ratio, answer(ratio, reader), reader, image, forced_choice=False)


@pytest.mark.parametrize("kind", ["2afc", "same-different"])
@pytest.mark.parametrize("images", [3000, 20_000])
def test_with_many_answers_the_fit_is_the_maximum_of_the_likelihood(kind, images):
    world = World(kind=kind, readers=1, images=images, guess=0.1, lapse=0.04)
    ratio, hit, *rest = world.fixed(np.random.default_rng(1))
    levels, level = np.unique(ratio, return_inverse=True)
    hits, misses = np.bincount(level, hit), np.bincount(level, ~hit)

    def cost(parameters):
        threshold, spread, guess, lapse = parameters
        guess = 0.5 if world.forced_choice else guess
        p = guess + (1 - guess - lapse) * expit(np.log(levels / threshold) / spread) * (levels > 1)
        return -(hits @ np.log(p) + misses @ np.log(1 - p))

    bounds = [(8, 30), (0.05, 1), (1e-3, 0.5), (1e-3, 0.2)]
    best = optimize.minimize(cost, [14, 0.2, 0.1, 0.03], bounds=bounds, method="Nelder-Mead").x
    (curve,) = fit_threshold(ratio, hit, *rest, forced_choice=world.forced_choice).curves
    assert curve.threshold == pytest.approx(best[0], rel=0.004)
    assert curve.spread == pytest.approx(best[1], rel=0.04)
    assert curve.lapse == pytest.approx(best[3], abs=0.004)


def test_leaving_out_an_image_equals_fitting_without_it():
    study = World().fixed(np.random.default_rng(2))
    whole = fit_threshold(*study, forced_choice=False)
    again = fit_threshold(*(column[study[3] != 7] for column in study), forced_choice=False)
    expected = np.log([curve.threshold for curve in again.curves])
    assert whole.jackknife["7"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("readers", [2, 3, 6])
def test_the_interval_is_students_on_readers_less_one_with_the_two_way_variance(readers):
    found = fit(World(readers=readers, threshold=20))
    logs = np.log([curve.threshold for curve in found.curves])
    covariance = 19 * np.cov(np.array(list(found.jackknife.values())).T, bias=True)
    shared = covariance[~np.eye(readers, dtype=bool)].mean()
    error = np.sqrt(logs.var(ddof=1) / readers + max(shared, 0))
    expected = np.exp(stats.t.interval(0.95, readers - 1, logs.mean(), error))
    assert (found.low, found.high) == pytest.approx(np.maximum(expected, 1))
    expected = np.exp(stats.t.interval(0.95, 19, logs.mean(), np.sqrt(covariance.mean())))
    assert found.limits("fixed") == pytest.approx(expected)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("kind", ["2afc", "same-different"])
def test_the_threshold_comes_back_on_average(kind, adaptive):
    world, rng = World(kind=kind, readers=3), np.random.default_rng(3)
    draw = world.staircase if adaptive else world.fixed
    fits = [fit_threshold(*draw(rng)[:3], forced_choice=world.forced_choice) for _ in range(150)]
    assert np.exp(np.mean(np.log([each.threshold for each in fits]))) == pytest.approx(14, rel=0.06)


@pytest.mark.parametrize(("answer", "side"), [(False, "above"), (True, "below")])
def test_a_reader_with_no_threshold_in_range_gets_none_from_the_prior(answer, side):
    ratio, hit, reader, image = World(threshold=16).fixed(np.random.default_rng(0))
    hit, others = np.where(reader == 4, answer & (ratio > 1), hit), reader != 4
    found = fit_threshold(ratio, hit, reader, image, forced_choice=False)
    without = fit_threshold(*(x[others] for x in (ratio, hit, reader, image)), forced_choice=False)
    assert found.curves[4].position == side
    assert (found.threshold, found.low, found.high) == (
        without.threshold,
        without.low,
        without.high,
    )
    assert (found.keenest.reader == "4") == answer


def test_a_reader_who_has_read_only_mild_levels_gets_no_threshold_from_the_others_range():
    ratio, hit, reader, image = World().fixed(np.random.default_rng(0))
    kept, hit = (reader != 4) | (ratio < 11), hit & (reader != 4)
    found = fit_threshold(ratio[kept], hit[kept], reader[kept], image[kept], forced_choice=False)
    assert (found.curves[4].position, len(found.measured)) == ("above", 4)


def test_the_simulated_truth_is_where_half_of_the_images_are_seen():
    assert World().half_seen() == pytest.approx(14)
    world = World(weibull=True, readers=200, images=20_000, reader_sd=0, guess=0, lapse=0)
    chance, cells = world.people(np.random.default_rng(0)), np.ix_(range(200), range(20_000))
    assert chance(*cells, world.half_seen()).mean() == pytest.approx(0.5, abs=0.008)
    assert chance(*cells, 14).mean() == pytest.approx(0.523, abs=0.008)


def test_controls_keep_false_alarms_from_passing_for_detections():
    jumpy = World(guess=0.25, controls=4, readers=30, reader_sd=0, threshold=12, images=40)
    found = fit(replace(jumpy, image_sd=0))
    assert found.threshold == pytest.approx(12, rel=0.03)


def test_a_threshold_outside_the_levels_is_only_placed():
    assert scripted(lambda ratio, _: ratio > 0).position == "below"
    unseen = scripted(lambda ratio, _: ratio < 0)
    assert (unseen.position, unseen.threshold, unseen.low) == ("above", 128, None)
    assert scripted(lambda ratio, reader: (reader == 0) & (ratio > 8)).position == "above"


def test_a_jump_between_levels_gives_an_interval_that_spans_them():
    found = scripted(lambda ratio, _: ratio > 40)
    assert found.between_levels
    assert (found.low, found.high) == pytest.approx((32, 64))


def test_readers_with_too_few_answers_are_named():
    ratio, hit, reader, image = World().fixed(np.random.default_rng(4))
    kept = (reader != 2) | (image == 0)
    found = fit_threshold(ratio[kept], hit[kept], reader[kept], image[kept], forced_choice=False)
    assert found.left_out == ("2",)
    assert len(found.curves) == 4


def test_no_fit_from_nothing_from_controls_or_from_one_level():
    for ratios in ([], [1] * 30, [8] * 30):
        zeros = np.zeros(len(ratios))
        assert fit_threshold(ratios, zeros, zeros, zeros, forced_choice=False) is None


def test_without_images_the_point_is_the_same_and_has_no_interval():
    study = World().fixed(np.random.default_rng(0))
    point = fit_threshold(*study[:3], forced_choice=False)
    assert (point.threshold, point.low) == (fit(World()).threshold, None)


def test_a_ratio_for_every_trial_is_binned_without_harm():
    ratio, *rest = World().fixed(np.random.default_rng(0))
    jitter = np.where(ratio > 1, np.random.default_rng(1).uniform(0.99, 1.01, len(ratio)), 1)
    found = fit_threshold(ratio * jitter, *rest, forced_choice=False)
    assert found.threshold == pytest.approx(fit(World()).threshold, rel=0.01)


def test_pairing_sees_a_difference_that_separate_intervals_hide():
    first, second = fit(World(threshold=20), seed=5), fit(World(threshold=16), seed=5)
    assert second.high > first.low
    low, high = compare_thresholds(first, second).random.exponential_limits(0.05)
    assert 1 < low < 1.25 < high
