"""Everything that stands in the way of a study's stimuli, in one message."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from reader.codecs.base import Level
from reader.codecs.misses import Miss, MissedRatesError, describe_rate
from reader.core.errors import ReaderError
from reader.core.settings import Location
from reader.protocol.model import Protocol
from reader.study.build.remedies import Edit, RemediableError

_LEVEL_KEYS = ("ratios", "bpp", "background_ratios")
_VARIES = " Values vary by slice."


@dataclass(frozen=True)
class Failure:
    """Why some versions of an image, or a set's code book, could not be made."""

    place: str
    """The file, or the image set."""
    condition: str
    message: str
    misses: tuple[tuple[Level | None, Miss], ...] = ()

    @classmethod
    def of(cls, error: ReaderError, place: str, condition: str) -> "Failure":
        """An error as data, which can come back from a worker."""
        misses = error.misses if isinstance(error, MissedRatesError) else ()
        return cls(place, condition, str(error), misses)


def distinct_notes(notes: Iterable[str]) -> tuple[str, ...]:
    """The first of each kind of note on a series' slices, which differ only in their figures."""
    kinds: dict[str, dict[str, None]] = defaultdict(dict)
    for note in notes:
        kinds[re.sub(r"-?\d[\d.,e+-]*", "", note.removesuffix(_VARIES))][note] = None
    firsts = ((next(iter(alike)), len(alike) > 1) for alike in kinds.values())
    return tuple(n.removesuffix(_VARIES) + _VARIES if varies else n for n, varies in firsts)


def failure_error(protocol: Protocol, failures: Sequence[Failure], opening: str) -> RemediableError:
    """The error that lists every failure after ``opening``, level by level, with the remedies."""
    missed: dict[tuple[str, Level | None], list[str]] = defaultdict(list)
    others: dict[str, None] = {}
    for failure in failures:
        for level, miss in failure.misses:
            missed[failure.condition, level].append(f"  {failure.place}: {_about(miss, failure)}")
        if not failure.misses:
            named = failure.message.startswith(failure.place.partition(", frame ")[0])
            others[failure.message if named else f"{failure.place}: {failure.message}"] = None
    lines = [opening, *others]
    for (condition, level), places in missed.items():
        lines += [f"{condition} cannot reach {level.label if level else 'its rate'}:", *places]
    if missed:
        lines.append(
            'Leave out those levels, or set if_unreachable = "nearest" in their [[conditions]] to '
            "use the nearest rates. Levels that then come out identical are analysed as one."
        )
    return RemediableError("\n".join(lines), tuple(_edits(protocol, list(missed))))


def _about(miss: Miss, failure: Failure) -> str:
    if miss.subject != failure.condition:
        return f"{miss.fact()}."
    nearest = f"the nearest rate is {describe_rate(miss.bpp, miss.basis_bits)}"
    if miss.lossless_bpp is None:
        return f"{nearest}, relative to {miss.basis_bits:g} bits."
    lossless = miss.basis_bits / miss.lossless_bpp
    return f"it compresses losslessly beyond the requested ratio, to {lossless:.3g}:1; {nearest}."


def _edits(protocol: Protocol, missed: Sequence[tuple[str, Level | None]]) -> Iterator[Edit]:
    nearest: list[tuple[Location, object]] = []
    shorter: list[tuple[Location, object]] = []
    for index, condition in enumerate(protocol.conditions):
        values = {level and level.value for title, level in missed if title == condition.title}
        if values:
            nearest.append((("conditions", index, "if_unreachable"), "nearest"))
            for key in (key for key in _LEVEL_KEYS if getattr(condition, key, None)):
                left = [v for v in getattr(condition, key) if v not in values]
                shorter.append((("conditions", index, key), [v if v % 1 else int(v) for v in left]))
    if nearest:
        yield Edit("Use the nearest rates", tuple(nearest))
    labels = {level.label if level else None for _, level in missed}
    if shorter and None not in labels and all(left for _, left in shorter):
        which = labels.pop() if len(labels) == 1 else "those levels"
        yield Edit(f"Leave out {which}", tuple(shorter))
