"""The small copy of the image in the panel, with a box round what is on screen."""

from collections.abc import Callable

import pygame
from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.painter import ClickTarget, Painter
from reader.kiosk.pictures import Correction, Levels, to_surface
from reader.viewer.geometry import ImageShape, Point
from reader.viewer.viewport import Viewport


class Overview:
    """It is dimmed, so that it does not draw the eye from the image."""

    def __init__(self, levels: Levels, shape: ImageShape, room: Rect, correction: Correction):
        self.place = Rect((0, 0), shape.size_at(1)).fit(room)
        self.place.size = max(self.place.width, 1), max(self.place.height, 1)
        small = Surface(levels.shape[1::-1], depth=32)
        small.blit(to_surface(levels, correction))
        self._surface = pygame.transform.smoothscale(small, self.place.size)
        self._surface.fill((190, 190, 190), special_flags=pygame.BLEND_RGB_MULT)

    def draw(
        self, painter: Painter, viewport: Viewport, centre_on: Callable[[float, float], object]
    ) -> None:
        """``centre_on`` is given the place that is pressed, in fractions of the image."""
        place, whole, shown = self.place, viewport.placement.rect, viewport.shown
        across, down = place.width / whole.width, place.height / whole.height
        painter.surface.blit(self._surface, place)
        box = Rect(
            place.left + round((shown.left - whole.left) * across),
            place.top + round((shown.top - whole.top) * down),
            max(round(shown.width * across), 3),
            max(round(shown.height * down), 3),
        )
        colour, thickness = (theme.LINE, 1) if shown == whole else (theme.BRIGHT, 1.5)
        pygame.draw.rect(painter.surface, colour, box.clamp(place), painter.px(thickness))

        def drag(position: Point) -> None:
            x, y = position[0] - place.left + 0.5, position[1] - place.top + 0.5
            centre_on(x / place.width, y / place.height)

        painter.targets.append(ClickTarget(place, "overview", drag, drags=True))
