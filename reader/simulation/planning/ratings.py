"""Simulated rating studies: AUC, sensitivity and specificity, and visual grading."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from reader.simulation import models
from reader.simulation.models import Floats
from reader.simulation.planning.accuracy import AccuracyExperiment, mixture
from reader.simulation.planning.experiments import SimulatedStudy
from reader.stats.auc import roc_areas
from reader.stats.calls import CallMeasure, call_scores
from reader.stats.estimate import Integers
from reader.stats.mrmc import ReaderFigures, ReaderMean, mean_over_readers, reader_means
from reader.tasks.rating import Question

Flags = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class RatingExperiment(AccuracyExperiment):
    """Answers to one question, from the Roe-Metz model, as (conditions, readers, readings)."""

    question: Question
    repeats: int
    trials_per_image: int

    def simulation_cost(self, readers: int, images: int) -> float:
        return super().simulation_cost(readers, images * self.repeats)

    def _noise(self, rng: Generator, readers: int, cases: int) -> Floats:
        treatments = len(self.harms) + 1
        shapes = {
            "reader": (readers, 1, 1),
            "treatment reader": (treatments, readers, 1, 1),
            "case": (cases, 1),
            "treatment case": (treatments, 1, cases, 1),
            "reader case": (readers, cases, 1),
            "error": (treatments, readers, cases, self.repeats),
        }
        weights = models.rating_weights(self.assumptions)
        return mixture(rng, weights, shapes).reshape(treatments, readers, -1)

    def _as_read(self, answers: Floats, readers: int, images: int) -> Floats:
        return np.where(np.repeat(self.unread(readers, images), self.repeats, 1), np.nan, answers)

    def _trials(self, images: int) -> float:
        return images * self.trials_per_image / self.blocks


@dataclass(frozen=True, kw_only=True)
class DiagnosisExperiment(RatingExperiment):
    """A question about disease, whose truth is known."""

    usual_images: ClassVar[tuple[int, ...]] = (50, 100, 200, 400)

    sequential: bool = False
    """Whether an aid is read straight after the original, in the same trial."""

    def run(
        self, rng: Generator, readers: int, images: int, studies: int
    ) -> Iterator[SimulatedStudy]:
        fewest = 2 * self.blocks
        diseased = min(max(round(images * self.assumptions.prevalence), fewest), images - fewest)
        truth = np.repeat(np.arange(images) < diseased, self.repeats)
        clusters = np.repeat(np.arange(images), self.repeats)

        def noise() -> Floats:
            groups = [self._noise(rng, readers, n) for n in (diseased, images - diseased)]
            return np.concatenate(groups, axis=2)

        for _ in range(studies):
            deviations = noise()
            for aid in self.aids if self.sequential else ():
                deviations[1 + aid] = models.carried(self.assumptions, deviations[0], noise()[0])
            answers = self._as_read(self._answers(self._latent(deviations, truth)), readers, images)
            measures = self._differences(answers, truth, clusters)
            yield self._judged(measures, readers, self._trials(images))

    def _latent(self, deviations: Floats, truth: Flags) -> Floats:
        means = np.array([models.separation(self.assumptions, harm) for harm in (0, *self.harms)])
        latent = deviations + means[:, None, None] * truth
        for aid in self.aids:
            latent[1 + aid] = models.aided(self.assumptions, latent[1 + aid], truth)
        return np.asarray(latent)

    def _answers(self, latent: Floats) -> Floats:
        scale = self.question
        return models.on_scale(
            self.assumptions, latent, scale.low, scale.high, continuous=scale.continuous
        )

    @abstractmethod
    def _differences(
        self, answers: Floats, truth: Flags, clusters: Integers
    ) -> list[Sequence[ReaderMean]]:
        """For each measure, each version's difference from the original."""


@dataclass(frozen=True, kw_only=True)
class RocExperiment(DiagnosisExperiment):
    """Ratings on the question's own scale, compared by the Obuchowski-Rockette method."""

    def _differences(
        self, answers: Floats, truth: Flags, clusters: Integers
    ) -> list[Sequence[ReaderMean]]:
        return [_from_first(roc_areas(answers, truth, clusters=clusters))]


@dataclass(frozen=True, kw_only=True)
class CallExperiment(DiagnosisExperiment):
    """Sensitivity, and for non-inferiority specificity too, of a choice or of a rating's cut."""

    positive_from: float | None = None

    def operating_points(self) -> Floats:
        """The sensitivity (row 0) and specificity of the original and of the target."""
        weights = models.rating_weights(self.assumptions)
        spread = float(np.linalg.norm(list(weights.values())))
        deviations = np.tile(spread * ndtri((np.arange(2000) + 0.5) / 2000), (1, 1, 2))
        truth = np.arange(4000) < 2000
        calls = self._answers(self._latent(deviations, truth))[[0, 1 + self.target], 0]
        return np.stack([calls[:, truth].mean(axis=1), 1 - calls[:, ~truth].mean(axis=1)])

    def _answers(self, latent: Floats) -> Floats:
        if self.positive_from is None:
            return models.call(self.assumptions, latent).astype(float)
        return (super()._answers(latent) >= self.positive_from).astype(float)

    def _differences(
        self, answers: Floats, truth: Flags, clusters: Integers
    ) -> list[Sequence[ReaderMean]]:
        measures: tuple[CallMeasure, ...] = ("sensitivity", "specificity")
        return [
            _from_first(reader_means(call_scores(each, answers, truth), clusters=clusters), 1)
            for each in measures[: 1 if self.margin is None else 2]
        ]


@dataclass(frozen=True, kw_only=True)
class GradingExperiment(RatingExperiment):
    """Opinion scores or comparative ratings. Their mean difference gives the report's verdict."""

    usual_images: ClassVar[tuple[int, ...]] = (15, 30, 60, 120)

    def run(
        self, rng: Generator, readers: int, images: int, studies: int
    ) -> Iterator[SimulatedStudy]:
        assumed, harms = self.assumptions, np.array([0, *self.harms])[:, None, None]
        low, high, continuous = self.question.low, self.question.high, self.question.continuous
        clusters = np.repeat(np.arange(images), self.repeats)
        for _ in range(studies):
            noise = self._noise(rng, readers, images)
            if self.question.purpose == "comparison":
                # The original against itself is 0, so each difference is the rating itself.
                scores = models.comparison(
                    assumed, noise - noise[0], harms, high, continuous=continuous
                )
                reach = high
            else:
                scores = models.opinion(assumed, noise, harms, low, high, continuous=continuous)
                reach = high - low
            means = reader_means(self._as_read(scores, readers, images), clusters=clusters)
            yield self._judged([_from_first(means, reach)], readers, self._trials(images), reach)


def _from_first(figures: ReaderFigures, reach: float | None = None) -> list[ReaderMean]:
    scale = None if reach is None else (-reach, reach)
    versions = range(1, len(figures.values))
    return [mean_over_readers(figures[n] - figures[0], scale=scale) for n in versions]
