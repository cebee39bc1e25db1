"""Agreement between raters who put subjects in categories.

Fleiss JL. Measuring nominal scale agreement among many raters. Psychol Bull 1971;76:378-382.
Fleiss JL, Nee JCM, Landis JR. Large sample variance of kappa in the case of different sets of
raters. Psychol Bull 1979;86:974-977.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special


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
    table = np.asarray(counts, dtype=float)
    rated = table.sum(axis=1) >= 2
    table = table[rated]
    if np.count_nonzero(table.sum(axis=0)) < 2:
        return None
    raters = table.sum(axis=1)
    agreeing = (table * (table - 1)).sum(axis=1) / (raters * (raters - 1))
    parts = np.column_stack([np.ones(len(table)), agreeing, table / raters[:, None]])
    value = float(_kappa(parts.sum(axis=0)))
    z = p = low = high = None
    if raters.min() == raters.max():
        z = value / _null_error(table)
        p = 2 * float(special.ndtr(-abs(z)))
    labels = np.arange(len(table)) if images is None else np.asarray(images)[rated]
    names, group = np.unique(labels, return_inverse=True)
    by_group = np.zeros((len(names), parts.shape[1]))
    np.add.at(by_group, group, parts)
    with np.errstate(divide="ignore", invalid="ignore"):
        left_out = _kappa(parts.sum(axis=0) - by_group)
    if len(names) > 1 and np.isfinite(left_out).all() and np.ptp(left_out) > 1e-12:
        error = math.sqrt((len(names) - 1) * left_out.var())
        half = float(special.stdtrit(len(names) - 1, 1 - alpha / 2)) * error
        low, high = max(-1.0, value - half), min(1.0, value + half)
    return Kappa(value, len(table), z, p, low, high)


def _kappa(sums: NDArray[np.float64]) -> NDArray[np.float64]:
    means = sums[..., 1:] / sums[..., :1]
    chance = (means[..., 1:] ** 2).sum(axis=-1)
    return np.asarray((means[..., 0] - chance) / (1 - chance))


def _null_error(table: NDArray[np.float64]) -> float:
    """√(2 / (N n (n - 1))) √((Σpq)² - Σpq(q - p)) / Σpq, for N subjects and n raters."""
    raters = table[0].sum()
    p = table.sum(axis=0) / table.sum()
    spread = (p * (1 - p)).sum()
    skew = (p * (1 - p) * (1 - 2 * p)).sum()
    return math.sqrt(2 * (spread**2 - skew) / (table.sum() * (raters - 1))) / float(spread)
