"""Drawing a CT slice from shapes, in millimetres and Hounsfield units.

A shape is an array of depths: about how far each pixel lies inside its edge, negative outside.
x runs to the patient's left and y to the back, from the middle of the image.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

Field = NDArray[np.floating[Any]]
Point = tuple[float, float]

FIELD_OF_VIEW_MM = 360.0
AIR = -1000.0


class PhantomCanvas:
    """A slice being painted. Its coordinates are bent at random, so no two bodies are alike."""

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self.size, self.random = size, random
        self.pixel_mm = FIELD_OF_VIEW_MM / size
        axis = ((np.arange(size) - (size - 1) / 2) * self.pixel_mm).astype(np.float32)
        self.straight_x, self.straight_y = np.meshgrid(axis, axis)
        x = self.straight_x / random.uniform(0.92, 1.02)
        y = self.straight_y / random.uniform(0.94, 1.08)
        self.x: Field = x + 1.8 * self.texture(50) + 0.3 * self.texture(9)
        self.y: Field = y + 1.8 * self.texture(50) + 0.3 * self.texture(9)
        self.values: Field = np.full((size, size), AIR, dtype=np.float32)

    def texture(self, grain_mm: float) -> Field:
        """Smooth random values of mean 0 and standard deviation 1."""
        count = min(self.size, int(1.6 * FIELD_OF_VIEW_MM / grain_mm))
        weights = self.random.standard_normal((count, count), dtype=np.float32)
        # A grid of Gaussian bumps, one axis at a time. Cut tails avoid slow subnormal numbers.
        apart = np.linspace(0, count - 1, self.size)[:, None] - np.arange(count)
        bumps = np.exp(-np.minimum(apart**2 / 1.3, 20), dtype=np.float32)
        field = bumps @ weights @ bumps.T
        return np.asarray((field - field.mean()) / field.std(), dtype=np.float32)

    def oval(self, centre: Point, radii: Point, degrees: float = 0) -> Field:
        """An ellipse, turned clockwise."""
        cosine, sine = float(np.cos(np.radians(degrees))), float(np.sin(np.radians(degrees)))
        x, y = self.x - centre[0], self.y - centre[1]
        along, across = (x * cosine + y * sine) / radii[0], (y * cosine - x * sine) / radii[1]
        reach = np.sqrt(along**2 + across**2) + 1e-6
        slope = np.sqrt((along / radii[0]) ** 2 + (across / radii[1]) ** 2) + 1e-6
        return np.asarray((1 - reach) * reach / slope, dtype=np.float32)

    def outline(self, centre: Point, points: Sequence[Point]) -> Field:
        """A smooth closed curve through points that can all be seen from ``centre``."""
        offsets = np.array(points, dtype=np.float64) - centre
        angles, radii = np.arctan2(offsets[:, 1], offsets[:, 0]), np.hypot(*offsets.T)
        order = np.argsort(angles)
        knots = np.append(angles[order], angles.min() + 2 * np.pi)
        curve = CubicSpline(knots, radii[np.append(order, order[0])], bc_type="periodic")
        table = np.linspace(-np.pi, np.pi, 8192)
        edge = curve(table).astype(np.float32)
        facing = (edge / np.hypot(edge, curve(table, 1))).astype(np.float32)
        x, y = self.x - centre[0], self.y - centre[1]
        index = ((np.arctan2(y, x) + np.pi) * (8191 / (2 * np.pi))).astype(np.intp)
        return np.asarray((edge[index] - np.sqrt(x * x + y * y)) * facing[index], dtype=np.float32)

    def tube(self, *points: tuple[float, float, float]) -> Field:
        """A vessel through points given as x, y and radius."""
        depth = np.full_like(self.x, -1000)
        for (x0, y0, r0), (x1, y1, r1) in pairwise(points):
            x, y, dx, dy = self.x - x0, self.y - y0, x1 - x0, y1 - y0
            along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy), 0, 1)
            away = np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2)
            depth = np.maximum(depth, r0 + along * (r1 - r0) - away)
        return depth

    def paint(self, shape: Field, value: float | Field, *, edge_mm: float = 0.8) -> None:
        """Cover a shape. A wide edge is a surface that passes through the slice at a slant."""
        cover = np.clip(shape / max(edge_mm, self.pixel_mm) + 0.5, 0, 1)
        self.values += cover * (value - self.values)

    def pixel_of(self, point: Point) -> tuple[int, int]:
        """The row and column where a point of the body has come to lie."""
        nearest = np.argmin((self.x - point[0]) ** 2 + (self.y - point[1]) ** 2)
        return divmod(int(nearest), self.size)


def mirrored(points: Sequence[Point]) -> list[Point]:
    """The left half of an outline, completed by its mirror image."""
    return [*points, *((-x, y) for x, y in points if x)]


def joined(*shapes: Field, fillet_mm: float = 4.0) -> Field:
    """The union of shapes, with the creases between them filled."""
    union = shapes[0]
    for shape in shapes[1:]:
        closeness = np.maximum(fillet_mm - np.abs(union - shape), 0)
        union = np.maximum(union, shape) + closeness**2 / (4 * fillet_mm)
    return union


def shared(*shapes: Field, fillet_mm: float = 4.0) -> Field:
    """The intersection of shapes, with its corners rounded."""
    return -joined(*(-shape for shape in shapes), fillet_mm=fillet_mm)
