"""An aid: an algorithm's findings, drawn over the original's pixels while it is read."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from reader.codecs.base import Condition, Context, Level, Processed
from reader.core.settings import Flag, KeyProblemError, LocalPath, Number
from reader.images.image import Image


class Aid(Condition):
    """Changes no pixel. Its table or masks are read when the study is prepared."""

    codec: Literal["aid"] = Field(
        "aid", description="An algorithm's findings, drawn over the original as an overlay."
    )
    findings: Annotated[str | None, LocalPath()] = Field(
        None,
        min_length=1,
        description="A table with the columns of a lesion table, and `score`, `label` or "
        "`case_score`.",
    )
    masks: Annotated[str | None, LocalPath()] = Field(
        None,
        min_length=1,
        description="In place of a table: a folder of masks, named as the cases.",
    )
    reading: Literal["concurrent", "sequential"] = Field(
        "concurrent",
        description='"concurrent": each case is read with and without the aid, a washout period '
        'apart. "sequential": without it and then at once with it, in one trial.',
    )
    show_from: Number | None = Field(
        None, description="Draw only findings with at least this score. All are exported."
    )
    show_scores: Flag = Field(True, description="Write the scores beside the findings.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.findings is None) == (self.masks is None):
            raise KeyProblemError("findings", "Give either a table of `findings` or `masks`.")
        if self.masks and self.show_from is not None:
            raise KeyProblemError(
                "show_from", "Masks have no scores. List them in a table of `findings`."
            )
        return self

    @property
    def has_order(self) -> bool:
        return False

    def levels(self) -> tuple[Level, ...]:
        return (Level(self.reading, 1),)

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        return Processed(image.pixels)
