"""The keys that say whether a trial's images lie side by side, and on how many monitors."""

from typing import Annotated, Literal

from pydantic import Field

from reader.core.settings import Added, Whole

MOST_SIDE_BY_SIDE = 4
"""Versions in one trial."""

Layout = Annotated[
    Literal["single", "side-by-side"],
    Field(
        description="\"side-by-side\": show a trial's versions, or else an exam's views, all at "
        "once, linked in scroll, zoom, pan and window."
    ),
    Added(),
]
Monitors = Annotated[
    Whole,
    Field(ge=1, le=2, description="2: spread a side-by-side layout over two monitors of one size."),
    Added(),
]


def place_name(slot: int) -> str:
    """What readers are shown for an unlabelled slot."""
    return f"Image {slot + 1}"
