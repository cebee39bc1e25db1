"""The HDR visual difference predictor, as Kim 2008 used it: masking, detection and pooling."""

import math
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from reader.core.compiled import compiled
from reader.core.errors import ReaderError
from reader.metrics.arrays import Mask, Pixels, check_pair, inside
from reader.metrics.cortex import Cortex, Singles, Spectrum, mirrored_to_fast_size
from reader.metrics.pair import GreyLevels, Pair
from reader.metrics.viewing import Viewing
from reader.metrics.vision import DARKEST, neural_images

MINKOWSKI_EXPONENT = 2.4

_LUMINANCE_WEIGHTS = np.array([0.2126, 0.7152, 0.0722], dtype=np.float32)
_maps: WeakKeyDictionary[Pair, Singles] = WeakKeyDictionary()


def detection_probability(
    reference: Pixels, test: Pixels, *, pixels_per_degree: float, distance_m: float = 0.5
) -> Singles:
    """For two luminance images in cd/m2, the chance at each pixel that the difference is seen."""
    check_pair(reference, test)
    if reference.ndim != 2 or not (0 < pixels_per_degree < 1e6 and 0 < distance_m < 1e3):
        raise ReaderError("Give two planes of luminance, and a positive resolution and distance.")
    return _most_visible(reference, test, [(pixels_per_degree, distance_m)])


def probability_map(original: GreyLevels, other: GreyLevels, viewing: Viewing) -> Singles:
    """For two displayed images, each pixel's probability under the viewing's distance rule."""
    check_pair(original, other)
    if original.dtype != np.uint8 or other.dtype != np.uint8:
        raise ReaderError("The predictor needs 8-bit grey levels. Apply a window first.")
    table = np.array(viewing.luminance_table(), dtype=np.float32)
    reference, test = (
        table[levels] if levels.ndim == 2 else table[levels] @ _LUMINANCE_WEIGHTS
        for levels in (original, other)
    )
    views = [(viewing.pixels_per_degree(each), each) for each in viewing.sampled_distances_m()]
    return _most_visible(reference, test, views)


def minkowski_sum(probability: Singles, *, mask: Mask | None = None) -> float:
    """(sum P^2.4)^(1/2.4). It grows with the image's area, so compare images of one size."""
    return float(
        np.sum(inside(probability, mask) ** MINKOWSKI_EXPONENT) ** (1 / MINKOWSKI_EXPONENT)
    )


def pair_probability(pair: Pair) -> Singles:
    """The pair's probability map, kept while the pair lives: its measures and plots share it."""
    if pair not in _maps:
        _maps[pair] = probability_map(*pair.shown, pair.viewing)
    return _maps[pair]


def measure(pair: Pair) -> dict[str, float]:
    """The registry's entry."""
    probability = pair_probability(pair)
    values = inside(probability, pair.mask)
    return {
        "vdp": minkowski_sum(probability, mask=pair.mask),
        "vdp_peak": float(values.max()),
        "vdp_p75": float(np.mean(values > 0.75)),
        "vdp_p95": float(np.mean(values > 0.95)),
    }


def _most_visible(reference: Pixels, test: Pixels, views: Iterable[tuple[float, float]]) -> Singles:
    rows, columns = reference.shape
    first, second = _positive(reference), _positive(test)
    differs = np.abs(first - second) >= DARKEST
    if not differs.any():
        return np.zeros((rows, columns), dtype=np.float32)
    first, second = mirrored_to_fast_size(first), mirrored_to_fast_size(second)
    cortex = Cortex(*first.shape)
    largest = np.zeros_like(first)
    for view in views:
        spectra = [cortex.forward(image) for image in neural_images(first, second, cortex, *view)]
        np.maximum(largest, _hazard(spectra, cortex), out=largest)
    return np.asarray(-np.expm1(-largest[:rows, :columns]) * differs, dtype=np.float32)


def _positive(luminance: Pixels) -> Singles:
    values = np.asarray(luminance, dtype=np.float32)
    positive = values > 0
    if positive.all():
        return values
    return np.where(positive, values, values[positive].min() if positive.any() else DARKEST)


def _hazard(spectra: list[Spectrum], cortex: Cortex) -> Singles:
    """-ln(1 - P): channels are detected independently, so their hazards add."""
    total = np.zeros((cortex.radius.shape[0], cortex.columns), dtype=np.float32)
    elevation = np.empty_like(total)
    for band in (*cortex.bands, cortex.base):
        for gains in [band.radial] if band is cortex.base else cortex.oriented(band):
            signals = [cortex.filtered(spectrum, gains) for spectrum in spectra]
            masking = []
            for signal in signals:
                _elevate(signal, elevation)
                # Phase uncertainty: a masker also masks at its zero crossings.
                spectrum = cortex.forward(elevation, columns=band.envelope.shape[1])
                masking.append(cortex.filtered(spectrum, band.envelope))
            _add_hazard(signals[0], signals[1], masking[0], masking[1], total)
    return total


@compiled
def _elevate(signal: Singles, out: Singles) -> None:
    """Threshold elevation (1 + (6 |b|)^4)^(1/4)."""
    for row in range(signal.shape[0]):
        for column in range(signal.shape[1]):
            square = np.float32(36) * signal[row, column] * signal[row, column]
            out[row, column] = math.sqrt(math.sqrt(np.float32(1) + square * square))


@compiled
def _add_hazard(
    first: Singles, second: Singles, first_masking: Singles, second_masking: Singles, total: Singles
) -> None:
    """Add (difference / mutual masking)^3.5, the exponent of the psychometric function."""
    for row in range(total.shape[0]):
        for column in range(total.shape[1]):
            masking = min(first_masking[row, column], second_masking[row, column])
            contrast = abs(first[row, column] - second[row, column]) / max(masking, np.float32(1))
            total[row, column] += contrast * contrast * contrast * math.sqrt(contrast)
