"""The four standards: which images each covers, and with what lesions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reader.study.standards.agreement import Findings, Lesions, majority, unanimous
from reader.study.standards.decisions import SETTLED, Case, Decision, decisions
from reader.study.standards.matching import Matcher
from reader.study.store.folder import Study

PERSONAL, CONSENSUS, INDEPENDENT, SEPARATE = "personal", "consensus", "independent", "separate"
STANDARDS = (PERSONAL, CONSENSUS, INDEPENDENT, SEPARATE)

Originals = Mapping[Case, Mapping[str, Findings]]
"""The marks on each original, by reader. A reader who has not read it has no entry."""


class Scope(NamedTuple):
    """What a list of lesions is the truth of. Only a personal standard has a reader."""

    standard: str
    task: str
    image: str
    reader: str | None = None


def marking_cases(study: Study) -> list[Case]:
    """Every image of every marking task."""
    return [
        Case(task.title, image.id)
        for task in study.protocol.tasks
        if task.gives_marks
        for image in study.design.images_of(task)
    ]


def matcher_of(study: Study, image: str) -> Matcher:
    """The protocol's rule for matching on an image."""
    return Matcher.of(study.images[image], study.protocol.reference.match_mm)


def voters(study: Study, *, on_panel: bool) -> list[str]:
    """The readers, or the independent panel's members, who have not been withdrawn."""
    withdrawn = study.withdrawn()
    members = study.manifest.members
    return [m.reader for m in members if m.on_panel == on_panel and m.reader not in withdrawn]


def voters_by_case(study: Study, *, on_panel: bool) -> dict[Case, list[str]]:
    """The voters who are to read each case: in a split-plot design, only those of its block."""
    readers, cases = voters(study, on_panel=on_panel), marking_cases(study)
    if study.protocol.split_plot == 1:
        return dict.fromkeys(cases, readers)
    shares = {
        reader: {
            Case(trial.task, slot.image)
            for session in study.schedule(reader).sessions
            for trial in session
            for slot in trial.slots
            if not trial.practice
        }
        for reader in readers
    }
    return {case: [reader for reader in readers if case in shares[reader]] for case in cases}


def standards(study: Study, originals: Originals) -> Iterator[tuple[Scope, Lesions]]:
    """The lesions of each image under each standard that covers it so far."""
    readers, panel = voters_by_case(study, on_panel=False), voters_by_case(study, on_panel=True)
    studied = [member.reader for member in study.manifest.members if not member.on_panel]
    decided = decisions(study)
    for case in marking_cases(study):
        matcher, read = matcher_of(study, case.image), originals.get(case, {})
        for reader in studied:
            if reader in read:
                yield Scope(PERSONAL, *case, reader), tuple(map(matcher.lesion, read[reader]))
        shared = {
            CONSENSUS: _consensus(_of_all(read, readers[case]), decided.get(case), matcher),
            INDEPENDENT: majority(_of_all(read, panel[case]), matcher),
            SEPARATE: study.images[case.image].lesions,
        }
        for standard, lesions in shared.items():
            if lesions is not None:
                yield Scope(standard, *case), lesions


def _of_all(read: Mapping[str, Findings], readers: Sequence[str]) -> list[Findings]:
    """Everyone's marks, or nothing while someone has still to read the image."""
    return [read[reader] for reader in readers] if all(r in read for r in readers) else []


def _consensus(
    readings: Sequence[Findings], decision: Decision | None, matcher: Matcher
) -> Lesions | None:
    if decision is None or not readings:
        return unanimous(readings, matcher)
    return tuple(map(matcher.lesion, decision.marks)) if decision.state == SETTLED else None
