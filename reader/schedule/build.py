"""One reader's schedule, from the design."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from random import Random

from reader.core.limits import MAX_TRIALS, MAX_TRIALS_A_READER
from reader.schedule.adaptive import adaptive_items, interleaved
from reader.schedule.balance import balanced_flags, counterbalanced
from reader.schedule.latin_square import one_version_each
from reader.schedule.model import Design, DesignError, Item, Schedule
from reader.schedule.pages import lay_out_pages, omitted_levels
from reader.schedule.partition import deal_sessions
from reader.schedule.practice import practice_trials
from reader.schedule.sides import in_screen_order
from reader.schedule.split_plot import block_designs
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome
from reader.tasks.trial import ORIGINAL, Slot, Trial


def build_schedule(design: Design, reader: str, position: int) -> Schedule:
    """The schedule of the reader at ``position`` (from 0) in the list of readers.

    It depends on no other reader. The position picks the split-plot block, and the reader's place
    in that block picks a row of each balanced square.
    """
    row = position // design.plan.split_plot
    design = block_designs(design)[design.plan.block_of(position)]
    _refuse_oversized(design)
    sessions = deal_sessions(design, list(_items(design, row)), row)
    return _arrange(design, reader, row, sessions)


def build_panel_schedule(design: Design, reader: str) -> Schedule:
    """A panel member's one session: every original of the marking tasks, once."""
    items = [
        Item(task.title, image, (ORIGINAL,))
        for task in design.plan.tasks
        if task.outcome == TaskOutcome.MARKS
        for image in design.images_of(task)
    ]
    return _arrange(design, reader, 0, [items])


def _refuse_oversized(design: Design) -> None:
    each = sum(_showing_count(design, task) for task in design.plan.tasks)
    total = each * len(design.plan.readers)
    if each > MAX_TRIALS_A_READER or total > MAX_TRIALS:
        raise DesignError(
            f"The design has {each:,} trials per reader and {total:,} in all. The limits are "
            f"{MAX_TRIALS_A_READER:,} and {MAX_TRIALS:,}. Use fewer images, levels or readers."
        )


def _showing_count(design: Design, task: Task) -> int:
    if rules := task.adaptive_rules:
        tracks, sizes = (
            len(design.tracks(task)),
            Counter(i.image_set for i in design.images_of(task)),
        )
        return sum(rules.trials * tracks + task.control_trials(n, tracks) for n in sizes.values())
    each = 1 if task.one_version_per_case else len(task.showings(design.levels[task.title]))
    return each * len(design.images_of(task))


def _items(design: Design, position: int) -> Iterator[Item]:
    for task in design.plan.tasks:
        if rules := task.adaptive_rules:
            yield from adaptive_items(design, task, rules, position)
            continue
        if task.one_version_per_case:
            yield from one_version_each(design, task, position)
            continue
        omit = task.page_rules.omit_levels if task.page_rules else 0
        omitted = omitted_levels(design, task, omit, position) if omit else {}
        showings = task.showings(design.levels[task.title])
        for image in design.images_of(task):
            unseen = omitted.get(image.id, ())
            yield from (Item(task.title, image, v) for v in showings if v[0] not in unseen)


def _arrange(design: Design, reader: str, position: int, sessions: list[list[Item]]) -> Schedule:
    rng = design.random("reader", reader)
    blocks = {
        task.title: _blocks(design, task, sessions, position, rng) for task in design.plan.tasks
    }
    practised: set[str] = set()
    arranged = []
    for index, items in enumerate(sessions):
        trials: list[Trial] = []
        patients = {item.image.patient for item in items}
        for task in counterbalanced(design.plan.tasks, position + index, design, "tasks"):
            block = blocks[task.title][index]
            if block and task.title not in practised:
                practised.add(task.title)
                trials += practice_trials(design, task, patients, rng)
            trials += block
        arranged.append(trials)
    return Schedule(reader, _numbered(arranged))


def _blocks(
    design: Design, task: Task, sessions: Sequence[list[Item]], position: int, rng: Random
) -> list[list[Trial]]:
    """A task's trials in each session."""
    blocks = [[item for item in items if item.task == task.title] for items in sessions]
    if rules := task.page_rules:
        return [lay_out_pages(design, task, rules, block, rng) for block in blocks]
    order = interleaved if task.adaptive_rules else _shuffled_apart
    blocks = [order(block, rng) for block in blocks]
    flips = iter(balanced_flags(list(_balance_groups(task, blocks)), rng))
    if task.presentation.side_by_side:
        placed = iter(in_screen_order(design, [i for block in blocks for i in block], position))
        blocks = [[next(placed) for _ in block] for block in blocks]

    def trial_of(item: Item) -> Trial:
        trial = task.trial(item.image.id, item.versions, flip=next(flips), rng=rng)
        return replace(trial, role=item.role) if item.role else trial

    return [[trial_of(item) for item in block] for block in blocks]


def _balance_groups(task: Task, blocks: Sequence[list[Item]]) -> Iterator[tuple[int, Hashable]]:
    """Each item's session and level. Repeats are a group of their own, but for an odd one out."""
    counts = Counter(item for block in blocks for item in block)
    in_pairs = {item: n - n % 2 if task.balances_repeats else 0 for item, n in counts.items()}
    for index, block in enumerate(blocks):
        for item in block:
            in_pairs[item] -= 1
            yield index, item if in_pairs[item] >= 0 else item.versions


def _shuffled_apart(items: Sequence[Item], rng: Random) -> list[Item]:
    """A random order in which, as far as it easily can, no image follows itself."""
    order = rng.sample(items, len(items))

    def clashes(*places: int) -> int:
        joints = {j for place in places for j in (place, place + 1) if 0 < j < len(order)}
        return sum(order[joint].image is order[joint - 1].image for joint in joints)

    for place in range(len(order)):
        for _ in range(10):
            if not clashes(place):
                break
            other = rng.randrange(len(order))
            before = clashes(place, other)
            order[place], order[other] = order[other], order[place]
            if clashes(place, other) >= before:
                order[place], order[other] = order[other], order[place]
    return order


def _numbered(sessions: list[list[Trial]]) -> tuple[tuple[Trial, ...], ...]:
    readings: Counter[tuple[str, frozenset[Slot], bool]] = Counter()
    numbered = []
    for trials in sessions:
        numbers: Counter[bool] = Counter()
        session = []
        for trial in trials:
            key = (trial.task, frozenset(trial.slots), trial.practice)
            numbers[trial.practice] += 1
            readings[key] += 1
            session.append(replace(trial, number=numbers[trial.practice], repeat=readings[key]))
        numbered.append(tuple(session))
    return tuple(numbered)
