"""Finding a study's tables on disk: in a study folder, an export folder or one file."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from reader.analysis import wording
from reader.analysis.answer_table import answer_table, answers_in, read_answers, typed_frame
from reader.analysis.data import FRAME_COLUMNS, StudyData, in_order, scope_for
from reader.analysis.peer_files.free_response import is_free_response, read_free_response
from reader.analysis.peer_files.imrmc import has_truth_rows, imrmc_sheet, imrmc_study, read_imrmc
from reader.analysis.peer_files.jafroc import jafroc_sheets, read_jafroc
from reader.analysis.peer_files.study import ALIASES, READING
from reader.core.errors import CancelledError, ReaderError, did_you_mean
from reader.core.progress import Progress, no_progress
from reader.core.sheets import open_sheets
from reader.core.tables import read_table
from reader.protocol.sections import Analysis
from reader.study.store.folder import Study, is_study

_INFO_FILE = "study.json"
_WORKBOOK = "study.xlsx"
_RESPONSES_FILE = "responses.csv"


def load_data(
    source: str | Path, *, truth: str | Path | None = None, progress: Progress = no_progress
) -> StudyData:
    """The tables of a study folder, an export folder, a table, or a file of iMRMC or JAFROC.

    ``truth`` is the table of cases and lesions that goes with a FROC table of marks.
    """
    path = Path(source)
    if not path.exists():
        raise ReaderError(f"{path} does not exist. Give a study folder, an export or a table.")
    if path.suffix.casefold() == ".toml" and path.is_file():
        raise ReaderError(f"{path} is a protocol. Give the study folder prepared from it.")
    if truth is not None:
        table = read_table(path, required=(*READING, "lesion", "rating"), aliases=ALIASES)
        return read_free_response(path, table, Path(truth)).data(path)
    if path.is_file():
        return _from_file(path)
    if is_study(path):
        return _from_study(path, progress)
    if (path / _RESPONSES_FILE).is_file():
        return _from_export(path)
    if (path / _WORKBOOK).is_file():
        return _from_file(path / _WORKBOOK)
    raise ReaderError(
        f"{path} is neither a study folder nor an export. Give one of those, or a table's file."
    )


def without_readers(data: StudyData, readers: Iterable[str]) -> StudyData:
    """The data less some readers' rows, with a note that says so."""
    dropped = in_order(readers)
    known = in_order([*data.readers, *data.info.get("readers", ())])
    for reader in dropped:
        if reader not in known:
            raise ReaderError(
                f'There is no reader "{reader}" to leave out.{did_you_mean(reader, known)} '
                f"The readers are {wording.listed(known)}."
            )
    if not dropped:
        return data
    frames = {
        name: frame[~frame["reader"].isin(dropped)].reset_index(drop=True)
        if "reader" in frame and name != "deviations"
        else frame
        for name, frame in data.frames.items()
    }
    note = f"Left out on request: {wording.readers(dropped, most=len(dropped))}."
    if "consensus" in set(data.frames["lesions"]["standard"]):
        note += " The consensus reference standard is still based on every reader's marks."
    info = {**data.info, "left_out": dropped}
    return replace(data, info=info, frames=frames, notes=(note, *data.notes))


def with_algorithm(data: StudyData, reader: str) -> StudyData:
    """The data with one reader, an algorithm, moved to conditions of its own."""
    if reader not in data.readers:
        raise ReaderError(
            f'There is no reader "{reader}" to take as the algorithm.'
            f"{did_you_mean(reader, data.readers)} The readers are {wording.listed(data.readers)}."
        )
    own = data.responses["reader"] == reader
    conditions = data.responses["condition"][own].unique()
    shared = set(conditions) & set(data.responses["condition"][~own])
    names = {
        each: f"algorithm {reader}" + f" with {data.label(each)}" * (len(conditions) > 1)
        for each in shared
    }
    frames = dict(data.frames)
    for name in ("responses", "detections", "matches"):
        frame = frames[name]
        moved = (frame["reader"] == reader) & frame["condition"].isin(list(shared))
        arm = frame["condition"][moved].map(names).astype("str")
        alone = frame[moved].assign(condition=arm, treatment=arm, codec=arm, level_label="")
        alone = alone.assign(ratio=float("nan"), level=float("nan"), bpp=float("nan"))
        frame = pd.concat([frame[~moved], alone], ignore_index=True)
        # Last, so that the readers' first treatment is the reference.
        last = (frame["reader"] == reader).to_numpy().argsort(kind="stable")
        frames[name] = frame.iloc[last].reset_index(drop=True)
    scope = scope_for(data.settings.readers, len(data.readers) - 1)
    return replace(data, frames=frames).with_settings(readers=scope)


