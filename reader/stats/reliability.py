"""How well measurements on a continuous scale agree.

References
----------
Bland JM, Altman DG. Lancet 1986; 1:307-310.
Bland JM, Altman DG. Stat Methods Med Res 1999; 8:135-160.
Shrout PE, Fleiss JL. Psychol Bull 1979; 86:420-428.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from reader.stats.estimate import Estimate, Floats
from reader.stats.jackknife import jackknifed


def limits_of_agreement(differences: Floats, *, alpha: float = 0.05) -> tuple[float, float, float]:
    """Bland and Altman's mean and limits, mean +- z SD, of single differences; NaN from one."""
    bias, low, high = agreement_estimates(differences, alpha=alpha)
    return bias.value, low.value, high.value


def agreement_estimates(
    differences: Floats, *, clusters: ArrayLike | None = None, alpha: float = 0.05
) -> tuple[Estimate, Estimate, Estimate]:
    """The same three from (..., cases), each with a jackknife error over patients."""
    parts = _moments(differences.reshape(-1, differences.shape[-1])).sum(axis=1)
    parts, labels = _kept(parts, parts[0] > 0, clusters)

    def limit(z: float, sums: Floats) -> Floats:
        mean = sums[1] / sums[0]
        if not z:
            return np.asarray(mean)
        squares = np.where(sums[0] > 1, np.maximum(sums[2] - sums[1] * mean, 0), np.nan)
        return np.asarray(mean + z * np.sqrt(squares / (sums[0] - 1)))

    z = float(special.ndtri(1 - alpha / 2))
    bias, low, high = (jackknifed(partial(limit, each), parts, labels) for each in (0.0, -z, z))
    return bias, low, high


def difference_limit(
    values: Floats, *, clusters: ArrayLike | None = None, alpha: float = 0.05
) -> tuple[float, float, float]:
    """How far two readings of a case can differ, z √2 SD, and that limit's own interval.

    ``values`` is (readings, cases). For one reader's repeats this is Bland and Altman's
    repeatability coefficient. The interval is a jackknife of its logarithm.
    """
    parts = np.stack(_pair_sums(_moments(_centred(values)).sum(axis=1)))
    parts, labels = _kept(parts, parts[1] > 0, clusters)
    z = float(special.ndtri(1 - alpha / 2))
    found = jackknifed(lambda sums: np.log(z * np.sqrt(sums[0] / sums[1])), parts, labels)
    return math.exp(found.value), *found.exponential_limits(alpha)


def intraclass_correlation(values: Floats) -> float:
    """ICC(2,1) of (readers, cases); NaN if undefined."""
    return intraclass_interval(values)[0]


def intraclass_interval(
    values: Floats, *, clusters: ArrayLike | None = None, alpha: float = 0.05
) -> tuple[float, float, float]:
    """ICC(2,1) of (readers, cases), and its interval for these readers.

    It is 1 less the mean squared difference of two readers on one case over that on two cases.
    With no reading missing that is exactly Shrout and Fleiss's ratio of mean squares. The interval
    is a jackknife over patients on Fisher's z scale.
    """
    moments = _moments(_centred(values))
    by_case = np.stack(_pair_sums(moments.sum(axis=1)))
    parts = np.concatenate([by_case, moments.reshape(-1, values.shape[1])])
    parts, labels = _kept(parts, by_case[1] > 0, clusters)

    def correlation(sums: Floats) -> Floats:
        own = sums[2:].reshape(3, len(values), sums.shape[1])
        apart = np.stack(_pair_sums(own.sum(axis=1))) - np.stack(_pair_sums(own)).sum(axis=1)
        squares, pairs = apart - sums[:2]
        spread = np.where((squares > 1e-9) & (pairs > 0), squares / pairs, np.nan)
        return np.asarray(np.maximum(1 - sums[0] / sums[1] / spread, -1))

    z = jackknifed(lambda sums: np.arctanh(correlation(sums)), parts, labels)
    low, high = np.tanh(z.limits(alpha)).tolist()
    return math.tanh(z.value), low, high


def intraclass_limits_in_general(values: Floats, *, alpha: float = 0.05) -> tuple[float, float]:
    """Shrout and Fleiss's F interval for ICC(2,1), with readers random too.

    It needs every reader's reading of every case, and is NaN otherwise.
    """
    readers, cases = values.shape
    if min(readers, cases) < 2 or np.isnan(values).any():
        return math.nan, math.nan
    by_case, by_reader = values.mean(axis=0), values.mean(axis=1, keepdims=True)
    residuals = values - by_case - by_reader + values.mean()
    error = float((residuals**2).sum()) / ((readers - 1) * (cases - 1))
    of_cases, of_readers = readers * by_case.var(ddof=1), cases * by_reader.var(ddof=1)
    icc = intraclass_correlation(values)
    first = readers * icc * of_readers
    second = (cases * (1 + (readers - 1) * icc) - readers * icc) * error
    if not (first + second > 1e-12 and of_cases > 0):
        return math.nan, math.nan
    freedom = (readers - 1) * (first + second) ** 2 / (first**2 + second**2 / (cases - 1))
    f = special.fdtri(cases - 1, freedom, np.array([1 - alpha / 2, alpha / 2]))
    rest = readers * of_readers + (readers * cases - readers - cases) * error
    low, high = np.clip(cases * (of_cases - f * error) / (f * rest + cases * of_cases), -1, 1)
    return float(low), float(high)


def _centred(values: Floats) -> Floats:
    read = values[~np.isnan(values)]
    return values - (read[0] if len(read) else 0.0)


def _moments(values: Floats) -> Floats:
    """A new first axis: whether each value is there, the value, and its square."""
    filled = np.nan_to_num(values)
    return np.stack([~np.isnan(values), filled, filled**2])


def _pair_sums(moments: Floats) -> tuple[Floats, Floats]:
    """The sum of squared differences over all pairs in a group, and the number of pairs."""
    count, total, squares = moments
    spread = count * squares - total**2
    return np.where(spread > 1e-13 * count * squares, spread, 0.0), count * (count - 1) / 2


def _kept(
    parts: Floats, used: ArrayLike, clusters: ArrayLike | None
) -> tuple[Floats, ArrayLike | None]:
    kept = np.asarray(used, dtype=bool)
    return parts[:, kept], None if clusters is None else np.asarray(clusters)[kept]
