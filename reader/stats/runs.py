"""The exact runs test.

References
----------
Wald A, Wolfowitz J. Ann Math Stat 1940; 11:147-162.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from reader.stats.estimate import Floats


@dataclass(frozen=True)
class Runs:
    """``p`` is the exact chance of so few runs or fewer; NaN when all outcomes are alike."""

    runs: int
    expected: float
    p: float


def runs_test(outcomes: ArrayLike) -> Runs:
    """Wald and Wolfowitz's test on a sequence of true and false, one-sided: drift makes long runs.

    The level is exact, where statsmodels has only the normal approximation.
    """
    sequence = np.asarray(outcomes, dtype=bool)
    total, yes = len(sequence), int(sequence.sum())
    no = total - yes
    if yes == 0 or no == 0:
        return Runs(min(total, 1), math.nan, math.nan)
    runs = 1 + int(np.count_nonzero(sequence[1:] != sequence[:-1]))
    # r runs cut one kind into r // 2 pieces and the other into the rest.
    fewer = np.arange(2, runs + 1) // 2
    more = np.arange(2, runs + 1) - fewer
    ways = [
        _log_choose(yes - 1, first - 1) + _log_choose(no - 1, second - 1)
        for first, second in ((fewer, more), (more, fewer))
    ]
    p = float(np.exp(np.concatenate(ways) - _log_choose(total, yes)).sum())
    return Runs(runs, 1 + 2 * yes * no / total, min(p, 1.0))


def _log_choose(total: int, chosen: ArrayLike) -> Floats:
    k = np.asarray(chosen, dtype=float)
    return np.asarray(-np.log(total + 1) - special.betaln(k + 1, total - k + 1))
