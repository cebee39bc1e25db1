"""Agreement between raters who put subjects in categories.

Intervals come from a jackknife over patients, and so hold for these raters. Subjects may have
unequal numbers of raters; those with fewer than two are skipped.

Cohen J. Psychol Bull 1968;70:213-220.
Conger AJ. Psychol Bull 1980;88:322-328.
Gwet KL. Br J Math Stat Psychol 2008;61:29-48.
Fleiss JL. Measuring nominal scale agreement among many raters. Psychol Bull 1971;76:378-382.
Fleiss JL, Nee JCM, Landis JR. Large sample variance of kappa in the case of different sets of
raters. Psychol Bull 1979;86:974-977.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from reader.stats.estimate import Estimate, Floats, Unanimous
from reader.stats.jackknife import jackknifed


@dataclass(frozen=True)
class Kappa:
    """Fleiss' kappa.

    ``z`` and ``p`` test agreement by chance alone, and exist only when every subject has the same
    number of raters. The interval is a jackknife over images; it holds for these readers.
    """

    value: float
    subjects: int
    z: float | None
    p: float | None
    low: float | None
    high: float | None


def fleiss_kappa(
    counts: ArrayLike, *, images: ArrayLike | None = None, alpha: float = 0.05
) -> Kappa | None:
    """Kappa from the number of raters who put each subject (row) in each category (column).

    κ = (P - Pe) / (1 - Pe), with P the mean share of a subject's pairs of raters that agree and Pe
    the sum of the categories' squared mean shares. Subjects may have unequal numbers of raters,
    which statsmodels refuses; those with fewer than two are skipped. ``images`` names the image
    of each subject. None if no subject is left, or if all answers are in one category.
    """
    table, labels = _rated(counts, images)
    if np.count_nonzero(table.sum(axis=0)) < 2:
        return None

    def kappa(sums: Floats) -> Floats:
        return _beyond_chance(sums, ((sums[2:] / sums[0]) ** 2).sum(axis=0))

    found = jackknifed(kappa, _parts(table, np.eye(table.shape[1])), labels)
    z = p = low = high = None
    if np.ptp(table.sum(axis=1)) == 0:
        z = found.value / _null_error(table)
        p = 2 * float(special.ndtr(-abs(z)))
    if found.testable:
        low, high = np.clip(found.limits(alpha), -1, 1).tolist()
    return Kappa(found.value, len(table), z, p, low, high)


def category_counts(ratings: Floats, categories: int) -> Floats:
    """(subjects, categories) from (raters, subjects) of categories from 0; NaN is no rating."""
    return np.asarray((ratings[..., None] == np.arange(categories)).sum(axis=0), dtype=float)


def linear_weights(categories: int) -> Floats:
    """Credit for two ordered categories: 1 if they are the same, down to 0 for the two ends."""
    steps = np.arange(categories)
    return np.asarray(1 - np.abs(steps[:, None] - steps) / max(categories - 1, 1))


def observed_agreement(counts: Floats, *, clusters: ArrayLike | None = None) -> Estimate:
    """The mean share of a subject's pairs of raters who chose the same category."""
    table, labels = _rated(counts, clusters)
    parts = _parts(table, np.eye(table.shape[1]))[:2]
    found = jackknifed(lambda sums: sums[1] / sums[0], parts, labels)
    if found.standard_error == 0:
        return Unanimous(found.value, 0.0, count=int(found.freedom) + 1, scale=(0, 1))
    return found


def gwet_ac(
    counts: Floats, *, weights: Floats | None = None, clusters: ArrayLike | None = None
) -> Estimate:
    """Gwet's AC1, or with ``weights`` AC2. Categories that nobody chose count too."""
    table, labels = _rated(counts, clusters)
    size = table.shape[1]
    credit = np.eye(size) if weights is None else weights

    def coefficient(sums: Floats) -> Floats:
        shares = sums[2:] / sums[0]
        spread = (shares * (1 - shares)).sum(axis=0)
        return _beyond_chance(sums, credit.sum() * spread / (size * (size - 1)))

    return jackknifed(coefficient, _parts(table, credit), labels)


def cohen_kappa(
    ratings: Floats,
    categories: int,
    *,
    weights: Floats | None = None,
    clusters: ArrayLike | None = None,
) -> Estimate:
    """Cohen's kappa of (raters, subjects); for more than two raters, Conger's form of it.

    Unlike Fleiss', its chance agreement follows each rater's own use of the categories.
    """
    credit = np.eye(categories) if weights is None else weights
    counts = category_counts(ratings, categories)
    table, labels = _rated(counts, clusters)
    ratings = ratings[:, counts.sum(axis=1) >= 2]
    ratings = ratings[~np.isnan(ratings).all(axis=1)]
    raters = len(ratings)
    chosen = ratings[:, None] == np.arange(categories)[:, None]

    def kappa(sums: Floats) -> Floats:
        own = sums[2:].reshape(raters, categories, sums.shape[1])
        own = own / own.sum(axis=1, keepdims=True)
        total = own.sum(axis=0)
        pairs = (total * (credit @ total)).sum(axis=0) - (own * (credit @ own)).sum(axis=(0, 1))
        return _beyond_chance(sums, pairs / (raters * (raters - 1)))

    parts = [_parts(table, credit)[:2], chosen.reshape(raters * categories, len(table))]
    return jackknifed(kappa, np.concatenate(parts), labels)


def _rated(counts: ArrayLike, clusters: ArrayLike | None) -> tuple[Floats, ArrayLike | None]:
    table = np.asarray(counts, dtype=float)
    rated = table.sum(axis=1) >= 2
    return table[rated], None if clusters is None else np.asarray(clusters)[rated]


def _parts(table: Floats, credit: Floats) -> Floats:
    """For each subject: 1, the mean credit of its pairs of raters, and each category's share."""
    raters = table.sum(axis=1)
    agreeing = (table * (table @ credit - 1)).sum(axis=1) / (raters * (raters - 1))
    return np.vstack([np.ones(len(table)), agreeing, table.T / raters])


def _beyond_chance(sums: Floats, chance: Floats) -> Floats:
    return np.asarray(
        (sums[1] / sums[0] - chance) / np.where(chance < 1 - 1e-12, 1 - chance, np.nan)
    )


def _null_error(table: NDArray[np.float64]) -> float:
    """√(2 / (N n (n - 1))) √((Σpq)² - Σpq(q - p)) / Σpq, for N subjects and n raters."""
    raters = table[0].sum()
    p = table.sum(axis=0) / table.sum()
    spread = (p * (1 - p)).sum()
    skew = (p * (1 - p) * (1 - 2 * p)).sum()
    return math.sqrt(2 * (spread**2 - skew) / (table.sum() * (raters - 1))) / float(spread)
