"""Which of a series' frames a reader is shown, and the record of those that were on screen."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from reader.tasks.machine import Geometry

SLICES_SEEN = "slices_seen"
"""The detail of a trial's conduct that holds a ``SliceTimes``."""

SliceTimes = Mapping[str, Sequence[int]]
"""By ``times_key``: the milliseconds that each frame was on screen, 0 only if it never was."""


def times_key(slot: int, view: int) -> str:
    """Where a ``SliceTimes`` keeps one view of one slot."""
    return f"{slot}/{view}"


def added_times(first: SliceTimes, second: SliceTimes) -> dict[str, list[int]]:
    """The times of two spells of reading one trial."""
    return {
        key: [a + b for a, b in zip_longest(first.get(key, ()), second.get(key, ()), fillvalue=0)]
        for key in {**first, **second}
    }


def frames_on_offer(
    slice_range: tuple[int, int] | None, series: Geometry, reference: Geometry
) -> range:
    """The frames of one view that a reader can reach.

    ``slice_range`` counts the slices of the ``reference`` from 1, so that a version with other
    slices shows the same part of the patient. A range beyond the end leaves the last slice.
    """
    if slice_range is None:
        return range(series.frames)
    ends = [min(number, reference.frames) - 1 for number in slice_range]
    if (ours := series.positions) and (theirs := reference.positions) and ours != theirs:
        ends = [min(range(len(ours)), key=lambda n: abs(ours[n] - theirs[end])) for end in ends]
    elif series.frames != reference.frames:
        ends = [round(end * (series.frames - 1) / max(reference.frames - 1, 1)) for end in ends]
    return range(min(ends), max(ends) + 1)


def views_on_offer(
    slice_range: tuple[int, int] | None, case: Geometry, reference: Geometry
) -> list[range]:
    """The frames that a reader can reach in each view of a version of a case."""
    last = len(reference.all_views) - 1
    return [
        frames_on_offer(slice_range, series, reference.view(min(view, last)))
        for view, series in enumerate(case.all_views)
    ]
