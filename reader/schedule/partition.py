"""Dealing a reader's items out to sessions.

The deal depends on the seed alone, so readers who see the same items get the same sessions, as in
Kim's study. Only the order of the sessions, and within them, is each reader's own.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from random import Random

import numpy as np

from reader.schedule.balance import apportion, counterbalanced
from reader.schedule.fixes import Fix, FixableDesignError, with_sessions
from reader.schedule.model import Design, Item
from reader.schedule.washout import crossed_over, require_washout, ways_of_reading

_Pool = tuple[str, tuple[str, ...]]


def deal_sessions(design: Design, items: Sequence[Item], position: int) -> list[list[Item]]:
    """The items of each session, with the sessions in this reader's order."""
    require_washout(design, items)
    rules = design.plan.sessions
    pools: dict[_Pool, list[Item]] = defaultdict(list)
    for item in items:
        task = item.task if rules.tasks == "separate" else ""
        pools[task, item.versions if rules.one_condition else ()].append(item)
    by_task: dict[str, list[list[Item]]] = defaultdict(list)
    for (key, pool), count in zip(pools.items(), _session_counts(design, pools), strict=True):
        rng = design.random("deal", key[0], *key[1])
        if ways_of_reading(design, pool) > 1 and not rules.once_per_patient:
            by_task[key[0]] += crossed_over(design, pool, count, rng)
        else:
            by_task[key[0]] += _deal(pool, count, rng, by_patient=rules.once_per_patient)
    return [
        session
        for task in counterbalanced(list(by_task), position, design, "tasks")
        for session in counterbalanced(by_task[task], position, design, f"sessions {task}")
    ]


def _session_counts(design: Design, pools: dict[_Pool, list[Item]]) -> list[int]:
    rules = design.plan.sessions
    sizes = [len(pool) for pool in pools.values()]
    if sum(sizes) < rules.count:
        raise FixableDesignError(
            f"{sum(sizes)} trials per reader cannot fill {rules.count} sessions. Lower "
            "`sessions.count`, or add images.",
            *with_sessions(sum(sizes)),
        )
    if len(pools) > rules.count:
        apart = ["task"] * (rules.tasks == "separate") + ["condition"] * rules.one_condition
        raise FixableDesignError(
            f"One {' and one '.join(apart)} per session needs at least {len(pools)} sessions, but "
            f"`sessions.count` is {rules.count}. Raise it.",
            *with_sessions(len(pools)),
        )
    least = [ways_of_reading(design, pool) for pool in pools.values()]
    if sum(least) > rules.count:
        raise FixableDesignError(
            "One task per session, with aided and unaided readings in separate sessions, needs at "
            f"least {sum(least)} sessions, but `sessions.count` is {rules.count}. Raise it.",
            *with_sessions(sum(least)),
        )
    if rules.once_per_patient:
        busiest = [Counter(i.image.patient for i in p).most_common(1)[0] for p in pools.values()]
        least = [count for _, count in busiest]
        if sum(least) > rules.count:
            patient = busiest[0][0]
            images = sum(image.patient == patient for image in design.images)
            raise FixableDesignError(
                f"`once_per_patient` needs at least {sum(least)} sessions, but `sessions.count` "
                f"is {rules.count}: patient {patient} has {images} image{'s' * (images > 1)} and "
                f"is in {sum(i.image.patient == patient for p in pools.values() for i in p)} of "
                "a reader's trials. Add sessions, use fewer images of a patient or fewer levels, "
                "or switch the rule off.",
                *with_sessions(sum(least)),
                Fix("Switch the rule off", ("sessions", "once_per_patient"), False),
            )
    return apportion(rules.count, sizes, least)


def _deal(items: list[Item], count: int, rng: Random, *, by_patient: bool) -> list[list[Item]]:
    """Give each hand's items to different sessions, so that sizes never differ by more than one.

    Among such deals an optimal assignment evens out, in turn, tasks and image sets, repeats of one
    version, and versions.
    """
    if count == 1:
        return [list(items)]
    from scipy.optimize import linear_sum_assignment

    noise = np.random.default_rng(rng.getrandbits(64))
    sessions: list[list[Item]] = [[] for _ in range(count)]
    loads: dict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros(count))
    weights = (1e10, 1e6, 1e6, 1e3, 1.0)
    for hand in _hands(items, count, rng, by_patient=by_patient):
        tallies = [[loads[key] for key in _tally_keys(item)] for item in hand]
        stacked = np.array(tallies)
        cost = np.dot(weights, stacked - stacked.min(axis=2, keepdims=True))
        rows, columns = linear_sum_assignment(cost + noise.random(cost.shape) / 2)
        for row, column in zip(rows, columns, strict=True):
            sessions[column].append(hand[row])
            for tally in tallies[row]:
                tally[column] += 1
    return sessions


def _tally_keys(item: Item) -> tuple[Hashable, ...]:
    return (
        "all",
        ("set", item.task, item.image.image_set),
        ("image", item.task, item.image.id),
        item,
        ("version", item.task, item.versions),
    )


def _hands(items: list[Item], size: int, rng: Random, *, by_patient: bool) -> Iterator[list[Item]]:
    """Groups of at most ``size`` items that must, or should, fall in different sessions."""
    groups: dict[Hashable, list[Item]] = defaultdict(list)
    for item in rng.sample(items, len(items)):
        groups[item.image.patient if by_patient else (item.task, item.image.id)].append(item)
    # Large hands have the least choice, so small ones go last and even things out.
    for group in sorted(groups.values(), key=lambda g: (-len(g), g[0].task, g[0].image.image_set)):
        first_places: dict[Item, int] = {}
        group.sort(key=lambda item: first_places.setdefault(item, len(first_places)))
        for start in range(0, len(group), size):
            yield group[start : start + size]
