"""Readers' answers pooled for each version of each image, beside that version's measures."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import ORIGINAL, StudyData, TaskData, conditions_in_order
from reader.analysis.flicker.agreement import majority
from reader.analysis.flicker.criterion import criterion_met
from reader.analysis.measures.cutoffs import damage_of, measure_for
from reader.metrics.registry import Measure
from reader.stats.estimate import Floats, Integers
from reader.stats.folds import Booleans

FEW_CLUSTERS = 10
"""Fewer draw a caution. No figure depends on it."""
MOST_COMPARED_IN_PAIRS = 4


@dataclass(frozen=True, eq=False)
class Pooled:
    """A row for each version, those of one image and codec together and mildest first.

    ``versions`` has image, patient, treatment, condition, ``answers`` and their ``total``;
    ``values`` has a column for each metric. ``by_reader`` is (readers, versions), NaN where there
    is no answer. ``left_out`` versions were read but not measured.
    """

    versions: pd.DataFrame
    values: pd.DataFrame
    measures: tuple[Measure, ...]
    by_reader: Floats
    left_out: int = 0

    @cached_property
    def mean_answer(self) -> Floats:
        """The share of readers who saw a difference, or the mean score."""
        return (self.versions["total"] / self.versions["answers"]).to_numpy(float)

    @cached_property
    def visible(self) -> Booleans:
        """For yes/no answers, whether most readers saw a difference; a tie counts as yes."""
        total, answers = (self.versions[name].to_numpy(float) for name in ("total", "answers"))
        return np.asarray(majority(total, answers) == 1)

    @cached_property
    def patients(self) -> Integers:
        """One code for each patient."""
        return self._codes("patient")

    @cached_property
    def series(self) -> Integers:
        """One code for each image under each codec."""
        return self._codes("image", "treatment")

    @cached_property
    def cluster_name(self) -> str:
        """Patients; or images, if each is a patient's only one or all are of one patient."""
        patients, images = (self.versions[name].nunique() for name in ("patient", "image"))
        return "patient" if 1 < patients < images else "image"

    @cached_property
    def clusters(self) -> Integers:
        """One code for each independent unit."""
        return self._codes(self.cluster_name)

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each metric's name, by its key."""
        return {measure.key: measure.title for measure in self.measures}

    @cached_property
    def damages(self) -> Floats:
        """``damage`` for each metric, as rows."""
        return np.array([self.damage(measure) for measure in self.measures])

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The metrics to compare: every pair of a few; of many, the first against each other."""
        count = len(self.measures)
        every = combinations(range(count), 2)
        return [pair for pair in every if count <= MOST_COMPARED_IN_PAIRS or pair[0] == 0]

    def names(self, pair: tuple[int, int]) -> dict[str, object]:
        """The keys of a pair of metrics, as the start of a row."""
        return {"first": self.measures[pair[0]].key, "second": self.measures[pair[1]].key}

    def damage(self, measure: Measure) -> Floats:
        """The measure's values, turned so that higher is worse."""
        return damage_of(measure, self.values[measure.key].to_numpy(float))

    def of_treatment(self, treatment: str) -> "Pooled":
        """Only one codec's versions."""
        chosen = (self.versions["treatment"] == treatment).to_numpy()
        return Pooled(
            self.versions[chosen], self.values[chosen], self.measures, self.by_reader[:, chosen]
        )

    def notes(self, planned: tuple[str, ...]) -> list[str]:
        """What a reader of the results should know about these data."""
        notes = []
        if self.left_out:
            left_out = wording.count(self.left_out, "version")
            notes.append(f"{left_out} with answers but without every metric had to be left out.")
        if extra := [each.phrase for each in self.measures if each.key not in planned]:
            notes.append(f"Not named in the protocol, and so exploratory: {wording.listed(extra)}.")
        if self.patients.max() == 0:
            notes.append("All images are of one patient, so nothing can be cross-validated.")
        return notes

    def _codes(self, *columns: str) -> Integers:
        return np.asarray(self.versions.groupby(list(columns), sort=False).ngroup(), dtype=np.intp)


def saw_a_difference(task: TaskData) -> pd.Series:
    """For each answer, 1 or 0; NaN where a forced choice does not tell seeing from guessing.

    In a forced choice it is to reach the 75 % criterion, where there is a correct answer and
    enough repeats; or else to detect the test image without saying that it was a guess.
    """
    rows = task.responses
    saw = (rows["response"] == task.declared.responses[1]).astype(float)
    if not task.declared.forced_choice:
        return saw
    confident = (saw * (rows["confidence"] > 0)).where(rows["confidence"].notna())
    return criterion_met(task).fillna(confident)


def pool_differences(data: StudyData, task: TaskData) -> Pooled | None:
    """Count the readers who saw a difference, by each one's first answer to a pair.

    It is None if no answer says that, or no version has been measured. Versions that have no order
    are left out, since a cut-off is judged by the thresholds that it predicts.
    """
    rows = task.responses.sort_values(["session", "trial"], kind="stable")
    rows = rows[rows["against"].isin(["", ORIGINAL]) & (rows["ordered"] != 0)]
    rows = rows.drop_duplicates(["reader", "image", "condition"])
    return pool(data, rows.assign(value=saw_a_difference(task)[rows.index]))


def pool(data: StudyData, rows: pd.DataFrame) -> Pooled | None:
    """Sum the ``value`` of the rows for each processed version that has been measured."""
    rows = rows[(rows["codec"] != ORIGINAL) & rows["value"].notna()]
    table = data.frames["measures"].drop(columns="treatment", errors="ignore")
    table = table.drop_duplicates(["image", "condition"]).set_index(["image", "condition"])
    versions = rows.groupby(["image", "condition"]).agg(
        patient=("patient", "first"),
        treatment=("treatment", "first"),
        answers=("value", "size"),
        total=("value", "sum"),
    )
    values = table.reindex(versions.index).replace([np.inf, -np.inf], np.nan)
    values = values.dropna(axis="columns", how="all").dropna()
    if values.empty:
        return None
    kept = versions.loc[values.index].reset_index()
    kept["patient"] = kept["patient"].mask(kept["patient"] == "", kept["image"])
    rank = {name: index for index, name in enumerate(conditions_in_order(rows))}
    order = kept.assign(rank=kept["condition"].map(rank)).sort_values(["image", "rank"]).index
    kept, values = kept.loc[order], values.reset_index(drop=True).loc[order]
    answer = (kept["total"] / kept["answers"]).to_numpy(float)
    measures = tuple(measure_for(str(key), values[key].to_numpy(float), answer) for key in values)
    own = rows.groupby(["image", "condition", "reader"])["value"].mean().unstack("reader")
    by_reader = own.reindex(pd.MultiIndex.from_frame(kept[["image", "condition"]]))
    return Pooled(kept, values, measures, by_reader.to_numpy(float).T, len(versions) - len(kept))
