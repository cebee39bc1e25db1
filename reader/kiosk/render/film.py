"""The film itself: its edge, scales and lettering, and the magnifier."""

from collections.abc import Callable, Sequence

import pygame
from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.painter import Painter
from reader.kiosk.render.image import ImageRenderer
from reader.tasks.film import Rectangle, ruler
from reader.tasks.machine import Geometry
from reader.viewer.film_page import FilmPage
from reader.viewer.geometry import Area, Placement, Point
from reader.viewer.viewport import Viewport

# The viewbox is masked, as it should be: light round a film hides what is on it.
_VIEWBOX, _EDGE = (26, 29, 34), (66, 73, 84)
_SMALLEST_LETTERS, _LARGEST_LETTERS = 8, 18
_LENS_RADIUS = 120


def draw_film(
    painter: Painter, page: FilmPage, images: Sequence[Geometry], label: str, surface: Surface
) -> None:
    """Draw all of a page but its images, on a black surface."""
    film, area, corner = page.film, Rect(page.area), painter.px(8)
    edges = Rect(page.on_screen(Rectangle(0, 0, film.width, film.height)))
    edges = edges.clip(area.inflate(4 * corner, 4 * corner))
    clip = surface.get_clip()
    for strip in page.area.without(Area(*edges.inflate(-corner, -corner))):
        surface.set_clip(clip.clip(strip))
        surface.fill(_VIEWBOX)
        pygame.draw.rect(surface, _EDGE, edges.inflate(2, 2), border_radius=corner + 1)
        pygame.draw.rect(surface, theme.BLACK, edges, border_radius=corner)
    surface.set_clip(clip)

    def letter(text: str, place: Point, pixels: int) -> None:
        if pixels >= _SMALLEST_LETTERS:
            surface.blit(painter.lettering(text, pixels, theme.MUTED), place)

    gutter = min(film.gutter * page.scale, painter.px(_LARGEST_LETTERS))
    for cell, viewport, image in zip(page.cells, page.viewports, images, strict=True):
        picture = viewport.area
        if image.spacing is not None:
            for stroke in ruler(Rectangle(*picture), image.columns * image.spacing[1], gutter):
                size = max(round(stroke.width), 1), max(round(stroke.height), 1)
                line = Rect((round(stroke.left), round(stroke.top)), size)
                surface.fill(theme.MUTED, line.clip(area))
        if film.columns * film.rows > 1:
            letter(str(cell), (picture.left, picture.bottom), round(0.75 * gutter))
    strip = page.on_screen(film.label)
    letter(label, strip.topleft, min(strip.height, painter.px(_LARGEST_LETTERS)))


def draw_lens(
    painter: Painter,
    viewport: Viewport,
    renderer: ImageRenderer,
    large: Placement,
    centre: Point,
    overlay: Callable[[], None],
) -> None:
    """A round magnifier that shows an image at ``large``. ``overlay`` draws what lies on that."""
    surface, radius, clip = painter.surface, painter.px(_LENS_RADIUS), painter.surface.get_clip()
    square = Rect(centre, (1, 1)).inflate(2 * radius, 2 * radius).clip(clip)
    corners = Surface(square.size, pygame.SRCALPHA)
    corners.blit(surface, (0, 0), square)
    middle = centre[0] - square.left, centre[1] - square.top
    pygame.draw.circle(corners, (0, 0, 0, 0), middle, radius - 1)
    glass = Surface(square.size, depth=32)
    rect = large.rect.moved(-square.left, -square.top)
    renderer.draw(glass, rect, Area(0, 0, *square.size), viewport.window)
    surface.set_clip(square)
    surface.blit(glass, square)
    overlay()
    surface.blit(corners, square)
    pygame.draw.aacircle(surface, theme.BLACK, centre, radius, painter.px(4))
    pygame.draw.aacircle(surface, theme.MUTED, centre, radius - 1, painter.px(2))
    surface.set_clip(clip)
