"""Window and level under the reader's hand, and the padding that no window may tell apart."""

import numpy as np
from numpy.typing import NDArray

from reader.images.image import Pixels
from reader.images.window import Window

_RANGE = 64
"""How far from the prepared width a window may go, as a factor."""


def dragged_window(window: Window, prepared: Window, across: float, down: float) -> Window:
    """The window after a drag, given in heights of the image area.

    Right widens, sixteen times for a whole height. Down raises the level, and so darkens, by two
    widths for a whole height.
    """
    width = min(max(window.width * 16**across, prepared.width / _RANGE), prepared.width * _RANGE)
    reach = prepared.width * _RANGE
    center = window.center + 2 * down * window.width
    center = min(max(center, prepared.center - reach), prepared.center + reach)
    digits = 0 if width >= 300 else 4
    return Window(center=round(center, digits), width=max(round(width, digits), 1e-4))


def matching_window(window: Window, prepared: Window | None, other: Window | None) -> Window:
    """What is to the ``other`` prepared window as ``window`` is to its own, as for T1 and T2."""
    if prepared is None or other is None or prepared == other:
        return window
    factor = other.width / prepared.width
    center = other.center + (window.center - prepared.center) * factor
    return Window(center=round(center, 4), width=max(round(window.width * factor, 4), 1e-4))


def padding_of(
    original: Pixels, declared: tuple[int, int] | None, modality: str
) -> NDArray[np.bool_]:
    """True where a grey image holds padding.

    That is the values which its file declares. Many CT files declare none, or a wrong one, so in
    CT it is also each run of the lowest value that starts at the left or right edge.
    """
    padding = np.zeros(original.shape, bool)
    if declared is not None:
        padding |= (original >= declared[0]) & (original <= declared[1])
    if modality == "CT":
        lowest = original == original.min()
        padding |= np.logical_and.accumulate(lowest, axis=1)
        padding |= np.logical_and.accumulate(lowest[:, ::-1], axis=1)[:, ::-1]
    return padding
