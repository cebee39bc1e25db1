"""The image area as it would look on screen, so that showing it is one plain copy."""

from collections.abc import Callable, Sequence

from pygame import Surface

from reader.images.window import Window
from reader.kiosk import theme
from reader.kiosk.render.image import Renderers
from reader.viewer.geometry import Area
from reader.viewer.viewport import Viewport

_Places = list[tuple[Area, Area]]
"""Where each viewport's whole image lies, and the part of that which is seen."""
_Content = tuple[int, int, int, Window | None]


class Canvas:
    """A viewport is drawn again only when it has changed. The area starts at the screen's corner.

    ``background`` draws what lies round the images, which is otherwise black.
    """

    def __init__(
        self,
        area: Area,
        renderers: Renderers,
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

        If all that are on screen have changed they are drawn straight there, which saves a copy at
        each step of a drag or scroll. The canvas catches up when the picture is asked for again.
        """
        places, contents = self._places_of(viewports), [_content(each) for each in viewports]
        seen = [index for index, (_, shown) in enumerate(places) if not shown.empty]
        fresh, self._last_shown = (places, contents) != self._last_shown, (places, contents)
        moved = places != self._places
        # A film's background costs more to draw again than the copy does.
        worth_it = (
            len(seen) == 1 or not self._background
            if moved
            else all(contents[index] != self._contents[index] for index in seen)
        )
        if not (fresh and worth_it and screen.get_masks() == self._surface.get_masks()):
            screen.blit(self.prepare(viewports), (0, 0))
            return
        strips = [self._area]
        for index in seen:
            strips = [piece for strip in strips for piece in strip.without(places[index][1])]
        if moved or not self._background:
            self._draw_round(screen, strips)
        else:
            screen.blits([(self._surface, strip.topleft, strip) for strip in strips])
        for index in seen:
            viewport = viewports[index]
            self._renderers.of(viewport).draw(screen, *places[index], viewport.window)

    def prepare(self, viewports: Sequence[Viewport]) -> Surface:
        """Bring the canvas up to date."""
        places, contents = self._places_of(viewports), [_content(each) for each in viewports]
        if places != self._places:
            covered = places[0][1] if len(places) == 1 else Area(0, 0, 0, 0)
            self._draw_round(self._surface, self._area.without(covered))
            self._contents = []
        for index, each in enumerate(viewports):
            if contents[index : index + 1] != self._contents[index : index + 1]:
                self._renderers.of(each).draw(self._surface, *places[index], each.window)
        self._places, self._contents = places, contents
        return self._surface

    def _places_of(self, viewports: Sequence[Viewport]) -> _Places:
        return [(each.placement.rect, each.shown.clip(self._area)) for each in viewports]

    def _draw_round(self, surface: Surface, strips: Sequence[Area]) -> None:
        """Draw the background where no image is about to cover it."""
        for strip in strips:
            surface.set_clip(strip)
            surface.fill(theme.BLACK)
            if self._background:
                self._background(surface)
        surface.set_clip(None)


def _content(viewport: Viewport) -> _Content:
    return viewport.slot, viewport.view, viewport.frame, viewport.window
