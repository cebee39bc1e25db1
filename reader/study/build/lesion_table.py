"""The lesion-table reference standard: a table of points with a radius, boxes, or masks."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import hypot
from pathlib import Path

from reader.core.tables import InputTable, TableError, read_table
from reader.images.cases import FILE_ALIASES, FileMatcher, match_rows
from reader.images.scan import ImageInfo
from reader.images.series_tables import NAMING_ALIASES, NAMING_COLUMNS
from reader.study.store.lesions import Lesion

_POINT = ("x", "y", "radius")
_BOX = ("xmin", "ymin", "xmax", "ymax")
_IN_SERIES = ("slice", "z_mm", "radius_mm")
_ALIASES = {"file": FILE_ALIASES} | {name: (f"{name[0]}_{name[1:]}",) for name in _BOX}
_SERIES_ALIASES = {"lesion": ("lesion_id",), "mask": ("mask_file",), "slice": ("slice_number",)}


def read_lesion_table(
    path: str | Path, images: Sequence[ImageInfo]
) -> tuple[dict[ImageInfo, tuple[Lesion, ...]], list[str]]:
    """Each image's lesions, and notes for the coordinator. An image with no row has none.

    With a ``reader`` column, outlines that different people drew round one lesion are joined.
    """
    table = open_lesion_table(path, of_series=False)
    lesions, used = lesions_in_images(table, images)
    return lesions, table_notes(table, used, FileMatcher(images), any_lesion=bool(lesions))


def open_lesion_table(path: str | Path, *, of_series: bool) -> InputTable:
    """The table, with the columns that series have if ``of_series``."""
    optional = ["frame", "reader", *_POINT, *_BOX]
    if not of_series:
        return read_table(path, required=["file"], optional=optional, aliases=_ALIASES)
    optional += [*NAMING_COLUMNS, *_IN_SERIES, "view", "lesion", "mask"]
    aliases = _ALIASES | NAMING_ALIASES | _SERIES_ALIASES
    table = read_table(path, required=[], optional=optional, aliases=aliases)
    if "z" in table.columns and not {"slice", "z_mm", "frame"} & set(table.columns):
        raise TableError(
            f'{table.name}: the column "z" could be in slices or in millimetres. Rename it "z_mm", '
            '"slice" (from 1, in the order shown) or "frame" (from 1, in the order of the file).'
        )
    return table


def numbers_by_row(table: InputTable, *, of_series: bool = True) -> Iterator[dict[str, float]]:
    """The numbers that each row gives."""
    names = [name for name in (*_POINT, *_BOX, *_IN_SERIES * of_series) if name in table.columns]
    columns = {name: table.numbers(name, allow_empty=True) for name in names}
    for index in range(len(table)):
        yield {name: n for name, column in columns.items() if (n := column[index]) is not None}


def lesions_in_images(
    table: InputTable, images: Sequence[ImageInfo]
) -> tuple[dict[ImageInfo, tuple[Lesion, ...]], set[int]]:
    """The lesions of single images, and the rows that name one."""
    numbers = list(numbers_by_row(table, of_series=False))
    drawn: dict[ImageInfo, list[tuple[str, Lesion]]] = defaultdict(list)
    matches, _ = match_rows(table, FileMatcher(images).match)
    for index, image in matches.items():
        if numbers[index] or not {"x", "xmin"} & set(table.columns):
            size = image.turned.pair(image.rows, image.columns)
            lesion = lesion_of_row(numbers[index], *size, None, table.where(index))
            drawn[image].append(
                (table.rows[index].get("reader", ""), turned_as_read(lesion, image))
            )
    return {image: _joined(outlines) for image, outlines in drawn.items()}, set(matches)


def table_notes(
    table: InputTable, used: Collection[int], matcher: FileMatcher, *, any_lesion: bool
) -> list[str]:
    """Remarks on how the table was read. One in which no row was used is refused."""
    unused = [index for index in range(len(table)) if index not in used]
    notes = [*table.notes, *_unused_rows(table, unused, matcher)]
    if not any_lesion:
        notes.append(f"{table.name} lists no lesion, so every image counts as normal.")
    return notes


def turned_as_read(lesion: Lesion, image: ImageInfo) -> Lesion:
    """A lesion in a file's own rows and columns, on the image that reading gives."""
    x, y = image.turned.point(lesion.x, lesion.y, image.rows, image.columns)
    wide, high = image.turned.pair(lesion.half_width, lesion.half_height)
    return Lesion(x=x, y=y, radius=lesion.radius, half_width=wide, half_height=high)


