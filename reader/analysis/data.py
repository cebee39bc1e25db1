"""The tidy tables that every analysis reads, whatever their source.

Every frame of ``FRAME_COLUMNS`` is present with all of its columns, even when it has no rows or
the source lacked a column. Columns of numbers are floats, NaN where missing; the other known
columns are text, "" where missing. ``responses`` holds answered trials only, and has two columns
of its own: ``value``, the response as a number (NaN for a word), and ``outcome``, as its task
declares it. A frame with arms has ``is_reference`` too, and its ``ordered`` is never missing.
"""

import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from reader.analysis.arms import (
    arm_labels,
    arms_compared,
    complete_arms,
    pool_identical,
    reference_arm,
)
from reader.metrics.viewing import predictor_distances
from reader.protocol.arms import unordered_factors
from reader.study.export.schema import columns_of, is_number_column
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome
from reader.tasks.registry import TASK_TYPES
from reader.tasks.trial import ORIGINAL as ORIGINAL

Scope = Literal["fixed", "random"]
FEWEST_RANDOM_READERS = 5

_ANSWERED_IN_WORDS = ("choice", "choices", "text")
"""Types of question whose response is text even where it looks like a number, as BI-RADS 3."""

_OUTCOME_OF_QUESTION = {"marks": TaskOutcome.MARKS.value, "length": TaskOutcome.LENGTHS.value}

_TABLES = (
    "responses schedule marks lesions detections matches stimuli sessions events deviations "
    "mark_answers aid_scores aid_findings"
)
FRAME_COLUMNS: Mapping[str, tuple[str, ...]] = {
    **{name: tuple(columns_of(name)) for name in _TABLES.split()},
    "measures": ("image", "condition"),
}


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings:
    """The protocol's ``[analysis]`` table and seed, or the defaults if there is no protocol."""

    seed: int = 0
    alpha: float = 0.05
    bootstrap_samples: int = 1000
    spline_knot: float = 1.5
    margin: float | None = None
    margin_mm: float | None = None
    margin_score: float | None = None
    readers: Scope | None = None
    reference: str | None = None
    positive_from: float | None = None
    partial_fpf: float = 0.2
    fastest_seconds: float = 1.0
    measures: tuple[str, ...] = ("psnr", "ssim")
    viewing_distances_cm: tuple[float, ...] = (32.0, 78.0)
    distance_rule: Literal["maximum", "midpoint"] = "maximum"

    @classmethod
    def from_protocol(cls, protocol: Mapping[str, Any]) -> "AnalysisSettings":
        """The settings in a protocol that has been turned into JSON."""
        given = {"seed": protocol.get("seed"), **(protocol.get("analysis") or {})}
        values: dict[str, Any] = {
            each.name: tuple(value) if isinstance(value, list) else value
            for each in fields(cls)
            if (value := given.get(each.name)) is not None
        }
        settings, stated = cls(**values), (protocol.get("display") or {}).get("viewing_range_cm")
        distances = predictor_distances(settings.viewing_distances_cm, stated)
        return replace(settings, viewing_distances_cm=distances)


@dataclass(frozen=True)
class TaskData:
    """One task: its rows of ``responses`` and its table in the protocol ({} without one)."""

    name: str
    kind: str
    responses: pd.DataFrame
    settings: Mapping[str, Any]

    @property
    def declared(self) -> type[Task]:
        """The task's class, for what it declares: ``outcome``, ``forced_choice``, ``heading``."""
        return TASK_TYPES[self.kind]


