"""Ordering an image's versions, by successive paired comparisons or side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import ClassVar, Literal

from pydantic import Field

from reader.core.settings import Flag
from reader.tasks.actions import Action, Choose, Confirm, Toggle, Undo
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.layout import MOST_SIDE_BY_SIDE, place_name
from reader.tasks.machine import Answer, Flicker, Geometry, Machine, View
from reader.tasks.pair import NEUTRAL_LABELS
from reader.tasks.presentation import Presentation
from reader.tasks.trial import ORIGINAL, Trial
from reader.tasks.viewing import FlickerTask


class RankingMachine(Machine):
    """Binary insertion: each slot in turn is compared with the middle of its possible places.

    Given the choices of a whole answer, it starts at the last of them, and can go back further.
    """

    def __init__(self, count: int, choices: Sequence[int], *, reopened: bool = False) -> None:
        super().__init__()
        self._count, self._reopened = count, reopened
        self._replay(choices[:-1] if reopened else choices)
        self._chosen: int | None = choices[-1] if reopened else None

    @property
    def view(self) -> View:
        return View(
            question=f"Comparison {len(self._choices) + 1}: which image has the better quality?",
            slot=self._pair[self._flicker.side],
            pair=self._pair,
            label=NEUTRAL_LABELS[self._flicker.side],
            options=NEUTRAL_LABELS,
            chosen=self._chosen,
            notice=self._notice,
            ready=self._chosen is not None,
        )

    @property
    def draft(self) -> Answer:
        return {"choices": list(self._choices)}

    @property
    def _pair(self) -> tuple[int, int]:
        newcomer, placed = len(self._order), self._order[(self._low + self._high) // 2]
        # Sides alternate, so that a habit of picking one side favours neither.
        return (newcomer, placed) if len(self._choices) % 2 else (placed, newcomer)

    def _apply(self, action: Action) -> None:
        match action:
            case Toggle():
                self._flicker.toggle()
            case Undo() if self._reopened and self._choices:
                *kept, last = self._choices
                self._replay(kept)
                self._chosen = last
            case Choose() | Confirm() if not self._flicker.seen_both:
                self._notice = Flicker.SEE_BOTH
            case Choose(0 | 1 as option):
                self._chosen = option
            case Confirm() if self._chosen is not None:
                self._decide(self._chosen)
            case Confirm():
                self._notice = "Choose an answer first."

    def _replay(self, choices: Sequence[int]) -> None:
        self._order = [0]
        self._low, self._high = 0, 1
        self._choices: list[int] = []
        self._flicker = Flicker()
        for choice in choices:
            self._decide(choice)

    def _decide(self, choice: int) -> None:
        newcomer, middle = len(self._order), (self._low + self._high) // 2
        if self._pair[choice] == newcomer:
            low, high = self._low, middle
        else:
            low, high = middle + 1, self._high
        if low == high:
            order = [*self._order[:low], newcomer, *self._order[low:]]
            if len(order) == self._count:
                self.answer = {"order": order, "choices": [*self._choices, choice]}
                return
            self._order, low, high = order, 0, len(order)
        self._low, self._high = low, high
        self._choices.append(choice)
        self._flicker, self._chosen = Flicker(), None


@dataclass(frozen=True, kw_only=True)
class OrderView(View):
    """``order`` holds the slots ranked so far, the best first."""

    order: tuple[int, ...]


class OrderingMachine(Machine):
    """All slots are on screen, and are chosen from best to worst. The last follows by itself."""

    def __init__(self, count: int, order: Sequence[int]) -> None:
        super().__init__()
        self._count, self._picked = count, list(order[: count - 1])

    @property
    def view(self) -> OrderView:
        names = tuple(map(place_name, range(self._count)))
        return OrderView(
            question="Rank the images by quality.",
            labels=names,
            options=names,
            notice=self._notice,
            ready=len(self._order) == self._count,
            order=self._order,
        )

    @property
    def draft(self) -> Answer:
        return {"order": list(self._order)}

    @property
    def _order(self) -> tuple[int, ...]:
        rest = [slot for slot in range(self._count) if slot not in self._picked]
        return (*self._picked, *rest) if len(rest) == 1 else tuple(self._picked)

    def _apply(self, action: Action) -> None:
        match action:
            case Choose(slot) if 0 <= slot < self._count and slot not in self._order:
                self._picked.append(slot)
            case Undo() if self._picked:
                self._picked.pop()
            case Confirm() if len(self._order) == self._count:
                self.answer = self.draft
            case Confirm():
                self._notice = "Rank every image first."


class RankingTask(FlickerTask):
    """Order all versions of an image from best to worst, two at a time or at once, with no ties."""

    typical_seconds: ClassVar[float] = 120
    outcome: ClassVar[TaskOutcome] = TaskOutcome.RANKS
    heading: ClassVar[str] = "Ranking"
    method: ClassVar[str] = "Readers ranked the versions of each image."
    script: ClassVar[str] = "ranking"
    shows_all_versions: ClassVar[bool] = True

    kind: Literal["ranking"] = Field(
        "ranking", description="Order an image's versions from best to worst."
    )
    include_original: Flag = Field(True, description="Rank the original too, unlabelled.")

    @property
    def presentation(self) -> Presentation:
        view = "ranking" if self.layout == "single" else "ordering"
        return replace(super().presentation, view=view, options=NEUTRAL_LABELS)

    @property
    def method_sentence(self) -> str:
        if self.layout == "single":
            return self.method
        return (
            "Readers ranked the versions of each case, which were shown side by side in linked "
            "viewports, unlabelled and in balanced positions."
        )

    def too_few_levels(self, count: int) -> str | None:
        if self.layout == "side-by-side" and count + self.include_original > MOST_SIDE_BY_SIDE:
            return (
                f"{count + self.include_original} versions are more than the {MOST_SIDE_BY_SIDE} "
                "that can be shown side by side. Name fewer in `conditions`, or remove `layout`."
            )
        enough = count + self.include_original >= 2
        return None if enough else "Ranking needs two versions. Add a condition or a level."

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return [(ORIGINAL, *levels) if self.include_original else tuple(levels)]

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        if self.layout == "single":  # Side by side, the schedule has put them in order.
            versions = tuple(rng.sample(versions, len(versions)))
        return super().trial(image, versions, flip=flip, rng=rng)

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> Machine:
        if self.layout == "side-by-side":
            return OrderingMachine(len(trial.slots), draft["order"] if draft else ())
        saved = draft or {"choices": ()}
        return RankingMachine(len(trial.slots), saved["choices"], reopened="order" in saved)

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        return [
            Reading(trial.slots[slot], rank, {} if self.layout == "single" else {"place": slot + 1})
            for rank, slot in enumerate(answer["order"], 1)
        ]

    def _standard_briefing(self) -> str:
        if self.layout == "side-by-side":
            return (
                "Several versions of an image are shown side by side. Pick the one with the best "
                "quality, then the next best, and so on. If you see no difference, guess."
            )
        return (
            "You will compare several versions of each image, two at a time. Each time, pick the "
            "one with the better quality. If you see no difference, guess."
        )
