"""The link from opaque ids back to files and patients, which a study folder never holds."""

from pathlib import Path

import pandas as pd

from reader.core.digests import file_digest
from reader.core.progress import Progress, no_progress
from reader.core.spreadsheets import write_csv
from reader.protocol.load import load_protocol
from reader.study.build.matching import gather_for_study
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyError


def write_key(
    study: str | Path, protocol: str | Path, *, out: str | Path, progress: Progress = no_progress
) -> int:
    """Write each image's file and patient id as CSV, and return how many files were not found.

    Files are recognised by their hash, so they may have been moved or renamed.

    Parameters
    ----------
    study
        The study folder.
    protocol
        A protocol file whose paths lead to the source images.
    out
        The file to write, outside the study folder.
    progress
        Called with the stage, the count done and the total while the images are read.

    Returns
    -------
    int
        The count of the study's images that are not among the protocol's files.

    Raises
    ------
    ReaderError
        ``out`` is inside the study or cannot be written, or the images cannot be read.
    """
    opened = Study.open(study)
    if Path(out).resolve().is_relative_to(opened.path.resolve()):
        raise StudyError(
            f"The key names patients. Write it outside the study folder, not to {out}."
        )
    loaded, base = load_protocol(protocol), Path(protocol).parent
    sources = gather_for_study(opened.manifest, loaded, base, progress=progress).sources
    found = {(file_digest(s.info.path), s.info.frame): s.info for s in sources}
    rows = []
    for image in opened.manifest.images:
        info = found.get((image.source_sha256, image.frame))
        person = info.patient if info and info.patient_known else None
        rows.append((image.id, image.patient, info and str(info.path), image.frame, person))
    columns = ["image", "patient", "file", "frame", "patient_id"]
    write_csv(out, pd.DataFrame(rows, columns=columns, dtype=object))
    return sum(row[2] is None for row in rows)
