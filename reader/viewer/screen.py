"""How a screen of any size is shared between the images and the panel below them.

Panels are drawn in layout units. One unit is one pixel at 1366 × 768.
"""

from reader.tasks.presentation import Presentation
from reader.viewer.geometry import Area

Size = tuple[int, int]

WIDE_PANEL, TALL_PANEL = (1366, 154), (1060, 250)
"""The panel's least size, with the tools beside the answers or under them."""
_FILM_PANEL_HEIGHT = 104
_STRIP_HEIGHT, _CAPTION_HEIGHT = 26, 26


def image_area(screen: Size) -> Area:
    """The upper 80 %, as on the workstation of Slone et al. (Radiology 2000; 215:543)."""
    return Area(0, 0, screen[0], screen[1] * 4 // 5)


def panel_shape(screen: Size) -> tuple[float, Size]:
    """Pixels for each layout unit, and the shape of panel that gives that, the larger, type."""
    width, height = screen[0], screen[1] - image_area(screen).height
    return max((min(width / each[0], height / each[1]), each) for each in (WIDE_PANEL, TALL_PANEL))


def film_area(screen: Size) -> Area:
    """All above a lower panel, since a page needs the height."""
    return Area(0, 0, screen[0], screen[1] - round(_FILM_PANEL_HEIGHT * panel_shape(screen)[0]))


def area_for(shown: Presentation, screen: Size) -> Area:
    """Where a task's images lie."""
    area = film_area(screen) if shown.film else image_area(screen)
    return area._replace(width=area.width - round(shown.form_width * panel_shape(screen)[0]))


def without_strip(area: Area, screen: Size) -> tuple[Area, Area]:
    """What is left of the images' area, and the strip under it for a series' position bar.

    A tall panel has room for the strip, so that a portrait monitor keeps its square area.
    """
    unit, shape = panel_shape(screen)
    height = round(_STRIP_HEIGHT * unit)
    width = min(area.width, screen[0])
    if shape == TALL_PANEL and area.bottom == image_area(screen).bottom:
        return area, Area(area.left, area.bottom + round(3 * unit), width, height)
    rest = area._replace(height=area.height - height)
    return rest, Area(area.left, rest.bottom, width, height)


def caption_height(screen: Size) -> int:
    """The pixels above each of several viewports, for its name."""
    return round(_CAPTION_HEIGHT * panel_shape(screen)[0])
