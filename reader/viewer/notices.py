"""What to say when a monitor cannot show a task's images whole and at full resolution."""

import math
from collections.abc import Iterable

from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.viewer.arrangement import grids_on
from reader.viewer.screen import Size

COMMON_SCREEN: Size = (1920, 1080)


def least_shown(shown: Presentation, images: Iterable[Geometry], screen: Size) -> tuple[int, int]:
    """The least share of an image, and of its resolution, as a trial opens; in per cent."""
    share = resolution = 1.0
    versions = shown.versions_at_once if shown.side_by_side else 1
    for case in set(images):
        for grid in grids_on(screen, shown, [case] * versions):
            for viewport in grid.viewports:
                placement = viewport.placement
                share = min(share, viewport.share_shown)
                resolution = min(resolution, placement.across, placement.down)
    return math.floor(100 * share), math.floor(100 * resolution)


def notice_for_reader(shown: Presentation, images: Iterable[Geometry], screen: Size) -> str | None:
    """Sentences for the instructions; None if every image is whole and at full resolution."""
    share, resolution = least_shown(shown, images, screen)
    sentences = []
    if share < 100:
        sentences += [
            f"Images do not fit this monitor: as little as {share} % of one is on the screen.",
            "Drag the box in the overview to see the rest.",
        ]
    if resolution < 100:
        sentences += [f"Images are reduced, to as little as {resolution} % of full resolution."]
        sentences += [] if shown.zoom_locked or shown.size else ["Zoom in to see every pixel."]
    return " ".join(sentences) or None


def notice_for_coordinator(
    shown: Presentation, images: Iterable[Geometry], screen: Size | None = None
) -> str | None:
    """A warning for ``reader check``, about the protocol's smallest monitor or a common one."""
    screen = screen or COMMON_SCREEN
    share, resolution = least_shown(shown, images, screen)
    sentences = []
    monitor = f"On a {screen[0]} × {screen[1]} monitor"
    if share < 100:
        remedy = 'Set `zoom = "fit"`' if shown.can_fit else "Lower `zoom`, set a `region`"
        sentences.append(
            f"{monitor} images are cropped: at worst, {share} % of an image is visible at a time, "
            f"and readers must pan. {'Lower `size`' if shown.size else remedy}, or require a "
            "larger monitor with `display.min_resolution`."
        )
    if resolution < 100:
        fixed = shown.zoom_locked or shown.size
        sentences.append(
            f"{monitor} images are shown at as little as {resolution} % of full resolution, which "
            f"can hide findings and artefacts. Readers {'cannot' if fixed else 'can'} zoom in."
        )
    return " ".join(sentences) or None
