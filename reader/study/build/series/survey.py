"""A first look at a case: its files' hashes, its windows, and what an earlier run has finished."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from reader import __version__
from reader.codecs.ready_made import OWN_WINDOW
from reader.core.digests import data_digest, file_digest
from reader.core.errors import ReaderError
from reader.images.grey import GreyMapping, window_warnings
from reader.images.image import Image
from reader.images.orientation import normal_of
from reader.images.series import Series
from reader.images.series_window import series_mapping
from reader.images.window import WindowChoice
from reader.study.build.failures import Failure
from reader.study.build.identity import frames_digest, identity_of
from reader.study.build.recipes import recipe_facts
from reader.study.build.series.plan import CasePlan, Part, other_files
from reader.study.build.versions import MadeVersions, described, left_whole
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StoredView, StudyImage

_Digests = Callable[[Path], str]
_PARALLEL = 0.999
"""The cosine of the angle, 2.6°, within which two normals are one."""


@dataclass(frozen=True)
class SurveyedView:
    """A view with no chunks yet. ``key`` covers its files and how they are read and shown."""

    outline: StoredView
    key: str
    borrows_scale: bool = False
    """Whether it is a picture file of the reference's stored values, with no rescale of its own."""


@dataclass(frozen=True)
class SurveyedPart:
    """``supplied`` has the views of each supplied level. ``made`` is an earlier run's work."""

    key: str
    supplied: tuple[tuple[SurveyedView, ...], ...]
    made: MadeVersions | None


@dataclass(frozen=True)
class Survey:
    """``image`` has no versions yet. ``parts`` go with those of the case's plan."""

    image: StudyImage
    views: tuple[SurveyedView, ...]
    parts: tuple[SurveyedPart, ...]
    notes: tuple[str, ...]


def survey_case(job: tuple[StudyPaths, CasePlan]) -> tuple[str, Survey | Failure]:
    """The case's id, and its survey. A fault is returned, so that other cases are still tried."""
    layout, plan = job
    try:
        return plan.source.id, _survey(layout, plan)
    except ReaderError as error:
        return plan.source.id, Failure.of(error, plan.source.file_name, "")


def _survey(layout: StudyPaths, plan: CasePlan) -> Survey:
    digests, axes = cache(file_digest), _Axes()
    middles = [series.read(len(series) // 2) for series in plan.views]
    mappings = [series_mapping(series, plan.window) for series in plan.views]
    views = tuple(
        _surveyed(*each, axes, digests) for each in zip(plan.views, middles, mappings, strict=True)
    )
    parts = []
    for part in plan.parts:
        supplied = tuple(
            tuple(
                _supplied(series, version.window, middle, mapping, axes, digests)
                for series, middle, mapping in zip(version.views, middles, mappings, strict=True)
            )
            for version in part.supplied
        )
        keys = [view.key for group in (views, *supplied) for view in group]
        key = data_digest([keys, _part_facts(plan, part, digests)])[:32]
        parts.append(SurveyedPart(key, supplied, left_whole(layout, key)))
    sha256, frame = identity_of(plan.source, digests)
    image = described(plan.source, sha256, middles[0], mappings[0], {})
    notes = [
        note
        for middle, mapping in zip(middles, mappings, strict=True)
        for note in window_warnings(middle, _in_force(plan, mapping))
    ]
    return Survey(image.model_copy(update={"frame": frame}), views, tuple(parts), tuple(notes))


def _in_force(plan: CasePlan, mapping: GreyMapping) -> WindowChoice | None:
    own = plan.window is None and len(plan.views[0]) > 1 and plan.views[0].info.samples == 1
    return mapping.window if own and mapping.steps.windows else plan.window


def _part_facts(plan: CasePlan, part: Part, digests: _Digests) -> list[object]:
    recipe = recipe_facts(part.recipe, part.code_book, part.arms)
    files = [digests(path) for path in other_files(plan, part)]
    return [__version__, plan.source.id, plan.basis_bits, plan.seed, recipe, files]


def _supplied(
    series: Series,
    window: WindowChoice | None,
    reference: Image,
    shared: GreyMapping,
    axes: "_Axes",
    digests: _Digests,
) -> SurveyedView:
    middle = series.read(len(series) // 2)
    if window is not None or not _can_share_window(middle, reference):
        mapping = series_mapping(series, None if window == OWN_WINDOW else window)
    elif series.info.format in ("PNG", "TIFF", "JPEG") and _is_unscaled(middle):
        return replace(_surveyed(series, middle, shared, axes, digests), borrows_scale=True)
    else:
        voi = {key: getattr(shared.steps, key) for key in ("windows", "voi_luts", "function")}
        mapping = GreyMapping(replace(middle.steps, **voi))
    return _surveyed(series, middle, mapping, axes, digests)


def _is_unscaled(image: Image) -> bool:
    steps = image.steps
    return (steps.slope, steps.intercept, steps.modality_lut) == (1, 0, None)


def _can_share_window(version: Image, reference: Image) -> bool:
    """Colour has no window, and 8 bits with no rescale are grey levels already."""
    displayed = _is_unscaled(version) and version.bits_stored <= 8 < reference.bits_stored
    return version.samples == reference.samples == 1 and not displayed


def _surveyed(
    series: Series, middle: Image, mapping: GreyMapping, axes: "_Axes", digests: _Digests
) -> SurveyedView:
    outline = StoredView(
        name=series.name,
        rows=series.rows,
        columns=series.columns,
        samples=middle.samples,
        bits_stored=middle.bits_stored,
        signed=middle.signed,
        spacing=series.spacing,
        aspect=series.aspect,
        positions=series.positions,
        axis=axes.of(series),
        frame_rate=series.frame_rate,
        grey_steps=mapping.to_json(),
        chunks=(),
    )
    shown = [outline.model_dump(mode="json"), repr(series.turn), repr(series.black_out)]
    return SurveyedView(outline, data_digest([frames_digest([series], digests), shown]))


class _Axes:
    """Numbers a case's frames of reference and slice normals, whose own ids are not stored."""

    def __init__(self) -> None:
        self._seen: list[tuple[str, Sequence[float]]] = []

    def of(self, series: Series) -> str:
        space, normal = (
            series.info.acquisition.frame_of_reference,
            normal_of(series.info.orientation),
        )
        if not space or normal is None or series.positions is None:
            return ""
        for number, (other_space, other) in enumerate(self._seen):
            if space == other_space and np.dot(normal, other) > _PARALLEL:
                return str(number)
        self._seen.append((space, tuple(normal)))
        return str(len(self._seen) - 1)
