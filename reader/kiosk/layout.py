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
    return ScreenRegions(  # The first 30 units are for the strip under a series.
        unit,
        image,
        panel,
        overview=box(16, 36, 176, 238),
        question=box(196, 30, end, 64),
        controls=box(196, 66, end, 136),
        status=box(end - 262, 148, end, 180),
        tools=(box(196, 148, 486, 180), box(502, 148, 762, 180)),
        hints=box(196, 190, end, 244),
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
