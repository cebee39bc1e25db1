"""An image file as the grey levels that readers see."""

from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from reader.core.files import write_atomically
from reader.images.covers import shown_levels
from reader.images.grey import grey_mapping
from reader.images.read import read_image
from reader.images.window import WindowChoice


def render_image(
    path: str | Path, *, window: WindowChoice | None = None, frame: int | None = None
) -> NDArray[np.uint8]:
    """The levels that the kiosk shows, pixel for pixel.

    Parameters
    ----------
    path
        A DICOM, NIfTI, PNG, TIFF or JPEG file.
    window
        A :class:`~reader.images.window.Window`, a preset such as ``"lung"``, or the number (from
        1) of one of the file's own windows. The default is the file's first.
    frame
        Which frame, from 1. The default is the first.

    Returns
    -------
    numpy.ndarray
        uint8, shaped (rows, columns), or (rows, columns, 3) for colour. Shutters are applied.

    Raises
    ------
    ImageError
        If the file cannot be read in full, or has no such frame or window.
    """
    image = read_image(path, frame=frame)
    return shown_levels(image, grey_mapping(image, window), image.pixels)


def write_png(path: str | Path, pixels: NDArray[np.uint8]) -> None:
    """Save grey or RGB levels, with no colour profile and nothing about their source.

    Parameters
    ----------
    path
        The file to write. It is replaced whole or not at all.
    pixels
        What :func:`render_image` returns.

    Raises
    ------
    OSError
        If the file cannot be written.
    """
    write_atomically(Path(path), bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels))))
