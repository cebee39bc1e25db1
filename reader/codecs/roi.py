"""Region-of-interest coding: a box or mask at one rate, and the background at a lower one.

The two are separate streams, so each rate is exact and is counted over that part's own pixels.
In each, the other part's pixels are replaced by a smooth filling that costs few bits. The whole
stream also holds the region's outline.
"""

import struct
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from reader.codecs.base import Condition, Context, Level, Processed
from reader.codecs.companions import check_same_size, companion_of, path_of, resolve
from reader.codecs.htj2k import Htj2k
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.misses import Miss, at_every_level, judge
from reader.codecs.rated import Codec, IfUnreachable, Ratio, Ratios, accepted_miss
from reader.codecs.samples import Floats, from_planes, mean_squared_error, planes_of
from reader.codecs.wtcq.condition import Wtcq
from reader.core.errors import ReaderError
from reader.core.settings import KeyProblemError, LocalPath, Settings, Whole
from reader.images.image import Image, Pixels
from reader.images.orientation import UNTURNED, Turn

Mask = NDArray[np.bool_]
PartCoder = Callable[[Mapping[str, float]], tuple[Processed, dict[str, tuple[int, int]]]]
"""Given each part's bits per pixel, returns the version, and each part's bytes and pixels."""

# The top and left of the region's bounding box, then the sizes of the outline and of the region.
_LAYOUT = struct.Struct(">HHII")
_CODERS: dict[str, type[Codec]] = {"jpeg2000": Jpeg2000, "htj2k": Htj2k, "wtcq": Wtcq}


class Box(Settings):
    """A rectangle of pixels. The image's top-left pixel is at 0, 0."""

    x: Whole = Field(ge=0, description="The box's first column.")
    y: Whole = Field(ge=0, description="The box's first row.")
    width: Whole = Field(ge=8, description="Its width in pixels.")
    height: Whole = Field(ge=8, description="Its height in pixels.")


class RegionOfInterest(Condition):
    """A region at one rate, with the background at each of several lower ones."""

    codec: Literal["roi"] = Field(default="roi", description="Region-of-interest coding.")
    box: Box | None = Field(default=None, description="The region, the same in every image.")
    mask: Annotated[str | None, LocalPath()] = Field(
        default=None,
        min_length=1,
        description="Instead of a box: an image that is not zero in the region, "
        "or a folder of such masks named as the originals.",
    )
    region_ratio: Ratio = Field(description="The compression ratio inside the region.")
    background_ratios: Ratios = Field(
        min_length=1, description="The ratios outside it, each higher than the region's."
    )
    coder: Literal["jpeg2000", "htj2k", "wtcq"] = Field(
        default="jpeg2000", description="The codec of both parts."
    )
    if_unreachable: IfUnreachable = "stop"

    @model_validator(mode="after")
    def _is_a_favoured_region(self) -> Self:
        if (self.box is None) == (self.mask is None):
            raise KeyProblemError("box", "Give the region as a box or as a mask, not both.")
        if min(self.background_ratios) <= self.region_ratio:
            raise KeyProblemError(
                "background_ratios", f"Each must be above region_ratio, {self.region_ratio:g}."
            )
        return self

    def levels(self) -> tuple[Level, ...]:
        """A level for each background ratio. The overall rate depends on the region."""
        return tuple(
            Level(f"{self.region_ratio:g}:1 in {ratio:g}:1", ratio)
            for ratio in sorted(self.background_ratios)
        )

    def input_files(self, image_path: Path, frame: int | None, base: Path) -> list[Path]:
        """The image's mask, if the region is one."""
        if self.mask is None:
            return []
        path = resolve(base, self.mask)
        if not path.exists():
            raise ReaderError(f"{path} does not exist. Name a mask image, or a folder of masks.")
        return [path if path.is_file() else companion_of(image_path, path, role="mask")]

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The image at one background ratio. ``details`` has the rate and error of each part."""
        return next(self._series(image, [level], context))

    def process_all(self, image: Image, context: Context) -> Iterator[Processed]:
        """Every level, with the region coded once."""
        return self._series(image, self.levels(), context)

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream."""
        top, left, outline_size, region_size = _LAYOUT.unpack_from(stream)
        start = _LAYOUT.size + outline_size
        pixels = self._codec().decode(stream[start + region_size :])
        region = self._codec().decode(stream[start : start + region_size])
        rows, columns = region.shape[:2]
        outline = np.frombuffer(zlib.decompress(stream[_LAYOUT.size : start]), np.uint8)
        changes = np.unpackbits(outline, count=rows * columns).reshape(rows, columns)
        inside = np.logical_xor.accumulate(changes, axis=0)
        pixels[top : top + rows, left : left + columns][inside] = region[inside]
        return pixels

    def _codec(self) -> Codec:
        return _CODERS[self.coder].model_validate({"ratios": (self.region_ratio,)})

    def part_rates(self, level: Level, basis_bits: float) -> dict[str, float]:
        """The bits per pixel that a level asks of the region and of the background."""
        return {"region": basis_bits / self.region_ratio, "background": basis_bits / level.value}

    def region_of(self, image: Image, base: Path, turn: Turn | None = None) -> Mask:
        """True in the region. ``turn`` is that of a series, which a slice's mask takes too."""
        return _box_mask(self.box, image) if self.box else self._read_mask(image, base, turn)

    def part_coder(self, image: Image, inside: Mask) -> PartCoder:
        """Do the work that all rates share. Either part may be empty, as in a series."""
        codec, wheres = self._codec(), {"region": inside, "background": ~inside}
        areas = {part: int(where.sum()) for part, where in wheres.items() if where.any()}
        if len(areas) == 1:
            return _one_part_coder(codec, image, *areas)
        rows, columns = (np.flatnonzero(inside.any(axis=axis)) for axis in (1, 0))
        bounds = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        cropped = _filled(replace(image, pixels=image.pixels[bounds]), inside[bounds])
        encode_region = cache(codec.encoder(cropped))
        encode_background = codec.encoder(_filled(image, ~inside))
        changes = np.diff(inside[bounds], axis=0, prepend=False)
        outline = zlib.compress(np.packbits(changes).tobytes(), 9)

        def code(rates: Mapping[str, float]) -> tuple[Processed, dict[str, tuple[int, int]]]:
            region = encode_region(areas["region"] * rates["region"] / 8)
            background = encode_background(areas["background"] * rates["background"] / 8)
            head = _LAYOUT.pack(rows[0], columns[0], len(outline), len(region)) + outline
            stream = head + region + background
            pixels = self.decode(stream).astype(image.pixels.dtype, copy=False)
            details = {"mse": mean_squared_error(pixels, image.pixels)}
            for part, where in wheres.items():
                details[f"{part}_mse"] = mean_squared_error(pixels[where], image.pixels[where])
            sizes = {"region": len(region), "background": len(background)}
            spent = {part: (sizes[part], area) for part, area in areas.items()}
            return Processed(pixels, len(stream), (), details, stream), spent

        return code

    def _series(
        self, image: Image, levels: Sequence[Level], context: Context
    ) -> Iterator[Processed]:
        inside, basis = self.region_of(image, context.base), context.basis_bits
        if inside.all() or not inside.any():
            raise self.one_part_error("region" if inside.any() else "background", "image")
        code, accepted = self.part_coder(image, inside), accepted_miss(self, self.if_unreachable)

        def version(level: Level) -> Processed:
            targets = self.part_rates(level, basis)
            made, spent = code(targets)
            notes: tuple[str, ...] = ()
            details = dict(made.details)
            for part, (size, area) in spent.items():
                bpp = 8 * size / area
                miss = Miss(f"The {part} of {self.title}", targets[part], bpp, basis)
                notes += judge(miss, accepted=accepted)
                details[f"{part}_bpp"], details[f"{part}_ratio"] = bpp, basis / bpp
            return replace(made, notes=notes, details=details)

        yield from at_every_level(levels, version)

    def one_part_error(self, part: str, whole: str) -> ReaderError:
        """The error for an image or a series that is all region or all background."""
        return ReaderError(
            f"The region of {self.title} covers {'all' if part == 'region' else 'none'} of the "
            f"{whole}. It must leave both a region and a background."
        )

    def _read_mask(self, image: Image, base: Path, turn: Turn | None) -> Mask:
        from reader.images.read import open_image, read_image

        path = resolve(base, self.mask or "")
        if not path.is_file():
            (path,) = self.input_files(path_of(image, role="mask"), image.frame, base)
        with open_image(path) as file:
            frames = file.header.frames
        if turn and frames > 1 and image.frame is None:
            raise ReaderError(
                f"{path} has {frames} frames, but its image is a file of one. Give a folder with "
                "a mask for each file, or one mask of a single frame for all."
            )
        mask = (turn or UNTURNED).image(read_image(path, frame=image.frame if frames > 1 else None))
        check_same_size(image, mask)
        return np.asarray(np.atleast_3d(mask.pixels).any(axis=2))


