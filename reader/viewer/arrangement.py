"""Which viewports a trial opens with, and which of them are linked."""

from collections.abc import Sequence
from dataclasses import replace

from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.viewer.camera import FREE_ZOOMS
from reader.viewer.film_page import MAGNIFICATIONS, FilmPage
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.grid import Grid, Link, Linked
from reader.viewer.screen import Size, area_for, caption_height, without_strip
from reader.viewer.viewport import Viewport

_ALL_BUT_SCROLL = Linked.ZOOM | Linked.PAN | Linked.WINDOW


def views_side_by_side(shown: Presentation, cases: Sequence[Geometry]) -> bool:
    """Whether the viewports hold one exam's views, as against one view of each slot."""
    return shown.side_by_side and len(cases) == 1 and len(cases[0].views) > 1


def arrange(
    shown: Presentation,
    cases: Sequence[Geometry],
    cells: Sequence[int],
    area: Area,
    frames: Sequence[Sequence[range]] | None = None,
) -> list[Grid]:
    """The grids that a reader turns between: one for each view, unless all are on screen at once.

    ``cases`` and ``cells`` are by slot, and the ``frames`` on offer by slot and view.
    """
    # A series needs all the room there is, and a film's margins would cost it a whole zoom.
    alone = shown.film is None or shown.film.columns * shown.film.rows == 1
    film = shown.film if not alone or cases[0].is_single_image else None
    start = replace(shown, zoom="fit") if shown.film else shown

    def viewport(slot: int, view: int) -> Viewport:
        view = min(view, len(cases[slot].all_views) - 1)
        series = cases[slot].view(view)
        offered = frames[slot][view] if frames else range(series.frames)
        opened = Viewport.at_start(area, ImageShape.of(series, shown), start, slot)
        return replace(opened, view=view, frames=offered, positions=series.positions)

    if views_side_by_side(shown, cases):
        views = cases[0].views
        axes = {series.axis for series in views if series.axis and series.positions}
        parallel = ([n for n, each in enumerate(views) if each.axis == axis] for axis in axes)
        links = [Link(frozenset(members), Linked.SCROLL) for members in parallel]
        links.append(Link(frozenset(range(len(views))), _ALL_BUT_SCROLL))
        return [Grid(area, [viewport(0, view) for view in range(len(views))], links)]
    slots = range(len(cases)) if film or shown.side_by_side else [0] * shown.panels
    grids: list[Grid] = []
    for view in range(max(len(case.all_views) for case in cases)):
        viewports = [viewport(slot, view) for slot in slots]
        if film:
            steps = FREE_ZOOMS if shown.zoom == "fit" else MAGNIFICATIONS
            turn = shown.turn_page
            grids.append(
                FilmPage(film, viewports, cells, area, may_turn=turn, magnifications=steps)
            )
        else:
            link = Link(frozenset(range(len(slots))), _ALL_BUT_SCROLL | Linked.SCROLL)
            grids.append(Grid(area, viewports, [link]))
    return grids


def grids_on(
    screen: Size, shown: Presentation, cases: Sequence[Geometry], cells: Sequence[int] = (1,)
) -> list[Grid]:
    """A trial as it would open on a monitor of this size, or on as many as the task asks for."""
    area = area_for(shown, screen)
    if not all(case.is_single_image for case in cases):
        area, _ = without_strip(area, screen)
    grids = arrange(shown, cases, cells, area)
    for grid in grids:
        spread(grid, area, screen, shown.monitors)
    return grids


def spread(grid: Grid, area: Area, screen: Size, monitors: int) -> None:
    """Lay a grid out in an area of the first monitor, and in as much of a second."""
    several = len(grid.viewports) > 1 and not isinstance(grid, FilmPage)
    grid.heading = caption_height(screen) if several else 0
    grid.monitors = monitors if several and area.width == screen[0] else 1
    grid.lay_out(area._replace(width=screen[0] * 2) if grid.monitors > 1 else area)
