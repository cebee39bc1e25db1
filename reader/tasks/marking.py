"""Free marking on film pages (Cosman et al., Radiology 1994; 190:517)."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from reader.core.settings import Added, Flag, KeyProblemError, Number, Text, Whole
from reader.tasks import actions
from reader.tasks.base import Reading, Task
from reader.tasks.declarations import PageRules, TaskOutcome
from reader.tasks.film import Film
from reader.tasks.layout import Layout
from reader.tasks.machine import Answer, Geometry, Machine, Scale, View
from reader.tasks.presentation import Presentation
from reader.tasks.trial import ORIGINAL, Trial

_Inches = Annotated[Number, Field(ge=1, le=100)]
Windows = dict[int, tuple[float, float]]
"""A centre and a width, by slot."""


@dataclass(frozen=True)
class Mark:
    """A finding on one of a page's slots, in image pixels. The radius counts columns."""

    slot: int
    x: float
    y: float
    radius: float = 0.0
    confidence: float | None = None
    view: int = 0
    frame: int = 0

    def to_json(self) -> Answer:
        """As it is kept in an answer. ``Mark(**kept)`` gives it back."""
        return {k: v for k, v in asdict(self).items() if v or k not in ("view", "frame")}

    def shrunk_into(self, image: Geometry) -> "Mark":
        """The mark with its circle no larger than reaches the image's nearest edge."""
        across = min(self.x + 0.5, image.columns - 0.5 - self.x)
        down = min(self.y + 0.5, image.rows - 0.5 - self.y) * image.aspect
        room = math.floor(1000 * max(min(across, down), 0) + 1e-6) / 1000
        return replace(self, radius=min(self.radius, room))

    def moved_into(self, image: Geometry) -> "Mark":
        """The mark at the nearest place where all of its circle lies on the image."""
        across = min(self.radius, image.columns / 2)
        down = min(self.radius / image.aspect, image.rows / 2)
        x = min(max(self.x, across - 0.5), image.columns - 0.5 - across)
        y = min(max(self.y, down - 0.5), image.rows - 0.5 - down)
        return replace(self, x=round(x, 3), y=round(y, 3)).shrunk_into(image)


def marks_of(answer: Answer) -> tuple[Mark, ...]:
    """The marks in a page's answer or draft."""
    return tuple(Mark(**mark) for mark in answer["marks"])


def windows_of(answer: Answer) -> Windows:
    """The windows that the reader had changed, in a page's answer or draft."""
    return {slot: (center, width) for slot, center, width in answer.get("windows", ())}


def describe_count(count: int, thing: str = "mark") -> str:
    """As "no marks", "1 mark" or "2 marks"."""
    return f"{count or 'no'} {thing}{'' if count == 1 else 's'}"


@dataclass(frozen=True, kw_only=True)
class PageView(View):
    """The scale, if any, applies to the ``selected`` mark."""

    marks: tuple[Mark, ...]
    selected: int | None
    leaving: bool
    """The reader has asked to leave the page, and must confirm or cancel."""
    can_undo: bool


