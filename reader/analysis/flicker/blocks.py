"""Answers divided as they are analysed: by task and image set, then by treatment and level."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.crossed import image_groups, tally
from reader.analysis.data import ORIGINAL, StudyData, TaskData, in_order
from reader.analysis.inference import Floats
from reader.tasks.declarations import Outcome

TITLES = {
    "2afc": "Two-alternative forced choice",
    "original-revealed": "Original-revealed forced choice",
    "same-different": "Same or different",
    "blur-match": "Blur matching",
}
_RATE_MISSED = 0.05
_UNRELIABLE = 0.6
_COLUMNS = (
    "reader session trial image patient image_set codec treatment condition ratio level bpp "
    "achieved_ratio role confidence resolution_percent"
)


@dataclass(frozen=True)
class Answers:
    """Scores summed, squared and counted for each image group (rows) and reader (columns)."""

    sums: Floats
    squares: Floats
    counts: Floats

    @property
    def number(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.sums.sum() / self.number)


@dataclass(frozen=True)
class Level:
    """One condition. ``position`` is its ratio, or its level if it has no rate; it may be NaN."""

    condition: str
    label: str
    position: float
    rows: pd.DataFrame
    answers: Answers


@dataclass(frozen=True)
class Series:
    """One treatment's levels, mildest first. ``rated`` says that positions are ratios."""

    name: str
    rated: bool
    rows: pd.DataFrame
    levels: tuple[Level, ...]

    @property
    def title(self) -> str:
        return wording.codec_name(self.name)

    @property
    def positions(self) -> Floats:
        return np.array([level.position for level in self.levels])

    @property
    def ordered(self) -> bool:
        """Whether there are two or more levels, all with a place on a logarithmic axis."""
        return len(self.levels) > 1 and bool((self.rows["position"] > 0).all())

    @property
    def axis_label(self) -> str:
        return "Compression ratio" if self.rated else "Level"

    def show(self, position: float) -> str:
        """A position in words."""
        return wording.ratio(position) if self.rated else f"level {wording.number(position)}"


@dataclass(frozen=True)
class Block:
    """One task's answers on one image set.

    Its rows have four more columns: ``score`` (1 for an answer that finds no fault, 0 for one that
    does; for blur matching the share of resolution left), ``position``, ``reader_index`` into
    ``readers``, and ``group``, which keeps a patient's images together for resampling.
    """

    task: TaskData
    key: str
    title: str
    readers: tuple[str, ...]
    rows: pd.DataFrame
    controls: Level | None
    series: tuple[Series, ...]

    @property
    def forced_choice(self) -> bool:
        return self.task.declared.forced_choice

    @property
    def adaptive(self) -> bool:
        """Whether earlier answers chose the levels of later trials."""
        return bool(self.rows["role"].isin(("adaptive", "easy")).any())

    def faulted_controls(self) -> str:
        """A clause saying that too many controls were faulted to trust a result; else empty."""
        if self.controls is None or self.forced_choice or self.controls.answers.mean >= _UNRELIABLE:
            return ""
        lost = wording.percent(1 - self.controls.answers.mean)
        if self.task.declared.outcome == Outcome.BLUR_GRADE:
            return f"readers saw {lost} of the resolution lost in the unaltered controls"
        return f"readers faulted {lost} of the unaltered controls"

    def cautions(self) -> list[str]:
        """What limits every result of this block."""
        notes = []
        if len(self.readers) == 1:
            notes.append(
                "There is one reader, so intervals allow for the choice of images only and "
                "say nothing about other readers."
            )
        elif len(self.readers) == 2:
            notes.append(
                "Two readers say little about how much readers differ: intervals are wide."
            )
        if self.rows["group"].nunique() == 1:
            notes.append(
                "All images are of one patient, so intervals allow for the choice of readers only."
            )
        if not self.series:
            notes.append("Only original-original controls have been answered so far.")
        return notes + [note for series in self.series for note in _rate_notes(series)]


def blocks(data: StudyData, task: TaskData, score: pd.Series) -> list[Block]:
    """Divide a task. Image sets are never pooled: their thresholds may differ severalfold."""
    rows = task.responses[_COLUMNS.split()].assign(score=score.astype(float))
    title = TITLES[task.kind] + (f" ({task.name})" if task.name != task.kind else "")
    key = task.name
    if sum(other.name == task.name for other in data.tasks(*TITLES)) > 1:
        key = f"{task.name} {task.kind}"
    sets = in_order(rows["image_set"])
    if len(sets) == 1:
        return [_block(task, key, title, rows)]
    return [
        _block(task, f"{key} {name}", f"{title}: {name or 'no image set'}", part)
        for name in sets
        for part in [rows[rows["image_set"] == name]]
    ]


def _block(task: TaskData, key: str, title: str, rows: pd.DataFrame) -> Block:
    readers = in_order(rows["reader"])
    unit = ("patient " + rows["patient"]).where(rows["patient"] != "", rows["image"])
    groups, group = image_groups(pd.factorize(unit, sort=True)[0])
    rated = rows["ratio"].notna().groupby(rows["treatment"]).transform("all")
    rows = rows.assign(
        reader_index=pd.Index(readers).get_indexer(pd.Index(rows["reader"])),
        group=group,
        position=rows["ratio"].where(rated, rows["level"]),
    )
    shape = len(groups), len(readers)
    control = rows["codec"] == ORIGINAL
    by_name = {str(name): part for name, part in rows[~control].groupby("treatment")}
    series = tuple(_series(name, by_name[name], shape) for name in in_order(by_name))
    controls = _level(ORIGINAL, "1:1", rows[control], shape) if control.any() else None
    return Block(task, key, title, tuple(readers), rows, controls, series)


def _series(name: str, rows: pd.DataFrame, shape: tuple[int, int]) -> Series:
    levels = [
        _level(str(condition), str(condition).removeprefix(name).strip() or name, part, shape)
        for condition, part in rows.groupby("condition")
    ]
    # A rate in bits orders levels even where a mix of bit depths makes their ratios overlap.
    by_bits = all(level.label.endswith(" bpp") for level in levels) and rows["bpp"].notna().all()
    levels.sort(key=lambda level: -level.rows["bpp"].mean() if by_bits else level.position)
    return Series(name, bool(rows["ratio"].notna().all()), rows, tuple(levels))


def _level(condition: str, label: str, rows: pd.DataFrame, shape: tuple[int, int]) -> Level:
    cells = rows["group"].to_numpy(), rows["reader_index"].to_numpy()
    score = rows["score"].to_numpy()
    answers = Answers(*(tally(*cells, each, shape=shape) for each in (score, score**2, None)))
    return Level(condition, label, round(float(rows["position"].mean()), 9), rows, answers)


def _rate_notes(series: Series) -> list[str]:
    notes = []
    if series.rated and any(level.rows["ratio"].nunique() > 1 for level in series.levels):
        notes.append(
            f"{series.title}: the images differ in bit depth, so one rate is several ratios. Fits "
            "use each image's own ratio; tables and figures give a level's mean."
        )
    missed = [
        level.label
        for level in series.levels
        if ((level.rows["achieved_ratio"] / level.rows["ratio"] - 1).abs() > _RATE_MISSED).any()
    ]
    if missed:
        notes.append(
            f"{series.title}: some images missed the nominal ratio by more than 5 % at "
            f"{wording.listed(missed)}. Results are in nominal ratios."
        )
    return notes
