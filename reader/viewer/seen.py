"""How long each frame of a trial has been on screen."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from reader.tasks.machine import Geometry
from reader.tasks.slices import SliceTimes, times_key
from reader.viewer.stack import Stack
from reader.viewer.viewport import Viewport


class SliceLog:
    """Times are on the trial's clock, which stops in a pause. ``earlier`` frames count as seen.

    With ``take_turns`` the slots share one viewport, and a slice is seen if any has shown it.
    """

    def __init__(self, cases: Sequence[Geometry], earlier: SliceTimes, *, take_turns: bool) -> None:
        self._seconds = {
            (slot, view): np.zeros(series.frames)
            for slot, case in enumerate(cases)
            for view, series in enumerate(case.all_views)
        }
        self._shown = {key: np.zeros(len(times), bool) for key, times in self._seconds.items()}
        self._take_turns = take_turns
        self._seen = {key: shown.copy() for key, shown in self._shown.items()}
        for key in self._seconds:
            self._seen[self._pooled(*key)][np.flatnonzero(earlier.get(times_key(*key), ()))] = True
        self._on_screen: list[tuple[int, int, int]] = []
        self._since = 0.0

    def show(self, viewports: Iterable[Viewport], at: float) -> bool:
        """Note what a flip has put on screen. Returns whether any of it is new."""
        self._count_until(at)
        self._on_screen = [(each.slot, each.view, each.frame) for each in viewports]
        new = False
        for slot, view, frame in self._on_screen:
            seen = self._seen[self._pooled(slot, view)]
            new |= not seen[frame]
            seen[frame] = self._shown[slot, view][frame] = True
        return new

    def stops_seen(self, stack: Stack) -> NDArray[np.bool_]:
        """For each stop, whether all that it shows has been on screen."""
        seen = [
            self._seen[self._pooled(each.slot, each.view)][frames]
            for each, frames in zip(stack.viewports, stack.stops.T, strict=True)
        ]
        return np.asarray(np.all(seen, axis=0))

    def times(self, at: float) -> dict[str, list[int]]:
        """For the journal, without the earlier times."""
        self._count_until(at)
        return {
            times_key(*key): [
                max(math.floor(1000 * time + 0.5), shown)
                for time, shown in zip(seconds.tolist(), map(int, self._shown[key]), strict=True)
            ]
            for key, seconds in self._seconds.items()
            if self._shown[key].any()
        }

    def _pooled(self, slot: int, view: int) -> tuple[int, int]:
        return 0 if self._take_turns else slot, view

    def _count_until(self, at: float) -> None:
        for slot, view, frame in self._on_screen:
            self._seconds[slot, view][frame] += at - self._since
        self._since = at