class MarkingMachine(Machine):
    """Any number of marks on a page. Leaving takes two confirmations."""

    def __init__(
        self,
        geometry: Sequence[Geometry],
        *,
        scale: Scale | None,
        marks: tuple[Mark, ...] = (),
        final: bool = True,
    ) -> None:
        super().__init__()
        self._geometry, self._scale, self._marks = geometry, scale, marks
        self._final = final
        self._history: list[tuple[Mark, ...]] = []
        self._selected: int | None = None
        self._leaving = False
        self.windows: Windows = {}
        """Those that the reader has changed. They are kept with the marks, but not undone."""

    @property
    def view(self) -> PageView:
        marks = describe_count(len(self._marks))
        on_film = len(self._geometry) > 1 or self._geometry[0].is_single_image
        leave = f"Leave this page with {marks}?" if on_film else f"Finish this case with {marks}?"
        leave += " You cannot come back." if self._final else ""
        return PageView(
            question=leave if self._leaving else "Mark every finding.",
            scale=self._scale,
            value=None if self._selected is None else self._marks[self._selected].confidence,
            notice=self._notice,
            ready=self._unrated() is None,
            marks=self._marks,
            selected=self._selected,
            leaving=self._leaving,
            can_undo=bool(self._history),
        )

    @property
    def draft(self) -> Answer:
        draft: Answer = {"marks": [mark.to_json() for mark in self._marks]}
        windows = [[slot, *window] for slot, window in sorted(self.windows.items())]
        return draft | {"windows": windows} if windows else draft

    def _unrated(self) -> int | None:
        unrated = (n for n, mark in enumerate(self._marks) if mark.confidence is None)
        return next(unrated, None) if self._scale else None

    def _apply(self, action: actions.Action) -> None:
        was_leaving, self._leaving = self._leaving, False
        marks, known = self._marks, range(len(self._marks))
        match action:
            case actions.AddMark(slot, x, y, radius, view, frame):
                if self._on_image(Mark(slot, x, y, view=view, frame=frame)):
                    place = round(x, 3), round(y, 3), round(abs(radius), 3)
                    mark = Mark(slot, *place, view=view, frame=frame)
                    self._change((*marks, mark.shrunk_into(self._image_of(mark))), len(marks))
            case actions.SelectMark(index) if index in known:
                self._selected = index
            case actions.MoveMark(index, x, y) if index in known:
                if self._on_image(moved := replace(marks[index], x=x, y=y)):
                    self._replace(index, moved.moved_into(self._image_of(moved)))
            case actions.EraseMark(index) if index in known:
                self._change(marks[:index] + marks[index + 1 :], None)
            case actions.Undo() if self._history:
                self._marks, self._selected = self._history.pop(), None
            case actions.Confirm():
                self._leave(confirmed=was_leaving)
            case _:
                self._rate(action)

    def _image_of(self, mark: Mark) -> Geometry:
        return self._geometry[mark.slot].view(mark.view)

    def _on_image(self, mark: Mark) -> bool:
        return (
            0 <= mark.slot < len(self._geometry)
            and self._geometry[mark.slot].has_frame(mark.view, mark.frame)
            and self._image_of(mark).contains(mark.x, mark.y)
        )

    def _rate(self, action: actions.Action) -> None:
        if self._scale is None or self._selected is None:
            return
        if isinstance(action, actions.Choose) and 0 <= action.option < self._scale.high:
            action = actions.SetValue(action.option + 1)
        mark = self._marks[self._selected]
        confidence = self._scale.after(action, mark.confidence)
        self._replace(self._selected, replace(mark, confidence=confidence))

    def _replace(self, index: int, mark: Mark) -> None:
        self._change((*self._marks[:index], mark, *self._marks[index + 1 :]), index)

    def _change(self, marks: tuple[Mark, ...], selected: int | None) -> None:
        if marks != self._marks:
            self._history.append(self._marks)
        self._marks, self._selected = marks, selected

    def _leave(self, *, confirmed: bool) -> None:
        unrated = self._unrated()
        if unrated is not None:
            self._selected, self._notice = unrated, "Give the highlighted mark a confidence."
        elif confirmed:
            self.answer = self.draft
        else:
            self._leaving = True


