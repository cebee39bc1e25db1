"""A phantom's lungs: parenchyma, trees of vessels and bronchi, and nodules.

The trees are grown in three dimensions and then cut by the slice, which is what gives a mixture of
dots, ovals and short branching lines.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reader.simulation.phantom_anatomy import Chest
from reader.simulation.phantom_canvas import AIR, Field, PhantomCanvas, Point

Vector = NDArray[np.float64]
"""x, y and z in millimetres; x and y count from the first pixel."""

_Branch = tuple[Vector, Vector, float, Vector | None]
"""A vessel's ends and radius, and the way to the bronchus beside it, if it has one."""

SLICE_MM = 3.0

_GROWN_MM = 40.0  # On either side of the slice.
_TWIGS = 1100  # Of each tree.
_TWIG_RADIUS_MM = 0.47
_STEEPNESS = 1.7  # Most vessels run up or down the chest, and so cross the slice.
_DEPTHS = np.linspace(-0.5, 0.5, 4, dtype=np.float32)[:, None, None] * SLICE_MM


@dataclass(frozen=True)
class Nodule:
    """In pixels; the centre of the top-left pixel is 0, 0."""

    x: int
    y: int
    radius: float


def paint_lungs(canvas: PhantomCanvas, chest: Chest, *, nodules: int) -> list[Nodule]:
    """Fill the lungs, and say where the nodules are."""
    next(paint_lung_slices(canvas, chest, [0.0]))
    placed: list[Nodule] = []
    for _ in range(nodules):
        placed.append(_paint_nodule(canvas, chest, placed))
    return placed


def paint_lung_slices(
    canvas: PhantomCanvas, chest: Chest, heights: Sequence[float]
) -> Iterator[float]:
    """Paint the lungs afresh at each height, in millimetres from the hila, and yield the height."""
    # Lung is denser at the back, where its own weight presses on it.
    tissue = canvas.random.uniform(-875, -840) + 0.3 * canvas.y
    tissue += 7 * canvas.texture(16) + 16 * canvas.texture(2.6)
    branches: list[_Branch] = []
    for side, hilum in zip((-1, 1), chest.hila, strict=True):
        branches += _trees(canvas, chest, side, hilum, max(map(abs, heights)))
        tissue += 55 * _fissure(canvas, side, hilum[1])
    body = canvas.values
    for height in heights:
        vessels, walls, lumens = (np.zeros_like(tissue) for _ in range(3))
        for first, last, radius, bronchus in branches:
            reach = SLICE_MM / 2 + radius
            if min(first[2], last[2]) >= height + reach or max(first[2], last[2]) <= height - reach:
                continue
            start, end = first - (0, 0, height), last - (0, 0, height)
            _draw(vessels, canvas, start, end, radius)
            if bronchus is not None:
                _draw(walls, canvas, start + bronchus, end + bronchus, 1.05 * radius + 0.4)
                _draw(lumens, canvas, start + bronchus, end + bronchus, 0.9 * radius - 0.15)
        lung = tissue + walls * (-120 - tissue)
        lung += lumens * (AIR - lung)
        lung += vessels * (0.6 * chest.blood - lung)
        canvas.values = body.copy()
        canvas.paint(chest.lungs, lung, edge_mm=1.5)
        canvas.paint(chest.airways + 1.3, 0.0)
        canvas.paint(chest.airways, AIR)
        yield height


def _trees(
    canvas: PhantomCanvas, chest: Chest, side: int, hilum: Point, depth: float
) -> Iterator[_Branch]:
    """One lung's artery and vein, as far as they come within ``depth`` of the hilum's level."""
    row, column = canvas.pixel_of(hilum)
    inside = np.argwhere((chest.lungs > 1) & (side * (canvas.x - 4) > 0))[:, ::-1]
    root = np.array([column, row, 0]) * canvas.pixel_mm
    grown = _GROWN_MM + depth / _STEEPNESS
    count = round(_TWIGS * grown / _GROWN_MM)
    for is_artery in (True, False):
        twigs = np.column_stack(
            [
                canvas.random.choice(inside, count) * canvas.pixel_mm,
                canvas.random.uniform(-grown, grown, count) * _STEEPNESS,
            ]
        )
        start = root + ((0, 0, 1) if is_artery else (side * -4, -9, -4))
        for first, last, radius in _branches(start, twigs, depth, canvas.random):
            has_bronchus = is_artery and 1.0 < radius < 3.2
            beside = np.array([side * 0.8, 2.0, 0]) * radius if has_bronchus else None
            yield first, last, radius, beside


