"""The power spectrum of the error, and the transfer function from the original to the other image.

Smutek 2005 names both and defines neither. Frequencies are in cycles per pixel, and spectra are
averaged over rings about zero frequency.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from reader.metrics.arrays import Floats, Mask
from reader.metrics.pair import Pair

NYQUIST = 0.5
BAND_EDGES = (1 / 8, 1 / 4)
"""Between low, middle and high frequencies: periods of 8 and of 4 pixels."""

_RINGS_PER_CYCLE = 64
_TAPER_PIXELS = 16
# A ring with less than this share of an image's power holds rounding error alone.
_NO_POWER = 1e-20


@dataclass(frozen=True, eq=False)
class ErrorSpectrum:
    """The periodogram of original less other. White noise has a density equal to its variance.

    ``density`` is the mean in each ring, and ``power`` the ring's part of the mean squared error.
    ``plane`` is the density before rings are taken, with zero frequency at its centre.
    """

    frequencies: Floats
    density: Floats
    power: Floats
    plane: Floats


@dataclass(frozen=True, eq=False)
class TransferFunction:
    """For each ring up to the Nyquist frequency in which the original has any power.

    ``transfer`` is the factor by which the original's detail appears in the other image, and
    ``coherence`` the share of the other image's power that this accounts for. The densities are
    the two images' own power spectra.
    """

    frequencies: Floats
    transfer: Floats
    coherence: Floats
    original_density: Floats
    other_density: Floats

    @property
    def mean(self) -> float:
        """The mean over the rings; 1 for a flat original, which has no detail to lose."""
        return float(self.transfer.mean()) if self.transfer.size else 1.0

    @property
    def half_frequency(self) -> float:
        """Where the transfer first falls to 0.5; the Nyquist frequency if it never does."""
        (fallen,) = np.nonzero(self.transfer <= 0.5)
        if fallen.size == 0:
            return NYQUIST
        ends = [fallen[0], max(fallen[0] - 1, 0)]
        return float(np.interp(0.5, self.transfer[ends], self.frequencies[ends]))


def error_spectrum(pair: Pair) -> ErrorSpectrum:
    """The power spectrum of the error, which sums to the mean squared error of the luma.

    Parameters
    ----------
    pair
        The original and the processed image. The error counts as 0 outside its mask.

    Returns
    -------
    ErrorSpectrum
        Rings 1/64 cycle per pixel wide, out to the corners of the spectrum.
    """
    density = _error_density(pair)
    rings = _Rings(pair.original.shape)
    sums = rings.sums(density)
    return ErrorSpectrum(
        rings.frequencies, sums / rings.cells, sums / rings.cells.sum(), _coarse_plane(density)
    )


def transfer_function(pair: Pair) -> TransferFunction:
    """The least-squares gain in each ring: the cross-spectrum over the original's power spectrum.

    Noise that is independent of the original does not bias it. A shift between the images lowers
    it, as blur does.

    Parameters
    ----------
    pair
        The original and the processed image. Both are tapered to 0 at the edge of its mask.

    Returns
    -------
    TransferFunction
        Rings 1/64 cycle per pixel wide; none if the original is flat.
    """
    taper, rings = _taper(pair.original.shape, pair.mask), _Rings(pair.original.shape)
    first, second = (fft.rfft2(_tapered(plane, taper)) for plane in pair.planes)
    original, other, cross = (
        rings.sums(a.real * b.real + a.imag * b.imag) / (rings.cells * np.sum(taper**2))
        for a, b in ((first, first), (second, second), (first, second))
    )
    kept = (rings.frequencies <= NYQUIST) & (original > _NO_POWER * original.sum())
    original, other, cross = original[kept], other[kept], cross[kept]
    coherence = np.divide(cross**2, original * other, out=np.zeros_like(cross), where=other > 0)
    return TransferFunction(
        rings.frequencies[kept], cross / original, coherence.clip(max=1), original, other
    )


def measure_error_power(pair: Pair) -> dict[str, float]:
    """The parts of the mean squared error at low, middle and high frequencies."""
    shape = pair.original.shape
    bands = np.digitize(_radii(shape), BAND_EDGES)
    parts = _error_density(pair) * _multiplicity(shape[1]) / (shape[0] * shape[1])
    low, middle, high = map(float, np.bincount(bands.ravel(), parts.ravel(), minlength=3))
    return {"error_power_low": low, "error_power_middle": middle, "error_power_high": high}


def measure_transfer(pair: Pair) -> dict[str, float]:
    """The transfer function's mean, and the frequency at which it is half."""
    found = transfer_function(pair)
    return {"mtf_mean": found.mean, "mtf50": found.half_frequency}


