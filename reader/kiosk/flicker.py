"""When automatic flicker changes the image, and how well it kept time. No clock is read here."""

import math

MAX_INTERVALS = 3000
"""Intervals kept for one trial: ten minutes at five per second. The mean covers all of them."""


class FlickerTimer:
    """With vsync an image stays for a whole number of refreshes; without, until a deadline."""

    def __init__(self, *, frame_seconds: float, vsync: bool) -> None:
        self.frame_seconds, self.vsync = frame_seconds, vsync
        self.rate: float | None = None
        """Changes per second; None while stopped."""
        self.late_frames = 0
        """Changes that came a refresh or more after their time."""
        self.intervals_ms: list[float] = []
        self._total, self._count = 0.0, 0
        self._since: float | None = None
        self._last_flip = self._deadline = 0.0
        self._frames = 0

    @property
    def frames_per_change(self) -> int:
        """Rounded up, so that the protocol's limit holds; up to 1 % is allowed for error."""
        exact = 1 / ((self.rate or 1) * self.frame_seconds)
        return math.ceil(exact - min(0.01 * exact, 0.25))

    @property
    def wake_at(self) -> float:
        """When to ask :meth:`due` again at the latest."""
        return self._deadline if self.rate and self._since is not None else math.inf

    @property
    def mean_interval_ms(self) -> float | None:
        """The mean time that an image stayed."""
        return round(1000 * self._total / self._count, 2) if self._count else None

    def run_at(self, rate: float | None) -> None:
        """Start afresh from the next flip, or with None stop."""
        self.rate, self._since = rate, None

    def due(self, now: float) -> bool:
        """Whether the next flip should show the other image."""
        if self.rate is None or self._since is None:
            return False
        return self._frames + 1 >= self.frames_per_change if self.vsync else now >= self._deadline

    def flipped(self, now: float, *, changed: bool) -> None:
        """Note a flip; ``changed`` if it was the one that :meth:`due` asked for."""
        if self.rate is None:
            return
        self._frames += max(round((now - self._last_flip) / self.frame_seconds), 1)
        self._last_flip = now
        if self._since is None:
            self._since, self._frames, self._deadline = now, 0, now + 1 / self.rate
        elif changed:
            behind = now - self._deadline >= self.frame_seconds
            late = self._frames > self.frames_per_change if self.vsync else behind
            self.late_frames += late
            self._total, self._count = self._total + now - self._since, self._count + 1
            if len(self.intervals_ms) < MAX_INTERVALS:
                self.intervals_ms.append(round(1000 * (now - self._since), 1))
            # Lost time is not made up for: that would cut the next image short.
            self._deadline = (now if late or self.vsync else self._deadline) + 1 / self.rate
            self._since, self._frames = now, 0
