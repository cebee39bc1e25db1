"""The jackknife over patients, for any statistic that is a function of sums over cases."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Estimate, Floats
from reader.stats.mrmc import patient_sums


def jackknifed(
    statistic: Callable[[Floats], Floats], parts: Floats, clusters: ArrayLike | None = None
) -> Estimate:
    """``statistic`` of the sums of ``parts``, (terms, cases), with t on patients - 1.

    ``statistic`` takes (terms, ...) and gives (...). ``clusters`` labels each case's patient. There
    is no standard error if leaving out some patient leaves the statistic undefined.
    """
    labels = np.arange(parts.shape[1]) if clusters is None else np.asarray(clusters)
    names, owner = np.unique(labels, return_inverse=True)
    totals = parts.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(statistic(totals)[0])
        left_out = statistic(totals - patient_sums(parts, owner, len(names)))
    if len(names) < 2 or not np.isfinite(left_out).all():
        return Estimate(value)
    error = math.sqrt((len(names) - 1) * left_out.var()) if np.ptp(left_out) > 1e-12 else 0.0
    return Estimate(value, error, len(names) - 1)
