"""A study's ready-made versions, as checking and preparing use them."""

import weakref
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reader.codecs.ready_made import COULD_UNBLIND
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.supplied.fitness import Difference, Fitness, doubts
from reader.study.build.supplied.pairing import PairedVersion, paired_versions


@dataclass(frozen=True)
class Supplied:
    """``stored`` has, by case id and condition title, the versions that are kept as they are.

    The others are converted to the original's stored values, by the condition's ``process``.
    """

    stored: dict[tuple[str, str], list[PairedVersion]]
    warnings: list[tuple[str, Sequence[Source]]]


_known: dict[int, Supplied] = {}


def supplied_versions(inputs: StudyInputs) -> Supplied:
    """Pair and judge every ready-made version, once for these inputs.

    Raises ``ReaderError`` if one is missing or ambiguous, or cannot be shown in a task.
    """
    if id(inputs) not in _known:
        _known[id(inputs)] = _judged(inputs)
        weakref.finalize(inputs, _known.pop, id(inputs))
    return _known[id(inputs)]


def _judged(inputs: StudyInputs) -> Supplied:
    fitness = Fitness(inputs.protocol)
    judged = [(paired, fitness.differences(paired)) for paired in paired_versions(inputs)]
    by_case: dict[tuple[str, str], list[PairedVersion]] = defaultdict(list)
    kept = set()
    for paired, differences in judged:
        key = paired.source.id, paired.condition.title
        by_case[key].append(paired)
        if differences or paired.source.views or not paired.condition.pairs_as_released:
            kept.add(key)
    judged = [each for each in judged if (each[0].source.id, each[0].condition.title) in kept]
    return Supplied({key: by_case[key] for key in kept}, list(_warnings(judged)))


def _warnings(
    judged: Sequence[tuple[PairedVersion, list[Difference]]],
) -> Iterator[tuple[str, Sequence[Source]]]:
    texts: dict[tuple[str, str], str] = {}
    sources: dict[tuple[str, str], dict[str, Source]] = defaultdict(dict)
    for paired, differences in judged:
        said = {doubt: f"{paired.title} {doubt}." for doubt in doubts(paired)}
        for kind, figures in differences:
            said[kind] = (
                f"{paired.title} differs from its reference in {kind} ({figures}), {COULD_UNBLIND}"
            )
        for kind, text in said.items():
            texts.setdefault((paired.title, kind), text)
            sources[paired.title, kind][paired.source.id] = paired.source
    return ((text, list(sources[key].values())) for key, text in texts.items())
