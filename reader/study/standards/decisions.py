"""What the consensus panel decided, as the coordinator's journal holds it."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from reader.study.standards.agreement import Findings
from reader.study.standards.matching import Finding
from reader.study.store.folder import Study

_KIND = "consensus"


class Case(NamedTuple):
    """An image in a marking task. Tasks may ask for different findings, so each has its own."""

    task: str
    image: str


@dataclass(frozen=True)
class Decision:
    """``state`` is "settled", "dropped", or "open" for marks that are not yet confirmed."""

    state: str
    marks: Findings = ()


SETTLED, DROPPED, OPEN = "settled", "dropped", "open"


def decisions(study: Study) -> dict[Case, Decision]:
    """The latest word on each image."""
    with study.log() as log:
        bodies = [record.body for record in log.records(_KIND)]
    return {
        Case(body["task"], body["image"]): Decision(
            body["state"], tuple(Finding(*mark) for mark in body["marks"])
        )
        for body in bodies
    }


def record_decision(study: Study, case: Case, decision: Decision, time: datetime) -> None:
    """Add a decision. It is on disk when this returns, and earlier ones stay in the journal."""
    # On a single image a mark is stored as three numbers, as in format 1.
    marks = [mark if mark.view or mark.frame else mark[:3] for mark in decision.marks]
    study.note(_KIND, time, task=case.task, image=case.image, state=decision.state, marks=marks)
