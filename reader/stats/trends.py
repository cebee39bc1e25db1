"""Least-squares curves of an outcome on one predictor: quadratic, quadratic spline, exponential.

Each is a function of u, the predictor rescaled from 0 at its least value to 1 at its greatest.

References
----------
Smutek D. Prague Med Rep 2005;106:5-26.
Golub GH, Pereyra V. SIAM J Numer Anal 1973;10:413-432.
Stone M. J R Stat Soc B 1974;36:111-147.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from reader.stats.estimate import Floats, Integers
from reader.stats.folds import folds
from reader.stats.spline import fit_spline

Shape = Literal["quadratic", "spline", "exponential"]

FORMULAS: dict[Shape, str] = {
    "quadratic": "a + b u + c u²",
    "spline": "a + b u + c u² + d max(0, u − knot)²",
    "exponential": "a + b (exp(c u) − 1) / c",
}

# At a rate of 50 the whole rise lies within a tenth of the range.
_STEEPEST = 50
_RATES = np.sinh(np.linspace(-1, 1, 31) * math.asinh(_STEEPEST))


@dataclass(frozen=True)
class Trend:
    """A fitted curve. Calling it predicts, within the predictors and outcomes that it has seen.

    ``coefficients`` are a to d of the shape's formula; those that the data do not fix are 0.
    """

    shape: Shape
    coefficients: tuple[float, ...]
    knot: float
    span: tuple[float, float]
    limits: tuple[float, float]

    def __call__(self, values: Floats) -> Floats:
        u, (a, b, c, d) = _rescaled(values, self.span), self.coefficients
        if self.shape == "exponential":
            return np.asarray(np.clip(a + b * _growth(u, c), *self.limits))
        bend = d * np.maximum(0, u - self.knot) ** 2 if d else 0
        return np.asarray(np.clip(a + b * u + c * u**2 + bend, *self.limits))


def fit_trend(values: Floats, outcomes: Floats, shape: Shape) -> Trend:
    """Fit one curve by least squares.

    Parameters
    ----------
    values
        The predictor; finite, and at least one.
    outcomes
        One for each value.
    shape
        A key of ``FORMULAS``. The spline's one knot is at the median value.

    Returns
    -------
    Trend
        The curve: a constant for one distinct value, and a straight line for two.
    """
    span = float(values.min()), float(values.max())
    u = _rescaled(values, span)
    knot = float(np.median(u)) if shape == "spline" else math.nan
    if shape == "exponential" and np.any((u > 0) & (u < 1)):
        found = _exponential(u, outcomes)
    else:
        # A knot at the end of the range adds no term.
        found = fit_spline(u, outcomes, levels=u, knot=knot if knot > 0 else 1).coefficients
    coefficients = (*map(float, found), 0.0, 0.0, 0.0)[:4]
    return Trend(shape, coefficients, knot, span, (float(outcomes.min()), float(outcomes.max())))


def held_out_trend(values: Floats, outcomes: Floats, clusters: Integers, shape: Shape) -> Floats:
    """Predict each outcome from a curve, knot and rate that were found without its cluster.

    Parameters
    ----------
    values, outcomes, shape
        As for ``fit_trend``.
    clusters
        Each value's patient, numbered from 0.

    Returns
    -------
    Floats
        The predictions; NaN if there is only one cluster.
    """
    predicted = np.full(outcomes.shape, np.nan)
    if clusters.max() > 0:
        for out in folds(clusters):
            predicted[out] = fit_trend(values[~out], outcomes[~out], shape)(values[out])
    return predicted


def _rescaled(values: Floats, span: tuple[float, float]) -> Floats:
    return np.asarray((np.clip(values, *span) - span[0]) / (span[1] - span[0] or 1))


def _growth(u: Floats, rate: float) -> Floats:
    """(exp(rate u) - 1) / rate, which at a rate of 0 is the straight line u."""
    return np.expm1(rate * u) / rate if rate else u


def _exponential(u: Floats, outcomes: Floats) -> Floats:
    """At a given rate the fit is linear, so only the rate is searched (Golub and Pereyra)."""
    centred = outcomes - outcomes.mean()

    def unexplained(rate: float) -> float:
        column = _growth(u, rate)
        column = column - column.sum() / column.size
        return float(centred @ centred - (column @ centred) ** 2 / (column @ column))

    best = int(np.argmin([unexplained(rate) for rate in _RATES]))
    bounds = _RATES[max(best - 1, 0)], _RATES[min(best + 1, _RATES.size - 1)]
    rate = float(scipy.optimize.minimize_scalar(unexplained, bounds=bounds, method="bounded").x)
    column = _growth(u, rate)
    slope = (column - column.mean()) @ centred / (column.var() * column.size)
    return np.array([outcomes.mean() - slope * column.mean(), slope, rate])
