"""Colours and sizes. States differ in brightness too, since many monitors here are monochrome."""

from functools import lru_cache

import pygame

Colour = tuple[int, int, int]

BLACK: Colour = (0, 0, 0)
PANEL: Colour = (16, 18, 22)
RAISED: Colour = (31, 35, 42)
LINE: Colour = (52, 58, 68)
FAINT: Colour = (92, 99, 110)
MUTED: Colour = (139, 147, 159)
TEXT: Colour = (205, 210, 217)
BRIGHT: Colour = (236, 240, 245)
ACCENT: Colour = (112, 174, 226)
CHOSEN: Colour = (44, 92, 134)
WARNING: Colour = (229, 181, 103)

# Sizes of type, in layout units.
SMALL, BODY, LARGE, TITLE = 12, 14, 18, 30


@lru_cache(maxsize=128)
def rounded_box(
    size: tuple[int, int], radius: int, fill: Colour, border: Colour, thickness: int
) -> pygame.Surface:
    """A box with smooth corners: drawn large, then reduced."""
    large = pygame.Surface((3 * size[0], 3 * size[1]), pygame.SRCALPHA)
    large.fill((*border, 0))
    pygame.draw.rect(large, border, large.get_rect(), border_radius=3 * radius)
    inner = large.get_rect().inflate(-6 * thickness, -6 * thickness)
    pygame.draw.rect(large, fill, inner, border_radius=3 * max(radius - thickness, 0))
    return pygame.transform.smoothscale(large, size)
