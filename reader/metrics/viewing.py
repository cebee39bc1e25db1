"""The display and the distances that the visual difference predictor assumes."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Literal, get_args

import numpy as np

from reader.core.errors import ReaderError, did_you_mean
from reader.images.gsdf import gsdf_luminances

# Kim 2008: 0.8 to 408.8 cd/m2, 2,048 pixels over 42.3 cm, read from 32 to 78 cm.
DEFAULT_LUMINANCE_RANGE = (0.8, 408.8)
DEFAULT_PIXEL_PITCH_MM = 0.2065
DEFAULT_DISTANCES_CM = (32.0, 78.0)

DistanceRule = Literal["maximum", "midpoint"]

_LARGEST_DISTANCE_STEP = 1.6


@dataclass(frozen=True)
class Viewing:
    """How an image is seen. The defaults are the monitor and distances of Kim 2008, at zoom 1.

    ``luminances`` gives cd/m2 for grey levels 0 to 255; without it the display follows the DICOM
    greyscale display function over ``luminance_range``. One image pixel covers ``zoom`` display
    pixels of ``pixel_pitch_mm``. ``distances_cm`` is one distance, or the ends of a range.
    Over a range, the ``distance_rule`` "maximum" gives each pixel its highest probability, and
    "midpoint" uses the middle distance alone, as HDR-VDP 1.7.1 does.
    """

    luminances: tuple[float, ...] | None = None
    luminance_range: tuple[float, float] = DEFAULT_LUMINANCE_RANGE
    pixel_pitch_mm: float = DEFAULT_PIXEL_PITCH_MM
    zoom: float = 1.0
    distances_cm: tuple[float, ...] = DEFAULT_DISTANCES_CM
    distance_rule: DistanceRule = "maximum"

    def __post_init__(self) -> None:
        darkest, brightest = self.luminance_range
        curve = self.luminances
        rules = {
            "The luminance range must increase, within 0.05 to 4000 cd/m2, as in 0.8,408.8.": (
                0.05 <= darkest < brightest <= 4000
            ),
            "Give 256 luminances, one for each grey level, from 0 to 1,000,000 cd/m2.": (
                curve is None or (len(curve) == 256 and all(0 <= each <= 1e6 for each in curve))
            ),
            "The pixel pitch must be from 0.01 to 5 mm.": 0.01 <= self.pixel_pitch_mm <= 5,
            "The zoom must be from 0.01 to 64.": 0.01 <= self.zoom <= 64,
            "Viewing distances must be from 5 to 1000 cm, as in 32,78.": (
                bool(self.distances_cm) and all(5 <= each <= 1000 for each in self.distances_cm)
            ),
            f'The distance rule is "{self.distance_rule}". Give maximum or midpoint.': (
                self.distance_rule in get_args(DistanceRule)
            ),
        }
        for message, holds in rules.items():
            if not holds:
                raise ReaderError(message)

    def luminance_table(self) -> tuple[float, ...]:
        """The luminance of each grey level, in cd/m2."""
        return self.luminances or tuple(map(float, gsdf_luminances(*self.luminance_range)))

    def sampled_distances_m(self) -> tuple[float, ...]:
        """The midpoint; or the ends, and distances between them at most a factor of 1.6 apart."""
        nearest, farthest = min(self.distances_cm), max(self.distances_cm)
        if self.distance_rule == "midpoint":
            return ((nearest + farthest) / 200,)
        steps = math.ceil(math.log(farthest / nearest, _LARGEST_DISTANCE_STEP))
        return tuple(float(each) / 100 for each in np.geomspace(nearest, farthest, steps + 1))

    def pixels_per_degree(self, distance_m: float) -> float:
        """Image pixels in one degree of visual angle."""
        return 2000 * math.tan(math.radians(0.5)) * distance_m / (self.pixel_pitch_mm * self.zoom)

    def cache_key(self) -> tuple[object, ...]:
        """The settings. The default rule is left out, so that earlier results are still found."""
        return astuple(self)[: -1 if self.distance_rule == "maximum" else None]

    def describe(self) -> str:
        """The settings in words."""
        table = self.luminance_table()
        curve = "the measured display curve" if self.luminances else "the GSDF"
        distances = describe_distances(self.distances_cm, self.distance_rule)
        return (
            f"{curve} from {table[0]:.3g} to {table[-1]:.4g} cd/m², {self.pixel_pitch_mm:.4g} mm "
            f"pixels, zoom {self.zoom:.3g}, and {distances}"
        )


ROOMS = {"kim": Viewing(zoom=1483 / 512, distance_rule="midpoint")}
"""Published reading rooms. Kim 2008 showed CT slices of 512 pixels on 1,483 display pixels."""


def reading_room(name: str) -> Viewing:
    """The viewing conditions of a published study.

    Parameters
    ----------
    name
        "kim", for Kim et al. (2008): their monitor, their zoom of 2.9, and the midpoint of their
        range of distances.

    Returns
    -------
    Viewing
        The conditions; ``dataclasses.replace`` changes any of them.

    Raises
    ------
    ReaderError
        The name is unknown.
    """
    if name.casefold() not in ROOMS:
        raise ReaderError(
            f'There is no reading room "{name}".{did_you_mean(name, ROOMS)} '
            f"Give {' or '.join(ROOMS)}, or describe the display with the other options."
        )
    return ROOMS[name.casefold()]


def predictor_distances(
    planned: Sequence[float], stated: Sequence[float] | None
) -> tuple[float, ...]:
    """The analysis's distances; while these are the default, any range that readers were given."""
    chosen = stated if stated and tuple(planned) == DEFAULT_DISTANCES_CM else planned
    return tuple(map(float, chosen))


def describe_distances(distances_cm: tuple[float, ...], rule: DistanceRule) -> str:
    """The distances and their rule in words, to follow "assumes"."""
    nearest, farthest = min(distances_cm), max(distances_cm)
    if nearest == farthest:
        return f"a viewing distance of {nearest:g} cm"
    ends = f"{nearest:g} to {farthest:g} cm"
    if rule == "midpoint":
        return f"a viewing distance of {(nearest + farthest) / 2:g} cm, the midpoint of {ends}"
    return f"viewing distances of {ends}, with each pixel's highest probability over that range"
