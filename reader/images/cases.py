"""Case lists, and matching the file names typed in any table to the images found."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from reader.core.errors import ReaderError, did_you_mean
from reader.core.tables import InputTable, TableError, read_table
from reader.images.finding import fold
from reader.images.scan import ImageInfo

FILE_ALIASES = ("file_name", "path", "file_path", "image", "image_file")
"""Other headers for the column ``file``."""

CASE_ALIASES = {
    "file": FILE_ALIASES,
    "patient": ("patient_id", "subject", "subject_id", "case", "case_id"),
    "truth": ("ground_truth", "abnormal", "diseased"),
    "pixel_spacing": ("pixel_spacing_mm", "pixel_spacing (mm)", "spacing_mm"),
}
SPACING_COLUMNS = ("pixel_spacing", "row_spacing", "column_spacing")
_TRUE = ("1", "yes", "y", "true", "positive", "abnormal", "present", "diseased")
_FALSE = ("0", "no", "n", "false", "negative", "normal", "absent", "healthy")
# As spreadsheets in other languages write TRUE and FALSE.
_TRUE_ABROAD = ("wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro")
_FALSE_ABROAD = ("falsch", "faux", "falso", "onwaar")
_TRUTHS = dict.fromkeys((*_TRUE, *_TRUE_ABROAD, "1.0", "1,0", "1.00", "1,00"), True)
_TRUTHS |= dict.fromkeys((*_FALSE, *_FALSE_ABROAD, "0.0", "0,0", "0.00", "0,00"), False)

Parts = tuple[str, ...]
Matched = TypeVar("Matched")


class NoSuchImageError(ReaderError):
    """A typed name is none of the images. A table may well cover more than one study uses."""


class AmbiguousImageError(ReaderError):
    """A typed name fits several images."""


@dataclass(frozen=True)
class CaseListRow:
    """What a case list says about one image; ``None`` where it has no such column."""

    patient: str | None
    truth: bool | None
    spacing: tuple[float, float] | None = None
    """Millimetres between rows, then between columns, in place of the file's own."""
    true_lengths: tuple[tuple[str, float], ...] = ()
    """Millimetres, each after the ``column_name`` of its length, or "" if it serves all."""


def same_spelling(name: str) -> str:
    """A typed name without its letter case, and with single spaces."""
    return " ".join(fold(name).split())


class FileMatcher:
    """Resolves a typed name: the end of a path, with either slash, with or without its extension.

    Letter case matters only where it tells two files apart. A path from another computer matches
    by its ending, which must hold the file's own folder and all that the images do not share.
    """

    def __init__(self, images: Sequence[ImageInfo]) -> None:
        self._frames: dict[Path, list[ImageInfo]] = defaultdict(list)
        for image in dict.fromkeys(images):
            self._frames[image.path].append(image)
        self._endings: dict[Parts, list[Path]] = defaultdict(list)
        self._stem_endings: dict[Parts, list[Path]] = defaultdict(list)
        folded = {path: _parts(fold(str(path))) for path in self._frames}
        levels = zip(*folded.values(), strict=False)
        self._shared_depth = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, levels))
        for path, parts in folded.items():
            for start in range(len(parts)):
                self._endings[parts[start:]].append(path)
                if not path.suffix[1:].isdigit():  # In a UID, the last number is no extension.
                    self._stem_endings[(*parts[start:-1], fold(path.stem))].append(path)

    def match(self, name: str, frame: int | None = None) -> ImageInfo:
        """The one image that a name, and for a multi-frame file a frame, stands for."""
        images = self.match_all(name, frame)
        if len(images) > 1:
            raise AmbiguousImageError(
                f'"{name}" has {len(images)} frames in the study. Add a column "frame".'
            )
        return images[0]

    def match_all(self, name: str, frame: int | None = None) -> list[ImageInfo]:
        """The images of the one file that a name stands for: all its frames, or the one given."""
        images = self._frames[self._file(name)]
        chosen = [image for image in images if frame in (None, image.frame or 1)]
        if not chosen:
            raise NoSuchImageError(f'Frame {frame} of "{name}" is not among the images.')
        return chosen

    def suggestion(self, name: str) -> str:
        """A sentence naming the closest file, with a space before it; empty if none is close."""
        return did_you_mean("".join(_parts(name)[-1:]), (path.name for path in self._frames))

    def _file(self, name: str) -> Path:
        typed = _parts(fold(name))
        absolute = name.strip(' "').startswith(("/", "\\")) or ":" in name[:3]
        # In a relative path every folder counts: a/1/x.dcm is not b/1/x.dcm.
        for start in range(max(len(typed) - 1, 1) if absolute else 1):
            ending = typed[start:]
            paths = self._endings.get(ending) or self._stem_endings.get(ending) or []
            if start:
                paths = [
                    p for p in paths if len(_parts(str(p))) - len(ending) <= self._shared_depth
                ]
            if paths:
                break
        else:
            raise NoSuchImageError(f'"{name}" is not among the images. Check the name.')
        if len(paths) > 1:
            exact = _parts(name)[start:]
            paths = [p for p in paths if _parts(str(p))[-len(exact) :] == exact] or paths
        if len(paths) > 1:
            raise AmbiguousImageError(
                f'"{name}" fits {len(paths)} files, such as {paths[0]} and {paths[1]}. '
                "Add its folder or its extension."
            )
        return paths[0]


