"""Original-revealed forced choice (Slone et al., Radiology 2000; 215:543)."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from pydantic import Field

from reader.tasks.pair import PairTask


class OriginalRevealedTask(PairTask):
    """The original is labelled. Is the test image equivalent to it, or degraded?"""

    typical_seconds: ClassVar[float] = 21
    heading: ClassVar[str] = "Original-revealed forced choice"
    method: ClassVar[str] = (
        "In an original-revealed forced choice, each test image alternated with its identified "
        "original, and readers judged it equivalent or degraded."
    )
    method_side_by_side: ClassVar[str] = (
        "In an original-revealed forced choice, each test image was shown beside its identified "
        "original in linked viewports, and readers judged it equivalent or degraded."
    )
    briefings: ClassVar[Mapping[str, str]] = {
        "single": (
            "An original and a test image take turns in the same place, and the original is "
            "labelled. Say whether the test image is equivalent, or shows any artefact or loss of "
            "detail. A test image may be an exact copy."
        ),
        "side-by-side": (
            "An original and a test image are shown side by side, and the original is labelled. "
            "Say whether the test image is equivalent, or shows any artefact or loss of detail. A "
            "test image may be an exact copy."
        ),
    }
    responses: ClassVar[tuple[str, ...]] = ("equivalent", "degraded")
    question: ClassVar[str] = "Is the test image equivalent to the original?"
    options: ClassVar[tuple[str, str]] = ("Equivalent", "Degraded")

    kind: Literal["original-revealed"] = Field(
        "original-revealed", description="Judge a test image against the labelled original."
    )

    def _labels(self, test: int) -> tuple[str, str]:
        return ("Original", "Test image") if test else ("Test image", "Original")
