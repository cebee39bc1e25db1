"""Answers divided as they are analysed: by task and image set, then by treatment and level."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.arms import missed_ratios
from reader.analysis.data import ORIGINAL, StudyData, TaskData, in_order
from reader.analysis.flicker.answers import AnswerTotals
from reader.analysis.flicker.lossless import MOST_FALSE_ALARMS
from reader.analysis.flicker.scales import SCALES, MatchScale
from reader.stats.estimate import Floats, Integers
from reader.stats.mrmc import Scope
from reader.tasks.declarations import AGAINST_ORIGINAL, MATCHES

Share = TypeVar("Share", float, Floats)

_NOT_SURE = "not sure"
_COLUMNS = (
    "reader session trial image patient image_set codec treatment condition ratio level bpp "
    "level_label achieved_ratio role confidence resolution_percent ordered track_ratio noise_sd "
    "value place"
)


@dataclass(frozen=True)
class TestedLevel:
    """One condition. ``position`` is its ratio, or its level if it has no rate; it may be NaN.

    ``label`` is the protocol's. ``name`` is for prose: the ratio, wherever there is just one.
    """

    condition: str
    label: str
    name: str
    position: float
    rows: pd.DataFrame
    answers: AnswerTotals


@dataclass(frozen=True)
class LevelSeries:
    """One treatment's levels, mildest first. ``rated`` says that positions are ratios."""

    name: str
    rated: bool
    rows: pd.DataFrame
    levels: tuple[TestedLevel, ...]

    @property
    def title(self) -> str:
        """The treatment as a paper would spell it."""
        return wording.codec_name(self.name)

    @property
    def positions(self) -> Floats:
        """Each level's ratio or number."""
        return np.array([level.position for level in self.levels])

    @property
    def ordered(self) -> bool:
        """Whether it is known which levels are the milder."""
        placed = len(self.levels) == 1 or not np.isnan(self.positions).any()
        return placed and bool(self.rows["ordered"].all())

    @property
    def why_no_curve(self) -> str:
        """A clause saying why the levels cannot lie along a logarithmic axis; else empty."""
        if len(self.levels) < 2:
            return "only one level has answers"
        if not (self.rows["position"] > 0).all():
            return "the levels have no ratio or positive number to order them by"
        return ""

    @property
    def axis_label(self) -> str:
        """What the positions are."""
        return "Compression ratio" if self.rated else "Level"

    def show(self, position: float) -> str:
        """A position in words."""
        return wording.ratio(position) if self.rated else f"level {wording.number(position)}"

    def placed(self, position: float) -> str:
        """A position, or only its side if it lies outside the levels tested."""
        nearest = float(np.clip(position, self.rows["position"].min(), self.rows["position"].max()))
        if self.show(nearest) == self.show(position):
            return self.show(position)
        return f"{'below' if position < nearest else 'above'} {self.show(nearest)}"

    def interval(self, low: float | None, high: float | None) -> str:
        """An interval of positions, or a dash."""
        if low is None or high is None:
            return wording.MISSING
        text = f"{self.placed(low)} to {self.placed(high)}"
        return f"from {text}" if text.startswith("below") else text


