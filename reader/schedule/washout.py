"""Keeping a patient's readings with an aid and without it in different sessions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate
from random import Random

from reader.schedule.balance import apportion
from reader.schedule.model import Design, DesignError, Item
from reader.schedule.shares import share_out

_Aids = frozenset[str]


def ways_of_reading(design: Design, items: Sequence[Item]) -> int:
    """In how many ways the items are read: without an aid, and with each aid."""
    return len({design.aid_versions.intersection(item.versions) for item in items})


def require_washout(design: Design, items: Sequence[Item]) -> None:
    """Refuse a design that has aided and unaided readings of a patient, but no time between."""
    ways: dict[str, set[_Aids]] = defaultdict(set)
    for item in items if design.aid_versions else ():
        ways[item.image.patient].add(design.aid_versions.intersection(item.versions))
    most, rules = max(map(len, ways.values()), default=1), design.plan.sessions
    if most > 1 and (rules.count < most or not rules.gap):
        raise DesignError(
            "Readings of a case with an aid and without it need a washout period between them. "
            f'Under [sessions], set `count` to at least {most} and a `min_gap` such as "28 days". '
            'Or give the aid reading = "sequential", which takes both answers in one trial.'
        )


def crossed_over(
    design: Design, items: Sequence[Item], count: int, rng: Random
) -> list[list[Item]]:
    """Sessions in which each group of patients is read in one way, and in the next in another.

    With two sessions this is the usual crossover: half the cases are aided in the first, and the
    other half in the second. The groups are balanced for truth.
    """
    groups = share_out(dict.fromkeys(item.image for item in items), count, rng)
    seen: Counter[Item] = Counter()
    turns: dict[_Aids, dict[tuple[tuple[str, ...], int], int]] = defaultdict(dict)
    placed = []
    for item in items:
        seen[item] += 1
        way = design.aid_versions.intersection(item.versions)
        placed.append((way, turns[way].setdefault((item.versions, seen[item]), len(turns[way]))))
    spans = apportion(count, [len(each) for each in turns.values()], [1] * len(turns))
    stretches = dict(zip(turns, zip(accumulate([0, *spans]), spans, strict=False), strict=True))
    sessions: list[list[Item]] = [[] for _ in range(count)]
    for item, (way, turn) in zip(items, placed, strict=True):
        start, span = stretches[way]
        sessions[(groups[item.image.patient] + start + turn % span) % count].append(item)
    return sessions
