"""Workbooks for JAFROC and RJafroc, in the layout with six columns of truth."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from reader.core.errors import ReaderError
from reader.core.files import remove, write_atomically
from reader.core.spreadsheets import write_xlsx
from reader.study.export.roc_data import READING, RatedStudy, companions, file_name, rated_studies

_NOT_WRITTEN = "not-written.txt"
_HEADINGS = {"reader": "ReaderID", "condition": "ModalityID", "image": "CaseID"}


def write_jafroc(frames: Mapping[str, pd.DataFrame], *, out: str | Path, title: str) -> list[Path]:
    """A workbook, with its key and notes, for each ROC question or standard, and image set.

    The format cannot tell an image that was not read from one with no mark. Unless every reader
    read everything, each condition therefore gets a workbook of its own with the first (the
    originals), holding the images that every reader read under both.

    Parameters
    ----------
    frames
        A study's exported tables, by name.
    out
        The folder to write to.
    title
        The study's name, for the notes.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    ReaderError
        The tables hold nothing that the format can take, or a file cannot be written.
    """
    folder, paths, refused = Path(out), [], []
    studies = rated_studies(frames)
    _remove_earlier(folder, studies)
    for whole in studies:
        for study in _fully_crossed(whole):
            if (study.cases["lesions"] > 0).nunique() < 2:
                refused.append(study.name)
                continue
            study = study.with_note(f"From {title}. In RJafroc, set newExcelFileFormat = TRUE.")
            paths.append(folder / f"{study.name}.xlsx")
            write_xlsx(paths[-1], _sheets(study))
            paths += study.write_companions(paths[-1])
    if refused:
        problem = (
            f"No JAFROC workbook for {', '.join(refused)}: it needs normal and diseased images "
            "that every reader has read under each of its conditions. Export again when more has "
            "been read, or use --format imrmc, which accepts missing readings."
        )
        if not paths:
            raise ReaderError(problem)
        paths.append(folder / _NOT_WRITTEN)
        write_atomically(paths[-1], f"{problem}\n".encode())
    return paths


def _remove_earlier(folder: Path, studies: list[RatedStudy]) -> None:
    """An earlier export, with fewer readings, may have divided a study into other workbooks."""
    remove(folder / _NOT_WRITTEN)
    for study in studies:
        for pattern in (f"{study.name}.xlsx", f"{study.name}-[0-9]*-*.xlsx"):
            for workbook in folder.glob(pattern):
                if companions(workbook)[0].exists():
                    for path in (workbook, *companions(workbook)):
                        remove(path)


def _fully_crossed(study: RatedStudy) -> list[RatedStudy]:
    first, *others = conditions = list(study.numbers("condition"))
    if len(study.readings) == np.prod([study.readings[column].nunique() for column in READING]):
        return [study]
    if len(others) < 2:
        return [_common_part(study, conditions)]
    return [
        replace(_common_part(study, [first, other]), name=f"{study.name}-{n}-{file_name([other])}")
        for n, other in enumerate(others, 2)
    ]


def _common_part(study: RatedStudy, conditions: list[str]) -> RatedStudy:
    readings = study.readings[study.readings["condition"].isin(conditions)]
    counts = readings["image"].value_counts()
    complete = counts.index[counts == len(conditions) * study.readings["reader"].nunique()]
    marks = study.marks
    part = replace(
        study,
        readings=readings[readings["image"].isin(complete)],
        marks=marks[marks["condition"].isin(conditions) & marks["image"].isin(complete)],
    )
    lost = sorted(set(study.cases["image"]) - set(complete))
    if not lost:
        return part
    return part.with_note(
        f"Left out because not every reader read them under {' and '.join(conditions)}: "
        f"{', '.join(lost)}. `reader analyze` uses every reading."
    )


def _sheets(study: RatedStudy) -> dict[str, pd.DataFrame]:
    cases = study.numbered(study.cases).reset_index(drop=True)
    rows = cases.loc[cases.index.repeat(cases["lesions"].clip(lower=1))].reset_index(drop=True)
    diseased = rows["lesions"] > 0
    truth = pd.DataFrame(
        {
            "CaseID": rows["image"],
            "LesionID": (rows.groupby("image").cumcount() + 1) * diseased,
            "Weight": diseased / rows["lesions"].clip(lower=1),
            "ReaderID": ",".join(map(str, study.numbers("reader").values())),
            "ModalityID": ",".join(map(str, study.numbers("condition").values())),
            "Paradigm": pd.Series(["FROC" if study.free_response else "ROC", "FCTRL"]),
        }
    )
    marks = study.numbered(study.marks).rename(columns=_HEADINGS | {"lesion": "LesionID"})
    hit = marks["LesionID"] > 0
    return {
        "Truth": truth,
        "FP": marks[~hit].drop(columns="LesionID").rename(columns={"rating": "FP_Rating"}),
        "TP": marks[hit].rename(columns={"rating": "TP_Rating"}),
    }
