"""Marked readings scored against one reference standard."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.pairing import PairedGrid
from reader.stats.estimate import Floats

MEASURES = {"sensitivity": "sensitivity", "pvp": "PPV"}
"""Each measure's key in files, and its name. Cosman calls the PPV predictive value positive."""
POOLED = "(all readers)"


@dataclass(frozen=True)
class DetectionCounts(PairedGrid):
    """Counts as (conditions, readers, cases), NaN where a case was not read."""

    lesions: Floats
    hits: Floats
    false_marks: Floats

    @classmethod
    def of(cls, detections: pd.DataFrame) -> "DetectionCounts":
        """From the rows of ``detections`` that ``comparable`` lets through."""
        grid = CaseGrid.of(detections)
        columns = ("lesions", "true_positives", "false_positives")
        return cls(grid, *(grid.array(grid.rows[column]) for column in columns))

    def measure(self, key: str) -> Floats:
        """Sensitivity, undefined (NaN) without a lesion, or PPV, undefined without a mark."""
        total = self.lesions if key == "sensitivity" else self.hits + self.false_marks
        return self.hits / np.where(total > 0, total, np.nan)

    @property
    def perfect(self) -> Floats:
        """1 where nothing was missed and nothing false was marked, else 0."""
        errors = self.lesions - self.hits + self.false_marks
        return np.where(np.isnan(errors), np.nan, errors == 0)
