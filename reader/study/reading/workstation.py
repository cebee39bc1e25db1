"""A monitor's saved check, and what a protocol demands of it."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from statistics import mode
from typing import Any

from platformdirs import user_config_path

from reader.core.clock import JUMP
from reader.core.durations import describe_duration, parse_duration
from reader.core.errors import ReaderError, explain
from reader.core.files import write_atomically
from reader.images.calibration import LuminanceResponse
from reader.protocol.sections import Display
from reader.study.reading.sitting import SessionRefusedError
from reader.study.store.folder import Study
from reader.study.store.layout import reader_file_stem


@dataclass(frozen=True)
class DisplayProfile:
    """What ``reader display`` found. Whatever was not measured is None or empty."""

    monitor: str
    checked: str | None = None
    """When patterns were last judged or luminance last measured; ISO 8601."""
    patterns: dict[str, bool] = field(default_factory=dict)
    pixel_pitch_mm: float | None = None
    response: LuminanceResponse | None = None
    corrected: bool = False
    remeasured: LuminanceResponse | None = None
    """Readings taken again through the correction."""
    tolerance_percent: float = 10.0
    flip_hz: float | None = None
    jitter_ms: float | None = None
    vsync: bool = False
    scaling: str | None = None

    @cached_property
    def correction(self) -> tuple[int, ...] | None:
        """The level that the monitor is sent for each grey level; None if it is sent as it is."""
        return self.response.correction() if self.corrected and self.response else None

    @property
    def worst_deviation(self) -> float | None:
        """The contrast response's largest departure from the standard, in per cent."""
        if self.corrected and self.remeasured:
            return float(abs(self.remeasured.deviations()).max())
        if self.response is None:
            return None
        return float(abs(self.response.deviations(self.correction)).max())

    def faults(self) -> list[str]:
        """What has failed, of all that was checked."""
        faults = [f"The {name} pattern failed." for name, seen in self.patterns.items() if not seen]
        worst = self.worst_deviation
        if worst is not None and worst > self.tolerance_percent:
            faults.append(
                f"Contrast is up to {worst:.0f} % from the DICOM display function; the tolerance "
                f"is {self.tolerance_percent:g} %."
            )
        return faults + ([self.scaling] if self.scaling else [])

    def rows(self) -> Iterator[tuple[str, str]]:
        """The findings in words."""
        seen = ", ".join(f"{n} {'passed' if ok else 'failed'}" for n, ok in self.patterns.items())
        yield "Patterns", seen or "not judged"
        yield "Pixel pitch", f"{self.pixel_pitch_mm:.4g} mm" if self.pixel_pitch_mm else "not given"
        if self.flip_hz is not None:
            sync = (
                ("synchronised with the screen refresh")
                if self.vsync
                else "no vsync, so flicker is timed"
            )
            yield (
                ("Frame rate"),
                f"{self.flip_hz:.1f} per second, jitter {self.jitter_ms:.2f} ms; {sync}",
            )
        if self.response is None:
            yield "Luminance", "not measured"
            return
        black, white = self.response.luminances()[[0, -1]]
        yield "Luminance", f"{black:.3g} to {white:.4g} cd/m², a ratio of {white / black:.0f}"
        worst = abs(self.response.deviations()).max()
        yield "Contrast", f"up to {worst:.1f} % from the DICOM display function"
        if self.correction:
            left = f"{len(set(self.correction))} of 256 levels stay distinct"
            source = "measured" if self.remeasured else "predicted"
            yield "Corrected", f"a {source} {self.worst_deviation:.1f} % off; {left}"

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the verdict and the table in force for whoever audits a session."""
        return asdict(self) | {"faults": self.faults(), "correction": self.correction}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "DisplayProfile":
        """The inverse of :meth:`to_json`."""
        fields = {name: stored[name] for name in cls.__dataclass_fields__ if name in stored}
        for name in filter(stored.get, ("response", "remeasured")):
            curve = stored[name]
            levels, readings = tuple(curve["levels"]), tuple(curve["readings"])
            fields[name] = LuminanceResponse(levels, readings, curve["ambient"])
        return cls(**fields)


def profile_path(monitor_key: str) -> Path:
    """In the user's settings, or in the folder that ``READER_DISPLAYS`` names."""
    folder = os.environ.get("READER_DISPLAYS") or user_config_path("reader", False) / "displays"
    return Path(folder) / f"{reader_file_stem(monitor_key)}.json"


def save_profile(profile: DisplayProfile) -> Path:
    """Keep a profile for the sessions that follow on its monitor."""
    path = profile_path(profile.monitor)
    try:
        write_atomically(path, json.dumps(profile.to_json()).encode())
    except OSError as error:
        raise ReaderError(
            f"The check could not be saved. {explain(error)} READER_DISPLAYS can name another "
            "folder for it."
        ) from None
    return path


def load_profile(monitor_key: str) -> DisplayProfile | None:
    """A monitor's profile, if it has one."""
    path = profile_path(monitor_key)
    try:
        return DisplayProfile.from_json(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, AttributeError, ReaderError):
        raise SessionRefusedError(
            f"The display profile {path} is damaged. Delete it, and run `reader display` again."
        ) from None


def require_display(
    rules: Display, size: tuple[int, int], profile: DisplayProfile | None, now: datetime
) -> None:
    """Refuse a monitor that is too small for a protocol, or lacks the recent check it asks for."""
    least = rules.min_resolution
    if least and (size[0] < least[0] or size[1] < least[1]):
        raise SessionRefusedError(
            f"This study needs {least[0]} × {least[1]} pixels, and this monitor has {size[0]} × "
            f"{size[1]}. Choose another with --monitor."
        )
    if rules.checked_within is None:
        return
    if profile is None or profile.checked is None:
        problem = "This one has not been checked."
    elif (age := now - datetime.fromisoformat(profile.checked)) < -JUMP:
        problem = "This one's check is dated in the future, so the clock is or was wrong."
    elif age > parse_duration(rules.checked_within):
        problem = f"This one's check is {describe_duration(age)} old."
    else:
        problem = " ".join(profile.faults())
    if problem:
        raise SessionRefusedError(
            f"This study needs a monitor that has passed a check within {rules.checked_within}. "
            f"{problem} Run `reader display`."
        )


def recorded_profile(study: Study) -> DisplayProfile | None:
    """The profile under which most of a study's sittings were read, if any had one."""
    recorded = []
    for reader in study.readers:
        with study.journal(reader) as journal:
            profiles = (
                start.body["workstation"].get("display") for start in journal.records("start")
            )
            recorded += [json.dumps(profile) for profile in profiles if profile]
    return DisplayProfile.from_json(json.loads(mode(recorded))) if recorded else None
