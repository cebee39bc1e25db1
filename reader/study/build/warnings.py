"""Warnings about a study that can run, but perhaps should not as it stands."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reader.study.build.image_warnings import about_images
from reader.study.build.progressions import planned_frames
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.supplied.versions import supplied_versions
from reader.study.build.versions import MadeVersions
from reader.study.store.manifest import StudyImage
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Geometry
from reader.viewer.notices import notice_for_coordinator

_MOST_NAMED = 3
_FEWEST_FRAMES = 10
_TRUTH_REMEDIES = {
    False: "Give a `case_list` with a truth column.",
    True: 'Fill in the case list\'s column "truth": 1 for disease, 0 for none.',
}


class StudyWarning(NamedTuple):
    """A sentence, and the images that it is about."""

    text: str
    sources: Sequence[Source] = ()

    def for_coordinator(self) -> str:
        """With file names."""
        return self._with([source.file_name for source in self.sources])

    def for_study(self) -> str:
        """With opaque ids, fit to be stored."""
        return self._with([source.id for source in self.sources])

    def _with(self, names: Sequence[str]) -> str:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{self.text} ({'; '.join(names[:_MOST_NAMED])}{more})" if names else self.text


class Remark(NamedTuple):
    """A note on one image, and the level that the note names, if it names one."""

    source: Source
    text: str
    level: str = ""


def design_warnings(inputs: StudyInputs) -> list[StudyWarning]:
    """All that the protocol and the headers give cause for."""
    about_files = (
        StudyWarning(*finding)
        for finding in (*about_images(inputs), *supplied_versions(inputs).warnings)
    )
    return [
        *about_files,
        *_about_design(inputs),
        *_about_showing(inputs),
        *_about_transmissions(inputs),
    ]


def pixel_warnings(sources: Sequence[Source], made: Sequence[MadeVersions]) -> list[StudyWarning]:
    """What reading and coding brought to light."""
    by_id, remarks = {source.id: source for source in sources}, []
    for part in sorted(made, key=lambda part: (part.image.id, list(part.image.versions))):
        source = by_id[part.image.id]
        remarks += [Remark(source, note) for note in source.still_true(part.notes)]
        for name, stimulus in part.image.versions.items():
            label = f" {stimulus.label or ''}".rstrip()
            remarks += [Remark(source, note, name * (label in note)) for note in stimulus.notes]
    return grouped(remarks)


def grouped(remarks: Iterable[Remark]) -> list[StudyWarning]:
    """Notes that are alike but for their figures, each said once."""
    alike: dict[tuple[str, str], dict[Source, str]] = defaultdict(dict)
    for source, text, level in remarks:
        alike[level, re.sub(r"-?\d[\d.,]*", "", text)].setdefault(source, text)
    return [
        StudyWarning(
            next(iter(texts.values())) + " Values vary by image." * (len({*texts.values()}) > 1),
            list(texts),
        )
        for texts in alike.values()
    ]


def identical_levels(sources: Sequence[Source], images: Sequence[StudyImage]) -> list[StudyWarning]:
    """The levels that have the very pixels of a milder version."""
    twins: dict[tuple[str, str], list[Source]] = defaultdict(list)
    for source, image in zip(sources, images, strict=True):
        for version in image.versions:
            if milder := image.same_as(version):
                twins[version, milder].append(source)
    return [
        StudyWarning(
            f'In {len(affected)} of the images, "{version}" is identical to "{milder}". Those '
            "readings are not analysed as a separate level.",
            affected,
        )
        for (version, milder), affected in twins.items()
    ]


def _about_showing(inputs: StudyInputs) -> Iterator[StudyWarning]:
    protocol = inputs.protocol
    for task in protocol.tasks:
        shown, sets = task.presentation, protocol.sets_shown_in(task)
        sources = [source for source in inputs.sources if source.image_set in sets]
        shapes = {
            Geometry(v.rows, v.columns, v.spacing, v.aspect) for s in sources for v in s.views
        }
        shapes |= {
            Geometry(s.info.rows, s.info.columns, s.spacing, s.aspect)
            for s in sources
            if not s.views
        }
        if notice := notice_for_coordinator(shown, shapes, protocol.display.min_resolution):
            yield StudyWarning(f'In the task "{task.title}": {notice}')
        others = [
            source
            for source in sources
            if source.info.modality != "CT" and source.info.format != "NIfTI"
        ]
        if others and any(isinstance(window, str) for window in task.window_presets):
            yield StudyWarning(
                f'The window presets of "{task.title}" are in Hounsfield units, but an image is '
                "not CT. Give each preset as a center and a width.",
                others,
            )


def _about_transmissions(inputs: StudyInputs) -> Iterator[StudyWarning]:
    protocol = inputs.protocol
    for task in (task for task in protocol.tasks if task.transmission):
        sets, versions = set(protocol.sets_of(task)), len(protocol.levels_of(task))
        if len(protocol.readers) % (square := versions * protocol.split_plot):
            yield StudyWarning(
                f'In the task "{task.title}", cases are read equally often under each codec only '
                f"if the number of readers is a multiple of {square}. Otherwise differences "
                "between cases make the comparison less precise."
            )
        for other in protocol.tasks:
            if other is not task and sets & set(protocol.sets_shown_in(other)):
                yield StudyWarning(
                    f'"{other.title}" shows images of the task "{task.title}" too. A reader who '
                    "has seen an image recognises it sooner. Give each task its own image set."
                )
        read = (source for source in inputs.sources if source.image_set in sets)
        if quick := [s for s in read if min(planned_frames(protocol, s)) < _FEWEST_FRAMES]:
            yield StudyWarning(
                f'In the task "{task.title}", an image arrives in fewer than {_FEWEST_FRAMES} '
                "frames, so the rate at the stop is coarse. Lower `bits_per_second`.",
                quick,
            )


def _about_design(inputs: StudyInputs) -> Iterator[StudyWarning]:
    protocol = inputs.protocol
    for task in protocol.tasks:
        read = [s for s in inputs.sources if s.image_set in protocol.sets_of(task)]

        yes_no = task.outcome == TaskOutcome.DISCRIMINATION and not task.forced_choice
        if yes_no and not task.control_trials(1, 1):
            yield StudyWarning(
                f'The task "{task.title}" has no controls to measure the false-positive rate, so '
                "no level can be called visually lossless. Consider `controls = 1`."
            )
        if task.practice and task.practice_images is None:
            yield StudyWarning(
                f'Practice for "{task.title}" shows images that are read later. '
                "`practice_images` can name a set of others."
            )
        if task.needs_truth:
            unknown = [source for source in read if source.truth is None]
            for listed, remedy in _TRUTH_REMEDIES.items():
                lacking = [
                    s for s in unknown if bool(protocol.images[s.image_set].case_list) == listed
                ]
                need = "Scoring the answers" if task.transmission else "ROC analysis"
                text = f"{need} needs each image's truth. {remedy}"
                yield from [StudyWarning(text, lacking)] * bool(lacking)
    shown = {name for task in protocol.tasks for name in protocol.sets_shown_in(task)}
    for name in (name for name in protocol.images if name not in shown):
        yield StudyWarning(f'No task shows the image set "{name}".')
    for condition in (c for c in protocol.conditions if not protocol.sets_under(c)):
        yield StudyWarning(f'No task uses the condition "{condition.title}".')