@dataclass(frozen=True)
class Block:
    """One task's answers on one image set.

    Its rows have more columns: ``score`` and ``fault`` (as in ``AnswerTotals``), ``position``,
    ``reader_index`` into ``readers``, ``image_index`` into ``images``, and ``group``, which numbers
    the patient. ``qualifier`` is what tells it from the study's other blocks of the same kind.
    """

    task: TaskData
    key: str
    qualifier: str
    image_set: str
    readers: tuple[str, ...]
    images: tuple[str, ...]
    rows: pd.DataFrame
    controls: TestedLevel | None
    series: tuple[LevelSeries, ...]
    alpha: float
    margin: float | None
    scope: Scope
    reference: str = "the original"
    """What a sentence calls the images that the others are compared with."""

    @property
    def title(self) -> str:
        """The section's heading."""
        return self.task.declared.heading + self._task_name + self.qualifier

    @property
    def method(self) -> str:
        """The task, to follow "by" in a sentence."""
        heading = self.task.declared.heading.lower()
        return (
            f"{heading.replace(' ', '-')} comparison" if " or " in heading else heading
        ) + self._task_name

    @property
    def label(self) -> str:
        """The task and any image set, within a sentence."""
        return self.method + (f" ({self.qualifier[2:]})" if self.qualifier else "")

    @property
    def short_method(self) -> str:
        """The task, for a table's cell."""
        if self._task_name:
            return self.task.name
        return "2AFC" if self.preference else self.task.declared.heading.split(" forced")[0]

    @property
    def _task_name(self) -> str:
        return f" ({self.task.name})" if self.task.name != self.task.kind else ""

    @property
    def forced_choice(self) -> bool:
        """Whether a reader who sees nothing is right half the time."""
        return self.task.declared.forced_choice

    @property
    def has_correct_answer(self) -> bool:
        """Whether it is a forced choice in which only a score above chance shows detection."""
        return self.task.declared.has_correct_answer

    @property
    def preference(self) -> bool:
        """Whether it is a forced choice in which a lean to either image shows detection."""
        return self.forced_choice and not self.has_correct_answer

    @property
    def baseline(self) -> str:
        """What a level's answers are tested against."""
        return "chance" if self.forced_choice else "the controls"

    @property
    def control_name(self) -> str:
        """What a sentence calls the controls."""
        name = self.reference.removeprefix("the ")
        return f"{name}-{name} controls" if " " not in name else f"controls of {name} alone"

    def compared_at(self, noun: str) -> str:
        """How a caption names the mean score of each level or version, where it is not plain."""
        if self.has_correct_answer:
            return f"Incorrect answers at each {noun}"
        return f"{self.scale.score_name} at each {noun}" if self.graded else f"Each {noun}"

    def as_shown(self, score: Share) -> Share:
        """A mean score as ``score_name`` counts it."""
        return 1 - score if self.has_correct_answer else score

    @property
    def graded(self) -> bool:
        """Whether answers are grades of a matching scale, not one of two words."""
        return self.task.declared.outcome in MATCHES

    @property
    def scale(self) -> MatchScale:
        """What the grades of a matching task measure."""
        return SCALES[self.task.declared.outcome]

    @property
    def score_name(self) -> str:
        """What a pair task's proportions count in tables and figures."""
        if self.has_correct_answer:
            return "Correct answers"
        if self.forced_choice:
            return "Test image picked as better"
        return f'Answered "{self.task.declared.responses[0]}"'

    @property
    def detection(self) -> str:
        """What a reader did who found a fault."""
        if self.graded:
            return self.scale.detection
        return "answered correctly" if self.has_correct_answer else "reported a difference"

    @property
    def scope_name(self) -> str:
        """Whom the verdicts speak for."""
        return wording.scope_name(self.scope) if len(self.readers) > 1 else "this reader"

    @property
    def margin_name(self) -> str:
        """The non-inferiority margin in words."""
        return f"{100 * (self.margin or 0):g} percentage points"

    @property
    def adaptive(self) -> bool:
        """Whether earlier answers chose the levels of later trials."""
        return bool(self.rows["role"].isin(("adaptive", "easy")).any())

    def faulted_controls(self) -> str:
        """A clause saying that too many controls were faulted to trust a result; else empty."""
        rate = self.controls.answers.fault_rate if self.controls and not self.forced_choice else 0
        if rate <= MOST_FALSE_ALARMS:
            return ""
        return f"readers {self.detection} in {wording.percent(rate)} of the unaltered controls"

    def missed_rates(self) -> list[str]:
        """A warning for each treatment with levels whose images are not at the nominal ratio."""
        return [
            f"{series.title}: results are given in nominal ratios, but the achieved ratios of "
            f"some images differed from them by more than 5 %: {wording.listed(missed)}."
            for series in self.series
            if (missed := missed_ratios(series.rows))
        ]

    def notes(self) -> list[str]:
        """What limits every result of this block."""
        notes = []
        if len(self.readers) == 1:
            notes.append(
                "There is one reader, so confidence intervals reflect only the sampling of images "
                "and do not apply to other readers."
            )
        elif len(self.readers) == 2:
            notes.append(
                "Two readers give little information about readers in general, for whom "
                "confidence intervals are very wide."
            )
        if self.rows["group"].nunique() == 1:
            notes.append(
                "All images are of one patient, so only thresholds have intervals, and those "
                "reflect only the sampling of readers."
            )
        if self.forced_choice and (unsure := int((self.rows["score"] == 0.5).sum())):
            notes.append(
                f'Of {wording.count(len(self.rows), "answer")}, {unsure:,} said "{_NOT_SURE}". '
                "Each such answer counts as half a choice of each image, which makes a difference "
                "harder to show than if the reader had had to choose."
            )
        if not self.series:
            notes.append(f"Only {self.control_name} have been answered so far.")
        return notes + [note for series in self.series for note in _rate_notes(series)]


