"""Kills, a disk that takes no more, and a stimulus that has changed."""

import random

import pytest

from reader.study.admin.verify import verify_study
from tests.kiosk.killing import Tally, kill_once
from tests.kiosk.studies import image_area, levels, make_study, records, trials
from tests.support import shared

TASK = 'kind = "same-different"'


def answer_first_trial(desktop, study):
    kiosk = desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for("trial 1")
    desktop.key("space", "1", "Return")
    return kiosk


def test_kills_at_random_moments_lose_and_double_nothing(desktop, tmp_path):
    images = sorted(shared("images/chest_ct").rglob("*.dcm"))[:2]
    study = make_study(tmp_path, f"{TASK}\ncontrols = 15", images=images)
    generator, tally = random.Random(1), Tally()
    while tally.kills < 4 or not tally.answers:
        kill_once(desktop, study, generator, tally)
    assert not verify_study(study).faults


def test_a_disk_that_takes_no_more_stops_the_session_at_that_trial(desktop, tmp_path):
    resource = pytest.importorskip("resource")
    study = make_study(tmp_path, TASK)
    kiosk = answer_first_trial(desktop, study)
    desktop.wait_for("trial 2")
    resource.prlimit(kiosk.pid, resource.RLIMIT_FSIZE, (0, 0))
    desktop.key("space", "2", "Return")
    assert desktop.wait_for("reading has stopped", "trial 3") == "reading has stopped"
    desktop.key("Return")
    status, _, errors = desktop.finish(kiosk)
    assert status == 1
    assert "The disk may be full" in errors
    assert [record.trial for record in records(study, "answer")] == [1]

    desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for_pixels(image_area(levels(study, trials(study)[1]), desktop.size))


def test_a_changed_stimulus_is_never_shown_nor_its_condition_named(desktop, tmp_path):
    study = make_study(tmp_path, TASK)
    (slot,) = study.protocol.tasks[0].tested_slots(trials(study)[1])
    path = study.layout.grey_levels(study.images[slot.image].versions[slot.version].id)
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.write_bytes(content)
    kiosk = answer_first_trial(desktop, study)
    assert desktop.wait_for("reading has stopped", "trial 2") == "reading has stopped"
    desktop.key("Return")
    status, _, errors = desktop.finish(kiosk)
    assert (status, len(records(study, "answer"))) == (1, 1)
    assert "has changed" in errors
    assert "jpeg" not in errors
