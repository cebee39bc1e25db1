"""Kim et al. (2008): the readers' majority, and each image's threshold."""

import numpy as np
from numpy.typing import NDArray

from reader.stats.estimate import Floats


def majority(positive: Floats, answered: Floats) -> Floats:
    """1 where most readers saw a difference, else 0; NaN where none answered.

    A tie counts as a difference, which errs towards a lower threshold.
    """
    return np.where(answered > 0, 2 * positive >= answered, np.nan)


def threshold_ranges(pooled: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each image (row), the levels (columns) on either side of its threshold.

    The upper is the first level answered 1, and the lower is the last answered level before it.
    An open end is -1 below and the number of levels above.
    """
    levels = np.arange(pooled.shape[1])
    upper = np.where(pooled == 1, levels, len(levels)).min(axis=1)
    lower = np.where((pooled == 0) & (levels < upper[:, None]), levels, -1).max(axis=1)
    return lower, upper


def non_monotonic(answers: Floats) -> NDArray[np.bool_]:
    """Whether a 1 is followed by a 0 along the last axis, the levels. NaN is no answer."""
    seen_before = np.logical_or.accumulate(answers == 1, axis=-1)
    return np.asarray((seen_before & (answers == 0)).any(axis=-1))
