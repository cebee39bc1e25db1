"""Stopping a progressive transmission on recognising the image (Cen, reviewed by Smutek 2005)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from reader.codecs.base import Condition
from reader.codecs.embedded import EmbeddedCodec
from reader.core.settings import Added, Flag, KeyProblemError, Number, Text, refuse_repeats
from reader.tasks.actions import Action, Choose, Confirm, Receive, Stop
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome, Transmission
from reader.tasks.machine import Answer, Geometry, Machine, View
from reader.tasks.presentation import Presentation
from reader.tasks.trial import Trial
from reader.tasks.viewing import ViewingTask

_NOT_OFFERED = {
    "adjust_window": "Frames are prepared in the image set's window.",
    "window_presets": "Frames are prepared in the image set's window.",
    "require_all_slices": "This task shows single images.",
    "slice_range": "This task shows single images.",
    "cine_rate": "This task shows single images.",
}
_BEGINNING: Answer = {
    "line": "waiting",
    "frame": 0,
    "seconds": 0.0,
    "late_frames": 0,
    "delay_ms": 0.0,
    "longest_delay_ms": 0.0,
    "interruptions": 0,
    "shown_again": False,
    "option": None,
}


@dataclass(frozen=True, kw_only=True)
class RecognitionView(View):
    """``frame`` is where the transmission last halted; frame 0 is empty."""

    frame: int
    running: bool
    stopped: bool
    hidden: bool
    shown_again: bool


class RecognitionMachine(Machine):
    """The line waits, runs, and is stopped for good; then the reader answers.

    A draft says "running" for as long as frames may reach the screen. One that is taken up in that
    state was cut off by a crash, at a frame that nobody knows, and its answer is marked.
    """

    def __init__(
        self, question: str, options: tuple[str, ...], *, hides: bool, draft: Answer | None
    ) -> None:
        super().__init__()
        self._question, self._options, self._hides = question, options, hides
        self._state = _BEGINNING | (draft or {})
        if self._state["line"] == "running":
            self._state |= {"line": "waiting", "shown_again": True}

    @property
    def view(self) -> RecognitionView:
        state = self._state
        return RecognitionView(
            question=self._question,
            options=self._options,
            chosen=state["option"],
            notice=self._notice,
            ready=state["option"] is not None,
            frame=state["frame"],
            running=state["line"] == "running",
            stopped=state["line"] == "stopped",
            hidden=state["line"] == "stopped" and self._hides,
            shown_again=state["shown_again"],
        )

    @property
    def draft(self) -> Answer | None:
        return None if self._state == _BEGINNING else dict(self._state)

    def _apply(self, action: Action) -> None:
        state = self._state
        match state["line"], action:
            case "waiting", Receive():
                state["line"] = "running"
            case "running", Stop() as stop if stop.interrupted or stop.frame > 0:
                self._halt(stop)
            case "stopped", Choose(option) if 0 <= option < len(self._options):
                state["option"] = option
            case "stopped", Confirm() if state["option"] is not None:
                self.answer = dict(state)
            case "stopped", Confirm():
                self._notice = "Choose an answer first."

    def _halt(self, stop: Stop) -> None:
        state = self._state
        state |= {
            "line": "waiting" if stop.interrupted else "stopped",
            "frame": max(state["frame"], stop.frame),
            "seconds": round(state["seconds"] + stop.seconds, 3),
            "late_frames": state["late_frames"] + stop.late_frames,
            "delay_ms": round(state["delay_ms"] + stop.delay_ms, 1),
            "longest_delay_ms": round(max(state["longest_delay_ms"], stop.longest_delay_ms), 1),
            "interruptions": state["interruptions"] + stop.interrupted,
        }


class RecognitionTask(ViewingTask):
    """An image builds up as over a slow line; the reader stops it on being able to answer."""

    typical_seconds: ClassVar[float] = 15
    outcome: ClassVar[TaskOutcome] = TaskOutcome.RECOGNITION
    heading: ClassVar[str] = "Recognition"
    method: ClassVar[str] = (
        "Each image was displayed progressively, and readers stopped it as soon as they could "
        "answer a question about it."
    )
    script: ClassVar[str] = "recognition"
    responses: ClassVar[tuple[str, ...]] = ("negative", "positive")
    one_version_per_case: ClassVar[bool] = True
    extra_columns: ClassVar[Mapping[str, str]] = {
        "answer_text": "The answer as it was worded on the screen.",
        "correct": "1 if the answer agrees with the truth, or else 0; empty with no truth.",
        "stop_frame": "The frame of the transmission that was on the screen at the stop, from 1.",
        "stop_seconds": "The measured time from the start of the transmission to the stop, "
        "without pauses.",
        "stop_bytes": "The bytes that had arrived for the frame on the screen at the stop.",
        "stop_bpp": "Those bytes in bits per pixel.",
        "stop_psnr": "The PSNR of that frame's grey levels against the original's, in dB; empty "
        "if they are identical.",
        "ran_to_end": "1 if the whole stream had arrived before the stop, or else 0.",
        "delay_ms": "The total delay caused by frames that were late by one screen refresh or "
        "more.",
        "longest_delay_ms": "The longest delay of any frame.",
        "interruptions": "How often a pause, help or loss of focus halted the transmission.",
        "shown_again": "1 if a crash interrupted the transmission, so that frames were seen twice.",
    }
    extra_numbers: ClassVar[Mapping[str, type]] = {
        **dict.fromkeys(("correct", "stop_frame", "stop_bytes", "ran_to_end"), int),
        **dict.fromkeys(("interruptions", "shown_again"), int),
        **dict.fromkeys(("stop_seconds", "stop_bpp", "stop_psnr"), float),
        **dict.fromkeys(("delay_ms", "longest_delay_ms"), float),
    }

    kind: Literal["recognition"] = Field(
        "recognition",
        description="Stop a progressive transmission as soon as the question can be answered.",
    )
    question: Text = Field(
        "Is there an abnormality?", description="What the reader must be able to answer."
    )
    options: tuple[Text, ...] = Field(
        ("No", "Yes"),
        min_length=2,
        max_length=2,
        description="The correct answer where the case list's truth is 0, and then where it is 1.",
    )
    bits_per_second: Number = Field(
        9600, ge=100, le=1e9, description="The simulated transmission speed."
    )
    frames_per_second: Number = Field(
        4, ge=0.5, le=30, description="How often the screen shows what has arrived."
    )
    after_stop: Literal["hide", "freeze"] = Field(
        "hide", description="Whether the image is hidden or stays visible when the reader stops it."
    )
    zoom_locked: Flag = Field(
        True, description="Prevent the reader from changing the zoom, which would take time."
    )
    layout: Annotated[Literal["single"], Added()] = Field(
        "single", description="A transmission is always shown alone."
    )

    @field_validator("options")
    @classmethod
    def _check_options(cls, options: tuple[str, ...]) -> tuple[str, ...]:
        refuse_repeats(options)
        return options

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for key, reason in _NOT_OFFERED.items():
            if getattr(self, key):
                raise KeyProblemError(key, f"{reason} Remove this key.")
        if self.practice and self.practice_images in (None, *(self.images or ())):
            raise KeyProblemError(
                "practice",
                "Name a set of other cases in `practice_images`: a reader may see each case only "
                "once.",
            )
        return self

    @property
    def needs_truth(self) -> bool:
        return True

    @property
    def transmission(self) -> Transmission:
        return Transmission(self.bits_per_second, self.frames_per_second)

    @property
    def presentation(self) -> Presentation:
        return replace(
            super().presentation,
            view="recognition",
            options=self.options,
            transmission=self.transmission,
        )

    @property
    def method_sentence(self) -> str:
        negative, positive = self.options
        then = "was then hidden" if self.after_stop == "hide" else "then stayed as it was"
        return (
            "Each image was displayed progressively, as if transmitted at "
            f"{self.bits_per_second:,.10g} bits per second, in {self.frames_per_second:g} frames "
            "per second, each decoded from the bytes of one embedded stream that had arrived by "
            "then. Readers stopped the transmission as soon as they could answer "
            f'"{self.question}" ("{negative}" or "{positive}"); the image {then}. A reader saw '
            "each case under one codec only, by a Latin square over readers."
        )

    def uses(self, condition: Condition) -> bool:
        """By default, every condition that has an embedded stream."""
        named = self.conditions is not None
        return super().uses(condition) and (named or isinstance(condition, EmbeddedCodec))

    def too_few_levels(self, count: int) -> str | None:
        if count:
            return None
        return 'There is nothing to transmit. Add a condition of "jpeg", "jpeg2000" or "spiht".'

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return [(level,) for level in levels]

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> RecognitionMachine:
        hides = self.after_stop == "hide"
        return RecognitionMachine(self.question, self.options, hides=hides, draft=draft)

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        option, kept = answer["option"], ("late_frames", "delay_ms", "longest_delay_ms")
        columns: dict[str, Any] = {key: answer[key] for key in (*kept, "interruptions")} | {
            "answer_text": self.options[option],
            "call": option,
            "stop_frame": answer["frame"],
            "stop_seconds": answer["seconds"],
            "shown_again": int(answer["shown_again"]),
        }
        return [Reading(trial.slots[0], self.responses[option], columns)]

    def _standard_briefing(self) -> str:
        return (
            "Each image starts coarse and becomes clearer. Stop it as soon as you can answer the "
            "question, and then give your answer. Stop it as early as you can without guessing. "
            f"You cannot start an image again.\n\n{self.question}"
        )
