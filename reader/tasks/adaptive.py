"""Choosing a pair task's next level from the answers so far.

A track holds the posterior, on a grid, of one reader's curve for one condition, as in QUEST+::

    P(detected | x) = guess + (1 - guess - lapse) / (1 + exp(-(x - threshold) / spread))

with x = ln ratio. Only the threshold is wanted, so the next level is the one that is expected to
leave the least variance in it; the spread and the guess rate are integrated out.

With a metric, a track's levels are those of a typical image. Each image is shown at the level that
its shift leads to, and its answer counts at the level that the opposite shift leads back to.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from reader.core.errors import ReaderError
from reader.core.settings import Added, KeyProblemError, Number, Settings, Text, Whole
from reader.metrics.registry import checked_keys

Floats = NDArray[np.float64]

ADAPTIVE, EASY = "adaptive", "easy"
FEWEST_TRIALS = 15
"""No track stops sooner: its posterior would still be mostly the prior."""
MOST_TRIALS = 2000

_UNRATED_STEP = 0.35
REACH = math.log(2)
_THRESHOLD_POINTS = 61
SPREADS, SPREAD_PRIOR = (0.05, 0.1, 0.17, 0.28, 0.45), (0.08, 0.25, 0.35, 0.23, 0.09)
GUESSES, GUESS_PRIOR = (0.015, 0.07, 0.25), (0.4, 0.45, 0.15)
LAPSE = 0.025


def _known_metric(key: str) -> str:
    try:
        return checked_keys([key])[0]
    except ReaderError as error:
        raise ValueError(str(error)) from None


class Adaptive(Settings):
    """One track for each condition and image set, in place of every image at every level."""

    trials: Whole = Field(
        60,
        ge=FEWEST_TRIALS,
        le=MOST_TRIALS,
        description="The maximum number of trials per reader, condition and image set, "
        "including easy trials.",
    )
    precision: Number = Field(
        0.15,
        ge=0,
        le=1,
        description="Stop sooner once a reader's threshold is known to this precision, with "
        "95 % probability: 0.15 is ±15 %. With 0, every trial is read.",
    )
    easy_share: Number = Field(
        0.06, ge=0, le=0.3, description="The proportion of those trials at the strongest level."
    )
    control_share: Number = Field(
        0.08,
        ge=0,
        le=1,
        description="Original-original pairs added for each of those trials, unless the task "
        "sets `controls`.",
    )
    metric: Annotated[Annotated[Text, AfterValidator(_known_metric)] | None, Added()] = Field(
        None,
        description='An objective metric, such as "psnr_windowed". Each image is then shown at '
        "the level where its metric equals that of a typical image at the track's level. Use it "
        "only if the metric is known to predict which images show a difference first.",
    )
    metric_weight: Annotated[Number, Added()] = Field(
        1.0,
        gt=0,
        le=1,
        description="The proportion of that shift to apply. Lower it if the metric overstates "
        "how much the images differ.",
    )

    @model_validator(mode="after")
    def _weight_needs_a_metric(self) -> Self:
        if self.metric_weight != 1 and self.metric is None:
            raise KeyProblemError("metric_weight", "Name a `metric` too, or remove this key.")
        return self

    @property
    def easy_trials(self) -> int:
        """The easy trials in a full track."""
        return _count(self.easy_share * self.trials)

    def control_trials(self, tracks: int) -> int:
        """The controls that go with so many full tracks."""
        return _count(self.control_share * self.trials * tracks)


def _count(expected: float) -> int:
    return math.ceil(round(expected, 6))


def _from_switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


AdaptiveChoice = Annotated[Adaptive | None, BeforeValidator(_from_switch)]


def level_positions(ratios: Sequence[float | None]) -> list[float]:
    """Each level's ln ratio. Levels that have no ratio are taken as evenly spaced."""
    known = [math.log(ratio) for ratio in ratios if ratio]
    if len(known) == len(ratios) and all(a < b for a, b in pairwise(known)):
        return known
    return [_UNRATED_STEP * rank for rank in range(len(ratios))]


def shifted_levels(
    positions: Sequence[float], levels: ArrayLike, shifts: ArrayLike
) -> NDArray[np.intp]:
    """The level nearest to each of ``levels``, counted from 0, once it is moved in ln ratio."""
    places = np.asarray(positions)
    # Rounded, so that a tie falls the same way on every computer.
    borders = ((places[:-1] + places[1:]) / 2).round(9)
    return np.asarray(np.searchsorted(borders, (places[np.asarray(levels)] + shifts).round(9)))


class Tracks:
    """The tracks of ``count`` readers at one condition: one in a session, many in a plan."""

    def __init__(
        self, positions: Sequence[float], *, forced_choice: bool, precision: float, count: int = 1
    ) -> None:
        guesses, guess_prior = ((0.5,), (1.0,)) if forced_choice else (GUESSES, GUESS_PRIOR)
        span = np.linspace(positions[0] - REACH, positions[-1] + REACH, _THRESHOLD_POINTS)
        threshold, spread, guess = (a.ravel() for a in np.meshgrid(span, SPREADS, guesses))
        prior = np.prod(np.meshgrid(np.ones_like(span), SPREAD_PRIOR, guess_prior), axis=0).ravel()
        seen = (
            1 + np.tanh((np.array([*positions, -np.inf])[:, None] - threshold) / spread / 2)
        ) / 2
        detected = guess + (1 - guess - LAPSE) * seen
        self._likelihood = np.stack([1 - detected, detected])
        self._detected = np.ascontiguousarray(detected[:-1].T)
        self._detected_threshold = self._detected * threshold[:, None]
        self._threshold, self._precision = threshold, precision
        # The grid cannot place a threshold more finely than its own step.
        self._grid_variance = float(span[1] - span[0]) ** 2 / 12
        self._weights = np.tile(prior / prior.sum(), (count, 1))
        self._answers = 0
        self.stopped = np.zeros(count, dtype=bool)

    def learn(self, levels: ArrayLike, detected: ArrayLike) -> None:
        """Take in each reader's answer at a level, counted from 0."""
        self._weigh(levels, detected)
        self._answers += 1
        if self._answers >= FEWEST_TRIALS and self._precision:
            self.stopped |= self.half_widths().round(9) <= math.log1p(self._precision)

    def learn_control(self, detected: ArrayLike) -> None:
        """Take in each reader's answer to an original-original pair."""
        self._weigh(-1, detected)

    def half_widths(self) -> Floats:
        """1.96 posterior standard deviations of each reader's ln threshold."""
        variance = self._weights @ self._threshold**2 - (self._weights @ self._threshold) ** 2
        return np.asarray(1.96 * np.sqrt(variance + self._grid_variance))

    def next_levels(self) -> NDArray[np.intp]:
        """For each reader, the level whose answer is expected to say most about the threshold.

        A yes or no with chance p and covariance c with the threshold takes c² / (p (1 - p)) from
        its variance, on average.
        """
        chance = self._weights @ self._detected
        mean = self._weights @ self._threshold
        covariance = self._weights @ self._detected_threshold - chance * mean[:, None]
        gain = covariance**2 / (chance * (1 - chance))
        # Rounded, so that a tie falls the same way on every computer.
        relative = gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-300)
        return np.asarray(relative.round(7).argmax(axis=1))

    def _weigh(self, levels: ArrayLike, detected: ArrayLike) -> None:
        self._weights *= self._likelihood[np.asarray(detected, dtype=np.intp), np.asarray(levels)]
        self._weights /= self._weights.sum(axis=1, keepdims=True)
