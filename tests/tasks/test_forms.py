"""A form's settings, its machine and its rows."""

import json
import random

import pytest
from pydantic import ValidationError

from reader.protocol.storing import without_paths
from reader.tasks import actions as do
from reader.tasks.machine import Geometry
from reader.tasks.questions.option_keys import option_digits
from reader.tasks.rating import Question, RatingMachine, RatingTask
from reader.tasks.trial import Slot, Trial

SERIES = Geometry(100, 100, (0.5, 0.5), frames=5, positions=(0, 2, 4, 6, 8))
TRIAL = Trial("rating", (Slot("a", "aid"),))


def question(name, **keys):
    return {"name": name, "text": f"{name}?", **keys}


def choice(name, options=("Yes", "No"), **keys):
    return question(name, **{"type": "choice", "options": options, **keys})


FORM = [
    choice("any", positive=["Yes"]),
    question("nodules", type="marks", when={"question": "any", "answers": ["Yes"]}),
    question("sure", about="nodules", purpose="roc"),
    choice("kind", ["Solid", "Ground glass"], about="nodules"),
    question("size", type="length", about="nodules", when={"question": "sure", "at_least": 4}),
    choice("signs", ["3", "Effusion", "Nodes"], type="choices", optional=True),
    question("note", type="text", optional=True),
]


def run(task, *steps, draft=None, trial=TRIAL):
    machine = task.start(trial, [SERIES] * len(trial.slots), draft)
    for step in steps:
        machine.act(step)
    return machine


def said(task, machine, trial=TRIAL):
    return [
        (each.slot.version, each.columns["question"], each.columns.get("mark"), each.response)
        for each in task.unblind(trial, machine.answer)
    ]


@pytest.mark.parametrize(
    ("keys", "ends"),
    [
        ({"labels": ["a", "b", "c"]}, (1, 3)),
        ({"labels": ["a", "b", "c"], "low": 0}, (0, 2)),
        ({"labels": ["a", "b"]}, (1, 5)),
        ({"labels": ["a", "b", "c"], "continuous": True}, (1, 5)),
        ({"purpose": "comparison"}, (-2, 2)),
        ({"purpose": "comparison", "labels": list("abcdefg")}, (-3, 3)),
    ],
)
def test_a_scales_ends_follow_from_its_labels(keys, ends):
    scale = Question(**question("q", **keys)).scale
    assert (scale.low, scale.high) == ends


def test_plain_scales_keep_their_machine_answers_and_stored_keys():
    task = RatingTask(questions=[question("a"), question("b")])
    machine = run(task, do.SetValue(2), do.Confirm(), do.SetValue(4), do.Confirm())
    assert isinstance(machine, RatingMachine)
    assert machine.answer == {"values": [2, 4]}
    stored = without_paths(task)
    assert not stored.keys() & {"all_at_once", "feedback", "pairs", "aid_reading"}
    assert " ".join(stored["questions"][0]) == "name text purpose low high continuous labels"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"questions": [question("q", options=["a", "b"])]}, "Only a choice"),
        ({"questions": [choice("q", purpose="roc")]}, "list the `positive`"),
        ({"questions": [choice("q", positive=["yes"])]}, 'no option "yes"'),
        ({"questions": [choice("q", ["a;b", "c"], type="choices")]}, "separates answers"),
        ({"questions": [question("q", when={"question": "q"})]}, "no earlier question"),
        ({"questions": [question("p"), question("q", about="p")]}, "no earlier question of marks"),
        ({"questions": [FORM[0], question("q", when={"question": "any", "at_most": 1})]}, "Use"),
        (
            {"questions": [question("p"), question("q", when={"question": "p", "at_least": 6})]},
            "No",
        ),
        ({"questions": [*FORM, question("q", when={"question": "kind"})]}, "of each mark"),
        ({"questions": [question("q", purpose="comparison")]}, "side-by-side"),
        ({"feedback": True, "practice": 2}, "practice_images"),
        ({"feedback": True, "practice": 2, "practice_images": "a", "images": ["a"]}, "never learn"),
    ],
)
def test_a_form_that_cannot_work_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        RatingTask(**keys)


def test_a_whole_form_gives_a_row_for_each_question_that_was_asked():
    task = RatingTask(questions=FORM)
    machine = run(
        task,
        *(do.Choose(0), do.AddMark(0, 10, 20, frame=3), do.SetValue(5), do.Advance(), do.Choose(1)),
        *(do.Advance(), do.DrawLine(0, 0, 6, 8, frame=3), do.AddMark(0, 50, 50), do.SetValue(2)),
        do.Confirm(),
    )
    assert (machine.answer, machine.view.selected, machine.view.question) == (None, 1, "kind?")
    for step in (do.Choose(0), do.Focus(5), do.Choose(2), do.Choose(0), do.Confirm()):
        machine.act(step)
    assert [row[1:] for row in said(task, machine)] == [
        *(("any", None, "Yes"), ("nodules", None, 2), ("signs", None, "3; Nodes")),
        *(("note", None, None), ("sure", 1, 5), ("kind", 1, "Ground glass"), ("size", 1, 5.0)),
        *(("sure", 2, 2), ("kind", 2, "Solid")),
    ]
    marks = [(mark.x, mark.frame, mark.confidence) for mark, _ in task.marks_in(machine.answer)]
    assert marks == [(10, 3, 5), (50, 0, 2)]


