"""What each task of a protocol asks, as experiments that can be simulated."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from reader.analysis import wording
from reader.core.errors import ReaderError
from reader.protocol.model import Protocol
from reader.simulation import models
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.planning.experiments import (
    Experiment,
    MarkingExperiment,
    RocExperiment,
    ThresholdExperiment,
)
from reader.simulation.planning.goal import Goal
from reader.study.build.sources import Source
from reader.tasks.base import Task
from reader.tasks.marking import MarkingTask
from reader.tasks.pair import PairTask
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
    if isinstance(task, PairTask):
        return list(_thresholds(setting, task))
    harms = tuple(
        strength.harm
        for title, ratios in setting.ratios(task).items()
        for strength in models.strengths(setting.assumptions, title, ratios)
    )
    if harms and isinstance(task, MarkingTask):
        return [_marking(setting, task, harms)]
    if harms and isinstance(task, RatingTask):
        return list(_roc(setting, task, harms))
    return []


def _thresholds(setting: Setting, task: PairTask) -> Iterator[Inquiry]:
    assumed, by_title = setting.assumptions, setting.ratios(task)
    alike: dict[tuple[tuple[float, ...], float | None], list[str]] = defaultdict(list)
    for title, ratios in by_title.items():
        known = [ratio for ratio in ratios if ratio]
        threshold = models.assumed_threshold(assumed, title, known) if known == ratios else None
        excess = tuple(strength.excess for strength in models.strengths(assumed, title, ratios))
        if len(excess) > 1:
            alike[excess, threshold].append(title)
    alpha = setting.protocol.analysis.alpha
    for (excess, threshold), titles in alike.items():
        experiment = ThresholdExperiment(
            assumptions=assumed,
            alpha=alpha,
            task=task,
            excess=excess,
            threshold=threshold or 10,
            width=setting.goal.width,
            conditions=len(by_title),
            levels_in_task=sum(map(len, by_title.values())),
        )
        place = f"at {wording.ratio(threshold)}" if threshold else "in the middle of the levels"
        yield Inquiry(
            task,
            f"{task.title}{' (adaptive)' * bool(task.adaptive)}: {wording.listed(titles)}",
            f"a {wording.confidence_level(alpha)} interval for the threshold within "
            f"±{wording.percent(setting.goal.width)}",
            f"a threshold {place}; spreads in ln ratio of {assumed.reader_spread:.2g} between "
            f"readers, {assumed.image_spread:.2g} between images and {assumed.trial_spread:.2g} "
            f"between trials; {wording.percent(assumed.lapse)} lapses",
            experiment,
        )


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
    return f"showing the strongest level non-inferior in {holds_in}, within {margin:g}"


def _marking(setting: Setting, task: MarkingTask, harms: tuple[float, ...]) -> Inquiry:
    assumed = _for_aim(setting, "sensitivity_loss")
    counts = tuple(len(s.lesions) for s in setting.sources_of(task) if s.lesions is not None)
    counts = counts if any(counts) and not setting.stated("lesions_per_image") else ()
    lesions = sum(counts) / len(counts) if counts else assumed.lesions_per_image
    experiment = MarkingExperiment(
        assumptions=assumed,
        alpha=setting.protocol.analysis.alpha,
        harms=harms,
        margin=_margin(setting),
        task=task,
        lesion_counts=counts,
    )
    return Inquiry(
        task,
        task.title,
        _aim(setting, "sensitivity", "sensitivity and PVP"),
        f"a sensitivity of {assumed.sensitivity:.2f} on originals and "
        f"{assumed.sensitivity - assumed.sensitivity_loss:.2f} at the strongest level; "
        f"{lesions:.2g} lesions{' (from the lesion table)' * bool(counts)} and "
        f"{assumed.false_marks:.2g} false marks an image; a faultless standard of reference",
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
            margin=_margin(setting),
            task=task,
            question=question,
        )
        yield Inquiry(
            task,
            f"{task.title}: {question.name}",
            _aim(setting, "ROC area", "ROC area"),
            f"an area of {assumed.auc:.3g} on originals and {assumed.auc - assumed.auc_loss:.3g} "
            f"at the strongest level; {wording.percent(assumed.prevalence)} of cases diseased; "
            f"Roe-Metz variances of {assumed.var_treatment_reader:.2g} for treatment by reader "
            f"and {assumed.var_treatment_case:.2g} for treatment by case",
            experiment,
        )