def read_case_list(
    path: str | Path,
    images: Sequence[ImageInfo],
    *,
    partial: bool = False,
    notes: list[str] | None = None,
    spacings: bool = True,
) -> dict[ImageInfo, CaseListRow]:
    """Each image's patient and truth, from a table with ``file`` and ``patient`` or ``truth``.

    Every image must have a row, or its patient or truth would be a guess; with ``partial``, one
    that has none is left out of the result. A row with no ``frame`` covers all of its file's
    frames. Rows for other files are passed over. Remarks for the user are added to ``notes``.
    Without ``spacings``, the columns that give a pixel spacing are passed over.
    """
    facts = ["patient", "truth", *SPACING_COLUMNS * spacings]
    aliases = {
        column: names for column, names in CASE_ALIASES.items() if column in ("file", *facts)
    }
    table = read_table(path, required=["file"], optional=[*facts, "frame"], aliases=aliases)
    lengths = true_lengths(table)
    if not set(facts) & set(table.columns) and not any(lengths):
        raise TableError(f'{table.name} has no column "patient" or "truth". Add one or both.')
    matches, unused = match_rows(table, FileMatcher(images).match_all)
    stated = stated_spacings(table) if spacings else [None] * len(table)
    first_rows: dict[ImageInfo, tuple[int, CaseListRow]] = {}
    for index, matched in matches.items():
        row = table.rows[index]
        case = replace(
            case_of_row(row, table.where(index)), spacing=stated[index], true_lengths=lengths[index]
        )
        for image in matched:
            first, earlier = first_rows.setdefault(image, (index, case))
            if _comparable(earlier) != _comparable(case):
                raise TableError(
                    f'{table.where(index)}: "{row["file"]}" is listed differently at '
                    f"{table.where(first)}. Keep one of the rows."
                )
    missing = [image for image in images if image not in first_rows]
    if missing and not partial:
        raise _unlisted(table, missing, unused)
    if notes is not None:
        notes += table.notes
        if unused:
            first_place = table.where(unused[0])
            notes.append(f"Rows that name none of the images: {len(unused)}, from {first_place}.")
    return {image: first_rows[image][1] for image in images if image in first_rows}


def match_rows(
    table: InputTable, match: Callable[[str, int | None], Matched]
) -> tuple[dict[int, Matched], list[int]]:
    """What each row's ``file`` and ``frame`` stand for, by index, and the rows that name nothing.

    ``match`` is a method of :class:`FileMatcher`. An ambiguous name is refused, with its row.
    """
    matches, unused = {}, []
    for index, (row, frame) in enumerate(zip(table.rows, frame_numbers(table), strict=True)):
        try:
            matches[index] = match(row["file"], frame)
        except NoSuchImageError:
            unused.append(index)
        except AmbiguousImageError as error:
            raise TableError(f"{table.where(index)}: {error}") from None
    return matches, unused


