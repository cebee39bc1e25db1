import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

from reader.stats.spline import bootstrap_critical, fit_spline
from tests.analysis.detection.studies import RATES

LEVEL, READER, IMAGE = np.indices((6, 3, 12)).reshape(3, -1)
X = np.array(RATES)[LEVEL]
GENERATOR = np.random.default_rng(0)
Y = 0.9 - 0.2 / X + 0.05 * READER + GENERATOR.normal(0, 0.1, 12)[IMAGE]
Y += GENERATOR.normal(0, 0.2, len(X))


def critical(values, samples=4000):
    fit = fit_spline(X, values, levels=X, knot=1.5)
    options = {"samples": samples, "alpha": 0.05, "generator": np.random.default_rng(1)}
    return bootstrap_critical(fit, X, values, readers=READER, clusters=IMAGE, **options)


@pytest.mark.parametrize("knot", [1.25, 1.5, 2.0])
def test_fit_equals_scipys_b_spline(knot):
    order = np.argsort(X)
    expected = make_lsq_spline(X[order], Y[order], [0.5] * 3 + [knot] + [2.7] * 3, k=2)
    rates = np.linspace(0.6, 2.6, 9)
    assert fit_spline(X, Y, levels=X, knot=knot)(rates) == pytest.approx(expected(rates))


def test_critical_value_agrees_with_refitting_each_sample():
    generator = np.random.default_rng(2)
    design = np.column_stack([X**0, X, X**2, np.maximum(0, X - 1.5) ** 2])
    fitted = np.linalg.lstsq(design, Y)[0]
    rows = np.arange(len(X)).reshape(6, 3, 12)
    ratios = []
    for _ in range(4000):
        drawn = rows[:, generator.integers(3, size=(3, 1)), generator.integers(12, size=(3, 12))]
        d, y = design[drawn.ravel()], Y[drawn.ravel()]
        refitted, squares = np.linalg.lstsq(d, y)[:2]
        ratios.append(((d @ (refitted - fitted)) ** 2).sum() / (squares[0] / (len(y) - 4)))
    assert critical(Y) == pytest.approx(np.quantile(ratios, 0.95), rel=0.1)

    fit, d = fit_spline(X, Y, levels=X, knot=1.5), design[0]
    variance = ((Y - design @ fitted) ** 2).sum() / (len(Y) - 4)
    expected = np.sqrt(9 * variance * d @ np.linalg.inv(design.T @ design) @ d)
    assert fit.half_width(X[:1], 9) == pytest.approx([expected])


def test_fewer_levels_or_a_knot_outside_them_fix_fewer_terms():
    def terms(kept, knot=1.5):
        return len(fit_spline(X[kept], Y[kept], levels=X[kept], knot=knot).coefficients)

    assert [terms(X > 0), terms(X > 0, knot=5), terms(X < 1.5), terms(X > 2)] == [4, 3, 3, 2]


def test_values_that_never_vary_have_no_band():
    assert np.isnan(critical(np.ones(len(X)), samples=50))
