"""Simulated flicker studies: the 50 % detection threshold, and the visually lossless verdict."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from reader.analysis.flicker.lossless import judge_levels
from reader.analysis.flicker.threshold import ThresholdFit, fit_threshold
from reader.simulation import models
from reader.simulation.models import Floats
from reader.simulation.planning.experiments import Experiment, Precision, SimulatedStudy
from reader.tasks.adaptive import Adaptive, Tracks, shifted_levels
from reader.tasks.base import Task

_CONTROL, _CHOSEN = -1, -2


@dataclass(frozen=True)
class PairAnswers:
    """Arrays of (studies, readers, trials). Level -1 is a control.

    ``true_offsets`` (studies, readers) is each reader's ln threshold on the study's images, less
    the population's, and ``reader_offsets`` the same on all images. ``track_levels`` are the
    ``levels`` before a metric shifted them, and -1 in a trial that no metric shifted.
    """

    levels: NDArray[np.intp]
    images: NDArray[np.intp]
    detected: NDArray[np.bool_]
    shown: NDArray[np.bool_]
    true_offsets: Floats
    reader_offsets: Floats
    track_levels: NDArray[np.intp]


@dataclass(frozen=True)
class PairTrials:
    """One study, with an element for each trial that was shown."""

    levels: NDArray[np.intp]
    detected: NDArray[np.bool_]
    readers: NDArray[np.intp]
    images: NDArray[np.intp]
    track_levels: NDArray[np.intp]
    reader_offsets: Floats
    """For each reader."""

    @classmethod
    def of(cls, answers: PairAnswers, study: int) -> "PairTrials":
        """The trials of one of several studies."""
        shown = answers.shown[study]
        return cls(
            levels=answers.levels[study][shown],
            detected=answers.detected[study][shown],
            readers=np.nonzero(shown)[0],
            images=answers.images[study][shown],
            track_levels=answers.track_levels[study][shown],
            reader_offsets=answers.reader_offsets[study],
        )


@dataclass(frozen=True, kw_only=True)
class PairExperiment(Experiment):
    """One condition in a flicker task. ``excess`` is ln(ratio / threshold) for each level."""

    task: Task
    excess: tuple[float, ...]
    width: float
    conditions: int = 1
    levels_in_task: int = 0

    def run(
        self, rng: Generator, readers: int, images: int, studies: int
    ) -> Iterator[SimulatedStudy]:
        answers = self.answers(rng, readers, images, studies)
        for study in range(studies):
            trials = PairTrials.of(answers, study)
            controls = np.sum(trials.levels == _CONTROL) / readers
            tested = images / self.blocks * self.levels_in_task
            if self.task.adaptive_rules:
                tested = np.sum(trials.levels != _CONTROL) / readers * self.conditions
            yield self._judged(trials, readers)._replace(trials=float(tested + controls))

    @abstractmethod
    def _judged(self, trials: PairTrials, readers: int) -> SimulatedStudy:
        """Whether the report of one study would meet the goal, and its precision."""

    def answers(self, rng: Generator, readers: int, images: int, studies: int) -> PairAnswers:
        """Every answer of some studies."""
        assumed, shape = self.assumptions, (studies, readers)
        of_reader = assumed.reader_spread * rng.standard_normal((*shape, 1))
        standard_image = rng.standard_normal((studies, images))
        of_image = assumed.image_spread * standard_image
        guess, lapse = models.slips(
            assumed, rng.random((2, *shape, 1)), forced_choice=self.task.forced_choice
        )
        planned, image = self._schedule(rng, readers, images // self.blocks)
        image = image * self.blocks + np.arange(readers)[:, None] % self.blocks
        offsets = of_reader + of_image[:, image]
        excess, luck = np.array([*self.excess, -np.inf]), rng.random(offsets.shape)

        def respond(levels: NDArray[np.intp], trials: slice) -> NDArray[np.bool_]:
            seen = models.chance_seen(assumed, excess[levels] - offsets[..., trials])
            return np.asarray(luck[..., trials] < guess + (1 - guess - lapse) * seen)

        levels, shown = np.tile(planned, (*shape, 1)), np.ones(offsets.shape, dtype=bool)
        track_levels = np.full_like(levels, -1)
        if rules := self.task.adaptive_rules:
            shifts = self._shifts(rng, rules, standard_image)[:, image]
            on_track = self._adapt(levels, shown, respond, shifts, rules.precision)
            if rules.metric:
                track_levels = np.where(planned == _CHOSEN, on_track, -1)
        true_offsets = of_reader[..., 0] + of_image.mean(axis=1, keepdims=True)
        every_image = np.broadcast_to(image, offsets.shape)
        detected = respond(levels, slice(None))
        return PairAnswers(
            levels, every_image, detected, shown, true_offsets, of_reader[..., 0], track_levels
        )

    def _shifts(self, rng: Generator, rules: Adaptive, standard_image: Floats) -> Floats:
        """(studies, images): what ``prepare`` would find, from the images' standard thresholds."""
        if rules.metric is None:
            return np.zeros_like(standard_image)
        assumed = self.assumptions
        spread = assumed.image_spread if assumed.metric_spread is None else assumed.metric_spread
        found = models.correlated(assumed, standard_image, rng.normal(size=standard_image.shape))
        return np.asarray(rules.metric_weight * spread * (found - found.mean(1, keepdims=True)))

    def _schedule(
        self, rng: Generator, readers: int, images: int
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each trial's level, as far as it is fixed, and each reader's image for it."""
        count, adaptive = len(self.excess), self.task.adaptive_rules
        controls = self.task.control_trials(images, self.conditions)
        if adaptive is None:
            levels = np.repeat([*range(count), _CONTROL], [*[images] * count, controls])
            return levels, np.tile(np.arange(len(levels)) % images, (readers, 1))
        counts = (adaptive.trials - adaptive.easy_trials, adaptive.easy_trials, controls)
        order = np.concatenate(
            [(np.arange(n) + rng.random(n)) / max(n, 1) for n in counts]
        ).argsort()
        turns = np.arange(readers)[:, None] * counts[0] + order
        return np.repeat([_CHOSEN, count - 1, _CONTROL], counts)[order], turns % images

    def _adapt(
        self,
        levels: NDArray[np.intp],
        shown: NDArray[np.bool_],
        respond: Callable[[NDArray[np.intp], slice], NDArray[np.bool_]],
        shifts: Floats,
        precision: float,
    ) -> NDArray[np.intp]:
        """Fill in the chosen levels, and return those at which the tracks count the answers.

        As in a session, each answer is learnt one trial late.
        """
        shape, on_track = levels.shape[:2], levels.copy()
        tracks = Tracks(
            self.excess,
            forced_choice=self.task.forced_choice,
            precision=precision,
            count=math.prod(shape),
        )
        for trial in range(levels.shape[2]):
            if trial >= 2:
                heard = slice(trial - 2, trial - 1)
                level, detected = on_track[..., heard], respond(levels[..., heard], heard).ravel()
                if level.flat[0] == _CONTROL:
                    tracks.learn_control(detected)
                else:
                    tracks.learn(level.ravel(), detected)
            shown[..., trial] = ~tracks.stopped.reshape(shape)
            if levels[0, 0, trial] == _CHOSEN:
                chosen, shift = tracks.next_levels().reshape(shape), shifts[..., trial]
                levels[..., trial] = shifted_levels(self.excess, chosen, shift)
                on_track[..., trial] = shifted_levels(self.excess, levels[..., trial], -shift)
        return on_track


@dataclass(frozen=True, kw_only=True)
class ThresholdExperiment(PairExperiment):
    """The goal is an interval for the 50 % detection threshold within ±``width``."""

    usual_images: ClassVar[tuple[int, ...]] = (10, 20, 40, 80)
    precision: ClassVar[Precision] = "relative"

    threshold: float

    def simulation_cost(self, readers: int, images: int) -> float:
        adaptive = self.task.adaptive_rules
        answers = 3 * adaptive.trials if adaptive else images * len(self.excess)
        fitting = 400 + 4 * min(answers, 600) + answers / 10
        choosing = 20 * adaptive.trials if adaptive else 0
        return readers * (fitting + choosing) / (2 if self.task.forced_choice else 1)

    def fit(self, answers: PairAnswers, study: int) -> ThresholdFit | None:
        """What the report would make of one study."""
        return self._fit(PairTrials.of(answers, study))

    def _fit(self, trials: PairTrials) -> ThresholdFit | None:
        ratios = self.threshold * np.exp(self.excess)
        return fit_threshold(
            ratios[trials.levels],
            *(trials.detected, trials.readers, trials.images),
            forced_choice=self.task.forced_choice,
            controls=trials.levels == _CONTROL,
            alpha=self.alpha,
            track_ratios=np.append(ratios, np.nan)[trials.track_levels],
        )

    def _judged(self, trials: PairTrials, readers: int) -> SimulatedStudy:
        fit, scope = self._fit(trials), self.scope_with(readers)
        if not (limits := fit and fit.limits(scope, self.alpha)):
            return SimulatedStudy(False, math.inf)
        half_width = math.sqrt(limits[1] / limits[0]) - 1
        truth = self.threshold * math.exp(trials.reader_offsets.mean() if scope == "fixed" else 0)
        covered = bool(limits[0] <= truth <= limits[1])
        return SimulatedStudy(half_width <= self.width, half_width, covered=covered)


@dataclass(frozen=True, kw_only=True)
class LosslessExperiment(PairExperiment):
    """The goal is that a level, counted from 0, is found visually lossless.

    A small study finds no difference most easily, so the goal also asks that a visible difference
    in more than ``width`` of the images be excluded.
    """

    usual_images: ClassVar[tuple[int, ...]] = (20, 40, 80, 160)
    precision: ClassVar[Precision] = "share"

    level: int
    margin: float | None

    def simulation_cost(self, readers: int, images: int) -> float:
        return len(self.excess) * (1500 + readers * (200 + images))

    def _judged(self, trials: PairTrials, readers: int) -> SimulatedStudy:
        scope = self.scope_with(readers)
        verdict = judge_levels(
            *(trials.levels, trials.detected, trials.readers, trials.images),
            forced_choice=self.task.forced_choice,
            controls=trials.levels == _CONTROL,
            alpha=self.alpha,
            margin=self.margin,
            scope=scope,
            one_sided=self.task.has_correct_answer,
        )
        share = verdict.levels[self.level].share_limits[scope]
        return SimulatedStudy(verdict.passed > self.level and share <= self.width, share)
