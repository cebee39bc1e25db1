"""Noticing ratings that run backwards, which would turn every loss into a gain."""

import numpy as np
from scipy import special

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid, Flags
from reader.stats.auc import roc_areas
from reader.stats.estimate import Floats
from reader.stats.mrmc import mean_over_readers, patient_sums
from reader.stats.multiplicity import holm

REMEDY = (
    "The ratings may be reversed. Check that a higher rating means greater confidence in disease, "
    "and that a truth value of 1 means a diseased case. Correct them, or leave out a reader, only "
    "if you find such a mistake: with few cases, an AUC can be below 0.5 by chance."
)


def backwards(grid: CaseGrid, ratings: Floats, truth: Flags, *, alpha: float) -> str:
    """A sentence that withholds the verdicts, or nothing if the scale seems the right way round.

    It seems backwards if the first condition's mean AUC is under one half, or if any condition's
    or any reader's is significantly so, one-sided at ``alpha`` / 2 after Holm's adjustment.
    """
    areas = roc_areas(ratings, truth, clusters=grid.clusters)
    means = [mean_over_readers(areas[index]).fixed for index in range(len(grid.conditions))]
    diseased, normal = (
        np.count_nonzero(
            patient_sums((grid.read & side).astype(float), grid.clusters, grid.patients), -1
        )
        for side in (truth, ~truth)
    )
    # Mann and Whitney's error for guessing. A reader's own is zero when the reversal is perfect.
    error = np.sqrt((diseased + normal + 1) / np.maximum(12 * diseased * normal, 1))
    each = special.ndtr((areas.values - 0.5) / error)
    below = holm([*(mean.p_below(0.5) for mean in means), *each.ravel()]) <= alpha / 2
    conditions, readers = below[: len(means)], below[len(means) :].reshape(each.shape)
    conditions[0] |= means[0].value < 0.5 - 1e-9
    if conditions.any():
        index = int(conditions.argmax())
        whose, value = "the rating scale may have been used", means[index].value
        which = "the AUC"
    elif readers.any():
        index, reader = divmod(int(np.where(readers, areas.values, 1).argmin()), len(grid.readers))
        names = [grid.readers[n] for n in np.flatnonzero(readers.any(axis=0))]
        whose = f"{wording.readers(names)} may have used the rating scale"
        which, value = f"reader {grid.readers[reader]}'s AUC", areas.values[index, reader]
    else:
        return ""
    return (
        f"No conclusion is drawn, because {whose} in reverse: {which} was "
        f"{wording.fixed(value, 3)} {grid.under([index])}, where guessing gives 0.5."
    )
