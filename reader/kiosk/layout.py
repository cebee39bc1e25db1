"""Where the parts of the panel lie, on a screen of any size. Lengths are in layout units."""

from collections.abc import Sequence
from dataclasses import dataclass

from pygame import Rect

from reader.viewer.screen import WIDE_PANEL, image_area, panel_shape


@dataclass(frozen=True)
class ScreenRegions:
    """``unit`` is pixels for each layout unit. Every rectangle after ``panel`` lies within it."""

    unit: float
    image: Rect
    panel: Rect
    overview: Rect
    question: Rect
    controls: Rect
    status: Rect
    tools: tuple[Rect, Rect]
    hints: Rect


def layout_for(size: tuple[int, int]) -> ScreenRegions:
    """The arrangement that gives the larger type."""
    width, height = size
    image = Rect(image_area(size))
    panel = Rect(0, image.bottom, width, height - image.bottom)
    unit, shape = panel_shape(size)
    top = panel.centery - unit * shape[1] / 2
    end = width / unit - 16

    def box(left: float, upper: float, right: float, lower: float) -> Rect:
        x, y = round(left * unit), round(top + upper * unit)
        return Rect(x, y, round(right * unit) - x, round(top + lower * unit) - y)

    if shape == WIDE_PANEL:
        return ScreenRegions(
            unit,
            image,
            panel,
            overview=box(14, 14, 142, 142),
            question=box(162, 9, end - 334, 43),
            controls=box(162, 45, end - 334, 111),
            status=box(end - 306, 12, end, 40),
            tools=(box(end - 306, 48, end, 76), box(end - 306, 83, end, 111)),
            hints=box(162, 121, end, 145),
        )
    return ScreenRegions(
        unit,
        image,
        panel,
        overview=box(16, 20, 176, 230),
        question=box(196, 10, end, 46),
        controls=box(196, 50, end, 120),
        status=box(end - 262, 138, end, 170),
        tools=(box(196, 138, 486, 170), box(502, 138, 762, 170)),
        hints=box(196, 186, end, 242),
    )


def split(area: Rect, weights: Sequence[float], gap: int) -> list[Rect]:
    """Columns of an area, as wide as their weights."""
    share = (area.width - gap * (len(weights) - 1)) / sum(weights)
    columns, left = [], float(area.left)
    for weight in weights:
        right = left + weight * share
        columns.append(Rect(round(left), area.top, round(right) - round(left), area.height))
        left = right + gap
    return columns