class _Rings:
    """Sums over the rings of the half spectrum that ``rfft2`` gives. Empty rings are left out."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._ring = np.rint(_radii(shape) * _RINGS_PER_CYCLE).astype(np.intp).ravel()
        self._times = _multiplicity(shape[1])
        cells = np.bincount(self._ring, np.tile(self._times, shape[0]))
        self._filled = np.flatnonzero(cells)
        self.cells: Floats = np.asarray(cells[self._filled], dtype=np.float64)
        self.frequencies: Floats = self._filled / _RINGS_PER_CYCLE

    def sums(self, half: Floats) -> Floats:
        sums = np.bincount(self._ring, (half * self._times).ravel())
        return np.asarray(sums[self._filled], dtype=np.float64)


def _radii(shape: tuple[int, ...]) -> Floats:
    return np.asarray(np.sqrt(fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2))


def _multiplicity(columns: int) -> Floats:
    """How often each column of the half spectrum occurs in the whole."""
    return np.where(2 * np.arange(columns // 2 + 1) % columns == 0, 1.0, 2.0)


def _error_density(pair: Pair) -> Floats:
    error = pair.planes[0] - pair.planes[1]
    spectrum = fft.rfft2(error if pair.mask is None else error * pair.mask)
    pixels = error.size if pair.mask is None else np.count_nonzero(pair.mask)
    return np.asarray((spectrum.real**2 + spectrum.imag**2) / pixels)


def _coarse_plane(half: Floats) -> Floats:
    """The whole spectrum from -0.5 to 0.5 each way, as means over at most 65 x 65 cells."""
    rows, columns = half.shape
    down, across = _nearest_cells(rows), _nearest_cells(2 * columns - 2)[:columns]
    sums = down.T @ half @ across
    counts = np.outer(down.sum(axis=0), across.sum(axis=0))
    # A real image's spectrum is the same at opposite frequencies.
    return np.asarray((sums + sums[::-1, ::-1]) / (counts + counts[::-1, ::-1]))


def _nearest_cells(length: int) -> NDArray[np.bool_]:
    """For each frequency of a transform, the cell in which it lies. 0.5 is also -0.5."""
    reach = min(length, _RINGS_PER_CYCLE) // 2
    cell = np.rint(fft.fftfreq(max(length, 1)) * 2 * reach)[:, None]
    return np.asarray((cell - np.arange(-reach, reach + 1)) % max(2 * reach, 1) == 0)


def _taper(shape: tuple[int, ...], mask: Mask | None) -> Floats:
    """A raised cosine from the edge inwards. A hard edge would count as detail in both images."""
    if mask is None:
        down, across = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 1 for n in shape[:2])
        return np.minimum.outer(_rise(down), _rise(across))
    return _rise(ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1])


def _rise(distance: Floats) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * np.minimum(distance / _TAPER_PIXELS, 1)) ** 2)


def _tapered(plane: Floats, taper: Floats) -> Floats:
    # Taking off one pixel's value first leaves a flat image exactly 0.
    plane = plane - plane.flat[taper.argmax()]
    return np.asarray((plane - np.average(plane, weights=taper)) * taper)
