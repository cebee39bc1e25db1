"""Stored values to grey levels: the modality, VOI and presentation steps of DICOM PS3.3, C.11.

A mapping is worked out once, from the original, and then depends on no pixel. So every version of
an image goes through the same one, whatever values a codec gives back.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reader.images.image import GreySteps, Image, ImageError, Lut, VoiFunction
from reader.images.window import WINDOW_PRESETS, Window, WindowChoice

_BLOCK = 1 << 16  # Values looked up at a time: numpy widens the indices, best within the cache.
_FEW_LEVELS = 16
_BELOW_LUNG_HU = -900


@dataclass(frozen=True)
class GreyMapping:
    """A fixed function from stored values to the levels 0 to 255."""

    steps: GreySteps
    """With exactly one window or one VOI LUT: the one in force."""

    def apply(self, stored: ArrayLike) -> NDArray[np.uint8]:
        """The grey level of each stored value, in the same shape. Any value is allowed."""
        values = np.asarray(stored)
        if values.dtype == np.int16:
            table, index = self._signed_table, values.view(np.uint16).ravel()
        elif values.dtype == np.uint16:
            table, index = self._unsigned_table, values.ravel()
        elif values.dtype == np.uint8:
            table, index = self._byte_table, values.ravel()
        else:
            return self._levels(values)
        levels = np.empty(index.size, dtype=np.uint8)
        for start in range(0, index.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            table.take(index[block], out=levels[block], mode="clip")
        return levels.reshape(values.shape)

    @property
    def window(self) -> Window:
        """The window in force. For a VOI LUT, the span of inputs over which it changes."""
        if self.steps.windows:
            center, width = self.steps.windows[0]
        else:
            lut = self.steps.voi_luts[0]
            changes = np.flatnonzero(np.diff(lut.entries))
            start, end = (int(changes[0]), int(changes[-1]) + 1) if changes.size else (0, 1)
            center, width = spanning(lut.first + start, lut.first + end, "LINEAR")
        return Window(center=center, width=width)

    def with_window(self, window: Window) -> "GreyMapping":
        """The same mapping with another window in place of its window or VOI LUT."""
        return _windowed(self.steps, (window.center, window.width))

    def to_json(self) -> dict[str, Any]:
        """Plain data from which :meth:`from_json` rebuilds the mapping exactly."""
        steps = self.steps
        return {
            "slope": steps.slope,
            "intercept": steps.intercept,
            "modality_lut": _lut_to_json(steps.modality_lut),
            "window": self.window.model_dump() if steps.windows else None,
            "function": steps.function,
            "voi_lut": _lut_to_json(steps.voi_luts[0] if steps.voi_luts else None),
            "presentation_lut": _lut_to_json(steps.presentation_lut),
            "inverted": steps.inverted,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "GreyMapping":
        """The inverse of :meth:`to_json`."""
        window, voi_lut = data["window"], _lut_from_json(data["voi_lut"])
        return cls(
            GreySteps(
                slope=data["slope"],
                intercept=data["intercept"],
                modality_lut=_lut_from_json(data["modality_lut"]),
                windows=((window["center"], window["width"]),) if window else (),
                function=data["function"],
                voi_luts=(voi_lut,) if voi_lut else (),
                presentation_lut=_lut_from_json(data["presentation_lut"]),
                inverted=data["inverted"],
            )
        )

    @cached_property
    def _byte_table(self) -> NDArray[np.uint8]:
        return self._levels(np.arange(1 << 8))

    @cached_property
    def _unsigned_table(self) -> NDArray[np.uint8]:
        return self._levels(np.arange(1 << 16))

    @cached_property
    def _signed_table(self) -> NDArray[np.uint8]:
        return self._levels(np.arange(1 << 16, dtype=np.uint16).view(np.int16))

    def _levels(self, stored: ArrayLike) -> NDArray[np.uint8]:
        steps = self.steps
        with np.errstate(over="ignore"):
            values = steps.modality_values(stored)
            if steps.windows:
                shade = _through_window(values, *steps.windows[0], steps.function)
            else:
                shade = steps.voi_luts[0].look_up(values) / steps.voi_luts[0].peak
        if lut := steps.presentation_lut:
            shade = lut.look_up(lut.first + shade * (len(lut.entries) - 1)) / lut.peak
        levels = np.floor(255 * shade + 0.5)
        return np.asarray(255 - levels if steps.inverted else levels, dtype=np.uint8)


def grey_mapping(image: Image, window: WindowChoice | None = None) -> GreyMapping:
    """The mapping for an original and all its versions.

    With no ``window``: the file's first VOI LUT, or else its first window, or else the range of
    the image (see :func:`_whole_range`). A number counts the file's windows, then its VOI LUTs.
    Colour is shown as it is stored.
    """
    steps = image.steps
    if image.samples == 3:
        return _windowed(GreySteps(), spanning(0, 255, "LINEAR"))
    if isinstance(window, str):
        if window not in WINDOW_PRESETS:
            raise ImageError(f'"{window}" is not a window preset. Use {", ".join(WINDOW_PRESETS)}.')
        window = WINDOW_PRESETS[window]
    if isinstance(window, Window):
        return _windowed(steps, (window.center, window.width))
    own = len(steps.windows) + len(steps.voi_luts)
    if window is None:
        if not own:
            return _whole_range(image)
        window = len(steps.windows) + 1 if steps.voi_luts else 1
    if not 1 <= window <= own:
        raise ImageError(
            f"{image.path or 'The image'} has no window number {window}: it has {own or 'none'}. "
            "Choose one that it has, or give a center and a width."
        )
    if window <= len(steps.windows):
        return _windowed(steps, steps.windows[window - 1])
    lut = steps.voi_luts[window - len(steps.windows) - 1]
    return GreyMapping(replace(steps, windows=(), voi_luts=(lut,)))


def window_warnings(image: Image, window: WindowChoice | None = None) -> list[str]:
    """Why this window may not show what its user expects. The sentences name no file."""
    if image.samples == 3:
        return [] if window is None else ["The window is not applied to a colour image."]
    warnings = []
    if isinstance(window, str) and image.modality != "CT" and not _reaches_air(image):
        warnings.append(f'The "{window}" window is in Hounsfield units, but the image is not CT.')
    values = _values_present(image)
    mapping = grey_mapping(image, window)
    levels = np.unique(mapping.apply(values)).size
    if levels == 1:
        warnings.append("The whole image is one grey level in this window. Choose another.")
    elif _are_few(levels, values.size):
        warnings.append(
            f"The window leaves only {levels} grey levels of the image's {values.size:,} values. "
            "Choose another."
        )
    if levels > 1 and image.padding and image.padding_mask().any():
        shades = mapping.apply(np.array(image.padding))
        if np.any((shades > 0) & (shades < 255)):
            warnings.append(
                "The window shows the padding around the image as grey, so a codec's errors there "
                "can unblind the reader. A narrower window hides them."
            )
    return warnings


def leaves_few_levels(image: Image, window: WindowChoice) -> bool:
    """Whether a window shows a grey image of many values in almost no grey levels."""
    if image.samples == 3:
        return False
    values = _values_present(image)
    return _are_few(np.unique(grey_mapping(image, window).apply(values)).size, values.size)


def _are_few(levels: int, values: int) -> bool:
    return levels <= _FEW_LEVELS and values > 2 * levels


def _reaches_air(image: Image) -> bool:
    """Whether a file that names no modality, as NIfTI does not, looks like Hounsfield units."""
    return not image.modality and bool(
        image.steps.modality_values(image.pixels.min()) < _BELOW_LUNG_HU
    )


def _through_window(
    values: NDArray[np.float64], center: float, width: float, function: VoiFunction
) -> NDArray[np.float64]:
    """0 to 1, by PS3.3 C.11.2.1.2 and C.11.2.1.3."""
    if function == "SIGMOID":
        return np.asarray(1 / (1 + np.exp(-4 * (values - center) / width)), dtype=np.float64)
    # LINEAR is undefined below a width of 1, where only LINEAR_EXACT can have been meant.
    if function == "LINEAR" and width >= 1:
        center, width = center - 0.5, width - 1
    if width == 0:
        return (values > center).astype(np.float64)
    return np.clip((values - center) / width + 0.5, 0, 1)


def _whole_range(image: Image) -> GreyMapping:
    """Up to 8 bits, all that the bits can hold; above, the values present, padding left out."""
    stored = _stored_span(image)
    if image.bits_stored <= 8 or stored.size == 1:
        stored = np.arange(image.value_range[0], image.value_range[1] + 1)
    elif image.steps.modality_lut is not None:
        stored = np.intersect1d(stored, image.pixels)
    values = image.steps.modality_values(stored)
    function: VoiFunction = "LINEAR_EXACT" if image.steps.function == "LINEAR_EXACT" else "LINEAR"
    window = spanning(float(values.min()), float(values.max()), function)
    return _windowed(replace(image.steps, function=function), window)


def _stored_span(image: Image) -> NDArray[np.int64]:
    """Every whole number from the lowest to the highest value that is not padding."""
    pixels = image.pixels
    if image.padding is not None and (inside := ~image.padding_mask()).any():
        pixels = pixels[inside]
    return np.arange(int(pixels.min()), int(pixels.max()) + 1, dtype=np.int64)


def _values_present(image: Image) -> NDArray[np.int64]:
    """The distinct stored values that are not padding, or else the padding."""
    low = int(image.pixels.min())
    present = np.zeros(int(image.pixels.max()) - low + 1, np.bool_)
    for start in range(0, image.rows, 64):
        present[np.subtract(image.pixels[start : start + 64], low, dtype=np.intp)] = True
    values = np.flatnonzero(present).astype(np.int64) + low
    first, last = image.padding or (1, 0)
    inside = values[(values < first) | (values > last)]
    return inside if inside.size else values


def spanning(low: float, high: float, function: VoiFunction) -> tuple[float, float]:
    """The window that shows ``low`` as black and ``high`` as white."""
    extra = 1 if function == "LINEAR" or low == high else 0
    return (low + high + extra) / 2, high - low + extra


def _windowed(steps: GreySteps, window: tuple[float, float]) -> GreyMapping:
    return GreyMapping(replace(steps, windows=(window,), voi_luts=()))


def _lut_to_json(lut: Lut | None) -> dict[str, Any] | None:
    return {"first": lut.first, "bits": lut.bits, "entries": list(lut.entries)} if lut else None


def _lut_from_json(data: Mapping[str, Any] | None) -> Lut | None:
    return Lut(data["first"], data["bits"], tuple(data["entries"])) if data else None