@dataclass(frozen=True)
class StudyData:
    """A study's tables. Build one with ``from_frames``, or from disk with ``load.load_data``.

    ``info`` is an export's ``study.json``; one table has little more than a name. ``notes``
    says what loading did to the data.
    """

    info: Mapping[str, Any]
    settings: AnalysisSettings
    frames: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...] = ()

    @classmethod
    def from_frames(
        cls,
        frames: Mapping[str, pd.DataFrame],
        *,
        info: Mapping[str, Any] | None = None,
        settings: AnalysisSettings | None = None,
        notes: Iterable[str] = (),
    ) -> "StudyData":
        """Complete and type the frames. Design columns that are missing are worked out."""
        info = info or {}
        typed = {
            name: _typed(name, frames[name]) if name in frames else _empty(name).copy()
            for name in dict.fromkeys((*FRAME_COLUMNS, *frames))
        }
        unordered = unordered_factors(info.get("protocol") or {})
        for frame in (each for each in typed.values() if "level_label" in each):
            by_protocol = (~frame["treatment"].isin(unordered)).astype(float)
            frame["ordered"] = frame["ordered"].fillna(by_protocol)
        responses = typed["responses"]
        unanswered = responses["response"] == ""
        notes = list(notes)
        # On a form, only an optional question can be left blank, and that is no loss.
        lost = unanswered & responses["question_type"].isin(("", "length"))
        if lost.any():
            notes.append(
                f"{int(lost.sum()):,} of {len(responses):,} rows have no response "
                "(not answered, or a length that could not be measured) and are left out."
            )
        if unanswered.any():
            responses = responses[~unanswered].reset_index(drop=True)
        outcomes = {kind: task.outcome.value for kind, task in TASK_TYPES.items()}
        own = responses["question_type"].map(_OUTCOME_OF_QUESTION).astype(object)
        worded = responses["question_type"].isin(_ANSWERED_IN_WORDS)
        typed["responses"] = responses.assign(
            value=_numbers(responses["response"]).mask(worded),
            outcome=_text(own.where(own.notna(), responses["kind"].map(outcomes))),
        )
        typed, identical = pool_identical(typed)
        settings = settings or AnalysisSettings.from_protocol(info.get("protocol") or {})
        return cls(info, settings, typed, (*notes, *identical)).with_settings()

    def with_settings(self, **changes: Any) -> "StudyData":
        """The data under changed settings. An unknown ``reference`` raises ``ReaderError``."""
        settings = replace(self.settings, **changes)
        reference = reference_arm(self._arms, settings.reference)
        frames = {
            name: frame.assign(is_reference=frame["condition"] == reference)
            if "level_label" in frame
            else frame
            for name, frame in self.frames.items()
        }
        return replace(self, settings=settings, frames=frames)

    @property
    def reference(self) -> str:
        """The condition that the others are compared with."""
        return reference_arm(self._arms, self.settings.reference)

    @cached_property
    def _arms(self) -> pd.DataFrame:
        return arms_compared(self.responses, self.frames["stimuli"])

    def label(self, condition: str) -> str:
        """What a report calls a condition: "FBP" for a labelled reference, "IR" for a version."""
        return self._labels.get(condition, condition)

    @cached_property
    def _labels(self) -> Mapping[str, str]:
        return arm_labels([self.frames[name] for name in ("responses", "detections", "stimuli")])

    def is_ordered(self, name: str) -> bool:
        """Whether a treatment's levels, or those of a condition's treatment, have an order."""
        rows = self.responses[self.responses["ordered"] == 0]
        return not ((rows["treatment"] == name) | (rows["condition"] == name)).any()

    @property
    def reader_groups(self) -> dict[str, list[str]]:
        """The readers who have answered, by named group; empty if there are no groups."""
        rows = self.responses[self.responses["reader_group"] != ""]
        found = {str(name): in_order(own["reader"]) for name, own in rows.groupby("reader_group")}
        planned = [name for name in self.protocol.get("reader_groups", ()) if name in found]
        return {name: found[name] for name in (*planned, *found)}

    @property
    def scope(self) -> Scope:
        """Whether verdicts are about these readers ("fixed") or readers in general ("random")."""
        return scope_for(self.settings.readers, len(self.readers))

    @property
    def name(self) -> str:
        return str(self.info.get("name") or "study")

    @property
    def simulated(self) -> bool:
        return bool(self.info.get("simulated"))

    @property
    def protocol(self) -> Mapping[str, Any]:
        """The protocol as JSON; empty for a table on its own."""
        return self.info.get("protocol") or {}

    @property
    def ratio_basis(self) -> str:
        """The bit depth that ratios are relative to, in words; empty if it is not known."""
        return str(self.info.get("ratio_basis") or "")

    @property
    def withdrawn(self) -> Mapping[str, str]:
        """Each withdrawn reader's reason. The answers that they gave stay in the frames."""
        return self.info.get("withdrawn") or {}

    @property
    def responses(self) -> pd.DataFrame:
        return self.frames["responses"]

    @property
    def readers(self) -> list[str]:
        """The readers who have answered anything, in natural order."""
        return in_order(self.responses["reader"])

    def tasks(self, *kinds: TaskOutcome | str) -> list[TaskData]:
        """The answered tasks with these outcomes or kinds (or any), in the protocol's order."""
        return [t for t in self._tasks if not kinds or {t.declared.outcome, t.kind} & set(kinds)]

    @cached_property
    def _tasks(self) -> list[TaskData]:
        planned = {
            task.get("name") or task.get("kind"): task for task in self.protocol.get("tasks", ())
        }
        found = [
            TaskData(str(name), str(kind), group, planned.get(name, {}))
            for (name, kind), group in self.responses.groupby(["task", "kind"], sort=False)
            if kind in TASK_TYPES
        ]
        position = {name: index for index, name in enumerate(planned)}
        return sorted(found, key=lambda task: (position.get(task.name, len(position)), task.name))

    def generator(self, *purpose: str) -> np.random.Generator:
        """Random numbers fixed by the seed and ``purpose``, so no analysis disturbs another."""
        words = [zlib.crc32(word.encode()) for word in purpose]
        return np.random.default_rng([abs(self.settings.seed), *words])


