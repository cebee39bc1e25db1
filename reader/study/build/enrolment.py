"""Giving readers their schedules."""

from collections.abc import Iterator
from functools import partial

from reader.core.digests import digest
from reader.core.files import write_atomically
from reader.schedule.build import build_panel_schedule, build_schedule
from reader.schedule.checker import square_violations, violations
from reader.schedule.model import Design, DesignError, Schedule
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Member


def checked_schedule(design: Design, reader: str, position: int | None) -> Schedule:
    """A schedule that the independent checker has passed. No position means the panel."""
    if position is None:
        return build_panel_schedule(design, reader)
    schedule = build_schedule(design, reader, position)
    broken = violations(design, schedule, position)
    broken += square_violations(design, position, partial(build_schedule, design, reader))
    if broken:
        raise DesignError(
            f'No schedule was found for reader "{reader}" that keeps every rule: '
            f"{'; '.join(broken[:3])}. Try another seed, or change the sessions or images."
        )
    return schedule


def seats(design: Design) -> Iterator[tuple[str, int | None]]:
    """Each reader with a position, then the panel."""
    yield from ((reader, position) for position, reader in enumerate(design.plan.readers))
    yield from ((reader, None) for reader in design.plan.reference.panel)


def enrol(layout: StudyPaths, schedule: Schedule, position: int | None) -> Member:
    """Store a schedule, and return the reader's entry for the manifest."""
    content = schedule.to_json()
    write_atomically(layout.schedule(schedule.reader), content)
    trials = tuple(sum(not trial.practice for trial in session) for session in schedule.sessions)
    return Member(
        reader=schedule.reader, position=position, trials=trials, schedule_sha256=digest(content)
    )
