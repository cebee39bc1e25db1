"""Viewports that share an area of the screen, and what they do together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto

from reader.images.window import Window
from reader.viewer.camera import Camera, next_zoom
from reader.viewer.geometry import Area, Placement, Point
from reader.viewer.viewport import Viewport


class Linked(Flag):
    """What a change in one viewport carries over to others."""

    ZOOM = auto()
    PAN = auto()
    WINDOW = auto()


@dataclass(frozen=True)
class Link:
    """Some of a grid's viewports, by index, and what they have in common."""

    members: frozenset[int]
    shared: Linked


class Grid:
    """Viewports side by side in equal columns. Tools act on the grid, which follows its links."""

    def __init__(self, area: Area, viewports: Sequence[Viewport], links: Iterable[Link] = ()):
        self.area, self.viewports, self._links = area, tuple(viewports), tuple(links)
        self.lay_out(area)

    @property
    def placements(self) -> list[Placement]:
        """Where each viewport's image lies."""
        return [viewport.placement for viewport in self.viewports]

    def lay_out(self, area: Area) -> None:
        """Fill an area, as after a change of monitor."""
        self.area, width = area, area.width // len(self.viewports)
        for column, viewport in enumerate(self.viewports):
            viewport.move_to(Area(area.left + column * width, area.top, width, area.height))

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
            other.zoom_to(zoom / viewport.fit * other.fit if other.free else zoom)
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
        for each in (viewport, *self._linked(viewport, Linked.WINDOW)):
            each.window = window

    def one_step_away(self) -> list[Viewport]:
        """Copies of the viewports as the next zooms would leave them, to be drawn ahead."""
        return [
            replace(each, camera=Camera(next_zoom(each.camera.zoom, each.zooms, direction)))
            for direction in (1, -1)
            for each in self.viewports
        ]

    def _share_centre(self, viewport: Viewport) -> None:
        for other in self._linked(viewport, Linked.PAN):
            other.centre_on(*viewport.camera.centre)

    def _linked(self, viewport: Viewport, what: Linked) -> list[Viewport]:
        index = self.viewports.index(viewport)
        groups = (link.members for link in self._links if what in link.shared)
        others = {other for group in groups if index in group for other in group} - {index}
        return [self.viewports[other] for other in sorted(others)]
