"""Versions that the user has made with other software, matched to the originals by file name."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reader.codecs.base import Condition, Context, Level, Processed, checked_levels
from reader.codecs.companions import check_same_size, companion_of, path_of, resolve
from reader.codecs.rated import Ratio
from reader.codecs.samples import mean_squared_error, to_stored
from reader.core.errors import ReaderError
from reader.core.settings import KeyProblemError, LocalPath, Settings, Text
from reader.images.image import Image

_ROLE = "version"


class Version(Settings):
    """One level: a folder with a file for each original."""

    folder: Annotated[str, LocalPath()] = Field(
        min_length=1, description="Where the files are; they are named as the originals."
    )
    label: Text | None = Field(
        default=None, description='What tables call it. Default: its ratio, or "version 1".'
    )
    ratio: Ratio | None = Field(
        default=None, description="Its compression ratio, if it has one. Taken on trust."
    )


class ReadyMade(Condition):
    """One folder of versions for each level."""

    codec: Literal["ready-made"] = Field(
        default="ready-made", description="Versions that you have made yourself."
    )
    versions: tuple[Version, ...] = Field(
        min_length=1, description='The levels, mildest first: [{ folder = "denoised" }].'
    )

    @model_validator(mode="after")
    def _levels_are_distinct_and_in_order(self) -> Self:
        ratios = [version.ratio for version in self.versions if version.ratio]
        if ratios and (len(ratios) < len(self.versions) or ratios != sorted(set(ratios))):
            raise KeyProblemError("versions", "Give no ratios, or one for each in rising order.")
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
        """The image's version in each folder."""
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
            notes.append("is very unlike the original: check that it is the same image and scale")
        if _names_another_patient(image, version):
            notes.append(
                "has another Patient ID than the original: check that they belong together"
            )
        sentences = tuple(f"{self.title} {level.label} {note}." for note in notes)
        return Processed(pixels, notes=sentences, details={"mse": mse})


def _check_comparable(image: Image, version: Image) -> None:
    check_same_size(image, version)
    if version.samples != image.samples:
        fault = "one is colour and the other grey"
    elif version.bits_stored <= 8 < image.bits_stored and not _has_another_scale(image, version):
        fault = f"it has {version.bits_stored} bits and the original {image.bits_stored}"
    elif version.modality and version.steps.inverted != image.steps.inverted:
        fault = "one is MONOCHROME1 and the other MONOCHROME2"
    elif image.steps.modality_lut and _has_another_scale(image, version):
        fault = "it does not have the original's Modality LUT"
    else:
        return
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
