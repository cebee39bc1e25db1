"""The regions of a NIfTI mask, laid on the slices of a series."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reader.core.limits import MAX_CASE_BYTES, MAX_CASE_SLICES
from reader.images.image import UnusableImageError
from reader.images.nifti import NiftiFile
from reader.images.read import open_image
from reader.images.scan import ImageInfo
from reader.images.series import Series

Labels = NDArray[np.int32]

_MOST_REGIONS = 255


def mask_regions(path: Path, series: Series) -> Iterator[tuple[int, Labels]]:
    """Each slice that a mask touches, by index, with the number of each pixel's region, as shown.

    A region is a set of voxels of one value that touch, if only at a corner. Each pixel takes the
    nearest voxel, so the mask may be cropped, or on another grid.
    """
    with open_image(path) as file:
        if (
            not isinstance(file, NiftiFile)
            or file.header.frames != file.slices
            or file.header.samples > 1
        ):
            raise UnusableImageError("not a mask. Give a NIfTI file of one volume.")
        header, first = file.header, file.frame_header(0)
        if (
            header.frames > MAX_CASE_SLICES
            or header.frames * header.rows * header.columns > MAX_CASE_BYTES
        ):
            raise UnusableImageError("too large: it exceeds the limits for a case. Crop it.")
        by_position = bool(first.orientation and series.info.orientation and series.info.position)
        same_grid = first.turned.pair(header.rows, header.columns) == series.info.turned.pair(
            series.info.rows, series.info.columns
        )
        if not by_position and not (
            same_grid and len(series.files) == 1 and file.slices == len(series)
        ):
            raise UnusableImageError(
                f"it cannot be aligned with {series.file_name}: one of them has no orientation, "
                "and they are not volumes of one size. Save the mask with the series' geometry."
            )
        labels, corner = _labelled(file)
        affine = file.affine
    touched = False
    for index, info in enumerate(series.frames if labels.size else ()):
        if by_position:
            plane = _sampled(labels, corner, affine, info)
        else:
            plane = _copied(labels, corner, (info.frame or 1) - 1, info)
        if plane is not None and plane.any():
            touched = True
            yield index, series.turn.array(plane)
    if labels.size and not touched:
        raise UnusableImageError(
            f"it lies wholly outside {series.file_name}. Check that it is this series' mask, and "
            "that it was saved with its origin.",
            path,
        )


def _labelled(file: NiftiFile) -> tuple[Labels, NDArray[np.intp]]:
    """The regions within their bounding box, indexed [k, j, i], and the box's first voxel."""
    from scipy import ndimage

    boxes: dict[int, tuple[tuple[slice, ...], NDArray[Any]]] = {}
    for layer, values in enumerate(file.voxels()):
        filled = np.nan_to_num(values) != 0
        if filled.any():
            (box,) = ndimage.find_objects(filled.view(np.uint8))
            boxes[layer] = box, np.nan_to_num(values[box])
    if not boxes:
        return np.zeros((0, 0, 0), np.int32), np.zeros(3, np.intp)
    starts = np.min([(k, b[0].start, b[1].start) for k, (b, _) in boxes.items()], axis=0)
    ends = np.max([(k + 1, b[0].stop, b[1].stop) for k, (b, _) in boxes.items()], axis=0)
    volume = np.zeros(ends - starts, next(iter(boxes.values()))[1].dtype)
    for layer, (box, values) in boxes.items():
        top, left = box[0].start - starts[1], box[1].start - starts[2]
        volume[layer - starts[0], top : top + len(values), left : left + values.shape[1]] = values
    labels, count = np.zeros(volume.shape, np.int32), 0
    for value in np.unique(volume[volume != 0]):
        regions, found = ndimage.label(volume == value, np.ones((3, 3, 3), np.bool_))
        labels[regions > 0] = regions[regions > 0] + count
        count += found
        if count > _MOST_REGIONS:
            raise UnusableImageError(
                f"not a mask of lesions: it has more than {_MOST_REGIONS} regions. Give a volume "
                "that is 0 outside the lesions, and has one value within each."
            )
    return labels, starts


def _sampled(
    labels: Labels, corner: NDArray[np.intp], affine: NDArray[np.float64], info: ImageInfo
) -> Labels | None:
    down, across = info.spacing or (1.0, 1.0)
    axes = np.reshape(np.array(info.orientation), (2, 3))
    steps = [np.array(info.position) - affine[:, 3], axes[0] * across, axes[1] * down]
    origin, by_column, by_row = np.linalg.solve(affine[:, :3], np.transpose(steps))[::-1].T
    origin = origin - corner
    spans = np.array([by_column * (info.columns - 1), by_row * (info.rows - 1)])
    lowest, highest = origin + spans.clip(max=0).sum(axis=0), origin + spans.clip(min=0).sum(axis=0)
    if (highest < -0.5).any() or (lowest > np.subtract(labels.shape, 0.5)).any():
        return None
    y, x = np.ogrid[: info.rows, : info.columns]
    voxels = [
        np.rint(o + c * x + r * y).astype(np.intp)
        for o, c, r in zip(origin, by_column, by_row, strict=True)
    ]
    inside = np.all([(v >= 0) & (v < n) for v, n in zip(voxels, labels.shape, strict=True)], axis=0)
    plane = np.zeros((info.rows, info.columns), np.int32)
    plane[inside] = labels[tuple(v[inside] for v in voxels)]
    return plane


def _copied(labels: Labels, corner: NDArray[np.intp], layer: int, info: ImageInfo) -> Labels | None:
    """Voxel for voxel, where there is no geometry to go by."""
    if not 0 <= layer - corner[0] < len(labels):
        return None
    plane = np.zeros(info.turned.pair(info.rows, info.columns), np.int32)
    rows, columns = labels.shape[1:]
    plane[corner[1] : corner[1] + rows, corner[2] : corner[2] + columns] = labels[layer - corner[0]]
    return info.turned.array(plane)
