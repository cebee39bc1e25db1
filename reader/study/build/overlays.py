"""An aid's arm: the original's own files, and findings that are drawn over them when shown."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from reader.protocol.arms import Arm
from reader.study.build.sources import Source, StudyInputs
from reader.study.store.manifest import Stimulus

Overlay = dict[str, Any]


@runtime_checkable
class DrawsOverlays(Protocol):
    """A condition that changes no pixel."""

    def overlays(self, sources: Sequence[Source], base: Path) -> Sequence[Overlay]:
        """For each case, what is drawn over it, as plain data that names no file."""


def overlays_by_case(inputs: StudyInputs) -> dict[str, list[tuple[Arm, Overlay]]]:
    """Each case's aids. Raises if an aid's findings cannot be read."""
    protocol = inputs.protocol
    found: dict[str, list[tuple[Arm, Overlay]]] = defaultdict(list)
    for condition in protocol.conditions:
        sets, arms = protocol.sets_under(condition), protocol.arms
        arms = tuple(arm for arm in arms if arm.factor == condition.title)
        if isinstance(condition, DrawsOverlays) and sets:
            sources = [source for source in inputs.sources if source.image_set in sets]
            overlays = condition.overlays(sources, inputs.base)
            for source, overlay in zip(sources, overlays, strict=True):
                found[source.id] += [(arm, overlay) for arm in arms]
    return found


def aided(original: Stimulus, arm: Arm, overlay: Overlay) -> Stimulus:
    """The stimulus of an aid's arm."""
    return Stimulus(
        id=original.id,
        sha256=original.sha256,
        values_sha256=original.values_sha256,
        views=original.views,
        codec=arm.factor,
        label=arm.level.label,
        level=arm.level.value,
        overlay=overlay,
    )
