"""Against a general-purpose optimiser, numerical integration and a jackknife done the slow way."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

from reader.stats.binormal import fit_counts, fit_with_jackknife

pytestmark = pytest.mark.filterwarnings("error")


def fit(*table):
    return fit_counts(np.array([table], dtype=float))[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_is_the_maximum_that_an_optimiser_finds(seed):
    generator = np.random.default_rng(seed)
    latent = generator.normal(size=60), generator.normal(1.3, 1.5, size=40)
    table = np.array([np.bincount(np.digitize(x, [-0.5, 0.3, 1, 2]), minlength=5) for x in latent])

    def cost(theta):
        cuts = np.cumsum([theta[2], *np.exp(theta[3:])])
        chances = np.diff(special.ndtr([cuts, theta[1] * cuts - theta[0]]), prepend=0, append=1)
        return -special.xlogy(table, chances).sum()

    best, found = optimize.minimize(cost, [1, 1, 0, 0, 0, 0]).x, fit(*table)
    assert (found.a, found.b) == pytest.approx(best[:2], abs=1e-4)
    for limit in (0.05, 0.2, 0.9):
        area = integrate.quad(
            lambda x: special.ndtr(found.a + found.b * special.ndtri(x)), 0, limit
        )
        assert found.partial_area(limit) == pytest.approx(area[0], abs=1e-7)


@pytest.mark.parametrize(
    ("normal", "diseased", "area", "partial"),
    [
        ([5, 5, 0], [0, 0, 9], 1, 0.2),
        ([5, 5, 0], [0, 1, 9], 1, 0.2),
        ([0, 0, 9], [5, 5, 0], 0, 0),
        ([8, 2, 0], [2, 0, 8], 0.8, 0.16),
        ([9, 0, 1], [0, 5, 5], 0.9, 0.1),
        ([9, 0, 0], [9, 0, 0], 0.5, 0.02),
        ([6, 3, 0], [6, 3, 0], 0.5, 0.02),
    ],
)
def test_degenerate_data_get_the_limiting_curve(normal, diseased, area, partial):
    found = fit(normal, diseased)
    assert found.degenerate
    assert (found.area, found.partial_area(0.2)) == pytest.approx((area, partial))


def test_continuous_ratings_recover_their_model():
    generator, truth = np.random.default_rng(0), np.arange(6000) % 2 == 1
    ratings = np.exp(generator.normal(size=6000) * (1 + truth) + 3 * truth)
    found = fit_with_jackknife(ratings, truth, np.arange(6000))[0][0]
    assert (found.a, found.b) == pytest.approx((1.5, 0.5), abs=0.05)


def test_a_patients_cases_are_left_out_together():
    generator, truth, patients = (
        np.random.default_rng(1),
        np.arange(40) % 3 == 0,
        np.arange(40) // 2,
    )
    ratings = (generator.normal(size=40) + truth).round()
    curves, place = fit_with_jackknife(ratings, truth, patients)
    slow = [
        fit_with_jackknife(np.where(patients == each, np.nan, ratings), truth, patients)[0].area[0]
        for each in range(20)
    ]
    assert curves.area[place] == pytest.approx(slow, abs=1e-6)
