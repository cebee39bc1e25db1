"""Ordinal logistic regression with crossed random effects of readers and patients.

    logit P(score <= j) = threshold_j - x.beta - (the reading's random effects)

The effects are normal, and are integrated out by Laplace's approximation, as in ``clmm`` of the R
package ordinal. Each patient's effects meet only the readers', so the Hessian is solved patient by
patient and time grows with the number of readings.

References
----------
McCullagh P. J R Stat Soc B 1980; 42:109-142.
Smedby Ö, Fredrikson M. Br J Radiol 2010; 83:767-775.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from reader.stats.estimate import Estimate, Floats, Integers

# A logit beyond this is a probability of 0 or 1 in all but name: the fit is running away.
_RUNAWAY = 30.0
_STEP = 1e-5


@dataclass(frozen=True)
class OrdinalFit:
    """``coefficients`` are log odds ratios of a higher score; ``covariance`` is theirs."""

    thresholds: Floats
    coefficients: Floats
    covariance: Floats
    spreads: Mapping[str, float]
    """The standard deviation of each random effect, in logits."""
    log_likelihood: float

    def contrast(self, weights: ArrayLike, freedom: float = math.inf) -> Estimate:
        """A weighted sum of the coefficients, with Wald's standard error."""
        vector = np.asarray(weights, dtype=float)
        error = math.sqrt(vector @ self.covariance @ vector)
        return Estimate(float(vector @ self.coefficients), error, freedom)


def ordinal_regression(
    scores: ArrayLike,
    predictors: ArrayLike,
    *,
    readers: ArrayLike | None = None,
    patients: ArrayLike | None = None,
    conditions: ArrayLike | None = None,
) -> OrdinalFit | None:
    """Fit the model by maximum likelihood; None if it has no finite maximum.

    ``predictors`` is (readings, terms), without an intercept. ``readers`` and ``patients`` label
    each reading, and each gives a random intercept. ``conditions`` adds an effect for each reader
    and for each patient under each condition.
    """
    category = _codes(scores)
    if category.max() == 0:
        return None
    effects = _Effects(len(category), readers, patients, conditions)
    model = _Model(category, np.asarray(predictors, dtype=float), effects)
    start = model.start()
    found = optimize.minimize(
        model.loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_RUNAWAY, _RUNAWAY)] * len(start),
        options={"maxcor": 40, "maxiter": 300, "ftol": 1e-14, "gtol": 1e-7},
    )
    if np.abs(found.x).max() > _RUNAWAY / 2:
        return None
    loss, slope = model.loss(found.x)
    steps = found.x + _STEP * np.eye(len(start))
    curvature = (np.array([model.loss(each)[1] for each in steps]) - slope) / _STEP
    information = len(category) * (curvature + curvature.T) / 2
    if np.abs(slope).max() > 1e-4 or np.linalg.eigvalsh(information).min() < 1e-4:
        return None
    thresholds, coefficients, spreads = model.parts(found.x)
    own = slice(len(thresholds), len(thresholds) + len(coefficients))
    return OrdinalFit(
        thresholds,
        coefficients,
        np.linalg.inv(information)[own, own].astype(float),
        dict(zip(effects.names, np.abs(spreads).tolist(), strict=True)),
        -loss * len(category),
    )


def overlapping_groups(lowest: Floats, highest: Floats) -> list[list[int]]:
    """Conditions, by their extreme scores, in groups between which no odds ratio is finite.

    That is so when no score of one group is above any of the next. Lower groups come first.
    """
    groups: list[list[int]] = []
    reach = -math.inf
    for index in np.lexsort((highest, lowest)).tolist():
        if lowest[index] >= reach:
            groups.append([])
        groups[-1].append(index)
        reach = max(reach, highest[index])
    return [sorted(group) for group in groups]


def _codes(labels: ArrayLike) -> Integers:
    return np.unique(np.asarray(labels), return_inverse=True)[1]


class _Effects:
    """Which standard normal effects each reading has. The patients' come first in the vector.

    A symmetric matrix over the effects is kept as one flat array of three blocks: within each
    patient, patients by readers, and among readers.
    """

    def __init__(
        self,
        count: int,
        readers: ArrayLike | None,
        patients: ArrayLike | None,
        conditions: ArrayLike | None,
    ) -> None:
        slots = {"": np.zeros(count, np.intp)}
        if conditions is not None:
            slots[" by condition"] = 1 + _codes(conditions)
        width = max(int(slot.max()) for slot in slots.values()) + 1
        found: dict[str, Integers] = {}
        sizes = {"patient": 0, "reader": 0}
        for name, labels in (("patient", patients), ("reader", readers)):
            if labels is not None:
                owner = _codes(labels)
                found |= {name + suffix: owner * width + slot for suffix, slot in slots.items()}
                sizes[name] = (int(owner.max()) + 1) * width
        self.names = list(found)
        self.width, self.local, self.shared = width, sizes["patient"], sizes["reader"]
        own = np.array(list(found.values()), np.intp).reshape(len(found), count)
        of_reader = np.array([name.startswith("reader") for name in found], np.bool_)[:, None]
        self.index = own + self.local * of_reader
        self.ends = np.cumsum([self.local * width, self.local * self.shared, self.shared**2])
        row, column, lower, right = own[:, None], own[None], of_reader[:, None], of_reader[None]
        self.places = np.where(
            lower == right,
            np.where(
                lower, self.ends[1] + row * self.shared + column, row * width + column % width
            ),
            self.ends[0] + np.where(lower, column * self.shared + row, row * self.shared + column),
        )
        # The block of patients by readers is reached from both of its sides.
        self.shares = np.where(lower == right, 1.0, 0.5)

    def gather(self, spreads: Floats, values: Floats) -> Floats:
        """For each effect, its spread times the sum of its readings' values."""
        weights = (spreads[:, None] * values).ravel()
        return np.bincount(self.index.ravel(), weights, self.local + self.shared).astype(float)


