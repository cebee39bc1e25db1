"""The grades of a matching scale: an image with more and more blur, noise, or both.

Slone et al. (2000) used blur, and proposed white noise, quantum mottle, and blur with noise.
"""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from reader.codecs.blur import blur_series, filter_response
from reader.codecs.samples import Floats, to_stored
from reader.images.grey import GreyMapping
from reader.images.image import Image, Pixels

NOISE_SDS = (0.0, 1.0, 1.3, 1.7, 2.2, 2.9, 3.8, 5.0, 6.5, 8.4, 11.0, 14.0, 19.0, 25.0, 32.0)
NOISE_SDS_WITH_BLUR = (0.0, 0.5, 0.7, 1.0, 1.3, 1.7, 2.2, 2.7, 3.3, 4.0, 4.8, 5.8, 7.0, 8.4, 10.0)


def graded_series(
    image: Image,
    mapping: GreyMapping,
    *,
    divisors: Sequence[float],
    noise_sds: Sequence[float],
    noise_divisor: float,
    exponent: float,
    seed: int,
) -> Iterator[Pixels]:
    """The image at each grade: blurred by its divisor, then with Gaussian noise added.

    All grades share one pattern of noise, so that a step changes only its strength and grain.

    Parameters
    ----------
    image, mapping
        The original, and how it is displayed.
    divisors, exponent
        Each grade's blur, as in ``blur_series``.
    noise_sds
        Each grade's standard deviation of noise, in grey levels of the display, from 0 to 255.
    noise_divisor
        The noise passes through the blur filter at this times the grade's divisor, and is then
        scaled to its standard deviation. At 1 it is white.
    seed
        With the pixels, it fixes the pattern.

    Yields
    ------
    Pixels
        Stored values, rounded and clipped to the image's range.
    """
    blurred = blur_series(image.pixels, divisors, exponent, limits=image.value_range)
    if not any(noise_sds):
        yield from blurred
        return
    generator = np.random.default_rng([seed % 2**64, zlib.crc32(image.pixels.tobytes())])
    white = generator.standard_normal(image.pixels.shape[:2], np.float32)
    step = _stored_values_per_grey_level(image, mapping)
    for pixels, divisor, deviation in zip(blurred, divisors, noise_sds, strict=True):
        noise = _band_limited(white, divisor * noise_divisor, exponent) * np.float32(
            deviation * step
        )
        noisy = pixels + noise.reshape(noise.shape + (1,) * (pixels.ndim - 2))
        yield to_stored(noisy, image.value_range).astype(pixels.dtype)


def _band_limited(white: Floats, divisor: float, exponent: float) -> Floats:
    """With its variance kept. An orthonormal transform of white noise is white noise again."""
    if divisor == 1:
        return white
    from scipy import fft

    response = np.outer(*(filter_response(side, divisor, exponent) for side in white.shape))
    response /= np.sqrt(np.mean(response**2))
    return np.asarray(fft.idctn(fft.dctn(white, norm="ortho") * response, norm="ortho"))


def _stored_values_per_grey_level(image: Image, mapping: GreyMapping) -> float:
    """Exact within a linear window; the mean over a look-up table."""
    if image.samples == 3:
        return 1.0
    low, high = image.value_range
    span = float(np.ptp(mapping.steps.modality_values(np.arange(low, high + 1))))
    return mapping.window.width / 255 * (high - low) / (span or high - low)
