"""What happens around the trials: instructions, pauses, breaks, and the time that is recorded."""

import numpy as np
import pytest

from reader.kiosk.events import Desktop, Keystroke, Press, Release
from reader.kiosk.screens.briefing import photosensitivity_notice
from reader.tasks.same_different import SameDifferentTask
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, keys, read
from tests.kiosk.studies import image_area, levels, make_study, records, trials

TASK = 'kind = "same-different"'
ANSWER = keys("space 1 enter")


def kinds(study):
    return [record.kind for record in records(study)]


def test_reading_time_leaves_out_pause_help_lost_focus_and_what_follows_idleness(tmp_path):
    study = make_study(tmp_path, TASK, more='[room]\nidle = "10 seconds"')
    picture = image_area(levels(study, trials(study)[0], 1), (1366, 768))

    def script(robot):
        yield keys("6 5 enter")
        yield keys("+ - space")
        for interruption in (Keystroke("p"), Keystroke("?"), Desktop.FOCUS_LOST, 11):
            yield 1
            yield interruption
            assert robot.title == ("help" if interruption == Keystroke("?") else "paused")
            assert (robot.image() != picture)[picture > 0].mean() > 0.9
            yield 30
            yield ENTER
            assert np.array_equal(robot.image(), picture)
        yield keys("+ space 2 enter")

    read(study, script)
    body = records(study, "answer")[0].body
    assert body["seconds"] == pytest.approx(3 + 10, abs=0.4)
    assert (body["toggles"], body["zoom"], body["viewing_distance_cm"]) == (2, 2, 65)
    assert kinds(study)[1:-2] == ["pause", "resume", "focus_lost", "resume", "idle", "resume"]


def test_a_trial_is_not_shown_while_another_window_has_the_focus(tmp_path):
    study = make_study(tmp_path, TASK)

    def script(robot):
        yield ENTER
        yield keys("space 1")
        yield [ENTER, Desktop.FOCUS_LOST]
        assert robot.title == "paused"
        yield robot.click("Continue")
        assert robot.title == "trial 2 of 4"
        yield [Press((683, 300), double=True), Release((683, 300))]
        assert not robot.scene.seen_both
        yield Desktop.CLOSE

    assert read(study, script) == "left"


def test_an_impossible_viewing_distance_is_not_taken(tmp_path):
    study = make_study(tmp_path, TASK, more="[display]\nviewing_distance_cm = 40")

    def script(robot):
        yield keys("1 enter")
        assert "5 to 500" in robot.scene.notice
        yield robot.click("+")
        yield robot.click("Start")
        yield ANSWER

    read(study, script)
    assert records(study, "answer")[0].body["viewing_distance_cm"] == 45


def test_practice_and_each_task_have_their_instructions(tmp_path):
    second = '[[tasks]]\nkind = "original-revealed"'
    study = make_study(tmp_path, f"{TASK}\npractice = 1\n{second}", count=1, ratios=[8])
    screens = []

    def script(robot):
        for _ in range(6):
            briefed = robot.title == "instructions"
            screens.append(robot.scene.heading if briefed else robot.title)
            yield ENTER if briefed else [*ANSWER, ENTER]

    assert read(study, script) == "finished"
    assert screens[screens.index("practice 1") + 1] == "Practice is over"
    assert {"Instructions", "A new task", "trial 1 of 2", "trial 2 of 2"} < set(screens)
    assert (kinds(study).count("practice"), kinds(study).count("answer")) == (1, 2)


def test_a_break_cannot_be_cut_short_and_a_long_sitting_ends(tmp_path):
    room = '[room]\nbreak_every = "5 s"\nbreak_length = "20 s"\nlongest_sitting = "8 s"'
    study = make_study(tmp_path, TASK, more=room)

    def script(robot):
        yield ENTER
        yield 6
        yield ANSWER
        yield 15
        yield ENTER
        assert robot.title == "time for a break"
        yield 6
        yield ENTER
        yield 3
        yield ANSWER

    def later(robot):
        yield ENTER
        assert robot.title == "trial 3 of 4"

    assert read(study, script) == "time up"
    assert kinds(study) == ["start", "answer", "break", "answer", "longest_sitting", "leave"]
    read(study, later)


@pytest.mark.parametrize("vsync", [False, True])
def test_automatic_flicker_keeps_its_rate_and_limit_and_records_them(tmp_path, vsync):
    study = make_study(tmp_path, f"{TASK}\nflicker = 4")

    def script(robot):
        yield ENTER
        yield 2.1
        yield keys("1 enter")
        yield keys("f f f f")
        yield 2.1
        robot.screen.time += 0.5  # The computer stalls.
        yield 0.1
        yield keys("1 enter")
        yield SPACE
        yield 2
        yield keys("1 enter")

    read(study, script, MemoryScreen(vsync=vsync))
    steady, stalled, by_hand = (record.body for record in records(study, "answer"))
    assert steady["flicker_intervals_ms"] == pytest.approx([250] * 8, abs=0.1 if vsync else 2.1)
    assert (steady["flicker_rate"], steady["late_frames"], steady["toggles"]) == (4, 0, 8)
    assert (stalled["flicker_rate"], stalled["late_frames"]) == (5, 1)
    assert min(stalled["flicker_intervals_ms"]) >= 199.9
    assert max(stalled["flicker_intervals_ms"]) > 500
    assert (by_hand["toggles"], by_hand["flicker_rate"]) == (1, None)


def test_flicker_is_announced_and_can_be_switched_off_before_it_starts(tmp_path):
    study = make_study(tmp_path, f"{TASK}\nflicker = 4")
    assert "5 times per second" in photosensitivity_notice(study.protocol.tasks[0])
    assert photosensitivity_notice(SameDifferentTask()) is None

    def script(robot):
        yield keys("a enter")
        yield 2
        assert not robot.scene.seen_both
        yield robot.click("Auto flicker")
        yield 0.3
        assert robot.scene.seen_both

    read(study, script)


def test_a_manual_task_never_flickers_by_itself(tmp_path):
    def script(robot):
        yield ENTER
        yield keys("a f")
        yield 3
        assert not robot.scene.seen_both

    read(make_study(tmp_path, TASK), script)
