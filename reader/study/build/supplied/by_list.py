"""Pairing by a table: a column ``file`` for the references, and one for each version's label."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reader.core.errors import ReaderError
from reader.core.tables import InputTable, TableError, read_table
from reader.images.cases import FILE_ALIASES, FileMatcher, match_rows, same_spelling
from reader.images.scan import ImageInfo
from reader.images.series import Series
from reader.images.series_tables import SeriesMatcher
from reader.study.build.supplied.by_patient import the_one
from reader.study.build.supplied.folders import VersionFolder, same


def read_pairs(path: Path, reference: str, labels: Sequence[str]) -> InputTable:
    """The table, with the versions' columns under their labels. ``reference`` may head ``file``."""
    if not path.is_file():
        raise ReaderError(
            f'{path} does not exist. It should be a CSV or xlsx table with the columns "file", '
            f"for the references, and {', '.join(labels)}."
        )
    taken = set(map(same_spelling, labels))
    others = (*FILE_ALIASES, "folder", "reference", "original", reference)
    aliases = {"file": [name for name in others if same_spelling(name) not in taken]}
    return read_table(path, required=["file", *labels], optional=["frame"], aliases=aliases)


def listed_images(
    table: InputTable, label: str, references: Sequence[Series], folder: VersionFolder
) -> list[Series]:
    """The version of each single image. In a file of several frames, it is the same frame."""
    infos = [each.info for each in references]
    rows: dict[ImageInfo, list[int]] = defaultdict(list)
    for index, matched in match_rows(table, FileMatcher(infos).match_all)[0].items():
        for info in matched:
            rows[info].append(index)
    matcher = FileMatcher([info for series in folder.series for info in series.frames])
    found = []
    for reference in references:
        index, name = _cell(table, label, reference, rows[reference.info])
        try:
            frames = matcher.match_all(name)
            one = frames[0] if len(frames) == 1 else matcher.match(name, reference.info.frame)
        except ReaderError as error:
            hint = matcher.suggestion(name)
            raise TableError(f'{table.where(index)}, column "{label}": {error}{hint}') from None
        found.append(Series("", (one,)))
    return found


def listed_series(
    table: InputTable, label: str, references: Sequence[Series], folder: VersionFolder
) -> list[Series]:
    """The version of each series. A row may name a whole exam's folder."""
    rows: dict[int, list[int]] = defaultdict(list)
    for index, named in enumerate(SeriesMatcher(references).named_in(_only(table, "file"))):
        for series in named.series:
            rows[id(series)].append(index)
    matcher = SeriesMatcher(folder.series)
    versions = matcher.named_in(_only(table, label))
    found = []
    for reference in references:
        index, name = _cell(table, label, reference, rows[id(reference)])
        candidates = [each for each in versions[index].series if not same(each, reference)]
        if not candidates:
            raise TableError(
                f'{table.where(index)}, column "{label}": "{name}" is none of the other series in '
                f"{folder.path}.{matcher.suggestion(name)} Give its folder or one of its files."
            )
        found.append(the_one(reference, candidates))
    return found


def _only(table: InputTable, column: str) -> InputTable:
    return replace(table, _cells={"file": table.text(column)})


def _cell(table: InputTable, label: str, reference: Series, rows: Sequence[int]) -> tuple[int, str]:
    if not rows:
        raise TableError(f"{table.name} has no row for {reference.file_name}. List every case.")
    names = [table.rows[index][label] for index in rows]
    for index, name in zip(rows, names, strict=True):
        if not name:
            raise TableError(f'{table.where(index)}, column "{label}": the cell is empty.')
        if same_spelling(name) != same_spelling(names[0]):
            raise TableError(
                f"{table.where(index)}: {reference.file_name} is paired differently at "
                f"{table.where(rows[0])}. Keep one of the rows."
            )
    return rows[0], names[0]
