"""Conditions whose levels are rates, and codecs that reach a rate image by image."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from reader.codecs.base import Condition, Context, Level, Processed, checked_levels
from reader.codecs.misses import (
    RATE_TOLERANCE,
    WARNING_TOLERANCE,
    Miss,
    at_every_level,
    judge,
    reversible_bpp,
    within_tolerance,
)
from reader.codecs.ranges import RangeMapping
from reader.codecs.samples import mean_squared_error, pixel_count
from reader.codecs.search import miss
from reader.core.errors import ReaderError
from reader.core.settings import KeyProblemError, Number
from reader.images.image import Image, Pixels

__all__ = ["Codec", "Encoder", "RatedCondition", "within_tolerance"]

Ratio = Annotated[Number, Field(gt=1, le=10_000)]
Ratios = Annotated[tuple[Ratio, ...], AfterValidator(checked_levels)]
BitRate = Annotated[Number, Field(ge=0.001, lt=48)]
IfUnreachable = Annotated[
    Literal["stop", "nearest"],
    Field(
        description="When a rate is missed by over 2 %: stop, or use the nearest with a "
        "warning. By default, a deviation of up to 5 % gives a warning and a "
        "larger one stops preparation."
    ),
]

Encoder = Callable[[float], bytes]
"""Given a size in bytes, returns the stream of one image that comes nearest to it."""


def first_within_tolerance(streams: Iterable[bytes], size: float) -> bytes:
    """The first stream that is near enough to ``size``; if none is, the nearest."""
    tried = []
    for stream in streams:
        if within_tolerance(len(stream), size):
            return stream
        tried.append(stream)
    return min(tried, key=lambda stream: miss(len(stream), size))


def accepted_miss(condition: Condition, policy: IfUnreachable) -> float:
    """The greatest miss that is only a warning. A "stop" that the user wrote allows none."""
    if policy == "nearest":
        return math.inf
    return RATE_TOLERANCE if "if_unreachable" in condition.model_fields_set else WARNING_TOLERANCE


def exactness_note(condition: Condition, level: Level) -> str:
    """What is said of a level that loses nothing."""
    return f"At {level.label}, {condition.title} reproduces the original exactly."


class RatedCondition(Condition):
    """A condition whose levels are compression ratios or bit rates."""

    ratios: Ratios = Field(
        default=(), description="Compression ratios, such as [8, 16] for 8:1 and 16:1."
    )
    bpp: Annotated[tuple[BitRate, ...], AfterValidator(checked_levels)] = Field(
        default=(), description="Rates in bits per pixel, instead of ratios."
    )
    if_unreachable: IfUnreachable = "stop"

    @model_validator(mode="after")
    def _has_one_kind_of_rate(self) -> Self:
        if self.ratios and self.bpp:
            raise KeyProblemError("bpp", "Give ratios or bpp, not both.")
        if not self.ratios and not self.bpp:
            raise KeyProblemError("ratios", "Give the rates: ratios = [8, 16], or bpp = [2, 1].")
        return self

    def levels(self) -> tuple[Level, ...]:
        """The rates, mildest first."""
        if self.ratios:
            return tuple(Level(f"{r:g}:1", r, ratio=r) for r in sorted(self.ratios))
        return tuple(Level(f"{b:g} bpp", b, bpp=b) for b in sorted(self.bpp, reverse=True))

    def target_bpp(self, level: Level, basis_bits: float) -> float:
        """The bits per pixel that a level asks for."""
        bpp = level.target_bpp(basis_bits)
        if bpp is None:
            raise ReaderError(f'The level "{level.label}" of {self.title} has no ratio or bpp.')
        return bpp


class Codec(RatedCondition):
    """A codec. Subclasses encode and decode; this class measures the rate and holds them to it."""

    @abstractmethod
    def encoder(self, image: Image) -> Encoder:
        """Do the work that all rates share, and return the function that does the rest."""

    @abstractmethod
    def decode(self, stream: bytes) -> Pixels:
        """The stored values of the image in a stream."""

    def encode(self, image: Image, *, size: float) -> bytes:
        """The stream that comes nearest to ``size`` bytes."""
        return self.encoder(image)(size)

    def range_mapping(self, stream: bytes) -> RangeMapping | None:
        """How stored values were fitted to the format, if the stream says that they were."""
        return None

    def stream_notes(self, stream: bytes) -> tuple[str, ...]:
        """Anything about a stream that differs from what the settings asked for."""
        return ()

    def lies_between_steps(self, stream: bytes, *, target: float, bpp: float) -> bool:
        """Whether the rates come in steps, and the target lies between two of them."""
        return False

    def rate_notes(
        self, stream: bytes, *, target: float, bpp: float, basis: float
    ) -> tuple[str, ...]:
        """Judge the rate achieved against the target, both in bits per pixel."""
        miss = Miss(self.title, target, bpp, basis)
        return judge(miss, accepted=accepted_miss(self, self.if_unreachable))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """Encode at the level's rate, then decode from the bytes alone."""
        return self._round_trip(self.encoder(image), image, context, level)

    def process_all(self, image: Image, context: Context) -> Iterator[Processed]:
        """Every level from one encoder."""
        encoder = self.encoder(image)
        yield from at_every_level(self.levels(), partial(self._round_trip, encoder, image, context))

    def decoded(self, stream: bytes, image: Image) -> Processed:
        """The version in one of an image's streams, with its errors. Its rate is not judged."""
        pixels = self._checked(self.decode(stream), image)
        details = {"mse": mean_squared_error(pixels, image.pixels)}
        notes = self.stream_notes(stream)
        mapping = self.range_mapping(stream)
        if mapping is not None and not mapping.is_identity:
            mapped = mapping.restore(mapping.apply(image.pixels))
            details["mapping_mse"] = mean_squared_error(mapped, image.pixels)
            details["codec_mse"] = mean_squared_error(pixels, mapped)
            notes += (mapping.describe(details["mapping_mse"]),)
        return Processed(pixels, len(stream), notes, details, stream)

    def _round_trip(
        self, encode: Encoder, image: Image, context: Context, level: Level
    ) -> Processed:
        count = pixel_count(image.pixels)
        target = self.target_bpp(level, context.basis_bits)
        stream = encode(target * count / 8)
        bpp, version = 8 * len(stream) / count, self.decoded(stream, image)
        basis, lossless, exact = context.basis_bits, math.inf, version.details["mse"] == 0
        if bpp < target and not within_tolerance(bpp, target):
            lossless = bpp if exact else reversible_bpp(image)
        if lossless < target and not self.lies_between_steps(stream, target=target, bpp=bpp):
            short = Miss(self.title, target, bpp, basis, lossless)
            notes = judge(short, accepted=accepted_miss(self, self.if_unreachable))
        else:
            notes = self.rate_notes(stream, target=target, bpp=bpp, basis=basis)
        if exact:
            notes += (exactness_note(self, level),)
        return replace(version, notes=notes + version.notes)

    def _checked(self, decoded: Pixels, image: Image) -> Pixels:
        pixels = decoded.astype(image.pixels.dtype, copy=False)
        if pixels.shape != image.pixels.shape or (
            pixels is not decoded and (pixels != decoded).any()
        ):
            raise ReaderError(
                f'The codec "{self.codec}" decoded {decoded.dtype} values of shape {decoded.shape} '
                f"that do not fit the original ({image.pixels.dtype}, {image.pixels.shape}). "
                "Its decode must return whole numbers, clipped to the original's range."
            )
        return pixels
