"""What an aid says of one case, as a study stores it, and the overlay that shows it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from reader.tasks.machine import Geometry
from reader.tasks.overlay import AidPrompt, Overlay

Box = tuple[int, float, float, float, float]
"""A frame, and the left, top, right and bottom edges of a rectangle on it."""


class AidFinding(BaseModel):
    """A ring or a box about a centre, in pixels; or else the outline of its ``boxes``."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    x: float
    y: float
    radius: float = 0
    half_width: float = 0
    half_height: float = 0
    view: int = 0
    frame: int = 0
    boxes: tuple[Box, ...] = ()
    from_mask: bool = False
    score: float | None = None
    label: str = ""
    shown: bool = True


class AidOutput(BaseModel):
    """``score`` is the case's own, if the aid gives one apart from those of its findings."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    reading: Literal["concurrent", "sequential"]
    show_scores: bool
    score: float | None = None
    findings: tuple[AidFinding, ...] = ()

    @property
    def case_score(self) -> float | None:
        """The case's own score, or else that of its highest finding."""
        scores = (each.score for each in self.findings if each.score is not None)
        return max(scores, default=None) if self.score is None else self.score

    def overlay(self, case: Geometry) -> Overlay:
        """What the reader sees. The caption tells an aid that found nothing from none at all."""
        shown = [finding for finding in self.findings if finding.shown]
        parts = [f"Findings of the aid: {len(shown)}"] * bool(shown or self.score is None)
        if self.score is not None:
            scored = f"Score of the aid: {self.score:.3g}"
            parts = [*parts, scored] if self.show_scores else parts or ["Findings of the aid: 0"]
        return outlined(shown, case, scores=self.show_scores, caption="    ".join(parts))


def outlined(
    findings: Sequence[AidFinding], case: Geometry, *, scores: bool = False, caption: str = ""
) -> Overlay:
    """The overlay of some findings."""
    masked: dict[tuple[int, int], list[Box]] = defaultdict(list)
    for finding in (each for each in findings if each.from_mask):
        for box in finding.boxes:
            masked[finding.view, box[0]].append(box)

    @lru_cache(maxsize=4)
    def mask(view: int, frame: int) -> NDArray[np.bool_] | None:
        if (view, frame) not in masked:
            return None
        series = case.view(view)
        pixels = np.zeros((series.rows, series.columns), np.bool_)
        for _, *edges in masked[view, frame]:
            left, top, right, bottom = (max(round(edge + 0.5), 0) for edge in edges)
            pixels[top:bottom, left:right] = True
        return pixels

    prompts = (prompt for each in findings for prompt in _prompts(each, case, scores=scores))
    return Overlay(tuple(prompts), mask if masked else None, tuple(masked), caption=caption)


def _prompts(finding: AidFinding, case: Geometry, *, scores: bool) -> Iterable[AidPrompt]:
    score = f"{finding.score:.3g}" if scores and finding.score is not None else ""
    label, view = f"{finding.label} {score}".strip(), finding.view
    if finding.from_mask:
        own = [box for box in finding.boxes if box[0] == finding.frame]
        _, lefts, tops, rights, bottoms = zip(*own, strict=True)
        around = finding.frame, min(lefts), min(tops), max(rights), max(bottoms)
        return [_boxed(around, label, view)] if label else []
    if finding.boxes:
        return [_boxed(box, label, view) for box in finding.boxes]
    size = finding.radius, finding.half_width, finding.half_height
    return [
        AidPrompt(finding.x, finding.y, *size, label, view, frame)
        for frame in _frames_within(finding, case.view(view))
    ]


def _boxed(box: Box, label: str, view: int) -> AidPrompt:
    frame, left, top, right, bottom = box
    centre = (left + right) / 2, (top + bottom) / 2
    return AidPrompt(*centre, 0, (right - left) / 2, (bottom - top) / 2, label, view, frame)


def _frames_within(finding: AidFinding, series: Geometry) -> list[int]:
    """A ball shows on every slice that it reaches."""
    if not (series.positions and series.spacing):
        return [finding.frame]
    reach, own = finding.radius * series.spacing[1], series.positions[finding.frame]
    return [n for n, position in enumerate(series.positions) if abs(position - own) <= reach]
