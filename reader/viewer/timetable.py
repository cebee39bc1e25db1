"""When each frame of a transmission is due, and how well that was kept. No clock is read here."""

import math


class Timetable:
    """Frames follow at even steps from the moment that ``first`` reached the screen.

    No frame is skipped, since the bytes at the stop must be those that the reader saw arrive. One
    that is a refresh or more late puts all later ones back, so that none is cut short.
    """

    def __init__(
        self, *, first: int, last: int, period: float, start: float, refresh: float, vsync: bool
    ) -> None:
        self.frame = first
        """The one on the screen."""
        self.start = self.shown_at = start
        self.late_frames = 0
        self.delay = self.longest_delay = 0.0
        """Seconds: the sum over the late frames, and the greatest of any frame."""
        self._last, self._period, self._refresh = last, period, refresh
        self._due = start + period
        # A flip waits for the next refresh, so this picks the one that is nearest to the time.
        self._lead = refresh / 2 if vsync else 0.0

    @property
    def complete(self) -> bool:
        """Whether the last frame is on the screen."""
        return self.frame >= self._last

    @property
    def wake_at(self) -> float:
        """When the next frame must be sent to the screen."""
        return math.inf if self.complete else self._due - self._lead

    def advanced(self, now: float) -> None:
        """Note that the next frame has just reached the screen."""
        delay = now - self._due
        self.longest_delay = max(self.longest_delay, delay)
        if delay >= self._refresh:
            self.late_frames, self.delay, self._due = self.late_frames + 1, self.delay + delay, now
        self.frame, self.shown_at, self._due = self.frame + 1, now, self._due + self._period
