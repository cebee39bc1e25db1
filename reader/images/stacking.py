"""Sorting frames into series: what belongs together, and what is another echo, phase or plane."""

import filecmp
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from reader.images.header import Acquisition
from reader.images.nifti import volume_name
from reader.images.ordering import (
    PROJECTIONS,
    in_given_order,
    in_position_order,
    in_time_order,
    places_of,
)
from reader.images.orientation import normal_of, plane_of, turn_for
from reader.images.scan import ImageInfo
from reader.images.series import Series

Frames = Sequence[ImageInfo]
_Key = TypeVar("_Key", bound=Hashable)

_FEWEST_IN_A_STACK = 3
_STRAY = "it differs in size or plane from the rest of its series"


class _Dimension(NamedTuple):
    """What can tell apart the frames at one position, and what a part is then called."""

    value: Callable[[Acquisition], float | str | None]
    name: str


_CONTRASTS = (
    _Dimension(lambda a: a.echo, "echo {rank}"),
    _Dimension(lambda a: a.echo_number, "echo {rank}"),
    _Dimension(lambda a: a.component, "{value}"),
    _Dimension(lambda a: a.b_value, "b {value}"),
    _Dimension(lambda a: a.stack, "stack {value}"),
)
_TIMES: tuple[Callable[[Acquisition], float | None], ...] = (
    lambda a: a.time_point,
    lambda a: a.trigger_ms,
    lambda a: a.acquisition_number,
    lambda a: a.instance_number,
)


def series_in(images: Iterable[ImageInfo], *, pictures_apart: bool = False) -> list[Series]:
    """Group and order the frames that a scan found.

    Parameters
    ----------
    images
        Every frame of every file.
    pictures_apart
        Whether each PNG, TIFF or JPEG file is a series of its own. Otherwise a folder of them is.

    Returns
    -------
    list of Series
        In the order of their first files. One that cannot be ordered has a ``fault``, and a few
        frames that do not belong in their series are ``stray``.
    """
    groups: dict[Hashable, list[ImageInfo]] = defaultdict(list)
    for frames in _grouped(images, lambda info: info.path).values():
        groups[series_key(frames, pictures_apart)] += frames
    return [series for frames in groups.values() for series in _series_of(frames)]


def _grouped(frames: Iterable[ImageInfo], key: Callable[[ImageInfo], _Key]) -> dict[_Key, Frames]:
    groups: dict[_Key, list[ImageInfo]] = defaultdict(list)
    for info in frames:
        groups[key(info)].append(info)
    return dict(groups)


def _by(frames: Frames, value_of: Callable[[Acquisition], _Key]) -> dict[_Key, Frames]:
    """Grouped by a value, in its order."""
    groups = _grouped(frames, lambda info: value_of(info.acquisition))
    return dict(sorted(groups.items(), key=lambda item: (item[0] is None, item[0])))


def series_key(file: Frames, pictures_apart: bool) -> Hashable:
    """Equal for the files of one DICOM series, or of one folder of pictures."""
    info = file[0]
    if info.format != "DICOM":
        alone = info.frame or pictures_apart or info.format == "NIfTI"
        return info.path if alone else info.path.parent
    is_loop = len(file) > 1 and not (_is_placed(info) and len({i.position for i in file}) > 1)
    if info.modality in PROJECTIONS or is_loop:
        return info.path
    # De-identifying tools may give many series one UID.
    number = info.acquisition.series_number
    return info.person.id, info.study_id, info.series_id or info.path.parent, number


def _is_placed(info: ImageInfo) -> bool:
    return info.position is not None and normal_of(info.orientation) is not None


def _series_of(frames: Frames) -> Iterator[Series]:
    frames, notes = _without_copies(frames)
    shapes = _grouped(frames, _shape)
    if len({shape[:-1] for shape in shapes}) == 1 and _is_rotating(frames):
        found = [in_given_order(frames)]
    else:
        found = list(_by_shape(shapes))
    for series in found:
        first = series.info
        if first.format not in ("DICOM", "NIfTI"):
            name = volume_name(first.path) if len(series.files) == 1 else first.path.parent.name
            named = replace(first, acquisition=Acquisition(name))
            series = replace(series, frames=(named, *series.frames[1:]))
        yield replace(series, notes=(*notes, *series.notes))


def _without_copies(frames: Frames) -> tuple[Frames, list[str]]:
    """An export that was run twice holds each instance in two files."""

    def identity(info: ImageInfo) -> Hashable:
        known = info.acquisition.instance_id and info.position
        return info.acquisition if known else info.path, info.frame, info.position

    kept = [
        info
        for first, *others in _grouped(frames, identity).values()
        for info in (first, *(o for o in others if not _same_file(first.path, o.path)))
    ]
    note = f"Identical copies of a slice are left out: {len(frames) - len(kept)}."
    return kept, [note] * (len(kept) < len(frames))


