"""A throwaway study of a few trials, to try a protocol in the kiosk."""

from collections import Counter
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path

from reader.core.progress import Progress, no_progress
from reader.protocol.model import Protocol
from reader.protocol.phrases import standard_phrases
from reader.protocol.sections import Reference, Room, Sessions
from reader.schedule.build import build_schedule
from reader.schedule.model import Design, Schedule
from reader.study.build.overlays import SomeInputs
from reader.study.build.prepare import build_study
from reader.study.build.sources import gather
from reader.study.store.folder import Study
from reader.tasks.base import Task

TRYOUT_READER = "Try-out"
_TRIALS_A_TASK = 3
_NOTHING_RECORDED = {
    "answers_saved": "This is a try-out: your answers are not recorded.",
    "if_you_leave": "If you leave, the try-out ends.",
    "session_finished": "Session {session} was a try-out: your answers are not recorded.",
}
"""In place of the phrases that promise a reader that answers are kept."""


class _NoWashout(Design):
    """Aided and unaided readings may share the one session."""

    @cached_property
    def aid_versions(self) -> frozenset[str]:
        return frozenset()


class _TryoutInputs(SomeInputs):
    @cached_property
    def design(self) -> Design:
        usual = super().design
        return _NoWashout(**{field.name: getattr(usual, field.name) for field in fields(usual)})


def prepare_tryout(
    protocol: Protocol, base: str | Path, *, out: str | Path, progress: Progress = no_progress
) -> Study:
    """Prepare a few images for one reader, :data:`TRYOUT_READER`, with no lock-down or washout.

    ``out`` should be a temporary folder: delete it afterwards, and nothing is recorded.

    Parameters
    ----------
    protocol
        The protocol to try.
    base
        The folder that its paths start from.
    out
        The study's folder.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    Study
        The throwaway study.

    Raises
    ------
    ReaderError
        The protocol's images cannot be prepared.
    """
    inputs = gather(protocol, base, progress=progress)
    wanted = max(t.page_rules.cells if t.page_rules else 2 for t in protocol.tasks)
    taken: Counter[str] = Counter()
    sources = []
    for source in inputs.sources:
        taken[source.image_set] += 1
        if taken[source.image_set] <= wanted:
            sources.append(source)
    small = protocol.model_copy(
        update={
            "readers": (TRYOUT_READER,),
            "tasks": tuple(map(_unconstrained, protocol.tasks)),
            "sessions": Sessions(),
            "reader_groups": {},
            "split_plot": 1,
            "room": _open_room(protocol.room),
            "reference": Reference(),
        }
    )
    whole = {field.name: getattr(inputs, field.name) for field in fields(inputs)}
    few = _TryoutInputs(**whole, every_source=inputs.sources)
    few = replace(few, protocol=small, sources=tuple(sources))
    return build_study(few, Path(out), scheduler=_few_trials, progress=progress).study


def _open_room(room: Room) -> Room:
    """The protocol's language without its rules, and saying that nothing is recorded."""
    phrases = room.phrases | _NOTHING_RECORDED
    heading = (standard_phrases() | phrases)["session_count"]
    phrases["session_count"] = f"{heading}  ·  Not recorded"
    return Room(phrases=phrases)


def _unconstrained(task: Task) -> Task:
    relaxed = {"practice": 0, "pages_between": 0, "showings_per_session": None}
    return task.model_copy(update={k: v for k, v in relaxed.items() if hasattr(task, k)})


def _few_trials(design: Design, reader: str, position: int | None) -> Schedule:
    (trials,) = build_schedule(design, reader, 0).sessions
    few = [
        trial
        for task in design.plan.tasks
        for trial in [t for t in trials if t.task == task.title][:_TRIALS_A_TASK]
    ]
    return Schedule(reader, (tuple(replace(t, number=n) for n, t in enumerate(few, 1)),))
