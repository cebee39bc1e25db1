"""Putting the frames of one stack or loop in order, and saying what is irregular about it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import degrees
from statistics import median, median_low

import numpy as np
from numpy.typing import NDArray

from reader.images.image import ImageError
from reader.images.orientation import Turn, Vector, normal_of, plane_of, turn_for
from reader.images.scan import ImageInfo
from reader.images.series import Series

Frames = Sequence[ImageInfo]

PROJECTIONS = {"CR", "DX", "MG", "XA", "RF", "IO", "PX", "RG", "RTIMAGE", "US", "XC", "OP", "ES"}
"""Modalities whose files are separate exposures or loops, stored the way round they are read."""

_SAME_PLACE_MM = 0.01
_UNEVEN = 0.1  # Of the usual gap. Headers round positions, often to 0.1 mm.
_LEAST_TILT_DEGREES = 1.0


def places_of(frames: Frames) -> list[int]:
    """A number for each frame that is equal for frames at one position, and rises with it."""
    heights = _heights(frames)
    order = np.argsort(heights, kind="stable")
    places = np.zeros(len(frames), dtype=np.intp)
    places[order[1:]] = np.cumsum(np.diff(heights[order]) > _SAME_PLACE_MM)
    return [int(place) for place in places]


def in_position_order(frames: Frames) -> Series:
    """From head to foot, front to back, or right to left. Doubled slices are shown once."""
    at: dict[int, list[ImageInfo]] = defaultdict(list)
    for place, info in zip(places_of(frames), frames, strict=True):
        at[place].append(info)
    axial = plane_of(_normal(frames)) == "axial"
    ordered = tuple(at[place][0] for place in sorted(at, reverse=axial))
    positions = tuple(round(height, 4) + 0.0 for height in _heights(ordered).tolist())
    doubled = [infos for infos in at.values() if len(infos) > 1]
    notes = [*_about_gaps(positions), *_about_angles(ordered)]
    if doubled:
        notes.append(f"Duplicate slices with the same pixels are shown once: {len(doubled)}.")
    return Series(
        "",
        ordered,
        positions,
        turn=_turn(ordered[0]),
        notes=tuple(notes),
        fault=next(filter(None, map(_conflict, doubled)), ""),
    )


def in_time_order(frames: Frames) -> Series:
    """A loop at one position, whose frames are in order."""
    first = frames[0]
    times = [time for info in frames if (time := info.acquisition.trigger_ms) is not None]
    step = median(b - a for a, b in pairwise(times)) if len(times) == len(frames) else 0
    rate = first.acquisition.frame_rate or (round(1000 / step, 3) if step > 0 else None)
    note = "All frames of a series lie at one position, and are shown in the order of acquisition."
    return Series("", tuple(frames), None, rate, _turn(first), notes=(note,) * (not rate))


def in_given_order(frames: Frames) -> Series:
    """Frames that have no positions: as their file holds them, by Instance Number, or by name."""
    first = frames[0]
    if all(info.path == first.path for info in frames):
        rate = first.acquisition.frame_rate if len(frames) > 1 else None
        positions = tuple(round(info.position[2], 4) for info in frames if info.position)
        spaced = first.format == "NIfTI" and len(set(positions)) == len(frames)
        return Series("", tuple(frames), positions if spaced else None, rate)
    if first.format != "DICOM":
        note = "Pictures have no positions, so they are in the order of their file names."
        return Series("", tuple(frames), notes=(note,))
    numbers = [info.acquisition.instance_number for info in frames]
    if None in numbers or len(set(numbers)) < len(numbers):
        fault = (
            "its slices have neither positions nor distinct Instance Numbers, so their order is "
            "unknown. Export it again with Image Position and Image Orientation (Patient)"
        )
        return Series("", tuple(frames), fault=fault)
    ordered = sorted(frames, key=lambda info: info.acquisition.instance_number or 0)
    note = (
        "Slices have no positions in a common plane, so they are in the order of their Instance "
        "Numbers and are not reoriented. Check the order and the sides."
    )
    return Series("", tuple(ordered), notes=(note,))


def _turn(info: ImageInfo) -> Turn:
    return turn_for(None if info.modality in PROJECTIONS else info.orientation)


def _normals(frames: Frames) -> list[Vector]:
    normals = map(normal_of, sorted({info.orientation or () for info in frames}))
    return [normal for normal in normals if normal is not None]


def _normal(frames: Frames) -> Vector:
    total = np.sum(_normals(frames), axis=0)
    return np.asarray(total / np.linalg.norm(total))


def _centres(frames: Frames) -> NDArray[np.float64]:
    """The middle of each frame. Where slices are not parallel, their corners may cross."""
    corners = np.array([info.position for info in frames], dtype=np.float64)
    axes = np.array([info.orientation for info in frames], dtype=np.float64)
    first = frames[0]
    down, across = first.spacing or (1.0, 1.0)
    width, height = across * (first.columns - 1), down * (first.rows - 1)
    return corners + (axes[:, :3] * width + axes[:, 3:] * height) / 2


def _heights(frames: Frames) -> NDArray[np.float64]:
    return _centres(frames) @ _normal(frames)


def _conflict(frames: Frames) -> str:
    """Why frames at one position cannot be shown as one slice; empty if they can."""
    try:
        first, *others = Series("", tuple(frames)).read_all()
    except ImageError as error:
        return str(error).rstrip(".")
    for info, other in zip(frames[1:], others, strict=True):
        if not np.array_equal(first.pixels, other.pixels):
            return (
                f"{frames[0].file_name} and {info.file_name} are different images at one "
                "position, and it is not known which belongs in the series. Remove one of them"
            )
    return ""


def _about_gaps(positions: Sequence[float]) -> Iterator[str]:
    gaps = [abs(b - a) for a, b in pairwise(positions)]
    usual = median_low(gaps) if gaps else 0.0
    slack = max(_UNEVEN * usual, min(0.11, usual / 3))
    odd = {number: gap for number, gap in enumerate(gaps, 1) if abs(gap - usual) > slack}
    if not odd:
        return
    if all(gap > usual and abs(gap - round(gap / usual) * usual) <= slack for gap in odd.values()):
        missing = sum(round(gap / usual) - 1 for gap in odd.values())
        yield (
            f"Slices seem to be missing: {missing}, the first after slice {min(odd)}, where the "
            f"gap is {odd[min(odd)]:.3g} mm instead of {usual:.3g} mm. Export the series again."
        )
    else:
        yield (
            f"The gaps between slices are uneven, from {min(gaps):.3g} to {max(gaps):.3g} mm. "
            "Each slice keeps its own position."
        )


def _about_angles(frames: Frames) -> Iterator[str]:
    normals, normal = _normals(frames), _normal(frames)
    spread = max(_angle(normals[0], other) for other in normals)
    centres = _centres(frames)
    if spread >= _LEAST_TILT_DEGREES:
        yield (
            f"Slices are not parallel: their planes differ by up to {spread:.0f}°. They are in the "
            "order of their centres, and distances between slices are approximate."
        )
    elif (
        len(frames) > 1
        and (tilt := _angle(centres[-1] - centres[0], normal)) >= _LEAST_TILT_DEGREES
    ):
        yield (
            f"Slices are tilted by {tilt:.0f}° to the direction of the stack, as by a gantry tilt. "
            "They are shown as acquired, and the shift from slice to slice is not corrected."
        )


def _angle(first: Vector, second: Vector) -> float:
    cosine = abs(first @ second) / np.linalg.norm(first) / np.linalg.norm(second)
    return degrees(np.arccos(min(cosine, 1.0)))
