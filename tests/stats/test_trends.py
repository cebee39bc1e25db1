import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, optimize

from reader.stats.trends import FORMULAS, fit_trend, held_out_trend

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def points():
    generator = np.random.default_rng(0)
    x = np.sort(generator.uniform(25, 50, 60))
    return x, 5 - 4 * np.exp(-0.15 * (x - 25)) + generator.normal(0, 0.3, x.size)


def test_the_spline_is_scipys_least_squares_spline(points):
    x, y = points
    expected = interpolate.make_lsq_spline(x, y, [*[x[0]] * 3, np.median(x), *[x[-1]] * 3], k=2)
    assert fit_trend(x, y, "spline")(x) == pytest.approx(expected(x).clip(y.min(), y.max()))


def test_the_exponential_is_scipys_nonlinear_fit(points):
    x, y = points

    def model(x, level, size, rate):
        return level + size * np.exp(rate * (x - 25))

    expected, _ = optimize.curve_fit(model, x, y, (5, -4, -0.1))
    found = fit_trend(x, y, "exponential")
    assert found(x) == pytest.approx(model(x, *expected).clip(y.min(), y.max()), abs=1e-4)
    assert found.coefficients[2] / np.ptp(x) == pytest.approx(expected[2], rel=1e-3)


@pytest.mark.parametrize("shape", FORMULAS)
def test_a_line_is_fitted_exactly_and_not_extrapolated(shape):
    x = 1 - 1e-7 * np.arange(9)
    found = fit_trend(x, np.arange(9.0), shape)
    assert found(np.append(x, [2, 0])) == pytest.approx([*range(9), 0, 8], abs=1e-4)


@pytest.mark.parametrize("shape", FORMULAS)
def test_nothing_of_a_patient_reaches_the_curve_that_predicts_it(points, shape):
    (x, y), patients = points, np.arange(60) % 6
    before = held_out_trend(x, y, patients, shape)
    changed = patients == 2
    x[changed] = np.where(np.arange(10) == 0, x[changed], 1000)
    after = held_out_trend(x, y + 100 * changed, patients, shape)
    assert after[2] == before[2]
    assert np.all(after[~changed] != before[~changed])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 5)), min_size=1, max_size=12))
def test_no_curve_fits_worse_than_a_constant(pairs):
    x, y = np.array(pairs, dtype=float).T
    for shape in FORMULAS:
        assert np.mean((fit_trend(x, y, shape)(x) - y) ** 2) <= y.var() + 1e-9
