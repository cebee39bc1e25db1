"""Which series a row of a table stands for, and case lists of series."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from os.path import commonpath
from pathlib import Path
from typing import NamedTuple

from reader.core.tables import InputTable, TableError, read_table
from reader.images.cases import (
    CASE_ALIASES,
    FILE_ALIASES,
    SPACING_COLUMNS,
    AmbiguousImageError,
    CaseListRow,
    FileMatcher,
    NoSuchImageError,
    case_of_row,
    same_spelling,
    stated_spacings,
    true_lengths,
)
from reader.images.choosing import closest
from reader.images.series import Series

NAMING_COLUMNS = ("file", "series_uid", "patient", "series_number", "series_description")
NAMING_ALIASES = {
    "file": (*FILE_ALIASES, "folder"),
    "patient": CASE_ALIASES["patient"],
    "series_uid": ("series_instance_uid", "series_id"),
    "series_description": ("description",),
}


class Named(NamedTuple):
    """The series that a row fits, and the file, if it names one and not a folder."""

    series: list[Series]
    file: Path | None = None


class SeriesMatcher:
    """Resolves a row by one of a series' files, a folder above it, its UID, or its Patient ID.

    ``series_number`` and ``series_description`` narrow the choice.
    """

    def __init__(self, series: Sequence[Series]) -> None:
        self._in: dict[Path, list[Series]] = defaultdict(list)
        self._by_uid: dict[str, list[Series]] = defaultdict(list)
        self._by_patient: dict[str, list[Series]] = defaultdict(list)
        files = {info.path: info for each in series for info in each.frames}
        depth = _common_depth({path.parent for path in files})
        for each in series:
            folders = {
                folder for path in {p.parent for p in each.files} for folder in _up(path, depth)
            }
            for path in (*each.files, *folders):
                self._in[path].append(each)
            self._by_uid[each.info.series_id].append(each)
            self._by_patient[same_spelling(each.info.person.id)].append(each)
        self._files = FileMatcher(list(files.values()))
        places = [replace(s[0].info, path=p) for p, s in self._in.items() if p not in files]
        self._folders = FileMatcher([info for info in places if len(info.path.parts) >= depth])
        self._above = FileMatcher([info for info in places if len(info.path.parts) < depth])

    def named_in(self, table: InputTable) -> list[Named]:
        """What each row names; no series for a row about something else."""
        if not {"file", "series_uid", "patient"} & set(table.columns):
            raise TableError(
                f'{table.name} has no column "file", "series_uid" or "patient". Add one that says '
                "which series each row is about."
            )
        has_numbers = "series_number" in table.columns
        numbers = table.numbers("series_number", allow_empty=True) if has_numbers else None
        found = []
        for index, row in enumerate(table.rows):
            try:
                series, file = self._candidates(row)
            except AmbiguousImageError as error:
                raise TableError(f"{table.where(index)}: {error}") from None
            if numbers and numbers[index] is not None:
                series = [s for s in series if s.info.acquisition.series_number == numbers[index]]
            if text := row.get("series_description"):
                series = closest(series, text)
            found.append(Named(series, file))
        return found

    def suggestion(self, name: str) -> str:
        """A sentence naming the closest folder or file, with a space before it."""
        return self._folders.suggestion(name) or self._files.suggestion(name)

    def _candidates(self, row: dict[str, str]) -> Named:
        uid, patient = row.get("series_uid"), same_spelling(row.get("patient", ""))
        if not (name := row.get("file")):
            by_patient = self._by_patient.get(patient, []) if patient else []
            return Named(self._by_uid.get(uid, []) if uid else by_patient)
        # A volume is often typed without either of its two extensions.
        for matcher, typed in (
            (self._folders, name),
            (self._above, name),
            (self._files, name),
            (self._files, f"{name}.nii"),
        ):
            try:
                path = matcher.match_all(typed)[0].path
            except NoSuchImageError:
                continue
            series = [each for each in self._in[path] if not uid or uid == each.info.series_id]
            return Named(series, path if matcher is self._files else None)
        return Named([])


def _common_depth(folders: set[Path]) -> int:
    try:
        return len(Path(commonpath(list(folders))).parts)
    except ValueError:  # They are on several drives.
        return 1


def _up(folder: Path, depth: int) -> list[Path]:
    """A folder and those above it, up to the second above the one that holds every series."""
    return [path for path in (folder, *folder.parents) if len(path.parts) >= max(depth - 2, 2)]


class Listed(NamedTuple):
    """What a case list says about one series."""

    case: CaseListRow = CaseListRow(None, None)
    view: str = ""
    exam: str = ""
    row: int = 0


def read_series_list(
    path: str | Path, series: Sequence[Series], *, partial: bool, notes: list[str]
) -> list[Listed | None]:
    """What a case list says of each series; None for one that it does not name.

    Unless ``partial``, a list that names none of them is refused. Remarks are added to ``notes``.
    """
    optional = [*NAMING_COLUMNS, "truth", "view", "exam", *SPACING_COLUMNS]
    table = read_table(path, required=[], optional=optional, aliases=CASE_ALIASES | NAMING_ALIASES)
    matcher = SeriesMatcher(series)
    named, spacings = matcher.named_in(table), stated_spacings(table)
    lengths = true_lengths(table)
    _require_exams(table)
    first_rows: dict[int, tuple[int, Listed]] = {}
    for index, row in enumerate(table.rows):
        for each in named[index].series:
            case = replace(
                case_of_row(row, table.where(index)),
                spacing=spacings[index],
                true_lengths=lengths[index],
            )
            exam = unicodedata.normalize("NFKC", row.get("exam", ""))  # For full-width digits.
            listed = Listed(case, row.get("view", ""), exam, index)
            first, earlier = first_rows.setdefault(id(each), (index, listed))
            if _comparable(earlier) != _comparable(listed):
                raise TableError(
                    f"{table.where(index)}: {each.file_name} is listed differently at "
                    f"{table.where(first)}. Keep one of the rows, or distinguish the series in a "
                    'column "series_description" or "series_number".'
                )
    unused = [index for index, each in enumerate(named) if not each.series]
    if not first_rows and not partial:
        hint = matcher.suggestion(table.rows[0].get("file", "")) if len(table) else ""
        raise TableError(
            f'{table.name} names none of the series.{hint} In the column "file", give the folder '
            "of each series or one of its files."
        )
    notes += table.notes
    if unused:
        notes.append(
            f"Rows that name none of the series: {len(unused)}, from {table.where(unused[0])}."
        )
    return [first_rows[id(each)][1] if id(each) in first_rows else None for each in series]


def _require_exams(table: InputTable) -> None:
    """A gap in the column "exam", as under merged cells, would split an exam and so lose it."""
    patients = [same_spelling(row.get("patient", "")) for row in table.rows]
    named = {p for p, row in zip(patients, table.rows, strict=True) if p and row.get("exam")}
    for index, row in enumerate(table.rows):
        if patients[index] in named and row.get("view") and not row["exam"]:
            raise TableError(
                f'{table.where(index)}, column "exam": the cell is empty, but another row names '
                "an exam of this patient. Fill it in, even under merged cells."
            )


def _comparable(listed: Listed) -> tuple[object, ...]:
    names = (listed.case.patient or "", listed.view, listed.exam)
    return replace(listed.case, patient=None), *map(same_spelling, names)
