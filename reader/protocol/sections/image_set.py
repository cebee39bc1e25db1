"""The ``[images.NAME]`` tables."""

from typing import Annotated, Literal

from pydantic import Field

from reader.core.settings import LocalPath, Number, Settings, Whole, one_of
from reader.images.window import WindowChoice
from reader.protocol.sections.values import FilePath, Paths

Frames = Annotated[
    Literal["all", "first", "middle"]
    | Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], Field(min_length=1)],
    one_of("a list of frame numbers, from 1", words=["all", "first", "middle"]),
]
_Positive = Annotated[Number, Field(gt=0)]


class ImageSet(Settings):
    """Images that are read together and share a window."""

    path: Annotated[Paths, LocalPath()] = Field(
        description="A folder, file or glob, or a list of them, relative to the protocol."
    )
    window: WindowChoice | None = Field(
        None,
        description="{ center, width }, a preset's name, or the number of one of the file's own "
        "windows. Default: the file's first.",
    )
    frames: Frames = Field("all", description="Which frames of a multi-frame file to use.")
    case_list: Annotated[FilePath | None, LocalPath()] = Field(
        None,
        description="A CSV or xlsx table with the columns file, and patient or truth or both. "
        "Default: patients from the headers.",
    )
    training: Annotated[Paths | None, LocalPath()] = Field(
        None, description="Other patients' images, to train the code book of ptsvq."
    )
    pixel_spacing: tuple[_Positive, _Positive] | None = Field(
        None, description="Millimetres between rows and between columns, where a file has none."
    )
