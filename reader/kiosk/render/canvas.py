"""The image area as it would look on screen, so that showing it is one plain copy."""

from collections.abc import Callable, Sequence

from pygame import Surface

from reader.images.window import Window
from reader.kiosk import theme
from reader.kiosk.render.image import ImageRenderer
from reader.viewer.geometry import Area
from reader.viewer.viewport import Viewport

_Places = list[tuple[Area, Area]]
"""Where each viewport's whole image lies, and the part of that which is seen."""
_Content = tuple[int, int, Window | None]


class Canvas:
    """A viewport is drawn again only when it has changed. The area starts at the screen's corner.

    ``background`` draws what lies round the images, which is otherwise black.
    """

    def __init__(
        self,
        area: Area,
        renderers: Sequence[ImageRenderer],
        background: Callable[[Surface], object] | None = None,
    ) -> None:
        self._area, self._renderers, self._background = area, renderers, background
        self._surface = Surface(area.size, depth=32)
        self._surface.fill(theme.BLACK)  # Claims the memory now rather than in the first zoom.
        self._places: _Places = []
        self._contents: list[_Content] = []
        self._last_shown: tuple[_Places, list[_Content]] | None = None

    def show(self, screen: Surface, viewports: Sequence[Viewport]) -> None:
        """Put the viewports on the screen.

        One that is alone on show and has changed is drawn straight there, which saves a copy at
        each step of a drag. The canvas catches up when the same picture is asked for again.
        """
        places = self._places_of(viewports)
        seen = [index for index, (_, shown) in enumerate(places) if not shown.empty]
        state = places, [_content(each) for each in viewports]
        fresh, self._last_shown = state != self._last_shown, state
        stale = state != (self._places, self._contents)
        # A film's background costs more to draw again than the copy does.
        keeps_background = self._background is not None and places == self._places
        direct = fresh and stale and len(seen) == 1 and not keeps_background
        if direct and screen.get_masks() == self._surface.get_masks():
            viewport, (rect, shown) = viewports[seen[0]], places[seen[0]]
            self._draw_round(screen, shown)
            self._renderers[viewport.slot].draw(screen, rect, shown, viewport.window)
        else:
            screen.blit(self.prepare(viewports), (0, 0))

    def prepare(self, viewports: Sequence[Viewport]) -> Surface:
        """Bring the canvas up to date."""
        places, contents = self._places_of(viewports), [_content(each) for each in viewports]
        if places != self._places:
            self._draw_round(self._surface, places[0][1] if len(places) == 1 else Area(0, 0, 0, 0))
            self._contents = []
        for index, each in enumerate(viewports):
            if contents[index : index + 1] != self._contents[index : index + 1]:
                self._renderers[each.slot].draw(self._surface, *places[index], each.window)
        self._places, self._contents = places, contents
        return self._surface

    def _places_of(self, viewports: Sequence[Viewport]) -> _Places:
        return [(each.placement.rect, each.shown.clip(self._area)) for each in viewports]

    def _draw_round(self, surface: Surface, covered: Area) -> None:
        """Draw the background, except where an image is about to cover it."""
        for strip in self._area.without(covered):
            surface.set_clip(strip)
            surface.fill(theme.BLACK)
            if self._background:
                self._background(surface)
        surface.set_clip(None)


def _content(viewport: Viewport) -> _Content:
    return viewport.slot, viewport.frame, viewport.window
