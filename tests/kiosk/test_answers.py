"""Whole sessions through the real window, with real keys and clicks."""

from datetime import timedelta
from pathlib import Path

import pytest

from reader.core.clock import local_time
from reader.kiosk.layout import layout_for
from reader.study.export.tables import study_tables
from reader.study.reading.access import set_pin
from reader.study.store.manifest import write_manifest
from tests.kiosk.harness import wait_until
from tests.kiosk.studies import copy_of, image_area, levels, make_study, records, trials
from tests.support import run_reader


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    sessions = '[sessions]\ncount = 2\nmin_gap = "14 days"'
    folder = tmp_path_factory.mktemp("answers")
    return make_study(folder, 'kind = "same-different"', count=3, more=sessions)


@pytest.fixture
def study(prepared, tmp_path):
    return copy_of(prepared, tmp_path)


def start(desktop, study, *more, **options):
    kiosk = desktop.start("run", study.path, "--reader", "a", *more, **options)
    desktop.wait_for("instructions")
    desktop.key("Return")
    return kiosk


def refusal(study, *more, env=None):
    result = run_reader("run", study.path, "--reader", "A", *more, env=env, check=False)
    assert result.returncode == 1
    return result.stderr


def test_a_session_is_read_then_the_next_is_refused_until_a_supervisor_opens_it(desktop, study):
    kiosk = start(desktop, study)
    for number, answer in enumerate((("1", "Return"), ("KP_Down", "KP_Enter"), ("2", "Return"))):
        desktop.wait_for(f"trial {number + 1}")
        desktop.key("space", *answer)
    desktop.wait_for("thank you")
    desktop.key("Return")
    status, output, _ = desktop.finish(kiosk)
    opens = local_time(records(study, "answer")[-1].time + timedelta(days=14))
    assert status == 0
    assert f"Session 2 opens on {opens}" in output
    responses = study_tables(study).frames["responses"]
    assert list(responses["response"]) == ["same", "different", "different"]
    assert list(responses["toggles"]) == [1, 1, 1]

    assert opens in refusal(study, env=desktop.env)
    set_pin(study, None, "2468")
    set_pin(study, "A", "1357")
    desktop.start("run", study.path, "--reader", "A", "--override", "Leaves on Friday")
    desktop.wait_for("supervisor pin")
    desktop.type("1357\n")
    wait_until(lambda: list(study.path.glob("answers/*.tries")))
    assert (desktop.title(), records(study, "override")) == ("supervisor pin", [])
    desktop.type("2468\n")
    desktop.wait_for("reader pin")
    desktop.type("1357\n")
    desktop.wait_for("instructions")
    assert "Leaves on Friday" in study_tables(study).frames["deviations"]["detail"].iloc[0]
    assert "has a session running" in refusal(study, env=desktop.env)


def test_held_keys_and_a_double_click_answer_one_trial_only(desktop, study):
    start(desktop, study)
    desktop.wait_for("trial 1")
    held = ("space", "1", "Return")
    desktop.xdotool("keydown", *held)
    desktop.wait_for("trial 2")
    # Long enough for the X server to repeat a held key many times over.
    desktop.xdotool("sleep", 1, "keyup", *held)
    desktop.wait_for_pixels(image_area(levels(study, trials(study)[1]), desktop.size))
    assert len(records(study, "answer")) == 1

    controls = layout_for(desktop.size).controls
    desktop.click((683, 300))
    desktop.click((controls.centerx, controls.bottom - 10))
    desktop.click((controls.right - 20, controls.bottom - 10), repeat=3)
    desktop.wait_for("trial 3")
    desktop.key("question")
    desktop.wait_for("help")
    assert [record.body["answer"]["option"] for record in records(study, "answer")] == [0, 1]


def test_a_french_keyboard_answers_without_shift(desktop, study):
    desktop.run("setxkbmap", "fr")
    try:
        start(desktop, study)
        desktop.wait_for("trial 1")
        desktop.key("space", "11", "Return")  # The second key of the top row, by its code.
        desktop.wait_for("trial 2")
    finally:
        desktop.run("setxkbmap", "us")
    assert records(study, "answer")[0].body["answer"]["option"] == 1


def test_leaving_and_sigterm_lose_nothing_and_the_kiosk_stays_light(desktop, study):
    kiosk = start(desktop, study)
    desktop.wait_for("trial 1")
    desktop.key("space", "1", "Return")
    desktop.wait_for("trial 2")
    loaded = Path(f"/proc/{kiosk.pid}/maps").read_text()
    for heavy in ("pandas", "scipy", "numba", "matplotlib/_", "imagecodecs", "openjpeg"):
        assert f"/{heavy}" not in loaded
    kiosk.terminate()
    assert desktop.finish(kiosk)[::2] == (1, "Error: Stopped. Every confirmed answer is saved.\n")

    kiosk = start(desktop, study)
    desktop.wait_for("trial 2")
    desktop.key("Escape")
    desktop.wait_for("paused")
    desktop.key("l")
    status, output, _ = desktop.finish(kiosk)
    assert status == 0
    assert "1 of 3 trials" in output
    assert len(records(study, "leave")) == 2


def test_refusals_come_before_any_window_and_leave_no_record(desktop, study, tmp_path):
    assert "no screen" in refusal(study)
    assert "Monitor 1: 1366 × 768" in refusal(study, "--monitor", "2", env=desktop.env)
    assert records(study) == []
    write_manifest(study.path, study.manifest.changed(simulated=True))
    assert "simulated" in refusal(study)
    locked = make_study(tmp_path, 'kind = "2afc"', count=1, more="[room]\nlockdown = true")
    assert "reader pin" in refusal(locked)
