"""One window for a whole series, applied after each slice's own rescale."""

from dataclasses import replace
from statistics import median

from reader.images.grey import GreyMapping, grey_mapping, spanning
from reader.images.image import Image
from reader.images.series import Series
from reader.images.window import Window, WindowChoice


def series_mapping(series: Series, window: WindowChoice | None = None) -> GreyMapping:
    """The middle slice's mapping, with the window that serves the whole series.

    Where the files' own windows differ from slice to slice, the black point and the white point
    are their medians. Where there are none, the window spans the values of all slices, which
    takes a pass over the pixels.
    """
    middle = series.read(len(series) // 2)
    mapping = grey_mapping(middle, window)
    stated = isinstance(window, str | Window)
    if stated or len(series) == 1 or middle.samples == 3 or mapping.steps.voi_luts:
        return mapping
    number = window if isinstance(window, int) else 1
    own = [info.windows[number - 1] for info in series.frames if len(info.windows) >= number]
    if len(set(own)) == 1:
        center, width = own[0]
    elif own:
        low, high = (median(c + side * w / 2 for c, w in own) for side in (-1, 1))
        center, width = (low + high) / 2, high - low
    else:
        ends = [end for image in series.read_all() for end in _ends(image)]
        center, width = spanning(min(ends), max(ends), mapping.steps.function)
    return mapping.with_window(Window(center=center, width=width))


def slice_mapping(shared: GreyMapping, image: Image) -> GreyMapping:
    """A series' mapping with one slice's own rescale. It is ``shared`` itself if that agrees."""
    own = image.steps
    steps = replace(
        shared.steps, slope=own.slope, intercept=own.intercept, modality_lut=own.modality_lut
    )
    return shared if steps == shared.steps or image.samples == 3 else GreyMapping(steps)


def _ends(image: Image) -> list[float]:
    """The extremes in the modality's units; up to 8 bits, of all that the bits can hold."""
    if image.bits_stored <= 8:
        stored = image.value_range
    else:
        inside = image.pixels[~image.padding_mask()] if image.padding else image.pixels
        inside = inside if inside.size else image.pixels
        stored = int(inside.min()), int(inside.max())
    return [float(value) for value in image.steps.modality_values(stored)]
