"""``study.json``: what a study folder holds. It names no patient and no source file."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from reader.core.digests import data_digest
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.images.grey import GreyMapping
from reader.study.store.lesions import Lesion as Lesion
from reader.tasks.machine import Geometry
from reader.tasks.trial import ORIGINAL

FORMAT = 1
"""The format of a study that needs nothing of a later one."""
NEWEST_FORMAT = 2
MANIFEST_NAME = "study.json"


class StudyError(ReaderError):
    """A study folder is missing, damaged or unfit for what was asked."""


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="constants")


class Chunk(_Stored):
    """A file that holds a run of frames. ``size`` is in bytes."""

    sha256: str
    frames: int
    size: int


class StoredView(_Stored):
    """One view of one version: a series, or a single frame, as stored values in chunks."""

    name: str = ""
    rows: int
    columns: int
    samples: int = 1
    bits_stored: int = 16
    signed: bool = False
    spacing: tuple[float, float] | None = None
    aspect: float = 1.0
    positions: tuple[float, ...] | None = None
    """Millimetres along the slice normal."""
    axis: str = ""
    """Equal in those views of a case whose positions are comparable; empty if unknown."""
    frame_rate: float | None = None
    grey_steps: dict[str, Any]
    rescales: tuple[tuple[float, float], ...] = ()
    """Each frame's slope and intercept, unless all have those of ``grey_steps``."""
    chunks: tuple[Chunk, ...]
    stream_bytes: tuple[int, ...] = ()
    """What each frame took in the codec under study."""

    @property
    def frames(self) -> int:
        """How many there are."""
        return sum(chunk.frames for chunk in self.chunks)

    @property
    def held_bytes(self) -> int:
        """The memory that the frames take once expanded."""
        return self.frames * self.rows * self.columns * self.samples * -(-self.bits_stored // 8)

    def mappings(self) -> list[GreyMapping]:
        """Each frame's mapping. Frames with the same rescale share one, and so its table."""
        common = GreyMapping.from_json(self.grey_steps)

        @cache
        def rescaled(slope: float, intercept: float) -> GreyMapping:
            return GreyMapping(replace(common.steps, slope=slope, intercept=intercept))

        return [rescaled(*rescale) for rescale in self.rescales] or [common] * self.frames

    @property
    def geometry(self) -> Geometry:
        """What a task's machine needs to know."""
        return Geometry(
            self.rows,
            self.columns,
            self.spacing,
            self.aspect,
            name=self.name,
            frames=self.frames,
            positions=self.positions,
            frame_rate=self.frame_rate,
            axis=self.axis,
        )


def on_one_grid(first: Geometry, second: Geometry) -> bool:
    """Whether two views' pixels lie on each other, to a tenth of a millimetre if that is known."""
    if (first.rows, first.columns, first.frames) != (second.rows, second.columns, second.frames):
        return False
    side, apart = max(first.rows, first.columns), [0.0]
    if first.spacing and second.spacing:
        apart += [side * abs(a - b) for a, b in zip(first.spacing, second.spacing, strict=True)]
    if first.positions and second.positions and first.axis == second.axis:
        apart += [abs(a - b) for a, b in zip(first.positions, second.positions, strict=True)]
    return max(apart) <= 0.1


def views_digest(views: Sequence[StoredView]) -> str:
    """The hash of a version that is kept in chunks: it covers the values and how they are shown."""
    return data_digest([view.model_dump(mode="json", exclude={"stream_bytes"}) for view in views])


class Progression(_Stored):
    """A version's embedded stream, and the grey levels of each frame of its transmission."""

    stream: Chunk
    """One frame of one row, which holds the bytes."""
    received: tuple[int, ...]
    """The bytes that have arrived by each frame. The last is the stream's length."""
    errors: tuple[float, ...]
    """Each frame's mean squared error, in grey levels."""
    chunks: tuple[Chunk, ...]

    @property
    def frames(self) -> int:
        """How many there are."""
        return len(self.received)


class Stimulus(_Stored):
    """One version of one case. ``ratio`` and ``bpp`` are the rate asked for."""

    _SINCE_FORMAT_2: ClassVar = ("views", "overlay")

    id: str
    sha256: str
    values_sha256: str | None
    codec: str
    """The arm's factor: its condition's title."""
    label: str | None = None
    level: float | None = None
    ratio: float | None = None
    bpp: float | None = None
    achieved_ratio: float | None = None
    achieved_bpp: float | None = None
    stream_bytes: int | None = None
    details: dict[str, float] = {}
    notes: tuple[str, ...] = ()
    views: tuple[StoredView, ...] = ()
    """Empty for a single image in ``.npy`` files. A case's versions all have views, or none."""
    overlay: dict[str, Any] | None = None
    """What an aid draws over the original's pixels, as plain data."""
    progression: Progression | None = None
    """What a task that transmits the version shows in its place."""

    @property
    def needs_format_2(self) -> bool:
        """Whether format 1 cannot hold it."""
        return bool(self.views or self.progression) or self.overlay is not None

    @model_serializer(mode="wrap")
    def _in_its_format(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        later = [] if self.needs_format_2 else [*self._SINCE_FORMAT_2]
        later += [] if self.progression else ["progression"]
        return {name: value for name, value in serialize(self).items() if name not in later}


class StudyImage(_Stored):
    """A case, and its versions by name. Size and grey steps are those of the first view."""

    id: str
    image_set: str
    patient: str
    source_sha256: str
    frame: int | None
    rows: int
    columns: int
    modality: str
    spacing: tuple[float, float] | None
    aspect: float
    bits_allocated: int
    bits_stored: int
    signed: bool
    padding: tuple[int, int] | None
    basis_bits: float
    grey_steps: dict[str, Any]
    spacing_kind: str | None = None
    truth: bool | None = None
    lesions: tuple[Lesion, ...] | None = None
    """The lesion-table reference standard; None if the protocol has no lesion table."""
    versions: dict[str, Stimulus] = {}
    true_lengths: tuple[tuple[str, float], ...] = ()
    """In millimetres, each after the column name of its question, or "" for all."""
    level_shifts: dict[str, dict[str, float]] = {}
    """By task and condition, how far in ln ratio an adaptive track moves this image's levels."""

    @model_serializer(mode="wrap")
    def _as_in_format_1(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        later = ("true_lengths", "level_shifts")
        return {k: v for k, v in serialize(self).items() if k not in later or v}

    @property
    def mapping(self) -> GreyMapping:
        """The one mapping that all of this image's versions go through."""
        return GreyMapping.from_json(self.grey_steps)

    def label(self, version: str) -> str:
        """What a version's level is called, as "8:1"; empty for one that has no level."""
        stimulus = self.versions[version]
        if stimulus.level is None:
            return ""
        # The first release stored no label, and always made the id of the factor and the label.
        return stimulus.label or version[len(stimulus.codec) + 1 :]

    def progression(self, version: str) -> Progression:
        """A version's transmission. Raises ``StudyError`` if no task transmits it."""
        if (found := self.versions[version].progression) is None:
            raise StudyError(f'No task transmits "{version}" of {self.id}. Name one that is.')
        return found

    def same_as(self, version: str) -> str | None:
        """The original, or the mildest level of its condition, that has a version's very values.

        An aid's arm has them too, but readers see its overlay, so it is the same as none.
        """
        stimulus = self.versions[version]
        for name, other in self.versions.items():
            if name == version or stimulus.level is None or stimulus.overlay is not None:
                break
            related = other.codec in (ORIGINAL, stimulus.codec)
            if related and other.values_sha256 == stimulus.values_sha256:
                return name
        return None

    @property
    def geometry(self) -> Geometry:
        """What a task's machine needs to know of the original."""
        return self.geometry_of(ORIGINAL)

    def geometry_of(self, version: str) -> Geometry:
        """That of a version's first view, with all of them under ``views`` if there are more."""
        stimulus = self.versions.get(version)
        if stimulus is None or not stimulus.views:
            return Geometry(self.rows, self.columns, self.spacing, self.aspect)
        views = tuple(view.geometry for view in stimulus.views)
        return replace(views[0], views=views) if len(views) > 1 else views[0]


class Member(_Stored):
    """A reader, with the count of real trials in each session and the hash of the schedule."""

    reader: str
    position: int | None
    """The row of the balanced squares; None for a member of the independent panel."""
    trials: tuple[int, ...]
    schedule_sha256: str

    @property
    def on_panel(self) -> bool:
        """Whether this reader sets the independent standard, and so is not studied."""
        return self.position is None


class Manifest(_Stored):
    """``fingerprint`` covers the design and every stimulus; copies of one study share it."""

    format: int = FORMAT
    software: str
    fingerprint: str
    amended: float = 0
    """When it was last amended, in seconds from 1970; of two copies the later wins a merge."""
    simulated: bool = False
    protocol: dict[str, Any]
    levels: dict[str, tuple[str, ...]]
    members: tuple[Member, ...]
    images: tuple[StudyImage, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def images_by_id(self) -> dict[str, StudyImage]:
        """The images, by id."""
        return {image.id: image for image in self.images}

    def changed(self, **fields: object) -> "Manifest":
        """A copy with some fields replaced."""
        kept = {name: getattr(self, name) for name in type(self).model_fields}
        return Manifest.model_validate(kept | fields)

    def with_members(self, members: Sequence[Member]) -> "Manifest":
        """A copy with these readers, in its protocol too."""
        readers = [member.reader for member in members if not member.on_panel]
        panel = {"panel": [member.reader for member in members if member.on_panel]}
        roster = {"readers": readers, "reference": self.protocol["reference"] | panel}
        return self.changed(members=members, protocol=self.protocol | roster)


def format_for(images: Sequence[StudyImage]) -> int:
    """The earliest format that holds these cases."""
    later = any(s.needs_format_2 for image in images for s in image.versions.values())
    return NEWEST_FORMAT if later else FORMAT


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write the manifest with a hash of its own content."""
    content = json.loads(manifest.model_dump_json())
    text = json.dumps(content | {"sha256": data_digest(content)}, ensure_ascii=False, indent=1)
    write_atomically(folder / MANIFEST_NAME, text.encode())


def holds_manifest(folder: Path) -> bool:
    """Whether a folder's ``study.json`` is a study's, as against the one that an export has."""
    path = folder / MANIFEST_NAME
    if not path.is_file():
        return False
    return (folder / "schedules").is_dir() or b'"members"' in path.read_bytes()


def read_manifest(folder: Path) -> Manifest:
    """Read a folder's manifest, refusing one that was edited or is from a later version."""
    path = folder / MANIFEST_NAME
    damaged = StudyError(f"{path} is damaged or was edited. Restore it from a copy of the study.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > NEWEST_FORMAT:
            raise StudyError(
                f"{folder} has format {content['format']}, and this version opens up to "
                f"{NEWEST_FORMAT}. Install a newer reader-study, as docs/installing.md describes."
            )
        if content.pop("sha256") != data_digest(content):
            raise damaged
        return Manifest.model_validate(content)
    except (ValueError, KeyError, TypeError, ValidationError):
        raise damaged from None
