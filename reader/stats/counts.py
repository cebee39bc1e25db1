"""Tests on counts of yes-or-no answers.

Fisher RA. The logic of inductive inference. J R Stat Soc 1935;98:39-82.
Birch MW. The detection of partial association, I: the 2 × 2 case. J R Stat Soc B 1964;26:313-324.
Mantel N. Chi-square tests with one degree of freedom: extensions of the Mantel-Haenszel
procedure. J Am Stat Assoc 1963;58:690-700.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special


def binomial_tail(hits: ArrayLike, trials: ArrayLike, chance: float) -> NDArray[np.float64]:
    """P(X ≥ hits) for a binomial X."""
    count = np.asarray(hits, dtype=float)
    tail = special.betainc(np.maximum(count, 1), np.asarray(trials) - count + 1, chance)
    return np.where(count > 0, tail, 1.0)


def sign_test(hits: ArrayLike, trials: ArrayLike) -> NDArray[np.float64]:
    """The two-sided exact binomial test against one half."""
    more = np.maximum(hits, np.subtract(trials, hits))
    return np.asarray(np.minimum(1, 2 * binomial_tail(more, trials, 0.5)))


def exact_tails(
    hits: ArrayLike, trials: ArrayLike, base_hits: ArrayLike, base_trials: ArrayLike
) -> tuple[float, float]:
    """One-sided p values that a rate is lower, and that it is higher, than a base rate.

    Single counts give Fisher's exact test. Arrays, with an element for each stratum, give the
    exact Cochran-Mantel-Haenszel test.
    """
    strata = np.column_stack([hits, trials, base_hits, base_trials]).round().astype(int)
    chances, observed = np.ones(1), 0
    for ours, shown, theirs, base_shown in strata.tolist():
        chances = np.convolve(chances, _hypergeometric(shown, base_shown, ours + theirs))
        observed += ours - max(0, ours + theirs - base_shown)
    lower, higher = chances[: observed + 1].sum(), chances[observed:].sum()
    return min(1.0, float(lower)), min(1.0, float(higher))


def trend(hits: ArrayLike, trials: ArrayLike) -> float:
    """Mantel's z for a rate that rises over ordered levels (rows) within strata (columns).

    Levels are scored by their order. It is 0 when no stratum varies in both answer and level.
    """
    yes, shown = np.asarray(hits, dtype=float), np.asarray(trials, dtype=float)
    informative = shown.sum(axis=0) > 1
    yes, shown = yes[:, informative], shown[:, informative]
    total, found = shown.sum(axis=0), yes.sum(axis=0)
    order = np.arange(len(shown))[:, None]
    centred = order - (order * shown).sum(axis=0) / total
    spread = (shown * centred**2).sum(axis=0)
    variance = float((found * (total - found) * spread / (total * (total - 1))).sum())
    return float((yes * centred).sum()) / math.sqrt(variance) if variance > 0 else 0.0


@lru_cache(maxsize=1024)
def _hypergeometric(shown: int, base_shown: int, total: int) -> NDArray[np.float64]:
    """The chance of each number of the ``total`` hits that ``shown`` could hold, fewest first."""
    ours = np.arange(max(0, total - base_shown), min(shown, total) + 1)
    cells = np.array([ours, shown - ours, total - ours, base_shown - total + ours])
    return np.asarray(special.softmax(-special.gammaln(cells + 1).sum(axis=0)))
