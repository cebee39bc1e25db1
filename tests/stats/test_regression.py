import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from reader.stats.regression import order_slopes


def test_order_slopes_equal_a_regression_with_every_dummy():
    generator = np.random.default_rng(5)
    level, reader, image = np.indices((4, 3, 40)).reshape(3, -1)
    page, session = generator.integers(1, 9, (2, len(level))).astype(float)
    y = 0.05 * page + image % 3 + level + generator.normal(size=len(level))
    block = reader * 40 + image
    rows = pd.DataFrame({"y": y, "page": page, "session": session, "level": level, "block": block})
    fit = smf.ols("y ~ page + session + C(level) + C(block)", rows).fit(
        cov_type="cluster", cov_kwds={"groups": image, "use_correction": False}
    )
    design = {"conditions": level, "blocks": block, "clusters": image}
    slopes = order_slopes(y, np.column_stack([page, session]), **design)
    for name, slope in zip(("page", "session"), slopes, strict=True):
        assert slope.value == pytest.approx(fit.params[name])
        assert 1 < slope.standard_error / fit.bse[name] < 1.04

    one_level_a_session = order_slopes(y, np.column_stack([page, level]), **design)
    assert [slope.testable for slope in one_level_a_session] == [True, False]


def test_with_one_slope_the_error_is_bell_and_mccaffreys():
    """Their estimator multiplies each cluster's residuals by (I - H)^(-1/2)."""
    generator = np.random.default_rng(1)
    x, y = generator.normal(size=(2, 8, 3))
    x, y = (each - each.mean(axis=1, keepdims=True) for each in (x, y))
    slope = (x * y).sum() / (x**2).sum()
    terms = []
    for own, residuals in zip(x, y - slope * x, strict=True):
        roots, axes = np.linalg.eigh(np.eye(3) - np.outer(own, own) / (x**2).sum())
        terms.append(own @ (axes / np.sqrt(roots)) @ axes.T @ residuals)
    patient = np.arange(24) // 3
    (found,) = order_slopes(
        y.ravel(), x.reshape(-1, 1), conditions=0 * patient, blocks=patient, clusters=patient
    )
    assert found.standard_error == pytest.approx(np.linalg.norm(terms) / (x**2).sum())
