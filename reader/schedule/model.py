"""What goes into scheduling, and what comes out."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any

from reader.core.errors import ReaderError
from reader.protocol.arms import AID
from reader.protocol.model import Protocol, ReadingPlan
from reader.tasks.base import Task
from reader.tasks.trial import Slot, Trial


class DesignError(ReaderError):
    """No schedule can meet the protocol's rules."""


@dataclass(frozen=True, slots=True)
class DesignImage:
    """An image as the schedule sees it."""

    id: str
    image_set: str
    patient: str
    truth: bool | None = None


@dataclass(frozen=True)
class Design:
    """Everything that fixes the schedules. ``levels`` holds each task's processed versions."""

    plan: ReadingPlan
    images: tuple[DesignImage, ...]
    levels: Mapping[str, tuple[str, ...]]
    conditions: Mapping[str, str] = field(default_factory=dict)
    """Each version's condition. Needed where ``plan`` is not a whole protocol."""
    aids: frozenset[str] = frozenset()
    """The versions that are read with an aid. Needed where ``plan`` is not a whole protocol."""
    settled_blocks: Mapping[str, int] = field(default_factory=dict)
    """The split-plot block of each patient whom a stored schedule has already placed."""
    settled_turns: Mapping[str, int] = field(default_factory=dict)
    """Likewise each case's place in a Latin square of versions."""

    @cached_property
    def aid_versions(self) -> frozenset[str]:
        """The versions that are read with an aid."""
        if not isinstance(self.plan, Protocol):
            return self.aids
        titles = {each.title for each in self.plan.conditions if each.codec == AID}
        return frozenset(arm.id for arm in self.plan.arms if arm.factor in titles)

    @cached_property
    def by_id(self) -> dict[str, DesignImage]:
        """The images, by id."""
        return {image.id: image for image in self.images}

    def images_of(self, task: Task) -> list[DesignImage]:
        """The images that a task's real trials show."""
        sets = self.plan.sets_of(task)
        return [image for image in self.images if image.image_set in sets]

    def tracks(self, task: Task) -> dict[str, tuple[str, ...]]:
        """A task's levels by condition, mildest first."""
        titles = dict(self.conditions)
        if isinstance(self.plan, Protocol):
            titles |= {arm.id: arm.factor for arm in self.plan.arms}
        tracks: dict[str, tuple[str, ...]] = {}
        for version in self.levels[task.title]:
            tracks[titles[version]] = (*tracks.get(titles[version], ()), version)
        return tracks

    def random(self, *purpose: str | int) -> Random:
        """A generator for one purpose, so that no draw depends on how many came before it."""
        return Random(json.dumps([self.plan.seed, *purpose]))


@dataclass(frozen=True, slots=True)
class Item:
    """One showing of an image in a task, not yet placed in a session."""

    task: str
    image: DesignImage
    versions: tuple[str, ...]
    role: str = ""


@dataclass(frozen=True)
class Schedule:
    """A reader's sessions, each with its trials in order, practice included."""

    reader: str
    sessions: tuple[tuple[Trial, ...], ...]

    def to_json(self) -> bytes:
        """The stored form, with one trial to a line."""
        sessions = ",\n".join(
            "[\n" + ",\n".join(json.dumps(trial_to_json(trial)) for trial in session) + "\n]"
            for session in self.sessions
        )
        return f'{{"reader": {json.dumps(self.reader)}, "sessions": [{sessions}]}}\n'.encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Schedule":
        """Read the stored form."""
        stored = json.loads(content)
        sessions = tuple(tuple(map(trial_from_json, trials)) for trials in stored["sessions"])
        return cls(stored["reader"], sessions)


_USUAL = Trial("", ())


def trial_to_json(trial: Trial) -> dict[str, object]:
    """A trial's fields, without those that have their usual value."""
    fields = {name: getattr(trial, name) for name in Trial.__slots__}
    fields = {name: value for name, value in fields.items() if value != getattr(_USUAL, name)}
    return fields | {"slots": [[slot.image, slot.version, slot.cell] for slot in trial.slots]}


def trial_from_json(stored: dict[str, Any]) -> Trial:
    """The inverse of :func:`trial_to_json`."""
    fields: dict[str, Any] = stored | {"slots": tuple(Slot(*slot) for slot in stored["slots"])}
    return Trial(**fields)
