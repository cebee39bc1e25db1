"""Lesions, as a study stores them. Positions are in pixels of the original as it is shown."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

_OF_SERIES = ("view", "frame", "z_mm", "boxes")


class SliceBox(NamedTuple):
    """A rectangle of a lesion on one slice, counted from 0. The edges are inside it."""

    frame: int
    left: float
    top: float
    right: float
    bottom: float


class Lesion(BaseModel):
    """A disc, or a box with this half width and half height, about a centre; in pixels.

    In a series the disc is a ball. A lesion that has ``boxes`` is made of those: the centre is then
    a point inside it, and the half sizes are those of the whole.
    """

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="constants")

    x: float
    y: float
    radius: float = 0
    half_width: float = 0
    half_height: float = 0
    view: int = 0
    frame: int = 0
    """The slice nearest to the centre, from 0 in the order shown."""
    z_mm: float | None = None
    """The centre's position along the slice normal, where the slices have positions."""
    boxes: tuple[SliceBox, ...] = ()

    @property
    def frames(self) -> range:
        """The slices from its first box to its last, or else the slice of its centre."""
        drawn = [box.frame for box in self.boxes] or [self.frame]
        return range(min(drawn), max(drawn) + 1)

    @model_serializer(mode="wrap")
    def _without_unused_depth(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A lesion on a single image is stored as it is in format 1."""
        fields = type(self).model_fields
        unused = [name for name in _OF_SERIES if getattr(self, name) == fields[name].default]
        return {name: value for name, value in dump(self).items() if name not in unused}
