"""Time, always in UTC, and time stamps that a wrong clock cannot move back."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Protocol

from reader.core.durations import describe_duration

JUMP = timedelta(minutes=5)
"""Smaller differences between clocks are not worth a line in the report."""


class Clock(Protocol):
    """A wall clock, which people can set, and a steady one, which they cannot."""

    def now(self) -> datetime:
        """The wall clock, with its time zone."""

    def monotonic(self) -> float:
        """Seconds from an arbitrary start."""


class SystemClock:
    """The computer's clocks."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def monotonic(self) -> float:
        return time.monotonic()


SYSTEM_CLOCK = SystemClock()


@dataclass
class ManualClock:
    """A clock that moves only when told to. Assigning to ``wall`` is setting the clock."""

    wall: datetime
    elapsed: float = 0.0

    def now(self) -> datetime:
        return self.wall

    def monotonic(self) -> float:
        return self.elapsed

    def advance(self, seconds: float) -> None:
        """Let time pass."""
        self.wall += timedelta(seconds=seconds)
        self.elapsed += seconds


def local_time(moment: datetime) -> str:
    """A moment in this computer's time zone, rounded up so that it is never too early."""
    rounded = (moment + timedelta(seconds=59, microseconds=999_999)).astimezone()
    return rounded.strftime("%Y-%m-%d %H:%M %Z")


class TrustedTime:
    """The later of the wall clock and the last known time plus the steady time since.

    A session read with the clock set back would otherwise seem to have ended long ago, and the
    next would open early.
    """

    def __init__(self, clock: Clock, not_before: datetime | None) -> None:
        self._clock = clock
        self._wall, self._steady = clock.now().astimezone(UTC), clock.monotonic()
        self._trusted = max(self._wall, not_before or self._wall)
        self._jumps = []
        if (behind := self._trusted - self._wall) > JUMP:
            self._jumps.append(
                f"The clock was {describe_duration(behind)} behind the study's latest record."
            )

    def now(self) -> datetime:
        """The time to record."""
        wall, steady = self._clock.now().astimezone(UTC), self._clock.monotonic()
        passed = timedelta(seconds=steady - self._steady)
        jump = wall - self._wall - passed
        if abs(jump) > JUMP:
            way = "forward (or the computer slept)" if jump > JUMP else "back"
            self._jumps.append(f"The clock jumped {describe_duration(jump)} {way}.")
        self._wall, self._steady = wall, steady
        self._trusted = max(wall, self._trusted + passed)
        return self._trusted

    def take_jumps(self) -> list[str]:
        """Sentences on the jumps found since this was last asked."""
        jumps, self._jumps = self._jumps, []
        return jumps
