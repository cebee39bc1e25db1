"""What each task of a protocol asks, as experiments that can be simulated."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

from reader.analysis import wording
from reader.core.errors import ReaderError
from reader.protocol.model import Protocol
from reader.simulation import models
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.planning.accuracy import MarkingExperiment, RocExperiment
from reader.simulation.planning.experiments import Experiment
from reader.simulation.planning.goal import Goal
from reader.simulation.planning.pairs import LosslessExperiment, ThresholdExperiment
from reader.study.build.sources import Source
from reader.tasks.base import Task
from reader.tasks.declarations import Outcome, PageRules
from reader.tasks.rating import RatingTask

_USUAL_BITS = 16


@dataclass(frozen=True)
class Inquiry:
    """An experiment, and the words that go with it."""

    task: Task
    title: str
    aim: str
    assumed: str
    experiment: Experiment


@dataclass(frozen=True)
class _Series:
    """A condition's levels. ``stated`` says that its threshold was given or fitted."""

    ratios: tuple[float, ...]
    excess: tuple[float, ...]
    threshold: float | None
    stated: bool


@dataclass(frozen=True)
class Setting:
    """``sources`` are the protocol's images, if they could be found."""

    protocol: Protocol
    sources: tuple[Source, ...]
    assumptions: Assumptions
    goal: Goal

    def sources_of(self, task: Task) -> list[Source]:
        """The images that a task's real trials show."""
        sets = self.protocol.sets_of(task)
        return [source for source in self.sources if source.image_set in sets]

    def ratios(self, task: Task) -> dict[str, list[float | None]]:
        """The nominal ratios of each of a task's conditions."""
        basis, sources = self.protocol.ratio_basis, self.sources_of(task)
        bits = _USUAL_BITS if isinstance(basis, str) else basis
        bits = sources[0].basis_bits if sources else bits
        return {
            condition.title: [x.ratio or (x.bpp and bits / x.bpp) for x in condition.levels()]
            for condition in self.protocol.conditions
            if task.uses(condition)
        }

    def stated(self, key: str) -> bool:
        """Whether an assumption was given, and so is not to be taken from anywhere else."""
        return key in self.assumptions.model_fields_set


def inquiries(setting: Setting, task: Task) -> list[Inquiry]:
    """Empty for a task that cannot be planned."""
    if task.outcome == Outcome.DISCRIMINATION:
        lossless = setting.goal.aim == "visually-lossless"
        return list((_lossless if lossless else _thresholds)(setting, task))
    harms = tuple(
        strength.harm
        for title, ratios in setting.ratios(task).items()
        for strength in models.strengths(setting.assumptions, title, ratios)
    )
    if harms and task.outcome == Outcome.MARKS and task.page_rules:
        return [_marking(setting, task, task.page_rules, harms)]
    if harms and task.outcome == Outcome.RATINGS:
        return list(_roc(setting, cast(RatingTask, task), harms))
    return []


def _series(setting: Setting, task: Task) -> dict[_Series, list[str]]:
    """The names of the conditions that have each series of levels."""
    assumed, alike = setting.assumptions, defaultdict(list)
    for title, ratios in setting.ratios(task).items():
        known = tuple(ratio for ratio in ratios if ratio)
        rated = len(known) == len(ratios)
        threshold = models.assumed_threshold(assumed, title, known) if rated else None
        excess = tuple(strength.excess for strength in models.strengths(assumed, title, ratios))
        stated = bool(assumed.threshold or title in assumed.thresholds)
        alike[_Series(known if rated else (), excess, threshold, stated)].append(title)
    return alike


def _pair_settings(setting: Setting, task: Task) -> dict[str, Any]:
    ratios, analysis = setting.ratios(task), setting.protocol.analysis
    return {
        "assumptions": setting.assumptions,
        "alpha": analysis.alpha,
        "scope": analysis.readers,
        "task": task,
        "width": setting.goal.width,
        "conditions": len(ratios),
        "levels_in_task": sum(map(len, ratios.values())),
    }


def _pair_title(task: Task, titles: list[str]) -> str:
    names = wording.listed(map(wording.codec_name, titles))
    return f"{task.title}{' (adaptive)' * bool(task.adaptive_rules)}: {names}"


