"""What the headers of a study's series give cause to warn of. No sentence names a file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from reader.protocol.sections import ImageSet
from reader.study.build.sources import Source, StudyInputs

ImageWarning = tuple[str, Sequence[Source]]
"""A sentence that names no file or patient, and the cases that it is about, if there are any."""


def about_series(inputs: StudyInputs) -> Iterator[ImageWarning]:
    """Findings on order and geometry, on the choice of series, and on each task's slice range."""
    protocol, sources = inputs.protocol, [source for source in inputs.sources if source.views]
    yield from _about_order(sources)
    for name, image_set in protocol.images.items():
        own = [source for source in sources if source.image_set == name]
        yield from _about_set(f"images.{name}", image_set, own)
    for task in protocol.tasks:
        if limits := task.presentation.slice_range:
            shown = [s for s in sources if s.image_set in protocol.sets_shown_in(task)]
            yield from _about_range(task.title, *limits, shown)


def _about_order(sources: Sequence[Source]) -> Iterator[ImageWarning]:
    """Notes that are alike but for their figures are said once."""
    alike: dict[str, dict[Source, str]] = defaultdict(dict)
    for source in sources:
        for note in (note for view in source.views for note in view.notes):
            alike[re.sub(r"\d[\d.,e+]*", "", note)].setdefault(source, note)
    for notes in alike.values():
        varies = " Values vary by series." * (len(set(notes.values())) > 1)
        yield next(iter(notes.values())) + varies, list(notes)


def _about_set(
    place: str, image_set: ImageSet, sources: Sequence[Source]
) -> Iterator[ImageWarning]:
    if image_set.case == "series":
        yield (
            f"In {place}, a series has only one image. To show a patient's images together, set "
            '`case = "exam"`; to leave it out, set `series_description` or `series_number`.',
            [source for source in sources if len(source.views[0]) == 1],
        )
        exams = Counter((source.patient, source.info.study_id) for source in sources)
        yield (
            f"In {place}, several series of one examination are separate cases. Choose among them "
            "with `series_description`, `series_number` or a `case_list`, or show them together "
            'with `case = "exam"`.',
            [s for s in sources if s.info.study_id and exams[s.patient, s.info.study_id] > 1],
        )
    unwindowed = [
        source
        for source in sources
        for view in source.views
        if image_set.window is None and len(view) > 1 and not view.info.windows
        if view.info.samples == 1 and view.info.bits_stored > 8
        if view.info.modality in ("PT", "NM", "CT") or view.info.format == "NIfTI"
    ]
    yield (
        f"In {place}, a series has no window of its own, so the window spans the values of all its "
        "slices, and one bright spot can leave the rest dark. Look with `reader check --sheet`, "
        "or set `window`.",
        list(dict.fromkeys(unwindowed)),
    )


def _about_range(
    task: str, first: int, last: int, sources: Sequence[Source]
) -> Iterator[ImageWarning]:
    yield (
        f'The slice range of the task "{task}" starts at {first}, past the end of a series. Only '
        "its last slice is shown.",
        [s for s in sources if any(1 < len(view) < first for view in s.views)],
    )
    yield (
        f'A lesion lies outside the slice range of the task "{task}", so readers cannot find it.',
        [
            source
            for source in sources
            if any(
                len(source.views[lesion.view]) >= first
                and (lesion.frames[-1] + 1 < first or lesion.frames[0] + 1 > last)
                for lesion in source.lesions or ()
            )
        ],
    )
