"""Zoom and pan, and the zooms that a reader steps through."""

from collections.abc import Iterable
from dataclasses import dataclass

WHOLE_ZOOMS = (1, 2, 4)
FREE_ZOOMS = (0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.5, 2, 3, 4, 6, 8, 12, 16)
LEAST_STEP = 1.1
"""A step of zoom changes it by this factor at least, or the reader would take it for none."""


@dataclass(frozen=True)
class Camera:
    """``centre`` is in fractions of the image, so images of two sizes can share it."""

    zoom: float = 1
    centre: tuple[float, float] = (0.5, 0.5)


def free_zooms(fit: float) -> tuple[float, ...]:
    """The zooms of an image that is whole at ``fit``. Zoom 1 is always among them."""
    stops = (zoom for zoom in FREE_ZOOMS if zoom > fit * LEAST_STEP or 1 < zoom < fit / LEAST_STEP)
    return tuple(sorted({fit, 1, *stops}))


def next_zoom(zoom: float, zooms: Iterable[float], direction: int) -> float:
    """The nearest of the zooms above (1) or below (-1); at the end, the zoom itself."""
    beyond = (other for other in zooms if (other - zoom) * direction > 0)
    return min(beyond, key=lambda other: abs(other - zoom), default=zoom)
