"""The editor's background work. An error comes back as text alone, so remedies come as results."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from reader.core.background import relay
from reader.core.errors import CancelledError, ReaderError
from reader.images.scan import Scan
from reader.protocol.keys import named_paths
from reader.protocol.load import parse_protocol
from reader.protocol.sections import ImageSet
from reader.study.admin.workspace import Standing
from reader.study.build import case_lists
from reader.study.build.check import Summary
from reader.study.build.remedies import FieldWanted, RemediableError, Remedy
from reader.study.build.sample import Sample, try_sample
from reader.study.build.series_cases import ChosenCases, choose_cases
from reader.study.build.sources import gather
from reader.tui.jobs import check_draft

Result = TypeVar("Result")


@dataclass(frozen=True)
class Obstacle:
    """A failure's message, and what can be done about it from here."""

    message: str
    remedies: tuple[Remedy, ...]


def or_obstacle(work: Callable[[], Result]) -> Result | Obstacle:
    """The result of ``work``, or its failure if that has a remedy."""
    try:
        return work()
    except RemediableError as error:
        if not error.remedies:
            raise
        return Obstacle(str(error), error.remedies)


def check_or_obstacle(
    text: str, base: Path, folder: Path
) -> tuple[Summary, Standing | None] | Obstacle:
    """``check_draft``. A failure with no remedy of its own leads to the path that it misses."""
    try:
        return or_obstacle(partial(check_draft, text, base, folder))
    except CancelledError:
        raise
    except ReaderError as error:
        for location, path in named_paths(parse_protocol(text)):
            if Path(path).name in str(error) and not os.path.lexists(base / path):
                return Obstacle(str(error), (FieldWanted(location),))
        raise


def sample_draft(text: str, base: Path) -> Sample:
    """Try the rates of a protocol that may not be saved."""
    return try_sample(gather(parse_protocol(text), base, progress=relay), progress=relay)


def scan_set(image_set: ImageSet, base: Path) -> Scan:
    """The images that a study would take from a set."""
    return case_lists.scan_set(image_set, base, progress=relay)


@dataclass(frozen=True)
class ImageSetSurvey:
    """What a set's path holds. For series and exams, also what is taken, or why nothing can be."""

    scan: Scan
    choice: ChosenCases | None = None
    problem: str = ""


def survey_set(image_set: ImageSet, base: Path) -> ImageSetSurvey:
    """Scan a set and choose its series. A case list that is yet to be written is passed over."""
    scan = scan_set(image_set, base)
    scan = replace(
        scan, skipped=case_lists.without_tables(scan.skipped, [image_set.case_list], base)
    )
    if image_set.case == "image" or not scan.found:
        return ImageSetSurvey(scan)
    if image_set.case_list and not (base / image_set.case_list).exists():
        image_set = image_set.model_copy(update={"case_list": None})
    try:
        return ImageSetSurvey(scan, choose_cases(image_set, scan.found, base))
    except ReaderError as error:
        unsorted = image_set.model_copy(update={"case_list": None})
        return ImageSetSurvey(
            scan, choose_cases(unsorted, scan.found, base, apart=True), str(error)
        )
