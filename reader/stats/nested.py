"""Comparing groups of different readers: Obuchowski and Rockette's model with readers nested.

The groups may be conditions that each have readers of their own, or kinds of reader under one
condition. With N readers in t groups of n_i, MS(R) the pooled variance within groups, and cov2
and cov3 the mean error covariances of two readers of one group and of different groups,

    F = MS(T) / (MS(R) + n max(cov2 - cov3, 0)),    n = (N - sum(n_i²) / N) / (t - 1),

on t - 1 and (N - t) (denominator / MS(R))² degrees of freedom. For groups of one size n is that
size; otherwise it is the usual coefficient of an unbalanced one-way analysis of variance.

References
----------
Hillis SL. Stat Med 2014; 33:330-360.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reader.stats.estimate import ROUNDING_ERROR, Estimate, Floats
from reader.stats.mrmc import Omnibus, ReaderFigures, ReaderMean, Scope, f_test


@dataclass(frozen=True)
class NestedTerms:
    """The mean squares and covariances of some groups of readers."""

    sizes: Floats
    means: Floats
    ms_reader: float
    error: float
    cov2: float
    cov3: float
    patients: int

    @classmethod
    def of(cls, groups: Sequence[ReaderFigures]) -> "NestedTerms":
        """Each group holds one figure for each of its readers, jackknifed over one set of cases."""
        sizes = np.array([len(group.values) for group in groups], dtype=float)
        sums = np.array([group.influence.sum(axis=0) for group in groups])
        own = sum(float((group.influence**2).sum()) for group in groups)
        within, overall = float((sums**2).sum()), float((sums.sum(axis=0) ** 2).sum())
        total, squares = float(sizes.sum()), float((sizes**2).sum())
        scatter = sum(float(group.values.var()) * len(group.values) for group in groups)
        cov3 = (overall - within) / (total**2 - squares)
        several = total > len(groups)
        return cls(
            sizes,
            np.array([group.values.mean() for group in groups]),
            scatter / (total - len(groups)) if several else math.nan,
            own / total,
            (within - own) / (squares - total) if several else cov3,
            cov3,
            groups[0].patients,
        )

    @property
    def ms_treatment(self) -> float:
        """The mean square between groups."""
        centred = self.means - np.average(self.means, weights=self.sizes)
        return float(self.sizes @ centred**2) / (len(self.sizes) - 1)

    def denominator(self, scope: Scope) -> tuple[float, float]:
        """The denominator of F, and its degrees of freedom."""
        total, groups = float(self.sizes.sum()), len(self.sizes)
        size = (total - float((self.sizes**2).sum()) / total) / (groups - 1)
        shared = size * float(np.maximum(self.cov2 - self.cov3, 0))
        if scope == "fixed":
            return self.error - self.cov2 + shared, math.inf
        if self.ms_reader < ROUNDING_ERROR:
            return shared, math.inf
        return self.ms_reader + shared, (total - groups) * (1 + shared / self.ms_reader) ** 2


def group_difference(first: ReaderFigures, second: ReaderFigures) -> ReaderMean:
    """The first group's mean less the second's. Readers who have no figure are left out."""
    groups = _present([first, second])
    if len(groups) < 2:
        return ReaderMean(Estimate(math.nan), Estimate(math.nan), 0, 0)
    terms = NestedTerms.of(groups)
    value, weight = float(terms.means[0] - terms.means[1]), float((1 / terms.sizes).sum())

    def estimate(scope: Scope) -> Estimate:
        denominator, freedom = terms.denominator(scope)
        variance = weight * denominator
        if scope == "fixed" and first.fixed_test == "t":
            contrast = groups[0].influence.mean(axis=0) - groups[1].influence.mean(axis=0)
            variance, freedom = float((contrast**2).sum()), terms.patients - 1.0
        return Estimate.from_variance(value, variance, freedom)

    return ReaderMean(estimate("fixed"), estimate("random"), int(terms.sizes.sum()), terms.patients)


def group_omnibus(groups: Sequence[ReaderFigures], *, scope: Scope = "random") -> Omnibus:
    """Test that all the groups are alike."""
    groups = _present(groups)
    if len(groups) < 2:
        return Omnibus(math.nan, 0, math.nan, math.nan, 0)
    terms = NestedTerms.of(groups)
    denominator, freedom = terms.denominator(scope)
    readers = int(terms.sizes.sum())
    return f_test(terms.ms_treatment, denominator, len(groups) - 1, freedom, readers)


def _present(groups: Sequence[ReaderFigures]) -> list[ReaderFigures]:
    found = (group[~np.isnan(group.values)] for group in groups)
    return [group for group in found if len(group.values)]
