"""Two-alternative forced choice (Slone et al., Radiology 2000; 215:543)."""

from typing import ClassVar, Literal

from pydantic import Field

from reader.core.settings import Flag
from reader.tasks.pair import NEUTRAL_LABELS, PairTask
from reader.tasks.trial import Trial


class ForcedChoiceTask(PairTask):
    """Pick the better of two unlabelled images. There are no ties and no feedback."""

    typical_seconds: ClassVar[float] = 28
    heading: ClassVar[str] = "Two-alternative forced choice"
    method: ClassVar[str] = (
        "In a two-alternative forced choice, each test image alternated with its original in the "
        "same place, neither being identified, and readers picked the better."
    )
    responses: ClassVar[tuple[str, ...]] = ("test", "original")
    forced_choice: ClassVar[bool] = True
    question: ClassVar[str] = "Which image has the better quality?"
    options: ClassVar[tuple[str, str]] = NEUTRAL_LABELS

    kind: Literal["2afc"] = Field("2afc", description="Pick the better of two images.")
    confidence: Flag = Field(True, description="Also ask for confidence, from 0 to 2.")

    def detecting_option(self, trial: Trial) -> int:
        return 1 - self.test_index(trial)

    def _response(self, option: int, test: int) -> str:
        return "test" if option == test else "original"

    def _standard_briefing(self) -> str:
        return (
            "Two versions of an image take turns in the same place. Pick the one with the better "
            "quality. If you see no difference, guess: you must pick one."
        )