def _branches(
    root: Vector, twigs: Vector, depth: float, random: np.random.Generator
) -> Iterator[tuple[Vector, Vector, float]]:
    """Each branch heads for the middle of the points that it feeds, then divides them in two.

    The radius follows the cube root of their number (Murray's law). Branches that cannot reach
    the slices are not grown.
    """
    waiting = [(root, twigs)]
    while waiting:
        start, fed = waiting.pop()
        count = len(fed)
        radius = _TWIG_RADIUS_MM * count ** (1 / 3)
        heights, reach = fed[:, 2], depth + SLICE_MM / 2 + radius
        if min(heights.min(), start[2]) > reach or max(heights.max(), start[2]) < -reach:
            continue
        middle = fed.sum(axis=0) / count
        end = start + (middle - start) * (random.uniform(0.25, 0.45) if count > 1 else 1)
        if min(start[2], end[2]) < reach and max(start[2], end[2]) > -reach:
            yield start, end, radius
        if count > 1:
            spread = (fed - middle) / (1, 1, _STEEPNESS**2)
            longest = spread.T @ (spread @ random.standard_normal(3))
            order = np.argsort(spread @ longest)
            cut = max(int(count * random.uniform(0.3, 0.7)), 1)
            waiting += [(end, fed[order[:cut]]), (end, fed[order[cut:]])]


def _draw(cover: Field, canvas: PhantomCanvas, start: Vector, end: Vector, radius: float) -> None:
    """Raise ``cover`` to the share of the slice's thickness that a round branch fills."""
    (x0, y0, z0), (x1, y1, z1) = start.tolist(), end.tolist()
    step, margin = canvas.pixel_mm, radius + canvas.pixel_mm
    left, top = (max(int((low - margin) / step), 0) for low in (min(x0, x1), min(y0, y1)))
    right, bottom = (int((high + margin) / step) + 1 for high in (max(x0, x1), max(y0, y1)))
    patch = cover[top:bottom, left:right]
    x = np.arange(left, left + patch.shape[1], dtype=np.float32) * step - x0
    y = np.arange(top, top + patch.shape[0], dtype=np.float32)[:, None] * step - y0
    z, dx, dy, dz = _DEPTHS - z0, x1 - x0, y1 - y0, z1 - z0
    along = ((x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz + 1e-9)).clip(0, 1)
    away = np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2 + (z - along * dz) ** 2)
    filled = ((radius * (1.05 - 0.2 * along) - away) / step + 0.5).clip(0, 1)
    np.maximum(patch, filled.sum(axis=0) / len(_DEPTHS), out=patch)


def _fissure(canvas: PhantomCanvas, side: int, hilum_y: float) -> Field:
    outward = side * canvas.x - 45
    line = hilum_y + 22 - canvas.random.uniform(0, 0.3) * outward - outward**2 / 320
    return np.asarray(np.exp(-(((canvas.y - line) / 0.9) ** 2)) * (outward > -45), dtype=np.float32)


def _paint_nodule(canvas: PhantomCanvas, chest: Chest, others: list[Nodule]) -> Nodule:
    radius_mm = canvas.random.uniform(3.5, 8)
    rows, columns = np.indices(chest.lungs.shape, dtype=np.float32)
    free = (chest.lungs > radius_mm + 5) & (np.abs(canvas.x) > 45)
    for other in others:
        free &= np.hypot(columns - other.x, rows - other.y) * canvas.pixel_mm > 45
    # Of a few places, the one with the least vessel round it, so that the nodule can be found.
    places = canvas.random.choice(np.argwhere(free), 4).tolist()
    reach = round(2 * radius_mm / canvas.pixel_mm)
    row, column = min(
        places,
        key=lambda at: canvas.values[
            tuple(slice(max(a - reach, 0), a + reach + 1) for a in at)
        ].mean(),
    )
    away = np.hypot(columns - column, rows - row) * canvas.pixel_mm
    shape = radius_mm * (1 + 0.07 * canvas.texture(4)) - away
    canvas.paint(shape, canvas.random.uniform(-20, 60), edge_mm=2)
    return Nodule(column, row, round(radius_mm / canvas.pixel_mm, 1))
