"""The 50 % detection threshold and its interval, as pure functions of arrays.

A reader's threshold is the ratio at which detections are halfway from guessing to that reader's
ceiling (``stats.psychometric`` gives the curve). The study's threshold is the geometric mean over
the readers whose threshold lies within the levels that they answered. Readers are never pooled
before fitting: under adaptive sampling each answers mostly near their own threshold, and pooled
proportions would be biased.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reader.stats.estimate import Estimate, Floats, Integers
from reader.stats.mrmc import ReaderMean, Scope, jackknife, mean_over_readers
from reader.stats.psychometric import posterior

FEWEST_ANSWERS = 10
MOST_GROUPS = 50
_MOST_LEVELS = 100
# The rising part of a curve is taken as usual, from 10 to 90 %.
_FOOT_OF_CURVE = 0.1

Position = Literal["below", "inside", "above"]


@dataclass(frozen=True)
class ReaderCurve:
    """One reader's curve.

    Attributes
    ----------
    threshold
        The curve's midpoint. It is a measurement only when ``position`` is "inside"; otherwise
        it comes from the prior, and serves only to draw the curve.
    log_deviation
        The posterior standard deviation of ln threshold.
    position, tested
        Where the threshold lies against the lowest and highest ratio that this reader answered.
    """

    reader: str
    answers: int
    threshold: float
    log_deviation: float
    spread: float
    guess: float
    lapse: float
    position: Position = "inside"
    tested: tuple[float, float] = (0.0, math.inf)

    def seen(self, ratios: ArrayLike) -> Floats:
        """The share of images in which the reader sees the difference, guesses and lapses aside."""
        return np.asarray(expit(np.log(np.asarray(ratios) / self.threshold) / self.spread))

    def detected(self, ratios: ArrayLike) -> Floats:
        """The chance of an answer that counts as a detection."""
        return self.guess + (1 - self.guess - self.lapse) * self.seen(ratios)


@dataclass(frozen=True)
class ThresholdFit:
    """The 50 % detection threshold of one codec.

    Attributes
    ----------
    threshold
        The geometric mean of the ``measured`` thresholds if ``position`` is "inside". Otherwise
        it is the end of the tested range beyond which most readers' thresholds lie.
    low, high
        The interval for readers in general, or for the one reader. None unless ``position`` is
        "inside", and without ``images``.
    tested
        The lowest and highest ratio answered.
    left_out
        Readers with fewer than ``FEWEST_ANSWERS`` answers, or only one level.
    between_levels
        No level lies on the rising part of the curve, so the interval has been extended to the
        levels on either side.
    log_estimate
        ln threshold with its standard error and degrees of freedom, as for ``low`` and ``high``.
    jackknife
        The ln midpoints of ``curves`` without each group of images.
    log_mean
        ln threshold in both scopes.
    neighbours
        The levels on either side of the threshold, when ``between_levels`` is true.
    """

    threshold: float
    low: float | None
    high: float | None
    position: Position
    tested: tuple[float, float]
    curves: tuple[ReaderCurve, ...]
    left_out: tuple[str, ...]
    between_levels: bool
    log_estimate: Estimate | None
    jackknife: Mapping[str, Floats] = field(repr=False, compare=False)
    log_mean: ReaderMean | None = field(default=None, repr=False, compare=False)
    neighbours: tuple[float, float] | None = field(default=None, repr=False)

    @property
    def measured(self) -> tuple[ReaderCurve, ...]:
        """The curves whose threshold lies within the levels answered."""
        return tuple(curve for curve in self.curves if curve.position == "inside")

    @property
    def keenest(self) -> ReaderCurve:
        """The curve with the lowest threshold."""
        sides = ("below", "inside", "above")
        return min(self.curves, key=lambda curve: (sides.index(curve.position), curve.threshold))

    def position_of(self, ratio: float) -> Position:
        """Where a ratio lies against those tested."""
        return _position(ratio, self.tested)

    def limits(self, scope: Scope, alpha: float = 0.05) -> tuple[float, float] | None:
        """The interval for these readers ("fixed") or for readers in general ("random")."""
        if self.log_mean is None:
            return None
        estimate = self.log_mean.under(scope)
        ends = [*(self.neighbours or ())]
        if estimate.testable:
            ends += estimate.exponential_limits(alpha)
        # No ratio is under 1.
        return (max(min(ends), min(1.0, self.tested[0])), max(ends)) if ends else None


def fit_threshold(
    ratios: ArrayLike,
    detected: ArrayLike,
    readers: ArrayLike,
    images: ArrayLike | None = None,
    *,
    forced_choice: bool,
    controls: ArrayLike | None = None,
    alpha: float = 0.05,
    track_ratios: ArrayLike | None = None,
) -> ThresholdFit | None:
    """Fit one codec's answers, given as arrays with one element for each trial.

    Parameters
    ----------
    ratios
        The compression ratio, or any positive level that grows with the damage.
    detected
        True for "different", "degraded", or the original picked as better.
    readers, images
        Labels of any one type. Without ``images`` there is no interval, which is quicker. Give
        patients in place of images if a patient has several.
    forced_choice
        True for 2afc, whose guess rate is one half.
    controls
        True for original-original pairs; by default those with a ratio of 1.
    alpha
        The interval has the level 1 - ``alpha``.
    track_ratios
        Where a metric shifted an adaptive trial's level, the ratio before the shift; else NaN.
        Curves are fitted to these, since the ratio shown then depends on the image. The mean shift
        is added to each threshold, and is jackknifed with it.

    Returns
    -------
    ThresholdFit or None
        None if no reader has ``FEWEST_ANSWERS`` answers spread over two or more levels.

    Raises
    ------
    ValueError
        If the arrays differ in length.
    """
    ratio = np.asarray(ratios, dtype=float)
    control = ratio == 1 if controls is None else np.asarray(controls, dtype=bool)
    if control.all():
        return None
    on_track = np.asarray(np.nan if track_ratios is None else track_ratios, dtype=float)
    shifts = np.log(ratio / on_track)
    log_ratios, level = _levels(np.where(np.isnan(shifts), ratio, on_track), control)
    names, reader = np.unique(np.asarray(readers), return_inverse=True)
    labels = np.zeros_like(reader) if images is None else np.asarray(images)
    groups, group = np.unique(labels, return_inverse=True)
    shape = (len(names), min(len(groups), MOST_GROUPS), 2, len(log_ratios) + 1)
    given = np.asarray(detected)
    share = np.where(given == 0.5, 0.5, given.astype(bool))  # "Not sure" is half a detection.
    counts = np.zeros(shape)
    for answer, weight in enumerate((1 - share, share)):
        flat = np.ravel_multi_index((reader, group % MOST_GROUPS, answer, level), shape)
        counts += np.bincount(flat, weight, math.prod(shape)).reshape(shape)

    fitted = {
        str(name): _fit_reader(str(name), log_ratios, own, forced_choice)
        for name, own in zip(names, counts, strict=True)
    }
    if not any(fitted.values()):
        return None
    curves, without = zip(*filter(None, fitted.values()), strict=True)
    if not np.isnan(shifts).all():
        mean, left_out = _mean_shift(shifts, group % MOST_GROUPS, shape[1])
        curves = tuple(replace(c, threshold=c.threshold * math.exp(mean)) for c in curves)
        without = tuple(each + left_out for each in without)
    levels = np.exp(log_ratios).round(9)
    tested = float(levels[0]), float(levels[-1])
    position = _side_of_most(curves)
    fit = ThresholdFit(
        threshold=_central(curves, position),
        low=None,
        high=None,
        position=position,
        tested=tested,
        curves=curves,
        left_out=tuple(name for name, found in fitted.items() if found is None),
        between_levels=False,
        log_estimate=None,
        jackknife=dict(zip(map(str, groups), np.array(without).T, strict=False)),
    )
    return fit if images is None or position != "inside" else _with_interval(fit, levels, alpha)


def mean_log(by_reader: Floats, left_out: Floats) -> ReaderMean:
    """The mean of readers' ln thresholds, given also without each image group (groups, readers).

    For readers in general it has Obuchowski and Rockette's variance, with Student's t on
    readers - 1 degrees of freedom. With one group only the readers' variance is known.
    """
    readers = len(by_reader)
    mean = mean_over_readers(jackknife(by_reader, left_out.T))
    if readers < 2:
        return mean
    between = float(by_reader.std(ddof=1)) / math.sqrt(readers)
    error = mean.random.standard_error if len(left_out) > 1 else round(between, 12)
    return replace(mean, random=Estimate(mean.value, error, readers - 1))


def compare_thresholds(first: ThresholdFit, second: ThresholdFit) -> ReaderMean | None:
    """ln(first threshold / second), paired over the readers with a threshold in range in both.

    Both must have been fitted with ``images``; past ``MOST_GROUPS`` images, with the same ones.
    """
    shared = {c.reader for c in first.measured} & {c.reader for c in second.measured}
    if not shared:
        return None
    groups = sorted({*first.jackknife, *second.jackknife})
    (ours, ours_left), (theirs, theirs_left) = (_logs(x, shared, groups) for x in (first, second))
    return mean_log(ours - theirs, ours_left - theirs_left)


def _fit_reader(
    name: str, log_ratios: tuple[float, ...], by_group: Floats, forced_choice: bool
) -> tuple[ReaderCurve, Floats] | None:
    """A curve and its ln midpoint without each group, from counts (groups, answer, level)."""
    total = by_group.sum(axis=0)
    shown = total.sum(axis=0)[1:]
    answered = shown > 0
    if shown.sum() < FEWEST_ANSWERS or answered.sum() < 2:
        return None
    found = posterior(log_ratios, total.ravel(), forced_choice=forced_choice)
    threshold, spread = map(float, np.exp(found.mean[:2]))
    guess, lapse = map(float, expit(found.mean[2:]))
    own = np.exp(log_ratios)[answered].round(9)
    tested = float(own[0]), float(own[-1])
    position = _position(threshold, tested)
    # With few answers the prior can put the midpoint inside, although no level reached it.
    past_half = total[1, 1:][answered] / shown[answered] >= (1 + guess - lapse) / 2
    if position == "inside" and past_half.all() == past_half.any():
        position = "below" if past_half.all() else "above"
    deviation = float(found.deviation[0])
    curve = ReaderCurve(
        name, int(shown.sum()), threshold, deviation, spread, guess, lapse, position, tested
    )
    groups = by_group.reshape(len(by_group), -1)
    return curve, found.thresholds_without(groups) if len(groups) > 1 else found.mean[:1]


def _mean_shift(shifts: Floats, group: Integers, groups: int) -> tuple[float, Floats]:
    """The mean of the shifts that are not NaN, and the same without each group."""
    known = ~np.isnan(shifts)
    mean = float(shifts[known].mean())
    excess = np.bincount(group[known], shifts[known] - mean, groups)
    others = known.sum() - np.bincount(group[known], minlength=groups)
    return mean, mean - excess / np.maximum(others, 1)


def _side_of_most(curves: Sequence[ReaderCurve]) -> Position:
    """The side that holds most readers' thresholds, if one does or none is in range."""
    sides = [curve.position for curve in curves]
    below, above = sides.count("below"), sides.count("above")
    if "inside" in sides and 2 * max(below, above) <= len(sides):
        return "inside"
    return "below" if below >= above else "above"


