"""A version's slices beside the original's, as objective metrics take them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from reader.images.window import Window
from reader.metrics.arrays import inside
from reader.metrics.files import Options
from reader.metrics.pair import Pair, measure_pair
from reader.study.store.frames import open_frames
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StoredView, StudyImage, on_one_grid
from reader.tasks.machine import Geometry
from reader.tasks.trial import ORIGINAL

BLANK = "blank"
"""Kept beside the measures: 1 for a slice whose original is flat where it is measured."""


@dataclass(frozen=True)
class RunOfPairs:
    """Some slices of one view of one version. ``entry`` names their results in the cache."""

    layout: StudyPaths
    image: StudyImage
    version: str
    view: int
    frames: range
    options: Options
    bounds: tuple[int, int, int, int] | None
    entry: str

    @property
    def geometry(self) -> Geometry:
        """That of the view."""
        return self.image.geometry.view(self.view)

    @property
    def pixels(self) -> int:
        """Those of one slice."""
        return self.geometry.rows * self.geometry.columns

    def pairs(self, indices: Iterable[int]) -> Iterator[Pair]:
        """The original and the version at each of some slices."""
        options, views = self._masked_options(), self.image.versions[ORIGINAL].views
        both = [
            open_frames(self.layout, self.image, v, self.view) for v in (ORIGINAL, self.version)
        ]
        peak = 2 ** (views[self.view] if views else self.image).bits_stored - 1
        for index in indices:
            if options.windowed and options.window is None:
                shown = both[0].grey_levels(index), both[1].grey_levels(index)
                yield Pair(*shown, 255, options.mask, shown, options.viewing)
                continue
            original, other = (frames.values(index) for frames in both)
            first, second = (frames.mapping(index) for frames in both)
            if isinstance(options.window, Window) and original.ndim == 2:
                first, second = (
                    first.with_window(options.window),
                    second.with_window(options.window),
                )
            shown = first.apply(original), second.apply(other)
            if options.windowed:
                yield Pair(*shown, 255, options.mask, shown, options.viewing)
            else:
                yield Pair(original, other, peak, options.mask, shown, options.viewing)

    def _masked_options(self) -> Options:
        if self.options.mask is not None or not self.bounds:
            return self.options
        left, top, right, bottom = self.bounds
        region = np.zeros((self.geometry.rows, self.geometry.columns), dtype=np.bool_)
        region[top:bottom, left:right] = True
        return replace(self.options, mask=region)


def measure_run(run: RunOfPairs) -> tuple[str, dict[str, list[float]]]:
    """The run's entry, and each measure's value for each slice."""
    values: dict[str, list[float]] = {key: [] for key in (*run.options.keys, BLANK)}
    for pair in run.pairs(run.frames):
        flat = {BLANK: float(np.ptp(inside(pair.original, pair.mask)) == 0)}
        for key, value in (measure_pair(pair, run.options.keys) | flat).items():
            values[key].append(value)
    return run.entry, values


def runs_of(image: StudyImage) -> list[tuple[int, range]]:
    """The view and the slices of each of the original's chunks."""
    runs = []
    for number, view in enumerate(image.versions[ORIGINAL].views):
        start = 0
        for chunk in view.chunks:
            runs.append((number, range(start, start := start + chunk.frames)))
    return runs or [(0, range(1))]


def can_be_compared(image: StudyImage, version: str, *, stored: bool) -> bool:
    """Whether a version lies on the original's grid, and if ``stored``, has its scale."""
    pairs = zip(image.versions[ORIGINAL].views, image.versions[version].views, strict=True)
    return all(
        on_one_grid(first.geometry, second.geometry)
        and first.samples == second.samples
        and (not stored or _scale(first) == _scale(second))
        for first, second in pairs
    )


def _scale(view: StoredView) -> list[object]:
    steps = (mapping.steps for mapping in view.mappings())
    return [(each.slope, each.intercept, each.modality_lut, each.inverted) for each in steps]
