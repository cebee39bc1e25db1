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


@dataclass(frozen=True)
class CurveGrid:
    """Candidate curves, and how likely each makes each answer.

    Attributes:
        parameters: (4, curves): ln threshold, ln spread, logit guess, logit lapse.
        log_chance: (2 × levels, curves): of a miss at each level, then of a detection.
    """

    axes: tuple[Axis, ...]
    parameters: Floats
    log_prior: Floats
    log_chance: Floats


@dataclass(frozen=True)
class Posterior:
    """What one reader's answers say about the curves of a grid, keeping those that matter."""

    grid: CurveGrid
    kept: NDArray[np.intp]
    log_weight: Floats
    mean: Floats
    deviation: Floats

    def thresholds_without(self, counts: Floats) -> Floats:
        """The mean ln threshold had each row of ``counts`` not been observed."""
        weight = counts @ self.grid.log_chance.take(self.kept, axis=1)
        np.subtract(self.log_weight, weight, out=weight)
        weight -= weight.max(axis=1, keepdims=True)
        np.exp(weight, out=weight)
        return np.asarray(weight @ self.grid.parameters[0, self.kept] / weight.sum(axis=1))


def posterior(log_ratios: tuple[float, ...], counts: Floats, *, forced_choice: bool) -> Posterior:
    """Fit one reader. ``counts`` holds misses, then detections, at the original and each level."""
    whole = _first_grid(log_ratios, forced_choice)
    found = _weigh(whole, counts)
    for attempt in range(_MOST_REFINEMENTS):
        steps = np.array([_step(axis) for axis in found.grid.axes])
        if (found.deviation >= steps * (_SHARPEST if attempt else _SHARPEST_AT_FIRST)).all():
            break
        found = _weigh(_grid(log_ratios, _closer(found, whole.axes)), counts)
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


def _weigh(grid: CurveGrid, counts: Floats) -> Posterior:
    log_weight = counts @ grid.log_chance + grid.log_prior
    log_weight -= log_weight.max()
    kept = np.flatnonzero(log_weight > -_NEGLIGIBLE)
    weight = np.exp(log_weight[kept])
    weight /= weight.sum()
    parameters = grid.parameters.take(kept, axis=1)
    mean = parameters @ weight
    deviation = np.sqrt(np.maximum(0, parameters**2 @ weight - mean**2))
    return Posterior(grid, kept, log_weight[kept], mean, deviation)


@lru_cache(maxsize=16)
def _first_grid(log_ratios: tuple[float, ...], forced_choice: bool) -> CurveGrid:
    thresholds = (log_ratios[0] - REACH, log_ratios[-1] + REACH, _THRESHOLD_POINTS)
    guesses = _CHANCE_AXIS if forced_choice else GUESS_AXIS
    return _grid(log_ratios, (thresholds, SPREAD_AXIS, guesses, LAPSE_AXIS))


def _grid(log_ratios: tuple[float, ...], axes: tuple[Axis, ...]) -> CurveGrid:
    threshold, log_spread, guess, lapse = np.ix_(*(np.linspace(*axis) for axis in axes))
    levels = np.array([-np.inf, *log_ratios]).reshape(-1, 1, 1, 1, 1)
    seen = expit((levels - threshold) / np.exp(log_spread))
    detected = (expit(guess) + (1 - expit(guess) - expit(lapse)) * seen).reshape(len(levels), -1)
    parameters = np.stack(np.broadcast_arrays(threshold, log_spread, guess, lapse)).reshape(4, -1)
    centres, widths = np.array(_PRIORS).T[:, :, None]
    log_prior = -0.5 * (((parameters[1:] - centres) / widths) ** 2).sum(axis=0)
    chance = np.concatenate([1 - detected, detected])
    return CurveGrid(axes, parameters, log_prior, np.log(chance, out=chance))
