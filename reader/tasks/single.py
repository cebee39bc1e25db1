"""What the tasks that show each version on its own share."""

from collections.abc import Sequence

from pydantic import Field

from reader.core.settings import Whole
from reader.tasks.trial import ORIGINAL, Trial
from reader.tasks.viewing import ViewingTask


class SingleImageTask(ViewingTask):
    """The original and every level are each read alone, unlabelled."""

    repeats: Whole = Field(
        1,
        ge=1,
        le=10,
        description="The number of readings of each version, to measure intrareader variability.",
    )

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return [(version,) for version in (ORIGINAL, *levels) * self.repeats]

    def design_columns(self, trial: Trial) -> dict[str, object]:
        return {"repeat": trial.repeat}
