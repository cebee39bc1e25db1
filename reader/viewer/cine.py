"""When cine moves on, and how well it kept time. No clock is read here."""

import math


class Cine:
    """Frames fall due at a steady rate. One whose time has passed is left out, to keep the rate."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.wake_at = math.inf
        self.frames = 0
        """Those that have fallen due."""
        self.late_frames = 0
        """Those that were left out, or reached the screen late."""
        self._waiting_since: float | None = None
        self._lead: float | None = None

    def stop(self) -> None:
        """Start afresh from the next flip."""
        self.wake_at, self._waiting_since, self._lead = math.inf, None, None

    def steps_due(self, now: float) -> int:
        """How far to move on for the next flip."""
        if now < self.wake_at:
            return 0
        steps = 1 + int((now - self.wake_at) * self.rate)
        self.frames += steps
        self.late_frames += steps - 1
        self._waiting_since = self.wake_at + (steps - 1) / self.rate
        self.wake_at += steps / self.rate
        return steps

    def flipped(self, now: float, allowance: float) -> None:
        """Note a flip. A frame is late if it came more than ``allowance`` after its time."""
        if self.wake_at == math.inf:
            self.wake_at = now + 1 / self.rate
        elif self._waiting_since is not None:
            # Drawing starts ahead by the least time that it has taken, so frames land on time.
            taken, before = now - self._waiting_since, self._lead or 0.0
            self.late_frames += taken - before > allowance
            self._lead = min(taken, allowance if self._lead is None else before)
            self.wake_at -= self._lead - before
        self._waiting_since = None
