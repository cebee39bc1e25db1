"""Trying a recipe on a few slices of a series, to foresee its rates and the disk that it needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean

from reader.codecs.base import Condition, Context, Level
from reader.codecs.misses import MissedRatesError, at_every_level
from reader.codecs.slicewise import RateSearch
from reader.core.errors import ReaderError
from reader.images.grey import grey_mapping
from reader.images.series import Series
from reader.study.build.failures import distinct_notes
from reader.study.build.recipes import Originals
from reader.study.build.series.plan import CasePlan, Part, evenly
from reader.study.build.series.runs import Making, versions_of
from reader.study.build.sources import Source
from reader.study.store.chunks import stored_size

_MOST_SLICES = 5
_MOST_PIXELS = 1_400_000
_CASES_A_SET = 3


@dataclass(frozen=True)
class _Outcome:
    """The bytes on disk of a slice of each version, and notes on rates, each after its level."""

    sizes: tuple[float, ...] = ()
    notes: tuple[tuple[str, str], ...] = ()
    error: ReaderError | None = None


def rate_notes_of_series(
    source: Source, condition: Condition, context: Context
) -> tuple[tuple[str, str], ...]:
    """Notes on the rates, each after its level's name, from a few slices of the first view.

    Raises ``MissedRatesError`` if those slices, taken as a series, miss a rate.
    """
    outcome = _tried(source.views[0], condition, context)
    if outcome.error:
        raise outcome.error
    return outcome.notes


def disk_bytes(plans: Sequence[CasePlan]) -> int:
    """What the cases' chunks will take, from how well a few cases of each set compress."""
    total = 0.0
    for name in dict.fromkeys(plan.source.image_set for plan in plans):
        own = [plan for plan in plans if plan.source.image_set == name]
        sample = [own[index] for index in evenly(len(own), _CASES_A_SET)]
        for number in range(len(own[0].parts)):
            stored = sum(_part_bytes(plan, plan.parts[number]) for plan in sample)
            raw, whole = (sum(_raw(p, p.parts[number]) for p in group) for group in (sample, own))
            total += whole * stored / raw
    return round(total)


def _raw(plan: CasePlan, part: Part) -> int:
    views = [view for version in part.supplied for view in version.views] or plan.views
    return sum(view.value_bytes for view in views)


def _part_bytes(plan: CasePlan, part: Part) -> float:
    def as_it_is(series: Series) -> float:
        sizes = _tried(series, None, plan.context(0)).sizes
        return len(series) * sizes[0] if sizes else series.value_bytes

    if part.supplied:
        return sum(as_it_is(view) for version in part.supplied for view in version.views)
    recipe, total = part.recipe, 0.0
    untried = isinstance(recipe, Condition) and recipe.needs_training
    for number, series in enumerate(plan.views):
        sizes = () if untried else _tried(series, recipe, plan.context(number)).sizes
        total += len(series) * sum(sizes) or as_it_is(series) * max(len(part.arms), 1)
    return total


def _tried(series: Series, recipe: Condition | Originals | None, context: Context) -> _Outcome:
    most = min(_MOST_SLICES, _MOST_PIXELS // (series.rows * series.columns))
    few = series.thinned(max(most, 1))
    files, given = list(few.files), frozenset[str]()
    try:
        if isinstance(recipe, Condition):
            given = frozenset(recipe.model_fields_set)
            for info in few.frames:
                files += recipe.input_files(info.path, info.frame, context.base)
        changed = tuple(
            (status.st_mtime_ns, status.st_size) for status in (f.stat() for f in files)
        )
    except (ReaderError, OSError) as error:
        return _Outcome(error=ReaderError(str(error)))
    return _kept(few, recipe, context, (given, changed))


@lru_cache(maxsize=256)
def _kept(
    few: Series, recipe: Condition | Originals | None, context: Context, state: object
) -> _Outcome:
    """An editor checks after every edit, so outcomes are kept while ``state`` is the same."""
    try:
        mapping = grey_mapping(few.read(len(few) // 2))
        if isinstance(recipe, Condition):
            return _coded(few, recipe, Making(recipe, mapping, context))
        made = versions_of(Making(recipe, mapping, context), few, range(len(few)))
        sizes = [[stored_size(each.values) for each in versions] for _, versions in made]
        return _Outcome(tuple(map(fmean, zip(*sizes, strict=True))))
    except MissedRatesError as error:
        return _Outcome(error=MissedRatesError(error.misses))  # A traceback would hold the slices.
    except ReaderError as error:
        return _Outcome(error=ReaderError(str(error)))


def _coded(few: Series, condition: Condition, making: Making) -> _Outcome:
    basis = making.context.basis_bits
    searches = {level: RateSearch(condition, level, basis) for level in condition.levels()}
    sizes: dict[Level, float] = {}
    while wanted := tuple((k, s.allowance) for k, s in searches.items() if s.allowance is not None):
        asked = Making(condition, making.mapping, making.context, wanted)
        made = [versions for _, versions in versions_of(asked, few, range(len(few)))]
        for (level, _), slices in zip(wanted, zip(*made, strict=True), strict=True):
            searches[level].record([each.cost for each in slices])
            sizes[level] = fmean(stored_size(each.values) for each in slices)

    def notes(level: Level) -> Iterator[tuple[str, str]]:
        found = distinct_notes(searches[level].notes())
        return ((f"{condition.title} {level.label}", f"In a sample of slices: {n}") for n in found)

    noted = tuple(note for each in at_every_level(searches, notes) for note in each)
    return _Outcome(tuple(sizes.values()), noted)
