"""How a screen of any size is shared between the images and the panel below them.

Panels are drawn in layout units. One unit is one pixel at 1366 × 768.
"""

from collections.abc import Sequence

from reader.tasks.presentation import Presentation
from reader.viewer.camera import FREE_ZOOMS
from reader.viewer.film_page import MAGNIFICATIONS, FilmPage
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.grid import Grid
from reader.viewer.viewport import Viewport

Size = tuple[int, int]

WIDE_PANEL, TALL_PANEL = (1366, 154), (1060, 250)
"""The panel's least size, with the tools beside the answers or under them."""
_FILM_PANEL_HEIGHT = 104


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
    return film_area(screen) if shown.film else image_area(screen)


def grid_for(
    shown: Presentation, shapes: Sequence[ImageShape], cells: Sequence[int], screen: Size
) -> Grid:
    """A trial as it opens: a film page with a slot in each cell, or else one viewport."""
    area = area_for(shown, screen)
    if shown.film:
        steps = FREE_ZOOMS if shown.zoom == "fit" else MAGNIFICATIONS
        return FilmPage(
            shown.film, shapes, cells, area, may_turn=shown.turn_page, magnifications=steps
        )
    return Grid(area, [Viewport.at_start(area, shapes[0], shown)])
