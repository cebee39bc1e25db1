"""Input files for iMRMC, the FDA's program for multi-reader ROC studies."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from reader.core.files import write_atomically
from reader.study.export.roc_data import READING, RatedStudy, rated_studies

_TRUTH_NOTE = (
    'The truth is the reader "truth", which doIMRMC in R and the Java program both accept. If an '
    'old Java version finds no truth, replace "truth," at the start of each line with "-1,".'
)


def write_imrmc(frames: Mapping[str, pd.DataFrame], *, out: str | Path, title: str) -> list[Path]:
    """An ``.imrmc`` file, with its key and notes, for each ROC question and image set.

    iMRMC reads only ROC data, so a marked image is given the rating of its highest mark. It
    accepts readings that are missing.

    Parameters
    ----------
    frames
        A study's exported tables, by name.
    out
        The folder to write to.
    title
        The study's name, for the first line of each file.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    ReaderError
        The tables hold nothing that the format can take, or a file cannot be written.
    """
    folder, paths = Path(out), []
    for study in rated_studies(frames):
        if study.free_response:
            study = study.with_note(
                "Each image has the rating of its highest mark, whatever its location; an image "
                "with no mark is rated below all marks."
            )
        study = study.with_note(_TRUTH_NOTE)
        paths.append(folder / f"{study.name}.imrmc")
        write_atomically(paths[-1], "\n".join([*_lines(study, title), ""]).encode())
        paths += study.write_companions(paths[-1])
    return paths


def _lines(study: RatedStudy, title: str) -> list[str]:
    highest = study.marks.groupby(READING)["rating"].max().reset_index()
    scores = study.numbered(study.readings[READING].merge(highest, on=READING, how="left"))
    ratings = scores["rating"].fillna(study.marks["rating"].min() - 1).fillna(0.0)
    cases = study.numbered(study.cases)
    truth = (cases["lesions"] > 0).astype(int)
    return [
        # The header's keywords all end in a colon, and count wherever they stand in free text.
        re.sub(r"[\s:]+", " ", f"{title} ({study.name})").strip(),
        f"N0:{len(truth) - truth.sum()}",
        f"N1:{truth.sum()}",
        f"NR:{scores['reader'].nunique()}",
        f"NM:{scores['condition'].nunique()}",
        "BEGIN DATA:",
        # R's doIMRMC knows the truth only by this name; the Java program takes it as well as -1.
        *(f"truth,{case},truth,{state}" for case, state in zip(cases["image"], truth, strict=True)),
        *(
            f"{reader},{case},{modality},{rating:.15g}"
            for reader, case, modality, rating in zip(
                scores["reader"], scores["image"], scores["condition"], ratings, strict=True
            )
        ),
    ]
