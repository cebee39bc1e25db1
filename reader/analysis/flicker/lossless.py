"""Which tested levels are visually lossless: not distinguishable from the original.

A level is visually lossless when, there and at every milder level, neither the pooled answers nor
any one reader's differ from the controls, and the level passes the margin if there is one.

If nobody sees a difference, a forced choice is a toss of a coin, and a reader faults a compressed
image as often as a control. The tests are therefore exact, and need no variance between readers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from reader.analysis.flicker.answers import SCOPES, AnswerTotals, ScoreDifference, difference
from reader.stats.counts import binomial_tail, exact_tails, sign_test, trend
from reader.stats.estimate import Floats
from reader.stats.mrmc import Scope
from reader.stats.multiplicity import holm
from reader.stats.proportions import exact_limits

# Beyond this share of faulted controls, the two answers have probably been swapped.
MOST_FALSE_ALARMS = 0.4

# Readers and levels repeat the same few small tables.
_fisher_tails = lru_cache(maxsize=4096)(exact_tails)

LevelOutcome = Literal["passes", "distinguished", "outside margin", "too few answers", "not tested"]
Obstacle = Literal["falls", "faulted controls", "adaptive", "no controls", "unordered"]
Status = Literal["lossless", "none", "undecided"]


@dataclass(frozen=True)
class LevelTests:
    """Exact tests of one level against the controls.

    Attributes
    ----------
    p_pooled
        For all answers together.
    p_readers
        For each reader, after Holm's adjustment for their number; NaN for one with no answer.
    failing
        The readers whose own answers differ from the controls.
    judged
        The readers who fail, or had answers enough to fail had they seen every image.
    """

    p_pooled: float
    p_readers: Floats
    failing: NDArray[np.bool_]
    judged: NDArray[np.bool_]

    @property
    def passing(self) -> NDArray[np.bool_]:
        """The readers who could have failed and did not."""
        return self.judged & ~self.failing


@dataclass(frozen=True)
class LevelVerdict:
    """One level, judged on its own.

    Attributes
    ----------
    share_seen
        The share of images in which the average reader sees a difference, corrected for guessing.
    share_limits
        Its upper confidence limit in each scope: the largest share that the data do not exclude.
    p_non_inferior, within_margin
        The one-sided test against a loss as large as the margin; NaN and false without a margin.
    """

    position: float
    outcome: LevelOutcome
    tests: LevelTests | None
    share_seen: float
    share_limits: Mapping[Scope, float]
    difference: ScoreDifference
    p_non_inferior: float
    within_margin: bool

    @property
    def passes(self) -> bool:
        """Whether this level meets the definition, milder levels aside."""
        return self.outcome == "passes"

    @property
    def says_nothing(self) -> bool:
        """Whether no reader had answers enough to fail, and most of those few found no fault."""
        return self.outcome == "too few answers" and self.share_seen < 0.5


@dataclass(frozen=True)
class Verdict:
    """One codec's levels, mildest first, and any ``obstacle`` to a verdict on them."""

    levels: tuple[LevelVerdict, ...]
    obstacle: Obstacle | None

    @property
    def passed(self) -> int:
        """How many levels there are up to the highest that is visually lossless."""
        return self._reach("passes")

    def _reach(self, *outcomes: LevelOutcome) -> int:
        """A level that says nothing does not differ from the controls, so it stops no other."""
        run = takewhile(lambda x: x.outcome in outcomes or x.says_nothing, self.levels)
        places = (place for place, x in enumerate(run, 1) if x.outcome in outcomes)
        return 0 if self.obstacle else max(places, default=0)

    @property
    def highest(self) -> float | None:
        """The highest visually lossless level."""
        return self.levels[self.passed - 1].position if self.passed else None

    @property
    def highest_like_controls(self) -> float | None:
        """The same, leaving the margin aside."""
        alike = self._reach("passes", "outside margin")
        return self.levels[alike - 1].position if alike else None

    @property
    def status(self) -> Status:
        """ "none" when the mildest level fails, and "undecided" when the design cannot say."""
        if self.passed:
            return "lossless"
        undecided = self.obstacle or self.levels[0].outcome == "too few answers"
        return "undecided" if undecided else "none"


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How the answers were collected, and what a level must pass."""

    forced_choice: bool
    one_sided: bool = False
    """Whether a forced choice has a correct answer, so that only a score above chance counts."""
    adaptive: bool = False
    ordered: bool = True
    alpha: float = 0.05
    margin: float | None = None
    scope: Scope = "random"


def judge_levels(
    ratios: ArrayLike,
    detected: ArrayLike,
    readers: ArrayLike,
    images: ArrayLike,
    *,
    forced_choice: bool,
    controls: ArrayLike | None = None,
    alpha: float = 0.05,
    margin: float | None = None,
    scope: Scope = "random",
    one_sided: bool = False,
) -> Verdict:
    """Judge one codec's answers at fixed levels, given as for ``fit_threshold``.

    Parameters
    ----------
    ratios, detected, readers, images, forced_choice, controls
        As for ``fit_threshold``.
    alpha
        The level of the pooled test, and of the readers' tests as a family.
    margin, scope
        The non-inferiority margin as a proportion, and whether it is tested for these readers
        ("fixed") or for readers in general ("random").
    one_sided
        True for a forced choice that has a correct answer, which ``detected`` then marks.

    Returns
    -------
    Verdict
        ``highest`` is the highest visually lossless ratio, or None.

    Raises
    ------
    ValueError
        If there are only controls.
    """
    ratio = np.asarray(ratios, dtype=float)
    control = ratio == 1 if controls is None else np.asarray(controls, dtype=bool)
    if control.all():
        raise ValueError("There is no level to judge: every trial is a control.")
    names, reader = np.unique(np.asarray(readers), return_inverse=True)
    cases, image = np.unique(np.asarray(images), return_inverse=True)
    score = ~np.asarray(detected, dtype=bool)

    def tally(at: NDArray[np.bool_]) -> AnswerTotals:
        return AnswerTotals.tally(
            score[at], reader[at], image[at], len(names), np.arange(len(cases))
        )

    levels = [(x, tally(~control & (ratio == x))) for x in np.unique(ratio[~control]).tolist()]
    rules = Rules(
        forced_choice=forced_choice, one_sided=one_sided, alpha=alpha, margin=margin, scope=scope
    )
    return judge(levels, tally(control) if control.any() else None, rules)


def judge(
    levels: Sequence[tuple[float, AnswerTotals]], controls: AnswerTotals | None, rules: Rules
) -> Verdict:
    """Judge one codec from each level's position and answers, mildest first."""
    controls = None if rules.forced_choice else controls
    # Ordered levels are tested in a fixed sequence, which needs no adjustment for their number.
    margin_alpha = rules.alpha / 2 / (1 if rules.ordered else len(levels))
    judged = tuple(_judge_level(*level, controls, rules, margin_alpha) for level in levels)
    obstacle: Obstacle | None = None
    if controls and controls.fault_rate > MOST_FALSE_ALARMS:
        obstacle = "faulted controls"
    elif _falls([answers for _, answers in levels], judged[0], rules):
        obstacle = "falls"
    elif rules.adaptive:
        obstacle = "adaptive"
    elif not controls and not rules.forced_choice:
        obstacle = "no controls"
    elif not rules.ordered:
        obstacle = "unordered"
    return Verdict(judged, obstacle)


