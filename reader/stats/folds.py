"""Leaving out whole clusters in turn, for the jackknife and for cross-validation."""

import numpy as np
from numpy.typing import NDArray

from reader.stats.estimate import Integers

Booleans = NDArray[np.bool_]

MOST_FOLDS = 200
"""Bounds the time that a large study takes."""


def folds(clusters: Integers) -> list[Booleans]:
    """The units to leave out in turn: each cluster, or ``MOST_FOLDS`` groups of whole clusters."""
    groups = clusters % MOST_FOLDS
    return [groups == each for each in np.unique(groups)]