def _same_file(first: Path, second: Path) -> bool:
    """A processed copy may keep its original's header, so the content decides."""
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False


def _shape(info: ImageInfo) -> tuple[Hashable, ...]:
    """Frames can be scrolled through together if this is equal. The plane comes last."""
    normal = normal_of(info.orientation) if info.position else None
    plane = normal is not None and (plane_of(normal), turn_for(info.orientation))
    spacing = info.spacing and tuple(float(f"{step:.3g}") for step in info.spacing)
    depth = (info.samples, info.bits_allocated, info.acquisition.signed)
    return info.rows, info.columns, spacing, depth, plane


def _is_rotating(frames: Frames) -> bool:
    """Whether each frame is a projection from another angle, as in a rotating MIP."""
    return len({info.orientation for info in frames}) == len(frames) > 2 * _FEWEST_IN_A_STACK and (
        len({_shape(info)[-1] for info in frames}) > 1
    )


def _by_shape(shapes: dict[tuple[Hashable, ...], Frames]) -> Iterator[Series]:
    has_stack = max(map(len, shapes.values())) >= _FEWEST_IN_A_STACK
    stacks = [f for f in shapes.values() if len(f) >= _FEWEST_IN_A_STACK or not has_stack]
    names = [_shape_name(frames[0]) for frames in stacks]
    for number, (frames, name) in enumerate(zip(stacks, names, strict=True), 1):
        part = "" if len(stacks) == 1 else name if names.count(name) == 1 else f"part {number}"
        note = "A series mixes sizes or planes, and each is taken as a series of its own."
        for series in _by_contrast(frames, (part,)):
            yield replace(series, notes=(*[note] * bool(part), *series.notes))
    for frames in shapes.values():
        if has_stack and len(frames) < _FEWEST_IN_A_STACK:
            yield from (Series("", (i,), part=_shape_name(i), stray=_STRAY) for i in frames)


def _shape_name(info: ImageInfo) -> str:
    normal = normal_of(info.orientation)
    return f"{'' if normal is None else plane_of(normal)} {info.columns} × {info.rows}".strip()


def _by_contrast(frames: Frames, parts: tuple[str, ...]) -> Iterator[Series]:
    if not _is_placed(frames[0]):
        volumes = _grouped(frames, lambda i: i.format == "NIfTI" and i.acquisition.time_point)
        for number, volume in enumerate(
            [frames] if len(volumes) == len(frames) else volumes.values(), 1
        ):
            several = len(volume) < len(frames)
            yield _named(in_given_order(volume), *parts, f"phase {number}" * several)
        return
    repeats = _repeats(frames)
    for value_of, name in _CONTRASTS if repeats else ():
        groups = _by(frames, value_of)
        # A value that changes from slice to slice would part the slices too.
        if (
            len(groups) > 1
            and len(groups) <= _deepest(frames)
            and (sum(map(_repeats, groups.values())) < repeats)
        ):
            for rank, value in enumerate(groups, 1):
                text = f"{value:g}" if isinstance(value, float) else value or "other"
                yield from _by_contrast(groups[value], (*parts, name.format(rank=rank, value=text)))
            return
    phases = _phases(frames) if repeats else [frames]
    if len(phases) == len(frames) > 1:
        yield _named(in_time_order([phase[0] for phase in phases]), *parts)
        return
    for number, phase in enumerate(phases, 1):
        yield _named(in_position_order(phase), *parts, f"phase {number}" * (len(phases) > 1))


def _named(series: Series, *parts: str) -> Series:
    return replace(series, part=", ".join(filter(None, parts)))


def _repeats(frames: Frames) -> int:
    return len(frames) - len(set(places_of(frames)))


def _deepest(frames: Frames) -> int:
    return max(Counter(places_of(frames)).values())


def _phases(frames: Frames) -> list[Frames]:
    """The frames by time, if they cover the same positions again and again; else all in one."""
    at: dict[int, list[ImageInfo]] = defaultdict(list)
    for place, info in zip(places_of(frames), frames, strict=True):
        at[place].append(info)
    if len(at) == 1 and all(
        info.acquisition == frames[0].acquisition and info.path == frames[0].path for info in frames
    ):
        return [[info] for info in frames]
    even = len({len(infos) for infos in at.values()}) == 1
    for time_of in _TIMES:
        times = [[time_of(info.acquisition) for info in infos] for infos in at.values()]
        if any(None in each or len(set(each)) < len(each) for each in times):
            continue
        if even:  # Trigger times differ a little between positions, so their rank counts.
            ranked = [[f[0] for f in _by(infos, time_of).values()] for infos in at.values()]
            return list(zip(*ranked, strict=True))
        groups = list(_by(frames, time_of).values())
        if len(groups) == _deepest(frames) and min(map(len, groups)) >= _FEWEST_IN_A_STACK:
            return groups
    return [frames]
