"""The which-flickers task: its settings, its trials and their balance."""

from collections import Counter
from random import Random

import pytest
import tomlkit
from pydantic import ValidationError

from reader.protocol.load import parse_protocol
from reader.schedule.model import Design, DesignImage
from reader.study.build.enrolment import checked_schedule
from reader.tasks.actions import Choose, Confirm, Toggle
from reader.tasks.which_flickers import WhichFlickersTask
from tests.studies import PROTOCOL


@pytest.mark.parametrize("version", ["a", "z", "control"])
@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("option", [0, 1])
def test_an_answer_is_correct_if_that_panel_alternated_with_the_test_image(version, flip, option):
    task = WhichFlickersTask()
    trial = task.trial("x", (version,), flip=flip, rng=Random(0))
    machine = task.start(trial, [])
    for action in (Toggle(), Choose(option), Confirm()):
        machine.act(action)
    (reading,) = task.unblind(trial, machine.answer)
    versions = [slot.version for slot in trial.slots]
    assert (versions[0], versions.count("original")) == ("original", 2)
    assert reading.slot.version == version
    assert (reading.response == "correct") == (versions[1 + option] == version)
    assert task.design_columns(trial)["place"] == versions.index(version)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"flicker": 5.5}, "raise `max_flicker`"),
        ({"flicker": 2, "viewing_seconds": 0.9}, "one cycle takes 1 seconds"),
        ({"viewing_seconds": 4, "require_all_slices": True}, "could never answer"),
        ({"adaptive": True, "repeats": 2}, "adaptive.trials"),
        ({"flicker": "manual"}, "number"),
        ({"zoom": True}, "Use 1, 2"),
        ({"layout": "side-by-side"}, "single"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        WhichFlickersTask(**settings)


@pytest.mark.parametrize(("repeats", "sessions"), [(1, 1), (4, 3), (5, 2), (7, 4)])
def test_sides_are_balanced_for_each_image_level_and_session(repeats, sessions):
    table = {"kind": "which-flickers", "repeats": repeats, "controls": 3, "practice": 2}
    text = tomlkit.dumps(PROTOCOL | {"tasks": [table], "sessions": {"count": sessions}})
    protocol = parse_protocol(text)
    (task,) = protocol.tasks
    images = tuple(DesignImage(f"i{n}", "chest", f"p{n}") for n in range(5))
    design = Design(protocol, images, {task.title: protocol.levels_of(task)})
    for reader in "ABCD":
        lead, shown = Counter(), Counter()
        for number, trials in enumerate(checked_schedule(design, reader, 0).sessions):
            for trial in (each for each in trials if not each.practice):
                (slot,) = task.tested_slots(trial)
                shown[slot] += 1
                for group in (slot, slot.version, number, "all"):
                    lead[group] += 2 * task.test_index(trial) - 1
        assert max(map(abs, lead.values())) <= 1
        assert Counter(shown.values()) == Counter([repeats] * 10 + [3] * 5)
