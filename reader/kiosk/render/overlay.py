"""How an overlay looks: thin outlines, which leave the finding itself uncovered."""

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.painter import Painter
from reader.kiosk.render.marks import draw_tag
from reader.protocol.phrases import Verbatim
from reader.tasks.overlay import AidPrompt, Overlay
from reader.viewer.geometry import Area, Placement
from reader.viewer.viewport import Viewport

OVERLAY: theme.Colour = (92, 226, 170)
_LEAST_RADIUS = 12


def draw_overlay(painter: Painter, overlay: Overlay, viewport: Viewport) -> None:
    """Draw what lies on the frame that a viewport shows."""
    placement = viewport.placement
    mask = overlay.mask(viewport.view, viewport.frame) if overlay.mask else None
    if mask is not None:
        _draw_outline(painter, mask, placement)
    for prompt in filter(viewport.shows, overlay.prompts):
        _draw_prompt(painter, prompt, placement)
    if overlay.caption:
        x, y = viewport.area.clip(Area(*painter.surface.get_clip())).topleft
        half = painter.width(overlay.caption, theme.SMALL) // 2
        draw_tag(painter, overlay.caption, (x + half + painter.px(12), y + painter.px(16)), OVERLAY)


def _draw_prompt(painter: Painter, prompt: AidPrompt, placement: Placement) -> None:
    centre = placement.to_screen((prompt.x, prompt.y))
    radius = reach = max(round(prompt.radius * placement.across), painter.px(_LEAST_RADIUS))
    for ink, width in ((theme.BLACK, painter.px(1.5) + 2), (OVERLAY, painter.px(1.5))):
        if prompt.half_width or prompt.half_height:
            reach = round(prompt.half_height * placement.down)
            sides = 2 * round(prompt.half_width * placement.across) + width, 2 * reach + width
            pygame.draw.rect(painter.surface, ink, Rect(centre, (0, 0)).inflate(sides), width)
        else:
            pygame.draw.aacircle(painter.surface, ink, centre, radius + width // 2, width)
    if prompt.label:
        above = centre[0], centre[1] - reach - painter.px(13)
        draw_tag(painter, Verbatim(prompt.label), above, OVERLAY)


def _draw_outline(painter: Painter, mask: NDArray[np.bool_], placement: Placement) -> None:
    strokes = []
    for turned, pixels in enumerate((mask, mask.T)):
        borders = np.diff(pixels, axis=0, prepend=False, append=False)
        lines, ends = np.nonzero(np.diff(borders, axis=1, prepend=False, append=False))
        for line, start, stop in zip(lines[::2], ends[::2], ends[1::2], strict=True):
            corners = [(line, n) if turned else (n, line) for n in (start, stop)]
            (x0, y0), (x1, y1) = (placement.to_screen((x - 0.5, y - 0.5)) for x, y in corners)
            strokes.append(Rect(x0, y0, x1 - x0, y1 - y0))
    clip = painter.surface.get_clip()
    for ink, width in ((theme.BLACK, painter.px(1.5) + 2), (OVERLAY, painter.px(1.5))):
        for stroke in strokes:
            painter.surface.fill(ink, stroke.inflate(width, width).clip(clip))
