"""What a reader's records come to, once revisions and merged copies are resolved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from reader.core.clock import JUMP
from reader.core.durations import describe_duration
from reader.study.store.journal import Record

SETTLED = ("answer", "skipped")
"""The kinds of record after which a trial is not shown again."""

DEVIATION_KINDS = (
    "override",
    "clock_jump",
    "screen_changed",
    "reader_added",
    "reader_withdrawn",
    "amended",
)
"""Records that a report must show. Each has a sentence under ``detail``."""


@dataclass(frozen=True)
class Deviation:
    """A departure from the protocol. ``time`` is ISO 8601 in UTC; ``session`` is 0 for none."""

    time: str
    reader: str
    session: int
    kind: str
    detail: str

    def __str__(self) -> str:
        who = f'Reader "{self.reader}"' + (f", session {self.session}" if self.session else "")
        return f"{who}: {self.detail}" if self.reader else self.detail


@dataclass(frozen=True)
class Answers:
    """Each trial's readings, by (session, trial). A reading is an answer and its revisions.

    The first reading stands. Any other was made in another copy of the study, by a reader who had
    seen the trial before.
    """

    readings: dict[tuple[int, int], list[list[Record]]]

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Answers":
        """Group the answers among records that are in order of time."""
        readings: dict[tuple[int, int], list[list[Record]]] = {}
        for record in records:
            if record.kind != "answer":
                continue
            earlier = readings.setdefault((record.session, record.trial), [])
            replaces = record.body.get("replaces") if earlier else None
            revised = next((r for r in earlier if any(a.hash == replaces for a in r)), None)
            if revised is None:
                earlier.append([record])
            else:
                revised.append(record)
        return cls(dict(sorted(readings.items())))


def wall_time(stamped: datetime, starts: Iterable[Record]) -> datetime:
    """What the workstation's clock showed at a stamped time, by the start of that sitting."""
    start = max((r for r in starts if r.time <= stamped), key=lambda r: r.stamp, default=None)
    if start is None:
        return stamped
    return datetime.fromisoformat(start.body["wall_clock"]) + (stamped - start.time)


def deviations(reader: str, records: list[Record]) -> list[Deviation]:
    """Those logged, and the conflicts and broken washout periods that only a merge can show."""
    logged = [
        Deviation(r.stamp, r.body.get("reader", reader), r.session, r.kind, r.body["detail"])
        for r in records
        if r.kind in DEVIATION_KINDS
    ]
    return [*logged, *_conflicts(reader, records), *_broken_gaps(reader, records)]


def _conflicts(reader: str, records: list[Record]) -> Iterator[Deviation]:
    repeated: dict[int, list[Record]] = {}
    for (session, _), readings in Answers.of(records).readings.items():
        if len(readings) > 1:
            repeated.setdefault(session, []).append(readings[1][0])
    for session, seconds in repeated.items():
        trials = ", ".join(str(record.trial) for record in seconds[:10]) + ", …" * bool(
            seconds[10:]
        )
        detail = (
            f"{len(seconds)} of its trials ({trials}) had answers in more than one copy of the "
            "study. The earliest answers are used; the others are in the conflicts table."
        )
        yield Deviation(seconds[0].stamp, reader, session, "conflict", detail)


def _broken_gaps(reader: str, records: list[Record]) -> Iterator[Deviation]:
    ends = {r.session: r.time for r in records if r.kind in SETTLED}
    sittings = [r for r in records if r.kind == "start"]
    starts = {r.session: r for r in reversed(sittings)}
    overridden = {r.session for r in records if r.kind == "override"}
    for session, start in sorted(starts.items()):
        gap = timedelta(seconds=start.body["gap_seconds"])
        if gap and session - 1 in ends and session not in overridden:
            actual = start.time - ends[session - 1]
            if start.time - (began := wall_time(start.time, sittings)) > JUMP:
                actual = max(actual, began - wall_time(ends[session - 1], sittings))
            if actual < gap:
                way = "before" if actual < timedelta(0) else "after"
                detail = (
                    f"It began {describe_duration(actual)} {way} the last answer of session "
                    f"{session - 1}, where the protocol asks for {describe_duration(gap)} after."
                )
                yield Deviation(start.stamp, reader, session, "gap_broken", detail)
