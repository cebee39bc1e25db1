"""A monitor's photometer readings, compared with the Grayscale Standard Display Function."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reader.core.errors import ReaderError
from reader.images.gsdf import (
    HIGHEST_LUMINANCE,
    LOWEST_LUMINANCE,
    gsdf_luminances,
    jnd_of_luminance,
)

TEST_LEVELS = tuple(range(0, 256, 15))
"""The 18 grey levels that are usually measured."""

_FEWEST_READINGS = 9
_NEAR_STANDARD_PERCENT = 20


@dataclass(frozen=True)
class LuminanceResponse:
    """Readings in cd/m² at rising grey levels from 0 to 255; ``ambient`` is added to each."""

    levels: tuple[int, ...]
    readings: tuple[float, ...]
    ambient: float = 0.0

    def __post_init__(self) -> None:
        if len(self.levels) < _FEWEST_READINGS or (self.levels[0], self.levels[-1]) != (0, 255):
            raise ReaderError(
                f"Give readings for at least {_FEWEST_READINGS} grey levels, among them 0 and 255. "
                "The usual 18 are 0, 15, 30 and so on."
            )
        for (low, darker), (high, brighter) in pairwise(
            zip(self.levels, self.readings, strict=True)
        ):
            if brighter < darker or high <= low:
                raise ReaderError(
                    f"Level {high} reads {brighter:g} cd/m², which does not follow {darker:g} at "
                    f"level {low}. Measure both again."
                )
        black, white = self.readings[0] + self.ambient, self.readings[-1] + self.ambient
        if min(self.ambient, self.readings[0]) < 0 or not (
            LOWEST_LUMINANCE <= black < white <= HIGHEST_LUMINANCE
        ):
            raise ReaderError(
                f"With the ambient light, black is {black:g} and white {white:g} cd/m², but the "
                f"display function runs from {LOWEST_LUMINANCE:g} to {HIGHEST_LUMINANCE:g}. Check "
                "the unit, and give the room's light that the screen reflects as ambient."
            )

    def luminances(self, correction: tuple[int, ...] | None = None) -> NDArray[np.float64]:
        """The luminance of each of 256 levels.

        Between readings a monitor near the standard is taken to be straight in JNDs, and any other
        to follow a power law above its black, as office monitors do.
        """
        sent, measured = np.array(correction or range(256)), np.add(self.readings, self.ambient)
        if abs(self.deviations()).max() <= _NEAR_STANDARD_PERCENT:
            indices = np.interp(sent, self.levels, jnd_of_luminance(measured))
            dense = np.geomspace(measured[0], measured[-1], 4096)
            return np.asarray(np.interp(indices, jnd_of_luminance(dense), dense), dtype=np.float64)
        levels, rises = (
            np.log(self.levels[1:]),
            np.log(np.maximum(measured[1:] - measured[0], 1e-9)),
        )
        # Below the first reading the exponent keeps its trend: sRGB turns linear there.
        first, second = np.diff(rises[:3]) / np.diff(levels[:3])
        exponent = max(min(first, 2 * first - second), 1)
        wanted = np.log(np.maximum(sent, 1))
        rise = np.interp(wanted, levels, rises) + exponent * np.minimum(wanted - levels[0], 0)
        return np.asarray(measured[0] + np.exp(rise) * (sent > 0), dtype=np.float64)

    def correction(self) -> tuple[int, ...]:
        """For each grey level, the level to send whose luminance is nearest the standard's."""
        have = jnd_of_luminance(self.luminances())
        want = np.linspace(have[0], have[-1], 256)
        return tuple(int(level) for level in np.abs(have - want[:, None]).argmin(axis=1))

    def deviations(self, correction: tuple[int, ...] | None = None) -> NDArray[np.float64]:
        """The contrast response: each step's contrast over the standard's, less one, in per cent.

        A step's contrast is its rise in luminance over its mean luminance. Steps lie between the
        measured levels, or with a correction between the usual 18, as predicted.
        """
        levels = list(TEST_LEVELS if correction else self.levels)
        seen = np.add(self.readings, self.ambient)
        actual = self.luminances(correction)[levels] if correction else seen
        target = gsdf_luminances(actual[0], actual[-1])
        return 100 * (_contrasts(actual) / _contrasts(target[levels]) - 1)


def _contrasts(luminances: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2 * np.diff(luminances) / (luminances[1:] + luminances[:-1])


def read_photometer_table(path: str | Path, *, ambient: float = 0.0) -> LuminanceResponse:
    """A CSV or xlsx table with the columns ``level`` (0 to 255) and ``luminance`` (cd/m²)."""
    from reader.core.tables import TableError, read_table

    aliases = {
        "level": ("grey_level", "gray_level", "grey", "gray", "ddl"),
        "luminance": ("cd/m2", "luminance (cd/m2)", "luminance [cd/m2]"),
    }
    table = read_table(path, required=["level", "luminance"], aliases=aliases)
    readings: dict[int, float] = {}
    pairs = zip(table.filled_numbers("level"), table.filled_numbers("luminance"), strict=True)
    for index, (level, luminance) in enumerate(pairs):
        if level not in range(256) or level in readings:
            raise TableError(
                f"{table.where(index)}: level {level:g} is repeated, or is not a whole number "
                "from 0 to 255. Give each level once."
            )
        readings[int(level)] = luminance
    levels = tuple(sorted(readings))
    try:
        return LuminanceResponse(levels, tuple(readings[level] for level in levels), ambient)
    except ReaderError as error:
        raise TableError(f"{table.name}: {error}") from None
