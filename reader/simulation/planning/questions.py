"""What each task of a protocol asks, as experiments that can be simulated."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from reader.analysis import wording
from reader.core.errors import ReaderError
from reader.simulation import models
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.comparisons import comparisons
from reader.simulation.planning.designs import redesigned
from reader.simulation.planning.experiments import Experiment
from reader.simulation.planning.pairs import LosslessExperiment, ThresholdExperiment
from reader.simulation.planning.setting import Inquiry, Setting
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome

USUAL_TRIALS = (15, 20, 30, 45, 60, 90, 135)


@dataclass(frozen=True)
class _Series:
    """A condition's levels. ``stated`` says that its threshold was given or fitted."""

    ratios: tuple[float, ...]
    excess: tuple[float, ...]
    threshold: float | None
    stated: bool


def inquiries(setting: Setting, task: Task) -> list[Inquiry]:
    """Empty for a task that cannot be planned."""
    if task.outcome == TaskOutcome.DISCRIMINATION:
        lossless = setting.goal.aim == "visually-lossless"
        return list((_lossless if lossless else _thresholds)(setting, task))
    return list(comparisons(setting, task))


def _series(setting: Setting, task: Task) -> dict[_Series, list[str]]:
    """The names of the conditions that have each series of levels."""
    assumed, alike = setting.assumptions, defaultdict(list)
    unordered = {each.title for each in setting.protocol.conditions if not each.has_order}
    for title, ratios in setting.ratios(task).items():
        if title in unordered:
            continue
        known = tuple(ratio for ratio in ratios if ratio)
        rated = len(known) == len(ratios)
        threshold = models.assumed_threshold(assumed, title, known) if rated else None
        excess = tuple(strength.excess for strength in models.strengths(assumed, title, ratios))
        stated = bool(assumed.threshold or title in assumed.thresholds)
        alike[_Series(known if rated else (), excess, threshold, stated)].append(title)
    return alike


def _pair_settings(setting: Setting, task: Task) -> dict[str, Any]:
    return setting.design | {
        "assumptions": setting.assumptions,
        "task": task,
        "width": setting.goal.width,
        "conditions": len(setting.ratios(task)),
        "levels_in_task": setting.trials_per_image(task),
    }


def _pair_title(task: Task, titles: list[str]) -> str:
    names = wording.listed(map(wording.codec_name, titles))
    return f"{task.title}{' (adaptive)' * bool(task.adaptive_rules)}: {names}"


def _curve(assumed: Assumptions, series: _Series) -> str:
    threshold = series.threshold
    place = f"at {wording.ratio(threshold)}" if threshold else "in the middle of the levels"
    return (
        f"a 50 % detection threshold {place}; spreads in log ratio of {assumed.reader_spread:.2g} "
        f"between readers, {assumed.image_spread:.2g} between images and "
        f"{assumed.trial_spread:.2g} between trials; {wording.percent(assumed.lapse)} lapses"
    )


def _metric(assumed: Assumptions, task: Task) -> str:
    if not (task.adaptive_rules and task.adaptive_rules.metric):
        return ""
    share = wording.percent(assumed.metric_explains)
    return f"; a metric that explains {share} of the variance between images"


def _thresholds(setting: Setting, task: Task) -> Iterator[Inquiry]:
    level = wording.confidence_level(setting.protocol.analysis.alpha)
    width = wording.percent(setting.goal.width)
    for series, titles in _series(setting, task).items():
        if len(series.excess) > 1:
            yield Inquiry(
                task,
                _pair_title(task, titles),
                f"a {level} interval for the 50 % detection threshold within ±{width}",
                _curve(setting.assumptions, series) + _metric(setting.assumptions, task),
                _threshold_experiment(setting, task, titles[0]),
                dict(_designs(setting, task, titles[0])),
            )


def _threshold_experiment(setting: Setting, task: Task, condition: str) -> Experiment:
    series = next(each for each, titles in _series(setting, task).items() if condition in titles)
    return ThresholdExperiment(
        excess=series.excess, threshold=series.threshold or 10, **_pair_settings(setting, task)
    )


def _designs(
    setting: Setting, task: Task, condition: str
) -> Iterator[tuple[int | None, Experiment]]:
    """The fixed design, and then ever longer adaptive ones, as far as the protocol allows them."""
    own = task.adaptive_rules.trials if task.adaptive_rules else None
    for trials in (None, *sorted(set(setting.trials or (*USUAL_TRIALS, *filter(None, [own]))))):
        if trials == own:
            yield trials, _threshold_experiment(setting, task, condition)
        elif found := redesigned(setting.protocol, task, trials):
            other = replace(setting, protocol=found[0])
            yield trials, _threshold_experiment(other, found[1], condition)


def _lossless(setting: Setting, task: Task) -> Iterator[Inquiry]:
    """As for non-inferiority, no true difference is assumed unless a threshold is stated."""
    if task.adaptive_rules or not (task.forced_choice or task.control_trials(1, 1)):
        remedy = "Remove `adaptive`" if task.adaptive_rules else "Give it `controls = 1` or more"
        raise ReaderError(
            f'The task "{task.title}" cannot show that a level is visually lossless. {remedy}, or '
            "plan for its threshold by leaving out --aim."
        )
    margin = setting.protocol.analysis.margin
    for series, titles in _series(setting, task).items():
        level = _level_at(setting.goal.ratio, series, titles)
        name = wording.ratio(series.ratios[level]) if series.ratios else "the mildest level"
        excess, assumed = series.excess, _curve(setting.assumptions, series)
        if not series.stated:
            excess = (-math.inf,) * (level + 1) + excess[level + 1 :]
            assumed = f"no reader sees any difference up to {name}"
            if not task.forced_choice:
                assumed += f"; {wording.percent(setting.assumptions.guess)} false positives"
        yield Inquiry(
            task,
            _pair_title(task, titles),
            f"showing {name} visually lossless"
            f"{f' within a margin of {margin:g}' if margin else ''}, and excluding a visible "
            f"difference in over {wording.percent(setting.goal.width)} of images",
            assumed,
            LosslessExperiment(
                excess=excess, level=level, margin=margin, **_pair_settings(setting, task)
            ),
        )


def _level_at(ratio: float | None, series: _Series, titles: list[str]) -> int:
    if ratio is None:
        return 0
    named = list(map(wording.ratio, series.ratios))
    if wording.ratio(ratio) not in named:
        choice = f"Choose from {wording.listed(named, most=30)}" if named else "Leave --ratio out"
        raise ReaderError(
            f"--ratio {ratio:g} is not a level of {wording.listed(titles)}. {choice}."
        )
    return named.index(wording.ratio(ratio))
