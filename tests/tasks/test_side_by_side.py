"""The settings, trials and answers of the side-by-side tasks."""

from itertools import permutations
from random import Random

import pytest

from reader.tasks.actions import Choose, Confirm
from reader.tasks.forced_choice import ForcedChoiceTask
from reader.tasks.ranking import RankingTask
from reader.tasks.registry import TASK_TYPES

SIDE_BY_SIDE = {"layout": "side-by-side"}


@pytest.mark.parametrize("versions", list(permutations(["original", "ir", "dl"], 2)))
@pytest.mark.parametrize("picked", [0, 1])
def test_the_export_names_the_version_that_was_picked(versions, picked):
    task = ForcedChoiceTask(pairs="all", confidence=False, **SIDE_BY_SIDE)
    trial = task.trial("case", versions, flip=True, rng=Random(0))
    machine = task.start(trial, [])
    machine.act(Choose(picked))
    machine.act(Confirm())
    (row,), design = task.unblind(trial, machine.answer), task.design_columns(trial)
    assert (row.slot.version if row.response == "test" else design["against"]) == versions[picked]
    assert versions[design["place"] - 1] == row.slot.version != "original"


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_ranking_resumes_from_any_draft(order):
    task = RankingTask(**SIDE_BY_SIDE)
    trial, draft = task.trial("case", ("a", "b", "c"), flip=False, rng=Random(0)), None
    for action in (*map(Choose, order), Confirm()):
        machine = task.start(trial, [], draft)
        machine.act(action)
        draft = machine.draft
    ranked = sorted(task.unblind(trial, machine.answer), key=lambda row: row.response)
    assert [row.slot.version for row in ranked] == ["abc"[slot] for slot in order]


def test_no_more_than_four_lie_side_by_side():
    task = RankingTask(**SIDE_BY_SIDE)
    assert task.too_few_levels(3) is None
    assert "more than the 4" in task.too_few_levels(4)


@pytest.mark.parametrize(
    ("kind", "settings", "remedy"),
    [
        ("2afc", {"zoom": "fit"}, "whole zooms"),
        ("2afc", {"pairs": "all"}, "need `layout"),
        ("2afc", {"pairs": "all", "adaptive": True, **SIDE_BY_SIDE}, "cannot adapt"),
        ("2afc", {"flicker": 2, **SIDE_BY_SIDE}, "do not flicker"),
        ("ranking", {"monitors": 2}, "need `layout"),
        ("blur-match", SIDE_BY_SIDE, "single"),
        ("marking", SIDE_BY_SIDE, "columns = 1"),
        ("rating", {"slice_range": (9, 3)}, "first slice and then the last"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(kind, settings, remedy):
    with pytest.raises(ValueError, match=remedy):
        TASK_TYPES[kind](**settings)
