"""Parting the frames of one DICOM series, or of one file, into stacks that are in order."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from reader.core.limits import MAX_SERIES_FRAMES
from reader.core.rounds import RoundJob, Rounds
from reader.images.archive.frames import Frame, or_failure
from reader.images.read import open_image
from reader.images.scan import ImageInfo, frames_in
from reader.images.stacking import series_in


def stacks_of(frames: Sequence[Frame]) -> Rounds[list[list[Frame]]]:
    """Each frame in exactly one stack. Echoes, phases and planes are apart, as in a study."""
    if len(frames) == 1:
        return [list(frames)]
    (stacks,) = yield [RoundJob(partial(_stacks, frames), len(frames) / 200)]
    return [[frames[index] for index in stack] for stack in stacks]


def _stacks(frames: Sequence[Frame]) -> list[list[int]]:
    # The headers name the patient, so they are read again here, and are not kept in the ledger.
    indices = {(frame.path, frame.number): index for index, frame in enumerate(frames)}
    infos: dict[int, ImageInfo] = {}
    for path, _ in groupby(frame.path for frame in frames):
        found = or_failure(path, partial(_infos, path))
        for info in () if isinstance(found, str) else found:
            if (index := indices.get((path, info.frame))) is not None:
                infos[index] = info
    series = or_failure(frames[0].path, lambda: series_in(infos.values(), pictures_apart=True))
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
