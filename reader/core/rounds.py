"""Running many pieces of work, each of which needs one or more rounds of jobs.

A piece is a generator: it yields a round of jobs, is sent their results in the same order, and
in the end returns its own. So what it finds cannot depend on the workers or on their timing.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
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


def run_rounds(
    pieces: Iterable[Rounds[Result]], *, workers: Workers, few: bool = False
) -> Generator[tuple[int, list[Result]], None, None]:
    """Whenever jobs come back, yield the steps that they made and the pieces that have ended.

    A piece is begun only when a worker needs it. Local workers are not started for a single batch
    of jobs, nor if the jobs are known to be ``few``.
    """
    queue = _Queue(iter(pieces))
    # The batches run out while the last pieces wait for results, which may bring another round.
    while first := list(islice(batches := queue.batches(), 2)):
        where = 1 if workers.is_local and (few or len(first) == 1) else workers
        with closing(map_unordered(_run, chain(first, batches), workers=where)) as finished:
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


class _Queue(Generic[Result]):
    def __init__(self, pieces: Iterator[Rounds[Result]]) -> None:
        self._pieces, self._numbers = pieces, count()
        self._ready: deque[tuple[_Ticket, RoundJob]] = deque()
        self._waiting: dict[int, _Waiting[Result]] = {}
        self._ended: list[Result] = []

    def batches(self) -> Iterator[_Batch]:
        while True:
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
