"""Lesions in a series, made from boxes on its slices or from the regions of a mask."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import hypot
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reader.images.masks import mask_regions
from reader.images.series import Series
from reader.study.store.lesions import Lesion, SliceBox


def of_boxes(boxes: Iterable[SliceBox], series: Series) -> Lesion:
    """One lesion. Its centre is the point within it that is nearest to its centre of mass."""
    frames, left, top, right, bottom = np.array(ordered := sorted(set(boxes))).T
    areas = (right - left + 1) * (bottom - top + 1)
    middle = np.average(frames, weights=areas)
    frame = int(frames[np.abs(frames - middle).argmin()])
    x, y = (np.average((a + b) / 2, weights=areas) for a, b in ((left, right), (top, bottom)))
    xs, ys = np.clip(x, left, right), np.clip(y, top, bottom)
    nearest = np.where(frames == frame, np.hypot(xs - x, ys - y), np.inf).argmin()
    return Lesion(
        x=round(float(xs[nearest]), 3),
        y=round(float(ys[nearest]), 3),
        half_width=float(right.max() - left.min()) / 2,
        half_height=float(bottom.max() - top.min()) / 2,
        frame=frame,
        z_mm=series.positions[frame] if series.positions else None,
        boxes=tuple(ordered),
    )


def stacked(boxes: Iterable[SliceBox]) -> list[list[SliceBox]]:
    """One person's boxes by lesion: each continues the nearest that it overlaps a slice before."""
    stacks: list[list[SliceBox]] = []
    for box in sorted(set(boxes)):
        touched = [s for s in stacks if s[-1].frame == box.frame - 1 and _overlap(s[-1], box)]
        if touched:
            min(touched, key=lambda stack: _apart(stack[-1], box)).append(box)
        else:
            stacks.append([box])
    return stacks


def joined(outlines: Sequence[tuple[str, Lesion]], series: Series) -> list[Lesion]:
    """An outline joins the nearest group that its reader is not in and that holds its centre."""
    groups: list[dict[str, Lesion]] = []
    for reader, lesion in dict.fromkeys(outlines):
        distances = {
            index: _between(lesion, other, series)
            for index, group in enumerate(groups)
            if reader not in group
            for other in group.values()
            if _holds(other, lesion, series) or _holds(lesion, other, series)
        }
        if distances:
            groups[min(distances, key=distances.__getitem__)][reader] = lesion
        else:
            groups.append({reader: lesion})
    return [_enclosing(list(group.values()), series) for group in groups]


def of_mask(path: Path, series: Series) -> list[Lesion]:
    """A lesion for each region of a mask, made of boxes that cover its pixels and no others."""
    boxes: dict[int, list[SliceBox]] = defaultdict(list)
    for frame, labels in mask_regions(path, series):
        for label in np.unique(labels[labels > 0]).tolist():
            boxes[label] += boxes_covering(frame, labels == label)
    return [of_boxes(boxes[label], series) for label in sorted(boxes)]


def boxes_covering(frame: int, mask: NDArray[np.bool_]) -> Iterator[SliceBox]:
    """Runs along the rows, joined with the same run in the rows below."""
    rows_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    edges = np.argwhere(np.diff(np.pad(mask, ((0, 0), (1, 1))), axis=1)).reshape(-1, 4)
    for row, first, _, end in edges.tolist():
        rows_of[first, end - 1].append(row)
    for (left, right), rows in rows_of.items():
        breaks = [i for i in range(1, len(rows)) if rows[i] > rows[i - 1] + 1]
        for start, end in pairwise([0, *breaks, len(rows)]):
            yield SliceBox(frame, left - 0.5, rows[start] - 0.5, right + 0.5, rows[end - 1] + 0.5)


def _overlap(a: SliceBox, b: SliceBox) -> bool:
    return a.left <= b.right and b.left <= a.right and a.top <= b.bottom and b.top <= a.bottom


def _apart(a: SliceBox, b: SliceBox) -> float:
    return hypot(a.left + a.right - b.left - b.right, a.top + a.bottom - b.top - b.bottom)


def _depth(lesion: Lesion, series: Series) -> float:
    """In widths of a pixel."""
    across = series.spacing[1] if series.spacing else 1.0
    return lesion.frame if lesion.z_mm is None else lesion.z_mm / across


def _between(a: Lesion, b: Lesion, series: Series) -> float:
    return hypot(a.x - b.x, (a.y - b.y) * series.aspect, _depth(a, series) - _depth(b, series))


def _holds(outer: Lesion, inner: Lesion, series: Series) -> bool:
    if not outer.boxes:
        return _between(outer, inner, series) <= outer.radius
    centre = SliceBox(inner.frame, inner.x, inner.y, inner.x, inner.y)
    return any(box.frame == inner.frame and _overlap(box, centre) for box in outer.boxes)


def _enclosing(outlines: Sequence[Lesion], series: Series) -> Lesion:
    """All that anyone drew; of points alone, the ball about the first that holds them all."""
    if boxes := [box for outline in outlines for box in outline.boxes]:
        return of_boxes(boxes, series)
    first = outlines[0]
    radius = max(_between(first, other, series) + other.radius for other in outlines)
    return first.model_copy(update={"radius": round(radius, 3)})
