"""An image set's case list: explaining one that is missing, and writing one to fill in."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from os.path import commonpath
from pathlib import Path

from reader.core.errors import ReaderError, did_you_mean
from reader.core.progress import Progress, no_progress
from reader.images.choosing import title_of
from reader.images.finding import fold
from reader.images.scan import ImageInfo, Scan, Skipped, scan_images, without_shared_ids
from reader.images.series import Series
from reader.protocol.sections import ImageSet, paths_of
from reader.study.build.remedies import CaseListWanted, RemediableError
from reader.study.build.series_cases import choose_cases

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def require_case_list(path: Path, image_set: str) -> None:
    """Say what a case list is, if there is no such file."""
    if not path.exists():
        beside = [p.name for p in path.parent.glob("*") if p.suffix.casefold() in _TABLE_SUFFIXES]
        hint = did_you_mean(path.name, beside)
        raise RemediableError(
            f"images.{image_set}.case_list: {path} does not exist.{hint} "
            "A case list is a CSV or xlsx table with a row for each image or series and the "
            "columns file, patient and truth (1 for disease, 0 for none). "
            "`reader check --write-case-list` writes one to fill in. If the study needs no truth, "
            "the key can be removed.",
            (CaseListWanted(image_set),),
        )


def write_case_list(
    path: Path, sets: Mapping[str, ImageSet], base: Path, *, progress: Progress = no_progress
) -> int:
    """Write a row for each image or series of some sets, with the truth empty; return how many.

    The file is xlsx if its name says so, and otherwise CSV. An existing one is never replaced.
    """
    import pandas as pd

    from reader.core.spreadsheets import write_csv, write_xlsx

    if path.exists():
        raise ReaderError(f"{path} already exists, and is left as it is. Choose another name.")
    rows: dict[ImageInfo, Series | None] = {}
    for name, each in sets.items():
        found = scan_set(each, base, progress=progress).found
        if not found:
            raise ReaderError(f"images.{name}.path leads to no images. Correct it first.")
        if each.case == "image":
            rows |= dict.fromkeys(found)
        else:
            rows |= {series.info: series for series in _to_be_listed(each, found, base)}
    images, name = without_shared_ids(list(rows)), next(iter(sets))
    columns: dict[str, Sequence[object]] = {"file": _short_names(images)}
    if any(info.frame and series is None for info, series in rows.items()):
        columns["frame"] = [info.frame or "" for info in images]
    if any(rows.values()):
        columns["series_description"] = [title_of(s) if s else "" for s in rows.values()]
        columns["slices"] = [len(s) if s else "" for s in rows.values()]
    if any(each.case == "exam" for each in sets.values()):
        columns["view"] = [s.name if s else "" for s in rows.values()]
        exams: dict[object, int] = {}
        places = (info.study_id or info.path.parent for info in images)
        columns["exam"] = [exams.setdefault(place, len(exams) + 1) for place in places]
    # With a set's name, so that the unknown patients of two lists are not taken for the same.
    unknown = dict.fromkeys(info.patient for info in images if not info.patient_known)
    labels = {patient: f"{name} {number}" for number, patient in enumerate(unknown, 1)}
    columns["patient"] = [labels.get(info.patient, info.patient) for info in images]
    table = pd.DataFrame(columns | {"truth": [""] * len(images)}, dtype=object)
    if path.suffix.casefold() == ".xlsx":
        write_xlsx(path, {"cases": table})
    else:
        write_csv(path, table)
    return len(images)


def scan_set(image_set: ImageSet, base: Path, *, progress: Progress = no_progress) -> Scan:
    """The images under a set's path."""
    return scan_images(
        paths_of(image_set.path),
        base=base,
        frames=image_set.frames,
        include=image_set.include,
        progress=progress,
        most=image_set.most_frames,
    )


def without_tables(
    files: Iterable[Skipped], tables: Iterable[str | None], base: Path
) -> tuple[Skipped, ...]:
    """The skipped files, less the protocol's own tables, which often lie among the images."""
    own = {(base / table).resolve() for table in tables if table}
    return tuple(file for file in files if not own or file.path.resolve() not in own)


def _to_be_listed(image_set: ImageSet, images: Sequence[ImageInfo], base: Path) -> list[Series]:
    """The series that the set's own keys take."""
    unlisted = image_set.model_copy(update={"case_list": None})
    choice = choose_cases(unlisted, images, base, apart=not image_set.views)
    return [view for case in choice.cases for view in case.views]


def _short_names(images: Sequence[ImageInfo]) -> list[str]:
    """Each path from the folder that holds all, or one above it if a name would end another."""
    paths = list(dict.fromkeys(info.path for info in images))
    try:
        top = Path(commonpath([path.parent for path in paths]))
    except ValueError:  # They are on several drives.
        return [str(info.path) for info in images]
    endings = Counter(
        fold("/".join(path.parts[start:])) for path in paths for start in range(len(path.parts))
    )
    if any(endings[fold(path.relative_to(top).as_posix())] > 1 for path in paths):
        top = top.parent
    return [info.path.relative_to(top).as_posix() for info in images]
