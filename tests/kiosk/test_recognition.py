"""A transmission on the screen: its pixels, its timetable, and every way of cutting it short."""

import numpy as np
import pytest

from reader.kiosk.events import Desktop, Keystroke
from reader.study.export.tables import study_tables
from reader.study.store.progressions import NOTHING_YET, hold_progression
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, keys, read
from tests.kiosk.studies import copy_of, image_area, make_study, records, trials

SIZE = (800, 600)
TASK = 'kind = "recognition"\nbits_per_second = 3200\n'
MORE = '[[conditions]]\ncodec = "spiht"\nratios = [12]\n[room]\nidle = "1 minute"'
BYTES_PER_FRAME = 100


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("sent"), TASK, count=4, ratios=[8], more=MORE)


@pytest.fixture
def study(prepared, tmp_path):
    return copy_of(prepared, tmp_path)


def run(study, script, **options):
    read(study, script, MemoryScreen(SIZE, **options))


def first_row(study):
    return study_tables(study).frames["responses"].iloc[0]


def on_screen(study, frame, number=0):
    (slot,) = trials(study)[number].slots
    frames = hold_progression(study.layout, study.images[slot.image], slot.version)
    return image_area(frames.values(min(frame, len(frames)) - 1), SIZE)


def frame_of(robot):
    return robot.scene.active.frame


@pytest.mark.parametrize("vsync", [False, True])
def test_each_frame_comes_at_its_time_and_the_stop_is_that_of_the_frame_on_show(study, vsync):
    flips = []

    def script(robot):
        yield ENTER
        start = robot.now()
        assert robot.image().max() == NOTHING_YET
        robot.screen.on_flip = lambda: flips.append((frame_of(robot), robot.now() - start))
        yield 0.1
        for frame in range(1, 6):
            yield start + frame / 4 + 0.1 - robot.now()
            assert np.array_equal(robot.image(), on_screen(study, frame))
        robot.screen.on_flip = lambda: None
        yield SPACE
        yield 2
        assert not robot.image().any()
        yield from keys("enter 2 enter")

    run(study, script, vsync=vsync)
    assert [frame for frame, _ in flips] == [1, 2, 3, 4, 5]
    assert max(abs(time - frame / 4) for frame, time in flips) < 1 / 60
    row = first_row(study)
    assert (row["stop_frame"], row["stop_bytes"]) == (5, 5 * BYTES_PER_FRAME)
    assert row["stop_seconds"] == pytest.approx(1.37, abs=0.05)
    assert (row["response"], row["answer_text"]) == ("positive", "Yes")
    assert not row[["late_frames", "interruptions", "shown_again", "ran_to_end"]].any()


def test_no_key_stops_an_empty_screen_or_looks_ahead(study):
    def script(robot):
        yield ENTER
        yield keys("space 1 enter down end pagedown right + k")
        assert (frame_of(robot), robot.title) == (0, "trial 1 of 4")
        yield 0.55
        yield robot.click("No")
        yield ENTER

    run(study, script)
    assert first_row(study)[["stop_frame", "response"]].tolist() == [2, "negative"]


def test_a_frozen_image_stays_as_it_was(tmp_path):
    study = make_study(tmp_path, f'{TASK}after_stop = "freeze"\nredo = true', ratios=[8])

    def script(robot):
        yield from (ENTER, 0.8, SPACE, 3, *keys("p enter"), 1)
        assert np.array_equal(robot.image(), on_screen(study, 3))
        yield from (*keys("1 enter"), 0.3, Keystroke("b"), 2)
        assert np.array_equal(robot.image(), on_screen(study, 3))
        yield from keys("2 enter")
        assert frame_of(robot) == 1

    run(study, script)
    assert first_row(study)[["stop_frame", "response", "revisions"]].tolist() == [3, "positive", 1]


def test_a_stall_is_recorded_and_no_frame_is_skipped(study):
    shown = []

    def script(robot):
        yield from (ENTER, 0.3)
        robot.screen.on_flip = lambda: shown.append(frame_of(robot))
        robot.screen.time += 1
        yield 0.6
        robot.screen.on_flip = lambda: None
        yield from keys("1 enter")

    run(study, script)
    row = first_row(study)
    assert shown[:3] == [2, 3, 4]
    assert (row["stop_frame"], row["late_frames"]) == (4, 1)
    assert row["delay_ms"] == row["longest_delay_ms"] == pytest.approx(820, abs=30)


@pytest.mark.parametrize("event", [Keystroke("p"), Keystroke("?"), Desktop.FOCUS_LOST])
def test_a_pause_halts_the_line_and_is_counted(study, event):
    def script(robot):
        yield from (ENTER, 0.8, event, 20)
        assert not robot.title.startswith("trial")
        yield ENTER
        assert np.array_equal(robot.image(), on_screen(study, 3))
        yield from (0.3, *keys("1 enter"))

    run(study, script)
    row = first_row(study)
    assert row[["stop_frame", "interruptions", "shown_again"]].tolist() == [4, 1, 0]
    assert row["stop_seconds"] < 1.3


@pytest.mark.parametrize(
    ("before", "frame", "again"),
    [([], 0, 1), ([Keystroke("p")], 3, 0), ([Keystroke("p"), ENTER, 0.3], 3, 1), ([SPACE], 3, 0)],
    ids=["running", "paused", "running again", "stopped"],
)
def test_after_a_crash_no_reader_has_a_second_clean_run(study, before, frame, again):
    def crashing(robot):
        yield from (ENTER, 0.8, *before)

    def resumed(robot):
        yield ENTER
        assert frame_of(robot) == frame
        assert robot.image().any() != (before == [SPACE])
        yield from (0.3, *keys("1 enter"))

    run(study, crashing)
    run(study, resumed)
    assert first_row(study)["shown_again"] == again


def test_the_start_is_on_disk_before_anything_is_seen(study):
    saved = []

    def script(robot):
        robot.screen.on_flip = lambda: saved.append(
            (robot.image().max() == NOTHING_YET, len(records(study, "draft")))
        )
        yield ENTER

    run(study, script)
    assert saved[-1] == (True, 1)


def test_nothing_but_the_image_tells_the_codec_even_at_the_end(study):
    """SPIHT's stream is the shorter by a third."""
    seen = {}

    def script(robot):
        yield ENTER
        for trial in trials(study)[:3]:
            panels = []
            for _ in range(11):
                yield 1
                panels.append(robot.pixels()[490:, :500].tobytes())
            assert frame_of(robot) == 41
            seen[trial.slots[0].version] = panels
            yield from keys("1 enter")
        yield 65
        assert robot.title.startswith("trial")  # The reader has been idle only since the end.
        yield 10
        assert robot.title == "paused"

    run(study, script)
    first, second = seen.values()
    assert first == second
    assert first[0] == first[-2] != first[-1]
    rows = study_tables(study).frames["responses"]
    assert rows["ran_to_end"].all()
    assert rows["stop_bpp"].tolist() == rows["achieved_bpp"].tolist()
