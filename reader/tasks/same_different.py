"""Same or different (Kim et al., 2008)."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from pydantic import Field

from reader.tasks.pair import PairTask


class SameDifferentTask(PairTask):
    """Neither image is labelled. Can they be told apart?"""

    typical_seconds: ClassVar[float] = 20
    heading: ClassVar[str] = "Same or different"
    method: ClassVar[str] = (
        "In a same-different task, each test image alternated with its original, neither being "
        "identified, and readers judged them the same or different."
    )
    method_side_by_side: ClassVar[str] = (
        "In a same-different task, each test image was shown beside its original in linked "
        "viewports, neither being identified, and readers judged them the same or different."
    )
    briefings: ClassVar[Mapping[str, str]] = {
        "single": (
            "Two images take turns in the same place. Say whether they are the same, or whether "
            "you can see any difference. Look at fine structure and at texture."
        ),
        "side-by-side": (
            "Two images are shown side by side. Say whether they are the same, or whether you can "
            "see any difference. Look at fine structure and at texture."
        ),
    }
    responses: ClassVar[tuple[str, ...]] = ("same", "different")
    question: ClassVar[str] = "Are the two images the same?"
    options: ClassVar[tuple[str, str]] = ("Same", "Different")

    kind: Literal["same-different"] = Field(
        "same-different", description="Say whether two unlabelled images differ."
    )
