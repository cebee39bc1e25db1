"""The U-statistic analysis of reader-averaged AUCs in any design, as the FDA's iMRMC gives it.

A success is 1, 1/2 or 0 for each (reader, normal case, diseased case) that was read. The AUC is
the mean success, so a reader who read more weighs more. The covariance of two AUCs is their
product less the mean product of successes that share no reader and no case. Cases are taken as
independent. Time grows with readers × normal cases × diseased cases.

References
----------
Gallas BD. Acad Radiol 2006; 13:353-362.
Gallas BD, Bandos A, Samuelson FW, Wagner RF. Commun Stat Theory Methods 2009; 38:2586-2603.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Estimate, Floats

# The eight sums over pairs of successes are indexed by three bits, each set where the pair is free
# to differ: 1 in the normal case, 2 in the diseased case, 4 in the reader.
_ANY = 7
_SOURCES = [_ANY - 1, _ANY - 2, _ANY - 4]
"""The pairs that share a normal case, a diseased case, and a reader."""
_NOTHING_SHARED = np.array([-1, 1, 1, -1, 1, -1, -1, 1])
"""By inclusion and exclusion."""
_BLOCK = 1_000_000
"""Successes held at once for a condition. Their sums, in quarters, stay exact in 32 bits."""
_NORMAL_FROM = 50


@dataclass(frozen=True)
class UStatistic:
    """An AUC or a difference of two. An unbiased variance may be negative."""

    value: float
    variance: float
    freedom: float

    @property
    def estimate(self) -> Estimate:
        """As iMRMC tests it: t on the whole degrees of freedom, or normal from 50 of them."""
        freedom = math.inf if self.freedom >= _NORMAL_FROM else float(np.floor(self.freedom))
        return Estimate.from_variance(self.value, self.variance, freedom)


@dataclass(frozen=True)
class Moments:
    """Sums of products of successes, and their numbers, as (8, conditions, conditions)."""

    areas: Floats
    sums: Floats
    counts: Floats

    @classmethod
    def of(cls, ratings: Floats, truth: ArrayLike) -> "Moments":
        """``ratings`` is (conditions, readers, cases), with NaN where a case was not read."""
        diseased = np.asarray(truth, dtype=bool)
        sides = ratings[..., ~diseased], ratings[..., diseased]
        sums, total = _success_products(*sides)
        counts, number = _design_products(*((~np.isnan(side)).astype(float) for side in sides))
        return cls(_quotient(total, number), sums, counts)

    def area(self, condition: int) -> UStatistic:
        """One condition's AUC."""
        own = (condition, condition)
        freedom = self._freedoms(condition)
        error = float((self._components(*own) ** 2 / freedom**3).sum())
        return _statistic(self.areas[condition], self._covariance(*own), error, freedom)

    def difference(self, first: int, second: int) -> UStatistic:
        """The first condition's AUC less the second's."""
        pairs = (first, first), (second, second), (first, second)
        one, other, shared = (self._covariance(*pair) for pair in pairs)
        ours, theirs, both = (self._components(*pair) for pair in pairs)
        freedoms = self._freedoms(first), self._freedoms(second)
        freedom = np.minimum(*freedoms)
        # A source of variance that the conditions do not share counts once for each.
        error = np.where(
            self.counts[_SOURCES, first, second] > 0,
            (ours + theirs - 2 * both) ** 2 / freedom**3,
            ours**2 / freedoms[0] ** 3 + theirs**2 / freedoms[1] ** 3,
        )
        value = self.areas[first] - self.areas[second]
        return _statistic(value, one + other - 2 * shared, float(error.sum()), freedom)

    def _covariance(self, first: int, second: int) -> float:
        apart = (_NOTHING_SHARED @ each[:, first, second] for each in (self.sums, self.counts))
        return float(self.areas[first] * self.areas[second] - _quotient(*apart))

    def _components(self, first: int, second: int) -> Floats:
        """The maximum-likelihood variances due to normal cases, diseased cases and readers."""
        means = _quotient(self.sums[:, first, second], self.counts[:, first, second])
        return np.asarray(means[_SOURCES] - means[_ANY])

    def _freedoms(self, condition: int) -> Floats:
        """The effective numbers of normal cases, diseased cases and readers, less one."""
        counts = self.counts[:, condition, condition]
        freedom = np.floor(_quotient(counts[_ANY], counts[_SOURCES]) - 0.5)
        return np.where(freedom > 0, freedom, np.nan)


def calls_as_ratings(scores: Floats, counted: ArrayLike, read: ArrayLike) -> Floats:
    """Ratings whose AUC, with ``counted`` as the truth, is the mean of the counted ``scores``.

    This is how iMRMC analyses sensitivity and specificity: each other case is rated one half.
    """
    return np.where(np.asarray(counted), scores, np.where(np.asarray(read), 0.5, np.nan))


def _statistic(value: float, variance: float, error: float, freedoms: Floats) -> UStatistic:
    """Satterthwaite's degrees of freedom, and no fewer than any one source has, nor than 2."""
    freedom = math.inf if error == 0 else variance**2 / error
    return UStatistic(float(value), variance, float(np.max([freedom, freedoms.min(), 2])))


def _success_products(normal: Floats, diseased: Floats) -> tuple[Floats, Floats]:
    """The eight sums, and each condition's total of successes."""
    conditions, _, normals = normal.shape
    by_normal, by_diseased = np.zeros(normal.shape), np.zeros(diseased.shape)
    sums, step = np.zeros((8, conditions, conditions)), max(_BLOCK // (diseased[0].size or 1), 1)
    for start in range(0, normals, step):
        low, high = normal[:, :, start : start + step, None], diseased[:, :, None, :]
        success = (high > low).astype(np.float32)
        success += high >= low
        success /= 2
        by_normal[:, :, start : start + step] = success.sum(axis=3)
        by_diseased += success.sum(axis=2)
        sums[0] += _products(success)
        sums[4] += _products(success.sum(axis=1).astype(float))
    by_reader = by_normal.sum(axis=2)
    for index, margin in ((1, by_diseased), (2, by_normal), (3, by_reader)):
        sums[index], sums[index + 4] = _products(margin), _products(margin.sum(axis=1))
    return sums, by_reader.sum(axis=1)


def _design_products(normal: Floats, diseased: Floats) -> tuple[Floats, Floats]:
    """The same for successes that are all 1. Each sum then factors, reader by reader."""
    factors = []
    for read in (normal, diseased):
        flat = read.reshape(math.prod(read.shape[:2]), -1)
        shape = (*read.shape[:2], *read.shape[:2])
        number = flat.sum(axis=1)
        factors.append([(flat @ flat.T).reshape(shape), np.outer(number, number).reshape(shape)])
    pairs = [factors[0][index % 2] * factors[1][index // 2] for index in range(4)]
    counts = [np.einsum(pattern, each) for pattern in ("arbr->ab", "arbs->ab") for each in pairs]
    return np.array(counts), (normal.sum(axis=2) * diseased.sum(axis=2)).sum(axis=1)


def _products(values: "np.ndarray") -> Floats:
    flat = values.reshape(len(values), -1)
    return np.asarray(flat @ flat.T, dtype=float)


def _quotient(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    size = np.asarray(denominator, dtype=float)
    return np.asarray(np.asarray(numerator) / np.where(size > 0, size, np.nan))
