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


@pytest.mark.parametrize("conditions", [1, 2])
def test_degrees_of_freedom_equal_satterthwaites_from_the_margins(conditions):
    """In a crossed design, iMRMC's components are the variances of the marginal means."""
    generator, truth = np.random.default_rng(4), np.arange(30) < 14
    skill = generator.uniform(0, 2, (2, 5, 1))
    ratings = generator.normal(size=(2, 5, 30)) + generator.normal(size=(2, 1, 30)) + skill * truth
    success = 1.0 * (ratings[..., None, truth] > ratings[..., ~truth, None])
    moments = Moments.of(ratings, truth)
    found = moments.area(0) if conditions == 1 else moments.difference(0, 1)
    values = success[0] - (conditions - 1) * success[1]
    margins = [values.mean(axis=axes) for axes in ((1, 2), (0, 2), (0, 1))]
    error = sum(margin.var() ** 2 / (margin.size - 1) ** 3 for margin in margins)
    assert 4 < found.freedom == pytest.approx(found.variance**2 / error)
