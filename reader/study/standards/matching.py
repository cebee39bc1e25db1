"""Matching marks with lesions, one to one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, inf
from statistics import median
from typing import Any, NamedTuple, Self

from reader.study.store.lesions import Lesion
from reader.study.store.manifest import StudyImage
from reader.tasks.machine import Geometry

LARGEST_RADIUS_MM = 15.0
"""A circle that becomes a lesion counts up to this, so that a wide one cannot catch every mark."""

_ROUNDING_MM = 1e-9


class Finding(NamedTuple):
    """A click or a circle, in pixels, on a view and a frame from 0. The radius counts columns."""

    x: float
    y: float
    radius: float = 0.0
    view: int = 0
    frame: int = 0


class _Scale(NamedTuple):
    """A view in millimetres. A mark stands for its whole slice, ``slab`` to either side."""

    across: float
    down: float
    depths: tuple[float, ...] = (0.0,)
    slab: float = 0.0
    has_positions: bool = False
    is_cine: bool = False

    @classmethod
    def of(cls, view: Geometry) -> "_Scale":
        down, across = view.spacing or (view.aspect, 1.0)
        if view.frames == 1:
            return cls(across, down, view.positions or (0.0,), 0.0, bool(view.positions))
        if view.positions is None and view.frame_rate:
            return cls(across, down, (0.0,) * view.frames, is_cine=True)
        depths = view.positions or tuple(map(float, range(view.frames)))
        slab = median(abs(b - a) for a, b in pairwise(depths)) / 2
        return cls(across, down, depths, slab, view.positions is not None)

    def depth_of(self, lesion: Lesion) -> float:
        return self.depths[lesion.frame] if lesion.z_mm is None else lesion.z_mm


@dataclass(frozen=True, slots=True)
class Matcher:
    """The rule on one case. ``across`` and ``down`` are a pixel's sides in millimetres."""

    across: float
    down: float
    within: float
    views: tuple[_Scale, ...] = ()
    """Each view's scale; none for a single image."""

    @classmethod
    def of(cls, image: StudyImage, match_mm: float) -> Self:
        """The rule on an original."""
        return cls.on(image.geometry, match_mm)

    @classmethod
    def on(cls, geometry: Geometry, match_mm: float) -> Self:
        """Where a spacing is unknown, a pixel's width or a slice stands for a millimetre."""
        views = tuple(map(_Scale.of, geometry.all_views))
        return cls(views[0].across, views[0].down, match_mm, views)

    def lesion(self, finding: Finding) -> Lesion:
        """The lesion that a mark stands for in a standard: in a series, a ball."""
        scale = self._scale(finding.view)
        return Lesion(
            x=round(finding.x, 3),
            y=round(finding.y, 3),
            radius=round(min(finding.radius, LARGEST_RADIUS_MM / scale.across), 3),
            view=finding.view,
            frame=finding.frame,
            z_mm=scale.depths[finding.frame] if scale.has_positions else None,
        )

    def moved(self, lesion: Lesion, towards: Lesion, share: int) -> Lesion:
        """The mean of ``share`` lesions, from the mean of the others and one more."""
        scale = self._scale(lesion.view)
        start, end = scale.depth_of(lesion), scale.depth_of(towards)
        depth = start + (end - start) / share
        frames = range(len(scale.depths))
        nearest = min(frames, key=lambda f: (abs(scale.depths[f] - depth), abs(f - lesion.frame)))
        return Lesion(
            x=lesion.x + (towards.x - lesion.x) / share,
            y=lesion.y + (towards.y - lesion.y) / share,
            radius=lesion.radius + (towards.radius - lesion.radius) / share,
            view=lesion.view,
            frame=nearest,
            z_mm=depth if scale.has_positions else None,
        )

    def reaches(self, mark: Finding, lesion: Lesion) -> bool:
        """Whether the mark's centre is in the lesion, or at most ``within`` from its edge."""
        return self._outside(mark, lesion) <= self.within + _ROUNDING_MM

    def distance(self, mark: Finding, lesion: Lesion) -> float:
        """From centre to centre, in millimetres."""
        if mark.view != lesion.view:
            return inf
        scale = self._scale(mark.view)
        through = scale.depths[mark.frame] - scale.depth_of(lesion)
        return hypot((mark.x - lesion.x) * scale.across, (mark.y - lesion.y) * scale.down, through)

    def _scale(self, view: int) -> _Scale:
        return self.views[view] if self.views else _Scale(self.across, self.down)

    def _outside(self, mark: Finding, lesion: Lesion) -> float:
        """How far a mark is from a lesion, in millimetres; at most 0 within it."""
        if mark.view != lesion.view:
            return inf
        scale = self._scale(mark.view)
        depth = scale.depths[mark.frame]

        def away(left: float, top: float, right: float, bottom: float, level: float) -> float:
            across = max(left - mark.x, mark.x - right, 0) * scale.across
            down = max(top - mark.y, mark.y - bottom, 0) * scale.down
            return hypot(across, down, max(abs(depth - level) - scale.slab, 0))

        if lesion.boxes:
            # In a cine, the boxes on the mark's own frame say where the lesion is at that time.
            own = [box for box in lesion.boxes if scale.is_cine and box.frame == mark.frame]
            return min(away(*box[1:], scale.depths[box.frame]) for box in own or lesion.boxes)
        x, y, wide, high = lesion.x, lesion.y, lesion.half_width, lesion.half_height
        edges = (x - wide, y - high, x + wide, y + high)
        return away(*edges, scale.depth_of(lesion)) - lesion.radius * scale.across

    def match(self, marks: Sequence[Finding], lesions: Sequence[Lesion]) -> list[int]:
        """Each mark's lesion, from 1, or 0 for none.

        Of all one-to-one pairings within reach this has the most pairs, and of those the least
        sum of distances between centres.
        """
        pairs = [
            (row, column)
            for row, mark in enumerate(marks)
            for column, lesion in enumerate(lesions)
            if self.reaches(mark, lesion)
        ]
        if len(pairs) > 1 and any(len(set(side)) < len(pairs) for side in zip(*pairs, strict=True)):
            pairs = _assigned({(r, c): self.distance(marks[r], lesions[c]) for r, c in pairs})
        matched = [0] * len(marks)
        for row, column in pairs:
            matched[row] = column + 1
        return matched


