"""The ``[images.NAME]`` tables."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from reader.core.limits import MAX_IMAGES, MAX_SERIES_FRAMES
from reader.core.settings import (
    Added,
    Flag,
    KeyProblemError,
    LocalPath,
    Number,
    Settings,
    Text,
    Whole,
    one_of,
    refuse_repeats,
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

MOST_VIEWS = 8


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


class View(Settings):
    """One view of an exam, and how its series is known."""

    name: Text = Field(description='Its name for readers and in exports, such as "PA" or "T2".')
    description: Text | None = Field(
        None,
        description='Words of its description, laterality or view position, such as "L CC" or '
        '"T2* tra". Default: the name, unless a number is given.',
    )
    number: Whole | None = Field(None, description="Its Series Number.")


class ImageSet(Settings):
    """Images that are read together and share a window."""

    path: Annotated[Paths, LocalPath()] = Field(
        description="A folder, file or glob, or a list of them, relative to the protocol."
    )
    case: Annotated[Literal["image", "series", "exam"], Added()] = Field(
        "image",
        description="What one case is: a single image, a series to scroll through, or an exam "
        "with named views.",
    )
    label: Annotated[Text, Added()] = Field(
        "original", description='The label of the set\'s own images in reports, such as "FBP".'
    )
    window: WindowChoice | None = Field(
        None,
        description="{ center, width }, a preset's name, or the number of one of the file's own "
        "windows. Default: the file's first.",
    )
    series_description: Annotated[tuple[Text, ...], BeforeValidator(_listed), Added()] = Field(
        (),
        description='Take only series whose description has these words, such as ["lung '
        '1.25", "B70*"]; one entry must match. Default: all.',
    )
    series_number: Annotated[tuple[Whole, ...], BeforeValidator(_listed), Added()] = Field(
        (), description="Take only series with one of these Series Numbers. Default: all."
    )
    views: Annotated[tuple[View, ...], Added()] = Field(
        (), max_length=MOST_VIEWS, description="The views of each exam, in the order shown."
    )
    frames: Frames = Field("all", description="Which frames of a multi-frame file to use.")
    case_list: Annotated[FilePath | None, LocalPath()] = Field(
        None,
        description="A CSV or xlsx table with the columns file, and patient, truth or "
        "pixel_spacing. Of series, it takes only those that it names. Default: patients from the "
        "headers.",
    )
    training: Annotated[Paths | None, LocalPath()] = Field(
        None, description="Other patients' images, to train the PTSVQ code book."
    )
    pixel_spacing: tuple[_Positive, _Positive] | None = Field(
        None, description="Millimetres between rows and between columns, where a file has none."
    )
    override_spacing: Annotated[Flag, Added()] = Field(
        False, description="Use pixel_spacing even where a file has a spacing of its own."
    )
    include: Annotated[tuple[Extra, ...], Added()] = Field(
        (),
        description='What to keep that is otherwise left out: "localizers", "screen-saves", '
        '"masks", and "jpeg" or "nifti" for such files among images of other formats.',
    )
    black_out: Annotated[tuple[Region, ...], Added()] = Field(
        (),
        max_length=50,
        description="Rectangles to black out in every image before it is compressed or stored, "
        "such as those with burned-in text.",
    )

    @property
    def most_frames(self) -> int:
        """The limit on the frames that its paths may hold."""
        return MAX_IMAGES if self.case == "image" else MAX_SERIES_FRAMES

    @model_validator(mode="after")
    def _has_a_spacing_to_override_with(self) -> Self:
        if self.override_spacing and self.pixel_spacing is None:
            raise KeyProblemError("override_spacing", "Give the pixel_spacing to use.")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_case(self) -> Self:
        for key in ("series_description", "series_number"):
            if getattr(self, key) and self.case == "image":
                raise KeyProblemError(key, 'This chooses series. Set case = "series" or "exam".')
        if self.views and self.case != "exam":
            raise KeyProblemError("views", 'Only an exam has views. Set case = "exam".')
        if self.frames != "all" and self.case != "image":
            raise KeyProblemError("frames", "A series has all its frames. Remove this key.")
        try:
            refuse_repeats(view.name for view in self.views)
        except ValueError as error:
            raise KeyProblemError("views", str(error)) from None
        return self
