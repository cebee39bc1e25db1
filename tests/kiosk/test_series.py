"""Series and exams in every task, through the kiosk's own loop on a screen in memory."""

import numpy as np
import pytest

from reader.kiosk.events import Keystroke, Move, Press, Release, Wheel
from reader.kiosk.film.consensus import consensus_view
from reader.kiosk.views.annotating import AnnotatedView
from reader.study.export.tables import study_tables
from reader.study.reading.sitting import Conduct, open_sitting
from reader.study.standards.consensus import open_meeting
from reader.tasks.marking import Mark
from reader.tasks.overlay import AidPrompt, Overlay
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, Robot, drag, keys, read
from tests.kiosk.studies import make_study, records, trials
from tests.stacks import Stack, with_stacks

MIDDLE = (683, 280)
MARKING = 'kind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0\n'


def noise(*seed, frames=12, size=48):
    generator = np.random.default_rng(list("".join(map(str, seed)).encode()))
    return generator.integers(0, 4096, (frames, size, size), np.uint16)


def series_study(folder, task, stacks=None, *, ratios=(8,), **options):
    study = make_study(folder, task, count=1, size=64, ratios=ratios)
    return with_stacks(study, stacks or (lambda *key: [Stack(noise(*key), **options)]))


def exam(*key):
    return [
        Stack(noise(*key, frames=6), "T1", gap=4.0),
        Stack(noise(*key, 2, frames=3, size=40), "T2", gap=10.0, spacing=(2.0, 2.0)),
    ]


def on_screen(robot, study, index=0):
    """The slot, view and frame whose prepared pixels a viewport holds, found by the pixels."""
    viewport = robot.scene.grid.viewports[index]
    rect, found = viewport.placement.rect, []
    trial = trials(study)[int(robot.title.split()[1]) - 1]
    screen = robot.pixels()[rect.slices][..., 0]
    for number, slot in enumerate(trial.slots):
        for view in range(len(study.images[slot.image].versions[slot.version].views)):
            frames = study.frames(slot.image, slot.version, view)
            for frame in range(len(frames)):
                levels = frames.grey_levels(frame)
                centres = ((np.arange(len(levels)) + 0.5) * rect.width / len(levels)).astype(int)
                if (screen[np.ix_(centres, centres)] == levels).mean() > 0.9:
                    found.append((number, view, frame))
    (only,) = found
    return only


def wheel(steps, position=MIDDLE, **options):
    return Wheel(-steps, position=position, **options)


@pytest.mark.parametrize(
    "task",
    [
        'kind = "2afc"',
        'kind = "blur-match"\nrevisit = true\nbandwidth_divisors = [1, 2]',
        'kind = "ranking"',
        'kind = "rating"\nzoom = "fit"',
        'kind = "measurement"',
        'kind = "2afc"\nlayout = "side-by-side"',
        MARKING,
    ],
    ids=lambda task: task.split('"')[1] + " side by side" * ("layout" in task),
)
def test_every_task_scrolls_and_scrolling_changes_no_answer(tmp_path, task):
    study = series_study(tmp_path, task)

    def script(robot):
        yield ENTER
        before = robot.scene.machine.view
        bar = robot.area("position bar")
        stroke = [Press(MIDDLE, shift=True), Move((683, 280 + 48)), Release((683, 280 + 48))]
        for events, frame in [
            (wheel(1), 1),
            (wheel(-5), 0),
            (keys("pagedown pagedown pageup"), 1),
            (keys("down down up"), 2),
            (Keystroke("end"), 11),
            (Keystroke("home"), 0),
            (stroke, 3),
            (drag(bar.midleft, (bar.centerx + 2, 0)), 6),
            (wheel(1, bar.center), 7),
            (wheel(1, control=True), 7),
        ]:
            yield events
            assert on_screen(robot, study) == (before.slot, 0, frame), events
            assert robot.scene.machine.view == before

    read(study, script)


def test_a_spin_is_drawn_once_and_what_it_passes_is_not_seen(tmp_path):
    study = series_study(tmp_path, 'kind = "rating"\nrequire_all_slices = true')
    flips = []

    def script(robot):
        yield ENTER
        robot.screen.on_flip = lambda: flips.append(robot.scene.stack.index)
        yield [wheel(1), Move((684, 281)), wheel(1), wheel(1)]
        assert flips == [3]
        robot.screen.on_flip = lambda: None
        yield from [wheel(1)] * 8
        yield keys("3 enter")
        assert robot.scene.notice.endswith("still to be seen: 1.")
        assert on_screen(robot, study)[2] == 1
        yield wheel(1)
        assert not robot.scene.notice
        yield ENTER
        assert robot.title == "trial 2 of 2"

    read(study, script)


