"""Simulated studies that compare each version with the original, and those of marking."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from reader.simulation import models
from reader.simulation.models import Floats
from reader.simulation.planning.experiments import Experiment, Precision, SimulatedStudy
from reader.stats.mrmc import ReaderMean, mean_over_readers, reader_means
from reader.stats.multiplicity import holm
from reader.tasks.declarations import PageRules


@dataclass(frozen=True, kw_only=True)
class AccuracyExperiment(Experiment):
    """Every version against the original. The goal is a verdict on the version ``target``.

    With a ``margin`` that verdict is non-inferiority. Without one it is a loss, or an aid's gain.
    """

    precision: ClassVar[Precision] = "absolute"

    harms: tuple[float, ...]
    margin: float | None
    target: int
    aids: tuple[int, ...] = ()
    """The versions that are aids. Like ``target``, they count among ``harms`` from 0."""

    def simulation_cost(self, readers: int, images: int) -> float:
        return (len(self.harms) + 1) * (300 + 0.4 * readers * images)

    def _judged(
        self,
        measures: Sequence[Sequence[ReaderMean]],
        readers: int,
        trials: float,
        reach: float = 1,
    ) -> SimulatedStudy:
        """Each measure has a difference for each level. All must pass, after Holm's adjustment."""
        level, scope = self.target, self.scope_with(readers)
        estimates = [[mean.under(scope) for mean in differences] for differences in measures]
        if self.margin is None:
            differs = holm([each.p_value() for each in estimates[0]])[level] <= self.alpha
            met = differs and (estimates[0][level].value > 0) == (level in self.aids)
        else:
            met = all(
                holm([each.p_above(-self.margin) for each in differences])[level] <= self.alpha / 2
                for differences in estimates
            )
        low, high = np.clip(estimates[0][level].limits(self.alpha), -reach, reach)
        return SimulatedStudy(bool(met), (high - low) / 2 if high >= low else math.inf, trials)


def _paired(shares: Floats) -> ReaderMean:
    """The first of (2, readers, images) shares less the second.

    As in the report, a reading counts even if its partner's share is undefined.
    """
    means = reader_means(shares)
    return mean_over_readers(means[0] - means[1], scale=(-1, 1))


def mixture(
    rng: Generator, weights: Mapping[str, float], shapes: Mapping[str, tuple[int, ...]]
) -> Floats:
    """The weighted sum of standard normal parts, each of its own shape."""
    return np.asarray(sum(weights[part] * rng.standard_normal(s) for part, s in shapes.items()))


@dataclass(frozen=True, kw_only=True)
class MarkingExperiment(AccuracyExperiment):
    """Sensitivity, and for non-inferiority PPV too, against a standard that is the truth."""

    usual_images: ClassVar[tuple[int, ...]] = (30, 60, 120, 240)

    pages: PageRules
    lesion_counts: tuple[int, ...] = ()
    """The lesions in each of the protocol's images, to draw from; Poisson counts if empty."""

    def simulation_cost(self, readers: int, images: int) -> float:
        return super().simulation_cost(readers, images) * (1 if self.margin is None else 1.7)

    def run(
        self, rng: Generator, readers: int, images: int, studies: int
    ) -> Iterator[SimulatedStudy]:
        count, omitted = len(self.harms), self.pages.omit_levels
        turn = (
            np.arange(readers)[:, None] // self.blocks + np.arange(images) // self.blocks
        ) * omitted
        unread = (np.arange(count)[:, None, None] - turn) % count < omitted
        unread |= self.unread(readers, images)
        pages = math.ceil(images / self.blocks * (1 + count - omitted) / self.pages.cells)
        for _ in range(studies):
            measures = self._measures(rng, readers, images)[: 1 if self.margin is None else 2]
            differences = [
                [
                    _paired(np.where(unread[level], np.nan, values[[level + 1, 0]]))
                    for level in range(count)
                ]
                for values in measures
            ]
            yield self._judged(differences, readers, pages)

    def _measures(self, rng: Generator, readers: int, images: int) -> tuple[Floats, Floats]:
        """Sensitivity and PPV as (conditions, readers, images); NaN where undefined."""
        assumed, harms = self.assumptions, np.array([0, *self.harms])
        lesions = (
            rng.choice(self.lesion_counts, images)
            if self.lesion_counts
            else rng.poisson(assumed.lesions_per_image, images)
        )
        total, weights = int(lesions.sum()), models.lesion_weights(assumed)
        shapes = {
            "reader": (readers, 1),
            "treatment reader": (len(harms), readers, 1),
            "lesion": (total,),
            "reader lesion": (readers, total),
            "error": (len(harms), readers, total),
        }
        means = np.array([models.mean_conspicuity(assumed, harm) for harm in harms])
        for aid in self.aids:
            means[1 + aid] = models.aided_conspicuity(assumed, means[1 + aid])
        of_image = np.repeat(weights["image"] * rng.standard_normal(images), lesions)
        found = means[:, None, None] + of_image + mixture(rng, weights, shapes) > 0
        running = np.pad(found.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        hits = np.diff(running[..., np.append(0, lesions.cumsum())], axis=2)
        rate = models.false_mark_rate(assumed, rng.random((readers, 1)), harms[:, None, None])
        marks = hits + rng.poisson(rate, hits.shape)
        return hits / np.where(lesions, lesions, np.nan), hits / np.where(marks, marks, np.nan)
