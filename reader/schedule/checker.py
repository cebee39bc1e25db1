"""An independent check of a finished schedule against its protocol.

It shares no code with the builder: it only counts. Of a split-plot design it is handed the shares,
and counts those too. ``prepare`` runs it on every schedule.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import groupby, pairwise

from reader.schedule.model import Design, Schedule
from reader.schedule.split_plot import block_designs
from reader.tasks.adaptive import ADAPTIVE, EASY, Adaptive
from reader.tasks.base import Task
from reader.tasks.declarations import PageRules
from reader.tasks.trial import CONTROL, ORIGINAL, Slot, Trial

_Sessions = Sequence[Sequence[Trial]]


def violations(design: Design, schedule: Schedule, position: int | None = None) -> list[str]:
    """Every rule of the protocol that a reader's schedule breaks.

    Without the reader's ``position``, any one block's share of the cases will do.
    """
    real = [[trial for trial in session if not trial.practice] for session in schedule.sessions]
    found: list[str] = []
    if design.plan.split_plot > 1:
        blocks = block_designs(design)
        found += share_violations(design, blocks)
        read = {slot.image for trials in real for trial in trials for slot in trial.slots}
        own_blocks = blocks if position is None else [blocks[position % len(blocks)]]
        design = max(own_blocks, key=lambda block: len(read & block.by_id.keys()))
        if read - design.by_id.keys():
            return [*found, "has cases of another block"]
    found += [*_session_rules(design, real), *_washout(design, real)]
    for task in design.plan.tasks:
        own = [[trial for trial in session if trial.task == task.title] for session in real]
        problems = list(_practice(task, schedule))
        if task.adaptive_rules:
            problems += _tracks(design, task, task.adaptive_rules, own)
        elif task.one_version_per_case:
            problems += _one_version(design, task, own)
        else:
            problems += _coverage(design, task, own)
        several = any(len(each) > 1 for each in task.showings(design.levels[task.title]))
        if several and task.presentation.side_by_side:
            problems += _places(own)
        elif task.pairs_with_original:
            problems += _first_image(own)
        if rules := task.page_rules:
            problems += [problem for pages in own for problem in _pages(design, rules, pages)]
        found += [f"{task.title}: {problem}" for problem in problems]
    return found


def square_violations(
    design: Design, position: int, schedule_at: Callable[[int], Schedule]
) -> Iterator[str]:
    """Where a reader is given a version of a case that an earlier one of the same square has.

    A square has as many readers of one block as its task has versions.
    """
    blocks = design.plan.split_plot
    for task in (task for task in design.plan.tasks if task.one_version_per_case):
        earlier = position // blocks % len(design.levels[task.title])
        schedules = [schedule_at(position - back * blocks) for back in range(earlier + 1)]
        trials = (trial for each in schedules for session in each.sessions for trial in session)
        shown = Counter(t.slots for t in trials if t.task == task.title and not t.practice)
        if max(shown.values(), default=0) > 1:
            yield f"{task.title}: the versions of a case are not balanced over readers"


def share_violations(design: Design, blocks: Sequence[Design]) -> Iterator[str]:
    """Where split-plot shares miss a case, part a patient, or are uneven in size or truth."""
    sets = {name for task in design.plan.tasks for name in design.plan.sets_of(task)}
    shares = [[image for image in block.images if image.image_set in sets] for block in blocks]
    cases = [image for image in design.images if image.image_set in sets]
    if Counter(image for share in shares for image in share) != Counter(cases):
        yield "the blocks do not hold every case once"
    patients = Counter(image.patient for image in cases)
    if sum(len({image.patient for image in share}) for share in shares) != len(patients):
        yield "a patient is in several blocks"
    if design.settled_blocks:  # They were balanced for the truth as it was then known.
        return
    tallies = [
        Counter(key for i in share for key in ((), (i.truth,), (i.truth, i.image_set)))
        for share in shares
    ]
    largest = max(patients.values())
    keys = {key for tally in tallies for key in tally}
    if any(_uneven([tally[key] for tally in tallies], 2 * largest - 1) for key in keys):
        yield "the blocks are not balanced for truth"


def _uneven(counts: Collection[int], allowed: int = 1) -> bool:
    return bool(counts) and max(counts) - min(counts) > allowed


def _washout(design: Design, sessions: _Sessions) -> Iterator[str]:
    ever: dict[str, set[frozenset[str]]] = defaultdict(set)
    for number, trials in enumerate(sessions if design.aid_versions else (), 1):
        ways: dict[str, set[frozenset[str]]] = defaultdict(set)
        for image, versions in (case for trial in trials for case in _each_case(trial)):
            patient = design.by_id[image].patient
            ways[patient].add(versions & design.aid_versions)
            ever[patient] |= ways[patient]
        if any(len(each) > 1 for each in ways.values()):
            yield f"session {number} shows a patient both with and without an aid"
    if not design.plan.sessions.gap and any(len(each) > 1 for each in ever.values()):
        yield "there is no washout period between aided and unaided readings"


def _each_case(trial: Trial) -> Iterator[tuple[str, frozenset[str]]]:
    for image in {slot.image for slot in trial.slots}:
        yield image, frozenset(slot.version for slot in trial.slots if slot.image == image)


def _places(sessions: _Sessions) -> Iterator[str]:
    stands: dict[frozenset[str], Counter[tuple[str, int]]] = defaultdict(Counter)
    for trial in (trial for trials in sessions for trial in trials):
        versions = [slot.version for slot in trial.slots]
        stands[frozenset(versions)].update(zip(versions, range(len(versions)), strict=True))
        if len({slot.image for slot in trial.slots}) > 1:
            yield f"trial {trial.number} shows several cases side by side"
    for together, counts in stands.items():
        for version in sorted(together):
            if _uneven([counts[version, place] for place in range(len(together))]):
                yield f"{version} does not appear in each position equally often"


def _showings(design: Design, trial: Trial) -> tuple[Slot, ...]:
    task = design.plan.task(trial.task)
    return trial.slots[:1] if task.shows_all_versions else task.tested_slots(trial)


def _session_rules(design: Design, sessions: _Sessions) -> Iterator[str]:
    rules = design.plan.sessions
    if len(sessions) != rules.count:
        yield f"{len(sessions)} sessions, not {rules.count}"
    sizes = defaultdict(list)
    for number, trials in enumerate(sessions, 1):
        shown = [slot for trial in trials for slot in _showings(design, trial)]
        blocks = [task for task, _ in groupby(trial.task for trial in trials)]
        versions = {slot.version for slot in shown}
        patients = {design.by_id[slot.image].patient for slot in shown}
        broken = {
            "is empty": not trials,
            "is not numbered from 1": any(t.number != n for n, t in enumerate(trials, 1)),
            "splits a task's block": len(blocks) != len(set(blocks)),
            "mixes tasks": rules.tasks == "separate" and len(blocks) > 1,
            "mixes conditions": rules.one_condition and len(versions) > 1,
            "shows a patient twice": rules.once_per_patient and len(patients) < len(shown),
        }
        yield from (f"session {number} {rule}" for rule, is_broken in broken.items() if is_broken)
        kind = (rules.tasks == "separate" and tuple(blocks), rules.one_condition and (*versions,))
        sizes[kind].append(len(shown))
    allowed = 1
    if design.aid_versions and not (rules.once_per_patient or rules.one_condition):
        # A crossover moves whole patients, each with all of their showings.
        every = (slot for trials in sessions for t in trials for slot in _showings(design, t))
        load = Counter(design.by_id[slot.image].patient for slot in every)
        allowed = 2 * max(load.values(), default=1) * len(design.plan.images)
    if any(_uneven(counts, allowed) for counts in sizes.values()):
        yield "sessions differ in size by more than one"


def _coverage(design: Design, task: Task, sessions: _Sessions) -> Iterator[str]:
    levels = design.levels[task.title]
    wanted = Counter(version for showing in task.showings(levels) for version in showing)
    seen: dict[str, Counter[str]] = {image.id: Counter() for image in design.images_of(task)}
    showings = task.showings(levels)
    if any(len(showing) > 1 for showing in showings):
        yield from _groups_shown(seen.keys(), showings, sessions)
        return
    for slot in (s for trials in sessions for trial in trials for s in task.tested_slots(trial)):
        if slot.image not in seen:
            yield f"{slot.image} is not one of its images"
            return
        seen[slot.image][slot.version] += 1
    omit = task.page_rules.omit_levels if task.page_rules else 0
    omitted: dict[str, Counter[str]] = defaultdict(Counter)
    for image, versions in seen.items():
        missing = wanted - versions
        if versions - wanted or missing.total() != omit or missing.keys() & {ORIGINAL, CONTROL}:
            yield f"{image} is not shown at each of its levels"
        omitted[design.by_id[image].image_set] += missing
    if any(_uneven([counts[level] for level in levels]) for counts in omitted.values()):
        yield "the omitted levels are not balanced"


def _one_version(design: Design, task: Task, sessions: _Sessions) -> Iterator[str]:
    levels, images = design.levels[task.title], design.images_of(task)
    slots = [slot for trials in sessions for trial in trials for slot in trial.slots]
    seen = Counter(slot.image for slot in slots if slot.version in levels)
    if len(slots) != len(images) or seen != Counter(image.id for image in images):
        yield "does not show each case once, under one of its versions"
        return
    groups: dict[object, Counter[str]] = defaultdict(Counter)
    for slot in slots:
        image = design.by_id[slot.image]
        # A settled square was balanced for the truth as it was then known.
        kinds = [] if design.settled_turns else [(image.image_set, image.truth)]
        for group in ((), image.image_set, *kinds):
            groups[group][slot.version] += 1
    if any(_uneven([counts[level] for level in levels]) for counts in groups.values()):
        yield "the versions are not balanced over the cases and their truth"


def _groups_shown(
    images: Collection[str], showings: Sequence[tuple[str, ...]], sessions: _Sessions
) -> Iterator[str]:
    wanted = Counter((image, *sorted(showing)) for image in images for showing in showings)
    seen = Counter(
        (trial.slots[0].image, *sorted(slot.version for slot in trial.slots))
        for trials in sessions
        for trial in trials
    )
    for image in dict.fromkeys(key[0] for key in (wanted - seen) + (seen - wanted)):
        known = image in images
        yield f"{image} is not {'shown at each of its levels' if known else 'one of its images'}"


def _tracks(design: Design, task: Task, settings: Adaptive, sessions: _Sessions) -> Iterator[str]:
    tracks = design.tracks(task)
    shown = [(t.role, task.tested_slots(t)[0]) for trials in sessions for t in trials]
    expected = 0
    for image_set in design.plan.sets_of(task):
        images = [image.id for image in design.images if image.image_set == image_set]
        controls = task.control_trials(len(images), len(tracks))
        groups: list[tuple[str, str, Sequence[str], int]] = [("controls", "", [CONTROL], controls)]
        for title, levels in tracks.items():
            easy = settings.easy_trials
            groups.append((f"easy trials of {title}", EASY, levels[-1:], easy))
            groups.append((f"adaptive trials of {title}", ADAPTIVE, levels, settings.trials - easy))
        for name, role, versions, wanted in groups:
            seen = Counter(s.image for r, s in shown if r == role and s.version in versions)
            counts = [seen[image] for image in images]
            expected += wanted
            if sum(counts) != wanted or _uneven(counts):
                yield f"the {name} are not {wanted}, spread evenly over {image_set}"
    if len(shown) != expected:
        yield f"has {len(shown)} trials, not {expected}"


def _practice(task: Task, schedule: Schedule) -> Iterator[str]:
    own = [t.practice for session in schedule.sessions for t in session if t.task == task.title]
    if sum(own) != task.practice or not all(own[: task.practice]):
        yield f"does not open with its {task.practice} practice trials"


def _first_image(sessions: _Sessions) -> Iterator[str]:
    lead: Counter[str] = Counter()
    for number, trials in enumerate(sessions, 1):
        for trial in trials:
            first, second = trial.slots[-2:]
            if first.image != second.image or (first.version, second.version).count(ORIGINAL) != 1:
                yield f"trial {trial.number} of session {number} is not a pair with its original"
            sign, test = (1, second) if first.version == ORIGINAL else (-1, first)
            for group in ("all", f"session {number}", f"level {test.version}"):
                lead[group] += sign
    yield from (f"the first image is unbalanced in {g}" for g, n in lead.items() if abs(n) > 1)


def _pages(design: Design, rules: PageRules, pages: Sequence[Trial]) -> Iterator[str]:
    appearances = defaultdict(list)
    owners: dict[int, str] = {}
    for number, page in enumerate(pages, 1):
        cells = [slot.cell for slot in page.slots]
        sets = [design.by_id[slot.image].image_set for slot in page.slots]
        if page.page != number or len(cells) != len({*cells} & {*range(1, rules.cells + 1)}):
            yield f"page {number} is misnumbered, or has a cell twice or off the grid"
        moved = any(owners.setdefault(c, name) != name for c, name in zip(cells, sets, strict=True))
        if moved or (rules.mix and Counter(sets) - Counter(rules.mix)):
            yield f"page {number} breaks the mix of image sets"
        for slot in page.slots:
            appearances[slot.image].append(number)
    for image, numbers in appearances.items():
        if len(numbers) > (rules.showings_per_session or len(numbers)):
            yield f"{image} is shown {len(numbers)} times in a session"
        if any(later - earlier <= rules.pages_between for earlier, later in pairwise(numbers)):
            yield f"{image} comes back with fewer than {rules.pages_between} pages between"
