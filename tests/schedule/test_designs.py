"""Split-plot blocks, sides and the washout period of an aid."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from reader.protocol.model import Protocol, ReadingPlan
from reader.schedule.build import build_schedule
from reader.schedule.checker import share_violations, violations
from reader.schedule.model import Design, DesignError, DesignImage, Schedule
from reader.schedule.split_plot import block_designs, following

RATING = {"kind": "rating"}
AID = "jpeg2000 5:1"


def design(task=RATING, *, cases=12, sizes=(1,), levels=1, seed=1, aids=(), **keys):
    protocol = Protocol.model_validate(
        {
            "name": "design",
            "seed": seed,
            "readers": [f"R{number}" for number in range(6)],
            "images": {"a": {"path": "a"}, "b": {"path": "b"}},
            "conditions": [{"codec": "jpeg2000", "ratios": list(range(5, 5 + levels))}],
            "tasks": [task],
        }
        | keys
    )
    rng = Random(seed)
    images = tuple(
        DesignImage(f"{patient}-{n}", "ab"[(patient + n) % 2], f"P{patient}", rng.random() < 0.4)
        for patient in range(cases)
        for n in range(rng.choice(sizes))
    )
    plan = ReadingPlan.model_validate(protocol.model_dump(exclude={"conditions"}))
    shown = {each.title: protocol.levels_of(each) for each in protocol.tasks}
    return Design(plan, images, shown, aids=frozenset(aids))


def schedules(made, count=6):
    built = [build_schedule(made, f"R{n}", n) for n in range(count)]
    assert [violations(made, each, n) for n, each in enumerate(built)] == [[]] * count
    return built


def slots(schedule):
    return [slot for session in schedule.sessions for trial in session for slot in trial.slots]


@pytest.mark.parametrize("seed", range(8))
def test_blocks_read_their_own_cases_under_all_conditions(seed):
    made = design(cases=20 + seed, seed=seed, split_plot=3)
    read = [Counter(slot.image for slot in slots(each)) for each in schedules(made)]
    assert read[:3] == read[3:]
    assert sum(read[:3], Counter()) == {image.id: 2 for image in made.images}
    for truths in ((True,), (False,), (True, False)):
        counts = [sum(made.by_id[i].truth in truths for i in each) for each in read]
        assert max(counts) - min(counts) <= 1


def test_patients_stay_whole_and_blocks_balanced():
    for seed in range(150):
        made = design(cases=20 + seed % 17, sizes=(1, 1, 2, 5), seed=seed, split_plot=2 + seed % 3)
        assert list(share_violations(made, block_designs(made))) == []


def test_a_later_reader_joins_a_block_though_the_truth_was_amended():
    made = design(split_plot=2)
    first = dict(enumerate(schedules(made, 2)))
    unknown = replace(made, images=tuple(replace(image, truth=None) for image in made.images))
    assert set(slots(build_schedule(unknown, "R6", 6))) != set(slots(first[0]))
    later = schedules(following(unknown, first), 8)
    assert [set(slots(each)) for each in later[6:]] == [set(slots(first[n])) for n in (0, 1)]


def test_the_checker_finds_faulty_shares():
    made = design(cases=20, split_plot=2)
    assert violations(made, build_schedule(made, "R0", 0), 1) == ["has cases of another block"]
    by_truth = [
        replace(made, images=tuple(i for i in made.images if i.truth == truth))
        for truth in (True, False)
    ]
    assert list(share_violations(made, by_truth)) == ["the blocks are not balanced for truth"]
    assert "a patient is in several blocks" in share_violations(made, [made, made])


def test_too_few_patients_for_the_blocks_are_refused():
    with pytest.raises(DesignError, match="too few patients"):
        build_schedule(design(cases=4, split_plot=3), "R0", 0)


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_each_version_stands_in_each_place(levels):
    made = design({"kind": "ranking", "layout": "side-by-side"}, cases=11, levels=levels)
    built = schedules(made)
    stood = Counter(
        (slot, place)
        for each in built[: levels + 1]
        for trial in each.sessions[0]
        for place, slot in enumerate(trial.slots)
    )
    assert set(stood.values()) == {1}
    assert len(stood) == 11 * (levels + 1) ** 2
    lazy = tuple(
        replace(trial, slots=tuple(sorted(trial.slots, key=lambda slot: slot.version)))
        for trial in built[0].sessions[0]
    )
    assert "each position equally often" in violations(made, Schedule("R0", (lazy,)))[0]


def test_all_pairs_are_shown_on_both_sides():
    task = {"kind": "2afc", "layout": "side-by-side", "pairs": "all", "controls": 1}
    made = design(task, levels=2, sessions={"count": 2})
    for each in schedules(made):
        trials = [trial for session in each.sessions for trial in session]
        orders = Counter(tuple(slot.version for slot in trial.slots) for trial in trials)
        assert list(orders.values()) == [6] * 8


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("levels", [1, 3])
def test_aided_and_unaided_readings_of_a_patient_never_share_a_session(count, levels):
    sessions = {"count": count, "min_gap": "28 days"}
    made = design(sizes=(1, 2, 3), levels=levels, aids=[AID], sessions=sessions)
    for each in schedules(made, 2):
        for session in each.sessions:
            ways = {
                (made.by_id[t.slots[0].image].patient, t.slots[0].version == AID) for t in session
            }
            assert len(ways) == len({patient for patient, _ in ways})
            assert {aided for _, aided in ways} == {True, False}


def test_an_aid_needs_a_washout_period():
    for sessions in ({}, {"count": 2}, {"min_gap": "7 days"}):
        with pytest.raises(DesignError, match="washout period"):
            build_schedule(design(aids=[AID], sessions=sessions), "R0", 0)
    found = violations(design(aids=[AID]), build_schedule(design(), "R0", 0))
    assert found[0] == "session 1 shows a patient both with and without an aid"
    assert "no washout period" in found[1]
