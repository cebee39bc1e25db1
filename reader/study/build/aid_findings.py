"""An aid's table or masks, read as a lesion table is, with scores."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reader.codecs.aid import Aid
from reader.core.errors import ReaderError
from reader.core.tables import InputTable, TableError, read_table
from reader.images.cases import FILE_ALIASES, FileMatcher, frame_numbers, match_rows
from reader.images.image import ImageError
from reader.images.read import read_image
from reader.images.scan import ImageInfo
from reader.images.series import Series
from reader.images.series_tables import NAMING_ALIASES, NAMING_COLUMNS, SeriesMatcher
from reader.study.build.lesion_shapes import boxes_covering
from reader.study.build.lesion_table import lesion_of_row, numbers_by_row, turned_as_read
from reader.study.build.series_lesions import Drawing, draw_row, masked_lesions, series_of_row
from reader.study.build.sources import Source
from reader.study.store.lesions import Lesion
from reader.tasks.aid_findings import AidFinding, AidOutput

MAX_FINDINGS = 1000
"""On one case."""
MAX_RECTANGLES = 50_000
"""That make up the masks of one case."""

_PLACE = ("x", "y", "xmin", "ymin", "xmax", "ymax", "mask")
_COLUMNS = (
    *NAMING_COLUMNS,
    *_PLACE,
    *("radius", "radius_mm", "frame", "slice", "z_mm", "view"),
    *("finding", "score", "case_score", "label"),
)
_ALIASES = {name: (f"{name[0]}_{name[1:]}",) for name in ("xmin", "ymin", "xmax", "ymax")} | {
    "file": FILE_ALIASES,
    "score": ("probability", "confidence"),
    "case_score": ("image_score", "exam_score"),
    "finding": ("finding_id",),
    "mask": ("mask_file",),
    "slice": ("slice_number",),
}
_MASK_SUFFIXES = (".nii.gz", ".nii", ".png", ".tiff", ".tif")
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class _Row:
    """One row: what it says besides its place."""

    where: str
    cells: dict[str, str]
    numbers: dict[str, float]
    score: float | None
    case_score: float | None

    @property
    def has_place(self) -> bool:
        return bool(self.numbers.keys() & _PLACE or self.cells.get("mask"))


_Found = tuple[Source, _Row, Sequence[Lesion]]


class _MaskFolder(InputTable):
    """A folder of masks, as the table that would list them."""

    def where(self, index: int) -> str:
        return f"{self.name}, {self.rows[index]['mask']}"


def read_aid(
    aid: Aid, sources: Sequence[Source], base: Path
) -> tuple[list[dict[str, Any]], list[str]]:
    """What an aid says of each case, as JSON for ``AidOutput``, and notes for the coordinator.

    A case that no row names has no findings.
    """
    stacks = [source for source in sources if source.views]
    folder = base / aid.masks if aid.masks else (base / str(aid.findings)).parent
    table = _listing(folder) if aid.masks else _open(base / str(aid.findings), bool(stacks))
    rows = _rows(table, aid)
    found = [
        *_in_images(table, rows, [source for source in sources if not source.views], folder),
        *_in_series(table, rows, stacks, folder),
    ]
    by_case: dict[str, list[tuple[_Row, Sequence[Lesion]]]] = defaultdict(list)
    for source, row, lesions in found:
        by_case[source.id].append((row, lesions))
    notes = [*table.notes, *_remarks(table, rows, found, sources, aid)]
    outputs = (_output(aid, source, by_case[source.id]) for source in sources)
    return [output.model_dump(mode="json", exclude_defaults=True) for output in outputs], notes


def _open(path: Path, of_series: bool) -> InputTable:
    aliases = _ALIASES | NAMING_ALIASES if of_series else _ALIASES
    required = [] if of_series else ["file"]
    optional = [name for name in _COLUMNS if name not in required]
    table = read_table(path, required=required, optional=optional, aliases=aliases)
    columns = set(table.columns)
    if not columns & {*_PLACE, "score", "case_score"}:
        raise TableError(
            f"{table.name} holds no findings. Add x and y, or xmin, ymin, xmax and ymax, or mask; "
            "or, for the case as a whole, score."
        )
    if of_series and "z" in columns and not columns & {"slice", "z_mm", "frame"}:
        raise TableError(
            f'{table.name}: the column "z" could be in slices or in millimetres. Rename it "z_mm", '
            '"slice" (from 1, in the order shown) or "frame" (from 1, in the order of the file).'
        )
    return table


def _listing(folder: Path) -> InputTable:
    cells: dict[str, list[str]] = {"file": [], "mask": []}
    for path in sorted(folder.rglob("[!.]*")):
        name = path.relative_to(folder).as_posix()
        if suffix := next((s for s in _MASK_SUFFIXES if name.lower().endswith(s)), None):
            cells["file"].append(name[: -len(suffix)])
            cells["mask"].append(name)
    if not cells["mask"]:
        raise ReaderError(
            f"There are no masks in {folder}. Give a folder with a PNG or TIFF file for each "
            "image, or a NIfTI file for each series."
        )
    return _MaskFolder(str(folder), (), cells, range(len(cells["mask"])))


def _rows(table: InputTable, aid: Aid) -> list[_Row]:
    scores, case_scores = (
        table.numbers(name, allow_empty=True) if name in table.columns else [None] * len(table)
        for name in ("score", "case_score")
    )
    facts = zip(table.rows, numbers_by_row(table), scores, case_scores, strict=True)
    rows = [_Row(table.where(index), *row) for index, row in enumerate(facts)]
    placed = [row for row in rows if row.has_place]
    if aid.show_from is not None or any(row.score is not None for row in placed):
        for row in (each for each in placed if each.score is None):
            raise TableError(f'{row.where}: the finding has no "score". Give every finding one.')
    for row in (each for each in placed if len(each.cells.get("label", "")) > _LONGEST_LABEL):
        raise TableError(f'{row.where}: shorten the "label" to {_LONGEST_LABEL} characters.')
    return rows


def _in_images(
    table: InputTable, rows: Sequence[_Row], sources: Sequence[Source], folder: Path
) -> Iterator[_Found]:
    if not sources or "file" not in table.columns:
        return
    showing: dict[ImageInfo, list[Source]] = defaultdict(list)
    for source in sources:
        showing[source.info].append(source)
    matches, _ = match_rows(table, FileMatcher(list(showing)).match)
    for index, image in matches.items():
        row, size = rows[index], image.turned.pair(image.rows, image.columns)
        for source in showing[image]:
            lesions: Sequence[Lesion] = ()
            if row.cells.get("mask"):
                lesions = _regions(folder / row.cells["mask"].replace("\\", "/"), image, row.where)
            elif row.has_place:
                spacing = source.spacing and image.turned.pair(*source.spacing)
                lesions = [
                    turned_as_read(lesion_of_row(row.numbers, *size, spacing, row.where), image)
                ]
            yield source, row, lesions


def _regions(path: Path, image: ImageInfo, where: str) -> list[Lesion]:
    """The parts of a single image's mask that hang together."""
    from scipy import ndimage

    try:
        pixels = read_image(path).pixels
    except ImageError as error:
        raise TableError(f"{where}: {error}") from None
    filled = image.turned.array(np.atleast_3d(pixels).max(axis=2) > 0)
    if filled.shape != (image.rows, image.columns):
        raise TableError(
            f"{where}: the mask has {filled.shape[1]} × {filled.shape[0]} pixels, but the image "
            f"{image.columns} × {image.rows}. Save it at the image's size."
        )
    labels, count = ndimage.label(filled, np.ones((3, 3), np.bool_))
    if count > MAX_FINDINGS or filled.all():
        raise TableError(f"{where}: this is not a mask. It must be 0 outside the findings.")
    lesions = []
    for number, (down, across) in enumerate(ndimage.find_objects(labels), 1):
        inside = np.argwhere(labels[down, across] == number) + np.array([down.start, across.start])
        y, x = inside[np.hypot(*(inside - inside.mean(axis=0)).T).argmin()].tolist()
        half_height, half_width = ((each.stop - each.start) / 2 for each in (down, across))
        boxes = tuple(boxes_covering(0, labels == number))
        lesions.append(
            Lesion(x=x, y=y, half_width=half_width, half_height=half_height, boxes=boxes)
        )
    return lesions


