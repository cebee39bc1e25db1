"""Viewports that share an area of the screen, and what they do together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto

from reader.images.window import Window
from reader.viewer.camera import Camera, next_zoom
from reader.viewer.geometry import Area, Placement, Point
from reader.viewer.stack import Stack
from reader.viewer.viewport import Viewport
from reader.viewer.windowing import matching_window


class Linked(Flag):
    """What a change in one viewport carries over to others."""

    ZOOM = auto()
    PAN = auto()
    WINDOW = auto()
    SCROLL = auto()


@dataclass(frozen=True)
class Link:
    """Some of a grid's viewports, by index, and what they have in common."""

    members: frozenset[int]
    shared: Linked


class Grid:
    """Viewports in cells of one size. Tools act on the grid, which follows its links."""

    def __init__(self, area: Area, viewports: Sequence[Viewport], links: Iterable[Link] = ()):
        self.area, self.viewports, self._links = area, tuple(viewports), tuple(links)
        self.linked = True
        """Whether zoom, pan and window follow their links. Scrolling always does."""
        self.heading, self.monitors = 0, 1
        """The pixels kept for a caption above each viewport, and the monitors in the area."""
        groups = (frozenset([each, *self._linked(each, Linked.SCROLL)]) for each in self.viewports)
        self.stacks = tuple(
            Stack([each for each in self.viewports if each in group])
            for group in dict.fromkeys(groups)
        )
        self.lay_out(area)

    @property
    def placements(self) -> list[Placement]:
        """Where each viewport's image lies."""
        return [viewport.placement for viewport in self.viewports]

    def lay_out(self, area: Area) -> None:
        """Fill an area, as after a change of monitor."""
        self.area, count = area, len(self.viewports)
        # No viewport may lie across the join of two monitors. A tie goes to the fewer rows.
        widest = count + count % self.monitors
        ways = [self._cells(columns) for columns in range(widest, 0, -self.monitors)]
        shapes = [each.shape for each in self.viewports]
        cells = max(ways, key=lambda way: min(shape.zoom_to_fit(way[0]) for shape in shapes))
        for viewport, cell in zip(self.viewports, cells, strict=True):
            viewport.move_to(cell)

    @property
    def whole_page(self) -> bool:
        """Whether every image is fitted."""
        return all(each.camera.zoom == each.fit for each in self.viewports)

    def show_page(self) -> None:
        """Fit every image that may be."""
        for viewport in self.viewports:
            if viewport.free and not viewport.locked:
                viewport.camera = Camera(viewport.fit)

    def stack_of(self, viewport: Viewport) -> Stack:
        """What a viewport scrolls with."""
        return next(stack for stack in self.stacks if viewport in stack.viewports)

    def at(self, position: Point) -> Viewport | None:
        """The viewport whose image is seen at a screen pixel."""
        under = (each for each in self.viewports if each.shown.contains(position))
        return next(under, None) if self.area.contains(position) else None

    def nearest(self, position: Point) -> Viewport:
        """The viewport at a screen pixel, or else the one whose middle is nearest."""
        distance = {each: math.dist(each.area.center, position) for each in self.viewports}
        return self.at(position) or min(distance, key=distance.__getitem__)

    def zoom(self, direction: int, about: Point | None = None) -> None:
        """Go one zoom in (1) or out (-1), about a screen pixel or else the middle."""
        viewport = self.nearest(about or self.area.center)
        zoom = next_zoom(viewport.camera.zoom, viewport.zooms, direction)
        if zoom != viewport.camera.zoom:
            self.zoom_to(viewport, zoom, about)

    def zoom_to(self, viewport: Viewport, zoom: float, about: Point | None = None) -> None:
        """Set a viewport's zoom. Those linked with it show as much of their own images."""
        viewport.zoom_to(zoom, about)
        for other in self._linked(viewport, Linked.ZOOM):
            same = other.fit == viewport.fit or not other.free
            scaled = other.fit if zoom == viewport.fit else zoom / viewport.fit * other.fit
            other.zoom_to(zoom if same else scaled)
        self._share_centre(viewport)

    def pan(self, viewport: Viewport, across: int, down: int) -> None:
        """Move a viewport's image by so many screen pixels."""
        viewport.pan(across, down)
        self._share_centre(viewport)

    def centre_on(self, viewport: Viewport, across: float, down: float) -> None:
        """Bring a place, given in fractions of the image, towards a viewport's middle."""
        viewport.centre_on(across, down)
        self._share_centre(viewport)

    def set_window(self, viewport: Viewport, window: Window | None) -> None:
        """Give a viewport a window; with None, the one that was prepared."""
        viewport.window = window
        for other in self._linked(viewport, Linked.WINDOW):
            other.window = window and matching_window(window, viewport.prepared, other.prepared)

    def one_step_away(self) -> list[Viewport]:
        """Copies of the viewports as the next zooms would leave them, to be drawn ahead."""
        return [
            replace(each, camera=Camera(next_zoom(each.camera.zoom, each.zooms, direction)))
            for direction in (1, -1)
            for each in self.viewports
        ]

    def _cells(self, columns: int) -> list[Area]:
        area, count = self.area, len(self.viewports)
        width, height = area.width // columns, area.height // math.ceil(count / columns)
        first = Area(area.left, area.top + self.heading, width, height - self.heading)
        return [first.moved(n % columns * width, n // columns * height) for n in range(count)]

    def _share_centre(self, viewport: Viewport) -> None:
        for other in self._linked(viewport, Linked.PAN):
            other.centre_on(*viewport.camera.centre)

    def _linked(self, viewport: Viewport, what: Linked) -> list[Viewport]:
        if not self.linked:
            return []
        index = self.viewports.index(viewport)
        groups = (link.members for link in self._links if what in link.shared)
        others = {other for group in groups if index in group for other in group} - {index}
        return [self.viewports[other] for other in sorted(others)]
