"""Embedded streams: any prefix of one decodes to the whole image, at a lower quality."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from reader.codecs.rated import Codec
from reader.images.image import Image, Pixels


@dataclass(frozen=True)
class EmbeddedStream:
    """One stream, and what a receiver can make of its beginning."""

    content: bytes
    usable: Callable[[int], int]
    """Of so many bytes received, how many the decoder can use; 0 if they hold no image yet."""
    decode: Callable[[bytes], Pixels]
    """The stored values in a prefix of a ``usable`` length. It is given nothing else."""


class EmbeddedCodec(Codec):
    """A codec that can order its stream for progressive transmission."""

    @abstractmethod
    def embedded(self, image: Image, *, size: float) -> EmbeddedStream:
        """The embedded stream of an image that comes nearest to ``size`` bytes."""
