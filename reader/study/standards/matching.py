"""Matching marks with lesions, one to one."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple, Self

from reader.study.store.manifest import Lesion, StudyImage

LARGEST_RADIUS_MM = 15.0
"""A circle that becomes a lesion counts up to this, so that a wide one cannot catch every mark."""

_ROUNDING_MM = 1e-9


class Finding(NamedTuple):
    """A click or a circle on one image, in pixels. The radius counts columns."""

    x: float
    y: float
    radius: float = 0.0


@dataclass(frozen=True, slots=True)
class Matcher:
    """The rule on one image. ``across`` and ``down`` are a pixel's sides in millimetres."""

    across: float
    down: float
    within: float

    @classmethod
    def of(cls, image: StudyImage, match_mm: float) -> Self:
        """Where the spacing is unknown, a pixel's width stands for a millimetre."""
        down, across = image.spacing or (image.aspect, 1.0)
        return cls(across, down, match_mm)

    def lesion(self, finding: Finding) -> Lesion:
        """The lesion that a mark stands for in a standard."""
        radius = min(finding.radius, LARGEST_RADIUS_MM / self.across)
        return Lesion(x=round(finding.x, 3), y=round(finding.y, 3), radius=round(radius, 3))

    def reaches(self, mark: Finding, lesion: Lesion) -> bool:
        """Whether the mark's centre is in the lesion, or at most ``within`` from its edge."""
        across = max(abs(mark.x - lesion.x) - lesion.half_width, 0) * self.across
        down = max(abs(mark.y - lesion.y) - lesion.half_height, 0) * self.down
        return hypot(across, down) <= lesion.radius * self.across + self.within + _ROUNDING_MM

    def distance(self, mark: Finding, lesion: Lesion) -> float:
        """From centre to centre, in millimetres."""
        return hypot((mark.x - lesion.x) * self.across, (mark.y - lesion.y) * self.down)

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


def _assigned(distances: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    from scipy.optimize import linear_sum_assignment

    # A pair out of reach costs more than all the others together, so the count comes first.
    barred = sum(distances.values()) + 1
    rows, columns = (range(max(side) + 1) for side in zip(*distances, strict=True))
    costs = [[distances.get((row, column), barred) for column in columns] for row in rows]
    chosen = zip(*(side.tolist() for side in linear_sum_assignment(costs)), strict=True)
    return [pair for pair in chosen if pair in distances]
