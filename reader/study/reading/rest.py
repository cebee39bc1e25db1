"""The rest that must follow the longest sitting.

Reading time adds up from one sitting to the next until the reader has been away long enough, so
leaving and coming straight back gains nothing.
"""

from datetime import datetime, timedelta

from reader.core.clock import JUMP
from reader.core.durations import parse_duration
from reader.study.store.folder import Study

_READING = ("answer", "practice")


def seconds_read_since_rest(study: Study, reader: str, now: datetime) -> float:
    """The reading time that counts towards ``room.longest_sitting`` if a sitting starts now."""
    return _since_rest(study, reader, now)[0]


def rest_ends(study: Study, reader: str, now: datetime) -> datetime | None:
    """When a reader who must rest may read again; None if the reader may read now."""
    longest = parse_duration(study.protocol.room.longest_sitting or "0").total_seconds()
    seconds, ends = _since_rest(study, reader, now)
    return ends if 0 < longest <= seconds else None


def _since_rest(study: Study, reader: str, now: datetime) -> tuple[float, datetime | None]:
    """The seconds read since the last rest, and when the next would be over."""
    room = study.protocol.room
    longest = parse_duration(room.longest_sitting or "0").total_seconds()
    if not longest:
        return 0.0, None
    rest = parse_duration(room.rest or room.break_length)
    with study.journal(reader) as journal:
        records = journal.records(*_READING, "start", "longest_sitting", "override")
    trials: dict[tuple[str, int, int], float] = {}
    reached, last = False, None
    for record in records:
        rested = record.kind == "start" and last is not None and record.time - last >= rest
        if rested or (record.kind == "override" and (reached or sum(trials.values()) >= longest)):
            trials, reached, last = {}, False, None
        elif record.kind in (*_READING, "longest_sitting"):
            last, reached = record.time, reached or record.kind == "longest_sitting"
            if record.kind in _READING:  # A changed answer includes the time of the first.
                trials[record.kind, record.session, record.trial] = record.body.get("seconds") or 0
    # Reading that is dated in the future means a wrong clock, which must not lock anyone out.
    if last is None or not -JUMP < now - last < rest or rest == timedelta(0):
        return 0.0, None
    return max(sum(trials.values()), longest * reached), last + rest
