"""One view under one recipe, from its first pass over the slices to its stored versions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reader.codecs.base import Condition, Level
from reader.codecs.misses import at_every_level
from reader.codecs.slicewise import RateSearch
from reader.images.series import Series
from reader.study.build.failures import distinct_notes
from reader.study.build.series.plan import slices_of
from reader.study.build.series.runs import Making, RunVersion, SliceRun, Stretch
from reader.study.store.chunks import frames_per_chunk
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StoredView

_OPENINGS = 8
"""How often a file of many frames is opened, unless there are more workers: each costs a seek
through all that comes before, if the file is compressed."""


class MadeView(NamedTuple):
    """One version of one view."""

    view: StoredView
    details: dict[str, float]
    notes: tuple[str, ...]


@dataclass
class ViewPasses:
    """Hand out ``stretches``, ``record`` their runs, and repeat until ``is_done``."""

    key: str
    series: Series
    outline: StoredView
    making: Making
    reference: Series | None = None

    def __post_init__(self) -> None:
        recipe, basis = self.making.recipe, self.making.context.basis_bits
        self._searches: dict[Level, RateSearch] = {}
        if isinstance(recipe, Condition):
            self._searches = {level: RateSearch(recipe, level, basis) for level in recipe.levels()}
        self._passes: list[dict[Level | int, list[RunVersion]]] = []
        self._rescales: tuple[tuple[float, float], ...] = ()

    @property
    def is_done(self) -> bool:
        """Whether no further pass is needed."""
        return bool(self._passes) and all(s.allowance is None for s in self._searches.values())

    def stretches(self, layout: StudyPaths, workers: int) -> Iterator[Stretch]:
        """The jobs of the next pass."""
        wanted = ((level, search.allowance) for level, search in self._searches.items())
        making = replace(self.making, wanted=tuple((k, a) for k, a in wanted if a is not None))
        count, step = len(self.series), frames_per_chunk(self.series.rows, self.series.columns)
        if len(self.series.files) < count:
            step *= -(-count // (step * max(_OPENINGS, workers)))
        for start in range(0, count, step):
            span = range(start, min(start + step, count))
            reference = self.reference and slices_of(self.reference, span)
            yield Stretch(layout, self.key, start, slices_of(self.series, span), making, reference)

    def record(self, runs: Sequence[SliceRun]) -> None:
        """Take a pass's runs, in order."""
        self._rescales = tuple(rescale for run in runs for rescale in run.rescales)
        versions = [list(each) for each in zip(*(run.versions for run in runs), strict=True)]
        asked = [level for level, s in self._searches.items() if s.allowance is not None]
        self._passes.append(dict(zip(asked or range(len(versions)), versions, strict=True)))
        for level in asked:
            self._searches[level].record([c for run in self._passes[-1][level] for c in run.costs])

    def versions(self) -> list[MadeView]:
        """Each version, in the recipe's order. Raises ``MissedRatesError`` for the rates missed."""
        if not self._searches:
            return [self._made(runs, {}, ()) for runs in self._passes[0].values()]

        def at(level: Level) -> MadeView:
            search = self._searches[level]
            return self._made(self._passes[search.best][level], search.details(), search.notes())

        return list(at_every_level(self._searches, at))

    def _made(
        self, runs: Sequence[RunVersion], details: dict[str, float], notes: tuple[str, ...]
    ) -> MadeView:
        steps = self.making.mapping.steps
        sizes = tuple(cost.stream_bytes or 0 for run in runs for cost in run.costs)
        stored = {
            "chunks": tuple(run.chunk for run in runs),
            "rescales": ()
            if {*self._rescales} == {(steps.slope, steps.intercept)}
            else self._rescales,
            "stream_bytes": sizes if any(sizes) else (),
        }
        notes = distinct_notes([*notes, *(note for run in runs for note in run.notes)])
        return MadeView(self.outline.model_copy(update=stored), details, notes)
