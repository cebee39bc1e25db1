"""Rates that a codec misses: how far is too far, and what to say."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from reader.codecs.base import Level, RateNotReachedError
from reader.images.image import Image

Result = TypeVar("Result")

RATE_TOLERANCE = 0.02
"""A rate this near to its target is met."""
WARNING_TOLERANCE = 0.05
"""By default, a rate this near is used with a warning."""


def within_tolerance(achieved: float, target: float, tolerance: float = RATE_TOLERANCE) -> bool:
    """Whether a size or rate is near enough to its target, as bits and as a ratio alike."""
    return max(achieved / target, target / achieved) <= 1 + tolerance


def describe_rate(bpp: float, basis_bits: float) -> str:
    """A rate in both of its forms."""
    return f"{basis_bits / bpp:.4g}:1 ({bpp:.3g} bpp)"


@dataclass(frozen=True)
class Miss:
    """A rate asked of ``subject``, and the nearest that it has, in bits per pixel."""

    subject: str
    target_bpp: float
    bpp: float
    basis_bits: float
    lossless_bpp: float | None = None
    """Set if the image takes fewer bits than were asked for without any loss."""

    def fact(self) -> str:
        """What happened, without the last full stop."""
        asked = describe_rate(self.target_bpp, self.basis_bits)
        reason = ""
        if self.lossless_bpp:
            reason = (
                "The image compresses losslessly beyond the requested ratio, to "
                f"{self.basis_bits / self.lossless_bpp:.3g}:1. "
            )
        return (
            f"{reason}{self.subject} cannot reach {asked}, relative to {self.basis_bits:g} bits. "
            f"The nearest rate is {describe_rate(self.bpp, self.basis_bits)}"
        )


class MissedRatesError(RateNotReachedError):
    """One image's misses, each with its level where that is known."""

    def __init__(self, misses: Iterable[tuple[Level | None, Miss]], place: str = "") -> None:
        self.misses, self.place = tuple(misses), place
        super().__init__(self.misses, place)

    def __str__(self) -> str:
        facts = "".join(f"{miss.fact()}. " for _, miss in self.misses)
        lossless = all(miss.lossless_bpp for _, miss in self.misses)
        return (
            f"{self.place}{facts}Ask for {'a higher ratio' if lossless else 'another rate'}, or "
            'set if_unreachable = "nearest" to accept the nearest.'
        )


def judge(miss: Miss, *, accepted: float) -> tuple[str, ...]:
    """Nothing if the rate was met, and a note if it is within ``accepted``; otherwise an error."""
    if within_tolerance(miss.bpp, miss.target_bpp):
        return ()
    if within_tolerance(miss.bpp, miss.target_bpp, accepted):
        return (f"{miss.fact()}, which was used instead.",)
    raise MissedRatesError([(None, miss)])


def at_every_level(levels: Iterable[Level], make: Callable[[Level], Result]) -> Iterator[Result]:
    """Each level's result. After a miss the rest are still tried, so that one error names all."""
    misses: list[tuple[Level | None, Miss]] = []
    for level in levels:
        try:
            result = make(level)
        except MissedRatesError as error:
            misses += [(level, miss) for _, miss in error.misses]
        else:
            if not misses:
                yield result
    if misses:
        raise MissedRatesError(misses)


def reversible_bpp(image: Image) -> float:
    """The bits per pixel that the image takes in lossless JPEG 2000."""
    import imagecodecs

    stream = imagecodecs.jpeg2k_encode(
        image.pixels, reversible=True, codecformat="j2k", planar=False, numthreads=1
    )
    return 8 * len(stream) / (image.rows * image.columns)
