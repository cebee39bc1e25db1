"""The ROC and FROC studies in a set of exported tables, as other programs want them.

Those programs take one reading of each case, under short labels. So readers, conditions and cases
are numbered, a key says what each number stands for, and notes say what had to be left out.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from reader.core.errors import ReaderError
from reader.core.files import remove, write_atomically
from reader.core.spreadsheets import write_csv

READING = ["reader", "condition", "image"]
_OCCASION = [*READING, "session", "trial"]
_NUMBERS = ["session", "trial", "ratio", "level", "truth", "lesions", "lesion", "confidence"]
_TEXT = [
    *READING,
    "task",
    "question",
    "question_type",
    "purpose",
    "patient",
    "image_set",
    "standard",
]
_LONGEST_NAME = 80
SIMULATED = "(simulated readers)"
"""Ends the title of a simulated study, so that the mark comes back with the file."""


@dataclass(frozen=True)
class RatedStudy:
    """One question, or one reference standard, in one image set."""

    name: str
    free_response: bool
    readings: pd.DataFrame
    """``READING``, patient and the image's number of lesions; conditions mildest first."""
    marks: pd.DataFrame
    """``READING``, lesion (0 for none) and rating. A ROC rating is its case's one mark."""
    notes: tuple[str, ...]

    def numbers(self, column: str) -> dict[str, int]:
        """The labels of one of ``READING``, numbered from 1."""
        labels = list(self.readings[column].unique())
        ordered = labels if column == "condition" else sorted(labels, key=lambda s: (len(s), s))
        return {label: number for number, label in enumerate(ordered, 1)}

    def numbered(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with numbers in place of labels, and sorted by them."""
        columns = [column for column in READING if column in frame]
        numbers = {column: frame[column].map(self.numbers(column)) for column in columns}
        return frame.assign(**numbers).sort_values(columns, kind="stable")

    @property
    def cases(self) -> pd.DataFrame:
        """Each image once, with its number of lesions."""
        return self.readings.drop_duplicates("image")[["image", "lesions"]]

    def with_note(self, note: str) -> "RatedStudy":
        """A copy with one more sentence for the notes."""
        return replace(self, notes=(*self.notes, note))

    def write_companions(self, data_file: Path) -> list[Path]:
        """The key, and the notes if there are any, named after the file that they explain."""
        words = {"reader": "reader", "condition": "modality", "image": "case"}
        key = [
            (word, number, label)
            for column, word in words.items()
            for label, number in self.numbers(column).items()
        ]
        key_file, notes = companions(data_file)
        write_csv(key_file, pd.DataFrame(key, columns=["kind", "number", "label"]))
        if not self.notes:
            remove(notes)
            return [key_file]
        write_atomically(notes, "".join(f"{note}\n" for note in self.notes).encode())
        return [key_file, notes]


def companions(data_file: Path) -> tuple[Path, Path]:
    """Where a data file's key and notes go."""
    name = data_file.name
    return data_file.with_name(f"{name}.key.csv"), data_file.with_name(f"{name}.notes.txt")


def rated_studies(frames: Mapping[str, pd.DataFrame]) -> list[RatedStudy]:
    """Every ROC question, and the marks under every standard that all readers share."""
    studies: list[RatedStudy] = []
    for study in (*_rating_studies(frames), *_marking_studies(frames)):
        taken = {other.name.casefold() for other in studies}
        names = (study.name, *(f"{study.name}-{n}" for n in range(2, len(studies) + 2)))
        studies.append(replace(study, name=next(n for n in names if n.casefold() not in taken)))
    if not studies:
        raise ReaderError(
            "There is nothing to export in this format. It needs answers to a rating question "
            'with purpose = "roc" on images whose truth is known, or marks under a consensus, '
            "independent or separate reference standard. Use --format csv or xlsx for other "
            "answers."
        )
    return studies


def file_name(parts: Sequence[object]) -> str:
    """Users' words as a file name that is safe on any system."""
    return re.sub(r"[\W_]+", "-", " ".join(map(str, parts)))[:_LONGEST_NAME].strip("-")


def _rating_studies(frames: Mapping[str, pd.DataFrame]) -> Iterator[RatedStudy]:
    rows = _typed(frames, "responses")
    rows = rows[(rows["purpose"] == "roc") & rows["question_type"].isin(("", "scale"))]
    if rows.empty:
        return
    rows = rows.assign(rating=pd.to_numeric(rows["response"], errors="coerce"))
    for names, answers in rows.dropna(subset="rating").groupby(["task", "question", "image_set"]):
        known = answers["truth"].notna()
        if not known.any():
            continue
        readings, notes = _first_readings(answers[known].assign(lesions=answers["truth"]))
        if not known.all():
            unknown = ", ".join(sorted(answers.loc[~known, "image"].unique()))
            notes.append(f"Left out because their truth is not known: {unknown}.")
        marks = readings.assign(lesion=readings["lesions"])[[*READING, "lesion", "rating"]]
        yield RatedStudy(file_name(["roc", *names]), False, readings, marks, tuple(notes))


def _marking_studies(frames: Mapping[str, pd.DataFrame]) -> Iterator[RatedStudy]:
    rows, matches = _typed(frames, "detections"), _typed(frames, "matches")
    responses = _typed(frames, "responses")
    keys = ["task", "image_set", "standard"]
    for names, scored in rows[rows["standard"] != "personal"].groupby(keys):
        readings, notes = _first_readings(scored)
        marks = matches.merge(readings[[*keys, *_OCCASION]], on=[*keys, *_OCCASION])
        if marks["confidence"].isna().any():
            notes.append("Marks without a confidence share one rating, below any other mark's.")
        lowest = marks["confidence"].min() - 1 if marks["confidence"].notna().any() else 1.0
        marks = marks.assign(
            rating=marks["confidence"].fillna(lowest), lesion=marks["lesion"].astype(int)
        )
        read = responses[(responses["task"] == names[0]) & (responses["image_set"] == names[1])]
        if dropped := sorted(set(read["image"].unique()) - set(readings["image"].unique())):
            notes.append(f"Not covered by this reference standard: {', '.join(dropped)}.")
        marks = marks[[*READING, "lesion", "rating"]]
        yield RatedStudy(file_name(["froc", *names]), True, readings, marks, tuple(notes))


def _first_readings(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    first = rows.sort_values(["session", "trial"], kind="stable").drop_duplicates(READING)
    notes = []
    if len(first) < len(rows):
        notes.append(f"Only first readings are here; repeats left out: {len(rows) - len(first):,}.")
    owners = first[first["patient"] != ""].drop_duplicates("image")["patient"]
    if owners.duplicated().any():
        notes.append(
            "Some patients have several images. The program will treat them as independent cases, "
            "so its confidence intervals may be too narrow; `reader analyze` accounts for this."
        )
    first = first.assign(
        lesions=first["lesions"].astype(int), rest=first["condition"] != "original"
    )
    return first.sort_values(["rest", "ratio", "level", "condition"], kind="stable"), notes


def _typed(frames: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """The frame with every column used here, whether its cells came as text or as numbers."""
    frame = frames.get(name, pd.DataFrame())
    frame = frame.reindex(columns=list(dict.fromkeys([*frame.columns, *_NUMBERS, *_TEXT])))
    return frame.assign(
        **{c: pd.to_numeric(frame[c], errors="coerce").astype(float) for c in _NUMBERS},
        **{c: frame[c].astype("str").fillna("") for c in _TEXT},
    )
