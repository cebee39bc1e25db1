"""What every file format tells about an image before its pixels are read."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from reader.images.image import FileBits, Image, SpacingKind
from reader.images.orientation import UNTURNED, Turn

Format = Literal["DICOM", "PNG", "TIFF", "JPEG", "NIfTI"]

Extra = Literal["localizers", "screen-saves", "jpeg", "nifti", "masks"]
"""Pictures that are filed among a study's images, but are seldom meant to be read."""


@dataclass(frozen=True)
class Person:
    """What a header says of the patient. It is never stored."""

    id: str = ""
    name: str = ""
    sex: str = ""
    birth_date: str = ""


@dataclass(frozen=True)
class Acquisition:
    """What places a frame in its series, and tells series apart. A study never stores it."""

    description: str = ""
    """The Series Description, or the name of a file that has none."""
    series_number: int | None = None
    projection: str = ""
    """A radiograph's laterality and view, such as "L CC"."""
    frame_of_reference: str = ""
    instance_id: str = ""
    instance_number: int | None = None
    signed: bool = False
    frame_rate: float | None = None
    echo: float | None = None
    """The echo time."""
    echo_number: float | None = None
    component: str = ""
    """Such as "magnitude" or "phase"."""
    b_value: float | None = None
    stack: str = ""
    time_point: float | None = None
    trigger_ms: float | None = None
    acquisition_number: float | None = None


@dataclass(frozen=True)
class Header:
    """Sizes and depths are those of the :class:`Image` that reading gives."""

    rows: int
    columns: int
    samples: int
    bits_allocated: int
    bits_stored: int
    file_bits: FileBits
    format: Format
    frames: int = 1
    modality: str = ""
    person: Person = field(default=Person(), repr=False)
    study_id: str = ""
    series_id: str = ""
    lossy: bool = False
    burned_in: bool = False
    extra: Extra | None = None
    secondary_capture: bool = False
    unlisted_frames: bool = False
    """Whether the frames after the first have no page of their own, as in ImageJ's stacks."""

    @property
    def patient_id(self) -> str:
        """Empty if the file has none."""
        return self.person.id


@dataclass(frozen=True)
class FrameHeader:
    """What can differ between the frames of one file."""

    spacing: tuple[float, float] | None = None
    """Millimetres between rows, then between columns."""
    spacing_kind: SpacingKind | None = None
    aspect: float = 1.0
    """A pixel's height over its width."""
    windows: tuple[tuple[float, float], ...] = ()
    """The file's own (center, width) pairs."""
    position: tuple[float, ...] | None = None
    """Image Position (Patient): x, y and z of the first pixel, in millimetres."""
    orientation: tuple[float, ...] | None = None
    """Image Orientation (Patient): the direction cosines of a row, then of a column."""
    acquisition: Acquisition = Acquisition()
    turned: Turn = UNTURNED
    """What reading does to the file's own rows and columns; the rest here is as after that."""


class ImageFile(Protocol):
    """An open file whose header has been checked. Frames are indexed from 0."""

    header: Header

    def frame_header(self, index: int) -> FrameHeader:
        """What the header says of one frame."""

    def read(self, index: int) -> Image:
        """Decode one frame."""


def held_bits(allocated: int, stored: int, *, signed: bool, colour: bool) -> tuple[int, int]:
    """The bits allocated and stored once a file's values are in an :class:`Image`."""
    if colour:
        return 8, 8
    if allocated > 16:
        return 16, 16
    return (16 if signed or allocated > 8 else 8), stored
