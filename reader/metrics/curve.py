"""Chen 2003's curve: the Moran peak ratio of one image over a codec's compression ratios."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from reader.codecs.base import basis_bits_of
from reader.codecs.rated import Codec, within_tolerance
from reader.images.image import Image, Pixels
from reader.metrics.arrays import Mask, check_pair, quotient
from reader.metrics.body import body_mask
from reader.metrics.moran import PAPER_RATIOS, optimal_ratio, peak_height

Compressor = Callable[[float], tuple[float, Pixels]]
"""Given a ratio, returns the ratio achieved and the decoded stored values."""


@dataclass(frozen=True)
class MoranCurve:
    """The peak ratio at each compression ratio that the codec reached."""

    ratios: tuple[float, ...]
    peak_ratios: tuple[float, ...]

    @property
    def optimal_ratio(self) -> float | None:
        """Where the curve comes back to its starting level, if it dips and does."""
        return optimal_ratio(self.ratios, self.peak_ratios)


def compressor(image: Image, codec: Codec, *, basis_bits: float | None = None) -> Compressor:
    """Compress one image at any ratio, relative to ``basis_bits`` or its bits allocated."""
    encode = codec.encoder(image)
    size = (basis_bits or basis_bits_of(image, "allocated")) * image.rows * image.columns / 8

    def compress(ratio: float) -> tuple[float, Pixels]:
        stream = encode(size / ratio)
        return size / len(stream), codec.decode(stream).astype(image.pixels.dtype)

    return compress


def moran_curve(
    image: Image, codec: Codec, *, ratios: Iterable[float] = PAPER_RATIOS, mask: Mask | None = None
) -> MoranCurve:
    """The curve on stored values, within ``mask`` or else the body.

    A ratio that the codec misses, as when the image is lossless at a higher one, is entered at the
    ratio achieved, once.
    """
    check_pair(image.pixels, image.pixels, mask)
    if mask is None:
        mask = body_mask(image.pixels, inverted=image.steps.inverted)
    compress, start = compressor(image, codec), peak_height(image.pixels, mask=mask)
    points: dict[float, float] = {}
    for asked in sorted(ratios):
        achieved, pixels = compress(asked)
        ratio = float(asked) if within_tolerance(achieved, asked) else achieved
        if not points or ratio > max(points):
            points[ratio] = quotient(peak_height(pixels, mask=mask), start, both_zero=1)
    return MoranCurve(tuple(points), tuple(points.values()))
