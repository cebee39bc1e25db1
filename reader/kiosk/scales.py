"""A scale in the panel: a button for each point, or a slider."""

from collections.abc import Callable, Iterable
from functools import partial

import pygame
from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.layout import split
from reader.kiosk.painter import ClickTarget, Painter
from reader.tasks.machine import Scale
from reader.viewer.geometry import Point


def draw_scale(
    painter: Painter,
    area: Rect,
    scale: Scale,
    value: float | None,
    pick: Callable[[float], object],
    *,
    typed: str = "",
) -> None:
    """Draw a scale, with its title or words on top.

    ``pick`` is given the value clicked. A slider shows what is being ``typed`` beside it.
    """
    if scale.continuous:
        _draw_slider(painter, area, scale, value, pick, typed)
        return
    points = range(int(scale.low), int(scale.high) + 1)
    named = len(scale.labels) == len(points)
    if scale.labels and not named:
        heading = Rect(area.topleft, (area.width, painter.px(18)))
        _draw_labels(painter, heading, scale.labels)
        painter.text(scale.title, heading, size=theme.SMALL, colour=theme.MUTED, align="centre")
    row = painter.caption(scale.title if named or not scale.labels else "", area)
    for index, cell in enumerate(split(row, [1] * len(points), painter.px(4))):
        point = points[index]
        number = str(point).replace("-", "−")
        label = scale.labels[index] if named else number
        painter.button(
            cell,
            numbered(point, label) if named and not scale.title else label,
            partial(pick, point),
            look="chosen" if point == value else "plain",
            size=13 if named else theme.BODY,
        )


def numbered(point: float, label: str) -> str:
    """A point's words after its number."""
    return f"{_left_to_right(point)}  {label}"


def number_keys(scales: Iterable[Scale]) -> str:
    """The keys with which a rating is typed, for a hint."""
    return "− 0–9" if any(scale.low < 0 for scale in scales) else "0–9"


def _left_to_right(number: float) -> str:
    """Isolated, or beside Arabic or Hebrew the sign would follow the digits."""
    return f"\u2066−{-number:g}\u2069" if number < 0 else f"{number:g}"


def _draw_labels(painter: Painter, row: Rect, labels: tuple[str, ...]) -> None:
    """Spread evenly, the first and last flush with the ends."""
    last = len(labels) - 1
    width = row.width // (last + 1) if last > 1 else row.width * 2 // 5
    for index, label in enumerate(labels):
        place = Rect(0, row.top, width - painter.px(6), row.height)
        place.centerx = row.left + row.width * index // last
        painter.text(
            label,
            place.clamp(row),
            size=theme.SMALL,
            colour=theme.MUTED,
            align="left" if index == 0 else "right" if index == last else "centre",
        )


def _draw_slider(
    painter: Painter,
    area: Rect,
    scale: Scale,
    value: float | None,
    pick: Callable[[float], object],
    typed: str,
) -> None:
    body, readout = split(area, [10, 1], painter.px(14))
    heading = Rect(body.topleft, (body.width, painter.px(18)))
    words = scale.labels or ("", "")
    # The ends bear their numbers, so that the reader knows what can be typed.
    low, high = numbered(scale.low, words[0]), f"{words[-1]}  {_left_to_right(scale.high)}"
    _draw_labels(painter, heading, (low, *words[1:-1], high))
    row = painter.caption("", body)
    track = Rect(0, 0, row.width - painter.px(20), painter.px(6))
    track.center = row.center
    painter.box(row, theme.RAISED, theme.LINE)
    painter.box(track, theme.LINE)
    span = scale.high - scale.low
    if value is not None:
        x = track.left + round(track.width * (value - scale.low) / span)
        painter.surface.fill(theme.CHOSEN, (track.topleft, (x - track.left, track.height)))
        pygame.draw.aacircle(painter.surface, theme.ACCENT, (x, track.centery), painter.px(9))
    shown = (typed or ("–" if value is None else f"{value:.10g}")).replace("-", "−")
    painter.text(shown, painter.caption("", readout), size=theme.LARGE, align="centre")

    def slide(position: Point) -> None:
        pick(scale.low + span * round((position[0] - track.left) / track.width, 3))

    painter.targets.append(ClickTarget(row, "slider", slide, drags=True))