class _Hessian:
    """Of the negative log joint density in the effects, factored by its Schur complement."""

    def __init__(self, effects: _Effects, spreads: Floats, weights: Floats) -> None:
        self._effects, width, shared = effects, effects.width, effects.shared
        terms = np.outer(spreads, spreads)[..., None] * effects.shares * weights
        flat = np.bincount(effects.places.ravel(), terms.ravel(), effects.ends[-1])
        within, across, among = np.split(flat, effects.ends[:2])
        self._shape = effects.local // width, width, shared
        blocks = within.reshape(*self._shape[:2], width) + np.eye(width)
        self._within = np.linalg.inv(blocks)
        self._lean = (self._within @ across.reshape(self._shape)).reshape(effects.local, shared)
        rest = among.reshape(shared, shared) + np.eye(shared)
        rest -= across.reshape(effects.local, shared).T @ self._lean
        self._among = np.linalg.inv(rest)
        self.log_determinant = np.linalg.slogdet(blocks)[1].sum() + np.linalg.slogdet(rest)[1]

    def solve(self, vector: Floats) -> Floats:
        first, second = np.split(vector, [self._effects.local])
        second = self._among @ (second - first @ self._lean)
        first = (self._within @ first.reshape(*self._shape[:2], 1)).ravel() - self._lean @ second
        return np.concatenate([first, second])

    def inverse_by_reading(self) -> Floats:
        """(effects, effects, readings): the inverse's entries among each reading's effects."""
        across = -(self._lean @ self._among).reshape(self._shape)
        within = self._within - across @ self._lean.reshape(self._shape).transpose(0, 2, 1)
        flat = np.concatenate([within.ravel(), across.ravel(), self._among.ravel()])
        return np.asarray(flat[self._effects.places])


class _Model:
    """The parameters are the first threshold, the logs of the gaps, beta, and the spreads."""

    def __init__(self, category: Integers, predictors: Floats, effects: _Effects) -> None:
        self._category, self._predictors, self._effects = category, predictors, effects
        self._cuts = int(category.max())
        self._mode = np.zeros(effects.local + effects.shared)

    def start(self) -> Floats:
        cuts = special.logit(np.bincount(self._category).cumsum()[:-1] / len(self._category))
        rest = [0.0] * self._predictors.shape[1] + [0.7] * len(self._effects.names)
        return np.concatenate([cuts[:1], np.log(np.diff(cuts)), rest])

    def parts(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        ends = [self._cuts, self._cuts + self._predictors.shape[1]]
        cuts, coefficients, spreads = np.split(parameters, ends)
        return np.append(cuts[0], np.exp(cuts[1:])).cumsum(), coefficients, spreads

    def loss(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the approximate log likelihood for each reading, and its exact gradient."""
        thresholds, coefficients, spreads = self.parts(parameters)
        effects, category = self._effects, self._category
        edges = np.concatenate([[-np.inf], thresholds, [np.inf]])
        limits = np.stack([edges[category + 1], edges[category]]) - self._predictors @ coefficients
        gaps = np.concatenate([[np.inf], np.exp(parameters[1 : self._cuts]), [np.inf]])[category]
        joint, below, hessian = self._find_mode(limits, spreads)
        value = joint + np.log(-np.expm1(-gaps)).sum() - hessian.log_determinant / 2

        density = below * (1 - below)
        bend = density * (1 - 2 * below)
        reach = np.einsum("fgi,g->fi", hessian.inverse_by_reading(), spreads)
        leverage = spreads @ reach
        # The mode moves with the parameters, and the determinant moves with the mode.
        pull = hessian.solve(effects.gather(spreads, leverage * bend.sum(axis=0) / 2))[
            effects.index
        ]
        by_limit = np.stack([1 - below[0], -below[1]]) - leverage * bend / 2
        by_limit += (spreads @ pull) * density
        by_predictor = -by_limit.sum(axis=0)
        by_spread = self._mode[effects.index] @ by_predictor + pull @ (below.sum(axis=0) - 1)
        by_spread -= reach @ density.sum(axis=0)
        upper, lower, widening = (
            np.bincount(category, each) for each in (*by_limit, np.exp(-gaps) / -np.expm1(-gaps))
        )
        by_cut = (upper[:-1] + lower[1:])[::-1].cumsum()[::-1]
        by_cut[1:] = (by_cut[1:] + widening[1:-1]) * np.exp(parameters[1 : self._cuts])
        gradient = np.concatenate([by_cut, by_predictor @ self._predictors, by_spread])
        return -float(value) / len(category), -gradient / len(category)

    def _find_mode(self, limits: Floats, spreads: Floats) -> tuple[float, Floats, _Hessian]:
        """Newton's method from the last mode: the log density, P(score <= limit), the Hessian."""
        effects = self._effects

        def at(mode: Floats) -> tuple[float, Floats]:
            z = limits - spreads @ mode[effects.index]
            value = special.log_expit(z[0]).sum() + special.log_expit(-z[1]).sum()
            return float(value - mode @ mode / 2), special.expit(z)

        value, below = at(self._mode)
        for _ in range(100):
            hessian = _Hessian(effects, spreads, (below * (1 - below)).sum(axis=0))
            step = hessian.solve(effects.gather(spreads, below.sum(axis=0) - 1) - self._mode)
            if np.abs(step).max(initial=0) < 1e-10:
                break
            while (tried := at(self._mode + step))[0] < value - 1e-11 * (1 + abs(value)):
                step /= 2
            self._mode, (value, below) = self._mode + step, tried
        return value, below, hessian
