"""The link from opaque ids back to files and patients, which a study folder never holds."""

from pathlib import Path

import pandas as pd

from reader.core.progress import Progress, no_progress
from reader.core.spreadsheets import write_csv
from reader.protocol.load import load_protocol
from reader.study.build.identity import identity_of
from reader.study.build.matching import gather_for_study
from reader.study.build.sources import Source
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyError
from reader.tasks.trial import ORIGINAL


def write_key(
    study: str | Path, protocol: str | Path, *, out: str | Path, progress: Progress = no_progress
) -> int:
    """Write each image's file and patient id as CSV, and return how many files were not found.

    Files are recognised by their hash, so they may have been moved or renamed. A series has a
    row for each slice, with the columns ``view`` and ``slice``.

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
    found = {identity_of(source): source for source in sources}
    rows, missing = [], 0
    for image in opened.manifest.images:
        source = found.get((image.source_sha256, image.frame))
        missing += source is None
        person = source.info.patient if source and source.info.patient_known else None
        for file, frame, view, number in (
            _files(source) if source else [(None, image.frame, None, None)]
        ):
            rows.append((image.id, image.patient, file, frame, person, view, number))
    columns = ["image", "patient", "file", "frame", "patient_id", "view", "slice"]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    has_series = any(image.versions[ORIGINAL].views for image in opened.manifest.images)
    write_csv(out, table if has_series else table.drop(columns=["view", "slice"]))
    return missing


def _files(source: Source) -> list[tuple[str | None, int | None, str | None, int | None]]:
    """The file, frame, view and slice of each of a case's frames."""
    return [
        (str(info.path), info.frame, view.name, number)
        for view in source.views
        for number, info in enumerate(view.frames, 1)
    ] or [(str(source.info.path), source.info.frame, None, None)]
