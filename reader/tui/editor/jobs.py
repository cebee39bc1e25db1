"""The editor's background work. An error comes back as text alone, so remedies come as results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from reader.core.background import relay
from reader.core.errors import CancelledError, ReaderError, WriteError
from reader.images.scan import Scan
from reader.protocol.load import parse_protocol
from reader.protocol.sections import ImageSet
from reader.study.build import case_lists
from reader.study.build.refusals import names_a_key, remedies_for
from reader.study.build.remedies import Remedy
from reader.study.build.sample import Sample, try_sample
from reader.study.build.series_cases import ChosenCases, choose_cases
from reader.study.build.sources import gather
from reader.study.store.manifest import StudyError

Result = TypeVar("Result")


@dataclass(frozen=True)
class Obstacle:
    """A failure's message, and what can be done about it from here."""

    message: str
    remedies: tuple[Remedy, ...]


def or_obstacle(work: Callable[[], Result], text: str, base: Path) -> Result | Obstacle:
    """The result of work on a protocol, or its refusal with the ways out.

    A fault of the study folder or the disk is raised, since no field mends it.
    """
    try:
        return work()
    except (CancelledError, WriteError):
        raise
    except ReaderError as error:
        protocol = parse_protocol(text)
        if isinstance(error, StudyError) and not names_a_key(error, protocol):
            raise
        return Obstacle(str(error), remedies_for(error, protocol, base))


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
