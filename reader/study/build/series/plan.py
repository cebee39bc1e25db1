"""Which cases are kept in chunks, and what each is made from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reader.codecs.base import Condition, Context, basis_bits_of
from reader.core.errors import ReaderError
from reader.core.limits import MAX_CASE_BYTES, MAX_CASE_SLICES
from reader.images.series import Series
from reader.images.window import WindowChoice
from reader.protocol.arms import Arm
from reader.protocol.model import Protocol
from reader.study.build.recipes import Originals, recipes
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.supplied.pairing import references_of
from reader.study.build.supplied.versions import supplied_versions
from reader.tasks.machine import Geometry
from reader.tasks.slices import frames_on_offer


@dataclass(frozen=True)
class SuppliedVersion:
    """A level that comes as files. Its ``window`` is the reference's if None; it may be "own"."""

    views: tuple[Series, ...]
    window: WindowChoice | None = None


@dataclass(frozen=True)
class Part:
    """One case under one condition, or its originals."""

    recipe: Condition | Originals
    arms: tuple[Arm, ...] = ()
    supplied: tuple[SuppliedVersion, ...] = ()
    """One for each arm, if the versions are files and not made here."""
    code_book: Path | None = None

    @property
    def title(self) -> str:
        """The condition's; empty for the originals."""
        return "" if isinstance(self.recipe, Originals) else self.recipe.title


@dataclass(frozen=True)
class CasePlan:
    """A case whose versions are all kept in chunks. ``basis_bits`` goes with ``views``."""

    source: Source
    views: tuple[Series, ...]
    basis_bits: tuple[float, ...]
    window: WindowChoice | None
    base: Path
    seed: int
    parts: tuple[Part, ...]

    def held_bytes(self, slice_range: tuple[int, int] | None) -> int:
        """The stored values on offer in the reference, or in a supplied version that has more."""

        def share(view: Series, reference: Series) -> int:
            shapes = (
                Geometry(1, 1, frames=len(s), positions=s.positions) for s in (view, reference)
            )
            return view.value_bytes * len(frames_on_offer(slice_range, *shapes)) // len(view)

        supplied = (version.views for part in self.parts for version in part.supplied)
        return max(sum(map(share, views, self.views)) for views in (self.views, *supplied))

    def context(self, view: int) -> Context:
        """What a condition is told besides a slice of this view, but for its code book."""
        return Context(self.basis_bits[view], self.base, self.seed)


def case_plans(inputs: StudyInputs) -> Iterator[CasePlan]:
    """The cases that need format 2. Raises if a supplied version is missing or unfit."""
    protocol, arms = inputs.protocol, inputs.protocol.arms
    by_set = {name: recipes(protocol, name) for name in protocol.images}
    for source in inputs.sources:
        parts = tuple(_part(recipe, source.id, inputs, arms) for recipe in by_set[source.image_set])
        if source.views or any(part.supplied for part in parts):
            _refuse_transmission(protocol, source)
            views = references_of(source)
            bits = tuple(basis_bits_of(view.info, protocol.ratio_basis) for view in views)
            window = protocol.images[source.image_set].window
            yield CasePlan(source, views, bits, window, inputs.base, protocol.seed, parts)


def other_files(plan: CasePlan, part: Part) -> list[Path]:
    """The files, such as masks, that a condition needs for a case. A missing one is an error."""
    if isinstance(part.recipe, Originals) or part.supplied:
        return []
    frames = (info for series in plan.views for info in series.frames)
    return [p for info in frames for p in part.recipe.input_files(info.path, info.frame, plan.base)]


def slices_of(series: Series, indices: Sequence[int]) -> Series:
    """Some of a series' slices, as a series that is light to send to a worker."""
    return replace(series, frames=tuple(series.frames[i] for i in indices), positions=None)


def evenly(count: int, most: int) -> list[int]:
    """The middles of up to ``most`` equal stretches of ``count`` things."""
    taken = max(min(count, most), 1)
    return [(2 * step + 1) * count // (2 * taken) for step in range(taken)]


def _part(
    recipe: Condition | Originals, case: str, inputs: StudyInputs, arms: Sequence[Arm]
) -> Part:
    if isinstance(recipe, Originals):
        return Part(recipe)
    own = tuple(arm for arm in arms if arm.factor == recipe.title)
    paired = supplied_versions(inputs).stored.get((case, recipe.title), ())
    supplied = tuple(SuppliedVersion(each.views, each.version.window) for each in paired)
    for version in supplied:
        _require_within_limits(version.views)
    return Part(recipe, own, supplied)


def _refuse_transmission(protocol: Protocol, source: Source) -> None:
    for task in protocol.tasks:
        if task.transmission and source.image_set in protocol.sets_shown_in(task):
            raise ReaderError(
                f'The task "{task.title}" cannot share the image set "{source.image_set}" with '
                "ready-made versions. Give it an image set of its own."
            )


def _require_within_limits(views: Sequence[Series]) -> None:
    slices, size = sum(map(len, views)), sum(view.value_bytes for view in views)
    if slices > MAX_CASE_SLICES or size > MAX_CASE_BYTES:
        raise ReaderError(
            f"{views[0].file_name} has {slices:,} slices and {size:,} bytes, where the limits for "
            f"a version of a case are {MAX_CASE_SLICES:,} and {MAX_CASE_BYTES:,}. Export fewer."
        )