def level_tests(
    level: AnswerTotals, controls: AnswerTotals | None, alpha: float, *, one_sided: bool = False
) -> LevelTests:
    """Binomial tests against one half, or one-sided exact tests against ``controls``.

    A reader who has answered no control is compared with the other readers' controls.
    """
    faults, shown = level.faults.sum(axis=1), level.counts.sum(axis=1)
    if controls is None:
        test = _above_chance if one_sided else sign_test
        pooled = float(test(faults.sum(), shown.sum()))
        own, least = test(faults, shown), test(shown, shown)
    else:
        alarms, base = controls.faults.sum(axis=1), controls.counts.sum(axis=1)
        pooled = exact_tails(faults, shown, alarms, base)[1]
        alarms, base = (np.where(base > 0, each, each.sum()) for each in (alarms, base))
        own = np.array(
            [_fisher_tails(*x)[1] for x in zip(faults, shown, alarms, base, strict=True)]
        )
        least = _least_p(shown, alarms, base)
    adjusted = holm(np.where(shown > 0, own, np.nan))
    failing = adjusted <= alpha
    return LevelTests(pooled, adjusted, failing, failing | (least * (shown > 0).sum() <= alpha))


def _above_chance(hits: ArrayLike, trials: ArrayLike) -> Floats:
    return binomial_tail(hits, trials, 0.5)


