"""The separate standard of reference: a table of points with a radius, or of boxes."""

from collections import defaultdict
from collections.abc import Sequence
from math import hypot
from pathlib import Path

from reader.core.tables import Table, TableError, read_table
from reader.images.cases import FILE_ALIASES, FileMatcher, match_rows
from reader.images.scan import ImageInfo
from reader.study.store.manifest import Lesion

_POINT = ("x", "y", "radius")
_BOX = ("xmin", "ymin", "xmax", "ymax")
_ALIASES = {"file": FILE_ALIASES} | {name: (f"{name[0]}_{name[1:]}",) for name in _BOX}


def read_lesion_table(
    path: str | Path, images: Sequence[ImageInfo]
) -> tuple[dict[ImageInfo, tuple[Lesion, ...]], list[str]]:
    """Each image's lesions, and notes for the coordinator. An image with no row has none.

    With a ``reader`` column, outlines that different people drew round one lesion are joined.
    """
    optional = ["frame", "reader", *_POINT, *_BOX]
    table = read_table(path, required=["file"], optional=optional, aliases=_ALIASES)
    matcher = FileMatcher(images)
    numbers = {
        name: table.numbers(name, allow_empty=True)
        if name in table.columns
        else [None] * len(table)
        for name in (*_POINT, *_BOX)
    }
    drawn: dict[ImageInfo, list[tuple[str, Lesion]]] = defaultdict(list)
    matches, unused = match_rows(table, matcher.match)
    for index, image in matches.items():
        row = table.rows[index]
        given = {name: n for name, column in numbers.items() if (n := column[index]) is not None}
        if given or not {"x", "xmin"} & set(table.columns):
            drawn[image].append((row.get("reader", ""), _lesion(given, image, table.where(index))))
    notes = [*table.notes, *_unused_rows(table, unused, matcher)]
    if not drawn:
        notes.append(f"{table.name} lists no lesion, so every image counts as normal.")
    return {image: _joined(outlines) for image, outlines in drawn.items()}, notes


def _lesion(given: dict[str, float], image: ImageInfo, place: str) -> Lesion:
    if all(name in given for name in _BOX):
        left, top, right, bottom = (given[name] for name in _BOX)
        lesion = _box(left, top, right, bottom)
    elif "x" in given and "y" in given:
        lesion = Lesion(x=given["x"], y=given["y"], radius=given.get("radius", 0))
    else:
        raise TableError(f"{place}: give x, y and radius, or xmin, ymin, xmax and ymax, in pixels.")
    if min(lesion.radius, lesion.half_width, lesion.half_height) < 0:
        raise TableError(f"{place}: the lesion's size is negative. Check its radius or corners.")
    if not (-0.5 <= lesion.x <= image.columns and -0.5 <= lesion.y <= image.rows):
        raise TableError(
            f"{place}: ({lesion.x:g}, {lesion.y:g}) is outside the image's {image.columns} × "
            f"{image.rows} pixels. Count pixels from the top left, x across and y down."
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


def _unused_rows(table: Table, unused: Sequence[int], matcher: FileMatcher) -> list[str]:
    if not unused:
        return []
    name = table.rows[unused[0]]["file"]
    first = f'{table.where(unused[0])} names "{name}", which is none of the images.'
    if len(unused) == len(table):
        raise TableError(
            f"{first}{matcher.suggestion(name)} No row names an image of this study. "
            "Give each file's name, or the end of its path."
        )
    return [f"{first} Rows left out for that reason: {len(unused)}."]
