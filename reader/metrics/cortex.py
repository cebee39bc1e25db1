"""The cortex transform's filters, and the Fourier transforms that apply them.

Spectra are single precision and hold the half plane of non-negative horizontal frequency. A
low-pass band keeps only its first columns, which spares most of its vertical transforms.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Singles = NDArray[np.float32]
Spectrum = NDArray[np.complex64]

ORIENTATIONS = 6
BANDS = 5
_BASE_EDGE = 1 / 24


@dataclass(frozen=True, eq=False)
class Band:
    """A radial band's filter, and the low-pass filter that bounds it; both cut to its columns."""

    radial: Singles
    envelope: Singles


class Cortex:
    """The frequency grid of one image size, with five octave bands, a base band and six fans."""

    def __init__(self, rows: int, columns: int) -> None:
        self.columns = columns
        vertical = fft.fftfreq(rows).astype(np.float32)[:, None]
        horizontal = fft.rfftfreq(columns).astype(np.float32)
        self.radius: Singles = np.sqrt(vertical**2 + horizontal**2)
        self.angle: Singles = np.arctan2(vertical, horizontal)
        self._fans = [self._fan(index) for index in range(ORIENTATIONS)]
        near = self._radius_within(_BASE_EDGE)
        base = np.exp(-0.5 * (3 * near / _BASE_EDGE) ** 2) * (near < _BASE_EDGE)
        self.base = Band(base, base)
        low_passes = [*map(self._mesa, range(BANDS)), base]
        self.bands = []
        for upper, lower in pairwise(low_passes):
            radial = upper.copy()
            radial[:, : lower.shape[1]] -= lower
            self.bands.append(Band(np.maximum(radial, 0), upper))

    def oriented(self, band: Band) -> Iterator[Singles]:
        """The band's filter at each orientation."""
        for fan in self._fans:
            yield band.radial * fan[:, : band.radial.shape[1]]

    def forward(self, plane: Singles, *, columns: int | None = None) -> Spectrum:
        """The plane's spectrum, or its first ``columns``."""
        across = fft.rfft(plane, axis=1)[:, :columns]
        return np.asarray(fft.fft(across, axis=0, overwrite_x=True))

    def filtered(self, spectrum: Spectrum, gains: Singles) -> Singles:
        """The plane whose spectrum is ``spectrum * gains``, and zero past the gains' columns."""
        down = fft.ifft(spectrum[:, : gains.shape[1]] * gains, axis=0, overwrite_x=True)
        return np.asarray(fft.irfft(down, n=self.columns, axis=1), dtype=np.float32)

    def _radius_within(self, edge: float) -> Singles:
        return self.radius[:, : int(edge * self.columns) + 1]

    def _mesa(self, octave: int) -> Singles:
        """1 up to 2h/3 and 0 from 4h/3, joined by half a cosine; h = 2^-octave cycles per pixel."""
        width = 2 ** (1 - octave) / 3
        along = np.clip(self._radius_within(2 * width) / width - 1, 0, 1)
        return np.asarray((1 + np.cos(np.pi * along)) / 2, dtype=np.float32)

    def _fan(self, index: int) -> Singles:
        turns = self.angle / np.pi - index / ORIENTATIONS
        away = np.minimum(np.abs(turns - np.rint(turns)) * ORIENTATIONS, 1)
        return np.asarray((1 + np.cos(np.pi * away)) / 2, dtype=np.float32)


def mirrored_to_fast_size(plane: Singles) -> Singles:
    """The plane mirrored down and right to the next size whose transforms are quick."""
    extra = [(0, (fft.next_fast_len(max(2, n), real=True) or n) - n) for n in plane.shape]
    return np.pad(plane, extra, mode="symmetric")
