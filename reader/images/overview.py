"""What a scan found, in a few words, and a small picture of an image."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow

from reader.images.covers import Region, blacked_out, shown_levels
from reader.images.grey import GreyMapping, grey_mapping
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.scan import Scan
from reader.images.series import Series
from reader.images.series_window import series_mapping
from reader.images.window import WindowChoice

_MOST_KINDS = 3


def describe_scan(scan: Scan) -> str:
    """Such as ``29 images of 14 patients: CT 512 × 512``."""
    if not scan.found:
        return "No images"
    images, patients = len(scan.found), len({info.patient for info in scan.found})
    kinds = Counter(f"{i.modality} {i.columns} × {i.rows}".strip() for i in scan.found)
    common = [kind for kind, _ in kinds.most_common(_MOST_KINDS)]
    return (
        f"{images:,} image{'s' * (images > 1)} of {patients:,} patient{'s' * (patients > 1)}: "
        f"{', '.join(common)}{' and others' * (len(kinds) > _MOST_KINDS)}"
    )


def thumbnail(
    path: str | Path,
    *,
    side: int,
    window: WindowChoice | None = None,
    frame: int | None = None,
    black_out: Sequence[Region] = (),
) -> NDArray[np.uint8]:
    """RGB levels of a file's image in its true shape, ``side`` pixels along the longer side."""
    return thumbnail_of(blacked_out(read_image(path, frame=frame), black_out), side, window)


def series_thumbnail(
    series: Series, *, side: int, window: WindowChoice | None
) -> NDArray[np.uint8]:
    """:func:`thumbnail` of the middle slice, through the series' window."""
    return thumbnail_through(series.read(len(series) // 2), side, series_mapping(series, window))


def thumbnail_of(image: Image, side: int, window: WindowChoice | None) -> NDArray[np.uint8]:
    """:func:`thumbnail` of an image that has been read."""
    return thumbnail_through(image, side, grey_mapping(image, window))


def thumbnail_through(image: Image, side: int, mapping: GreyMapping) -> NDArray[np.uint8]:
    """:func:`thumbnail` of an image through a mapping that has been worked out."""
    levels = Pillow.fromarray(shown_levels(image, mapping, image.pixels))
    width, height = levels.width, levels.height * image.aspect
    scale = side / max(width, height)
    size = (max(round(width * scale), 1), max(round(height * scale), 1))
    return np.asarray(levels.resize(size, Pillow.Resampling.BOX).convert("RGB"))
