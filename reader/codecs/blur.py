"""The graded blur that Slone et al. (2000) use as a scale of image quality.

Each grade divides the bandwidth along rows and along columns by a divisor d, with the filter

    H(f) = 1 / (1 + (f / f_c)^n),    f_c = Nyquist frequency / d,

so that 100 / d² per cent of the resolution is left. The paper fixes grades 1, 4, 7 and 15
(d = 1, 1.25, 2, 5). The geometric steps between them, the form of H and n are this project's.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from reader.codecs.base import Condition, Context, Level, Processed, checked_levels
from reader.codecs.samples import Floats, to_stored
from reader.core.limits import MAX_LEVELS
from reader.core.settings import KeyProblemError, Number, Whole
from reader.images.image import Image, Pixels

BLUR_BANDWIDTH_DIVISORS = (
    1.0, 1.08, 1.16, 1.25, 1.46, 1.71, 2.0, 2.24, 2.51, 2.82, 3.16, 3.55, 3.98, 4.46, 5.0,
)  # fmt: skip
BLUR_EXPONENT = 8.0


def blur_series(
    pixels: Pixels,
    divisors: Sequence[float] = BLUR_BANDWIDTH_DIVISORS,
    exponent: float = BLUR_EXPONENT,
    *,
    limits: tuple[int, int] | None = None,
) -> Iterator[Pixels]:
    """The image at each divisor, clipped to ``limits`` or its dtype. A divisor of 1 is no blur.

    The cosine transform mirrors the image at its edges, so one side does not bleed into the other.
    """
    from scipy import fft

    limits = limits or (int(np.iinfo(pixels.dtype).min), int(np.iinfo(pixels.dtype).max))
    spectrum = fft.dctn(pixels.astype(np.float32), axes=(0, 1))
    for divisor in divisors:
        if divisor == 1:
            yield pixels.copy()
            continue
        down, across = (filter_response(side, divisor, exponent) for side in pixels.shape[:2])
        response = np.outer(down, across).reshape(pixels.shape[:2] + (1,) * (pixels.ndim - 2))
        blurred = fft.idctn(spectrum * response, axes=(0, 1), overwrite_x=True)
        yield to_stored(blurred, limits).astype(pixels.dtype, copy=False)


def filter_response(length: int, divisor: float, exponent: float) -> Floats:
    """H at each frequency of a cosine transform of this length."""
    relative_frequency = np.arange(length) / length * divisor
    return (1 / (1 + relative_frequency**exponent)).astype(np.float32)


class Blur(Condition):
    """Grades of Slone's blur scale, as a condition."""

    codec: Literal["blur"] = Field(default="blur", description="Slone's graded blur.")
    grades: Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], AfterValidator(checked_levels)] = (
        Field(min_length=1, description="Grades of the scale, from 1 (unaltered) to 15.")
    )
    divisors: tuple[Annotated[Number, Field(ge=1, le=100)], ...] = Field(
        default=BLUR_BANDWIDTH_DIVISORS,
        min_length=1,
        max_length=MAX_LEVELS,
        description="The factor by which each grade divides the bandwidth.",
    )
    exponent: Number = Field(
        default=BLUR_EXPONENT, ge=1, le=64, description="How steeply the filter cuts off."
    )

    @model_validator(mode="after")
    def _grades_are_on_the_scale(self) -> Self:
        if any(first >= second for first, second in pairwise(self.divisors)):
            raise KeyProblemError("divisors", "They must increase from each grade to the next.")
        if max(self.grades) > len(self.divisors):
            raise KeyProblemError(
                "grades", f"There is no grade {max(self.grades)}. Use 1 to {len(self.divisors)}."
            )
        return self

    def levels(self) -> tuple[Level, ...]:
        """The grades, mildest first."""
        return tuple(Level(f"grade {grade}", grade) for grade in sorted(self.grades))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The image at one grade."""
        return next(self._series(image, [level]))

    def process_all(self, image: Image, context: Context) -> Iterator[Processed]:
        """Every grade from one forward transform."""
        return self._series(image, self.levels())

    def _series(self, image: Image, levels: Sequence[Level]) -> Iterator[Processed]:
        divisors = [self.divisors[int(level.value) - 1] for level in levels]
        series = blur_series(image.pixels, divisors, self.exponent, limits=image.value_range)
        for divisor, pixels in zip(divisors, series, strict=True):
            yield Processed(pixels, details={"resolution_percent": 100 / divisor**2})
