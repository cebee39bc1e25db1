"""Empirical ROC, weighted AFROC and FROC curves, and their means over readers."""

from collections.abc import Sequence

import numpy as np

from reader.stats.estimate import Floats

Curve = tuple[Floats, Floats]
_POINTS = 201


def share_at_least(ratings: Floats, thresholds: Floats, weights: Floats | None = None) -> Floats:
    """The weighted share of the ratings that reach each threshold. NaN ratings are not counted."""
    rated = ~np.isnan(ratings)
    order = np.argsort(ratings[rated])
    weight = np.ones(len(order)) if weights is None else weights[rated][order]
    below = np.concatenate([[0.0], np.cumsum(weight)])
    return np.asarray(1 - below[np.searchsorted(ratings[rated][order], thresholds)] / below[-1])


def roc_curve(positive: Floats, negative: Floats, weights: Floats | None = None) -> Curve:
    """False- and true-positive fractions from (0, 0) to (1, 1); its area is the empirical one."""
    both = np.concatenate([positive, negative])
    thresholds = np.append(np.inf, np.unique(both[~np.isnan(both)])[::-1])
    return share_at_least(negative, thresholds), share_at_least(positive, thresholds, weights)


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """The mean taken along the lines x + y = constant, which keeps the mean of the areas."""
    along = np.unique(np.concatenate([x + y for x, y in curves]))
    along = along if len(along) <= _POINTS else np.linspace(0, 2, _POINTS)
    across = np.mean([np.interp(along, x + y, y - x) for x, y in curves], axis=0)
    return (along - across) / 2, (along + across) / 2


def froc_curve(lesion_ratings: Floats, false_ratings: Floats, *, readings: int) -> Curve:
    """False positives per image, and the share of lesions found, as the threshold falls."""
    both = np.concatenate([lesion_ratings, false_ratings])
    levels = np.unique(both[np.isfinite(both)])[::-1]
    if len(levels) > _POINTS:
        levels = levels[np.linspace(0, len(levels) - 1, _POINTS).round().astype(int)]
    thresholds = np.append(np.inf, levels)
    false_marks = len(false_ratings) - np.searchsorted(np.sort(false_ratings), thresholds)
    return false_marks / readings, share_at_least(lesion_ratings, thresholds)
