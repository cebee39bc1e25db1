"""Parting the frames of one DICOM series, or of one file, into stacks that are in order."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from reader.core.digests import digest
from reader.core.limits import MAX_SERIES_FRAMES
from reader.core.rounds import RoundJob, Rounds
from reader.images.archive.frames import Frame, or_failure
from reader.images.header import Acquisition, Person
from reader.images.read import open_image
from reader.images.scan import ImageInfo, frames_in
from reader.images.stacking import series_in

_PLACING = (
    *("rows", "columns", "samples", "bits_allocated", "bits_stored", "modality"),
    *("spacing", "spacing_kind", "aspect", "position", "orientation"),
)


def placement_of(info: ImageInfo) -> str:
    """What places a DICOM file of one frame in its series, as JSON. It has no name, id or UID."""
    acquired = info.acquisition
    # Only their equality matters.
    hidden = {
        name: (text := getattr(acquired, name)) and digest(ascii(text).encode())[:16]
        for name in ("description", "frame_of_reference", "instance_id")
    }
    values = [getattr(info, name) for name in _PLACING]
    return json.dumps([values, list((vars(acquired) | hidden).values())], separators=(",", ":"))


def _placed(frame: Frame) -> ImageInfo:
    values, acquired = json.loads(frame.placement)
    facts: list[Any] = [tuple(value) if isinstance(value, list) else value for value in values]
    return ImageInfo(
        path=frame.path,
        frame=None,
        patient="",
        lossy=frame.lossy,
        burned_in=False,
        acquisition=Acquisition(*acquired),
        **dict(zip(_PLACING, facts, strict=True)),
    )


def stacks_of(frames: Sequence[Frame]) -> Rounds[list[list[Frame]]]:
    """Each frame in exactly one stack. Echoes, phases and planes are apart, as in a study."""
    if len(frames) == 1:
        return [list(frames)]
    (stacks,) = yield [RoundJob(partial(_stacks, frames), len(frames) / 200)]
    return [[replace(frames[index], placement="") for index in stack] for stack in stacks]


def _stacks(frames: Sequence[Frame]) -> list[list[int]]:
    indices = {(frame.path, frame.number): index for index, frame in enumerate(frames)}
    infos = {index: _placed(frame) for index, frame in enumerate(frames) if frame.placement}
    # A file of many frames is read again, as its frames share the cost.
    for path, _ in groupby(frame.path for frame in frames if not frame.placement):
        found = or_failure(path, partial(_infos, path))
        for info in () if isinstance(found, str) else found:
            if (index := indices.get((path, info.frame))) is not None:
                infos[index] = info
    # The listing has put these in one series, by ids that a placement lacks.
    alike = (
        replace(infos[index], person=Person(), study_id="", series_id="one")
        for index in sorted(infos)
    )
    series = or_failure(frames[0].path, lambda: series_in(alike, pictures_apart=True))
    if isinstance(series, str):
        return [list(range(len(frames)))]
    stacks = [[indices[info.path, info.frame] for info in each.frames] for each in series]
    # A copy of a slice is left out of its series, but it needs a ratio too.
    homes = {_whereabouts(infos[index]): stack for stack in reversed(stacks) for index in stack}
    placed = {index for stack in stacks for index in stack}
    for index in sorted(set(range(len(frames))) - placed):
        if index in infos and (home := homes.get(_whereabouts(infos[index]))):
            home.append(index)
        else:
            stacks.append([index])
    return stacks


def _infos(path: Path) -> list[ImageInfo]:
    with open_image(path) as file:
        return frames_in(file, path, "all", MAX_SERIES_FRAMES)


def _whereabouts(info: ImageInfo) -> object:
    acquired = info.acquisition
    return info.position, info.orientation, info.rows, acquired.echo, acquired.time_point
