"""The ``[images.NAME]`` tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from reader.core.settings import (
    Added,
    Flag,
    KeyProblemError,
    LocalPath,
    Number,
    Settings,
    Whole,
    one_of,
)
from reader.images.covers import Region
from reader.images.header import Extra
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
        description="A CSV or xlsx table with the columns file, and patient, truth or "
        "pixel_spacing. Default: patients from the headers.",
    )
    training: Annotated[Paths | None, LocalPath()] = Field(
        None, description="Other patients' images, to train the code book of ptsvq."
    )
    pixel_spacing: tuple[_Positive, _Positive] | None = Field(
        None, description="Millimetres between rows and between columns, where a file has none."
    )
    override_spacing: Annotated[Flag, Added()] = Field(
        False, description="Use pixel_spacing even where a file has a spacing of its own."
    )
    include: Annotated[tuple[Extra, ...], Added()] = Field(
        (),
        description='What to keep that is otherwise left out: "localizers", "screen-saves", and '
        '"jpeg" for JPEG files among images of other formats.',
    )
    black_out: Annotated[tuple[Region, ...], Added()] = Field(
        (),
        max_length=50,
        description="Rectangles to black out in every image before it is compressed or stored, "
        "such as those with burned-in text.",
    )

    @model_validator(mode="after")
    def _has_a_spacing_to_override_with(self) -> Self:
        if self.override_spacing and self.pixel_spacing is None:
            raise KeyProblemError("override_spacing", "Give the pixel_spacing to use.")
        return self