class MarkingTask(Task):
    """Mark any number of findings on pages laid out like film."""

    typical_seconds: ClassVar[float] = 20  # For each image on the page.
    outcome: ClassVar[TaskOutcome] = TaskOutcome.MARKS
    heading: ClassVar[str] = "Marking"
    method: ClassVar[str] = "Readers marked findings on pages of images."
    script: ClassVar[str] = "marking"

    kind: Literal["marking"] = Field("marking", description="Mark findings on film pages.")
    columns: Whole = Field(3, ge=1, le=10, description="Images across a page.")
    rows: Whole = Field(4, ge=1, le=10, description="Images down a page.")
    film_inches: tuple[_Inches, _Inches] = Field(
        (14, 17), description="The film's width and height: the page's shape, and the PDF's size."
    )
    mix: dict[Text, Annotated[Whole, Field(ge=1)]] | None = Field(
        None,
        description="Cells for each image set, as { lung = 6, mediastinum = 6 }. "
        "Default: in proportion to the sets' sizes.",
    )
    omit_levels: Whole = Field(
        0,
        ge=0,
        description="The number of levels of each image that a reader does not see, "
        "balanced over readers.",
    )
    showings_per_session: Whole | None = Field(
        None, ge=1, description="The maximum number of presentations of an image in a session."
    )
    pages_between: Whole = Field(
        3,
        ge=0,
        le=100,
        description="The minimum number of pages between two presentations of an image.",
    )
    confidence: Flag = Field(False, description="Ask for a confidence in each mark, for FROC.")
    confidence_levels: Whole = Field(5, ge=2, le=9, description="Points on that scale, from 1.")
    magnifier: Whole = Field(3, ge=2, le=8, description="How much the magnifier enlarges.")
    zoom: Annotated[Literal["fit"] | None, Added()] = Field(
        None,
        description='"fit": reduce and enlarge by an area filter, and zoom in finer steps. '
        "Default: by a bicubic filter. Either way the whole page is shown at "
        "first.",
    )
    turn_page: Annotated[Flag, Added()] = Field(
        False, description="Rotate the page by 90° if that makes its images larger on the monitor."
    )
    layout: Layout = "single"

    @model_validator(mode="after")
    def _check_mix(self) -> Self:
        if self.layout == "side-by-side" and self.cells > 1:
            raise KeyProblemError(
                "layout", "An exam's views take a whole page. Set `columns = 1` and `rows = 1`."
            )
        if self.mix is not None and sum(self.mix.values()) != self.cells:
            raise KeyProblemError(
                "mix",
                f"Adds up to {sum(self.mix.values())}, but a page of {self.columns} columns and "
                f"{self.rows} rows has {self.cells} cells.",
            )
        return self

    @property
    def cells(self) -> int:
        """The images on a full page."""
        return self.columns * self.rows

    @property
    def expected_seconds(self) -> float:
        return self.seconds_per_trial or self.typical_seconds * self.cells

    @property
    def presentation(self) -> Presentation:
        scale = Scale("Confidence", 1, self.confidence_levels, ("Unlikely", "Certain"))
        return replace(
            super().presentation,
            view="marking",
            zoom=self.zoom or 1,
            interpolation="area" if self.zoom else "bicubic",
            layout=self.layout,
            film=self.film,
            turn_page=self.turn_page,
            magnifier=self.magnifier,
            scales=(scale,) if self.confidence else (),
        )

    @property
    def film(self) -> Film:
        """The sheet that its pages are laid out on."""
        return Film(*self.film_inches, self.columns, self.rows)

    @property
    def page_rules(self) -> PageRules:
        return PageRules(
            self.cells, self.mix, self.omit_levels, self.showings_per_session, self.pages_between
        )

    def too_few_levels(self, count: int) -> str | None:
        if self.omit_levels < max(count, 1):
            return None
        return f"`omit_levels` leaves none of the {count} levels. Lower it, or add levels."

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return [(version,) for version in (ORIGINAL, *levels)]

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> MarkingMachine:
        machine = MarkingMachine(
            geometry,
            scale=next(iter(self.presentation.scales), None),
            final=not self.redo,
            marks=marks_of(draft) if draft else (),
        )
        machine.windows = windows_of(draft or {})
        return machine

    def marks_in(self, answer: Answer) -> Iterable[tuple[Mark, Mapping[str, object]]]:
        return [(mark, {}) for mark in marks_of(answer)]

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        counts = Counter(mark.slot for mark in marks_of(answer))
        windows = {
            slot: {"window_center": center, "window_width": width}
            for slot, (center, width) in windows_of(answer).items()
        }
        return [Reading(slot, counts[n], windows.get(n, {})) for n, slot in enumerate(trial.slots)]

    def _standard_briefing(self) -> str:
        task = (
            "Read each page as you would read film, and mark every finding. An image may have "
            "none, or several."
        )
        return task if self.redo else f"{task} You cannot return to a page once you have left it."