def _in_series(
    table: InputTable, rows: Sequence[_Row], sources: Sequence[Source], folder: Path
) -> Iterator[_Found]:
    if not sources:
        return
    cases = [source.views for source in sources]
    homes = {id(each): (s, view) for s in sources for view, each in enumerate(s.views)}
    named = SeriesMatcher([each for views in cases for each in views]).named_in(table)
    groups: dict[tuple[object, ...], tuple[Series, list[_Row], Drawing]] = {}

    def placed(series: Series, row: _Row, lesions: Sequence[Lesion]) -> _Found:
        source, view = homes[id(series)]
        return source, row, [each.model_copy(update={"view": view}) for each in lesions]

    for row, name, frame in zip(rows, named, frame_numbers(table), strict=True):
        fitting = name.series
        if row.has_place or len({homes[id(each)][0].id for each in fitting}) > 1:
            fitting = series_of_row(name, row.cells.get("view", ""), frame, row.where)
        for series in fitting:
            mask = folder / row.cells["mask"].replace("\\", "/") if row.cells.get("mask") else None
            yield placed(
                series, row, masked_lesions(mask, series, cases, row.where) if mask else ()
            )
            if row.has_place and not mask:
                # Boxes on neighbouring slices are one finding if they are named or scored alike.
                finding = row.cells.get("finding", "")
                key = id(series), finding or (row.score, row.cells.get("label"))
                _, members, drawn = groups.setdefault(key, (series, [], Drawing()))
                members.append(row)
                draw_row(
                    drawn, series, {"lesion": finding}, row.numbers, name.file, frame, row.where
                )
    for series, members, drawn in groups.values():
        yield placed(series, max(members, key=lambda row: row.score or 0), drawn.lesions(series))