def test_answers_to_a_question_that_is_no_longer_asked_return_with_it_but_do_not_count():
    task, marked = RatingTask(questions=FORM), (do.Choose(0), do.AddMark(0, 10, 20), do.Focus(0))
    assert len(run(task, *marked, do.Choose(1), do.Choose(0)).view.marks) == 1
    machine = run(task, *marked, do.Choose(1), do.Confirm())
    assert machine.answer == {"form": {"any": "No"}}
    assert said(task, machine)[1] == ("aid", "nodules", None, 0)


def test_no_marks_must_be_said():
    task = RatingTask(questions=[question("m", type="marks")])
    assert run(task, do.Confirm()).answer is None
    assert run(task, do.AddMark(0, 1, 1), do.EraseMark(0), do.Confirm()).answer is None
    assert run(task, do.Skip(), do.Confirm()).answer == {"form": {"m": []}}


@pytest.mark.parametrize("seed", range(20))
def test_whatever_is_done_a_draft_resumes_and_a_locked_answer_stays(seed):
    task, draw = RatingTask(questions=FORM, aid_reading="sequential"), random.Random(seed)
    machine, locked = run(task), None
    for _ in range(150):
        n, x = draw.randrange(7), draw.uniform(-5, 105)
        steps = [do.Focus(n), do.Choose(n % 3), do.SetValue(n), do.Step(1), do.SetText("é" * n)]
        steps += [do.AddMark(0, x, 9, n, frame=n), do.EraseMark(n), do.MoveMark(n, x, x), do.Skip()]
        steps += [do.SelectMark(n), do.DrawLine(x, 1, 5, 5), do.Undo(), do.ClearValue()]
        machine.act(draw.choice([*steps, do.Advance(), do.Confirm()]))
        saved = json.loads(json.dumps(machine.answer or machine.draft))
        locked = locked or saved.get("unaided")
        assert saved.get("unaided") == locked
        assert machine.view.aid_withheld == (locked is None)
        resumed = run(task, draft=saved)
        assert (resumed.draft, resumed.view.ready) == (saved, machine.view.ready)
        if machine.answer:
            assert {version for version, *_ in said(task, machine)} == {"original", "aid"}
        if machine.answer or n == 0:
            machine = resumed


def test_the_unaided_answer_is_carried_into_the_second():
    task = RatingTask(questions=[question("a"), question("b")], aid_reading="sequential")
    first = do.SetValue(2), do.Advance(), do.SetValue(3), do.Advance()
    machine = run(task, *first, do.Undo(), do.SetValue(5), do.Confirm())
    assert machine.answer == {"unaided": {"a": 2, "b": 3}, "form": {"a": 5, "b": 3}}


@pytest.mark.parametrize("versions", [("original", "ir"), ("ir", "original"), ("ir", "dl")])
@pytest.mark.parametrize("value", [-2, 0, 1])
def test_a_comparison_is_positive_when_the_rows_condition_is_the_better(versions, value):
    task = RatingTask(layout="side-by-side", questions=[question("q", low=-2, high=2)])
    trial = Trial("rating", tuple(Slot("a", version) for version in versions))
    machine = run(task, do.SetValue(value), do.Confirm(), trial=trial)
    ((version, _, _, response),) = said(task, machine, trial)
    merit = dict(zip(versions, (0, value), strict=True))
    against = task.design_columns(trial)["against"]
    assert {version, against} == set(versions)
    assert version != "original"
    assert repr(response) == repr(merit[version] - merit[against])


@pytest.mark.parametrize(
    ("options", "digits"),
    [
        (["Solid", "Part-solid"], [1, 2]),
        (["0", "BI-RADS 1", "4A", "4B", "Other"], [0, 1, 4, 4, None]),
        (["Under 6 mm", "6 to 8 mm"], [None, None]),
        (["-1", "1"], [None, None]),
    ],
)
def test_a_digit_never_picks_an_option_that_bears_another(options, digits):
    assert option_digits(options) == digits


def test_the_same_keys_answer_the_same_questions_with_and_without_the_aid():
    task = RatingTask(questions=[question("a"), question("b")], aid_reading="sequential")
    keys = [step for value in (2, 3, 5, 4) for step in (do.SetValue(value), do.Advance())]
    assert run(task, *keys).answer == {"unaided": {"a": 2, "b": 3}, "form": {"a": 5, "b": 4}}
