"""Adjustment of p values for the number of tests.

Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat 1979;6:65-70.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Holm's step-down adjustment. A NaN, a test that could not be made, stays out of the family.

    The i-th smallest of m values is multiplied by m - i + 1, then made no smaller than those
    before it and no larger than 1. statsmodels has this too, but takes a second to import.
    """
    raw = np.asarray(p_values, dtype=float)
    adjusted = np.full(raw.shape, np.nan)
    tested = np.count_nonzero(~np.isnan(raw))
    order = np.argsort(raw)[:tested]
    adjusted[order] = np.minimum(1, np.maximum.accumulate(raw[order] * np.arange(tested, 0, -1)))
    return adjusted
