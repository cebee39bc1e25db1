"""One level's answers as totals, and their means and differences over readers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reader.stats.estimate import Estimate, Floats, Integers
from reader.stats.mrmc import (
    ReaderFigures,
    ReaderMean,
    Scope,
    mean_over_readers,
    patient_sums,
    ratios_of_sums,
    reader_means,
)
from reader.stats.proportions import korn_graubard_limits


@dataclass(frozen=True)
class AnswerTotals:
    """Totals for each reader (rows) and image (columns); ``patients`` numbers each image's.

    A score is 1 for an answer that finds no fault and 0 for one that does, or with a scale of
    blur the share of resolution left. ``faults`` counts the scores under 1. In a forced choice,
    "not sure" scores one half, and is half a fault.
    """

    sums: Floats
    faults: Floats
    counts: Floats
    patients: Integers

    @classmethod
    def tally(
        cls,
        scores: ArrayLike,
        reader: Integers,
        image: Integers,
        readers: int,
        patients: Integers,
        *,
        faults: ArrayLike | None = None,
    ) -> "AnswerTotals":
        """Total the trials' scores by the index of their ``reader`` and their ``image``."""
        score, images = np.asarray(scores, dtype=float), len(patients)
        found = score < 1 if faults is None else np.asarray(faults, dtype=float)
        sums, faulted, counts = (
            np.bincount(reader * images + image, each, readers * images).astype(float)
            for each in (score, found, None)
        )
        shape = readers, images
        return cls(sums.reshape(shape), faulted.reshape(shape), counts.reshape(shape), patients)

    @property
    def number(self) -> int:
        """How many answers there are."""
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        """The mean score of all answers together."""
        return float(self.sums.sum() / self.number)

    @property
    def fault_rate(self) -> float:
        """The share of all answers that find a fault."""
        return float(self.faults.sum() / self.number)

    def by_reader(self, totals: Floats) -> ReaderFigures:
        """Each reader's sum of ``totals`` over their number of answers, jackknifed by patient."""
        size = int(self.patients.max()) + 1
        return ratios_of_sums(
            *(patient_sums(x, self.patients, size) for x in (totals, self.counts))
        )

    def limits(self, totals: Floats, alpha: float) -> dict[Scope, tuple[float, float]]:
        """Korn and Graubard's limits for the share of answers that ``totals`` counts."""
        mean, share = mean_over_readers(self.by_reader(totals)), totals.sum() / self.number
        return {
            scope: korn_graubard_limits(
                float(share), each.standard_error, each.freedom, trials=self.number, alpha=alpha
            )
            for scope in SCOPES
            for each in [mean.under(scope)]
        }


def whole_if_it_is(count: float) -> float:
    """A count for a table: a whole number, unless "not sure" has left a half."""
    return int(count) if count == int(count) else float(count)


SCOPES: tuple[Scope, ...] = ("fixed", "random")


@dataclass(frozen=True)
class ScoreDifference:
    """A level's mean score less its reference's. Both means come from the same readings.

    ``left_out`` counts the level's answers that have no counterpart among the controls, and
    ``scale`` holds the least and greatest difference that there can be.
    """

    estimate: ReaderMean
    reference: float
    scale: tuple[float, float]
    left_out: int = 0

    def limits(self, scope: Scope, alpha: float) -> tuple[float, float]:
        """The interval, cut at the ends of the scale."""
        low, high = np.clip(self.estimate.under(scope).limits(alpha), *self.scale)
        return float(low), float(high)


def difference(
    level: AnswerTotals, controls: AnswerTotals | None, *, forced_choice: bool
) -> ScoreDifference:
    """A level against chance in a forced choice; else against the controls, or against no fault.

    Only a reader's images with both a control and the level count. If there are none, the controls
    are other images on purpose, and the comparison is paired by reader alone.
    """
    if forced_choice or controls is None:
        reference = 0.5 if forced_choice else 1.0
        scale = -reference, 1 - reference
        figures = level.by_reader(level.sums - reference * level.counts)
        return ScoreDifference(mean_over_readers(figures, scale=scale), reference, scale)
    both = (level.counts > 0) & (controls.counts > 0)
    if not both.any():
        both = np.outer(level.counts.any(axis=1) & controls.counts.any(axis=1), True)
    left_out = int((level.counts * ~both).sum())
    if not both.any():
        nothing = ReaderMean(Estimate(math.nan), Estimate(math.nan), 0, 0)
        return ScoreDifference(nothing, math.nan, (-1, 1), left_out)
    readings = np.array([_cell_means(side, both) for side in (level, controls)])
    figures = reader_means(readings, clusters=level.patients)
    estimate = mean_over_readers(figures[0] - figures[1], scale=(-1, 1))
    return ScoreDifference(estimate, float(np.nanmean(figures.values[1])), (-1, 1), left_out)


def _cell_means(answers: AnswerTotals, kept: NDArray[np.bool_]) -> Floats:
    return answers.sums / np.where(kept & (answers.counts > 0), answers.counts, np.nan)
