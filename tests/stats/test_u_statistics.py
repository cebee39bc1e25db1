import numpy as np
import pytest

from reader.stats import u_statistics
from reader.stats.u_statistics import Moments


@pytest.mark.parametrize("seed", range(3))
def test_variances_equal_the_sums_over_all_pairs_of_successes(seed, monkeypatch):
    monkeypatch.setattr(u_statistics, "_BLOCK", 30)
    generator, truth = np.random.default_rng(seed), np.arange(11) < 5
    ratings = (generator.normal(size=(2, 3, 11)) + truth).round()
    ratings[generator.random(ratings.shape) < 0.2] = np.nan
    success = (1 + np.sign(ratings[..., None, truth] - ratings[..., ~truth, None])) / 2

    def covariance(first, second):
        places = [np.argwhere(~np.isnan(success[each])) for each in (first, second)]
        one, other = (success[each][~np.isnan(success[each])] for each in (first, second))
        apart = (places[0][:, None] != places[1]).all(axis=2)
        return one.mean() * other.mean() - np.outer(one, other)[apart].mean()

    moments = Moments.of(ratings, truth)
    assert moments.area(0).variance == pytest.approx(covariance(0, 0))
    assert moments.difference(0, 1).variance == pytest.approx(
        covariance(0, 0) + covariance(1, 1) - 2 * covariance(0, 1)
    )
