"""Pairing by what the headers say: the patient, the examination, the plane and the position."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from reader.core.errors import ReaderError
from reader.images.choosing import fits, title_of
from reader.images.orientation import UNTURNED, normal_of
from reader.images.scan import ImageInfo
from reader.images.series import Series
from reader.study.build.supplied.folders import VersionFolder, listed

_PARALLEL = 0.999
"""The cosine of the angle, 2.6°, within which two planes are one."""
_REACH_MM = (0.5, 2.5)
"""The least and the most by which a slice may miss: between them, half its series' interval."""
_Test = Callable[[Series], bool]


class PatientIndex:
    """A folder's series by patient."""

    def __init__(self, folder: VersionFolder) -> None:
        self._path = folder.path
        self._series: dict[tuple[str, str], list[Series]] = defaultdict(list)
        for each in folder.series:
            person, study = each.info.person.id, each.info.study_id
            self._series[person, ""].append(each)
            if study:
                self._series[person, study].append(each)

    def series_for(self, reference: Series) -> Series:
        """The patient's one other series that covers the same place in the same plane."""
        return the_one(reference, self._fitting(reference))

    def image_for(self, reference: Series) -> Series:
        """The patient's one other image at the same position, as a series of one frame."""
        info = reference.info
        found = [one for s in self._fitting(reference) for one in _frames_at(info, s)]
        if not found:
            raise ReaderError(
                f"{self._path} has images of the patient of {info.file_name}, but none at its "
                "position. Export that slice too, or name the pairs in a `case_list`."
            )
        return the_one(reference, found)

    def _fitting(self, reference: Series) -> list[Series]:
        info = reference.info
        if not info.patient_known and not info.study_id:
            raise ReaderError(
                f"{info.file_name} names no patient and no examination, so it cannot be paired by "
                'patient. Use match = "name", or name the pairs in a `case_list`.'
            )
        own = {(each.path.resolve(), each.frame) for each in reference.frames}
        key = info.person.id, "" if info.patient_known else info.study_id
        others = [
            series
            for series in self._series.get(key, ())
            if (reference.info.series_id != series.info.series_id)
            or not any((each.path.resolve(), each.frame) in own for each in series.frames)
        ]
        if not others:
            raise ReaderError(
                f"{self._path} has no other images of the patient of {reference.file_name}. "
                "Export them with the same Patient ID, or name the pairs in a `case_list`."
            )
        if fitting := [series for series in others if _could_be(reference, series)]:
            return fitting
        raise ReaderError(
            f"{self._path} has nothing in the plane, position and projection of "
            f"{reference.file_name}. Export it, or name the pairs in a `case_list`. Of that "
            f"patient there are:{listed(others)}"
        )


def the_one(reference: Series, candidates: Sequence[Series]) -> Series:
    """The candidate that agrees best with a reference. A tie is refused, and never guessed at."""
    left = list(candidates)
    for test in _likenesses(reference):
        left = [each for each in left if test(each)] or left
    if len(left) > 1:
        raise ReaderError(
            f"{len(left)} series could be the version of {reference.file_name}. Give the version "
            f"a series_description or a series_number, or name the pairs in a `case_list`:"
            f"{listed(left)}"
        )
    return left[0]


def offset_mm(reference: ImageInfo, other: ImageInfo) -> float | None:
    """How far a frame lies from the reference along its normal, if both have a position."""
    normal = normal_of(reference.orientation)
    if normal is None or reference.position is None or other.position is None:
        return None
    return float(np.dot(normal, np.subtract(other.position, reference.position)))


def _likenesses(reference: Series) -> Iterator[_Test]:
    ours = reference.info
    yield lambda s: s.info.study_id == ours.study_id
    yield lambda s: s.info.acquisition.frame_of_reference == ours.acquisition.frame_of_reference
    yield lambda s: _could_be(reference, s)
    yield lambda s: s.qualifiers == reference.qualifiers
    # In a single series the description is just what tells the versions apart.
    if reference.name:
        yield lambda s: fits(s, reference.name) or fits(s, title_of(reference))
        yield lambda s: fits(s, title_of(reference))


def _could_be(reference: Series, other: Series) -> bool:
    ours, theirs = reference.info, other.info
    projections = {ours.acquisition.projection, theirs.acquisition.projection} - {""}
    normals = normal_of(ours.orientation), normal_of(theirs.orientation)
    if len(projections) > 1:
        return False
    if normals[0] is None or normals[1] is None:
        return True
    if abs(np.dot(normals[0], normals[1])) < _PARALLEL:
        return False
    spans = [_offsets(ours, series.frames) for series in (reference, other)]
    return not all(spans) or max(map(min, spans)) <= min(map(max, spans)) + _REACH_MM[1]


def _offsets(reference: ImageInfo, frames: Iterable[ImageInfo]) -> list[float]:
    return [mm for info in frames if (mm := offset_mm(reference, info)) is not None]


def _frames_at(reference: ImageInfo, series: Series) -> Iterator[Series]:
    """The nearest slice, if it is near enough; without positions, those of the same number."""
    offsets = _offsets(reference, series.frames)
    if len(offsets) < len(series):
        frames = [info for info in series.frames if (info.frame or 1) == (reference.frame or 1)]
    else:
        half = median([abs(b - a) / 2 for a, b in pairwise(offsets)] or [0])
        nearest = min(map(abs, offsets))
        near = nearest <= np.clip(half, *_REACH_MM) + 1e-3
        # Midway between two slices, the first is taken; at one position, they are all rivals.
        at = next(mm for mm in offsets if abs(mm) == nearest)
        frames = [i for i, mm in zip(series.frames, offsets, strict=True) if near and mm == at]
    for info in frames:
        yield replace(series, frames=(info,), positions=None, turn=UNTURNED, fault="", notes=())
