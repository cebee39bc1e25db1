"""What every measure is given, and the function that computes measures by key."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from reader.core.errors import ReaderError
from reader.core.progress import Progress, no_progress
from reader.metrics.arrays import Floats, Mask, Pixels, check_pair, luma
from reader.metrics.registry import MEASURE_KEYS, MEASURES, checked_keys
from reader.metrics.viewing import Viewing

GreyLevels = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Pair:
    """An original and a version of it, of one size.

    ``peak`` is 2^bits - 1. ``mask`` limits every measure to the pixels where it is true.
    ``grey_levels`` are the two images as displayed; without them, 8-bit images are shown as they
    are and others are stretched over the original's range.
    """

    original: Pixels
    other: Pixels
    peak: float
    mask: Mask | None = None
    grey_levels: tuple[GreyLevels, GreyLevels] | None = None
    viewing: Viewing = field(default_factory=Viewing)

    def __post_init__(self) -> None:
        check_pair(self.original, self.other, self.mask)
        if not 0 < self.peak < math.inf:
            raise ReaderError(f"The peak is {self.peak}. Give 2^bits - 1, such as 255 or 4095.")

    @cached_property
    def planes(self) -> tuple[Floats, Floats]:
        """Both images as one plane of floats each; luma if they are in colour."""
        return luma(self.original), luma(self.other)

    @cached_property
    def shown(self) -> tuple[GreyLevels, GreyLevels]:
        """Both images as 8-bit grey levels, through one mapping."""
        if self.grey_levels is not None:
            return self.grey_levels
        values = np.asarray([self.original, self.other], dtype=np.float64)
        if self.peak != 255:
            values = (values - values[0].min()) * (255 / (np.ptp(values[0]) or self.peak))
        original, other = np.clip(np.rint(values), 0, 255).astype(np.uint8)
        return original, other


def measure_pair(
    pair: Pair, keys: Iterable[str] = MEASURE_KEYS, *, progress: Progress = no_progress
) -> dict[str, float]:
    """The named measures, each a finite number. Only what they need is computed.

    Parameters
    ----------
    pair
        The original and the processed image.
    keys
        The metrics, by the keys that ``reader measure --list`` prints.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    dict[str, float]
        The values by key.

    Raises
    ------
    ReaderError
        A key is unknown.
    """
    wanted = checked_keys(keys)
    functions = list(dict.fromkeys(MEASURES[key].function for key in wanted))
    values: dict[str, float] = {}
    for done, function in enumerate(functions):
        progress("Measuring", done, len(functions))
        module, _, name = function.rpartition(".")
        values |= getattr(import_module(f"reader.metrics.{module}"), name)(pair)
    progress("Measuring", len(functions), len(functions))
    return {key: float(values[key]) for key in wanted}
