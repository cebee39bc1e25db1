"""Where in a series something lies, and how much of the series a reader looked at."""

from collections.abc import Iterator, Mapping
from typing import Any

from reader.study.store.folder import Study
from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.tasks.slices import SLICES_SEEN, SliceTimes, times_key, views_on_offer
from reader.tasks.trial import ORIGINAL, Slot, Trial


def plane_columns(case: Geometry, view: int, frame: int) -> dict[str, Any]:
    """``view``, ``slice`` and ``z_mm``, as far as a case has them."""
    series = case.view(view)
    return {
        "view": series.name or None,
        "slice": None if case.is_single_image else frame + 1,
        "z_mm": round(series.positions[frame], 3) if series.positions else None,
    }


class SlicesSeen:
    """What one answer's record says of the slices that were on screen."""

    def __init__(
        self, study: Study, shown: Presentation, trial: Trial, body: Mapping[str, Any]
    ) -> None:
        self._study, self._shown, self._trial = study, shown, trial
        self._times: SliceTimes = body.get(SLICES_SEEN) or {}

    def share(self, slot: Slot) -> float | None:
        """Of the slices on offer. Where versions take turns, a slice counts if any showed it."""
        if not self._times or slot not in self._trial.slots:
            return None
        slots = self._trial.slots
        own = self._shown.film or self._shown.side_by_side
        indices = [slots.index(slot)] if own else range(len(slots))
        seen = [
            any(self._milliseconds(index, view, frame) for index in indices)
            for view, frame in self._offered(slot)
        ]
        return round(sum(seen) / len(seen), 4)

    def rows(self) -> Iterator[tuple[Slot, list[dict[str, Any]]]]:
        """Each slot that was on screen, with a row for each of its slices on offer."""
        for index, slot in enumerate(self._trial.slots if self._times else ()):
            case = self._study.images[slot.image].geometry_of(slot.version)
            rows = [
                plane_columns(case, *plane) | {"seconds": self._milliseconds(index, *plane) / 1000}
                for plane in self._offered(slot)
            ]
            if any(row["seconds"] for row in rows):
                yield slot, rows

    def _milliseconds(self, index: int, view: int, frame: int) -> int:
        times = self._times.get(times_key(index, view))
        return times[frame] if times else 0

    def _offered(self, slot: Slot) -> list[tuple[int, int]]:
        image = self._study.images[slot.image]
        case, reference = image.geometry_of(slot.version), image.geometry_of(ORIGINAL)
        views = views_on_offer(self._shown.slice_range, case, reference)
        return [(view, frame) for view, frames in enumerate(views) for frame in frames]