def _central(curves: Sequence[ReaderCurve], position: Position) -> float:
    there = [curve for curve in curves if curve.position == position]
    if position == "inside":
        return math.exp(_log_thresholds(there).mean())
    if position == "below":
        return max(curve.tested[0] for curve in there)
    return min(curve.tested[1] for curve in there)


def _with_interval(fit: ThresholdFit, levels: Floats, alpha: float) -> ThresholdFit:
    mean = mean_log(*_logs(fit, {curve.reader for curve in fit.measured}, list(fit.jackknife)))
    seen = np.mean([curve.seen(levels) for curve in fit.measured], axis=0)
    jumps = bool((np.abs(seen - 0.5) > 0.5 - _FOOT_OF_CURVE).all())
    upper = int(np.searchsorted(levels, fit.threshold).clip(1, len(levels) - 1))
    neighbours = (float(levels[upper - 1]), float(levels[upper])) if jumps else None
    fit = replace(fit, log_mean=mean, between_levels=jumps, neighbours=neighbours)
    low, high = fit.limits("random", alpha) or (None, None)
    return replace(fit, low=low, high=high, log_estimate=mean.under("random") if low else None)


def _logs(fit: ThresholdFit, readers: set[str], groups: Sequence[str]) -> tuple[Floats, Floats]:
    """These readers' ln thresholds, and the same without each group."""
    kept = [curve.reader in readers for curve in fit.curves]
    whole = _log_thresholds(fit.curves)
    return whole[kept], np.array([fit.jackknife.get(group, whole) for group in groups])[:, kept]


def _levels(ratio: Floats, control: ArrayLike) -> tuple[tuple[float, ...], Integers]:
    """The distinct ln ratios, and each trial's place among them from 1; 0 for a control."""
    compressed = ~np.asarray(control)
    logs = np.log(ratio[compressed])
    values, index = np.unique(logs, return_inverse=True)
    if len(values) > _MOST_LEVELS:
        step = (values[-1] - values[0]) / (_MOST_LEVELS - 1)
        steps, index = np.unique(np.rint((logs - values[0]) / step), return_inverse=True)
        values = values[0] + step * steps
    level = np.zeros(len(ratio), dtype=np.intp)
    level[compressed] = index + 1
    return tuple(values.tolist()), level


def _log_thresholds(curves: Sequence[ReaderCurve]) -> Floats:
    return np.log([curve.threshold for curve in curves])


def _position(ratio: float, tested: tuple[float, float]) -> Position:
    return "below" if ratio < tested[0] else "above" if ratio > tested[1] else "inside"
