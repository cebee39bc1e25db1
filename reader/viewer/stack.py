"""Viewports that scroll together, and the frame that each shows at every stop."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reader.viewer.viewport import Viewport


class Stack:
    """One step moves the viewport with the most slices by one; the others show their nearest.

    A slice that would never be the nearest has a stop of its own, so that all can be reached.
    """

    def __init__(self, viewports: Sequence[Viewport]) -> None:
        self.viewports = tuple(viewports)
        self.leader = max(viewports, key=lambda each: len(each.frames))
        self.stops = _stops(self.viewports, self.viewports.index(self.leader))
        """A row for each stop, with the frame of each viewport."""
        self.index = 0
        self.direction = 1
        """Of the last move."""
        self.go_to(0)

    def __len__(self) -> int:
        return len(self.stops)

    def go_to(self, index: int) -> None:
        """Move to a stop, or to the end beyond which it lies."""
        index = min(max(index, 0), len(self) - 1)
        if index != self.index:
            self.direction = 1 if index > self.index else -1
        self.index = index
        for viewport, frame in zip(self.viewports, self.stops[index], strict=True):
            viewport.frame = int(frame)

    def stop_of(self, viewport: Viewport, frame: int) -> int:
        """The first stop at which a viewport shows a frame, or the nearest that it can."""
        return int(np.abs(self.stops[:, self.viewports.index(viewport)] - frame).argmin())


def _stops(viewports: Sequence[Viewport], leader: int) -> NDArray[np.intp]:
    places = _places(viewports)
    first = np.array([each.frames.start for each in viewports])
    if all(np.array_equal(each, places[0]) for each in places):
        return np.asarray(np.arange(len(places[0]))[:, None] + first, np.intp)
    rows: list[list[int]] = []
    at: list[float] = []
    for member in (leader, *range(len(places))):
        reached = {row[member] for row in rows}
        for index in (n for n in range(len(places[member])) if n not in reached):
            at.append(places[member][index])
            rows.append([int(np.abs(each - at[-1]).argmin()) for each in places])
            rows[-1][member] = index
    falling = places[leader][-1] < places[leader][0]
    order = np.argsort(-np.array(at) if falling else at, kind="stable")
    return np.asarray(np.array(rows)[order] + first, np.intp)


def _places(viewports: Sequence[Viewport]) -> list[NDArray[np.float64]]:
    """Positions if all the series have them and overlap; or else shares of the way through."""
    known = [np.array(each.positions)[each.frames] for each in viewports if each.positions]
    if len(known) == len(viewports) and max(map(min, known)) <= min(map(max, known)):
        return known
    return [np.linspace(0, 1, len(each.frames)) for each in viewports]
