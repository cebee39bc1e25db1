"""Writing a study's tables to files."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from reader.core.errors import ReaderError, did_you_mean
from reader.core.files import remove, transaction, write_atomically
from reader.core.progress import Progress, no_progress
from reader.core.spreadsheets import write_csv, write_xlsx
from reader.metrics.registry import MEASURES
from reader.study.export.imrmc import write_imrmc
from reader.study.export.jafroc import write_jafroc
from reader.study.export.roc_data import SIMULATED
from reader.study.export.schema import (
    DETAIL_PREFIX,
    LAYOUTS,
    MEANINGS,
    MEANINGS_IN_TABLE,
    task_columns,
)
from reader.study.export.tables import StudyTables, study_tables
from reader.study.store.folder import Study, is_study
from reader.study.store.manifest import MANIFEST_NAME


def export_study(
    study: str | Path | Study,
    *,
    out: str | Path,
    reader: str | None = None,
    format: str = "csv",
    progress: Progress = no_progress,
) -> list[Path]:
    """Write the unblinded tables, for all readers or for one, and return the files written.

    Parameters
    ----------
    study
        The study, or its folder. It may be unfinished.
    out
        The folder to write to. An earlier export's files in it are replaced together.
    reader
        One reader's code; by default all readers.
    format
        ``csv``, ``xlsx``, ``imrmc`` or ``jafroc``.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    ReaderError
        The study has nothing that the format can hold, or a file cannot be written. ``out`` is
        then unchanged.
    """
    out = Path(out)
    if format not in _WRITERS:
        raise ReaderError(
            f'There is no format "{format}".{did_you_mean(format, _WRITERS)} '
            f"Choose from {', '.join(_WRITERS)}."
        )
    if is_study(out):
        raise ReaderError(f"{out} is a study folder. Export to a folder of its own.")
    tables = study_tables(study, reader=reader, progress=progress)
    with transaction(out):
        return _WRITERS[format](tables, out)


def data_dictionary(tables: StudyTables) -> pd.DataFrame:
    """What each column of each table means."""
    meanings = {key: measure.title for key, measure in MEASURES.items()} | task_columns() | MEANINGS
    details = [c for c in tables.frames["stimuli"].columns if c.startswith(DETAIL_PREFIX)]
    meanings |= dict.fromkeys(details, "A value reported by the codec; see the manual on codecs.")
    rows = [
        (name, column, MEANINGS_IN_TABLE.get((name, column)) or meanings[column])
        for name, frame in tables.frames.items()
        for column in frame.columns
    ]
    return pd.DataFrame(rows, columns=["table", "column", "meaning"])


def _marked(tables: StudyTables) -> StudyTables:
    """Simulated answers say so in every row, since a table travels without its folder."""
    if not tables.info["simulated"]:
        return tables
    responses = tables.frames["responses"].assign(simulated=1)
    return StudyTables(tables.info, tables.frames | {"responses": responses})


def _write_csv(tables: StudyTables, out: Path) -> list[Path]:
    tables = _marked(tables)
    frames = tables.frames | {"dictionary": data_dictionary(tables)}
    earlier_export = (out / "dictionary.csv").exists() and (out / MANIFEST_NAME).exists()
    for name, frame in frames.items():
        write_csv(out / f"{name}.csv", frame)
    if earlier_export:
        for name in {*LAYOUTS, "measures"} - frames.keys():
            remove(out / f"{name}.csv")
    info = json.dumps(tables.info, ensure_ascii=False, indent=1)
    write_atomically(out / MANIFEST_NAME, info.encode())
    return [*(out / f"{name}.csv" for name in frames), out / MANIFEST_NAME]


def _write_xlsx(tables: StudyTables, out: Path) -> list[Path]:
    tables = _marked(tables)
    facts = [(key, json.dumps(value, ensure_ascii=False)) for key, value in tables.info.items()]
    sheets = {"responses": tables.frames["responses"]} | tables.frames
    sheets |= {"dictionary": data_dictionary(tables)}
    write_xlsx(out / "study.xlsx", sheets | {"study": pd.DataFrame(facts, columns=["key", "json"])})
    return [out / "study.xlsx"]


def _title(tables: StudyTables) -> str:
    return " ".join([tables.info["name"], *[SIMULATED] * bool(tables.info["simulated"])])


_WRITERS: dict[str, Callable[[StudyTables, Path], list[Path]]] = {
    "csv": _write_csv,
    "xlsx": _write_xlsx,
    "imrmc": lambda tables, out: write_imrmc(tables.frames, out=out, title=_title(tables)),
    "jafroc": lambda tables, out: write_jafroc(tables.frames, out=out, title=_title(tables)),
}
