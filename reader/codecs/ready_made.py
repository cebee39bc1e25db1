"""Versions that the user has made with other software or on the scanner."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from reader.codecs.base import Condition, Context, Level, Processed, checked_levels
from reader.codecs.companions import check_same_size, companion_of, path_of, resolve
from reader.codecs.rated import Ratio
from reader.codecs.samples import mean_squared_error, to_stored
from reader.core.errors import ReaderError
from reader.core.settings import Added, Flag, KeyProblemError, LocalPath, Settings, Text, Whole
from reader.images.image import Image
from reader.images.window import WindowChoice

OWN_WINDOW = "own"
COULD_UNBLIND = "which could unblind a reader."
"""How each warning of a visible difference ends. A report's Methods repeat those warnings."""
_ROLE = "version"


def _own_or_window(value: Any, handler: Callable[[Any], Any]) -> Any:
    """Checked apart from the union, so that a bad window gives the one message of any window."""
    if value is None or value == OWN_WINDOW:
        return value
    return TypeAdapter(WindowChoice).validate_python(value)


_VersionWindow = Annotated[Literal["own"] | WindowChoice | None, WrapValidator(_own_or_window)]


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


class Version(Settings):
    """One level: a folder with a version of each case."""

    folder: Annotated[str, LocalPath()] = Field(
        min_length=1, description="Where the files are. Sub-folders are searched too."
    )
    label: Text | None = Field(
        default=None, description='Its label in tables. Default: its ratio, or "version 1".'
    )
    ratio: Ratio | None = Field(
        default=None, description="Its compression ratio, if it has one. It is not verified."
    )
    window: Annotated[_VersionWindow, Added()] = Field(
        default=None,
        description='"own" for that of its own files, or a window as for an image set. '
        "Default: the original's.",
    )
    series_description: Annotated[tuple[Text, ...], BeforeValidator(_listed), Added()] = Field(
        default=(), description="Take only series whose description has these words. Default: all."
    )
    series_number: Annotated[tuple[Whole, ...], BeforeValidator(_listed), Added()] = Field(
        default=(), description="Take only series with one of these Series Numbers. Default: all."
    )


