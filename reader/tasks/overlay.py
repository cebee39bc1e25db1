"""What is drawn over an image and can be hidden, such as an aid's findings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class AidPrompt:
    """A ring, or with half sides a box, in image pixels. The radius counts columns."""

    x: float
    y: float
    radius: float = 0.0
    half_width: float = 0.0
    half_height: float = 0.0
    label: str = ""
    view: int = 0
    frame: int = 0


@dataclass(frozen=True)
class Overlay:
    """All that lies over one slot."""

    prompts: tuple[AidPrompt, ...] = ()
    mask: Callable[[int, int], NDArray[np.bool_] | None] | None = None
    """Gives the mask of a view and frame, of the image's size. Its outline is drawn."""
    masked_frames: tuple[tuple[int, int], ...] = ()
    """The views and frames whose mask is not empty, to be shown on the position bar."""
    caption: str = ""
    """Shown in a corner of the viewport, such as a score for the whole case."""
