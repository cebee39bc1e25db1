"""Running many pieces of work, each of which needs one or more rounds of jobs.

A piece is a generator: it yields a round of jobs, is sent their results in the same order, and
in the end returns its own. So what it finds cannot depend on the workers or on their timing.

A job that ends its process is tried once more, alone. If it does so again, its result is ``LOST``.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import closing
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from itertools import chain, count, islice
from typing import Any, Generic, NamedTuple, TypeVar

from reader.core.parallel import Workers, map_unordered

Result = TypeVar("Result")


class RoundJob(NamedTuple):
    """``call`` must be picklable. Light jobs travel together, until their ``load`` comes to 1."""

    call: Callable[[], Any]
    load: float = 1.0
    steps: int = 0
    """The progress that it makes."""


class _Missing(Enum):
    LOST = "lost"


LOST = _Missing.LOST

Rounds = Generator[Sequence[RoundJob], list[Any], Result]
_Ticket = tuple[int, int]
_Batch = list[tuple[_Ticket, Callable[[], Any]]]


def side_by_side(pieces: Sequence[Rounds[Result]]) -> Rounds[list[Result]]:
    """Several pieces as one, whose rounds are theirs together."""
    results: dict[int, Result] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(pieces)))
    while True:
        asked = {}
        for number, answer in answers.items():
            try:
                asked[number] = pieces[number].send(answer)
            except StopIteration as end:
                results[number] = end.value
        if not asked:
            return [results[number] for number in range(len(pieces))]
        given = iter((yield list(chain.from_iterable(asked.values()))))
        answers = {number: list(islice(given, len(jobs))) for number, jobs in asked.items()}


def unless_lost(piece: Rounds[Result]) -> Rounds[Result | None]:
    """A piece's result, or None if one of its jobs is lost. The piece never sees ``LOST``."""
    answers: Any = None
    with closing(piece):
        while not any(answer is LOST for answer in answers or ()):
            try:
                jobs = piece.send(answers)
            except StopIteration as end:
                result: Result = end.value
                return result
            answers = yield jobs
    return None


def run_rounds(
    pieces: Iterable[Rounds[Result]], *, workers: Workers | None
) -> Generator[tuple[int, list[Result]], None, None]:
    """Whenever jobs come back, yield the steps that they made and the pieces that have ended.

    A piece is begun only when a worker needs it. With no ``workers``, jobs run in this process.
    Raises ``ReaderError`` if the workers' processes end whatever their job.
    """
    queue = _Queue(iter(pieces))

    def lost(batch: _Batch) -> list[tuple[_Ticket, Any]]:
        if workers is not None:  # Raises if even an empty job is lost: no job is then to blame.
            check = workers.submit(int)
            try:
                while not wait([check.future], timeout=1).done:
                    workers.check()
                check.result()
            finally:
                workers.stop([check])
        return [(ticket, LOST) for ticket, _ in batch]

    run = partial(map_unordered, _run, workers=workers or 1, if_lost=lost if workers else None)
    # The batches run out while the last pieces wait for results, which may bring another round.
    while first := list(islice(batches := queue.batches(), 1)):
        with closing(run(chain(first, batches))) as finished:
            for results in finished:
                steps = sum(queue.receive(*each) for each in results)
                yield steps, queue.take_ended()
    yield 0, queue.take_ended()


def _run(batch: _Batch) -> list[tuple[_Ticket, Any]]:
    return [(ticket, call()) for ticket, call in batch]


@dataclass
class _Waiting(Generic[Result]):
    piece: Rounds[Result]
    jobs: Sequence[RoundJob]
    results: dict[int, Any]
    retried: set[int] = field(default_factory=set)


class _Queue(Generic[Result]):
    def __init__(self, pieces: Iterator[Rounds[Result]]) -> None:
        self._pieces, self._numbers = pieces, count()
        self._ready: deque[tuple[_Ticket, RoundJob]] = deque()
        self._again: deque[_Batch] = deque()
        self._waiting: dict[int, _Waiting[Result]] = {}
        self._ended: list[Result] = []

    def batches(self) -> Iterator[_Batch]:
        while True:
            while self._again:
                yield self._again.popleft()
            batch: _Batch = []
            load = 0.0
            while load < 1 and self._has_job():
                ticket, job = self._ready.popleft()
                batch.append((ticket, job.call))
                load += job.load
            if not batch:
                return
            yield batch

    def receive(self, ticket: _Ticket, result: object) -> int:
        number, index = ticket
        waiting = self._waiting[number]
        if result is LOST and index not in waiting.retried:
            waiting.retried.add(index)
            self._again.append([(ticket, waiting.jobs[index].call)])
            return 0
        waiting.results[index] = result
        if len(waiting.results) == len(waiting.jobs):
            del self._waiting[number]
            self._advance(waiting.piece, [waiting.results[i] for i in range(len(waiting.jobs))])
        return waiting.jobs[index].steps

    def take_ended(self) -> list[Result]:
        ended, self._ended = self._ended, []
        return ended

    def _has_job(self) -> bool:
        while not self._ready and (piece := next(self._pieces, None)) is not None:
            self._advance(piece, None)
        return bool(self._ready)

    def _advance(self, piece: Rounds[Result], results: Any) -> None:
        try:
            while not (jobs := piece.send(results)):
                results = []
        except StopIteration as end:
            self._ended.append(end.value)
            return
        number = next(self._numbers)
        self._waiting[number] = _Waiting(piece, jobs, {})
        self._ready.extend(((number, index), job) for index, job in enumerate(jobs))
