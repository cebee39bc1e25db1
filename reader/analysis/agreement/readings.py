"""One question's answers, arranged for agreement between and within readers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis.agreement.coefficients import AnswerKind, coefficients
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.data import StudyData
from reader.analysis.questions import chosen_options, scale_points
from reader.analysis.scores.bland_altman import MM, limits_row
from reader.stats.estimate import Floats, Integers
from reader.stats.reliability import intraclass_limits_in_general
from reader.tasks.declarations import TaskOutcome

BETWEEN, WITHIN = "between readers", "within readers"


@dataclass(frozen=True)
class Readings:
    """``values`` is (conditions, showings, readers, images); ``patients`` numbers each image's.

    A question that takes several options has readings for each ``option``, as yes or no.
    """

    grid: CaseGrid
    kind: AnswerKind
    values: Floats
    patients: Integers
    option: str = ""

    @classmethod
    def of(cls, data: StudyData, grid: CaseGrid) -> list["Readings"]:
        """The question's readings, or those of each option that was ever chosen."""
        rows, asked = grid.rows, grid.rows["question_type"].iloc[0]
        if asked == "choices":
            kind, chosen = AnswerKind(("no", "yes"), ordered=False), chosen_options(data, rows)
            return [
                cls._laid_out(grid, kind, c, str(name)) for name, c in chosen.items() if c.any()
            ]
        if asked == "choice":
            chosen = chosen_options(data, rows)
            kind = AnswerKind(tuple(chosen.columns), ordered=False)
            return [cls._laid_out(grid, kind, pd.Series(chosen.to_numpy().argmax(axis=1)))]
        if rows["outcome"].iloc[0] == TaskOutcome.LENGTHS:
            return [cls._laid_out(grid, AnswerKind(unit=MM), rows["value"])]
        points = scale_points(data, rows)
        kind = AnswerKind(tuple(points.values()))
        return [cls._laid_out(grid, kind, rows["value"] - min(points, default=0))]

    @classmethod
    def _laid_out(
        cls, grid: CaseGrid, kind: AnswerKind, answers: pd.Series, option: str = ""
    ) -> "Readings":
        condition, reader, case = grid.places
        showing = pd.Series(grid.images).groupby(grid.images).cumcount().to_numpy()
        images = int(grid.images.max()) + 1
        values = np.full(
            (len(grid.conditions), showing.max() + 1, len(grid.readers), images), np.nan
        )
        values[condition, showing[case], reader, grid.images[case]] = answers.to_numpy(float)
        return cls(grid, kind, values, grid.clusters[:images], option)

    def overall(self, alpha: float) -> Iterator[dict[str, object]]:
        """For each condition, a row between readers' first readings and one within readers."""
        for condition, own in zip(self.grid.conditions, self.values, strict=True):
            if row := coefficients(own[0], self.patients, self.kind, alpha):
                low = high = math.nan
                if self.kind.ordered and self.grid.patients == len(self.patients):
                    read = ~np.isnan(own[0])
                    complete = own[0][read.any(axis=1)][:, read.any(axis=0)]
                    low, high = intraclass_limits_in_general(complete, alpha=alpha)
                row |= {"icc_low_in_general": low, "icc_high_in_general": high}
                yield self._named(condition, row, comparison=BETWEEN)
            patients = np.tile(self.patients, own.shape[1])
            if row := coefficients(own.reshape(len(own), -1), patients, self.kind, alpha):
                yield self._named(condition, row, comparison=WITHIN)

    def each_reader(self, alpha: float) -> Iterator[dict[str, object]]:
        """Each reader's repeats under the first condition."""
        for index, reader in enumerate(self.grid.readers):
            if row := coefficients(self.values[0, :, index], self.patients, self.kind, alpha):
                yield self._named(self.grid.conditions[0], row, readers=reader)

    def each_pair(self, alpha: float) -> Iterator[dict[str, object]]:
        """Each pair of readers' first readings under the first condition."""
        for pair in combinations(range(len(self.grid.readers)), 2):
            both = self.values[0, 0, list(pair)]
            if row := coefficients(both, self.patients, self.kind, alpha):
                if not self.kind.categories:
                    row |= limits_row(both[0] - both[1], self.patients, alpha)
                names = " and ".join(self.grid.readers[index] for index in pair)
                yield self._named(self.grid.conditions[0], row, readers=names)

    def _named(self, condition: str, row: dict[str, float], **names: str) -> dict[str, object]:
        return {
            "condition": condition,
            **({"option": self.option} if self.option else {}),
            **names,
            **row,
        }