def blocks(data: StudyData, task: TaskData, *, ordered: bool = True) -> list[Block]:
    """Divide a task's answers on ordered levels, or else those on versions that have no order.

    Image sets are never pooled: their thresholds may differ severalfold. A pair of two versions
    says nothing of the original, and is left to the analysis of paired comparisons.
    """
    answers = task.responses[task.responses["against"].isin(("", ORIGINAL))]
    control = answers["codec"] == ORIGINAL
    wanted = ~control & (answers["ordered"] == ordered)
    others = bool((~control & ~wanted).any())
    if not wanted.any() and (others or not ordered or answers.empty):
        return []
    answers = answers[control | wanted]
    if task.declared.outcome in MATCHES:
        score = SCALES[task.declared.outcome].score(answers)
        fault = (score < 1).astype(float)
    else:
        score = (answers["response"] == task.declared.responses[0]).astype(float)
        score = score.mask((answers["response"] == _NOT_SURE) & task.declared.forced_choice, 0.5)
        fault = 1 - score
    rows = answers[_COLUMNS.split()].assign(score=score, fault=fault)
    key = task.name
    if sum(other.name == task.name for other in data.tasks(*AGAINST_ORIGINAL)) > 1:
        key = f"{task.name} {task.kind}"
    key += " versions" * (others and not ordered)
    sets = in_order(rows["image_set"])
    if len(sets) == 1:
        return [_block(data, task, key, "", rows)]
    divided = [
        _block(data, task, f"{key} {name}", f": {name or 'no image set'}", part)
        for name in sets
        for part in [rows[rows["image_set"] == name]]
    ]
    return [block for block in divided if ordered or block.series]


def _block(data: StudyData, task: TaskData, key: str, qualifier: str, rows: pd.DataFrame) -> Block:
    readers = in_order(rows["reader"])
    unit = ("patient " + rows["patient"]).where(rows["patient"] != "", rows["image"])
    group = pd.factorize(unit, sort=True)[0]
    # Two patients' images may share a name.
    _, first, image = np.unique(
        group * len(rows) + pd.factorize(rows["image"], sort=True)[0],
        return_index=True,
        return_inverse=True,
    )
    rated = rows["ratio"].notna().groupby(rows["treatment"]).transform("all")
    rows = rows.assign(
        reader_index=pd.Index(readers).get_indexer(pd.Index(rows["reader"])),
        image_index=image,
        group=group,
        position=rows["ratio"].where(rated, rows["level"]),
    )
    shape = len(readers), group[first]
    control = rows["codec"] == ORIGINAL
    by_name = {str(name): part for name, part in rows[~control].groupby("treatment")}
    return Block(
        task=task,
        key=key,
        qualifier=qualifier,
        image_set=str(rows["image_set"].iloc[0]),
        readers=tuple(readers),
        images=tuple(rows["image"].iloc[first]),
        rows=rows,
        controls=_level(rows[control], "1:1", *shape) if control.any() else None,
        series=tuple(_series(name, by_name[name], *shape) for name in in_order(by_name)),
        alpha=data.settings.alpha,
        margin=data.settings.margin,
        scope=data.scope if len(readers) > 1 else "fixed",
        reference=_reference_name(data, str(rows["image_set"].iloc[0])),
    )


def _reference_name(data: StudyData, image_set: str) -> str:
    planned = data.protocol.get("images", {}).get(image_set)
    label = data.label(ORIGINAL) if planned is None else planned.get("label", ORIGINAL)
    return "the original" if label == ORIGINAL else str(label)


def _series(name: str, rows: pd.DataFrame, readers: int, patients: Integers) -> LevelSeries:
    levels = [
        _level(part, str(part["level_label"].iloc[0]) or name, readers, patients)
        for _, part in rows.groupby("condition")
    ]
    if len({level.name for level in levels}) < len(levels):
        levels = [replace(level, name=level.label) for level in levels]
    # A rate in bits orders levels even where a mix of bit depths makes their ratios overlap.
    by_bits = rows["bpp"].notna().all() and any(x.rows["ratio"].nunique() > 1 for x in levels)
    levels.sort(key=lambda level: -level.rows["bpp"].mean() if by_bits else level.position)
    return LevelSeries(name, bool(rows["ratio"].notna().all()), rows, tuple(levels))


def _level(rows: pd.DataFrame, label: str, readers: int, patients: Integers) -> TestedLevel:
    cells = rows["reader_index"].to_numpy(), rows["image_index"].to_numpy()
    ratios = rows["ratio"].unique()
    return TestedLevel(
        condition=str(rows["condition"].iloc[0]),
        label=label,
        name=wording.ratio(ratios[0]) if len(ratios) == 1 and ratios[0] > 0 else label,
        position=round(float(rows["position"].mean()), 9),
        rows=rows,
        answers=AnswerTotals.tally(rows["score"], *cells, readers, patients, faults=rows["fault"]),
    )


def _rate_notes(series: LevelSeries) -> list[str]:
    notes = []
    if series.rated and any(level.rows["ratio"].nunique() > 1 for level in series.levels):
        notes.append(
            f"{series.title}: the images differ in bit depth, so one bit rate corresponds to "
            "several compression ratios. Fits use each image's own ratio; tables and figures give "
            "a level's mean."
        )
    return notes
