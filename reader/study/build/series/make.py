"""Preparing the cases of format 2, with each series spread over the workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from reader.core.digests import digest
from reader.core.errors import ReaderError
from reader.core.parallel import Workers, run_jobs, worker_count
from reader.core.progress import Progress
from reader.images.grey import GreyMapping
from reader.images.series import Series
from reader.protocol.arms import Arm
from reader.study.build.failures import Failure, distinct_notes
from reader.study.build.recipes import Originals, rate_fields
from reader.study.build.series.passes import MadeView, ViewPasses
from reader.study.build.series.plan import CasePlan, Part
from reader.study.build.series.runs import Making, SliceRun, make_stretch
from reader.study.build.series.survey import Survey, SurveyedPart, SurveyedView, survey_case
from reader.study.build.versions import MadeVersions, keep_note
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Stimulus, on_one_grid, views_digest
from reader.tasks.trial import CONTROL, ORIGINAL


@dataclass
class _OpenPart:
    """A part that is yet to be made. ``groups`` has the views of each supplied level, or one."""

    plan: CasePlan
    part: Part
    survey: Survey
    key: str
    groups: list[list[ViewPasses]]
    failure: Failure | None = None


def make_cases(
    plans: Sequence[CasePlan], layout: StudyPaths, workers: int | Workers, progress: Progress
) -> list[MadeVersions | Failure]:
    """Every part of every case. A fault is returned, so that the rest is still tried."""
    jobs = [(layout, plan) for plan in plans]
    surveys = dict(run_jobs("Reading cases", survey_case, jobs, workers=workers, progress=progress))
    results: list[MadeVersions | Failure] = []
    unfinished: list[_OpenPart] = []
    for plan in plans:
        survey = surveys[plan.source.id]
        if isinstance(survey, Failure):
            results.append(survey)
            continue
        for part, found in zip(plan.parts, survey.parts, strict=True):
            if found.made:
                results.append(found.made)
            else:
                groups = list(_groups(plan, part, survey, found))
                unfinished.append(_OpenPart(plan, part, survey, found.key, groups))
    stage = "Making stimuli"
    while _make_pass(stage, unfinished, layout, workers, progress):
        stage = "Compressing again, to reach each series' ratio"
    return results + [part.failure or _finished(part, layout) for part in unfinished]


def _groups(
    plan: CasePlan, part: Part, survey: Survey, found: SurveyedPart
) -> Iterator[list[ViewPasses]]:
    def passes(level: int, number: int, series: Series, view: SurveyedView) -> ViewPasses:
        mapping = GreyMapping.from_json(view.outline.grey_steps)
        recipe, own = None if part.supplied else part.recipe, plan.views[number]
        making = Making(
            recipe, mapping, plan.context(number), (), part.code_book, view.borrows_scale
        )
        grids = (
            replace(v.outline.geometry, frames=len(s))
            for v, s in ((view, series), (survey.views[number], own))
        )
        reference = own if part.supplied and on_one_grid(*grids) else None
        return ViewPasses(f"{found.key} {level} {number}", series, view.outline, making, reference)

    sources = [version.views for version in part.supplied] or [plan.views]
    for level, pairs in enumerate(zip(sources, found.supplied or [survey.views], strict=True)):
        yield [passes(level, n, *pair) for n, pair in enumerate(zip(*pairs, strict=True))]


def _make_pass(
    stage: str,
    parts: Sequence[_OpenPart],
    layout: StudyPaths,
    workers: int | Workers,
    progress: Progress,
) -> bool:
    """One pass over every view that needs one. False if there was none."""
    waiting = [
        (part, view)
        for part in parts
        for group in part.groups
        for view in group
        if not (part.failure or view.is_done)
    ]
    jobs = [job for _, view in waiting for job in view.stretches(layout, worker_count(workers))]
    results = run_jobs(stage, make_stretch, jobs, workers=workers, progress=progress)
    runs: dict[str, list[SliceRun]] = defaultdict(list)
    failures: dict[str, Failure] = {}
    for key, _, result in sorted(results, key=lambda result: result[:2]):
        if isinstance(result, Failure):
            failures.setdefault(key, result)
        else:
            runs[key] += result
    for part, view in waiting:
        if failure := failures.get(view.key):
            place = part.plan.source.file_name
            part.failure = Failure(place, part.part.title, failure.message, failure.misses)
        else:
            view.record(runs[view.key])
    return bool(waiting)


def _finished(part: _OpenPart, layout: StudyPaths) -> MadeVersions | Failure:
    try:
        by_group = [zip(*(view.versions() for view in group), strict=True) for group in part.groups]
    except ReaderError as error:
        return Failure.of(error, part.plan.source.file_name, part.part.title)
    made, recipe = [views for group in by_group for views in group], part.part.recipe
    if isinstance(recipe, Originals):
        versions = dict(_originals(part, recipe, made))
        notes = (*(note for view in made[0] for note in view.notes), *part.survey.notes)
    else:
        arms = zip(part.part.arms, made, strict=True)
        versions, notes = {arm.id: _version(part, arm, views) for arm, views in arms}, ()
    image = part.survey.image.model_copy(update={"versions": versions})
    return keep_note(layout, MadeVersions(key=part.key, image=image, notes=distinct_notes(notes)))


def _originals(
    part: _OpenPart, recipe: Originals, made: Sequence[Sequence[MadeView]]
) -> Iterator[tuple[str, Stimulus]]:
    basis = _basis_bits(part.plan)
    unchanged = {"ratio": 1.0, "bpp": basis, "achieved_ratio": 1.0, "achieved_bpp": basis}
    for version in [ORIGINAL] + [CONTROL] * recipe.control:
        yield version, _stimulus(part.key, version, made[0], codec=ORIGINAL, **unchanged)
    for version, views in zip(recipe.grade_versions, made[1:], strict=True):
        yield version, _stimulus(part.key, version, views, codec="")


def _version(part: _OpenPart, arm: Arm, made: Sequence[MadeView]) -> Stimulus:
    pixels = [each.view.frames * each.view.rows * each.view.columns for each in made]
    size = sum(sum(each.view.stream_bytes) for each in made) or None
    shared = (key for key in made[0].details if all(key in each.details for each in made))
    return _stimulus(
        part.key,
        arm.id,
        made,
        codec=arm.factor,
        details={key: fmean([each.details[key] for each in made], pixels) for key in shared},
        notes=distinct_notes([note for each in made for note in each.notes]),
        **rate_fields(arm.level, _basis_bits(part.plan), size, sum(pixels)),
    )


def _stimulus(key: str, version: str, made: Sequence[MadeView], **fields: object) -> Stimulus:
    views = tuple(each.view for each in made)
    name, sha256 = digest(f"{key} {version}".encode())[:24], views_digest(views)
    return Stimulus.model_validate(
        {"id": name, "sha256": sha256, "values_sha256": sha256, "views": views, **fields}
    )


def _basis_bits(plan: CasePlan) -> float:
    """Over all the views, which may differ in depth."""
    return fmean(plan.basis_bits, [len(view) * view.rows * view.columns for view in plan.views])
