"""Side-by-side judgements, each of one version against another, laid out by pair."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from reader.analysis.comparison.grid import CaseGrid, ConditionPair
from reader.analysis.comparison.pairing import Pairing
from reader.analysis.data import ORIGINAL, StudyData
from reader.stats import mrmc
from reader.stats.estimate import Floats, Integers

_ARM = ["treatment", "level_label", "level", "ratio", "ordered"]


@dataclass(frozen=True)
class Judgements:
    """Each is turned so that ``value`` is positive if the later of its two conditions won."""

    grid: CaseGrid
    later: Integers
    earlier: Integers
    reader: Integers
    patient: Integers
    value: Floats

    @classmethod
    def of(cls, data: StudyData, rows: pd.DataFrame) -> "Judgements":
        """From rows whose ``value`` is positive if ``condition`` beat ``against``."""
        known = pd.concat([data.responses, data.frames["stimuli"]])
        arms = known.drop_duplicates("condition").set_index("condition")[_ARM]
        others = arms.reindex(rows["against"]).set_axis(rows.index)
        others = others.fillna({"level_label": "", "ordered": 1.0})
        others["treatment"] = others["treatment"].fillna(rows["against"])
        others["condition"] = rows["against"]
        # The grid has both sides, since a reference may appear only in `against`.
        numbered = rows.assign(row=np.arange(len(rows)))
        sides = pd.concat([numbered, numbered.assign(**others, row=-1)], ignore_index=True)
        named = data.settings.reference or ORIGINAL not in set(sides["condition"])
        sides["is_reference"] = sides["condition"] == (data.reference if named else ORIGINAL)
        grid = CaseGrid.of(sides)
        own = grid.rows["row"].to_numpy() >= 0
        first, reader, case = (each[own] for each in grid.places)
        second = pd.Index(grid.conditions).get_indexer(pd.Index(grid.rows["against"][own]))
        value = grid.rows["value"].to_numpy()[own] * np.sign(first - second)
        later, earlier = np.maximum(first, second), np.minimum(first, second)
        return cls(grid, later, earlier, reader, grid.clusters[case], value)

    def pairings(self) -> list[Pairing]:
        """The pairs that were judged, those with the reference first."""
        pairs = np.unique(np.column_stack([self.earlier, self.later]), axis=0).tolist()
        found = (Pairing.of(self.grid, ConditionPair(b, a, a == 0, False)) for a, b in pairs)
        return [replace(each, design="paired", left_out=0) for each in found]

    def of_pair(self, pair: ConditionPair) -> Floats:
        """The values of one pair."""
        own = (self.later == pair.condition) & (self.earlier == pair.against)
        return np.asarray(self.value[own])

    def figures(self, values: Floats, null: float) -> Callable[[Pairing], mrmc.ReaderFigures]:
        """For a pairing: each reader's mean of ``values``, and ``null`` to set it against."""

        def of(pairing: Pairing) -> mrmc.ReaderFigures:
            own = (self.later == pairing.pair.condition) & (self.earlier == pairing.pair.against)
            sums = np.zeros((2, len(self.grid.readers), self.grid.patients))
            np.add.at(sums[0], (self.reader[own], self.patient[own]), values[own])
            np.add.at(sums[1], (self.reader[own], self.patient[own]), 1)
            return mrmc.ratios_of_sums(np.stack([sums[0], null * sums[1]]), sums[[1, 1]])

        return of

    @property
    def won(self) -> Floats:
        """1 if the later condition won, 0 if it lost, and a half for a tie."""
        return np.asarray((1 + np.sign(self.value)) / 2)

    def wins(self) -> Floats:
        """(winner, loser, readers, patients)."""
        grid = self.grid
        wins = np.zeros((*[len(grid.conditions)] * 2, len(grid.readers), grid.patients))
        np.add.at(wins, (self.later, self.earlier, self.reader, self.patient), self.won)
        np.add.at(wins, (self.earlier, self.later, self.reader, self.patient), 1 - self.won)
        return wins
