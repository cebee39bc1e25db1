"""How marks in grease pencil look."""

from collections.abc import Sequence

import pygame
from pygame import Rect, Vector2

from reader.kiosk import theme
from reader.kiosk.painter import Painter
from reader.kiosk.theme import Colour
from reader.tasks.marking import Mark
from reader.viewer.geometry import Placement, Point

GREASE: Colour = (255, 138, 80)
SELECTED: Colour = (255, 224, 102)
ARM = 7
"""How far a cross reaches from its centre, in layout units."""


def draw_mark(
    painter: Painter, placement: Placement, mark: Mark, colour: Colour, *, weight: float = 2
) -> None:
    """A ring, or a cross that leaves the finding itself uncovered; and any confidence."""
    centre, radius = placement.to_screen((mark.x, mark.y)), mark.radius * placement.across
    if radius:
        _draw_ring(painter, centre, radius, colour, weight=weight)
    else:
        radius = painter.px(ARM)
        arms = [Vector2(radius, 0).rotate(angle) for angle in (45, 135, 225, 315)]
        # Dabs, since they give a stroke the round ends that a line lacks.
        dabs = [centre + arm * (0.8 + step / 10) for arm in arms for step in range(8)]
        for ink, width in _inks(painter, colour, weight):
            for dab in dabs:
                pygame.draw.circle(painter.surface, ink, dab, width / 2 + 0.5)
    if mark.confidence is not None:
        beside = centre[0] + round(radius) + painter.px(16), centre[1]
        draw_tag(painter, f"{mark.confidence:g}", beside, colour)


def draw_nearby(painter: Painter, placement: Placement, mark: Mark, colour: Colour) -> None:
    """A ring of dots, for a mark on a neighbouring slice."""
    centre = placement.to_screen((mark.x, mark.y))
    radius = max(mark.radius * placement.across, painter.px(1.5 * ARM))
    count = min(max(round(radius / painter.px(1.2)), 8), 60)
    for ink, width in _inks(painter, colour, 2):
        for dot in range(count):
            place = centre + Vector2(radius, 0).rotate(360 * dot / count)
            pygame.draw.circle(painter.surface, ink, place, width / 2 + 0.5)


def _draw_ring(
    painter: Painter, centre: Point, radius: float, colour: Colour, *, weight: float = 2
) -> None:
    radius = max(radius, painter.px(4))
    for ink, width in _inks(painter, colour, weight):
        pygame.draw.aacircle(painter.surface, ink, centre, round(radius + width / 2), width)


def draw_stroke(painter: Painter, stroke: Sequence[Point]) -> None:
    """A stroke under way."""
    pygame.draw.lines(painter.surface, GREASE, False, stroke, painter.px(1))


def draw_tag(painter: Painter, text: str, centre: Point, colour: Colour) -> None:
    """A few letters on a dark ground."""
    tag = Rect(0, 0, painter.width(text, theme.SMALL) + painter.px(8), painter.px(16))
    tag.center = centre
    painter.box(tag, theme.PANEL)
    painter.text(text, tag, size=theme.SMALL, colour=colour, align="centre")


def _inks(painter: Painter, colour: Colour, weight: float) -> list[tuple[Colour, int]]:
    # The dark edge keeps a mark visible on bone, and on a monochrome monitor.
    return [(theme.BLACK, painter.px(weight) + 2), (colour, painter.px(weight))]
