"""Two panels, of which one flickers; and what the instructions say of safety and distance."""

import numpy as np
import pytest

from reader.kiosk.events import Keystroke
from reader.kiosk.room import use_language
from tests.kiosk.offscreen import ENTER, MemoryScreen, drag, keys, read
from tests.kiosk.studies import levels, make_study, records, trials
from tests.stacks import Stack, with_stacks

TASK = 'kind = "which-flickers"\ncontrols = 1\n'


def panels(robot):
    image = robot.image()
    return [image[each.shown.slices] for each in robot.scene.grid.viewports]


def watch(robot, seconds, look):
    """What ``look`` gives at every flip, with its time."""
    seen = []
    robot.screen.on_flip = lambda: seen.append((robot.now(), look(robot)))
    yield seconds
    robot.screen.on_flip = lambda: None
    return seen


@pytest.mark.parametrize("zoom", [1, 2])
def test_one_panel_alternates_exactly_and_nothing_else_on_the_screen_changes(tmp_path, zoom):
    study = make_study(tmp_path, f"{TASK}zoom = {zoom}", count=2, ratios=[20])

    def script(robot):
        yield ENTER
        for trial in trials(study):
            wanted = [levels(study, trial, n).repeat(zoom, 0).repeat(zoom, 1) for n in range(3)]
            seen = yield from watch(robot, 0.5, lambda r: (panels(r), r.pixels()))
            (first, screen), (second, other) = (each for _, each in seen[:2])
            assert np.array_equal(first, wanted[1:])
            assert np.array_equal(second, wanted[:1] * 2)
            changed = (screen != other).any(axis=2).sum()
            assert changed == sum((each != wanted[0]).sum() for each in wanted[1:])
            assert bool(changed) != any(slot.version == "control" for slot in trial.slots)
            yield from keys("1 enter")

    assert read(study, script) == "finished"


def test_the_panels_stay_alike_under_zoom_pan_window_and_scrolling(tmp_path):
    study = make_study(tmp_path, f"{TASK}adjust_window = true", count=1, ratios=[20])
    frames = np.random.default_rng(0).integers(0, 4096, (3, 301, 301)).astype(np.uint16)
    study = with_stacks(study, lambda *_: [Stack(frames)])

    def script(robot):
        yield ENTER
        earlier = panels(robot)[0]
        moves = [keys("+ +"), drag((900, 300), (861, 333), "middle"), keys("pagedown")]
        for move in [*moves, drag((200, 300), (260, 340), "right")]:
            yield move
            seen = yield from watch(robot, 0.45, panels)
            for _, (left, right) in seen:
                # The right panel's first column is the line between two cropped images.
                assert np.array_equal(left[:, 1:], right[:, 1:])
                assert np.array_equal(left, seen[0][1][0])
            assert not np.array_equal(earlier, left)
            earlier = left

    read(study, script)


@pytest.mark.parametrize("vsync", [False, True])
def test_the_reader_cannot_alter_the_rate_or_extend_the_viewing_time(tmp_path, vsync):
    study = make_study(tmp_path, f"{TASK}viewing_seconds = 2\nredo = true", count=1, ratios=[20])

    def visible(robot):
        return bool(robot.scene.grid.viewports and panels(robot)[0][:40].any())

    def script(robot):
        yield from keys("a enter 1")
        assert robot.scene.machine.view.chosen is None  # It has yet to change.
        yield [*keys("space a s s f"), *drag((340, 300), (340, 300))]
        yield 1
        yield from keys("p")
        yield 30
        yield ENTER
        while visible(robot):
            yield 0.02
        assert robot.scene.seconds == pytest.approx(2, abs=0.06)
        yield from keys("p enter")
        assert not visible(robot)
        yield from keys("2 enter b")
        assert robot.scene.reopened
        assert not visible(robot)
        yield from keys("1 enter")

    read(study, script, MemoryScreen((800, 600), vsync=vsync))
    first, again = (record.body for record in records(study, "answer"))
    assert first["flicker_interval_ms"] == pytest.approx(200, abs=2)
    assert first["toggles"] in (8, 9)
    assert (first["answer"]["option"], again["answer"]["option"]) == (1, 0)


def test_fast_flicker_waits_for_an_acknowledgement_in_each_sitting(tmp_path):
    task = f"{TASK}flicker = 8\nmax_flicker = 10\npractice = 1"
    study = make_study(tmp_path, task, count=1, ratios=[20])

    def declines(robot):
        yield from keys("enter enter space")
        assert "8 times per second" in robot.scene.text
        yield Keystroke("escape")

    def accepts(robot):
        assert robot.title == "flickering images"
        yield from keys("y enter")
        yield 0.3
        yield from keys("1 enter")
        assert robot.title == "instructions"

    assert read(study, declines) == "left"
    assert not records(study, "photosensitivity_acknowledged")
    read(study, accepts)
    (logged,) = records(study, "photosensitivity_acknowledged")
    assert logged.body == {"task": "which-flickers", "flicker_rate": 8}


def test_a_distance_outside_the_range_is_queried_once_and_recorded_as_it_is(tmp_path):
    display = "[display]\nviewing_range_cm = [32, 78]\nblank_seconds = 0.1"
    study = make_study(tmp_path, 'kind = "same-different"', count=1, more=display)

    def script(robot):
        assert "32 to 78 cm" in " ".join(robot.scene._remarks)
        yield from keys("7 9 enter")
        assert "outside the range" in robot.scene.notice
        yield from keys("enter space 1 enter")

    read(study, script)
    assert records(study, "answer")[0].body["viewing_distance_cm"] == 79


@pytest.mark.parametrize(("sets", "word"), [("", "Original"), ('label = "FBP"', "Reference")])
def test_a_labelled_reference_is_not_called_the_original(tmp_path, sets, word):
    study = make_study(tmp_path, 'kind = "original-revealed"', count=1, sets=sets)
    (task,) = study.protocol.tasks

    def script(robot):
        use_language(robot.painter, study.protocol)
        said = [robot.painter.phrases.say(x) for x in ("Original", task.question, task.briefing)]
        assert said[0] == word
        assert all(("original" in each) == (not sets) for each in said[1:])
        assert "An ref" not in said[2]
        yield ENTER

    read(study, script)