def frame_numbers(table: InputTable) -> list[int | None]:
    """The optional column ``frame`` of a table that names images."""
    if "frame" not in table.columns:
        return [None] * len(table)
    numbers = table.numbers("frame", allow_empty=True)
    for index, number in enumerate(numbers):
        if number is not None and (number < 1 or not number.is_integer()):
            raise TableError(
                f'{table.where(index)}, column "frame": {number:g} is not a frame. Count from 1.'
            )
    return [None if number is None else int(number) for number in numbers]


def _comparable(case: CaseListRow) -> CaseListRow:
    return replace(case, patient=same_spelling(case.patient or ""))


def stated_spacings(table: InputTable) -> list[tuple[float, float] | None]:
    """Each row's spacing: one number for square pixels, or one for rows and one for columns."""
    columns = [
        table.numbers(name, allow_empty=True) if name in table.columns else [None] * len(table)
        for name in SPACING_COLUMNS
    ]
    spacings: list[tuple[float, float] | None] = []
    for index, (both, *steps) in enumerate(zip(*columns, strict=True)):
        down, across = (both if step is None else step for step in steps)
        if down is None and across is None:
            spacings.append(None)
        elif down is None or across is None or min(down, across) <= 0:
            raise TableError(
                f'{table.where(index)}: give millimetres above 0 in "pixel_spacing", or in both '
                '"row_spacing" and "column_spacing". Leave them empty to use the file\'s own.'
            )
        else:
            spacings.append((down, across))
    return spacings


def true_lengths(table: InputTable) -> list[tuple[tuple[str, float], ...]]:
    """Each row's lengths, from the column ``true_mm`` and from any ``true_mm NAME``."""
    found: list[list[tuple[str, float]]] = [[] for _ in range(len(table))]
    for column in table.columns:
        if named := re.fullmatch(r"true[_-]?mm(?:_(.+))?", column):
            for index, length in enumerate(table.numbers(column, allow_empty=True)):
                if length is not None and length <= 0:
                    raise TableError(
                        f'{table.where(index)}, column "{column}": give millimetres above 0, or '
                        "leave the cell empty."
                    )
                found[index] += [(named[1] or "", length)] if length else []
    return [tuple(lengths) for lengths in found]


def case_of_row(row: dict[str, str], place: str) -> CaseListRow:
    """The patient and the truth in a row of a case list."""
    # An East Asian keyboard types digits at full width.
    patient, truth = row.get("patient"), unicodedata.normalize("NFKC", row.get("truth", ""))
    if patient == "":
        raise TableError(
            f'{place}, column "patient": the cell is empty. Fill it in, even under merged cells.'
        )
    if truth and truth.casefold() not in _TRUTHS:
        raise TableError(
            f'{place}, column "truth": "{truth}" is neither abnormal nor normal. Write 1 or 0.'
        )
    return CaseListRow(patient, _TRUTHS.get(truth.casefold()))


def _unlisted(table: InputTable, missing: Sequence[ImageInfo], unused: Sequence[int]) -> TableError:
    image = missing[0]
    frame = f", frame {image.frame}" if image.frame else ""
    others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
    hint = ""
    if unused:
        name = table.rows[unused[0]]["file"]
        hint = f' {table.where(unused[0])} names "{name}", which is none of the images.'
        hint += FileMatcher(missing).suggestion(name)
    return TableError(
        f"{table.name} has no row for {image.path}{frame}{others}.{hint} "
        "List every image, or take it out of the image set."
    )


def _parts(name: str) -> Parts:
    parts = name.strip(' "').replace("\\", "/").split("/")
    return tuple(part for part in parts if part not in ("", ".", ".."))