def _least_p(shown: Floats, alarms: Floats, base: Floats) -> Floats:
    """Fisher's p had every one of the ``shown`` images been faulted."""

    def log_ways(among: Floats) -> Floats:
        return np.asarray(special.gammaln(among + shown + 1) - special.gammaln(among + 1))

    return np.exp(log_ways(alarms) - log_ways(base))


def _judge_level(
    position: float,
    level: AnswerTotals,
    controls: AnswerTotals | None,
    rules: Rules,
    margin_alpha: float,
) -> LevelVerdict:
    testable = not rules.adaptive and (rules.forced_choice or controls is not None)
    tests = (
        level_tests(level, controls, rules.alpha, one_sided=rules.one_sided) if testable else None
    )
    if rules.one_sided:
        share, limits = _seen_above_chance(level, rules.alpha)
    elif rules.forced_choice:
        share, limits = _seen_in_forced_choice(level, tests, rules.alpha)
    else:
        share, limits = _seen_against_controls(level, controls, rules.alpha)
    # However many readers there are, images that were not sampled may show a difference.
    patients = len(np.unique(level.patients[level.counts.any(axis=0)]))
    unsampled = float(exact_limits(0, patients, alpha=rules.alpha)[1])
    limits = {scope: float(np.fmin(np.maximum(x, unsampled), 1)) for scope, x in limits.items()}
    loss = difference(level, controls, forced_choice=rules.forced_choice)
    p_margin = loss.estimate.under(rules.scope).p_above(-rules.margin) if rules.margin else math.nan
    within = p_margin <= margin_alpha

    outcome: LevelOutcome = "passes"
    if tests is None:
        outcome = "not tested"
    elif tests.p_pooled <= rules.alpha or tests.failing.any():
        outcome = "distinguished"
    elif not tests.judged.any() or share >= 0.5:
        outcome = "too few answers"
    elif rules.margin and not within:
        outcome = "outside margin"
    return LevelVerdict(position, outcome, tests, share, limits, loss, p_margin, within)


def _seen_above_chance(level: AnswerTotals, alpha: float) -> tuple[float, dict[Scope, float]]:
    """Abbott's correction at a guess rate of one half."""
    limits = {scope: 2 * high - 1 for scope, (_, high) in level.limits(level.faults, alpha).items()}
    return max(0.0, 2 * level.fault_rate - 1), limits


def _seen_in_forced_choice(
    level: AnswerTotals, tests: LevelTests | None, alpha: float
) -> tuple[float, dict[Scope, float]]:
    """Twice the distance from one half. Readers who clearly prefer the other image add to it."""
    lean = (2 * level.faults - level.counts).sum(axis=1)
    opposed = (tests.failing if tests else False) & ((lean > 0) != (lean.sum() > 0))
    agreeing = np.where(opposed[:, None], level.counts - level.faults, level.faults)
    limits = {
        scope: float(np.abs(2 * np.array(ends) - 1).max())
        for scope, ends in level.limits(agreeing, alpha).items()
    }
    return abs(2 * float(agreeing.sum()) / level.number - 1), limits


def _seen_against_controls(
    level: AnswerTotals, controls: AnswerTotals | None, alpha: float
) -> tuple[float, dict[Scope, float]]:
    """Abbott's correction, with Newcombe's square-and-add limit for the excess of faults."""
    rate, ours = level.fault_rate, level.limits(level.faults, alpha)
    if controls is None:
        return rate, {scope: ours[scope][1] for scope in SCOPES}
    base, theirs = controls.fault_rate, controls.limits(controls.faults, alpha)
    if base == 1:
        return 0.0, dict.fromkeys(SCOPES, 1.0)
    limits = {
        scope: (rate - base + math.hypot(ours[scope][1] - rate, base - theirs[scope][0]))
        / (1 - base)
        for scope in SCOPES
    }
    return max(0.0, (rate - base) / (1 - base)), limits


def _falls(levels: Sequence[AnswerTotals], mildest: LevelVerdict, rules: Rules) -> bool:
    """Whether detection falls with the level. It cannot fall from a level that nobody sees."""
    if not rules.ordered or mildest.outcome in ("passes", "outside margin"):
        return False
    faults = np.array([level.faults.sum(axis=1) for level in levels])
    shown = np.array([level.counts.sum(axis=1) for level in levels])
    return bool(special.ndtr(trend(faults, shown)) <= rules.alpha / 2)