def scope_for(setting: Scope | None, readers: int) -> Scope:
    """The scope of verdicts: the one asked for, or else by the number of readers."""
    return setting or ("fixed" if readers < FEWEST_RANDOM_READERS else "random")


def in_order(names: Iterable[str]) -> list[str]:
    """The distinct names, with digits counting as numbers: R2 comes before R10."""

    def key(name: str) -> tuple[list[str], str]:
        parts = re.split(r"([0-9]+)", name.casefold())
        return [part.zfill(20) if index % 2 else part for index, part in enumerate(parts)], name

    return sorted(set(names.unique() if isinstance(names, pd.Series) else names), key=key)


def conditions_in_order(frame: pd.DataFrame) -> list[str]:
    """A frame's conditions: the reference, then each treatment from mildest to strongest."""
    rows = frame.groupby("condition", sort=False).agg(
        treatment=("treatment", "first"), ratio=("ratio", "mean"), level=("level", "mean")
    )
    rank = {name: index for index, name in enumerate(in_order(rows["treatment"]))}
    rows["rank"] = rows["treatment"].map(rank | {ORIGINAL: -1})
    if "is_reference" in frame:
        rows.loc[frame["condition"][frame["is_reference"]].unique(), "rank"] = -2
    return [str(name) for name in rows.sort_values(["rank", "ratio", "level"]).index]


@cache
def _empty(name: str) -> pd.DataFrame:
    """Kept, since typing a table takes about as long with no rows as with a thousand."""
    return _typed(name, pd.DataFrame())


def _typed(name: str, source: pd.DataFrame) -> pd.DataFrame:
    known = FRAME_COLUMNS.get(name, ())
    source = source.reset_index(drop=True)
    no_numbers, no_text = pd.Series(np.nan, source.index), pd.Series("", source.index, "str")
    columns: dict[str, pd.Series] = {}
    for column in dict.fromkeys((*known, *source.columns)):
        numeric = is_number_column(name, column)
        if column not in source:
            columns[column] = (no_numbers if numeric else no_text).copy()
        elif numeric:
            columns[column] = _numbers(source[column])
        else:
            columns[column] = _text(source[column]) if column in known else source[column]
    frame = pd.DataFrame(columns, copy=False)
    if "task" in known and "kind" in known:
        frame["kind"] = frame["kind"].mask(frame["kind"] == "", frame["task"])
    if "codec" in known:
        complete_arms(frame)
    return frame


def _numbers(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    # Columns repeat a few values many times over, and converting each once is far quicker.
    codes, values = pd.factorize(column, use_na_sentinel=False)
    converted = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce")
    return pd.Series(converted.to_numpy(float, na_value=np.nan)[codes], index=column.index)


def _text(column: pd.Series) -> pd.Series:
    return column.astype("str").fillna("")