class ReadyMade(Condition):
    """One folder of versions for each level."""

    codec: Literal["ready-made"] = Field(
        default="ready-made", description="Versions that you have made yourself."
    )
    versions: tuple[Version, ...] = Field(
        min_length=1,
        description='The versions, mildest first if ordered: [{ folder = "denoised" }].',
    )
    ordered: Annotated[Flag, Added()] = Field(
        default=True,
        description="Whether the versions are ordered from mildest to strongest. If not, as "
        "with reconstructions, no threshold or trend is reported.",
    )
    match: Annotated[Literal["name", "patient"], Added()] = Field(
        default="name",
        description='How a version is paired with its original: by the "name" of its file or '
        'folder, or by "patient" and position in the headers.',
    )
    case_list: Annotated[Annotated[str, Field(min_length=1)] | None, LocalPath(), Added()] = Field(
        default=None,
        description="A CSV or xlsx table that names the pairs instead: a column file for the "
        "originals, and one headed by each version's label.",
    )

    @property
    def has_order(self) -> bool:
        """As ``ordered`` says."""
        return self.ordered

    @property
    def pairs_as_released(self) -> bool:
        """Whether a single image's versions are converted to its stored values where they fit."""
        plain = all(version.window is None for version in self.versions)
        return plain and self.ordered and self.match == "name" and self.case_list is None

    @model_validator(mode="after")
    def _pairs_in_one_way(self) -> Self:
        if self.case_list and self.match != "name":
            raise KeyProblemError("match", "The case_list names the pairs. Remove one of the two.")
        return self

    @model_validator(mode="after")
    def _levels_are_distinct_and_in_order(self) -> Self:
        ratios = [version.ratio for version in self.versions if version.ratio]
        rising = len(ratios) == len(self.versions) and ratios == sorted(set(ratios))
        if ratios and self.ordered and not rising:
            raise KeyProblemError(
                "versions", "Give no ratios, or one for each in increasing order."
            )
        checked_levels(tuple(level.label for level in self.levels()))
        return self

    def levels(self) -> tuple[Level, ...]:
        """A level for each folder. A folder's name is never a label: it may name a patient."""
        levels = []
        for number, version in enumerate(self.versions, start=1):
            label = f"{version.ratio:g}:1" if version.ratio else f"version {number}"
            levels.append(Level(version.label or label, version.ratio or number, version.ratio))
        return tuple(levels)

    def input_files(self, image_path: Path, frame: int | None, base: Path) -> list[Path]:
        """The image's version in each folder, where they are converted by ``process``."""
        if not self.pairs_as_released:
            return []
        folders = (resolve(base, version.folder) for version in self.versions)
        return [companion_of(image_path, folder, role=_ROLE) for folder in folders]

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The version, on the scale of the original's stored values."""
        from reader.images.read import read_image

        folder = resolve(context.base, self.versions[self.levels().index(level)].folder)
        original = path_of(image, role=_ROLE)
        version = read_image(companion_of(original, folder, role=_ROLE), frame=image.frame)
        _check_comparable(image, version)
        # Converting each possible value once takes far less memory than converting each pixel.
        low = int(version.pixels.min())
        values = np.arange(low, int(version.pixels.max()) + 1, dtype=np.float64)
        notes = []
        if _has_another_scale(image, version):
            values = version.steps.modality_values(values) - image.steps.intercept
            values /= image.steps.slope
            notes.append("has another rescale, and was converted to the original's")
        table = to_stored(values, image.value_range).astype(image.pixels.dtype)
        if (np.abs(values - table) > 0.5).any():
            notes.append("has values beyond the original's stored bits, which were clipped")
        pixels = table[np.subtract(version.pixels, low, dtype=np.int32)]
        for cover in image.covers:  # What is hidden from readers is no part of the difference.
            pixels[cover.mask] = image.pixels[cover.mask]
        mse = mean_squared_error(pixels, image.pixels)
        if mse == 0:
            notes.append("is the same as the original")
        elif mse > 0.25 * image.pixels.var(dtype=np.float32):
            notes.append(
                "differs greatly from the original: check that it is the same image and scale"
            )
        if _names_another_patient(image, version):
            notes.append(
                "has another Patient ID than the original: check that they belong together"
            )
        sentences = tuple(f"{self.title} {level.label} {note}." for note in notes)
        return Processed(pixels, notes=sentences, details={"mse": mse})


def holds_grey_levels(image: Image, version: Image) -> bool:
    """Whether a version has 8 bits that were windowed already, where the original has more."""
    return version.bits_stored <= 8 < image.bits_stored and not _has_another_scale(image, version)


def window_fault(image: Image, version: Image) -> str:
    """Why a version cannot be shown through the original's window; empty if it can."""
    if version.samples != image.samples:
        return "one is colour and the other grey"
    if holds_grey_levels(image, version):
        return f"it has {version.bits_stored} bits and the original {image.bits_stored}"
    if version.modality and version.steps.inverted != image.steps.inverted:
        return "one is MONOCHROME1 and the other MONOCHROME2"
    if image.steps.modality_lut and _has_another_scale(image, version):
        return "it does not have the original's Modality LUT"
    return ""


def _check_comparable(image: Image, version: Image) -> None:
    check_same_size(image, version)
    if fault := window_fault(image, version):
        raise ReaderError(
            f"{version.path} cannot be shown through the original's window: {fault}. "
            "Save it with the original's stored values, not its grey levels."
        )


def _has_another_scale(image: Image, version: Image) -> bool:
    """A version with no rescale of its own, such as a PNG, is taken to hold stored values."""
    theirs, ours = (
        (steps.slope, steps.intercept, steps.modality_lut) for steps in (version.steps, image.steps)
    )
    return theirs != ours and (bool(version.modality) or theirs != (1, 0, None))


def _names_another_patient(image: Image, version: Image) -> bool:
    from reader.images.read import open_image

    patients = set()
    for each in (image, version):
        with open_image(path_of(each, role=_ROLE)) as file:
            patients.add(file.header.patient_id)
    return len(patients - {"", None}) > 1
