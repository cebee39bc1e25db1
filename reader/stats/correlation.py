"""Correlation between units that come in clusters, such as the versions of one image.

References
----------
Spearman C. Am J Psychol 1904;15:72-101.
Efron B, Tibshirani RJ. An introduction to the bootstrap. Chapman and Hall, 1993. Chapter 11.
"""

import math

import numpy as np
import scipy

from reader.stats.estimate import Estimate, Floats, Integers
from reader.stats.folds import folds

_ROUNDING_ERROR = 1e-12


def pearson(first: Floats, second: Floats) -> float:
    """Pearson's correlation; NaN when either does not vary."""
    if first.size < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return math.nan
    x, y = first - first.mean(), second - second.mean()
    return float(np.clip(x @ y / math.sqrt((x @ x) * (y @ y)), -1, 1))


def spearman(
    first: Floats, second: Floats, clusters: Integers, *, alpha: float = 0.05
) -> tuple[float, float, float]:
    """Spearman's correlation and its limits, from a jackknife over clusters on Fisher's z scale.

    The limits are NaN with fewer than three clusters, or a correlation of ±1.
    """
    both = np.array([first, second])
    value = pearson(*scipy.stats.rankdata(both, axis=1))
    groups = folds(clusters)
    if len(groups) < 3 or not abs(value) < 1 - _ROUNDING_ERROR:
        return value, math.nan, math.nan
    without = np.array([pearson(*scipy.stats.rankdata(both[:, ~out], axis=1)) for out in groups])
    # The delta method, because leaving out one cluster can give a correlation of exactly 1.
    error = math.sqrt((len(groups) - 1) * without.var()) / (1 - value**2)
    if not error > _ROUNDING_ERROR:
        return value, math.nan, math.nan
    low, high = Estimate(math.atanh(value), error, len(groups) - 1).limits(alpha)
    return value, math.tanh(low), math.tanh(high)
