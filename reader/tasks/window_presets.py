"""The ``window_presets`` key, which every task that shows grey images can take."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, Field

from reader.core.settings import Added
from reader.images.window import WINDOW_PRESETS, Window, WindowChoice

_MOST = 9
"""Each has a digit's key."""


def named_windows(presets: Iterable[WindowChoice]) -> dict[str, Window]:
    """The windows by name. One that was given by its numbers is named by its place, from 1."""
    return dict(
        (str(number), preset)
        if isinstance(preset, Window)
        else (str(preset), WINDOW_PRESETS[str(preset)])
        for number, preset in enumerate(presets, 1)
    )


def _check(presets: tuple[WindowChoice, ...]) -> tuple[WindowChoice, ...]:
    if any(isinstance(preset, int) for preset in presets):
        raise ValueError('Give a name such as "lung", or { center = -600, width = 1500 }.')
    if len(set(named_windows(presets).values())) < len(presets):
        raise ValueError("A window is there twice. Remove one.")
    return presets


WindowPresets = Annotated[
    tuple[WindowChoice, ...],
    Field(
        max_length=_MOST,
        description='Windows that the reader can call up by key: names, as ["lung", '
        '"mediastinum"], or { center, width } tables.',
    ),
    AfterValidator(_check),
    Added(),
]
