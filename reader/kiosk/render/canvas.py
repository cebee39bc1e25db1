"""The image area as it would look on screen, so that showing it is one plain copy."""

from collections.abc import Callable, Sequence

from pygame import Surface

from reader.images.window import Window
from reader.kiosk import theme
from reader.kiosk.render.image import ImageRenderer
from reader.viewer.geometry import Area
from reader.viewer.viewport import Viewport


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
        self._places: list[tuple[Area, Area]] = []
        self._contents: dict[int, tuple[int, int, Window | None]] = {}

    def rendered(self, viewports: Sequence[Viewport]) -> Surface:
        """The area with these viewports in it."""
        places = [(each.placement.rect, each.shown.clip(self._area)) for each in viewports]
        if places != self._places:
            if self._background:
                self._background(self._surface)
            elif [shown for _, shown in places] != [shown for _, shown in self._places]:
                for _, shown in self._places:
                    self._surface.fill(theme.BLACK, shown)
            self._places, self._contents = places, {}
        for index, each in enumerate(viewports):
            content = each.slot, each.frame, each.window
            if self._contents.get(index) != content:
                self._renderers[each.slot].draw(self._surface, *places[index], each.window)
                self._contents[index] = content
        return self._surface
