"""Lengths on an image: a line with a tick across each end, and a label beside it."""

from collections.abc import Sequence
from typing import NamedTuple

import pygame
from pygame import Rect, Vector2

from reader.kiosk import theme
from reader.kiosk.painter import Painter
from reader.tasks.actions import DrawLine
from reader.viewer.geometry import Area, Placement
from reader.viewer.labels import Ends, place_label


class Length(NamedTuple):
    """One that is ``earlier`` is finished, and is drawn more quietly."""

    line: DrawLine
    label: str
    earlier: bool = False


def ends_on_screen(line: DrawLine, placement: Placement) -> Ends:
    """The screen pixels that hold a line's ends."""
    return placement.to_screen((line.x0, line.y0)), placement.to_screen((line.x1, line.y1))


def draw_lengths(
    painter: Painter,
    lengths: Sequence[Length],
    placement: Placement,
    within: Area,
    others: Sequence[Ends] = (),
) -> None:
    """Draw an image's lengths, touching nothing outside ``within``.

    ``others`` are the lines on neighbouring images, which no label may hide either.
    """
    surface, clip = painter.surface, painter.surface.get_clip()
    surface.set_clip(within)
    lines = [ends_on_screen(length.line, placement) for length in lengths]
    labels: list[Area] = []
    for length, ends in zip(lengths, lines, strict=True):
        colour = theme.ACCENT if length.earlier else theme.WARNING
        _draw_line(painter, ends, colour)
        text_size = theme.SMALL if length.earlier else theme.BODY
        size = painter.width(length.label, text_size) + painter.px(12), painter.px(text_size + 8)
        box = place_label(
            size,
            ends,
            lines=[*lines, *others],
            labels=labels,
            within=within,
            clearance=painter.px(12),
        )
        if box and Rect(within).clipline(*ends):
            labels.append(box)
            surface.fill(theme.PANEL, box)
            painter.text(length.label, Rect(box), size=text_size, colour=colour, align="centre")
    surface.set_clip(clip)


def _draw_line(painter: Painter, ends: Ends, colour: theme.Colour) -> None:
    start, end = map(Vector2, ends)
    along = (end - start).normalize() if start != end else Vector2(1, 0)
    tick = along.rotate(90) * painter.px(6)
    # The dark edge keeps the line visible on bone as on air.
    for ink, width in ((theme.BLACK, painter.px(1.5) + 2), (colour, painter.px(1.5))):
        for a, b in ((start, end), (start - tick, start + tick), (end - tick, end + tick)):
            pygame.draw.aaline(painter.surface, ink, a, b, width)
