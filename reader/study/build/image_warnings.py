"""What the headers of a study's images give cause to warn of."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reader.images.patients import is_placeholder
from reader.protocol.sections import ImageSet
from reader.study.build.series_warnings import ImageWarning, about_series
from reader.study.build.sources import Source, StudyInputs

_FEWEST_SLICES = 3
_CROSS_SECTIONAL = ("CT", "MR", "PT")


def about_images(inputs: StudyInputs) -> list[ImageWarning]:
    """Every finding that concerns at least one image."""
    findings = [*_about_files(inputs.sources), *_about_patients(inputs.sources)]
    findings += about_series(inputs)
    for name, image_set in inputs.protocol.images.items():
        sources = [source for source in inputs.sources if source.image_set == name]
        for about in (_about_spacing, _about_windows, _about_content):
            findings += about(f"images.{name}", image_set, sources)
    return [(text, sources) for text, sources in findings if sources]


def _about_files(sources: Sequence[Source]) -> Iterator[ImageWarning]:
    yield (
        "An original has already undergone lossy compression, so the study would measure a second "
        "loss. Use images straight from the scanner.",
        [s for s in sources if any(info.lossy for info in s.headers)],
    )
    yield (
        "An image has burned-in annotation, which may name the patient and will be in the study "
        "folder. Cover it with `black_out`, or leave the image out.",
        [s for s in sources if _has_text(s) and not s.black_out],
    )
    yield (
        "An image has burned-in annotation. See with `reader check --sheet` that `black_out` "
        "covers all of it.",
        [s for s in sources if _has_text(s) and s.black_out],
    )
    yield (
        'Pixels are not square. Only film pages, measurements and `zoom = "fit"` show the true '
        "shape; other tasks show pixel for pixel.",
        [s for s in sources if any(abs(view.aspect - 1) > 0.01 for view in s.views or (s,))],
    )


def _has_text(source: Source) -> bool:
    return any(info.burned_in for info in source.headers)


def _about_patients(sources: Sequence[Source]) -> Iterator[ImageWarning]:
    unlisted = [source for source in sources if not source.patient_listed]
    counts = Counter(source.patient for source in sources)
    unknown = [source for source in unlisted if not source.info.patient_known]
    yield (
        "An image has no patient id, so it counts as a patient of its own. If patients recur, "
        "give a `case_list`.",
        [s for s in unknown if is_placeholder(s.info.person.id) and counts[s.patient] == 1],
    )
    yield (
        "One Patient ID goes with different names, sexes or birth dates, so it is treated as a "
        "placeholder, and each examination counts as a patient of its own. If patients recur, "
        "give a `case_list`.",
        [source for source in unknown if not is_placeholder(source.info.person.id)],
    )
    blank = [s for s in unlisted if s.info.patient_known and not s.info.patient.strip("0xX")]
    if len({source.info.study_id for source in blank}) > len({source.patient for source in blank}):
        yield (
            "Several examinations count as one patient, but their Patient ID looks like a "
            "placeholder. If they are of different people, give a `case_list`.",
            blank,
        )


def _about_spacing(
    place: str, image_set: ImageSet, sources: Sequence[Source]
) -> Iterator[ImageWarning]:
    stated = [source for source in sources if source.spacing_kind == "stated"]
    if typed := image_set.pixel_spacing:
        yield (
            f"{place}.pixel_spacing is not used for files that have a spacing of their own. "
            "Set `override_spacing = true` to use it for all.",
            [s for s in sources if s.spacing_kind != "stated" and s.spacing != typed],
        )
    yield (
        f"In {place}, a stated pixel spacing replaces the file's own.",
        [source for source in stated if _own_spacing(source) not in (None, source.spacing)],
    )
    yield (
        f"In {place}, a stated pixel spacing contradicts the file's Pixel Aspect Ratio, and is "
        "followed. Check the spacing between rows and that between columns.",
        [
            s
            for s in stated
            if not s.info.spacing
            and s.info.aspect != 1
            and abs(s.aspect / s.info.aspect - 1) > 0.01
        ],
    )


def _own_spacing(source: Source) -> tuple[float, float] | None:
    return (
        replace(source.views[0], stated_spacing=None).spacing
        if source.views
        else source.info.spacing
    )


def _about_windows(
    place: str, image_set: ImageSet, sources: Sequence[Source]
) -> Iterator[ImageWarning]:
    number = 1 if image_set.window is None else image_set.window
    if not isinstance(number, int):
        return
    examples: dict[tuple[float, float], Source] = {}
    counts: Counter[tuple[float, float]] = Counter()
    for source in sources:
        for window in source.info.windows[number - 1 : number]:
            examples.setdefault(window, source)
            counts[window] += 1
    if len(counts) > 1:
        common = counts.most_common(3)
        listed = ", ".join(f"{center:g}/{width:g} in {n}" for (center, width), n in common)
        remedy = (
            'Set `window` there, such as to "lung", to show all alike.'
            if all(source.info.modality == "CT" for source in sources)
            else "Outside CT that is usual, as the values have no common unit. To give `window` to "
            "images that share a scale, put them in an image set of their own."
        )
        yield (
            f"The files' own windows differ within {place} (center/width {listed}"
            f"{', and others' * (len(counts) > 3)}), so brightness and contrast vary from image to "
            f"image. {remedy}",
            [examples[window] for window, _ in common],
        )


def _about_content(
    place: str, image_set: ImageSet, sources: Sequence[Source]
) -> Iterator[ImageWarning]:
    series: dict[object, list[Source]] = defaultdict(list)
    for source in sources:
        info = source.info
        if not source.views and (info.position or info.modality in _CROSS_SECTIONAL):
            series[info.series_id or (info.path.parent, source.patient)].append(source)
    if long := [slices for slices in series.values() if len(slices) >= _FEWEST_SLICES]:
        yield (
            f"In {place}, {sum(map(len, long))} images are slices of {len(long)} series. Each is "
            "read as a single image, and readers cannot scroll through them. If that is not "
            'meant, set `case = "series"` there, or keep one slice of each series.',
            [slices[0] for slices in long],
        )
    captures = [source for source in sources if source.info.secondary_capture]
    if len(captures) < len(sources) and "screen-saves" not in image_set.include:
        yield (
            f"Among the images of {place} is a Secondary Capture, which may be a screen save that "
            "shows the patient's name. Look at it with `reader check --sheet`.",
            captures,
        )
    yield (
        f"A region of {place}.black_out lies wholly outside an image. Regions count pixels from "
        "the top left; put images of another size in a set of their own.",
        [
            source
            for source in sources
            if any(
                r.x >= shown.columns or r.y >= shown.rows
                for r in source.black_out
                for shown in source.views or (source.info,)
            )
        ],
    )