def _from_study(folder: Path, progress: Progress) -> StudyData:
    # These bring in the image libraries, which a table has no use for.
    from reader.study.export.tables import study_tables
    from reader.study.measures import study_measures

    study = Study.open(folder)
    tables = study_tables(study, progress=progress)
    frames, notes = tables.frames, []
    if len(frames["responses"]):
        try:
            frames = frames | {"measures": study_measures(study, progress=progress)}
        except CancelledError:
            raise
        except (ReaderError, OSError):
            # The answers stand without the stimuli. The error would put a path in the report.
            notes.append(
                "Some stimuli could not be measured, so objective metrics may be missing. Run "
                "`reader verify` on the study."
            )
    return StudyData.from_frames(frames, info=tables.info, notes=notes)


def _from_export(folder: Path) -> StudyData:
    responses, notes = read_answers(folder / _RESPONSES_FILE, in_export=True)
    frames = {"responses": responses}
    for name, columns in FRAME_COLUMNS.items():
        path = folder / f"{name}.csv"
        if name != "responses" and path.is_file():
            frames[name] = typed_frame(read_table(path, required=(), optional=columns), name)
    path = folder / _INFO_FILE
    info = _info(path, path.read_bytes()) if path.is_file() else {"name": folder.resolve().name}
    return _assembled(frames, info, notes)


def _from_workbook(path: Path, sheets: list[str | None]) -> StudyData:
    responses, notes = read_answers(path, sheet="responses", in_export=True)
    frames = {"responses": responses}
    for name, columns in FRAME_COLUMNS.items():
        if name != "responses" and name in sheets:
            table = read_table(path, required=(), optional=columns, sheet=name)
            frames[name] = typed_frame(table, name)
    facts = read_table(path, required=("key", "json"), sheet="study").rows
    members = ",".join(f"{json.dumps(row['key'])}:{row['json']}" for row in facts)
    return _assembled(frames, _info(path, f"{{{members}}}".encode()), notes)


def _from_file(path: Path) -> StudyData:
    with open_sheets(path) as opened:
        sheets = [sheet.title for sheet in opened]
        if found := imrmc_sheet(opened):
            return read_imrmc(path, *found).data(path)
    if {"responses", "dictionary", "study"} <= set(sheets):
        return _from_workbook(path, sheets)
    if titles := jafroc_sheets(path, sheets):
        return read_jafroc(path, titles).data(path)
    if path.suffix.casefold() == ".imrmc":
        raise ReaderError(
            f'{path} has no line "BEGIN DATA:". Add it above the first row of scores.'
        )
    table = answer_table(path)
    if not {"task", "kind"} & {*table.columns} and (
        "truth" not in table.columns or {"lesion", "lesion_id", "lesionid"} & {*table.columns}
    ):
        plain = read_table(path, required=("reader",), optional=("weight",), aliases=ALIASES)
        if is_free_response(plain):
            return read_free_response(path, plain, None).data(path)
        if has_truth_rows(plain):
            return imrmc_study(plain).data(path)
    responses, notes = answers_in(table, path)
    return _assembled({"responses": responses}, {"name": path.stem}, notes)


def _assembled(
    frames: dict[str, pd.DataFrame], info: dict[str, Any], notes: list[str]
) -> StudyData:
    # A simulated study marks each row, so that the mark travels with a table copied out alone.
    marks = frames["responses"].get("simulated", pd.Series([], dtype="str"))
    if marks.str.casefold().isin(("1", "1.0", "true", "yes")).any():
        info = info | {"simulated": True}
    return StudyData.from_frames(frames, info=info, notes=notes)


def _info(path: Path, content: bytes) -> dict[str, Any]:
    try:
        info: dict[str, Any] = json.loads(content)
        protocol = info.get("protocol") or {}
        Analysis.model_validate(protocol.get("analysis") or {})
        int(protocol.get("seed") or 0)
    except (ValueError, AttributeError, TypeError):
        raise ReaderError(
            f"{path}: the description of the study is damaged. Export the study again."
        ) from None
    return info