def test_flicker_keeps_the_slice_and_the_wheel_rates_only_over_the_scale(tmp_path):
    study = series_study(tmp_path, 'kind = "2afc"\nflicker = 4')

    def script(robot):
        yield ENTER
        yield wheel(5)
        shown = set()
        for _ in range(8):
            yield 0.1
            shown.add(on_screen(robot, study))
        assert shown == {(0, 0, 5), (1, 0, 5)}
        yield SPACE
        assert robot.scene.machine.view.value is None
        yield wheel(-1, robot.area("×1").center)
        assert robot.scene.machine.view.value is None
        yield wheel(-1, robot.area("Confident").center)
        assert (robot.scene.machine.view.value, on_screen(robot, study)[2]) == (0, 5)

    read(study, script)


def test_a_range_confines_and_the_export_has_the_time_on_each_slice(tmp_path):
    study = series_study(tmp_path, 'kind = "rating"\nslice_range = [4, 7]')

    def script(robot):
        yield ENTER
        yield wheel(-9)
        assert on_screen(robot, study)[2] == 3
        yield 1.0
        yield wheel(20)
        assert on_screen(robot, study)[2] == 6
        yield 2.0
        yield Keystroke("p")
        yield 5.0
        yield ENTER
        yield keys("3 enter")

    read(study, script)
    frames = study_tables(study).frames
    slices, (response,) = frames["slices"], frames["responses"].to_dict("records")
    assert slices[["slice", "z_mm"]].to_numpy().tolist() == [[4, -6], [5, -8], [6, -10], [7, -12]]
    assert slices["seconds"].tolist() == pytest.approx([1, 0, 0, 2], abs=0.1)
    assert slices["seconds"].sum() == pytest.approx(response["seconds"], abs=0.005)
    assert response["share_seen"] == 0.5


@pytest.mark.parametrize(("rate", "vsync"), [(25, False), (30, True), (90, True)])
def test_cine_keeps_the_rate_of_the_file(tmp_path, rate, vsync):
    study = series_study(tmp_path, 'kind = "rating"', gap=None, frame_rate=rate)

    def script(robot):
        yield ENTER
        start = robot.now()
        yield 2.0
        seconds = robot.now() - start
        yield Keystroke("k")
        details = robot.scene.conduct().details
        assert details["cine_frames"] == pytest.approx(rate * seconds, abs=2)
        left_out = details["cine_frames"] * max(1 - 60 / rate, 0)
        assert details["cine_late_frames"] == pytest.approx(left_out, rel=0.03)
        yield 0.5
        assert on_screen(robot, study)[2] == details["cine_frames"] % 12

    read(study, script, MemoryScreen(vsync=vsync))


def test_marks_keep_their_view_and_slice_and_show_nearby(tmp_path):
    study = series_study(tmp_path, MARKING + "confidence = true", exam)
    click = [Press(MIDDLE), Release(MIDDLE)]

    def script(robot):
        def inked():
            return bool(np.ptp(robot.pixels()[250:310, 650:710], axis=2).any())

        yield ENTER
        yield wheel(1)
        yield click
        yield wheel(2)
        assert inked()
        yield wheel(1)
        assert not inked()
        yield wheel(-2)
        yield click  # On the faint mark: it goes there, and adds none.
        assert (len(robot.scene.state.marks), on_screen(robot, study)) == (1, (0, 0, 1))
        yield keys("tab end")
        assert not inked()
        yield click
        yield keys("4 enter")  # The first mark lacks a confidence.
        assert on_screen(robot, study) == (0, 0, 1)
        yield keys("2 enter")
        yield 0.6
        yield ENTER

    read(study, script)
    marks = study_tables(study).frames["marks"]
    assert marks[["view", "slice", "z_mm", "confidence"]].to_numpy().tolist() == [
        ["T1", 2, -4, 2],
        ["T2", 3, -20, 4],
    ]
    assert (marks["x_mm"] / marks["x"]).tolist() == pytest.approx([0.7, 2], abs=0.001)


@pytest.mark.parametrize("layout", ["single", "side-by-side"])
def test_a_length_takes_the_spacing_of_its_own_view(tmp_path, layout):
    study = series_study(tmp_path, f'kind = "measurement"\nzoom = 4\nlayout = "{layout}"', exam)

    def script(robot):
        yield ENTER
        yield Keystroke("tab")
        x, y = robot.scene.grid.viewports[-1].shown.center
        yield wheel(1, (x, y))
        yield drag((x, y), (x + 40, y))
        yield ENTER

    read(study, script)
    row = study_tables(study).frames["responses"].iloc[0]
    assert row[["response", "view", "slice", "z_mm"]].tolist() == [20, "T2", 2, -10]


def test_a_pair_and_its_slices_resume_though_it_has_no_draft(tmp_path):
    study = series_study(tmp_path, 'kind = "same-different"\nrequire_all_slices = true')

    def first(robot):
        yield ENTER
        yield from [wheel(1)] * 6
        yield 0.7

    def second(robot):
        yield ENTER
        assert on_screen(robot, study)[2] == 6
        yield SPACE
        yield from [wheel(1)] * 5
        yield keys("1 enter")

    read(study, first)
    read(study, second)
    assert len(records(study, "answer")) == 1
    assert study_tables(study).frames["responses"]["share_seen"].tolist() == [1]


def thick_and_thin(image, version):
    if version == "original":
        return [Stack(noise(version), gap=1.0)]
    return [Stack(noise(version, frames=4, size=96), gap=3.0, window=(1000, 2048))]