def _output(aid: Aid, source: Source, found: Sequence[tuple[_Row, Sequence[Lesion]]]) -> AidOutput:
    findings = dict.fromkeys(
        AidFinding(
            **lesion.model_dump(exclude={"z_mm"}),
            from_mask=bool(row.cells.get("mask")),
            score=row.score,
            label=" ".join(row.cells.get("label", "").split()),
            shown=aid.show_from is None or (row.score is not None and row.score >= aid.show_from),
        )
        for row, lesions in found
        for lesion in lesions
    )
    if len(findings) > MAX_FINDINGS or sum(len(each.boxes) for each in findings) > MAX_RECTANGLES:
        raise TableError(
            f'The aid "{aid.title}" has too much to draw on {source.file_name}. The most is '
            f"{MAX_FINDINGS:,} findings, whose masks make {MAX_RECTANGLES:,} rectangles."
        )
    scores = {
        score: row
        for row, _ in found
        for score in (row.case_score, None if row.has_place else row.score)
        if score is not None
    }
    if len(scores) > 1:
        first, second, *_ = scores.values()
        raise TableError(
            f"{second.where} scores {source.file_name} as a whole differently from {first.where}. "
            "Give a case one score, and each finding its position."
        )
    return AidOutput(
        reading=aid.reading,
        show_scores=aid.show_scores,
        score=next(iter(scores), None),
        findings=tuple(findings),
    )


def _remarks(
    table: InputTable,
    rows: Sequence[_Row],
    found: Sequence[_Found],
    sources: Sequence[Source],
    aid: Aid,
) -> Iterator[str]:
    used = {row.where for _, row, _ in found}
    unused = [row for row in rows if row.where not in used]
    if not rows:
        raise TableError(f"{table.name} has no rows. List the aid's findings in it.")
    if unused:
        cells = unused[0].cells
        name = cells.get("file") or cells.get("series_uid") or cells.get("patient", "")
        first = f'{unused[0].where} names "{name}", which is none of the images.'
        if not used:
            hint = FileMatcher([source.info for source in sources]).suggestion(name)
            raise TableError(f"{first}{hint} Nothing in it names a case that the aid is read on.")
        yield f"{first} Left out of the aid for that reason: {len(unused)}."
    named = {source.id for source, _, _ in found}
    if unnamed := [source for source in sources if source.id not in named]:
        yield (
            f"{table.name} does not mention {len(unnamed)} of {len(sources)} cases, such as "
            f"{unnamed[0].file_name}. Readers will see no findings of the aid on these."
        )
