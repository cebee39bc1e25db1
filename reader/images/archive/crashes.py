"""Finding the image that ends a worker's process, so that the others can still be done."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from reader.core.ledger import Finished
from reader.core.rounds import RoundJob, Rounds, side_by_side, unless_lost
from reader.images.archive.frames import Frame, load_of, or_failure
from reader.images.read import read_image

PartRounds = Callable[[Sequence[Frame]], Rounds[Finished]]


def crash_message(place: Path | str) -> str:
    """What the user is told of the files that a process could not get through."""
    return (
        f"{place}: the worker process ended without warning each time, because of a damaged file "
        "or a lack of memory. Copy or export the image again, or run with fewer workers."
    )


def despite_crashes(
    rounds: PartRounds, part: Sequence[Frame], *, is_divisible: bool
) -> Rounds[Finished]:
    """A part's ``rounds``. After a crash they begin again, with a ``fault`` on the frames to blame.

    Each frame is first only decoded, which is quick. If that is not enough and the part
    ``is_divisible``, each is put through the whole work alone.
    """
    finished = yield from unless_lost(rounds(part))
    for trial in (_decoding, rounds) if is_divisible and len(part) > 1 else (_decoding,):
        if finished is not None:
            break
        outcomes = yield from side_by_side([unless_lost(trial([frame])) for frame in part])
        part = [
            replace(frame, fault=crash_message(_named(frame))) if outcome is None else frame
            for frame, outcome in zip(part, outcomes, strict=True)
        ]
        finished = yield from unless_lost(rounds(part))
    if finished is not None:
        return finished
    if is_divisible:
        return Finished(failures=[(f.place, f.fault or crash_message(_named(f))) for f in part])
    return Finished(failures=[(part[0].place, crash_message(" and ".join(map(_named, part))))])


def _named(frame: Frame) -> str:
    return f"{frame.path}{f', frame {frame.number}' if frame.number else ''}"


def _decoding(frames: Sequence[Frame]) -> Rounds[Finished]:
    yield [
        RoundJob(partial(_decode, frame), load_of([frame])) for frame in frames if not frame.fault
    ]
    return Finished()


def _decode(frame: Frame) -> None:
    or_failure(frame.path, partial(read_image, frame.path, frame=frame.number))
