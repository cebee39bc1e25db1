"""One reader's psychometric curve, by integrating over a grid of its four parameters.

    P(detected | ratio) = guess + (1 - guess - lapse) F,
    F = 1 / (1 + exp(-(ln ratio - ln threshold) / spread))

An original has F = 0, so controls measure ``guess``. The estimate is the posterior mean under
weak priors. Unlike the maximum of the likelihood it exists for any answers, and it does not
depend on how the levels were chosen, so adaptive data needs no correction.

Wichmann FA, Hill NJ. Percept Psychophys 2001;63:1293-1313.
Kuss M, Jäkel F, Wichmann FA. J Vis 2005;5(5):478-492.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from reader.stats.estimate import Floats

# The prior of ln threshold is flat, from half the lowest ratio tested to twice the highest.
REACH = math.log(2)

# Normal priors (mean, standard deviation) of ln spread, logit guess and logit lapse.
SPREAD_PRIOR = (math.log(0.17), 0.7)
GUESS_PRIOR = (float(logit(0.05)), 1.3)
LAPSE_PRIOR = (float(logit(0.02)), 0.8)
_PRIORS = (SPREAD_PRIOR, GUESS_PRIOR, LAPSE_PRIOR)

Axis = tuple[float, float, int]
"""A parameter's lowest and highest value and its number of points."""
_Answer = tuple[bool, float]
"""Whether it was a detection, and at which ln ratio; -inf for an original."""

SPREAD_AXIS: Axis = (math.log(0.03), math.log(1.2), 9)
GUESS_AXIS: Axis = (float(logit(0.004)), float(logit(0.7)), 8)
LAPSE_AXIS: Axis = (float(logit(0.004)), float(logit(0.15)), 4)
_CHANCE_AXIS: Axis = (0.0, 0.0, 1)
_THRESHOLD_POINTS = 64
_REFINED_POINTS = (21, 9, 9, 9)
_MOST_REFINEMENTS = 10

# A sum over a grid integrates a bell curve well while its deviation is over half a step. The
# first grid is shared and so far cheaper, and is kept while the lesser parameters are nearly so.
_SHARPEST = 0.5
_SHARPEST_AT_FIRST = np.array([0.5, 0.3, 0.3, 0.3])
_NEGLIGIBLE = 16.0


class CurveGrid:
    """Candidate curves, and how likely each makes each answer.

    Attributes:
        parameters: (4, curves): ln threshold, ln spread, logit guess, logit lapse.
    """

    def __init__(self, axes: tuple[Axis, ...]) -> None:
        self.axes = axes
        self._points = np.ix_(*(np.linspace(*axis) for axis in axes))
        self.parameters = np.stack(np.broadcast_arrays(*self._points)).reshape(4, -1)
        centres, widths = np.array(_PRIORS).T[:, :, None]
        self.log_prior = -0.5 * (((self.parameters[1:] - centres) / widths) ** 2).sum(axis=0)
        self._known: dict[_Answer, tuple[Floats, Floats]] = {}

    def chance(self, answer: _Answer) -> tuple[Floats, Floats]:
        """Each curve's chance of an answer, and its logarithm. Most answers are never given."""
        if answer not in self._known:
            (threshold, log_spread, guess, lapse), (detected, level) = self._points, answer
            seen = expit((level - threshold) / np.exp(log_spread))
            chance = (expit(guess) + (1 - expit(guess) - expit(lapse)) * seen).ravel()
            chance = chance if detected else 1 - chance
            self._known[answer] = chance, np.log(chance)
        return self._known[answer]


@dataclass(frozen=True)
class Posterior:
    """What one reader's answers say about the curves of a grid, keeping those that matter."""

    grid: CurveGrid
    answers: tuple[_Answer, ...]
    kept: NDArray[np.intp]
    log_weight: Floats
    mean: Floats
    deviation: Floats

    def thresholds_without(self, counts: Floats) -> Floats:
        """The mean ln threshold had each row of ``counts`` not been observed."""
        means, threshold = np.full(len(counts), self.mean[0]), self.grid.parameters[0, self.kept]
        totals = counts.sum(axis=1)
        # In a short adaptive track most rows are one answer, which a division takes out.
        single = (totals == 1) & (counts.max(axis=1) == 1)
        whole = np.exp(self.log_weight)
        for column in np.flatnonzero(counts[single].any(axis=0)):
            weight = whole / self.grid.chance(self.answers[column])[0].take(self.kept)
            means[single & (counts[:, column] == 1)] = weight @ threshold / weight.sum()
        if (several := ~single & (totals > 0)).any():
            given = np.flatnonzero(counts[several].any(axis=0))
            logs = [self.grid.chance(self.answers[column])[1].take(self.kept) for column in given]
            weight = counts[several][:, given] @ np.array(logs)
            np.subtract(self.log_weight, weight, out=weight)
            weight -= weight.max(axis=1, keepdims=True)
            np.exp(weight, out=weight)
            means[several] = weight @ threshold / weight.sum(axis=1)
        return means


def posterior(log_ratios: tuple[float, ...], counts: Floats, *, forced_choice: bool) -> Posterior:
    """Fit one reader. ``counts`` holds misses, then detections, at the original and each level."""
    whole = _first_grid(log_ratios[0], log_ratios[-1], forced_choice)
    answers = tuple(product((False, True), (-math.inf, *log_ratios)))
    found = _weigh(whole, answers, counts)
    for attempt in range(_MOST_REFINEMENTS):
        steps = np.array([_step(axis) for axis in found.grid.axes])
        if (found.deviation >= steps * (_SHARPEST if attempt else _SHARPEST_AT_FIRST)).all():
            break
        found = _weigh(CurveGrid(_closer(found, whole.axes)), answers, counts)
    return found


def _step(axis: Axis) -> float:
    return (axis[1] - axis[0]) / max(1, axis[2] - 1)


def _closer(found: Posterior, bounds: tuple[Axis, ...]) -> tuple[Axis, ...]:
    """Axes round the bulk of a posterior that is too narrow for its grid."""
    axes = []
    for index, (axis, bound) in enumerate(zip(found.grid.axes, bounds, strict=True)):
        # Closing in by degrees lets the grid follow a ridge to its top.
        reach = max(4 * found.deviation[index], (2 if index else 5) * _step(axis))
        low, high = found.mean[index] - reach, found.mean[index] + reach
        points = _REFINED_POINTS[index] if axis[2] > 1 else 1
        axes.append((max(low, bound[0]), min(high, bound[1]), points))
    return tuple(axes)


def _weigh(grid: CurveGrid, answers: tuple[_Answer, ...], counts: Floats) -> Posterior:
    log_weight = grid.log_prior.copy()
    for column in np.flatnonzero(counts):
        log_weight += counts[column] * grid.chance(answers[column])[1]
    log_weight -= log_weight.max()
    kept = np.flatnonzero(log_weight > -_NEGLIGIBLE)
    weight = np.exp(log_weight[kept])
    weight /= weight.sum()
    parameters = grid.parameters.take(kept, axis=1)
    mean = parameters @ weight
    deviation = np.sqrt(np.maximum(0, parameters**2 @ weight - mean**2))
    return Posterior(grid, answers, kept, log_weight[kept], mean, deviation)


@lru_cache(maxsize=16)
def _first_grid(lowest: float, highest: float, forced_choice: bool) -> CurveGrid:
    thresholds = (lowest - REACH, highest + REACH, _THRESHOLD_POINTS)
    guesses = _CHANCE_AXIS if forced_choice else GUESS_AXIS
    return CurveGrid((thresholds, SPREAD_AXIS, guesses, LAPSE_AXIS))