def _curve(assumed: Assumptions, series: _Series) -> str:
    threshold = series.threshold
    place = f"at {wording.ratio(threshold)}" if threshold else "in the middle of the levels"
    return (
        f"a 50 % detection threshold {place}; spreads in ln ratio of {assumed.reader_spread:.2g} "
        f"between readers, {assumed.image_spread:.2g} between images and "
        f"{assumed.trial_spread:.2g} between trials; {wording.percent(assumed.lapse)} lapses"
    )


def _thresholds(setting: Setting, task: Task) -> Iterator[Inquiry]:
    level = wording.confidence_level(setting.protocol.analysis.alpha)
    width = wording.percent(setting.goal.width)
    for series, titles in _series(setting, task).items():
        if len(series.excess) > 1:
            yield Inquiry(
                task,
                _pair_title(task, titles),
                f"a {level} interval for the 50 % detection threshold within ±{width}",
                _curve(setting.assumptions, series),
                ThresholdExperiment(
                    excess=series.excess,
                    threshold=series.threshold or 10,
                    **_pair_settings(setting, task),
                ),
            )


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
                assumed += f"; {wording.percent(setting.assumptions.guess)} false alarms"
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


def _margin(setting: Setting) -> float | None:
    margin = setting.protocol.analysis.margin
    if setting.goal.aim == "non-inferiority" and margin is None:
        raise ReaderError("Non-inferiority needs a margin. Set `analysis.margin` in the protocol.")
    return None if setting.goal.aim == "loss" else margin


def _for_aim(setting: Setting, loss_key: str) -> Assumptions:
    """Non-inferiority is planned for no true loss, unless one is stated."""
    lossless = _margin(setting) is not None and not setting.stated(loss_key)
    return changed(setting.assumptions, {loss_key: 0} if lossless else {})


def _aim(setting: Setting, loss_in: str, holds_in: str) -> str:
    margin = _margin(setting)
    if margin is None:
        return f"showing the loss of {loss_in} at the strongest level"
    return f"showing the strongest level non-inferior in {holds_in}, within a margin of {margin:g}"


def _marking(setting: Setting, task: Task, pages: PageRules, harms: tuple[float, ...]) -> Inquiry:
    assumed = _for_aim(setting, "sensitivity_loss")
    counts = tuple(len(s.lesions) for s in setting.sources_of(task) if s.lesions is not None)
    counts = counts if any(counts) and not setting.stated("lesions_per_image") else ()
    lesions = sum(counts) / len(counts) if counts else assumed.lesions_per_image
    experiment = MarkingExperiment(
        assumptions=assumed,
        alpha=setting.protocol.analysis.alpha,
        harms=harms,
        scope=setting.protocol.analysis.readers,
        margin=_margin(setting),
        pages=pages,
        lesion_counts=counts,
    )
    return Inquiry(
        task,
        task.title,
        _aim(setting, "sensitivity", "sensitivity and PPV"),
        f"a sensitivity of {assumed.sensitivity:.2f} on originals and "
        f"{assumed.sensitivity - assumed.sensitivity_loss:.2f} at the strongest level; "
        f"{lesions:.2g} lesions{' (from the lesion table)' * bool(counts)} and "
        f"{assumed.false_marks:.2g} false positives per image; a perfect reference standard",
        experiment,
    )


def _roc(setting: Setting, task: RatingTask, harms: tuple[float, ...]) -> Iterator[Inquiry]:
    assumed = _for_aim(setting, "auc_loss")
    truths = [source.truth for source in setting.sources_of(task) if source.truth is not None]
    if len(set(truths)) == 2 and not setting.stated("prevalence"):
        assumed = assumed.model_copy(update={"prevalence": sum(truths) / len(truths)})
    for question in (question for question in task.questions if question.purpose == "roc"):
        experiment = RocExperiment(
            assumptions=assumed,
            alpha=setting.protocol.analysis.alpha,
            harms=harms,
            scope=setting.protocol.analysis.readers,
            margin=_margin(setting),
            repeats=task.repeats,
            question=question,
        )
        yield Inquiry(
            task,
            f"{task.title}: {question.name}",
            _aim(setting, "AUC", "AUC"),
            f"an AUC of {assumed.auc:.3g} on originals and {assumed.auc - assumed.auc_loss:.3g} "
            f"at the strongest level; {wording.percent(assumed.prevalence)} of cases diseased; "
            f"Roe-Metz variances of {assumed.var_treatment_reader:.2g} for treatment by reader "
            f"and {assumed.var_treatment_case:.2g} for treatment by case",
            experiment,
        )
