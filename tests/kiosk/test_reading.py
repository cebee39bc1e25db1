"""Reading as a radiologist does: fitted images, free zoom, windows, typing, redo, a new screen."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pygame
import pytest
from PIL import Image

from reader.images.window import WINDOW_PRESETS
from reader.kiosk.events import Desktop, Input, Keystroke, Move, Press, Release, Wheel
from reader.kiosk.pictures import load_slots
from reader.kiosk.views.base import TrialContext
from reader.kiosk.views.registry import view_type
from reader.simulation.phantoms import write_phantoms
from reader.tasks.base import Task
from reader.tasks.marking import marks_of
from reader.tasks.presentation import Presentation
from reader.tasks.rating import Question, RatingMachine
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, Robot, drag, keys, read
from tests.kiosk.studies import image_area, levels, make_study, records, trials
from tests.viewer.test_resampling import brute_force

FIT = 'kind = "rating"\nzoom = "fit"'
IMAGE, PANEL = (683, 300), (683, 700)


def answers(study):
    return [record.body["answer"] for record in records(study, "answer")]


def noise(folder, shape):
    pixels = np.random.default_rng(1).integers(0, 256, shape, dtype=np.uint8)
    Image.fromarray(pixels).save(folder / "noise.png")
    return [folder / "noise.png"]


def area_means(pixels, width, height):
    """From the integral image, which is piecewise linear."""
    means = pixels.astype(float)
    for count in (height, width):
        edges, sums = np.linspace(0, len(means), count + 1), np.cumsum(means, axis=0)
        lines = [np.interp(edges, np.arange(len(means) + 1), [0, *line]) for line in sums.T]
        means = np.diff(lines) * count / len(means)
    return means


def test_the_two_oracles_agree():
    pixels = np.random.default_rng(0).integers(0, 256, (9, 14))
    assert area_means(pixels, 5, 20) == pytest.approx(brute_force(pixels, 5, 20))


@pytest.mark.parametrize("shape", [(1301, 907), (97, 131)])
def test_a_fitted_image_is_its_area_means_and_every_whole_zoom_is_exact(tmp_path, shape):
    study = make_study(tmp_path, FIT, images=noise(tmp_path, shape), ratios=[8])
    pixels, whole = levels(study, trials(study)[0]), set()

    def script(robot):
        yield ENTER
        viewport = robot.scene.viewport
        fitted = viewport.shown
        assert (fitted.height, fitted.width) == (614, round(614 * shape[1] / shape[0]))
        screen = robot.image()
        assert np.abs(screen[fitted.slices] - area_means(pixels, *fitted.size)).max() < 0.51
        for steps in [1] * 12 + [-1] * 20:
            yield Wheel(steps, position=(600, 211))
            yield drag((700, 300), (707, 297))
            placement, shown = viewport.placement, viewport.shown
            if placement.exact:
                zoom, part = int(placement.across), shown.moved(*-np.array(placement.rect.topleft))
                rows, columns = (np.arange(each.start, each.stop) // zoom for each in part.slices)
                expected = np.zeros_like(screen)
                expected[shown.slices] = pixels[np.ix_(rows, columns)]
                assert np.array_equal(robot.image(), expected)
                whole.add(zoom)
        yield [Wheel(1), *keys("f")]
        assert np.array_equal(robot.image(), screen)
        yield keys("3 enter")

    read(study, script)
    assert whole >= {1, 2, 3, 4, 8, 16}
    body = records(study, "answer")[0].body
    zooms = [float(zoom) for zoom in body["zooms_used"].split("; ")]
    assert (zooms[0], body["filter"]) == (body["zoom"], "area; replication")
    assert whole <= set(zooms)


@pytest.mark.parametrize("zoom", ["1", '"fit"', "2\nzoom_locked = true"])
def test_nothing_that_moves_the_image_changes_the_rating(tmp_path, zoom):
    task = f'kind = "rating"\nadjust_window = true\nwindow_presets = ["bone"]\nzoom = {zoom}'
    study = make_study(tmp_path, task, count=1)

    def script(robot):
        yield ENTER
        yield keys("4 + - f w r")
        for position in (IMAGE, (5, 5), robot.area("overview").center):
            yield [Wheel(-2, position=position), Wheel(1, position=position)]
        yield [Wheel(-1, control=True, position=PANEL), Keystroke("1", control=True)]
        yield [Keystroke("left", shift=True), Keystroke("left", control=True)]
        for button in ("left", "middle", "right"):
            yield drag(IMAGE, robot.area("1  Unusable").center, button)
        yield ENTER
        yield [Keystroke("4"), Wheel(-2, position=PANEL), ENTER]

    read(study, script)
    assert answers(study) == [{"values": [4]}, {"values": [2]}]


def test_typed_numbers_are_saved_as_labelled(tmp_path):
    scales = [(-2, 2, "false"), (-2, 2, "false"), (0, 10, "false"), (0, 100, "true")]
    questions = "".join(
        f'[[tasks.questions]]\nname = "q{n}"\ntext = "?"\nlow = {low}\nhigh = {high}\n'
        f"continuous = {slider}\n"
        for n, (low, high, slider) in enumerate(scales)
    )
    study = make_study(tmp_path, f'kind = "rating"\nzoom = 2\n{questions}', count=1)

    def script(robot):
        yield ENTER
        yield keys("1 enter - 2 enter 1 0 enter 1 5 0")
        assert robot.scene.notice == "150 is not on the scale."
        assert robot.scene.viewport.camera.zoom == 2
        yield keys("enter 3 8 backspace 7 . 5 enter")

    read(study, script)
    assert answers(study) == [{"values": [1, -2, 10, 37.5]}]


@pytest.mark.parametrize("unfinished", "-+.")
def test_neither_half_a_number_nor_the_wheel_off_the_scale_gives_an_answer(tmp_path, unfinished):
    question = '[[tasks.questions]]\nname = "q"\ntext = "?"\nlow = -2\nhigh = 2'
    study = make_study(tmp_path, f'kind = "rating"\n{question}', count=1, ratios=[8])

    def script(robot):
        yield ENTER
        yield keys(f"1 {unfinished} enter enter" if unfinished != "." else "right . enter enter")
        assert not answers(study)
        yield keys("- 2")
        for name in ("×1", "Pause", "Confirm"):
            yield Wheel(2, position=robot.area(name).center)
        yield ENTER

    read(study, script)
    assert answers(study) == [{"values": [-2]}]


def test_presets_are_on_keys_and_recorded_without_a_free_window(tmp_path):
    task = 'kind = "rating"\nwindow_presets = ["mediastinum", { center = 300, width = 900 }]'
    study = make_study(tmp_path, task, count=1, sets='window = "lung"')
    (slot,) = trials(study)[0].slots
    values, mapping = (
        study.stored_values(slot.image, slot.version),
        study.images[slot.image].mapping,
    )
    soft = mapping.with_window(WINDOW_PRESETS["mediastinum"])

    def script(robot):
        yield ENTER
        for events, shown in (
            (keys("w"), soft),
            (keys("w w"), mapping),
            ([Keystroke("1", control=True), *drag(IMAGE, (500, 400), "right")], soft),
            (keys("r"), mapping),
        ):
            yield events
            assert np.array_equal(robot.image(), image_area(shown.apply(values), (1366, 768)))
        yield keys("3 enter")

    read(study, script)
    used = records(study, "answer")[0].body["windows_used"]
    assert used == "W 1500 L -600; W 350 L 50; W 900 L 300"


@pytest.mark.parametrize("declared", [True, False])
def test_padding_looks_the_same_in_all_versions_under_a_narrow_window(tmp_path, declared):
    import pydicom

    (path,) = write_phantoms(tmp_path / "ct", count=1, seed=1, size=128)
    data = pydicom.dcmread(path)
    outside = np.hypot(*np.mgrid[-64:64, -64:64]) > 60
    data.PixelRepresentation, data.BitsStored, data.HighBit = 1, 16, 15
    data.PixelData = np.where(outside, -2000, data.pixel_array).astype("<i2").tobytes()
    data.pop("PixelPaddingValue", None)
    if declared:
        data.add_new("PixelPaddingValue", "SS", -2000)
    data.save_as(path)
    centre = -2000 + float(data.RescaleIntercept)
    task = f'kind = "same-different"\nwindow_presets = [{{ center = {centre}, width = 8 }}]'
    study = make_study(tmp_path, task, images=[path], ratios=[30])

    def script(robot):
        yield ENTER
        yield Keystroke("w")
        for _ in range(2):
            shown = robot.image()[robot.scene.viewport.shown.slices]
            assert np.unique(shown[outside]).tolist() == [146]
            yield SPACE

    read(study, script)


@pytest.mark.parametrize("task", ['kind = "rating"', 'kind = "ranking"\ninclude_original = false'])
def test_with_no_reference_on_show_the_overview_is_of_the_version_read(tmp_path, task):
    study = make_study(tmp_path, task, images=noise(tmp_path, (512, 512)), ratios=[60, 90])

    def script(robot):
        yield ENTER
        for trial in trials(study):
            area = robot.area("overview")
            overview = robot.pixels()[area.top : area.bottom, area.left : area.right, 0]
            small = levels(study, trial).reshape(128, 4, 128, 4).mean(axis=(1, 3)) * 190 / 255
            assert np.abs(overview - small)[3:-3, 3:-3].max() < 3
            yield keys("space 1 enter")

    assert read(study, script) == "finished"


REDONE = {
    'kind = "rating"': ("4 enter", "2 enter"),
    'kind = "2afc"': ("space 1 right enter", "space 2 enter"),
    'kind = "blur-match"': ("space 3 space m enter", "space 7 m enter"),
    'kind = "ranking"': ("space 1 enter", "space 2 enter"),
}


@pytest.mark.parametrize("task", REDONE)
def test_redo_reopens_the_last_trial_only_and_keeps_both_answers(tmp_path, task):
    study = make_study(tmp_path, f"{task}\nredo = true", count=3, ratios=[8])
    first, second = REDONE[task]

    def script(robot):
        yield ENTER
        yield Keystroke("b")
        assert robot.scene.notice == "There is no trial to reopen."
        for _ in range(2):
            yield keys(first)
        for number in (2, 3, 2):
            yield Keystroke("b")
            assert robot.title.startswith(f"trial {number} ")
        view = robot.scene.machine.view
        assert view.chosen is not None or view.value is not None
        yield keys(second)
        assert robot.title.startswith("trial 3 ")

    read(study, script)
    found = records(study, "answer")
    assert [record.trial for record in found] == [1, 2, 2]
    assert found[2].body["replaces"] == found[1].hash
    assert found[2].body["answer"] != found[1].body["answer"]


def test_the_last_trial_can_be_redone_and_without_the_key_none_can(tmp_path):
    study = make_study(tmp_path / "a", 'kind = "rating"\nredo = true', count=1, ratios=[8])

    def script(robot):
        yield ENTER
        for names in ("4 enter", "4 enter", "b", "2 enter", "enter"):
            yield keys(names)

    assert read(study, script) == "finished"
    assert [answer["values"] for answer in answers(study)] == [[4], [4], [2]]

    def refused(robot):
        yield ENTER
        yield keys("4 enter")
        yield Keystroke("b")
        assert robot.title == "trial 2 of 2"

    read(make_study(tmp_path / "b", 'kind = "rating"', count=1, ratios=[8]), refused)


def test_a_page_is_reopened_with_its_marks_and_no_circle_leaves_its_image(tmp_path):
    task = 'kind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0\nredo = true'
    study = make_study(tmp_path, task, ratios=[8])

    def leave():
        yield ENTER
        yield 0.6
        yield ENTER

    def script(robot):
        yield ENTER
        at = robot.scene.grid.placements[0].to_screen
        yield drag(at((100, 64)), (0, at((100, 64))[1]))
        yield from leave()
        yield Keystroke("b")
        yield drag(at((100, 64)), (0, 0))
        yield from leave()

    read(study, script)
    (drawn,), (moved,) = map(marks_of, answers(study))
    assert drawn.x + drawn.radius == pytest.approx(127.5, abs=0.002)
    assert (moved.x, moved.y) == pytest.approx((drawn.radius - 0.5,) * 2, abs=0.002)
    assert moved.radius == pytest.approx(drawn.radius, abs=0.002)


def test_earlier_lengths_stay_on_the_image(tmp_path):
    study = make_study(tmp_path, 'kind = "measurement"\nzoom = "fit"\nlengths = ["a", "b"]')

    def script(robot):
        yield ENTER
        yield [*drag((500, 100), (700, 100)), ENTER, Press((500, 400)), Move((700, 400))]
        red, _, blue = robot.pixels()[[100, 400], 600].astype(int).T
        assert (blue[0] > red[0] + 50, red[1] > blue[1] + 50) == (True, True)

    read(study, script)


def resize(robot, size):
    def refit():
        screen = robot.screen
        screen.size, screen.surface = size, pygame.Surface(size, depth=32)
        screen.monitor = replace(screen.monitor, size=size)

    robot.screen.refit = refit
    return Desktop.RESIZED


@pytest.mark.parametrize("zoom", ["2", '"fit"'])
def test_a_change_of_screen_pauses_drops_the_drag_lays_out_again_and_is_logged(tmp_path, zoom):
    study = make_study(tmp_path, f'kind = "measurement"\nzoom = {zoom}', count=1)

    def script(robot):
        yield ENTER
        yield [Press((683, 300)), Move((720, 320))]
        yield [Move((10, 10)), resize(robot, (1920, 1080)), Release((10, 10))]
        assert robot.title == "paused"
        yield ENTER
        assert robot.scene.machine.view.line is None
        lit = np.flatnonzero(robot.image().any(axis=0))
        side = 256 if zoom == "2" else 864
        left, top = (1920 - side) // 2, (864 - side) // 2
        assert left <= lit[0] < lit[-1] < left + side
        yield [*drag((left + side // 4, top + 99), (left + side * 3 // 4, top + 99)), ENTER]

    read(study, script, MemoryScreen((1366, 768)))
    (change,) = records(study, "screen_changed")
    assert change.body["size"] == [1920, 1080]
    half = 64 * study.manifest.images[0].spacing[1]
    assert answers(study)[0]["lengths"][0]["mm"] == pytest.approx(half, abs=0.01)


def test_reading_waits_for_a_screen_that_the_protocol_allows(tmp_path):
    display = "[display]\nblank_seconds = 0.1\nmin_resolution = [1366, 768]"
    study = make_study(tmp_path, 'kind = "marking"\npages_between = 0', more=display)

    def script(robot):
        yield ENTER
        yield resize(robot, (1024, 768))
        yield ENTER
        assert "needs 1366 × 768" in robot.scene.text
        yield resize(robot, (1600, 900))
        yield ENTER
        assert robot.scene.grid.area.width == 1600

    read(study, script)
    assert len(records(study, "screen_changed")) == 2


def test_the_instructions_say_when_an_image_is_cropped(tmp_path):
    study = make_study(tmp_path, 'kind = "rating"', images=noise(tmp_path, (1228, 200)))
    said = []

    def script(robot):
        robot.painter.paragraph = lambda text, *_, **__: said.append(text)
        yield Desktop.EXPOSED

    read(study, script)
    assert any("as little as 50 % of one" in text for text in said)


def test_a_task_from_elsewhere_is_read_in_an_existing_view(tmp_path):
    question = Question(name="change", text="Better or worse?", low=-1, high=1)

    class Elsewhere(Task):
        @property
        def presentation(self):
            return Presentation(view="rating", zoom="fit", scales=(question.scale,))

        def start(self, trial, geometry, draft=None):
            return RatingMachine([question], ())

        def showings(self, levels): ...
        def unblind(self, trial, answer): ...
        def _standard_briefing(self): ...

    task, study = Elsewhere(kind="elsewhere"), make_study(tmp_path, FIT, count=1, ratios=[8])
    trial, robot = trials(study)[0], Robot(lambda robot: iter([keys("- 1 enter")]))
    pictures = load_slots(study, task.presentation, trial.slots)
    machine = task.start(trial, [])
    robot.run(
        view_type(task)(TrialContext(console=robot, task=task, machine=machine, pictures=pictures))
    )
    assert machine.answer == {"values": [-1]}


def test_redo_reaches_back_from_the_next_task(tmp_path):
    tasks = 'kind = "measurement"\n[[tasks]]\nkind = "rating"\nredo = true'
    study = make_study(tmp_path, tasks, count=1, ratios=[8])
    assert [trial.task for trial in trials(study)[1:3]] == ["rating", "measurement"]

    def script(robot):
        for names in ("enter", "4 enter", "4 enter", "enter", "b", "enter", "2 enter"):
            yield keys(names)

    read(study, script)
    assert [record.trial for record in records(study, "answer")] == [1, 2, 2]


def test_the_wheel_counts_where_it_was_turned_however_fast_the_hand_moves_on(monkeypatch):
    raw = [
        pygame.Event(pygame.MOUSEMOTION, pos=IMAGE),
        pygame.Event(pygame.MOUSEWHEEL, y=1, flipped=False),
        pygame.Event(pygame.MOUSEMOTION, pos=PANEL),
    ]
    monkeypatch.setattr(pygame.event, "get", lambda: raw)
    monkeypatch.setattr(pygame.mouse, "get_pos", lambda: PANEL)
    monkeypatch.setattr(pygame.key, "get_mods", lambda: 0)
    events = Input(
        Mock(pixel_ratio=1, outdated=False, spread=None, offset_of=lambda window: 0)
    ).poll(0)
    assert [event.position for event in events] == [IMAGE, IMAGE, PANEL]


def test_a_word_typed_outside_a_text_question_does_not_end_the_sitting(tmp_path):
    question = '[[tasks.questions]]\nname = "{}"\ntext = "?"\ntype = "{}"\n'
    task = 'kind = "rating"\n' + question.format("a", "scale") + question.format("b", "text")
    study = make_study(tmp_path, task, count=1, ratios=[8])

    def script(robot):
        yield ENTER
        for key in keys("p l e u r a l"):
            yield key
            yield 0.2
        assert robot.title == "paused"
        yield 1.0
        yield Keystroke("l")

    assert read(study, script) == "left"
