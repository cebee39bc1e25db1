"""Every reading scored against every standard: the tables lesions, detections and matches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from reader.study.export.schema import columns_of
from reader.study.standards.agreement import Findings, Lesions
from reader.study.standards.decisions import Case
from reader.study.standards.matching import Finding, finding_of, on_original
from reader.study.standards.rules import (
    PERSONAL,
    STANDARDS,
    Scope,
    marking_cases,
    matcher_of,
    standards,
)
from reader.study.store.folder import Study
from reader.study.store.lesions import Lesion
from reader.tasks.machine import Geometry
from reader.tasks.trial import ORIGINAL

_OCCASION = ["reader", "session", "trial", "cell", "condition"]
_OF_SERIES = ("view", "slice", "z_mm", "first_slice", "last_slice")


class _Reading(NamedTuple):
    """One cell of a finished page, with its row in the responses and its marks' rows."""

    row: int
    reader: str
    case: Case
    is_original: bool
    marks: Findings
    mark_rows: list[int]


def standard_frames(study: Study, frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """``lesions``, ``detections`` and ``matches``, from all readers' responses and marks."""
    tasks = {case.task for case in marking_cases(study)}
    if not tasks:
        return {}
    readings = list(_readings(study, tasks, frames["responses"], frames["marks"]))
    by_panel = (
        _readings(study, tasks, frames["panel_responses"], frames["panel_marks"])
        if "panel_responses" in frames
        else ()
    )
    originals: dict[Case, dict[str, Findings]] = defaultdict(dict)
    for reading in (*readings, *by_panel):
        if reading.is_original:
            originals[reading.case].setdefault(reading.reader, reading.marks)
    truth = dict(standards(study, originals))
    detections, matches = _scored(study, readings, truth)
    counts = ["standard", "lesions", "true_positives", "false_positives"]
    return {
        "lesions": _lesions(study, truth),
        "detections": _extended("detections", frames["responses"], detections, counts),
        "matches": _extended("matches", frames["marks"], matches, ["standard", "lesion"]),
    }


def _readings(
    study: Study, tasks: set[str], responses: pd.DataFrame, marks: pd.DataFrame
) -> Iterator[_Reading]:
    findings = list(_findings(study, marks))
    rows_of = defaultdict(list)
    for row, occasion in enumerate(_tuples(marks, _OCCASION)):
        rows_of[occasion].append(row)
    cells = _tuples(responses, ["task", "image", "codec", *_OCCASION])
    types = responses["question_type"].tolist() if "question_type" in responses else None
    for row, cell in enumerate(cells):
        if types and isinstance(types[row], str) and types[row] not in ("", "marks"):
            continue
        task, image, codec, reader = cell[:4]
        if task in tasks:
            rows = rows_of.get(cell[3:], [])
            found = tuple(findings[index] for index in rows)
            yield _Reading(row, reader, Case(task, image), codec == ORIGINAL, found, rows)


def _findings(study: Study, marks: pd.DataFrame) -> Iterator[Finding]:
    """Each mark on the grid of its original, where the lesions are."""
    columns = [name for name in ("x", "y", "radius", "view", "slice") if name in marks]
    geometry = cache(lambda image, version: study.images[image].geometry_of(version))
    for image, version, *values in _tuples(marks, ["image", "condition", *columns]):
        shown, original = geometry(image, version), geometry(image, ORIGINAL)
        mark = finding_of(dict(zip(columns, values, strict=True)), shown)
        yield mark if shown == original else on_original(mark, shown, original)


def _tuples(frame: pd.DataFrame, columns: list[str]) -> Iterator[tuple[Any, ...]]:
    return zip(*(frame[column].tolist() for column in columns), strict=True)


def _scored(
    study: Study, readings: list[_Reading], truth: Mapping[Scope, Lesions]
) -> tuple[list[tuple[object, ...]], list[tuple[object, ...]]]:
    """What to add to each response and each mark; each tuple starts with the row it extends."""
    matchers = {image: matcher_of(study, image) for image in study.images}
    detections: list[tuple[object, ...]] = []
    matches: list[tuple[object, ...]] = []
    for standard in STANDARDS:
        for row, reader, case, _, marks, mark_rows in readings:
            lesions = truth.get(Scope(standard, *case, reader if standard == PERSONAL else None))
            if lesions is None:
                continue
            matched = matchers[case.image].match(marks, lesions)
            false = matched.count(0)
            detections.append((row, standard, len(lesions), len(marks) - false, false))
            matches += [(r, standard, n) for r, n in zip(mark_rows, matched, strict=True)]
    return detections, matches


def _extended(
    name: str, source: pd.DataFrame, rows: list[tuple[object, ...]], columns: list[str]
) -> pd.DataFrame:
    layout = columns_of(name)
    added = pd.DataFrame(rows, columns=["row", *columns], dtype=object)
    copied = source[[column for column in layout if column not in columns]]
    return copied.iloc[added["row"].tolist()].reset_index(drop=True).join(added)[layout]


def _lesions(study: Study, truth: Mapping[Scope, Lesions]) -> pd.DataFrame:
    geometries = {name: image.geometry for name, image in study.images.items()}
    rows = [
        scope._asdict() | {"lesion": number} | _described(lesion, geometries[scope.image])
        for scope in sorted(truth, key=lambda scope: STANDARDS.index(scope.standard))
        for number, lesion in enumerate(truth[scope], 1)
    ]
    return pd.DataFrame(rows, columns=columns_of("lesions"), dtype=object)


def _described(lesion: Lesion, geometry: Geometry) -> dict[str, object]:
    slices = (lesion.frame + 1, lesion.z_mm, lesion.frames[0] + 1, lesion.frames[-1] + 1)
    depth = zip(_OF_SERIES, (geometry.view(lesion.view).name or None, *slices), strict=True)
    flat = lesion.model_dump(include={"x", "y", "radius", "half_width", "half_height"})
    return flat | (dict.fromkeys(_OF_SERIES) if geometry.is_single_image else dict(depth))