def on_original(mark: Finding, shown: Geometry, original: Geometry) -> Finding:
    """A mark on a version, on the original's grid. Both are taken to cover one field of view."""
    source, target = shown.view(mark.view), original.view(mark.view)
    frame = mark.frame
    if source.positions and target.positions:
        depths, depth = target.positions, source.positions[frame]
        frame = min(range(len(depths)), key=lambda index: abs(depths[index] - depth))
    elif source.frames != target.frames:
        frame = int((frame + 0.5) * target.frames / source.frames)
    if (source.rows, source.columns) == (target.rows, target.columns):
        return mark._replace(frame=frame)
    wider, taller = target.columns / source.columns, target.rows / source.rows
    x, y = (mark.x + 0.5) * wider - 0.5, (mark.y + 0.5) * taller - 0.5
    return Finding(x, y, mark.radius * wider, mark.view, frame)


def finding_of(row: Mapping[str, Any], shown: Geometry) -> Finding:
    """The mark in a row of the exported marks."""
    names = [view.name for view in shown.all_views]
    view = names.index(row["view"]) if len(names) > 1 else 0
    frame = int(row["slice"]) - 1 if shown.view(view).frames > 1 else 0
    return Finding(row["x"], row["y"], row["radius"], view, frame)


def _assigned(distances: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    from scipy.optimize import linear_sum_assignment

    # A pair out of reach costs more than all the others together, so the count comes first.
    barred = sum(distances.values()) + 1
    rows, columns = (range(max(side) + 1) for side in zip(*distances, strict=True))
    costs = [[distances.get((row, column), barred) for column in columns] for row in rows]
    chosen = zip(*(side.tolist() for side in linear_sum_assignment(costs)), strict=True)
    return [pair for pair in chosen if pair in distances]
