"""The stratified Behrens-Fisher statistic and its permutation level (Cosman et al. 1994).

With differences grouped by their image's number of lesions,

    t = sum of the groups' means / sqrt(sum of S_i^2 / N_i).

Swapping an image's two levels flips the sign of its difference. That leaves each group's sum of
squares alone, so only the groups' sums need to be enumerated.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Floats, Integers

MOST_EXACT_OUTCOMES = 50_000
RANDOM_PERMUTATIONS = 9_999
_TIE = 1e-9
_SIGNS = 1.0 - 2.0 * ((np.arange(256)[:, None] >> np.arange(8)) & 1)


@dataclass(frozen=True)
class PermutationTest:
    """``p`` is the share of permutations whose statistic is at least the observed one."""

    statistic: float
    """Infinite where no group varies but the means do not sum to zero; 0 where they do."""
    p: float
    p_two_sided: float
    exact: bool


def behrens_fisher(
    differences: ArrayLike,
    strata: ArrayLike,
    *,
    generator: np.random.Generator,
    most_exact: int = MOST_EXACT_OUTCOMES,
) -> PermutationTest:
    """Test whether the differences lie above zero.

    Ties count, unlike in the paper's (k + 1) / 2^N, which finds significance in data that never
    differ. The level is exact up to ``most_exact`` distinct outcomes, and otherwise taken from
    random permutations and the observed one.
    """
    values = np.asarray(differences, dtype=float)
    if not np.any(np.abs(values) > _TIE):
        return PermutationTest(0.0, 1.0, 1.0, exact=True)
    group = merge_single_strata(strata)
    sizes = np.bincount(group).astype(float)
    own_sums, squares = (np.bincount(group, each).astype(float) for each in (values, values**2))
    changed = [np.abs(values[(group == i) & (np.abs(values) > _TIE)]) for i in range(len(sizes))]
    observed = float(_statistic(own_sums[:, None], sizes, squares)[0])

    outcomes = _every_outcome(changed, most_exact)
    sums, chances = outcomes or _random_outcomes(changed, generator)
    permuted = _statistic(sums, sizes, squares)
    slack = _TIE * (1 + abs(observed)) if np.isfinite(observed) else 0.0
    own = 0.0 if outcomes else 1 / (RANDOM_PERMUTATIONS + 1)
    one_sided = own + float(chances[permuted >= observed - slack].sum())
    two_sided = own + float(chances[np.abs(permuted) >= abs(observed) - slack].sum())
    return PermutationTest(observed, min(one_sided, 1.0), min(two_sided, 1.0), bool(outcomes))


def merge_single_strata(strata: ArrayLike) -> Integers:
    """Group numbers from 0. A group of one has no variance, so it joins the next lower group.

    The lowest group, having none below it, joins the next higher.
    """
    _, index, counts = np.unique(np.asarray(strata), return_inverse=True, return_counts=True)
    return np.asarray(np.maximum(np.cumsum(counts > 1) - 1, 0)[index], dtype=np.intp)


@lru_cache(maxsize=1024)
def _coin_chances(tosses: int) -> Floats:
    """The chance of each number of heads from a fair coin. The array is shared: leave it alone."""
    return np.array([comb(tosses, heads) / 2**tosses for heads in range(tosses + 1)])


def _statistic(sums: Floats, sizes: Floats, squares: Floats) -> Floats:
    """``sums`` is (groups, permutations)."""
    numerator = (1 / sizes) @ sums
    scatter = squares[:, None] - sums**2 / sizes[:, None]
    scatter[scatter < _TIE * squares[:, None]] = 0.0
    spread = np.sqrt((1 / (sizes * np.maximum(sizes - 1, 1))) @ scatter)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.abs(numerator) < _TIE, 0.0, numerator / spread)


def _every_outcome(groups: list[Floats], most: int) -> tuple[Floats, Floats] | None:
    """All combinations of the groups' sums, with their chances; None if there are too many."""
    # A group of n differences has at least n + 1 sums, so earlier groups must leave it room.
    fewest = [len(group) + 1 for group in groups]
    if prod(fewest) > most:
        return None
    each: list[tuple[Floats, Floats]] = []
    for index, group in enumerate(groups):
        outcome = _signed_sums(group, most // prod(fewest[index + 1 :]))
        if outcome is None:
            return None
        each.append(outcome)
        most //= len(outcome[0])
    chances = np.ones(1)
    for _, chance in each:
        chances = np.outer(chances, chance).ravel()
    grids = np.meshgrid(*(sums for sums, _ in each), indexing="ij")
    return np.stack([grid.ravel() for grid in grids]), chances


def _signed_sums(sizes: Floats, most: int) -> tuple[Floats, Floats] | None:
    sums: Floats = np.zeros(1)
    chances: Floats = np.ones(1)
    _, first, counts = np.unique(sizes.round(11), return_index=True, return_counts=True)
    for size, count in zip(sizes[first], counts.tolist(), strict=True):
        if len(sums) * (count + 1) > 8 * most:
            return None
        sums = np.add.outer(sums, size * np.arange(-count, count + 1, 2)).ravel()
        _, kept, index = np.unique(sums.round(11), return_index=True, return_inverse=True)
        chances = np.bincount(index, np.outer(chances, _coin_chances(count)).ravel()).astype(float)
        sums = sums[kept]
    return (sums, chances) if len(sums) <= most else None


def _random_outcomes(groups: list[Floats], generator: np.random.Generator) -> tuple[Floats, Floats]:
    """One random byte signs eight differences, whose 256 possible sums are looked up."""
    sums = np.zeros((len(groups), RANDOM_PERMUTATIONS))
    for total, group in zip(sums, groups, strict=True):
        for table in np.pad(group, (0, -len(group) % 8)).reshape(-1, 8) @ _SIGNS.T:
            total += table.take(np.frombuffer(generator.bytes(RANDOM_PERMUTATIONS), np.uint8))
    return sums, np.full(RANDOM_PERMUTATIONS, 1 / (RANDOM_PERMUTATIONS + 1))
