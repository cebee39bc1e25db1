"""What marking and rating tasks ask: whether a version, or an aid, differs from the original."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, cast

from reader.analysis import wording
from reader.codecs.aid import Aid
from reader.core.errors import ReaderError
from reader.simulation import models
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.planning.accuracy import MarkingExperiment
from reader.simulation.planning.ratings import CallExperiment, GradingExperiment, RocExperiment
from reader.simulation.planning.setting import Inquiry, Setting
from reader.tasks.base import Task
from reader.tasks.declarations import PageRules, TaskOutcome
from reader.tasks.rating import Question, RatingTask


@dataclass(frozen=True)
class _Contrast:
    """A task's versions, and the one that the goal is about."""

    setting: Setting
    task: Task
    harms: tuple[float, ...]
    aids: tuple[int, ...]
    target: int
    subject: str

    @property
    def aided(self) -> bool:
        return self.target in self.aids

    @property
    def where(self) -> str:
        return f"{'at' if self.subject.endswith('level') else 'with'} {self.subject}"

    def title(self, *parts: str) -> str:
        return ": ".join([self.task.title, *parts]) + " (with the aid)" * self.aided

    def margin(self, key: str = "margin") -> float | None:
        """An aid is planned for its gain, unless non-inferiority is asked for by name."""
        margin, aim = getattr(self.setting.protocol.analysis, key), self.setting.goal.aim
        if aim == "non-inferiority" and margin is None:
            raise ReaderError(
                f"Non-inferiority needs a margin. Set `analysis.{key}` in the protocol."
            )
        return None if aim == "loss" or (self.aided and aim != "non-inferiority") else margin

    def assumed(self, *losses: str, key: str = "margin") -> Assumptions:
        """Non-inferiority is planned for no true difference, unless one is stated."""
        effects = ("aid_gain",) if self.aided else losses
        none = self.margin(key) is not None and not any(map(self.setting.stated, effects))
        return changed(self.setting.assumptions, dict.fromkeys(effects, 0) if none else {})

    def aim(self, differs_in: str, holds_in: str = "", key: str = "margin") -> str:
        if (margin := self.margin(key)) is None:
            return f"showing the {'gain in' if self.aided else 'loss of'} {differs_in} {self.where}"
        return (
            f"showing {self.subject} non-inferior in {holds_in or differs_in}, within a margin of "
            f"{margin:g}"
        )

    def fields(self, assumed: Assumptions, key: str = "margin") -> dict[str, Any]:
        own = {"harms": self.harms, "aids": self.aids, "target": self.target}
        return self.setting.design | own | {"assumptions": assumed, "margin": self.margin(key)}


def comparisons(setting: Setting, task: Task) -> Iterator[Inquiry]:
    """For the strongest level and for an aid, an inquiry into each question that can be planned."""
    for contrast in _contrasts(setting, task):
        if task.outcome == TaskOutcome.MARKS and task.page_rules:
            yield _marking(contrast, task.page_rules)
        if task.outcome == TaskOutcome.RATINGS:
            for question in (each for each in cast(RatingTask, task).questions if not each.about):
                yield from _of_question(contrast, question)


def _contrasts(setting: Setting, task: Task) -> Iterator[_Contrast]:
    conditions = {each.title: each for each in setting.protocol.conditions}
    harms: list[float] = []
    aids, subjects = [], []
    for title, ratios in setting.ratios(task).items():
        if isinstance(conditions[title], Aid):
            aids.append(len(harms))
            harms.append(0.0)
        else:
            harms += [each.harm for each in models.strengths(setting.assumptions, title, ratios)]
            subjects.append(
                "the strongest level" if conditions[title].has_order else "the worst version"
            )
    if subjects:
        yield _Contrast(setting, task, tuple(harms), tuple(aids), harms.index(1), subjects[0])
    if aids:
        yield _Contrast(setting, task, tuple(harms), tuple(aids), aids[0], "the aid")


def _of_question(contrast: _Contrast, question: Question) -> Iterator[Inquiry]:
    task, cut = cast(RatingTask, contrast.task), contrast.setting.protocol.analysis.positive_from
    fields: dict[str, Any] = {"question": question, "repeats": task.repeats}
    fields["trials_per_image"] = contrast.setting.trials_per_image(task)
    diagnosis = fields | {"sequential": task.aid_reading == "sequential"}
    if question.type != "scale":
        yield from [_calls(contrast, diagnosis, None)] if question.positive else []
    elif question.purpose == "roc":
        yield _roc(contrast, diagnosis)
        yield from [] if cut is None else [_calls(contrast, diagnosis, cut)]
    elif not contrast.aided:
        yield _grading(contrast, fields)


