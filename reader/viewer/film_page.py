"""A sheet of film: a grid whose viewports are zoomed and moved as one."""

import math
from collections.abc import Sequence
from dataclasses import replace

from reader.tasks.film import Film, Rectangle
from reader.viewer.camera import LEAST_STEP, Camera
from reader.viewer.geometry import Area, Point
from reader.viewer.grid import Grid
from reader.viewer.viewport import Viewport

MAGNIFICATIONS = (0.125, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16)
_WORTH_SHRINKING = 0.85
"""An image gives up this share of its size, at most, to be shown without resampling."""
_SURROUND = 0.012


class FilmPage(Grid):
    """Viewport n shows slot n, and is just as large. The whole page is on screen at first.

    With ``may_turn`` the film lies on its side wherever that makes its images larger.
    """

    def __init__(
        self,
        film: Film,
        viewports: Sequence[Viewport],
        cells: Sequence[int],
        area: Area,
        *,
        may_turn: bool = False,
        magnifications: Sequence[float] = MAGNIFICATIONS,
    ) -> None:
        self.film, self.cells, self._magnifications = film, cells, magnifications
        self._films = (film, film.turned()) if may_turn else (film,)
        self.scale = 1.0
        """Screen pixels to an inch of film."""
        self.origin: Point = (0, 0)
        super().__init__(area, viewports)

    @property
    def whole_page(self) -> bool:
        """Whether all of the film is on screen."""
        return self.scale == self._page_scale(self.film)

    def lay_out(self, area: Area) -> None:
        self.area = area
        self.film = max(
            self._films, key=lambda film: self._page_scale(film) * self._box(film, 0).width
        )
        self._boxes = [self._box(self.film, slot) for slot in range(len(self.viewports))]
        self.show_page()

    def on_screen(self, box: Rectangle) -> Area:
        """Where a part of the film lies."""
        return Area(*(round(length * self.scale) for length in box)).moved(*self.origin)

    def show_page(self) -> None:
        """Fit the film to the area."""
        self._centre_on(
            Rectangle(0, 0, self.film.width, self.film.height), self._page_scale(self.film)
        )

    def show_image(self, slot: int) -> None:
        """Centre one image, at the largest whole magnification that fits if there is one."""
        fit = self.viewports[slot].shape.zoom_to_fit(self.area)
        scale = self._scale_for(slot, math.floor(fit) or fit)
        self._centre_on(self._boxes[slot], max(scale, self._page_scale(self.film) * 1.0001))

    def zoom(self, direction: int, about: Point | None = None) -> None:
        about = about or self.area.center
        viewport = self.nearest(about)
        scale = self._next_scale(viewport.slot, direction)
        if scale == self._page_scale(self.film):
            self.show_page()
            return
        place = viewport.placement.to_image(about)
        before = viewport.placement.to_screen(place)
        self._set(scale, self.origin)
        after = viewport.placement.to_screen(place)
        self.pan(viewport, before[0] - after[0], before[1] - after[1])

    def pan(self, viewport: Viewport, across: int, down: int) -> None:
        """Slide an enlarged film, but never away from the middle of the screen."""
        if not self.whole_page:
            x, y = self.area.center
            left = max(self.origin[0] + across, round(x - self.film.width * self.scale))
            top = max(self.origin[1] + down, round(y - self.film.height * self.scale))
            self._set(self.scale, (min(left, x), min(top, y)))

    def one_step_away(self) -> list[Viewport]:
        slot = self.nearest(self.area.center).slot
        return [
            replace(each, camera=self._camera(each.slot, self._next_scale(slot, direction)))
            for direction in (1, -1)
            for each in self.viewports
        ]

    def _box(self, film: Film, slot: int) -> Rectangle:
        return film.window(self.cells[slot]).fitted(*self.viewports[slot].shape.size)

    def _page_scale(self, film: Film) -> float:
        room = 1 - 2 * _SURROUND
        return room * min(self.area.width / film.width, self.area.height / film.height)

    def _scale_for(self, slot: int, magnification: float) -> float:
        return magnification * self.viewports[slot].shape.size[0] / self._boxes[slot].width

    def _next_scale(self, slot: int, direction: int) -> float:
        page = self._page_scale(self.film)
        scales = (self._scale_for(slot, each) for each in self._magnifications)
        ladder = [scale for scale in scales if scale > page * LEAST_STEP]
        if direction > 0:
            return min((s for s in ladder if s > self.scale * LEAST_STEP), default=self.scale)
        return max((s for s in ladder if s < self.scale / LEAST_STEP), default=page)

    def _camera(self, slot: int, scale: float) -> Camera:
        fit = scale / self._scale_for(slot, 1)
        whole = math.floor(fit + 1e-9)
        return Camera(whole if whole >= _WORTH_SHRINKING * fit else fit)

    def _centre_on(self, box: Rectangle, scale: float) -> None:
        (x, y), middle = box.centre, self.area.center
        self._set(scale, (middle[0] - round(x * scale), middle[1] - round(y * scale)))

    def _set(self, scale: float, origin: Point) -> None:
        self.scale, self.origin = scale, origin
        for viewport, box in zip(self.viewports, self._boxes, strict=True):
            viewport.camera = self._camera(viewport.slot, scale)
            width, height = viewport.shape.size_at(viewport.camera.zoom)
            x, y = (round(length * scale) for length in box.centre)
            corner = round(x - width / 2), round(y - height / 2)
            viewport.area = Area(*corner, width, height).moved(*origin)
