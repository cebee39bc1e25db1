"""Chi-square tests of whether groups are alike: Friedman's on ranks, and Pearson's on counts.

References
----------
Friedman M. J Am Stat Assoc 1937; 32:675-701.
Cosman PC, Davidson HC, Bergin CJ, et al. Radiology 1994; 190:517-524.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reader.stats.estimate import Floats

# Cosman counts 0, 1, 2, 3 and "at least 4" abnormalities.
TOP_CATEGORY = 4


@dataclass(frozen=True)
class ChiSquare:
    """``p`` is 1, on no degrees of freedom, when there is nothing to tell the readers apart."""

    statistic: float
    df: int
    p: float


def homogeneity(table: ArrayLike) -> ChiSquare:
    """Pearson's test on images counted by reader (rows) and by 0, 1, 2... findings (columns).

    As in Cosman's study, four or more findings are one category. The test takes no account of the
    readers having seen the same images, and so rejects far less often than its level.
    """
    counts = np.asarray(table, dtype=float)
    counts = np.column_stack([counts[:, :TOP_CATEGORY], counts[:, TOP_CATEGORY:].sum(axis=1)])
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return ChiSquare(0.0, 0, 1.0)
    result = scipy.stats.chi2_contingency(counts, correction=False)
    return ChiSquare(float(result.statistic), int(result.dof), float(result.pvalue))


def friedman(values: Floats) -> ChiSquare:
    """Friedman's test, corrected for ties, on the complete rows of (blocks, groups).

    scipy's needs three groups, and gives NaN when every block is tied.
    """
    complete = values[~np.isnan(values).any(axis=1)]
    groups = values.shape[1]
    ranks = scipy.stats.rankdata(complete.round(9), axis=1) - (groups + 1) / 2
    if not ranks.any():
        return ChiSquare(0.0, 0, 1.0)
    statistic = (groups - 1) * float((ranks.sum(axis=0) ** 2).sum() / (ranks**2).sum())
    return ChiSquare(statistic, groups - 1, float(scipy.stats.chi2.sf(statistic, groups - 1)))