def _marking(contrast: _Contrast, pages: PageRules) -> Inquiry:
    setting, assumed = contrast.setting, contrast.assumed("sensitivity_loss")
    sources = setting.sources_of(contrast.task)
    counts = tuple(len(each.lesions) for each in sources if each.lesions is not None)
    counts = counts if any(counts) and not setting.stated("lesions_per_image") else ()
    lesions = sum(counts) / len(counts) if counts else assumed.lesions_per_image
    change = assumed.aid_gain if contrast.aided else -assumed.sensitivity_loss
    return Inquiry(
        contrast.task,
        contrast.title(),
        contrast.aim("sensitivity", "sensitivity and PPV"),
        f"a sensitivity of {assumed.sensitivity:.2f} on originals and "
        f"{min(assumed.sensitivity + change, 1):.2f} {contrast.where}; "
        f"{lesions:.2g} lesions{' (from the lesion table)' * bool(counts)} and "
        f"{assumed.false_marks:.2g} false positives per image; a perfect reference standard",
        MarkingExperiment(pages=pages, lesion_counts=counts, **contrast.fields(assumed)),
    )


def _with_cases(contrast: _Contrast, *losses: str) -> Assumptions:
    """The assumptions, with the prevalence of the protocol's own cases."""
    setting, assumed = contrast.setting, contrast.assumed(*losses)
    truths = [each.truth for each in setting.sources_of(contrast.task) if each.truth is not None]
    if len(set(truths)) == 2 and not setting.stated("prevalence"):
        return assumed.model_copy(update={"prevalence": sum(truths) / len(truths)})
    return assumed


def _variances(assumed: Assumptions, *, sequential: bool = False) -> str:
    return (
        f"Roe-Metz variances of {assumed.var_treatment_reader:.2g} for treatment by reader and "
        f"{assumed.var_treatment_case:.2g} for treatment by case"
    ) + f"; a correlation of {assumed.aid_carry:.2g} between sequential readings" * sequential


def _area(assumed: Assumptions, harm: float) -> float:
    variance = sum(weight**2 for weight in models.rating_weights(assumed).values())
    return NormalDist().cdf(models.separation(assumed, harm) / math.sqrt(2 * variance))


def _roc(contrast: _Contrast, fields: dict[str, Any]) -> Inquiry:
    assumed = _with_cases(contrast, "auc_loss", "sensitivity_loss")
    first = _area(assumed, 0)
    second = min(first + assumed.aid_gain, 1) if contrast.aided else _area(assumed, 1)
    return Inquiry(
        contrast.task,
        contrast.title(fields["question"].name),
        contrast.aim("AUC"),
        f"an AUC of {first:.3g} on originals and {second:.3g} {contrast.where}; "
        f"{wording.percent(assumed.prevalence)} of cases diseased; "
        f"{_variances(assumed, sequential=fields['sequential'])}",
        RocExperiment(**fields, **contrast.fields(assumed)),
    )


def _calls(contrast: _Contrast, fields: dict[str, Any], cut: float | None) -> Inquiry:
    setting, assumed = contrast.setting, _with_cases(contrast, "auc_loss", "sensitivity_loss")
    experiment = CallExperiment(positive_from=cut, **fields, **contrast.fields(assumed))
    sensitivity, specificity = experiment.operating_points()
    source = ""
    if cut is not None:
        source = f", from ratings of {cut:g} or more"
    elif assumed.specificity is None:
        ignored = setting.stated("sensitivity") or setting.stated("sensitivity_loss")
        source = ", from the AUC" + " (state `specificity` too, to set both)" * ignored
    return Inquiry(
        contrast.task,
        contrast.title(fields["question"].name + ", sensitivity"),
        contrast.aim("sensitivity", "sensitivity and specificity"),
        f"a sensitivity and specificity of {sensitivity[0]:.2f} and {specificity[0]:.2f} on "
        f"originals, and {sensitivity[1]:.2f} and {specificity[1]:.2f} {contrast.where}{source}; "
        f"{wording.percent(assumed.prevalence)} of cases diseased; "
        f"{_variances(assumed, sequential=fields['sequential'])}",
        experiment,
    )


def _grading(contrast: _Contrast, fields: dict[str, Any]) -> Inquiry:
    assumed, question = contrast.assumed("score_loss", key="margin_score"), fields["question"]
    name = "comparative score" if question.purpose == "comparison" else "mean score"
    return Inquiry(
        contrast.task,
        contrast.title(question.name),
        contrast.aim(name, key="margin_score"),
        f"scores {assumed.score_loss:g} points lower {contrast.where}, with a standard deviation "
        f"of {assumed.score_spread:g} points over images; {_variances(assumed)}",
        GradingExperiment(**fields, **contrast.fields(assumed, "margin_score")),
    )
