"""Test patterns, as grey levels of any size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reader.images.calibration import TEST_LEVELS
from reader.kiosk.pictures import Levels

LOW_CONTRAST = 4
"""Grey levels between a disc and its ground."""


def one_pixel(width: int, height: int) -> Levels:
    """Upright lines, level lines and a chequerboard, each one pixel fine, side by side."""
    down, across = np.ogrid[:height, :width]
    third = across * 3 // width
    phase = np.where(third == 0, across, np.where(third == 1, down, across + down))
    return np.asarray(phase % 2 * 255, dtype=np.uint8)


def grey_steps(width: int, height: int) -> Levels:
    """The 18 test levels as bars, above a ramp of all 256."""
    across = np.arange(width)
    bars = np.array(TEST_LEVELS)[across * len(TEST_LEVELS) // width]
    upper = np.arange(height)[:, None] < height * 2 // 3
    return np.where(upper, bars, across * 256 // width).astype(np.uint8)


def low_contrast(width: int, height: int) -> Levels:
    """A faint disc on each of the 18 test levels, six to a row."""
    down, across = np.ogrid[:height, :width]
    row, column = down * 3 // height, across * 6 // width
    ground = np.array(TEST_LEVELS)[row * 6 + column]
    distance = np.hypot(down - (row + 0.5) * height / 3, across - (column + 0.5) * width / 6)
    step = np.where(ground + LOW_CONTRAST > 255, -LOW_CONTRAST, LOW_CONTRAST)
    return np.asarray(ground + step * (distance < min(height / 3, width / 6) / 5), dtype=np.uint8)


def patch(width: int, height: int, level: int) -> Levels:
    """A square of a tenth of the area for the photometer, on a ground near a fifth of white."""
    levels = np.full((height, width), 153, dtype=np.uint8)
    half = min(int((width * height / 10) ** 0.5), width, height) // 2
    levels[height // 2 - half : height // 2 + half, width // 2 - half : width // 2 + half] = level
    return levels


def ruler(width: int, height: int, length: int) -> Levels:
    """A white bar ``length`` pixels long."""
    levels = np.zeros((height, width), dtype=np.uint8)
    left = (width - length) // 2
    levels[height // 2 - height // 60 : height // 2 + height // 60, left : left + length] = 200
    return levels


@dataclass(frozen=True)
class Pattern:
    """A pattern, and what whoever checks the monitor should see in it."""

    name: str
    question: str
    draw: Callable[[int, int], Levels]


PATTERNS = (
    Pattern(
        "one-pixel",
        "Seen closely, are the lines and dots crisp and even, with no bands or ripples?",
        one_pixel,
    ),
    Pattern("grey-step", "Can you distinguish all 18 bars, and is the ramp smooth?", grey_steps),
    Pattern("low-contrast", "Can you see a faint disc in each of the 18 fields?", low_contrast),
)
