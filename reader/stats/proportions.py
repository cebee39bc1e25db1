"""Two-sided confidence limits for a proportion. Counts may be arrays, and need not be whole.

With no trials the limits are 0 and 1.

Wilson EB. J Am Stat Assoc 1927;22:209-212.
Clopper CJ, Pearson ES. Biometrika 1934;26:404-413.
Fleiss JL. Statistical methods for rates and proportions. 2nd ed. Wiley, 1981.
Korn EL, Graubard BI. Survey Methodology 1998;24:193-201.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Limits = tuple[NDArray[np.float64], NDArray[np.float64]]

# A standard error this small is rounding error in a sum of equal terms.
_NO_ERROR = 1e-9


def wilson_limits(successes: ArrayLike, trials: ArrayLike, *, alpha: float = 0.05) -> Limits:
    """Wilson's score limits."""
    return _score_limits(successes, trials, alpha, continuity=0.0)


def fleiss_limits(successes: ArrayLike, trials: ArrayLike, *, alpha: float = 0.05) -> Limits:
    """Fleiss's limits: Wilson's with a continuity correction."""
    return _score_limits(successes, trials, alpha, continuity=0.5)


def exact_limits(successes: ArrayLike, trials: ArrayLike, *, alpha: float = 0.05) -> Limits:
    """Clopper and Pearson's limits. With no success the upper is 1 - (alpha / 2)^(1 / trials)."""
    hits = np.asarray(successes, dtype=float)
    misses = np.asarray(trials, dtype=float) - hits
    low = special.betaincinv(hits, misses + 1, alpha / 2)
    high = special.betaincinv(hits + 1, misses, 1 - alpha / 2)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def effective_trials(
    proportion: float, standard_error: float, freedom: float, *, trials: float, alpha: float = 0.05
) -> float:
    """Korn and Graubard's number of independent trials that would be as precise as these.

    It is p (1 - p) / standard_error², times the squared quotient of Student's quantiles on
    ``trials`` - 1 and on ``freedom`` degrees of freedom. As in SAS's SURVEYFREQ it is at most
    ``trials``, and it is ``trials`` when there is no variance.
    """
    if standard_error <= _NO_ERROR or not 0 < proportion < 1:
        return float(trials)
    simple, actual = special.stdtrit([max(1, trials - 1), freedom], 1 - alpha / 2)
    size = proportion * (1 - proportion) * (simple / actual / standard_error) ** 2
    return float(np.minimum(size, trials))


def korn_graubard_limits(
    proportion: float, standard_error: float, freedom: float, *, trials: float, alpha: float = 0.05
) -> tuple[float, float]:
    """Exact limits on ``effective_trials``, for trials that are not independent. NaN gives NaN."""
    if math.isnan(proportion + standard_error):
        return math.nan, math.nan
    size = effective_trials(proportion, standard_error, freedom, trials=trials, alpha=alpha)
    low, high = exact_limits(proportion * size, size, alpha=alpha)
    return float(low), float(high)


def _score_limits(
    successes: ArrayLike, trials: ArrayLike, alpha: float, *, continuity: float
) -> Limits:
    hits, total = np.asarray(successes, dtype=float), np.asarray(trials, dtype=float)
    n, z = np.where(total > 0, total, 1), special.ndtri(1 - alpha / 2)

    def limit(side: int) -> NDArray[np.float64]:
        count = np.clip(hits + side * continuity, 0, n)
        reach = z * np.sqrt(count * (1 - count / n) + z**2 / 4)
        return np.asarray(np.clip((count + z**2 / 2 + side * reach) / (n + z**2), 0, 1))

    return np.where(hits > 0, limit(-1), 0.0), np.where(hits < total, limit(1), 1.0)
