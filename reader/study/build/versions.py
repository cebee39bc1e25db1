"""Making single images' stimuli. A part, one image under one condition, is the unit of work."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pydantic import BaseModel, ValidationError

from reader import __version__
from reader.codecs.base import Condition, Context, Level, Processed
from reader.codecs.embedded import EmbeddedCodec
from reader.core.digests import data_digest, digest, file_digest
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.images.covers import covered_values, shown_levels
from reader.images.grey import GreyMapping, grey_mapping, window_warnings
from reader.images.image import Image
from reader.images.window import WindowChoice
from reader.protocol.arms import Arm
from reader.study.build.failures import Failure
from reader.study.build.progressions import make_progression
from reader.study.build.recipes import Originals as Originals
from reader.study.build.recipes import rate_fields, recipe_facts, require_like_original
from reader.study.build.sources import Source
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Stimulus, StudyImage
from reader.study.store.stimuli import changed_files, write_array
from reader.tasks.declarations import Transmission
from reader.tasks.trial import CONTROL, ORIGINAL


@dataclass(frozen=True)
class VersionJob:
    """What a worker needs to make one part."""

    layout: StudyPaths
    source: Source
    window: WindowChoice | None
    recipe: Condition | Originals
    base: Path
    seed: int
    code_book: Path | None = None
    arms: tuple[Arm, ...] = ()
    """The condition's levels, under their ids in the study."""
    transmission: Transmission | None = None


class MadeVersions(BaseModel):
    """A finished part. ``image`` holds only this part's versions."""

    key: str
    image: StudyImage
    notes: tuple[str, ...]


def make_versions(parts: Sequence[VersionJob]) -> list[MadeVersions | Failure]:
    """Make some parts of one image, which is read at most once. Those left whole are kept.

    A fault of the image or of a condition is returned, so that the other images are still tried.
    """
    source = parts[0].source
    read, sha256 = cache(source.read), file_digest(source.info.path)
    results: list[MadeVersions | Failure] = []
    for part in parts:
        try:
            results.append(make_job_versions(part, sha256, read))
        except ReaderError as error:
            if isinstance(error, OSError):  # A full disk would fail every part.
                raise
            title = "" if isinstance(part.recipe, Originals) else part.recipe.title
            results.append(Failure.of(error, source.file_name, title))
    return results


def make_job_versions(
    part: VersionJob, source_sha256: str, read: Callable[[], Image]
) -> MadeVersions:
    """Make a part, unless an earlier run left it whole."""
    key = _key(part, source_sha256)
    if (made := left_whole(part.layout, key)) is not None:
        return made
    image = read()
    mapping = grey_mapping(image, part.window)
    writer = _Writer(part, key, image, mapping)
    if isinstance(part.recipe, Originals):
        versions = dict(_originals(part.recipe, writer))
        notes = (*image.notes, *window_warnings(image, part.window))
    else:
        versions, notes = dict(_processed(part.recipe, writer)), ()
    stored = described(part.source, source_sha256, image, mapping, versions)
    return keep_note(part.layout, MadeVersions(key=key, image=stored, notes=notes))


def _key(part: VersionJob, source_sha256: str) -> str:
    """Covers all that the part's pixels depend on, so that stale work is never taken up."""
    source, recipe = part.source, part.recipe
    facts: list[object] = [__version__, source.id, source_sha256, source.info.frame]
    facts += [source.basis_bits, repr(part.window), part.seed, repr(source.black_out)]
    facts += recipe_facts(recipe, part.code_book, part.arms)
    facts += [repr(part.transmission)] if part.transmission else []
    if not isinstance(recipe, Originals):
        facts += map(
            file_digest, recipe.input_files(source.info.path, source.info.frame, part.base)
        )
    return data_digest(facts)[:32]


def keep_note(layout: StudyPaths, made: MadeVersions) -> MadeVersions:
    """Record that a part is finished, for :func:`left_whole`."""
    write_atomically(
        layout.resume_notes / f"{made.key}.json", json.dumps(made.model_dump()).encode()
    )
    return made


