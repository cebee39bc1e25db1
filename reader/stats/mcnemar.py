"""McNemar's test for paired proportions, when the pairs may come in clusters.

McNemar Q. Psychometrika 1947;12:153-157.
Obuchowski NA. On the comparison of correlated proportions for clustered data.
Stat Med 1998;17:1495-1507.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class McNemar:
    """The discordant pairs, and two tests of them. Both p values are two-sided.

    ``differences`` holds each cluster's successes under the first less those under the second.
    """

    only_first: int
    only_second: int
    differences: tuple[int, ...]

    @property
    def statistic(self) -> float:
        """Obuchowski's chi-square over K clusters: (K - 1) / K (Σd)² / Σd²."""
        clusters, squares = len(self.differences), sum(d * d for d in self.differences)
        return (clusters - 1) / clusters * sum(self.differences) ** 2 / squares if squares else 0.0

    @property
    def p_chi_square(self) -> float:
        """From ``statistic`` on one degree of freedom; NaN with fewer than two clusters."""
        return float(special.chdtrc(1, self.statistic)) if len(self.differences) > 1 else math.nan

    @cached_property
    def p_exact(self) -> float:
        """From swapping whole clusters: with one pair in each, the binomial test."""
        sizes = np.abs([d for d in self.differences if d]).astype(int)
        chances = np.ones(1)
        for size, clusters in zip(*np.unique(sizes, return_counts=True), strict=True):
            heads = np.arange(clusters + 1)
            step = np.zeros(size * clusters + 1)
            step[::size] = special.softmax(-special.betaln(heads + 1, clusters - heads + 1))
            chances = np.convolve(chances, step)
        totals = 2 * np.arange(len(chances)) - sizes.sum()
        return min(1.0, float(chances[np.abs(totals) >= abs(sum(self.differences))].sum()))


def mcnemar(first: ArrayLike, second: ArrayLike, *, clusters: ArrayLike | None = None) -> McNemar:
    """Compare pairs of right (1) and wrong (0); a pair with a NaN is left out.

    ``clusters`` labels each pair's patient, and is broadcast to the shape of the pairs. Without
    it each pair is a cluster of its own.
    """
    difference = np.asarray(first, dtype=float) - np.asarray(second, dtype=float)
    labels = np.arange(difference.size).reshape(difference.shape) if clusters is None else clusters
    paired = ~np.isnan(difference)
    _, cluster = np.unique(np.broadcast_to(labels, paired.shape)[paired], return_inverse=True)
    difference = difference[paired]
    net = np.bincount(cluster, weights=difference).round().astype(int)
    return McNemar(int((difference > 0).sum()), int((difference < 0).sum()), tuple(net.tolist()))
