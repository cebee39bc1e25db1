"""iMRMC's files: rows of reader, case, modality and score, some of which give a case's truth."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from reader.analysis.cells import labels_in, ratings_in, refuse
from reader.analysis.peer_files.study import READING, PeerStudy
from reader.core.headers import trimmed
from reader.core.sheets import Sheet
from reader.core.tables import InputTable, TableError
from reader.study.export.roc_data import SIMULATED

_COLUMNS = ("reader", "case", "treatment", "rating")
_BEGIN = re.compile(r"\W*begin\s+data\b", re.IGNORECASE)
_STATED = re.compile(r"\W*(N0|N1|NR|NM)\s*:\W*([0-9]{1,9})\b", re.IGNORECASE)
_SIZES = {"N0": "normal cases", "N1": "diseased cases", "NR": "readers", "NM": "modalities"}
_HEADER_ROWS = 200
_ROWS_JUDGED = 20


def imrmc_sheet(sheets: Sequence[Sheet]) -> tuple[Sheet, int] | None:
    """The sheet, or way of splitting the text, that has the line BEGIN DATA, and that line."""
    found = []
    for sheet in sheets:
        top: list[list[str]] = []
        with suppress(TableError):
            top.extend(map(trimmed, islice(sheet.rows(), _HEADER_ROWS + _ROWS_JUDGED)))
        start = next((n for n, row in enumerate(top, 1) if _BEGIN.match(" ".join(row))), None)
        if start is not None:
            fitting = sum(len(row) == len(_COLUMNS) for row in top[start:])
            found.append((fitting, sheet, start))
    return max(found, key=lambda each: each[0])[1:] if found else None


def read_imrmc(path: Path, sheet: Sheet, start: int) -> PeerStudy:
    """The study in the rows after line ``start``."""
    header = [" ".join(row) for row in islice(sheet.rows(), start)]
    rows, numbers = [], []
    for number, cells in islice(enumerate(sheet.rows(), 1), start, None):
        if not (row := [_field(cell) for cell in trimmed(cells)]):
            continue
        if not len(_COLUMNS) - 1 <= len(row) <= len(_COLUMNS):
            raise TableError(
                f"{path}, row {number} has {len(row)} fields. Every row after BEGIN DATA: needs "
                "four: reader, case, modality and score, with a point before any decimals."
            )
        rows.append([*row, ""])
        numbers.append(number)
    cells_by_column = {name: [row[n] for row in rows] for n, name in enumerate(_COLUMNS)}
    notes = (sheet.note,) if sheet.note else ()
    study = imrmc_study(InputTable(str(path), notes, cells_by_column, numbers, sheet.delimiter))
    notes_on_sizes = _size_notes(path, header, study)
    simulated = any(SIMULATED in line for line in header)
    return PeerStudy(study.readings, notes=[*study.notes, *notes_on_sizes], simulated=simulated)


def _field(cell: str) -> str:
    """As in iMRMC, white space does not count. An accent may be stored in either of two ways."""
    return unicodedata.normalize("NFC", "".join(cell.split()))


def has_truth_rows(table: InputTable) -> bool:
    """Whether a table with a header is iMRMC's data frame, in which the truth is a reader."""
    return {*_COLUMNS} <= {*table.columns} and "truth" in map(str.casefold, table.text("treatment"))


def imrmc_study(table: InputTable) -> PeerStudy:
    """From a table with the columns reader, case, treatment and rating."""
    rows = labels_in(table, *READING).assign(rating=ratings_in(table, "rating"))
    is_truth = rows["reader"].str.casefold().isin(("truth", "-1"))
    truths, readings = rows[is_truth], rows[~is_truth]
    refuse(
        table, ~truths["rating"].isin((0, 1)), "rating", "A truth is 0 (normal) or 1 (diseased)."
    )
    refuse(table, truths.duplicated("case"), "case", "An earlier row gives its truth. Remove one.")
    truth = readings["case"].map(truths.set_index("case")["rating"])
    refuse(
        table,
        truth.isna(),
        "case",
        "This case has no truth value. Add a row: truth,CASE,truth,0 or 1.",
    )
    remedy = "An earlier row holds the same reader's score for this case and modality. Remove one."
    refuse(table, readings.duplicated(READING), "case", remedy)
    return PeerStudy(readings.assign(truth=truth), notes=list(table.notes))


def _size_notes(path: Path, header: list[str], study: PeerStudy) -> list[str]:
    rows = study.readings
    normal, diseased = (rows["case"][rows["truth"] == state].nunique() for state in (0, 1))
    found = {"N0": normal, "N1": diseased, "NR": rows["reader"].nunique()}
    found["NM"] = rows["treatment"].nunique()
    stated = {match[1].upper(): int(match[2]) for match in map(_STATED.match, header) if match}
    return [
        f"The header of {path.name} gives {size:,} {_SIZES[key]}, but its readings have "
        f"{found[key]:,}."
        for key, size in stated.items()
        if size != found[key]
    ]