def test_versions_of_other_sizes_are_linked_by_position(tmp_path):
    task = 'kind = "2afc"\nlayout = "side-by-side"\nzoom = "fit"\nadjust_window = true'
    study = series_study(tmp_path, task, thick_and_thin)
    thin = [slot.version for slot in trials(study)[0].slots].index("original")

    def script(robot):
        yield ENTER
        for frame in range(12):
            assert on_screen(robot, study, thin) == (thin, 0, frame)
            assert on_screen(robot, study, 1 - thin) == (1 - thin, 0, min(round(frame / 3), 3))
            yield wheel(1, (300 + 700 * (frame % 2), 280))
        left, right = robot.scene.grid.viewports
        yield [Move((300, 280)), wheel(-1, (300, 280), control=True)]
        yield drag((300, 280), (340, 300), "middle")
        yield drag((300, 280), (400, 300), "right")
        assert left.camera.zoom > left.fit
        assert np.allclose(left.placement.rect.moved(683, 0), right.placement.rect, atol=1)
        widening = [each.window.width / each.prepared.width for each in (left, right)]
        assert widening[0] == pytest.approx(widening[1]) != 1
        yield keys(f"{thin + 1} right enter")

    read(study, script)
    row = study_tables(study).frames["responses"].iloc[0]
    assert row[["response", "against", "place"]].tolist() == ["original", "original", 2 - thin]


def test_ranking_all_at_once(tmp_path):
    study = series_study(tmp_path, 'kind = "ranking"\nlayout = "side-by-side"', ratios=(4, 6, 8))

    def script(robot):
        yield ENTER
        assert [on_screen(robot, study, n) for n in range(4)] == [(n, 0, 0) for n in range(4)]
        yield keys("3 3 1 enter")
        assert robot.scene.machine.view.notice
        yield keys("backspace 4 1 enter")

    read(study, script)
    rows = study_tables(study).frames["responses"].sort_values("response")
    slots = trials(study)[0].slots
    assert rows["place"].tolist() == [3, 4, 1, 2]
    assert rows["condition"].tolist() == [slots[n].version for n in (2, 3, 0, 1)]


def test_on_a_page_the_wheel_scrolls_the_series_under_it(tmp_path):
    task = 'kind = "marking"\ncolumns = 2\nrows = 1\npages_between = 0\nfilm_inches = [17, 9]'
    study = make_study(tmp_path, task, count=2, size=64, ratios=[8])
    study = with_stacks(study, lambda *key: [Stack(noise(*key))])

    def script(robot):
        yield ENTER
        right = robot.scene.grid.viewports[1].shown.center
        yield wheel(4, right)
        assert [on_screen(robot, study, n) for n in (0, 1)] == [(0, 0, 0), (1, 0, 4)]
        yield [Press(right), Release(right)]
        assert [(mark.slot, mark.frame) for mark in robot.scene.state.marks] == [(1, 4)]

    read(study, script)


def test_the_panel_settles_a_series_on_the_slice_that_it_marks(tmp_path):
    study = series_study(tmp_path, MARKING)
    for reader in study.readers:
        with open_sitting(study, reader) as sitting:
            while sitting.trial:
                marks = [Mark(0, 10, 10, frame=7).to_json()] * (reader == "A")
                sitting.record({"marks": marks}, Conduct(1))

    def script(robot):
        assert robot.scene.active.frame == 7
        yield keys("pagedown pagedown")
        yield [Press(MIDDLE), Release(MIDDLE)]
        yield 0.6
        yield ENTER

    robot, meeting = Robot(script), open_meeting(study)
    robot.run(consensus_view(robot, meeting, 0))
    (lesion,) = meeting.decision(meeting.disputes[0].case).marks
    assert lesion.frame == 9


def test_an_overlay_lies_on_its_own_slices_and_can_be_hidden(tmp_path, monkeypatch):
    study = series_study(tmp_path, 'kind = "rating"\nzoom = 4')
    mask = np.zeros((48, 48), bool)
    mask[10:20, 5:30] = True
    overlay = Overlay(
        (AidPrompt(24, 24, frame=1),), lambda view, frame: mask if frame == 2 else None
    )
    monkeypatch.setattr(AnnotatedView, "overlays", lambda view: [overlay])

    def script(robot):
        def inked():
            shown = robot.pixels()[robot.scene.active.shown.slices]
            return np.argwhere(np.ptp(shown, axis=2))

        yield ENTER
        assert not inked().size
        yield wheel(1)
        assert inked().mean(axis=0) == pytest.approx((98, 98), abs=1)
        yield wheel(1)
        assert [*inked().min(0), *inked().max(0)] == pytest.approx([40, 20, 80, 120], abs=1)
        yield Keystroke("o")
        assert not inked().size
        yield 2.0
        yield keys("3 enter")

    read(study, script)
    hidden = study_tables(study).frames["responses"]["overlay_hidden_seconds"]
    assert hidden.tolist() == pytest.approx([2], abs=0.1)
