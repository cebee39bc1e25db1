"""A series: the frames of one view, in the order and the way round that they are shown."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from reader.images.covers import Region, blacked_out
from reader.images.image import Image, SpacingKind, UnusableImageError
from reader.images.orientation import UNTURNED, Turn
from reader.images.read import open_image
from reader.images.scan import ImageInfo


@dataclass(frozen=True)
class Series:
    """Frames of one size. It names files and people, so it is never stored.

    ``frames`` describe the files; the size and the spacing here are those after the turn.
    """

    name: str
    """The view's name in an exam; empty where the series is the whole case."""
    frames: tuple[ImageInfo, ...] = field(hash=False, repr=False)
    positions: tuple[float, ...] | None = field(default=None, hash=False, repr=False)
    """Millimetres along the slice normal, comparable within a frame of reference.

    They rise towards the head, the back or the left, so they fall through an axial series.
    """
    frame_rate: float | None = None
    """Frames per second, for a cine loop."""
    turn: Turn = UNTURNED
    part: str = ""
    """What tells it from the rest of its DICOM series or file, such as "echo 2"."""
    notes: tuple[str, ...] = ()
    """What a user should know of its order and geometry. They name no file."""
    fault: str = ""
    """Why it cannot be shown, if it cannot."""
    stray: str = ""
    """Why it is no series, if it is an odd frame that was filed in one."""
    stated_spacing: tuple[float, float] | None = None
    """In place of the files' own."""
    black_out: tuple[Region, ...] = ()
    """Counted on the frames as they are shown."""

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def info(self) -> ImageInfo:
        """The first frame."""
        return self.frames[0]

    @property
    def rows(self) -> int:
        """The height as shown."""
        return self.turn.pair(self.info.rows, self.info.columns)[0]

    @property
    def columns(self) -> int:
        """The width as shown."""
        return self.turn.pair(self.info.rows, self.info.columns)[1]

    @property
    def spacing(self) -> tuple[float, float] | None:
        """Millimetres between rows, then between columns."""
        return self.stated_spacing or (self.info.spacing and self.turn.pair(*self.info.spacing))

    @property
    def spacing_kind(self) -> SpacingKind | None:
        """Where the spacing comes from."""
        return "stated" if self.stated_spacing else self.info.spacing_kind

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        height, width = self.spacing or self.turn.pair(self.info.aspect, 1.0)
        return height / width

    @property
    def files(self) -> tuple[Path, ...]:
        """Each file once, in the order shown."""
        return tuple(dict.fromkeys(info.path for info in self.frames))

    @property
    def value_bytes(self) -> int:
        """The memory that all its stored values take."""
        info = self.info
        return len(self) * info.rows * info.columns * info.samples * info.bits_allocated // 8

    @property
    def qualifiers(self) -> tuple[str, ...]:
        """What it can be chosen by besides its description: laterality and view, echo or phase."""
        return tuple(filter(None, (self.info.acquisition.projection, self.part)))

    @property
    def file_name(self) -> str:
        """Where it is and what it is called, for messages to the coordinator."""
        first, acquired = self.info.path, self.info.acquisition
        alone = all(info.path == first for info in self.frames)
        number = f"series {acquired.series_number}" * (acquired.series_number is not None)
        named = acquired.description and self.info.format == "DICOM"
        title = " ".join(filter(None, (number, f'"{acquired.description}"' * bool(named))))
        return ", ".join(
            filter(None, (str(first if alone else first.parent), title, *self.qualifiers))
        )

    def thinned(self, count: int) -> "Series":
        """At most ``count`` frames, each the middle one of an equal share."""
        count = min(count, len(self))
        kept = [(2 * share + 1) * len(self) // (2 * count) for share in range(count)]
        positions = self.positions and tuple(self.positions[index] for index in kept)
        return replace(self, frames=tuple(self.frames[i] for i in kept), positions=positions)

    def read(self, index: int) -> Image:
        """One frame, from 0: turned, blacked out, and with the spacing in force."""
        (image,) = self.read_all([index])
        return image

    def read_all(self, indices: Iterable[int] | None = None) -> Iterator[Image]:
        """Frames one at a time, by default all. A file of many frames is opened once."""
        chosen = self.frames if indices is None else (self.frames[index] for index in indices)
        for path, infos in groupby(chosen, key=lambda info: info.path):
            with open_image(path) as file:
                for info in infos:
                    header, number = file.header, info.frame or 1
                    size = (header.rows, header.columns)
                    if number > header.frames or size != (info.rows, info.columns):
                        raise UnusableImageError("it has changed since it was listed. Try again.")
                    yield self._as_shown(file.read(number - 1), info)

    def _as_shown(self, image: Image, info: ImageInfo) -> Image:
        image = self.turn.image(image)
        return replace(
            blacked_out(image, self.black_out) if self.black_out else image,
            path=info.path,
            frame=info.frame,
            file_bits=info.file_bits,
            spacing=self.spacing,
            spacing_kind=self.spacing_kind,
            aspect=self.aspect,
        )
