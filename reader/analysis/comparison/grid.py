"""From tidy rows to arrays of (conditions, readers, cases), and which conditions to compare."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from reader.analysis.arms import AID_READINGS, arm_labels
from reader.analysis.data import ORIGINAL, conditions_in_order, in_order
from reader.analysis.wording import codec_name, count, listed, scope_name
from reader.stats.estimate import Floats, Integers

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class ConditionPair:
    """Two conditions by position. ``ordered`` says that ``against`` is the milder of them."""

    condition: int
    against: int
    primary: bool
    ordered: bool


@dataclass(frozen=True)
class CaseGrid:
    """A case is one showing of an image: a repeat is a further case of the same patient."""

    rows: pd.DataFrame
    """The readings, in the order in which each reader made them."""
    conditions: list[str]
    """The reference first, if there is one; then each treatment from mildest to strongest."""
    has_reference: bool
    treatments: list[str]
    labels: list[str]
    ratios: Floats
    readers: list[str]
    images: Integers
    """Each case's image, numbered from 0."""
    clusters: Integers
    """Each case's patient, numbered from 0."""
    places: tuple[Integers, Integers, Integers]
    """Each row's condition, reader and case."""

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "CaseGrid":
        """Lay out the rows of one question in one image set.

        The reference is the study's if these rows have it, or else the original.
        """
        rows = rows.sort_values(["session", "trial"], kind="stable").reset_index(drop=True)
        conditions, readers = conditions_in_order(rows), in_order(rows["reader"])
        condition = pd.Index(conditions).get_indexer(pd.Index(rows["condition"]))
        reader = pd.Index(readers).get_indexer(pd.Index(rows["reader"]))
        image, names = pd.factorize(rows["image"], sort=True)
        cell = (image * len(readers) + reader) * len(conditions) + condition
        showing = pd.Series(cell).groupby(cell).cumcount().to_numpy()
        cases, case = np.unique(showing * len(names) + image, return_inverse=True)
        # An image whose patient is not known stands for a patient of its own.
        named = rows["patient"].mask(rows["patient"] == "").groupby(image).first()
        patient = pd.factorize(named, sort=True)[0]
        patient = np.where(patient < 0, patient.max() + np.cumsum(patient < 0), patient)
        arms = rows.groupby(condition).agg(
            {"treatment": "first", "level_label": "first", "ratio": "mean"}
        )
        return cls(
            rows,
            conditions,
            bool(rows["is_reference"].any()) or ORIGINAL in conditions,
            arms["treatment"].tolist(),
            arms["level_label"].tolist(),
            arms["ratio"].to_numpy(float),
            readers,
            cases % len(names),
            patient[cases % len(names)],
            (condition, reader, case),
        )

    @cached_property
    def read(self) -> Flags:
        """Which places hold a reading."""
        return ~np.isnan(self.array(0.0))

    @cached_property
    def ordered(self) -> list[bool]:
        """Whether each condition is one of levels that run from mild to strong."""
        return [bool(each) for each in self.rows["ordered"].groupby(self.places[0]).min()]

    @cached_property
    def _own_names(self) -> dict[str, str]:
        names = arm_labels([self.rows]).items()
        return {condition: name for condition, name in names if name != ORIGINAL}

    @cached_property
    def _aided(self) -> list[bool]:
        """Whether each condition is the one way in which an aid was read."""
        return [
            label in AID_READINGS and self.treatments.count(treatment) == 1
            for treatment, label in zip(self.treatments, self.labels, strict=True)
        ]

    @cached_property
    def unaided(self) -> int | None:
        """The position of the originals, if only an aid sets the other conditions apart."""
        others = any(label and label not in AID_READINGS for label in self.labels)
        return self.original if any(self._aided) and not others else None

    @property
    def original(self) -> int | None:
        """The position of the originals, if they were read."""
        return self.conditions.index(ORIGINAL) if ORIGINAL in self.conditions else None

    @property
    def only_originals(self) -> bool:
        """Whether nothing but unlabelled originals was read, so that a sentence need not say so."""
        return self.conditions == [ORIGINAL] and not self._own_names

    @property
    def patients(self) -> int:
        """The number of patients."""
        return int(self.clusters.max()) + 1

    @property
    def size(self) -> str:
        """As in "3 readers and 30 images"."""
        images = int(self.images.max()) + 1
        owners = "" if images == self.patients else f" of {count(self.patients, 'patient')}"
        return f"{count(len(self.readers), 'reader')} and {count(images, 'image')}{owners}"

    def array(self, values: ArrayLike) -> Floats:
        """One value for each row, put in its place; NaN where nothing was read."""
        grid = np.full((len(self.conditions), len(self.readers), len(self.images)), np.nan)
        grid[self.places] = np.asarray(values, dtype=float)
        return grid

    def of_cases(self, values: ArrayLike) -> Floats:
        """One value for each row, the same in all rows of a case, as one for each case."""
        result = np.zeros(len(self.images))
        result[self.places[2]] = np.asarray(values, dtype=float)
        return result

    def pairs(self) -> list[ConditionPair]:
        """The levels of each codec with one another and the reference, and codecs at equal ratios.

        Primary pairs are those with the reference; without one, those with a codec's mildest
        level, or with the first condition where the treatments have no levels. A version that has
        no order is paired with every other.
        """
        found = []
        levelled = len(set(self.treatments)) < len(self.treatments)
        for first, second in combinations(range(len(self.conditions)), 2):
            same = self.treatments[first] == self.treatments[second]
            milder = not self.ratios[first] > self.ratios[second]
            free = not (self.ordered[first] and self.ordered[second])
            ordered = not free and (first == self.original or (same and milder))
            if levelled and not self.has_reference:
                primary = first == self.treatments.index(self.treatments[second])
            else:
                primary = first == 0
            alike = np.isclose(self.ratios[first], self.ratios[second], equal_nan=True)
            if ordered or primary or alike or free:
                found.append(ConditionPair(second, first, primary, ordered))
        return sorted(found, key=lambda pair: not pair.primary)

    def name(self, condition: str | int) -> str:
        """A condition, given by id or position, for a table or a legend: "JPEG 2000 8:1"."""
        index = self._index(condition)
        # "The aid" beside an AUC would be taken for the algorithm's own.
        if self._aided[index] or index == self.unaided:
            return self.under([index])
        return self._noun(index)

    def under(self, conditions: Iterable[str | int]) -> str:
        """How cases were read, for a sentence: "with JPEG 8:1 and 16:1", "without the aid"."""
        indices = list(map(self._index, conditions))
        if set(indices) == {self.unaided}:
            return f"without {'the' if sum(self._aided) == 1 else 'an'} aid"
        return f"with {self.spoken(indices)}"

    def _noun(self, index: int) -> str:
        if name := self._own_names.get(self.conditions[index]):
            return name
        if index == self.original:
            return ORIGINAL
        if not self.labels[index]:
            return codec_name(self.conditions[index])
        return f"{codec_name(self.treatments[index])} {self.labels[index]}"

    def spoken(self, conditions: Iterable[str | int]) -> str:
        """Conditions for a sentence, naming each codec once: "JPEG 8:1, 16:1 and WTCQ 8:1"."""
        words, last = [], None
        for index in dict.fromkeys(map(self._index, conditions)):
            name = self._noun(index)
            own = self.conditions[index] in self._own_names
            if index == self.unaided:
                name = "unaided reading"
            elif index == self.original and not own:
                name = "the originals"
            elif self.treatments[index] == last and self.labels[index] and not own:
                name = self.labels[index]
            elif len(name) < 2 or name.isdigit():
                name = f"treatment {name}"
            words.append(name)
            last = self.treatments[index]
        return listed(words, most=16)

    def whom(self, scope: str) -> str:
        """Whom a result is for: "these readers", "readers in general" or "this reader"."""
        return scope_name(scope) if len(self.readers) > 1 else "this reader"

    def notes(self) -> list[str]:
        """What the reader of a report should know about how these readings were laid out."""
        notes = []
        if len(self.images) > self.images.max() + 1:
            notes.append("Repeated readings count as further readings of the same patient.")
        if len(self.readers) == 1:
            notes.append("With one reader, the results hold for that reader alone.")
        return notes

    def _index(self, condition: str | int) -> int:
        return self.conditions.index(condition) if isinstance(condition, str) else int(condition)


def patients_of(rows: pd.DataFrame) -> "pd.Series[str]":
    """Each row's patient, or its image where the patient is not known."""
    return rows["patient"].mask(rows["patient"] == "", rows["image"])
