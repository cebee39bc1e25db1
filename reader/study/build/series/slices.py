"""One slice's versions, as they are stored: with covers and padding alike in all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reader.codecs.base import Condition, Context, Level
from reader.codecs.slicewise import Rates, SliceCost, code_slice
from reader.core.errors import ReaderError
from reader.images.covers import covered_values
from reader.images.grey import GreyMapping
from reader.images.image import Image, Pixels
from reader.images.orientation import Turn
from reader.study.build.recipes import Originals, require_like_original
from reader.viewer.windowing import padding_of

_FREE = SliceCost(None, {}, {})


class MadeSlice(NamedTuple):
    """The values to store, and what making them cost and brought to light."""

    values: Pixels
    cost: SliceCost = _FREE
    notes: tuple[str, ...] = ()


def original_slices(
    recipe: Originals, image: Image, mapping: GreyMapping, seed: int
) -> Iterator[MadeSlice]:
    """The original, then each grade of the matching scales."""
    yield MadeSlice(_covered(image, mapping, image.pixels), notes=image.notes)
    for pixels in recipe.grades(image, mapping, seed):
        yield MadeSlice(_like(image, mapping, pixels))


def processed_slices(
    condition: Condition,
    image: Image,
    mapping: GreyMapping,
    wanted: Sequence[tuple[Level, Rates]],
    context: Context,
    turn: Turn,
) -> Iterator[MadeSlice]:
    """The slice at each of a condition's wanted levels."""
    coded = code_slice(condition, image, wanted, context, turn)
    for (level, _), (version, cost) in zip(wanted, coded, strict=True):
        require_like_original(f"{condition.title} {level.label}", version.pixels, image.pixels)
        yield MadeSlice(_like(image, mapping, version.pixels), cost, version.notes)


def supplied_slice(image: Image, mapping: GreyMapping, reference: Image | None) -> MadeSlice:
    """A slice as its file has it, with the covers and padding of a reference that it lies on."""
    pixels = image.pixels
    if reference is not None:
        image = replace(image, covers=(*image.covers, *reference.covers))
        if (pixels.dtype, pixels.shape, _scale(image)) == (
            reference.pixels.dtype,
            reference.pixels.shape,
            _scale(reference),
        ):
            pixels = _with_padding(reference, pixels)
    return MadeSlice(_covered(image, mapping, pixels), notes=image.notes)


def require_same_steps(image: Image, shared: GreyMapping) -> None:
    """Refuse a slice that differs from its series in more than slope and intercept."""
    ours, theirs = image.steps, shared.steps
    if image.samples == 1 and (ours.modality_lut, ours.inverted) != (
        theirs.modality_lut,
        theirs.inverted,
    ):
        raise ReaderError(
            f"{image.path} differs from the rest of its series in its Modality LUT or its "
            "photometric interpretation, so one window cannot serve them all. Leave it out."
        )


def _scale(image: Image) -> tuple[object, ...]:
    steps = image.steps
    return steps.slope, steps.intercept, steps.modality_lut, steps.inverted


def _like(original: Image, mapping: GreyMapping, pixels: Pixels) -> Pixels:
    return _covered(original, mapping, _with_padding(original, pixels))


def _with_padding(original: Image, pixels: Pixels) -> Pixels:
    """A codec's errors in the padding would give a version away in a wide window."""
    if original.samples == 3 or (original.padding is None and original.modality != "CT"):
        return pixels
    padding = padding_of(original.pixels, original.padding, original.modality)
    return np.where(padding, original.pixels, pixels)


def _covered(image: Image, mapping: GreyMapping, pixels: Pixels) -> Pixels:
    """Flat under the covers. No grey levels are stored, so the value must give the shade."""
    covered = covered_values(image, mapping, pixels)
    for cover in image.covers if image.samples == 1 else ():
        present = covered[cover.mask][:1]
        if present.size and mapping.apply(present)[0] != cover.level:
            values = np.arange(image.value_range[0], image.value_range[1] + 1)
            error = np.abs(mapping.apply(values).astype(int) - cover.level)
            nearest = values[error == error.min()]
            covered[cover.mask] = nearest[np.abs(nearest - int(present[0])).argmin()]
    return covered
