"""A metric as a predictor of the readers' mean score, judged on patients it has not seen."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial

from reader.metrics.registry import DECIBEL_LIMIT, Measure
from reader.stats.correlation import pearson
from reader.stats.estimate import Floats, Integers
from reader.stats.folds import folds


def regressor(measure: Measure, values: Floats) -> Floats:
    """The values to fit on. The stand-in for infinite decibels becomes the nearest real value."""
    real = values[np.abs(values) != DECIBEL_LIMIT]
    if measure.unit != "dB" or real.size == 0:
        return values
    return np.asarray(np.clip(values, real.min(), real.max()))


def fit_curve(values: Floats, scores: Floats) -> Callable[[Floats], Floats]:
    """The least-squares parabola, held level beyond the values and the scores that it has seen."""
    degree = min(2, np.unique(values).size - 1)
    if degree == 0:
        return lambda new: np.full(new.shape, scores.mean())
    parabola, _ = Polynomial.fit(values, scores, degree, full=True)
    return lambda new: np.clip(
        parabola(np.clip(new, values.min(), values.max())), scores.min(), scores.max()
    )


def held_out_scores(values: Floats, scores: Floats, patients: Integers) -> Floats:
    """Each score as predicted by a curve fitted without its patient; NaN for a lone patient."""
    predicted = np.full(scores.shape, np.nan)
    if patients.max() > 0:
        for out in folds(patients):
            predicted[out] = fit_curve(values[~out], scores[~out])(values[out])
    return predicted


def goodness(predicted: Floats, scores: Floats) -> dict[str, float]:
    """Root mean square error, R² = 1 - MSE / variance, and the correlation with the scores."""
    squared = float(np.mean((predicted - scores) ** 2))
    return {
        "rms_error": math.sqrt(squared),
        "r_squared": 1 - squared / float(scores.var()) if np.ptp(scores) else math.nan,
        "correlation": pearson(predicted, scores),
    }
