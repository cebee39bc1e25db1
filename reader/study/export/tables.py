"""A study as data frames."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from reader import __version__
from reader.core.progress import Progress, no_progress
from reader.study.admin.verify import chain_faults
from reader.study.export.design_columns import with_design_columns
from reader.study.export.forms import form_frames
from reader.study.export.rows import ReaderRows, Row, stimulus_row
from reader.study.export.schema import (
    DETAIL_PREFIX,
    LAYOUTS,
    WHOLE_NUMBERS,
    columns_of,
    optional_columns,
)
from reader.study.measures import cached_measures
from reader.study.standards.tables import standard_frames
from reader.study.store.folder import Study
from reader.study.store.history import Deviation, deviations
from reader.study.store.manifest import FORMAT
from reader.tasks.trial import CONTROL

_ALWAYS = ("schedule", "responses", "stimuli", "sessions", "events", "deviations")


@dataclass(frozen=True)
class StudyTables:
    """``frames`` are the tables by name; ``info`` is what an export keeps as ``study.json``."""

    info: dict[str, Any]
    frames: dict[str, pd.DataFrame]


def study_tables(
    study: str | Path | Study, *, reader: str | None = None, progress: Progress = no_progress
) -> StudyTables:
    """Every table of a study, finished or not, for all readers or for one.

    Parameters
    ----------
    study
        The study, or its folder.
    reader
        One reader's code. Default: all readers.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    StudyTables
        The tables by name, and the description of the study.

    Raises
    ------
    ReaderError
        The folder is not a study, has no such reader, or a journal cannot be read.
    """
    study = Study.open(study)
    only = None if reader is None else study.member(reader).reader
    marking = any(task.gives_marks for task in study.protocol.tasks)
    # A reader's marks are scored against standards that the other readers set.
    readers = study.readers if only is None or marking else (only,)
    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    with study.log() as log:
        pieces["deviations"].append(_deviations(deviations("", log.records())))
    for done, code in enumerate(readers, 1):
        for name, frame in _reader_frames(study, code):
            pieces[name].append(frame)
        progress("Reading answers", done, len(readers))
    pieces["stimuli"].append(framed("stimuli", _stimuli(study)))
    frames = {name: _joined(name, pieces[name]) for name in LAYOUTS if name in pieces}
    frames["deviations"] = frames["deviations"].sort_values(["time", "reader"], ignore_index=True)
    frames |= form_frames(study, frames)
    frames |= standard_frames(study, frames)
    frames = {name: with_design_columns(frame, study) for name, frame in frames.items()}
    frames = {name: _tidied(name, frame) for name, frame in frames.items()}
    frames["stimuli"] = _with_details(frames["stimuli"], study)
    if (measures := cached_measures(study)) is not None:
        frames["measures"] = measures
    if only is not None:
        frames = {name: _of_reader(frame, only) for name, frame in frames.items()}
    kept = (*_ALWAYS, *["marks"] * marking)
    frames = {name: frame for name, frame in frames.items() if name in kept or len(frame)}
    return StudyTables(_info(study, only), frames)


def framed(name: str, rows: Iterable[Row]) -> pd.DataFrame:
    """Rows as a frame with every column of a table's layout, and no other."""
    return pd.DataFrame(list(rows), columns=columns_of(name), dtype=object)


def _reader_frames(study: Study, reader: str) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = ReaderRows(study, reader)
    on_panel = study.member(reader).on_panel
    tables = {
        "panel_responses" if on_panel else "responses": rows.responses(),
        "panel_marks" if on_panel else "marks": rows.marks(),
        "conflicts": rows.responses(standing=False),
        "events": rows.events(),
    }
    if not on_panel:
        tables |= {
            "schedule": rows.schedule(study.schedule(reader)),
            "sessions": rows.sessions(),
            "slices": rows.slices(),
        }
    for name, table in tables.items():
        yield name, framed(name, table)
    faults = chain_faults(study.journal(reader), rows.records)
    altered = [Deviation("", reader, 0, "altered", fault) for fault in faults]
    yield "deviations", _deviations([*deviations(reader, rows.records), *altered])


def _deviations(found: Iterable[Deviation]) -> pd.DataFrame:
    return framed("deviations", ({k: v or None for k, v in asdict(d).items()} for d in found))


def _stimuli(study: Study) -> Iterator[Row]:
    for image in study.images.values():
        for version, stimulus in image.versions.items():
            if stimulus.codec and version != CONTROL:
                geometry = image.geometry_of(version)
                yield stimulus_row(image, version) | {
                    "bytes": stimulus.stream_bytes,
                    "rows": geometry.rows,
                    "columns": geometry.columns,
                    "modality": image.modality,
                    "sha256": stimulus.sha256,
                    "same_as": image.same_as(version),
                    "spacing_kind": image.spacing_kind,
                }


def _with_details(stimuli: pd.DataFrame, study: Study) -> pd.DataFrame:
    """What each codec reports of its own, such as a region's rate, as ``detail_`` columns."""
    keys = zip(stimuli["image"], stimuli["condition"], strict=True)
    details = [study.images[image].versions[version].details for image, version in keys]
    return stimuli.join(pd.DataFrame(details).add_prefix(DETAIL_PREFIX))


def _joined(name: str, pieces: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([framed(name, []), *pieces], ignore_index=True)


def _tidied(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Without the optional columns that are empty, and with numbers as numbers."""
    optional = optional_columns(name)
    frame = frame.drop(columns=[column for column in optional if frame[column].isna().all()])
    frame = frame.infer_objects()
    # Given a mapping, `astype` would take apart and join again all the other columns too.
    whole = {c: frame[c].astype("Int64") for c in frame.columns if c in WHOLE_NUMBERS}
    return frame.assign(**whole)


def _of_reader(frame: pd.DataFrame, reader: str) -> pd.DataFrame:
    if "reader" not in frame.columns:
        return frame
    return frame[(frame["reader"] == reader) | frame["reader"].isna()].reset_index(drop=True)


def _info(study: Study, only: str | None) -> dict[str, Any]:
    manifest = study.manifest
    readers = [m.reader for m in manifest.members if not m.on_panel and only in (None, m.reader)]
    return {
        "format": FORMAT,
        "name": study.protocol.name,
        "simulated": study.simulated,
        "software": f"reader {__version__}",
        "fingerprint": manifest.fingerprint,
        "ratio_basis": study.ratio_basis,
        "readers": readers,
        "withdrawn": {code: why for code, why in study.withdrawn().items() if code in readers},
        "warnings": list(manifest.warnings),
        "protocol": manifest.protocol,
    }