def left_whole(layout: StudyPaths, key: str) -> MadeVersions | None:
    """A part that an earlier run finished, if its files still have their hashes."""
    try:
        made = MadeVersions.model_validate(
            json.loads((layout.resume_notes / f"{key}.json").read_bytes())
        )
    except (OSError, ValueError, ValidationError):
        return None
    return None if any(changed_files(layout, s) for s in made.image.versions.values()) else made


@dataclass(frozen=True)
class _Writer:
    part: VersionJob
    key: str
    image: Image
    mapping: GreyMapping

    def write(
        self, version: str, made: Processed, codec: str, level: Level | None, *, values: bool = True
    ) -> tuple[str, Stimulus]:
        original, basis = self.image.pixels, self.part.source.basis_bits
        require_like_original(version, made.pixels, original)
        layout, name = self.part.layout, digest(f"{self.key} {version}".encode())[:24]
        levels = shown_levels(self.image, self.mapping, made.pixels)
        stored = covered_values(self.image, self.mapping, made.pixels)
        return version, Stimulus(
            id=name,
            sha256=write_array(layout.grey_levels(name), levels),
            values_sha256=write_array(layout.stored_values(name), stored) if values else None,
            codec=codec,
            details=made.details,
            notes=made.notes,
            **rate_fields(level, basis, made.stream_bytes, self.image.rows * self.image.columns),
        )


def _originals(recipe: Originals, writer: _Writer) -> Iterator[tuple[str, Stimulus]]:
    image, basis = writer.image, writer.part.source.basis_bits
    unchanged = {"ratio": 1.0, "bpp": basis, "achieved_ratio": 1.0, "achieved_bpp": basis}
    for version in [ORIGINAL] + [CONTROL] * recipe.control:
        values = version == ORIGINAL or recipe.keep_values
        _, stimulus = writer.write(version, Processed(image.pixels), ORIGINAL, None, values=values)
        yield version, stimulus.model_copy(update=unchanged)
    grades = recipe.grades(image, writer.mapping, writer.part.seed)
    for version, pixels in zip(recipe.grade_versions, grades, strict=True):
        yield writer.write(version, Processed(pixels), "", None, values=recipe.keep_values)


def _processed(condition: Condition, writer: _Writer) -> Iterator[tuple[str, Stimulus]]:
    part = writer.part
    code_book = part.code_book.read_bytes() if part.code_book else None
    context = Context(part.source.basis_bits, part.base, part.seed, code_book)
    results = condition.process_all(writer.image, context)
    for arm, made in zip(part.arms, results, strict=True):
        version, stimulus = writer.write(arm.id, made, arm.factor, arm.level)
        if part.transmission and isinstance(condition, EmbeddedCodec):
            bpp = condition.target_bpp(arm.level, context.basis_bits)
            sent = make_progression(
                part.layout,
                condition,
                writer.image,
                writer.mapping,
                bpp=bpp,
                transmission=part.transmission,
            )
            stimulus = stimulus.model_copy(update={"progression": sent})
        yield version, stimulus


def described(
    source: Source, sha256: str, image: Image, mapping: GreyMapping, versions: dict[str, Stimulus]
) -> StudyImage:
    """A case's entry in the manifest."""
    return StudyImage(
        id=source.id,
        image_set=source.image_set,
        patient=source.patient,
        source_sha256=sha256,
        frame=source.info.frame,
        rows=image.rows,
        columns=image.columns,
        modality=image.modality,
        spacing=image.spacing,
        aspect=image.aspect,
        spacing_kind=image.spacing_kind,
        bits_allocated=image.bits_allocated,
        bits_stored=image.bits_stored,
        signed=image.signed,
        padding=image.padding,
        basis_bits=source.basis_bits,
        grey_steps=mapping.to_json(),
        versions=versions,
    )
