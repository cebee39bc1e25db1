"""The formulas behind simulated readers, for single trials and for whole arrays alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from reader.simulation.assumptions import Assumptions

Floats = NDArray[np.float64]

probit = NormalDist().inv_cdf

_UNRATED_REACH = math.log(2.5)
_MERIT_OF_ORIGINALS = 0.65
"""The mean opinion of them, as a share of the way up the scale."""


@dataclass(frozen=True)
class Strength:
    """How strong a level is.

    Attributes:
        excess: ln(ratio / threshold), for the median reader and image; -inf for an original.
        harm: its share of the assumed losses: (k / n)² at level k of n.
    """

    excess: float
    harm: float


UNTOUCHED = Strength(-math.inf, 0.0)


def assumed_threshold(assumptions: Assumptions, title: str, ratios: Sequence[float]) -> float:
    """A condition's threshold: as stated, or else the geometric middle of its ratios."""
    stated = assumptions.thresholds.get(title, assumptions.threshold)
    return stated or math.sqrt(min(ratios) * max(ratios))


def strengths(
    assumptions: Assumptions, title: str, ratios: Sequence[float | None]
) -> list[Strength]:
    """One for each level, mildest first. Levels with no ratio are spread about the threshold."""
    count, known = len(ratios), [ratio for ratio in ratios if ratio]
    if len(known) == count:
        excess = np.log(np.array(known) / assumed_threshold(assumptions, title, known))
    else:
        excess = np.linspace(-_UNRATED_REACH, _UNRATED_REACH, count + 2)[1:-1]
    return [Strength(float(e), (rank / count) ** 2) for rank, e in enumerate(excess, 1)]


def chance_seen(assumptions: Assumptions, excess: ArrayLike) -> Floats:
    """The chance of seeing a difference, ``excess`` above this reader's and image's threshold."""
    shift = _median_shift(assumptions.curve, assumptions.image_spread / assumptions.trial_spread)
    return _curve(assumptions.curve, np.asarray(excess) / assumptions.trial_spread + shift)


def _curve(shape: str, z: Floats) -> Floats:
    """A distribution function with a standard deviation of 1."""
    if shape == "weibull":
        return -np.expm1(-np.exp(np.minimum(z * math.pi / math.sqrt(6), 50)))
    return np.asarray(ndtr(z) if shape == "normal" else expit(z * math.pi / math.sqrt(3)))


@lru_cache
def _median_shift(shape: str, image_spread: float) -> float:
    """Moves a skewed curve so that, averaged over images, it is one half at the threshold."""
    if shape != "weibull":
        return 0.0
    images = image_spread * np.array([probit((n + 0.5) / 2000) for n in range(2000)])
    return float(brentq(lambda shift: _curve(shape, images + shift).mean() - 0.5, -5, 5))


def correlated(assumptions: Assumptions, given: ArrayLike, fresh: ArrayLike) -> Floats:
    """An image's threshold from its metric's shift, or the reverse, in standard deviations."""
    share = assumptions.metric_explains
    return np.asarray(
        math.sqrt(share) * np.asarray(given) + math.sqrt(1 - share) * np.asarray(fresh)
    )


def slips(assumptions: Assumptions, draws: Floats, *, forced_choice: bool) -> tuple[Floats, Floats]:
    """Readers' guess and lapse rates, each from 0 to twice the mean, from two uniform draws."""
    guess = np.full_like(draws[0], 0.5) if forced_choice else 2 * assumptions.guess * draws[0]
    return guess, 2 * assumptions.lapse * draws[1]


def lesion_weights(assumptions: Assumptions) -> dict[str, float]:
    """Standard deviations of the parts of a lesion's conspicuity, whose variance is 1."""
    shared = assumptions.lesion_correlation
    rest = 0.945 - shared
    variances = {
        "reader": 0.05,
        "treatment reader": 0.005,
        "image": shared * 0.3,
        "lesion": shared * 0.7,
        "reader lesion": rest * 0.5,
        "error": rest * 0.5,
    }
    return {name: math.sqrt(variance) for name, variance in variances.items()}


def mean_conspicuity(assumptions: Assumptions, harm: float) -> float:
    """A lesion is marked if its conspicuity is above 0, so this is the probit of sensitivity."""
    return probit(assumptions.sensitivity - harm * assumptions.sensitivity_loss)


def false_mark_rate(assumptions: Assumptions, eagerness: ArrayLike, harm: ArrayLike) -> Floats:
    """From half to one and a half times the mean, by a reader's uniform ``eagerness``.

    What compression takes from sensitivity it adds, in proportion, to false positives.
    """
    lost = np.asarray(harm) * assumptions.sensitivity_loss / assumptions.sensitivity
    return np.asarray(assumptions.false_marks * (0.5 + np.asarray(eagerness)) * (1 + lost))


