"""Which way round a slice is shown, and where it lies. Axes are DICOM's: left, back, head."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from reader.images.image import Image

Plane = Literal["sagittal", "coronal", "axial"]
Vector = NDArray[np.float64]
_Item = TypeVar("_Item")

_PLANES: tuple[Plane, ...] = ("sagittal", "coronal", "axial")
# The patient's directions that point to the right of the screen, and down it.
_SCREEN: dict[Plane, tuple[tuple[int, int, int], tuple[int, int, int]]] = {
    "sagittal": ((0, 1, 0), (0, 0, -1)),
    "coronal": ((1, 0, 0), (0, 0, -1)),
    "axial": ((1, 0, 0), (0, 1, 0)),
}


@dataclass(frozen=True)
class Turn:
    """Rows and columns change places, and then either is reversed. No pixel is resampled."""

    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    def pair(self, first: _Item, second: _Item) -> tuple[_Item, _Item]:
        """A size or a spacing after the turn."""
        return (second, first) if self.transpose else (first, second)

    def array(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array shaped (rows, columns, ...), turned."""
        values = values.swapaxes(0, 1) if self.transpose else values
        down, across = -1 if self.flip_down else 1, -1 if self.flip_across else 1
        return np.ascontiguousarray(values[::down, ::across])

    def point(self, x: float, y: float, rows: int, columns: int) -> tuple[float, float]:
        """Where a pixel goes. ``rows`` and ``columns`` are the size after the turn."""
        x, y = self.pair(x, y)
        return (columns - 1 - x if self.flip_across else x, rows - 1 - y if self.flip_down else y)

    def image(self, image: Image) -> Image:
        """An image turned, with its spacing and its shutters."""
        if self == UNTURNED:
            return image
        return replace(
            image,
            pixels=self.array(image.pixels),
            spacing=image.spacing and self.pair(*image.spacing),
            aspect=1 / image.aspect if self.transpose else image.aspect,
            covers=tuple(replace(cover, mask=self.array(cover.mask)) for cover in image.covers),
        )


UNTURNED = Turn()


@lru_cache(maxsize=1024)
def normal_of(orientation: tuple[float, ...] | None) -> Vector | None:
    """The unit normal that points to the left, the back or the head; None if there is no plane."""
    if orientation is None:
        return None
    a, b, c, d, e, f = orientation
    normal = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
    length = float(np.linalg.norm(normal))
    if not 0.9 < length < 1.1:
        return None
    return np.asarray(normal * np.sign(normal[np.abs(normal).argmax()]) / length)


def plane_of(normal: Vector) -> Plane:
    """The nearest anatomical plane."""
    return _PLANES[int(np.abs(normal).argmax())]


@lru_cache(maxsize=1024)
def turn_for(orientation: tuple[float, ...] | None) -> Turn:
    """The turn that shows a slice by the radiological convention.

    The patient's left is on the right, with the front (axial) or the head at the top; a sagittal
    slice faces left.
    """
    normal = normal_of(orientation)
    if orientation is None or normal is None:
        return UNTURNED
    cosines = np.reshape(orientation, (2, 3)) @ np.transpose(_SCREEN[plane_of(normal)])
    transpose = bool(np.abs(cosines[::-1]).trace() > np.abs(cosines).trace())
    across, down = (cosines[::-1] if transpose else cosines).diagonal()
    return Turn(transpose, bool(across < 0), bool(down < 0))
