"""Display shutters (PS3.3 C.7.6.11), and the overlays that are not drawn (C.9.2)."""

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset

from reader.images.dicom_steps import frame_group, text_of, usable_numbers
from reader.images.image import Cover

Mask = NDArray[np.bool_]

OVERLAY_GROUPS = range(0x6000, 0x6020, 2)
_OVERLAY_ROWS, _OVERLAY_DATA = 0x0010, 0x3000
_EDGES = ("LeftVertical", "RightVertical", "UpperHorizontal", "LowerHorizontal")


def frame_shutter(dataset: Dataset, index: int) -> tuple[tuple[Cover, ...], list[str]]:
    """What a frame's shutters hide, if anything, and notes."""
    shutter = frame_group(dataset, index, "FrameDisplayShutterSequence")
    shapes = text_of(shutter, "ShutterShape").upper()
    if not shapes:
        return (), []
    # The standard counts rows and columns from 1.
    rows, columns = np.ogrid[1 : dataset.Rows + 1, 1 : dataset.Columns + 1]
    shown, notes = np.ones((dataset.Rows, dataset.Columns), np.bool_), []
    for shape, opening_of in _OPENINGS.items():
        if shape in shapes:
            opening = opening_of(shutter, rows, columns)
            if opening is None or np.count_nonzero(opening) < 2:
                notes.append(f"A {shape.lower()} shutter that leaves nothing to see is ignored.")
            else:
                shown &= opening
    if "BITMAP" in shapes:
        notes.append("A bitmap shutter is not applied.")
    if shown.all():
        return (), notes
    shade = next(iter(usable_numbers(shutter, "ShutterPresentationValue")), 0)
    notes.append(f"A display shutter hides {100 * (1 - shown.mean()):.2g} % of the image.")
    return (Cover(~shown, round(shade % 65536 / 257)),), notes


def overlay_groups(dataset: Dataset, *, embedded: bool) -> list[int]:
    """The groups of the overlays that lie in the pixels' unused bits, or else of the others."""
    tags = dataset.keys()
    return [
        group
        for group in OVERLAY_GROUPS
        if group << 16 | _OVERLAY_ROWS in tags and (group << 16 | _OVERLAY_DATA in tags) != embedded
    ]


def overlay_notes(dataset: Dataset) -> list[str]:
    """A note if the image has an overlay."""
    if overlay_groups(dataset, embedded=True) or overlay_groups(dataset, embedded=False):
        return ["An overlay is not drawn, so readers will not see its marks or text."]
    return []


def _rectangle(shutter: Dataset, rows: NDArray[np.int_], columns: NDArray[np.int_]) -> Mask | None:
    edges = [number for edge in _EDGES for number in usable_numbers(shutter, f"Shutter{edge}Edge")]
    if len(edges) != 4:
        return None
    left, right, upper, lower = edges
    return (left <= columns) & (columns <= right) & (upper <= rows) & (rows <= lower)


def _circle(shutter: Dataset, rows: NDArray[np.int_], columns: NDArray[np.int_]) -> Mask | None:
    center = usable_numbers(shutter, "CenterOfCircularShutter")
    radius = usable_numbers(shutter, "RadiusOfCircularShutter")
    if len(center) != 2 or len(radius) != 1:
        return None
    # The radius counts pixels along a row.
    shape = usable_numbers(shutter, "PixelAspectRatio")
    aspect = shape[0] / shape[1] if len(shape) == 2 and min(shape) > 0 else 1
    across, down = columns - center[1], aspect * (rows - center[0])
    return np.asarray(across**2 <= radius[0] ** 2 - down**2)


def _polygon(shutter: Dataset, rows: NDArray[np.int_], columns: NDArray[np.int_]) -> Mask | None:
    from PIL import Image as Pillow
    from PIL import ImageDraw

    numbers = usable_numbers(shutter, "VerticesOfThePolygonalShutter")
    if len(numbers) < 6 or len(numbers) % 2:
        return None
    vertices = np.clip(np.reshape(numbers, (-1, 2))[:, ::-1] - 1, -(10**6), 10**6)
    canvas = Pillow.new("1", (columns.size, rows.size))
    ImageDraw.Draw(canvas).polygon(vertices.ravel().tolist(), fill=1, outline=1)
    return np.asarray(canvas, dtype=np.bool_)


_OPENINGS = {"RECTANGULAR": _rectangle, "CIRCULAR": _circle, "POLYGONAL": _polygon}
