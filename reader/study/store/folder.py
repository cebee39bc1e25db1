"""A prepared study folder."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reader.core.digests import data_digest, digest
from reader.core.errors import did_you_mean
from reader.images.image import Pixels
from reader.protocol.model import ReadingPlan
from reader.schedule.latin_square import turns_in
from reader.schedule.model import Design, DesignImage, Schedule
from reader.schedule.split_plot import following
from reader.study.store.frames import Frames, hold_frames, open_frames
from reader.study.store.journal import Journal, settle
from reader.study.store.layout import StudyPaths, default_folder
from reader.study.store.manifest import (
    MANIFEST_NAME,
    Manifest,
    Member,
    StudyError,
    StudyImage,
    holds_manifest,
    read_manifest,
)


def is_study(path: str | Path) -> bool:
    """Whether a folder holds a prepared study, as against an export or anything else."""
    return (Path(path) / MANIFEST_NAME).is_file() and (Path(path) / "schedules").is_dir()


class Study:
    """A study as it was when opened. Journals are read again each time they are asked for."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest, self.layout = path, manifest, StudyPaths(path)

    @classmethod
    def open(cls, source: "str | Path | Study") -> "Study":
        """Open a study folder. An open study is returned as it is.

        A change to the folder that a crash cut short is first finished or undone.

        Parameters
        ----------
        source
            A folder that ``reader prepare`` or ``reader simulate`` made, or an open study.

        Returns
        -------
        Study
            The study as it is now.

        Raises
        ------
        ReaderError
            The folder is not a whole study, is damaged, or has the format of a later release.
        """
        if isinstance(source, Study):
            return source
        path = Path(source)
        settle(path)
        if holds_manifest(path):
            return cls(path, read_manifest(path))
        if StudyPaths(path).resume_notes.is_dir():
            raise StudyError(f"{path} is only partly prepared. Run `reader prepare` again.")
        problem = "is not a study folder" if path.exists() else "does not exist"
        usual = default_folder(path.stem)
        hint = f" Did you mean {usual}?" if is_study(usual) else ""
        raise StudyError(f"{path} {problem}. Name a folder that `reader prepare` made.{hint}")

    @cached_property
    def protocol(self) -> ReadingPlan:
        """The protocol, without its paths and conditions."""
        stored = self.manifest.protocol
        return ReadingPlan.model_validate({k: v for k, v in stored.items() if k != "conditions"})

    @property
    def simulated(self) -> bool:
        """Whether the answers are simulated readers'."""
        return self.manifest.simulated

    @property
    def ratio_basis(self) -> str:
        """The bit depth that ratios are relative to, in words."""
        return self.protocol.describe_basis(image.basis_bits for image in self.manifest.images)

    @property
    def images(self) -> dict[str, StudyImage]:
        """The images, by id."""
        return self.manifest.images_by_id

    @property
    def readers(self) -> tuple[str, ...]:
        """The codes of everyone who reads, panel and withdrawn readers included."""
        return tuple(member.reader for member in self.manifest.members)

    @cached_property
    def design(self) -> Design:
        """What the schedules were made from."""
        images = tuple(
            DesignImage(i.id, i.image_set, i.patient, i.truth) for i in self.manifest.images
        )
        conditions = {v: s.codec for i in self.manifest.images for v, s in i.versions.items()}
        stimuli = (pair for image in self.manifest.images for pair in image.versions.items())
        aids = frozenset(name for name, stimulus in stimuli if stimulus.overlay is not None)
        design = Design(self.protocol, images, self.manifest.levels, conditions, aids=aids)
        blocks = self.protocol.split_plot
        if blocks == 1 and not any(task.one_version_per_case for task in self.protocol.tasks):
            return design
        # Cases were dealt by their truth, which may have been amended since.
        firsts = {m.position: m.reader for m in self.manifest.members if m.position is not None}
        stored = {n: self.schedule(r) for n, r in firsts.items() if n < blocks}
        design = replace(design, settled_turns=turns_in(design, stored))
        return following(design, stored) if blocks > 1 else design

    def member(self, reader: str) -> Member:
        """A reader's entry, by a code in any letter case."""
        wanted = unicodedata.normalize("NFC", reader.strip()).casefold()
        for member in self.manifest.members:
            if member.reader.casefold() == wanted:
                return member
        raise StudyError(
            f'There is no reader "{reader}" in this study.{did_you_mean(reader, self.readers)} '
            f"The readers are {', '.join(self.readers)}."
        )

    def schedule(self, reader: str) -> Schedule:
        """A reader's stored schedule, checked against its hash."""
        member = self.member(reader)
        path = self.layout.schedule(member.reader)
        content = path.read_bytes() if path.exists() else b""
        if digest(content) != member.schedule_sha256:
            raise StudyError(
                f'{path}, the schedule of reader "{member.reader}", is missing or has changed. '
                "Restore it from a copy of the study."
            )
        return Schedule.from_json(content)

    def grey_levels(self, image: str, version: str) -> NDArray[np.uint8]:
        """The pixels to show; of a series, the first slice (see :meth:`frames`).

        Parameters
        ----------
        image
            An image's id, as in :attr:`images`.
        version
            A key of that image's ``versions``, such as ``original``.

        Returns
        -------
        numpy.ndarray
            Grey levels of 8 bits, by row and column.

        Raises
        ------
        ReaderError
            The file is missing or fails its hash.
        """
        return self.frames(image, version).grey_levels(0)

    def stored_values(self, image: str, version: str) -> Pixels:
        """The decoded values before the window; of a series, the first slice.

        Parameters
        ----------
        image
            An image's id, as in :attr:`images`.
        version
            A key of that image's ``versions``, such as ``original``.

        Returns
        -------
        numpy.ndarray
            Stored values, by row and column.

        Raises
        ------
        ReaderError
            The version is kept only as grey levels, or its file is missing or fails its hash.
        """
        return self.frames(image, version).values(0)

    def frames(self, image: str, version: str, view: int = 0) -> Frames:
        """The slices of a series, or the one frame of a single image, read as they are asked for.

        Parameters
        ----------
        image
            A case's id, as in :attr:`images`.
        version
            A key of that case's ``versions``, such as ``original``.
        view
            Which of an exam's views, from 0.

        Returns
        -------
        Frames
            It has a length, and ``values``, ``grey_levels`` and ``mapping`` by index, from 0.

        Raises
        ------
        ReaderError
            There is no such view.
        """
        return open_frames(self.layout, self.images[image], version, view)

    def hold(
        self, image: str, versions: Sequence[str], slice_range: tuple[int, int] | None = None
    ) -> list[tuple[Frames, ...]]:
        """For a reader: each version's views, loaded so that no delay tells versions apart.

        Only the slices within a task's ``slice_range`` are put in memory.
        """
        return hold_frames(self.layout, self.images[image], versions, slice_range)

    def journal(self, reader: str) -> Journal:
        """A reader's answers and events. Close it after use."""
        code = self.member(reader).reader
        root = data_digest([self.manifest.fingerprint, code, self.simulated])
        return Journal(self.layout.answers(code), root, durable=not self.simulated)

    def log(self) -> Journal:
        """The coordinator's journal. Close it after use."""
        return Journal(self.layout.log, self.manifest.fingerprint)

    def note(self, kind: str, time: datetime, **body: object) -> None:
        """Add a record to the coordinator's journal and seal it, both or neither."""
        with self.log() as log, log.change():
            log.append(kind, time, body)

    def withdrawn(self) -> dict[str, str]:
        """The reason for each reader who has been withdrawn."""
        with self.log() as log:
            return {r.body["reader"]: r.body["reason"] for r in log.records("reader_withdrawn")}
