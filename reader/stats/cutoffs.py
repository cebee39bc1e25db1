"""Cut-offs of a score that predicts a visible difference, and the threshold ranges they imply.

``damage`` is the score, turned so that higher is worse. A unit is predicted to be visibly
different when its damage is at or above the cut-off.

References
----------
Youden WJ. Cancer 1950;3:32-35.
Kim B, Lee KH, Kim KJ, et al. AJR Am J Roentgenol 2008;190:328-334.
"""

import math
from typing import Literal

import numpy as np

from reader.stats.estimate import Floats, Integers
from reader.stats.folds import Booleans, folds

Rule = Literal["balanced", "sensitive"]


def roc_points(damage: Floats, visible: Booleans) -> tuple[Floats, Floats, Floats]:
    """Each distinct value, rising, with the sensitivity and specificity of cutting there."""
    values, places = np.unique(damage, return_inverse=True)
    hits, others = (
        np.bincount(places[side], minlength=values.size) for side in (visible, ~visible)
    )
    sensitivity = 1 - (np.cumsum(hits) - hits) / max(1, hits.sum())
    return values, sensitivity, (np.cumsum(others) - others) / max(1, others.sum())


def find_cutoff(
    damage: Floats, visible: Booleans, rule: Rule, *, no_damage: float = -math.inf
) -> float:
    """The cut-off with the largest sensitivity + specificity, or the highest that misses nothing.

    Of equally good ones the more sensitive is taken. It lies half-way to the next milder value,
    unless that is ``no_damage``, a stand-in for minus infinity.
    With nothing visible it is infinite.
    """
    if not visible.any():
        return math.inf
    values, sensitivity, specificity = roc_points(damage, visible)
    if rule == "balanced":
        index = int(np.argmax(np.round(sensitivity + specificity, 12)))
    else:
        index = int(np.searchsorted(values, damage[visible].min()))
    if index == 0 or values[index - 1] == no_damage:
        return float(values[index])
    middle = float(values[index - 1] + values[index]) / 2
    return middle if middle > values[index - 1] else float(values[index])


def held_out_predictions(
    damage: Floats,
    visible: Booleans,
    patients: Integers,
    rule: Rule,
    *,
    no_damage: float = -math.inf,
) -> Booleans:
    """Each unit's prediction by a cut-off found without its patient."""
    predicted = np.empty(damage.size, dtype=np.bool_)
    for out in folds(patients):
        cutoff = find_cutoff(damage[~out], visible[~out], rule, no_damage=no_damage)
        predicted[out] = damage[out] >= cutoff
    return predicted


def range_errors(predicted: Booleans, visible: Booleans, series: Integers) -> Integers:
    """For each series, 0 if its threshold range is predicted right, -1 if under and 1 if over.

    A series is one image under one codec, with its units in order from the mildest. Its threshold
    lies just below its first visible unit, or above them all.
    """

    def first(flags: Booleans) -> Integers:
        places = np.full(int(series.max()) + 1, series.size, dtype=np.intp)
        np.minimum.at(places, series[flags], np.flatnonzero(flags))
        return places

    return np.asarray(np.sign(first(predicted) - first(visible)))
