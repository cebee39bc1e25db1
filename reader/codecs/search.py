"""Finding the setting at which an encoder's stream has a given size."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from reader.images.image import Pixels

Result = TypeVar("Result")

AIM = 0.005
"""A search stops this close to its target: well inside the tolerance, and in few passes."""
USUAL_SLOPE = -0.7


def miss(size: float, target: float) -> float:
    """How far a size is from its target, as the absolute logarithm of their ratio."""
    return abs(math.log(size / target))


def search_size(
    attempt: Callable[[float], Result],
    size_of: Callable[[Result], float],
    target: float,
    *,
    start: float,
    bounds: tuple[float, float],
    slope: float = USUAL_SLOPE,
    aim: float = AIM,
    passes: int = 24,
) -> Result:
    """The attempt nearest to ``target``, where size falls as the positive setting rises.

    Secant steps on log size against log setting, which is nearly a straight line for a quantiser's
    step. ``slope`` is the first guess at that line's. Once the target is
    bracketed, a step that would leave the bracket bisects it instead.

    Parameters
    ----------
    attempt
        Encodes at a setting.
    size_of
        The size of what ``attempt`` returned.
    target
        The size wanted.
    start
        The first setting to try.
    bounds
        The lowest and highest setting.
    slope
        The first guess at the slope of log size on log setting.
    aim
        The relative miss at which the search stops.
    passes
        The most attempts.

    Returns
    -------
    Result
        The result of the nearest attempt, which may still miss the target.
    """
    lowest, highest = map(math.log, bounds)
    position = min(max(math.log(start), lowest), highest)
    too_large, too_small = -math.inf, math.inf
    best: tuple[float, Result] | None = None
    previous: tuple[float, float] | None = None
    for _ in range(passes):
        result = attempt(math.exp(position))
        error = math.log(size_of(result) / target)
        if best is None or abs(error) < best[0]:
            best = abs(error), result
        if error > 0:
            too_large = position
        else:
            too_small = position
        if abs(error) <= aim or too_small - too_large < 1e-4:
            break
        if previous:
            slope = (error - previous[1]) / (position - previous[0])
        following = position + min(max(-error / min(slope, -0.02), -3), 3)
        if not too_large < following < too_small:
            following = (too_large + too_small) / 2
        following = min(max(following, lowest), highest)
        if following == position:
            break
        previous, position = (position, error), following
    assert best is not None
    return best[1]


def first_step(pixels: Pixels, bpp: float) -> float:
    """A rough step size, in stored values, at which a transform coder spends ``bpp``.

    It scales with the difference between neighbouring pixels, and halves for each further bit.
    """
    rows = pixels[::8].astype(np.float32)
    roughness = float(np.abs(rows - np.roll(rows, 1, axis=1)).mean()) + 0.01
    return roughness * 2 ** (1 - min(bpp, 16)) / math.sqrt(min(bpp, 1))