def lesion_of_row(
    given: Mapping[str, float],
    rows: int,
    columns: int,
    spacing: tuple[float, float] | None,
    place: str,
) -> Lesion:
    """A row's box or disc, on an image of some size."""
    if "radius_mm" in given:
        if spacing is None:
            raise TableError(f'{place}: the pixel spacing is unknown. Give a "radius" in pixels.')
        given = {**given, "radius": round(given["radius_mm"] / spacing[1], 3)}
    if all(name in given for name in _BOX):
        left, top, right, bottom = (given[name] for name in _BOX)
        lesion = _box(left, top, right, bottom)
    elif "x" in given and "y" in given:
        lesion = Lesion(x=given["x"], y=given["y"], radius=given.get("radius", 0))
    else:
        raise TableError(f"{place}: give x, y and radius, or xmin, ymin, xmax and ymax, in pixels.")
    if min(lesion.radius, lesion.half_width, lesion.half_height) < 0:
        raise TableError(f"{place}: the lesion's size is negative. Check its radius or corners.")
    if not (-0.5 <= lesion.x <= columns and -0.5 <= lesion.y <= rows):
        raise TableError(
            f"{place}: ({lesion.x:g}, {lesion.y:g}) is outside the image's {columns} × "
            f"{rows} pixels. Count pixels from the top left, x across and y down."
        )
    return lesion


def _box(left: float, top: float, right: float, bottom: float) -> Lesion:
    return Lesion(
        x=(left + right) / 2,
        y=(top + bottom) / 2,
        half_width=(right - left) / 2,
        half_height=(bottom - top) / 2,
    )


def _joined(outlines: Sequence[tuple[str, Lesion]]) -> tuple[Lesion, ...]:
    """An outline joins the nearest group that its reader is not in and that holds its centre."""
    groups: list[dict[str, Lesion]] = []
    for reader, lesion in dict.fromkeys(outlines):
        distances = {
            index: hypot(lesion.x - other.x, lesion.y - other.y)
            for index, group in enumerate(groups)
            if reader not in group
            for other in group.values()
            if _holds(other, lesion) or _holds(lesion, other)
        }
        if distances:
            groups[min(distances, key=distances.__getitem__)][reader] = lesion
        else:
            groups.append({reader: lesion})
    return tuple(_enclosing(list(group.values())) for group in groups)


def _holds(outer: Lesion, inner: Lesion) -> bool:
    across = max(abs(inner.x - outer.x) - outer.half_width, 0)
    down = max(abs(inner.y - outer.y) - outer.half_height, 0)
    return hypot(across, down) <= outer.radius


def _enclosing(outlines: Sequence[Lesion]) -> Lesion:
    if len(outlines) == 1:
        return outlines[0]
    xs = [o.x + side * (o.half_width + o.radius) for o in outlines for side in (-1, 1)]
    ys = [o.y + side * (o.half_height + o.radius) for o in outlines for side in (-1, 1)]
    return _box(min(xs), min(ys), max(xs), max(ys))


def _unused_rows(table: InputTable, unused: Sequence[int], matcher: FileMatcher) -> list[str]:
    if not unused:
        return []
    row = table.rows[unused[0]]
    name = row.get("file") or row.get("series_uid") or row.get("patient", "")
    first = f'{table.where(unused[0])} names "{name}", which is none of the images.'
    if len(unused) == len(table):
        raise TableError(
            f"{first}{matcher.suggestion(name)} No row names an image of this study. "
            "Give each file's name, or the end of its path."
        )
    return [f"{first} Rows left out for that reason: {len(unused)}."]
