"""The coder of Cosman et al. (1994): predicted 2 × 2 blocks, quantised down a pruned tree.

A level is one subtree for a whole image set, so its rate is a mean: a busy image takes more bits.
"""

from collections.abc import Callable, Sequence
from typing import Literal

from pydantic import Field

from reader.codecs.base import Context, Level, Processed
from reader.codecs.misses import Miss, at_every_level, judge
from reader.codecs.rated import RatedCondition, accepted_miss
from reader.codecs.samples import mean_squared_error
from reader.core.errors import ReaderError
from reader.images.image import Image, Pixels


class Ptsvq(RatedCondition):
    """Predictive pruned tree-structured vector quantisation."""

    codec: Literal["ptsvq"] = Field(
        default="ptsvq", description="Cosman's vector quantiser; it needs training images."
    )

    @property
    def needs_training(self) -> bool:
        """Always."""
        return True

    def train(
        self,
        training: Sequence[Callable[[], Image]],
        tests: Sequence[Callable[[], Image]],
        *,
        basis_bits: float,
        seed: int,
    ) -> bytes:
        """Design the code on ``training``; ``tests`` only decide which subtree has which rate."""
        from reader.codecs.ptsvq.training import train

        if not training or not tests:
            raise ReaderError(
                f"{self.title} needs training images and test images. Give the image set a key "
                '"training" that names images of other patients.'
            )
        targets = {level.value: self.target_bpp(level, basis_bits) for level in self.levels()}
        book = train(training, tests, targets, seed=seed)
        means = {value: mean_bpp for value, _, mean_bpp in book.choices}

        def judged(level: Level) -> tuple[str, ...]:
            return self._rate_notes(level, means[level.value], basis_bits)

        list(at_every_level(self.levels(), judged))
        return book.to_bytes()

    def encode(self, image: Image, level: Level, code_book: bytes) -> bytes:
        """The stream of an image at one of the levels that the code book was made for."""
        from reader.codecs.ptsvq.book import CodeBook, encode

        return encode(image, CodeBook.from_bytes(code_book), self._choice(level, code_book)[0])

    def decode(self, stream: bytes, code_book: bytes) -> Pixels:
        """The stored values in a stream."""
        from reader.codecs.ptsvq.book import CodeBook, decode

        return decode(stream, CodeBook.from_bytes(code_book))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """Encode, then decode from the bytes and the code book alone."""
        if context.code_book is None:
            raise ReaderError(f"{self.title} needs a code book. Train one on other images first.")
        stream = self.encode(image, level, context.code_book)
        pixels = self.decode(stream, context.code_book).astype(image.pixels.dtype, copy=False)
        mean_bpp = self._choice(level, context.code_book)[1]
        details = {"mse": mean_squared_error(pixels, image.pixels), "set_mean_bpp": mean_bpp}
        notes = self._rate_notes(level, mean_bpp, context.basis_bits)
        return Processed(pixels, len(stream), notes, details, stream)

    def _choice(self, level: Level, code_book: bytes) -> tuple[float, float]:
        from reader.codecs.ptsvq.book import CodeBook

        for value, subtree, mean_bpp in CodeBook.from_bytes(code_book).choices:
            if value == level.value:
                return float(subtree), float(mean_bpp)
        raise ReaderError(f"The code book has no subtree for {level.label}. Train it again.")

    def _rate_notes(self, level: Level, mean_bpp: float, basis_bits: float) -> tuple[str, ...]:
        subject = f"With these training images, the set's mean for {self.title}"
        miss = Miss(subject, self.target_bpp(level, basis_bits), mean_bpp, basis_bits)
        return judge(miss, accepted=accepted_miss(self, self.if_unreachable))
