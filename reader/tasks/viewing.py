"""Settings shared by the tasks that show one image at a time."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from reader.core.settings import Flag, KeyProblemError, Number, Whole, one_of
from reader.tasks.base import Task
from reader.tasks.layout import Layout, Monitors
from reader.tasks.presentation import Presentation

Box = tuple[Number, Number, Number, Number]
_NAMED_REGIONS: dict[str, Box] = {
    "upper-left": (0, 0, 0.5, 0.5),
    "upper-right": (0.5, 0, 1, 0.5),
    "lower-left": (0, 0.5, 0.5, 1),
    "lower-right": (0.5, 0.5, 1, 1),
    "centre": (0.25, 0.25, 0.75, 0.75),
}
Region = Annotated[
    Literal["upper-left", "upper-right", "lower-left", "lower-right", "centre"] | Box,
    one_of("[left, top, right, bottom] as fractions of the image", words=_NAMED_REGIONS),
]
FlickerRate = Annotated[
    Literal["manual"] | Annotated[Number, Field(ge=0.5, le=30)],
    one_of("a number of changes per second from 0.5 to 30", words=["manual"]),
]


class ViewingTask(Task):
    """A task that shows one image, magnified, above the control panel."""

    zoom: Literal[1, 2, 4, "fit"] = Field(
        1,
        description="Magnification at the start of each trial, by pixel replication. "
        '"fit" shows the whole image as large as it can be, by an area filter, with free zoom.',
    )
    zoom_locked: Flag = Field(False, description="Prevent the reader from changing the zoom.")
    size: Whole | None = Field(
        None,
        ge=64,
        le=8192,
        description="In place of a zoom: resample so that the longer side has this many pixels.",
    )
    interpolation: Literal["nearest", "bilinear", "bicubic", "lanczos"] = Field(
        "bilinear", description="How to resample to `size`."
    )
    region: Region | None = Field(
        None,
        description="Show only this part: a name, or [left, top, right, bottom] from 0 to 1. "
        "Left and right are the screen's.",
    )
    layout: Layout = "single"
    monitors: Monitors = 1

    @field_validator("zoom", mode="before")
    @classmethod
    def _check_zoom(cls, zoom: Any) -> Any:
        if isinstance(zoom, bool):
            raise ValueError('Use 1, 2, 4 or "fit".')
        return zoom

    @field_validator("region")
    @classmethod
    def _check_box(cls, region: Region | None) -> Region | None:
        if isinstance(region, tuple):
            left, top, right, bottom = region
            if not (0 <= left < right <= 1 and 0 <= top < bottom <= 1):
                raise ValueError("Needs 0 ≤ left < right ≤ 1 and 0 ≤ top < bottom ≤ 1.")
        return region

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.size is not None and self.zoom != 1:
            raise KeyProblemError("size", "Give `size` or `zoom`, not both.")
        if self.monitors > 1 and self.layout == "single":
            raise KeyProblemError("monitors", 'Two monitors need `layout = "side-by-side"`.')
        return self

    @property
    def presentation(self) -> Presentation:
        region = _NAMED_REGIONS[self.region] if isinstance(self.region, str) else self.region
        return replace(
            super().presentation,
            layout=self.layout,
            monitors=self.monitors,
            zoom=self.zoom,
            can_fit=not self.flickers or self.layout == "side-by-side",
            zoom_locked=self.zoom_locked,
            size=self.size,
            interpolation="area" if self.zoom == "fit" else self.interpolation,
            region=region or (0, 0, 1, 1),
            true_shape=self.needs_spacing,
        )

    def magnification(self, rows: int, columns: int) -> float | None:
        if self.size is None:
            return None if self.zoom == "fit" else self.zoom
        left, top, right, bottom = self.region_bounds(rows, columns)
        return self.size / max(right - left, bottom - top)


class FlickerTask(ViewingTask):
    """A task that alternates two images in one place, unless its layout puts them side by side."""

    flickers: ClassVar[bool] = True

    zoom: Literal[1, 2, 4, "fit"] = Field(
        1,
        description='Magnification at the start of each trial, by pixel replication. "fit" is for '
        "the side-by-side layout only.",
    )
    flicker: FlickerRate = Field(
        "manual",
        description='"manual": only the reader toggles. A number: automatic flicker starts at '
        "this number of changes per second, and the reader can change the rate or "
        "toggle by hand.",
    )
    max_flicker: Number = Field(
        5, ge=0.5, le=30, description="The fastest automatic flicker, in changes per second."
    )

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.layout == "single" and self.zoom == "fit":
            raise KeyProblemError(
                "zoom", "A flicker task keeps whole zooms, so that pixels are exact. Use 1, 2 or 4."
            )
        if self.layout == "side-by-side" and self.flicker != "manual":
            raise KeyProblemError("flicker", "Images side by side do not flicker. Remove this key.")
        return self

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if self.flicker != "manual" and self.flicker > self.max_flicker:
            raise KeyProblemError(
                "flicker",
                f"{self.flicker:g} per second is over the limit of {self.max_flicker:g}. "
                "Lower it, or raise `max_flicker`. Fast flicker can harm photosensitive readers.",
            )
        return self

    @property
    def presentation(self) -> Presentation:
        if self.layout == "side-by-side":
            return replace(super().presentation, view="choice", versions_at_once=2)
        rate = None if self.flicker == "manual" else self.flicker
        return replace(
            super().presentation, view="pair", flicker=rate, max_flicker=self.max_flicker
        )
