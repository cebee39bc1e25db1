"""Two-alternative forced choice (Slone et al., Radiology 2000; 215:543)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from reader.core.settings import Added, Flag, KeyProblemError
from reader.tasks.pair import NEUTRAL_LABELS, PairTask
from reader.tasks.presentation import Presentation
from reader.tasks.trial import CONTROL, ORIGINAL, Trial


class ForcedChoiceTask(PairTask):
    """Pick the better of two unlabelled images. There are no ties and no feedback."""

    typical_seconds: ClassVar[float] = 28
    heading: ClassVar[str] = "Two-alternative forced choice"
    method: ClassVar[str] = (
        "In a two-alternative forced choice, each test image alternated with its original in the "
        "same place, neither being identified, and readers chose the better image."
    )
    method_side_by_side: ClassVar[str] = (
        "In a two-alternative forced choice, two versions of each case were shown side by side in "
        "linked viewports, neither being identified and their sides being balanced, and readers "
        "chose the better image."
    )
    briefings: ClassVar[Mapping[str, str]] = {
        "single": (
            "Two versions of an image take turns in the same place. Pick the one with the better "
            "quality. If you see no difference, guess: you must pick one."
        ),
        "side-by-side": (
            "Two versions of an image are shown side by side. Pick the one with the better "
            "quality. If you see no difference, guess: you must pick one."
        ),
    }
    responses: ClassVar[tuple[str, ...]] = ("test", "original")
    forced_choice: ClassVar[bool] = True
    question: ClassVar[str] = "Which image has the better quality?"
    options: ClassVar[tuple[str, str]] = NEUTRAL_LABELS

    kind: Literal["2afc"] = Field("2afc", description="Pick the better of two images.")
    confidence: Flag = Field(True, description="Also ask for confidence, from 0 to 2.")
    pairs: Annotated[Literal["reference", "all"], Added()] = Field(
        "reference",
        description='Side by side: each version against the reference, or "all" pairs of versions.',
    )

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.pairs == "all" and self.layout == "single":
            raise KeyProblemError("pairs", 'All pairs need `layout = "side-by-side"`.')
        if self.pairs == "all" and self.adaptive:
            raise KeyProblemError(
                "adaptive", 'Levels cannot adapt with `pairs = "all"`. Remove one.'
            )
        return self

    @property
    def presentation(self) -> Presentation:
        return replace(super().presentation, reference_on_show=self.pairs == "reference")

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        if self.pairs == "reference":
            return super().showings(levels)
        return [*combinations((ORIGINAL, *levels), 2), *[(ORIGINAL, CONTROL)] * self.controls]

    def detecting_option(self, trial: Trial) -> int:
        return 1 - self.test_index(trial)

    def _response(self, option: int, test: int) -> str:
        return "test" if option == test else "original"
