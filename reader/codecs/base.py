"""The one interface behind every ``[[conditions]]`` table of a protocol."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import Field

from reader.core.errors import ReaderError
from reader.core.limits import MAX_LEVELS
from reader.core.settings import Settings, Text
from reader.images.image import FileBits, Image, Pixels

if TYPE_CHECKING:
    from reader.images.scan import ImageInfo

Value = TypeVar("Value")

FIRMER_WHEN_GIVEN = frozenset({"code_block", "if_unreachable"})
"""Keys whose default gives way a little to meet a rate, but not if a protocol spells it out."""


@dataclass(frozen=True)
class Level:
    """One strength of a condition. ``ratio`` or ``bpp`` is the rate asked for, if there is one."""

    label: str
    value: float
    ratio: float | None = None
    bpp: float | None = None

    def target_bpp(self, basis_bits: float) -> float | None:
        """The rate asked for, in bits per pixel."""
        return basis_bits / self.ratio if self.ratio else self.bpp


@dataclass(frozen=True)
class Context:
    """What a condition needs besides the image.

    ``basis_bits`` is the bits per pixel, over all samples, that ratios are relative to. ``base``
    is the folder that relative paths start from. ``code_book`` is what ``train`` returned.
    """

    basis_bits: float
    base: Path = Path()
    seed: int = 0
    code_book: bytes | None = None


@dataclass(frozen=True)
class Processed:
    """A version of an image, with the dtype, shape and scale of the original's stored values.

    bpp = 8 ``stream_bytes`` / (rows × columns), and ratio = basis bits / bpp. ``stream`` is what
    the pixels were decoded from. Notes name no file.
    """

    pixels: Pixels
    stream_bytes: int | None = None
    notes: tuple[str, ...] = ()
    details: dict[str, float] = field(default_factory=dict)
    stream: bytes | None = field(default=None, repr=False)


class RateNotReachedError(ReaderError):
    """The codec cannot come within tolerance of a rate. The message names the nearest one."""


class Condition(Settings):
    """One way of making versions of an image, at one or more levels."""

    codec: str = Field(description="The codec or degradation.")
    name: Text | None = Field(
        default=None,
        description="A name to distinguish two conditions with the same codec. Default: the codec.",
    )

    @property
    def title(self) -> str:
        """What tables and figures call this condition."""
        return self.name or self.codec

    @property
    def has_order(self) -> bool:
        """Whether the levels run from mild to strong, as a threshold or a staircase assumes."""
        return True

    @property
    def needs_training(self) -> bool:
        """Whether ``train`` must make a code book for each image set before ``process``."""
        return False

    @abstractmethod
    def levels(self) -> tuple[Level, ...]:
        """The levels, mildest first."""

    @abstractmethod
    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The image at one level."""

    def process_all(self, image: Image, context: Context) -> Iterator[Processed]:
        """What ``process`` gives at each level in turn, sharing work where that is possible."""
        for level in self.levels():
            yield self.process(image, level, context)

    def train(
        self,
        training: Sequence[Callable[[], Image]],
        tests: Sequence[Callable[[], Image]],
        *,
        basis_bits: float,
        seed: int,
    ) -> bytes:
        """The code book of one image set. Each callable loads an image, perhaps several times.

        Only ``training`` shapes the code. ``tests`` may be used to measure its rate.
        """
        raise ReaderError(f'The condition "{self.title}" has no code book to train.')

    def input_files(self, image_path: Path, frame: int | None, base: Path) -> list[Path]:
        """The other files that this image's versions depend on. A missing one is an error."""
        return []


def basis_bits_of(image: "Image | ImageInfo", basis: str | float) -> float:
    """The bits per pixel that ratios are relative to: "allocated", "stored", or bits per sample.

    Bits and samples are the file's own, not those in which the image is held once it is read.
    """
    bits = file_bits_of(image)
    named = {"allocated": bits.allocated, "stored": bits.stored}
    return bits.samples * (named[basis] if isinstance(basis, str) else basis)


def file_bits_of(image: "Image | ImageInfo") -> FileBits:
    """A pixel as the image's file holds it; as the image does, if it came from no file."""
    return image.file_bits or FileBits(image.bits_allocated, image.bits_stored, image.samples)


def checked_levels(values: tuple[Value, ...]) -> tuple[Value, ...]:
    """Validator for a list of levels: not too many, and none twice."""
    if len(values) > MAX_LEVELS:
        raise ValueError(f"{len(values)} levels are too many. The most is {MAX_LEVELS}.")
    seen: set[str] = set()
    for value in values:
        # Levels that print alike would share a label, and so be one treatment in the analysis.
        text = f"{value:g}" if isinstance(value, float) else str(value)
        if text in seen:
            raise ValueError(f"{text} is there twice. Give each level once.")
        seen.add(text)
    return values
