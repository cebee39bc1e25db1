"""The panel's meeting: the originals on which the readers differ, to be settled or dropped."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.study.export.rows import ReaderRows
from reader.study.reading.status import study_status
from reader.study.standards.agreement import Findings, Site, sites, unanimous
from reader.study.standards.decisions import (
    DROPPED,
    OPEN,
    SETTLED,
    Case,
    Decision,
    decisions,
    record_decision,
)
from reader.study.standards.matching import Finding, finding_of
from reader.study.standards.rules import (
    Originals,
    marking_cases,
    matcher_of,
    voters,
    voters_by_case,
)
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyError
from reader.tasks.trial import ORIGINAL


class ConsensusRefusedError(StudyError):
    """The panel cannot meet now, or cannot decide what it was asked to."""


@dataclass(frozen=True)
class Dispute:
    """An original without agreement. Nothing here says whose marks are whose."""

    case: Case
    readers: int
    marks: Findings
    sites: tuple[Site, ...]


@dataclass(frozen=True)
class Tally:
    """How many originals are in each state."""

    agreed: int
    settled: int
    dropped: int
    open: int

    def __str__(self) -> str:
        return (
            f"{self.agreed} agreed by the readers, {self.settled} settled by the panel, "
            f"{self.dropped} dropped, {self.open} still open"
        )


class Meeting:
    """Made by :func:`open_meeting`. Each decision is on disk when its call returns."""

    def __init__(self, study: Study, clock: Clock) -> None:
        self.study, self._clock = study, clock
        self._decided = decisions(study)
        originals = _originals(study)
        self._disputes: dict[Case, Dispute] = {}
        for case in originals:
            readings, matcher = list(originals[case].values()), matcher_of(study, case.image)
            if case in self._decided or unanimous(readings, matcher) is None:
                marks = tuple(sorted(mark for reading in readings for mark in reading))
                found = tuple(sites(readings, matcher))
                self._disputes[case] = Dispute(case, len(readings), marks, found)
        self._agreed = len(originals) - len(self._disputes)

    @property
    def disputes(self) -> list[Dispute]:
        """All that are the panel's to decide, whether it has or not."""
        return list(self._disputes.values())

    @property
    def tally(self) -> Tally:
        """How far the consensus has come."""
        states = [self.decision(case).state for case in self._disputes]
        return Tally(self._agreed, *map(states.count, (SETTLED, DROPPED, OPEN)))

    def decision(self, case: Case) -> Decision:
        """The panel's last word. Before its first: open, with the places that everyone marked."""
        dispute = self._dispute(case)
        common = (site.finding for site in dispute.sites if site.votes == dispute.readers)
        return self._decided.get(case) or Decision(OPEN, tuple(common))

    def settle(self, case: Case, lesions: Iterable[Finding]) -> None:
        """Say what the image's lesions are. None at all means that it is normal."""
        self._record(case, SETTLED, lesions)

    def drop(self, case: Case) -> None:
        """Leave the image out of the consensus standard."""
        self._record(case, DROPPED, self.decision(case).marks)

    def reopen(self, case: Case, marks: Iterable[Finding]) -> None:
        """Keep marks that are under discussion. The image has no consensus until it is settled."""
        self._record(case, OPEN, marks)

    def _dispute(self, case: Case) -> Dispute:
        if case not in self._disputes:
            raise ConsensusRefusedError(
                f'"{case.image}" in the task "{case.task}" is not awaiting the panel\'s decision. '
                "Take the case from one of `disputes`."
            )
        return self._disputes[case]

    def _record(self, case: Case, state: str, marks: Iterable[Finding]) -> None:
        self._dispute(case)
        image = self.study.images[case.image]
        decision = Decision(state, tuple(_plain(Finding(*mark)) for mark in marks))
        for x, y, radius, view, frame in decision.marks:
            if not image.geometry.has_frame(view, frame):
                raise ConsensusRefusedError(
                    f'"{image.id}" has no frame {frame} in view {view}. Count both from 0.'
                )
            shown = image.geometry.view(view)
            if not (shown.contains(x, y) and 0 <= radius < float("inf")):
                raise ConsensusRefusedError(
                    f'({x:g}, {y:g}) with radius {radius:g} is not a position on "{image.id}", '
                    f"which has {shown.columns} × {shown.rows} pixels. Count from the top left, x "
                    "across."
                )
        if decision != self._decided.get(case):
            record_decision(self.study, case, decision, self._clock.now())
            self._decided[case] = decision


def _plain(mark: Finding) -> Finding:
    """In Python's own numbers, which a journal can hold."""
    return Finding(
        float(mark.x), float(mark.y), float(mark.radius), int(mark.view), int(mark.frame)
    )


def open_meeting(study: str | Path | Study, *, clock: Clock = SYSTEM_CLOCK) -> Meeting:
    """Start or resume the panel's work. Checking a supervisor's PIN falls to the caller.

    It is refused while anyone has reading left, because the panel sees originals and marks.

    Parameters
    ----------
    study
        The study, or its folder.
    clock
        The source of time.

    Returns
    -------
    Meeting
        The disputed images, and the means to decide them.

    Raises
    ------
    ReaderError
        The study has no marking task, or reading is unfinished.
    """
    study = Study.open(study)
    if not marking_cases(study):
        raise ConsensusRefusedError(
            'A consensus is of marks, and this study has no "marking" task.'
        )
    everyone = study_status(study, clock=clock).readers
    if waiting := [f'"{r.reader}"' for r in everyone if r.withdrawn is None and r.next_session]:
        raise ConsensusRefusedError(
            f"The panel cannot meet until all reading is over. Still reading: {', '.join(waiting)}."
            " Merge any other copies of the study, or withdraw a reader who will not finish."
        )
    if not voters(study, on_panel=False):
        raise ConsensusRefusedError(
            "Every reader has been withdrawn, so there is nothing to settle."
        )
    return Meeting(study, clock)


def _originals(study: Study) -> Originals:
    """The marks of readers who have finished, so that no marks means a reading of none."""
    originals: dict[Case, dict[str, Findings]] = {
        case: dict.fromkeys(readers, ())
        for case, readers in voters_by_case(study, on_panel=False).items()
        if readers
    }
    for reader in voters(study, on_panel=False):
        for row in ReaderRows(study, reader).marks():
            if row["codec"] == ORIGINAL:
                mark = finding_of(row, study.images[row["image"]].geometry)
                originals[Case(row["task"], row["image"])][reader] += (mark,)
    return originals
