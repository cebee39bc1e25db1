"""Another program's study as the tables that the analyses read."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from reader.analysis.cells import look_alikes
from reader.analysis.data import ORIGINAL, StudyData
from reader.core.limits import MAX_LEVELS, MAX_READERS
from reader.core.tables import TableError, read_table
from reader.study.export.roc_data import SIMULATED, companions

READING = ["reader", "treatment", "case"]
ALIASES = {
    "reader": ("reader_id", "observer", "rater", "radiologist"),
    "treatment": ("modality", "modality_id"),
    "case": ("case_id", "image", "image_id"),
    "lesion": ("lesion_id",),
    "rating": ("score", "confidence", "fp_rating", "nl_rating", "tp_rating", "ll_rating"),
}


@dataclass(frozen=True)
class PeerStudy:
    """``readings`` has ``READING``, and for ROC data ``truth`` and ``rating``.

    For FROC data it has each case's number of ``lesions``, and ``marks`` has ``READING``,
    ``lesion`` (0 for none), ``rating`` and ``weight``.
    """

    readings: pd.DataFrame
    marks: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    def data(self, path: Path) -> StudyData:
        """The tables, under the names of the key if this program's export left one by the file."""
        if self.readings.empty:
            raise TableError(f"{path} holds no readings. Add them, or give another file.")
        for column, most in (("reader", MAX_READERS), ("treatment", MAX_LEVELS)):
            if self.readings[column].nunique() > most:
                raise TableError(
                    f"{path} has over {most} {column}s. Check the order of its columns."
                )
        key, notes = companions(path)
        study = self._named(key) if key.is_file() else self
        simulated = self.simulated or (notes.is_file() and SIMULATED.encode() in notes.read_bytes())
        info = {"name": path.stem, "simulated": simulated, "free_response": self.marks is not None}
        said = [note.replace(str(path), path.name) for note in dict.fromkeys(study.notes)]
        said += look_alikes(**{f"{column}s": study.readings[column] for column in READING})
        return StudyData.from_frames(study._frames(), info=info, notes=said)

    def _named(self, path: Path) -> "PeerStudy":
        rows = read_table(path, required=("kind", "number", "label")).rows
        names = {
            column: {row["number"]: row["label"] for row in rows if row["kind"] == kind}
            for column, kind in zip(READING, ("reader", "modality", "case"), strict=True)
        }
        if not all(self.readings[column].isin(list(names[column])).all() for column in READING):
            note = f"{path.name} does not name every reader, modality and case, and is not used."
            return replace(self, notes=[*self.notes, note])

        def named(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.assign(**{column: frame[column].map(names[column]) for column in READING})

        marks = None if self.marks is None else named(self.marks)
        return replace(self, readings=named(self.readings), marks=marks)

    def _frames(self) -> dict[str, pd.DataFrame]:
        if self.marks is None:
            rows = _as_exported(self.readings, "rating").rename(columns={"rating": "response"})
            return {"responses": rows.assign(purpose="roc", question="rating")}
        hit = self.marks["lesion"] > 0
        counts = (
            self.marks[READING].assign(true_positives=hit, false_positives=~hit).groupby(READING)
        )
        readings = self.readings.join(counts.sum(), on=READING)
        readings = readings.fillna({"true_positives": 0, "false_positives": 0})
        readings = _as_exported(readings, "marking").assign(standard="separate")
        number = (readings["true_positives"] + readings["false_positives"]).astype(np.intp)
        marks = _as_exported(self.marks, "marking").rename(columns={"rating": "confidence"})
        return {
            "responses": readings.assign(response=number),
            "detections": readings,
            "matches": marks.assign(standard="separate"),
        }


def _as_exported(frame: pd.DataFrame, task: str) -> pd.DataFrame:
    name = frame["treatment"].mask(frame["treatment"].str.casefold() == ORIGINAL, ORIGINAL)
    frame = frame.rename(columns={"case": "image"})
    return frame.assign(task=task, codec=name, treatment=name, condition=name)
