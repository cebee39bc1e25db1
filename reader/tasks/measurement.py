"""Measuring named lengths with a caliper."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from reader.core.settings import Flag, Text, refuse_repeats
from reader.tasks.actions import Action, Confirm, DrawLine, Skip, Undo
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Answer, Geometry, Machine, View
from reader.tasks.presentation import Presentation
from reader.tasks.single import SingleImageTask
from reader.tasks.trial import Trial

_ENDS = ("x0", "y0", "x1", "y1")
_SKIPPED: Answer = dict.fromkeys(("mm", *_ENDS))


@dataclass(frozen=True, kw_only=True)
class MeasurementView(View):
    """``value`` is the length of ``line`` in millimetres."""

    line: DrawLine | None
    earlier: tuple[tuple[int, DrawLine], ...]
    """The lengths already confirmed on this image, each with its number, from 1."""
    skipped: bool
    can_skip: bool


def _line(length: Answer) -> DrawLine | None:
    return None if length["mm"] is None else DrawLine(**_where(length))


def _where(length: Answer) -> Answer:
    return {key: length[key] for key in (*_ENDS, "view", "frame") if key in length}


class MeasurementMachine(Machine):
    """Asks for each length in turn. Given a whole answer, each starts as it was drawn."""

    def __init__(
        self, names: Sequence[str], geometry: Geometry, *, can_skip: bool, done: Sequence[Answer]
    ) -> None:
        super().__init__()
        self._names, self._geometry, self._can_skip = names, geometry, can_skip
        reopened = len(done) == len(names)
        self._earlier: list[Answer | None] = [*done] if reopened else [None] * len(names)
        self._done = [] if reopened else list(done)
        self._length = self._earlier[len(self._done)]

    @property
    def view(self) -> MeasurementView:
        index = min(len(self._done), len(self._names) - 1)
        length = self._length or _SKIPPED
        lines = enumerate(map(_line, self._done[:index]), 1)
        return MeasurementView(
            question=f"Measure: {self._names[index]}",
            label=f"Length {index + 1} of {len(self._names)}" if self._names[1:] else "",
            value=length["mm"],
            notice=self._notice,
            ready=self._length is not None,
            line=_line(length),
            earlier=tuple((number, line) for number, line in lines if line),
            skipped=self._length == _SKIPPED,
            can_skip=self._can_skip,
        )

    @property
    def draft(self) -> Answer:
        return {"lengths": self._done[: len(self._names) - 1]}

    def _apply(self, action: Action) -> None:
        match action:
            case DrawLine():
                self._draw(action)
            case Skip() if self._can_skip:
                self._length = _SKIPPED
            case Undo():
                self._length = self._done.pop() if self._length is None and self._done else None
            case Confirm() if self._length is not None:
                self._done.append(self._length)
                if len(self._done) == len(self._names):
                    self.answer = {"lengths": self._done}
                else:
                    self._length = self._earlier[len(self._done)]
            case Confirm():
                self._notice = "Draw the length first."

    def _draw(self, line: DrawLine) -> None:
        if not self._geometry.has_frame(line.view, line.frame):
            return
        geometry = self._geometry.view(line.view)
        millimetres = geometry.millimetres(line.x1 - line.x0, line.y1 - line.y0)
        if not (geometry.contains(line.x0, line.y0) and geometry.contains(line.x1, line.y1)):
            self._notice = "Both ends must lie on the image."
        elif millimetres:
            ends = {end: round(getattr(line, end), 3) for end in _ENDS}
            plane = {key: n for key in ("view", "frame") if (n := getattr(line, key))}
            self._length = {"mm": round(millimetres, 3), **ends, **plane}


class MeasurementTask(SingleImageTask):
    """Measure named lengths on a single image, in millimetres."""

    typical_seconds: ClassVar[float] = 30
    outcome: ClassVar[TaskOutcome] = TaskOutcome.LENGTHS
    heading: ClassVar[str] = "Measurement"
    method: ClassVar[str] = "Readers measured lengths on one image at a time."
    script: ClassVar[str] = "measurement"
    needs_spacing: ClassVar[bool] = True

    kind: Literal["measurement"] = Field("measurement", description="Measure named lengths.")
    lengths: tuple[Text, ...] = Field(
        ("length",), min_length=1, max_length=20, description="What to measure, in this order."
    )
    allow_skip: Flag = Field(True, description="Let the reader say that one cannot be measured.")

    @field_validator("lengths")
    @classmethod
    def _check_names(cls, lengths: tuple[str, ...]) -> tuple[str, ...]:
        refuse_repeats(lengths)
        return lengths

    @property
    def presentation(self) -> Presentation:
        return replace(super().presentation, view="measurement", can_skip=self.allow_skip)

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> MeasurementMachine:
        done = draft["lengths"] if draft else ()
        return MeasurementMachine(self.lengths, geometry[0], can_skip=self.allow_skip, done=done)

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        return [
            Reading(trial.slots[0], length["mm"], {"question": name} | _where(length))
            for name, length in zip(self.lengths, answer["lengths"], strict=True)
        ]

    def _standard_briefing(self) -> str:
        return "Measure each named length as you would in the clinic: drag from end to end."
