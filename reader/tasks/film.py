"""Where things lie on a sheet of film, for the screen and for print alike.

Lengths are in inches from the top left corner.
"""

from dataclasses import dataclass
from typing import NamedTuple

_MARGIN = 0.012
"""Of the film's shorter side."""
_GUTTER = 0.04
"""Of a cell's shorter side: the strip under each image that holds its scale."""
_RULER_CENTIMETRES = 5


class Rectangle(NamedTuple):
    """A rectangle, in any unit."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2

    def contains(self, x: float, y: float) -> bool:
        """Whether a point is inside. The right and bottom edges are not."""
        return self.left <= x < self.right and self.top <= y < self.bottom

    def fitted(self, width: float, height: float) -> "Rectangle":
        """The largest box of this shape that fits in the middle."""
        scale = min(self.width / width, self.height / height)
        x, y = self.centre
        return Rectangle(
            x - width * scale / 2, y - height * scale / 2, width * scale, height * scale
        )


@dataclass(frozen=True)
class Film:
    """A sheet with a grid of cells, numbered from 1 along the rows, and a label at its foot."""

    width: float
    height: float
    columns: int
    rows: int

    def turned(self) -> "Film":
        """The sheet on its side, with as many cells. Its images stay upright."""
        return Film(self.height, self.width, self.rows, self.columns)

    @property
    def label(self) -> Rectangle:
        """The strip that says which page this is."""
        margin = _MARGIN * min(self.width, self.height)
        return Rectangle(2 * margin, self.height - 1.9 * margin, self.width - 4 * margin, margin)

    def window(self, cell: int) -> Rectangle:
        """The room for a cell's image."""
        margin = _MARGIN * min(self.width, self.height)
        width = (self.width - 2 * margin) / self.columns
        height = (self.height - 3.5 * margin) / self.rows
        gutter = _GUTTER * min(width, height)
        row, column = divmod(cell - 1, self.columns)
        left, top = margin + column * width + gutter / 2, margin + row * height
        return Rectangle(left, top, width - gutter, height - gutter)

    @property
    def gutter(self) -> float:
        """The space between two windows."""
        return self.window(1 + self.columns).top - self.window(1).bottom

    def picture(self, cell: int, *, rows: int, columns: int, aspect: float) -> Rectangle:
        """Where an image lies in true shape; ``aspect`` is a pixel's height over its width."""
        return self.window(cell).fitted(columns, rows * aspect)


def ruler(picture: Rectangle, width_mm: float, gutter: float) -> list[Rectangle]:
    """The strokes of a scale under an image's right corner: a line with a tick each centimetre.

    They are in the unit of ``picture`` and ``gutter``. An image under a centimetre wide has none.
    """
    count = min(_RULER_CENTIMETRES, int(width_mm // 10))
    if not count:
        return []
    step, stroke = picture.width * 10 / width_mm, gutter / 20
    top, height = picture.bottom + gutter * 0.25, gutter * 0.35
    ticks = [
        Rectangle(picture.right - n * step - stroke / 2, top, stroke, height)
        for n in range(count + 1)
    ]
    return [*ticks, Rectangle(ticks[-1].left, top + height, count * step + stroke, stroke)]