def _one_part_coder(codec: Codec, image: Image, part: str) -> PartCoder:
    encode, area = codec.encoder(image), image.rows * image.columns

    def code(rates: Mapping[str, float]) -> tuple[Processed, dict[str, tuple[int, int]]]:
        stream = encode(area * rates[part] / 8)
        made = codec.decoded(stream, image)
        details = dict.fromkeys(("mse", f"{part}_mse"), made.details["mse"])
        return replace(made, notes=(), details=details), {part: (len(stream), area)}

    return code


def _box_mask(box: Box, image: Image) -> Mask:
    if box.x + box.width > image.columns or box.y + box.height > image.rows:
        raise ReaderError(
            f"The box reaches column {box.x + box.width} and row {box.y + box.height}, but the "
            f"image is {image.columns} × {image.rows} pixels. Move it or make it smaller."
        )
    inside = np.zeros((image.rows, image.columns), np.bool_)
    inside[box.y : box.y + box.height, box.x : box.x + box.width] = True
    return inside


def _filled(image: Image, known: Mask) -> Image:
    """The image with the pixels that are not ``known`` spread smoothly from those that are."""
    planes = np.stack([_fill(plane, known) for plane in planes_of(image.pixels)])
    return replace(image, pixels=from_planes(planes, image.value_range).astype(image.pixels.dtype))


def _fill(plane: Floats, known: Mask) -> Floats:
    """Halve the plane until nothing is unknown, then enlarge it again into the gaps."""
    from scipy.ndimage import uniform_filter

    if known.all():
        return plane
    counts = _block_sums(known.astype(np.float32))
    means = _block_sums(plane * known)
    means /= np.maximum(counts, 1)
    coarse = _fill(means, counts > 0)
    enlarged = coarse.repeat(2, axis=0).repeat(2, axis=1)[: len(plane), : plane.shape[1]]
    return np.where(known, plane, uniform_filter(enlarged, 3))


def _block_sums(plane: Floats) -> Floats:
    even = np.pad(plane, ((0, len(plane) % 2), (0, plane.shape[1] % 2)))
    return even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]
