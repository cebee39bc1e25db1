"""Slone's regression for matching.

    loss = slope × (log10 ratio - log10 threshold)

With blur, the loss is log10(100 / per cent resolution). The threshold is the line's x-intercept:
the ratio at which nothing would be lost.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reader.analysis.flicker.threshold import mean_log
from reader.stats.estimate import Floats
from reader.stats.mrmc import ReaderMean

# Slone et al. fitted only levels "higher than the visually lossless level". Their means fall from
# 94 % to 76 % there; the cut between is ours.
VISIBLE_LOSS = 0.9
_FEWEST_ERRORS = 2.0
_FARTHEST = 3.0


@dataclass(frozen=True)
class FittedLine:
    """A fitted line. ``threshold`` is None when it does not clearly rise."""

    slope: float
    intercept: float
    r_squared: float | None
    threshold: float | None
    points: int


def resolution_loss(percent: ArrayLike) -> Floats:
    """log10(100 / per cent resolution)."""
    return np.asarray(2 - np.log10(np.asarray(percent, dtype=float)))


def resolution_line(ratios: ArrayLike, percent: ArrayLike) -> FittedLine | None:
    """:func:`loss_line` of matched resolutions."""
    return loss_line(ratios, resolution_loss(percent))


def loss_line(ratios: ArrayLike, losses: ArrayLike) -> FittedLine | None:
    """Least squares on the points given; None unless they have two or more ratios.

    There is no threshold if the slope is under twice its standard error, or if the intercept is
    over 1,000 times from the data: that of a flat line could be anywhere.
    """
    sums = _terms(ratios, losses).sum(axis=0)
    if len(np.unique(np.asarray(ratios))) < 2:
        return None
    n, x, y, xx, xy, yy = map(float, sums)
    sxx, sxy, syy = xx - x * x / n, xy - x * y / n, yy - y * y / n
    slope = sxy / sxx
    intercept = (y - slope * x) / n
    if syy < 1e-10:
        return FittedLine(0.0, y / n, None, None, int(n))
    error = math.sqrt(max(0.0, syy - slope * sxy) / max(1, n - 2) / sxx)
    rises = slope > _FEWEST_ERRORS * error and abs(y / n) < _FARTHEST * slope
    threshold = 10 ** (-intercept / slope) if rises else None
    return FittedLine(slope, intercept, min(1.0, slope * sxy / syy), threshold, int(n))


def first_visible_level(means: Floats, baseline: float) -> int:
    """The first level from which every mean resolution is under 90 % of the controls'."""
    return first_level_beyond(np.log10(baseline / means), -math.log10(VISIBLE_LOSS))


def first_level_beyond(excess: Floats, least: float) -> int:
    """The first level from which every loss exceeds the controls' by more than ``least``."""
    unharmed = np.flatnonzero(excess.round(9) <= round(least, 9))
    return int(unharmed[-1]) + 1 if len(unharmed) else 0


def mean_log_threshold(
    ratios: ArrayLike, percent: ArrayLike, readers: ArrayLike, images: ArrayLike
) -> ReaderMean:
    """:func:`mean_log_intercept` of matched resolutions."""
    return mean_log_intercept(ratios, resolution_loss(percent), readers, images)


def mean_log_intercept(
    ratios: ArrayLike, losses: ArrayLike, readers: ArrayLike, images: ArrayLike
) -> ReaderMean:
    """The mean over readers of ln x-intercept. Each reader's line must have a threshold."""
    names, reader = np.unique(np.asarray(readers), return_inverse=True)
    groups, group = np.unique(np.asarray(images), return_inverse=True)
    sums = np.zeros((len(groups), len(names), 6))
    np.add.at(sums, (group, reader), _terms(ratios, losses))
    whole = _log_intercept(sums.sum(axis=0))
    left_out = _log_intercept(sums.sum(axis=0) - sums)
    return mean_log(whole, np.where(np.isnan(left_out), whole, left_out))


def _terms(ratios: ArrayLike, losses: ArrayLike) -> Floats:
    x = np.log10(np.asarray(ratios, dtype=float))
    y = np.asarray(losses, dtype=float)
    return np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])


def _log_intercept(sums: Floats) -> Floats:
    """NaN where the sums define no rising line."""
    n, x, y, xx, xy, _ = np.moveaxis(sums, -1, 0)
    sxx, sxy = n * xx - x * x, n * xy - x * y
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = math.log(10) * (x - y * sxx / sxy) / n
    return np.where((sxx > 1e-9) & (sxy > 1e-9), crossing, np.nan)
