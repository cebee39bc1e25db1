"""Comparing two scores' predictions when their cut-offs come from the same data.

McNemar's test takes the two cut-offs as given, and so rejects too often when they are estimates.
This is Venkatraman and Begg's permutation scheme for paired markers: each score is turned into
ranks and the two are exchanged at random, here within whole clusters. The cut-offs are found anew
for every exchange.

References
----------
Venkatraman ES, Begg CB. Biometrika 1996;83:835-848.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from reader.stats.cutoffs import Rule
from reader.stats.estimate import Floats, Integers
from reader.stats.folds import Booleans

COMPARED: tuple[tuple[Rule, str], ...] = (
    ("balanced", "range right"),
    ("balanced", "sensitivity"),
    ("balanced", "specificity"),
    ("sensitive", "range right"),
    ("sensitive", "specificity"),
)

_CELLS_AT_A_TIME = 500_000


def refitted_p_values(
    damages: Floats,
    visible: Booleans,
    series: Integers,
    clusters: Integers,
    *,
    samples: int,
    generator: np.random.Generator,
) -> Floats:
    """For two rows of damage, a two-sided p value for each of ``COMPARED``.

    p = (1 + exchanges that differ at least as much as the data) / (1 + ``samples``). The units of
    a series are next to one another, mildest first.
    """
    first, second = (2 * scipy.stats.rankdata(damages, axis=1)).astype(np.intp)

    def differences(exchanged: Booleans) -> Integers:
        sides = np.where(exchanged, second, first), np.where(exchanged, first, second)
        one, other = (np.array(list(_successes(side, visible, series))) for side in sides)
        return np.asarray(np.abs(one - other))

    observed = differences(np.zeros((1, visible.size), dtype=np.bool_))
    as_large = np.zeros(len(COMPARED))
    step = max(1, _CELLS_AT_A_TIME // visible.size)
    for done in range(0, samples, step):
        coins = generator.random((min(step, samples - done), int(clusters.max()) + 1)) < 0.5
        as_large += (differences(coins[:, clusters]) >= observed).sum(axis=1)
    return (1 + as_large) / (1 + samples)


def _successes(ranks: Integers, visible: Booleans, series: Integers) -> Iterator[Integers]:
    """For each row of ranks, the count of successes in each of ``COMPARED``."""
    rows, width = len(ranks), 2 * visible.size + 2
    places = ranks + width * np.arange(rows)[:, None]
    hits, others = (
        np.bincount(places[:, side].ravel(), minlength=rows * width).reshape(rows, width)
        for side in (visible, ~visible)
    )
    # Passing a rank wins its invisible units and loses its visible ones; the first best is taken.
    gains = others * int(visible.sum()) - hits * int((~visible).sum())
    cutoffs = {
        "balanced": np.argmax(np.cumsum(gains, axis=1) - gains, axis=1),
        "sensitive": ranks[:, visible].min(axis=1),
    }
    starts = np.flatnonzero(np.diff(series, prepend=-1))

    def first_flagged(flags: Booleans) -> Integers:
        return np.minimum.reduceat(np.where(flags, np.arange(series.size), series.size), starts, -1)

    for rule, outcome in COMPARED:
        predicted = ranks >= cutoffs[rule][:, None]
        if outcome == "range right":
            yield np.sum(first_flagged(predicted) == first_flagged(visible), axis=1)
        else:
            side = visible if outcome == "sensitivity" else ~visible
            yield np.sum((predicted == visible)[:, side], axis=1)