def rating_weights(assumptions: Assumptions) -> dict[str, float]:
    """Standard deviations of the parts of a rating (Roe and Metz, Acad Radiol 1997; 4:298)."""
    variances = {
        "reader": assumptions.var_reader,
        "treatment reader": assumptions.var_treatment_reader,
        "case": assumptions.var_case,
        "treatment case": assumptions.var_treatment_case,
        "reader case": assumptions.var_reader_case,
        "error": assumptions.var_error,
    }
    return {name: math.sqrt(variance) for name, variance in variances.items()}


def separation(assumptions: Assumptions, harm: float) -> float:
    """The mean rating of diseased cases: AUC = Φ(mean / √(2 (1 + reader variances)))."""
    if assumptions.specificity is None:
        auc = assumptions.auc - harm * assumptions.auc_loss
        return probit(auc) * math.sqrt(2 * _variance(assumptions))
    apart = probit(assumptions.specificity) + mean_conspicuity(assumptions, harm)
    return apart * math.sqrt(_variance(assumptions))


def _variance(assumptions: Assumptions) -> float:
    return 1 + assumptions.var_reader + assumptions.var_treatment_reader


def on_scale(
    assumptions: Assumptions, latent: ArrayLike, low: int, high: int, *, continuous: bool
) -> Floats:
    """A Roe-Metz value as a rating. The scale's middle lies between the two kinds of case."""
    share = ndtr((np.asarray(latent) - separation(assumptions, 0) / 2) / 1.3)
    if continuous:
        return np.asarray(low + share * (high - low))
    return np.asarray(np.minimum(low + np.floor(share * (high - low + 1)), high))


def call(assumptions: Assumptions, latent: ArrayLike) -> NDArray[np.bool_]:
    """A Roe-Metz value as yes or no: at the stated specificity, or else at the scale's middle."""
    cut = separation(assumptions, 0) / 2
    if assumptions.specificity is not None:
        cut = probit(assumptions.specificity) * math.sqrt(_variance(assumptions))
    return np.asarray(np.asarray(latent) > cut)


def aided(assumptions: Assumptions, latent: ArrayLike, truth: ArrayLike, harm: float = 0) -> Floats:
    """A Roe-Metz value with an aid, which moves both kinds of case apart by ``aid_gain`` of AUC."""
    unaided, spread = separation(assumptions, harm), math.sqrt(2 * _variance(assumptions))
    auc = _within_bounds(float(ndtr(unaided / spread)) + assumptions.aid_gain)
    widening = probit(auc) * spread - unaided
    return np.asarray(np.asarray(latent) + (np.asarray(truth, dtype=float) - 0.5) * widening)


def aided_conspicuity(assumptions: Assumptions, conspicuity: float) -> float:
    """A lesion's conspicuity with an aid, which adds ``aid_gain`` to sensitivity."""
    sensitivity = _within_bounds(assumptions.sensitivity + assumptions.aid_gain)
    return conspicuity + probit(sensitivity) - probit(assumptions.sensitivity)


def carried(assumptions: Assumptions, unaided: ArrayLike, fresh: ArrayLike) -> Floats:
    """The deviation of a sequential reading from its mean, from two independent ones."""
    carry = assumptions.aid_carry
    return np.asarray(carry * np.asarray(unaided) + math.sqrt(1 - carry**2) * np.asarray(fresh))


def opinion(
    assumptions: Assumptions,
    noise: ArrayLike,
    harm: ArrayLike,
    low: int,
    high: int,
    *,
    continuous: bool,
) -> Floats:
    """An opinion score. ``noise`` is a Roe-Metz value without its mean."""
    points = (
        assumptions.score_spread * np.asarray(noise) - np.asarray(harm) * assumptions.score_loss
    )
    return _scored(low + _MERIT_OF_ORIGINALS * (high - low), points, low, high, continuous)


def comparison(
    assumptions: Assumptions,
    noise: ArrayLike,
    harm_difference: ArrayLike,
    high: int,
    *,
    continuous: bool,
) -> Floats:
    """The rating of a version against one with ``harm_difference`` less harm, from -high to high.

    ``noise`` is the difference of their Roe-Metz values, in which all that they share cancels.
    """
    loss = np.asarray(harm_difference) * assumptions.score_loss
    return _scored(0, assumptions.score_spread * np.asarray(noise) - loss, -high, high, continuous)


def _scored(middle: float, points: ArrayLike, low: int, high: int, continuous: bool) -> Floats:
    if continuous:
        return np.asarray(np.clip(middle + np.asarray(points) * (high - low) / 4, low, high))
    return np.asarray(np.clip(np.round(middle + np.asarray(points)), low, high))


def _within_bounds(share: float) -> float:
    return min(max(share, 0.001), 0.999)
