"""Each task's view, by keys and by mouse, in the real loop on a screen in memory."""

import numpy as np
import pytest
from PIL import Image

from reader.images.window import Window
from reader.kiosk.events import Keystroke, Press, Release, Wheel
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, drag, keys, read
from tests.kiosk.studies import image_area, levels, make_study, records, trials

SCREEN = (1366, 768)


def answers(study):
    return [record.body["answer"] for record in records(study, "answer")]


def shows(robot, pixels, zoom=1, corner=None):
    return np.array_equal(robot.image(), image_area(pixels, robot.screen.size, zoom, corner))


def test_forced_choice_needs_both_images_an_answer_and_a_confidence(tmp_path):
    study = make_study(tmp_path, 'kind = "2afc"')

    def script(robot):
        yield ENTER
        for refused in ("1 enter", "space enter", "2 enter"):
            yield keys(refused)
            assert robot.title == "trial 1 of 4"
        yield [Keystroke("right"), Wheel(2), Keystroke("down"), ENTER]
        assert robot.title == "trial 2 of 4"
        for button in (("Image 1", 0), ("Image 1", 0), ("Very confident", 0), ("Confirm", 0)):
            yield robot.click(*button)  # The first is the label, and toggles.

    read(study, script)
    assert answers(study) == [{"option": 1, "confidence": 1}, {"option": 0, "confidence": 2}]


def test_keys_in_one_batch_answer_only_once_both_images_have_had_time_on_screen(tmp_path):
    study = make_study(tmp_path, 'kind = "same-different"')
    pair = [levels(study, trials(study)[0], slot) for slot in (0, 1)]
    flips = []

    def script(robot):
        robot.screen.on_flip = lambda: flips.append(
            (robot.now(), next((n for n in (0, 1) if shows(robot, pair[n])), None))
        )
        yield ENTER
        yield keys("space space 1 enter " * 3)
        assert robot.title == "trial 2 of 4"

    read(study, script)
    for slot in (0, 1):
        first = next(n for n, flip in enumerate(flips) if flip[1] == slot)
        assert flips[first + 1][0] - flips[first][0] >= 0.05
    assert len(answers(study)) == 1


def test_input_during_the_blank_is_dropped(tmp_path):
    study = make_study(tmp_path, 'kind = "same-different"')

    def script(robot):
        yield ENTER
        yield keys("space 1")

        def type_ahead():
            robot.screen.on_flip = lambda: None
            robot.send(*keys("space 2 enter"))

        robot.screen.on_flip = type_ahead
        yield ENTER
        yield 1
        assert robot.title == "trial 2 of 4"
        assert not robot.scene.seen_both

    read(study, script)
    assert len(answers(study)) == 1


def test_the_panel_is_the_same_whatever_the_versions_and_their_order(tmp_path):
    study = make_study(tmp_path, 'kind = "same-different"\ncontrols = 1', count=1)
    panels = []

    def script(robot):
        yield ENTER
        for _ in range(3):
            for _side in (0, 1):
                pixels = robot.pixels()
                pixels[:, robot.painter.layout.status.left :] = 0  # The trial's number.
                panels.append(pixels[614 + 2 :])
                yield SPACE
            yield keys("1 enter")

    assert read(study, script) == "finished"
    assert not np.array_equal(panels[0], panels[1])
    assert all(np.array_equal(panel, panels[n % 2]) for n, panel in enumerate(panels))


def test_the_original_is_named_only_where_it_is_revealed(tmp_path):
    study = make_study(tmp_path, 'kind = "original-revealed"')

    def script(robot):
        yield ENTER
        for trial in trials(study):
            for slot in (0, 1):
                assert shows(robot, levels(study, trial, slot))
                original = trial.slots[slot].version == "original"
                yield robot.click("Original" if original else "Test image")
            yield keys("2 enter")

    assert read(study, script) == "finished"


@pytest.mark.parametrize("screen", [(1366, 768), (1023, 767), (1536, 2048)])
def test_every_corner_of_a_large_image_can_be_reached_at_each_zoom(tmp_path, screen):
    pixels = np.random.default_rng(1).integers(0, 256, (701, 1411), dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "noise.png")
    study = make_study(tmp_path, 'kind = "2afc"', images=[tmp_path / "noise.png"], ratios=[8])
    trial = trials(study)[0]

    def script(robot):
        yield ENTER
        for zoom in (1, 2, 4):
            yield robot.click(f"×{zoom}")
            right = 1411 - min(1411, screen[0] // zoom)
            bottom = 701 - min(701, screen[1] * 4 // 5 // zoom)
            for end, corner in (((-9999, -9999), (0, 0)), ((9999, 9999), (right, bottom))):
                yield drag(robot.area("overview").center, end)
                for slot in (0, 1):
                    assert shows(robot, levels(study, trial, slot), zoom, corner)
                    yield SPACE
        yield drag((300, 300), (340, 320))
        assert shows(robot, levels(study, trial), 4, (right - 10, bottom - 5))
        yield keys("- -")
        yield drag(robot.area("overview").center, (-9999, -9999))
        assert shows(robot, levels(study, trial), 1, (0, 0))

    read(study, script, MemoryScreen(screen))


def test_a_region_and_a_locked_zoom_cannot_be_left(tmp_path):
    task = 'kind = "2afc"\nregion = "upper-right"\nzoom = 4\nzoom_locked = true'
    study = make_study(tmp_path, task)

    def script(robot):
        yield ENTER
        yield [Keystroke("-"), Keystroke("left", shift=True), *drag((600, 300), (900, 100))]
        assert shows(robot, levels(study, trials(study)[0])[:64, 64:], 4)

    read(study, script)


@pytest.mark.parametrize("method", ["nearest", "bilinear", "bicubic", "lanczos"])
def test_a_stated_size_is_resampled_as_stated(tmp_path, method):
    study = make_study(tmp_path, f'kind = "same-different"\nsize = 371\ninterpolation = "{method}"')

    def script(robot):
        yield ENTER
        for slot in (0, 1):
            source = Image.fromarray(levels(study, trials(study)[0], slot))
            resized = source.resize((371, 371), Image.Resampling[method.upper()])
            assert shows(robot, np.asarray(resized))
            yield keys("+ space")
        yield keys("1 enter")

    read(study, script)
    assert records(study, "answer")[0].body["zoom"] == pytest.approx(371 / 128, abs=1e-4)


@pytest.mark.parametrize("shape", [(97, 131), (97, 131, 3)])
def test_a_monitors_correction_is_applied_to_grey_and_colour(tmp_path, shape):
    pixels = np.random.default_rng(2).integers(0, 256, shape, dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "noise.png")
    study = make_study(tmp_path, 'kind = "2afc"\nzoom = 2', images=[tmp_path / "noise.png"])
    table = np.rint(255 * np.linspace(0, 1, 256) ** 0.7).astype(np.uint8)

    def script(robot):
        yield ENTER
        expected = image_area(table[levels(study, trials(study)[0])], SCREEN, 2)
        assert (robot.pixels()[:614] == np.atleast_3d(expected)).all()

    read(study, script, correction=tuple(table.tolist()))


def test_an_adjusted_window_applies_to_both_images_and_is_recorded(tmp_path):
    study = make_study(tmp_path, 'kind = "same-different"\nadjust_window = true')
    trial, windows = trials(study)[0], []

    def script(robot):
        yield ENTER
        yield [Keystroke("up", control=True), Keystroke("r")]
        assert shows(robot, levels(study, trial))
        yield drag((600, 300), (500, 360), "right")
        windows.append(robot.scene.viewport.window)
        for slot in trial.slots:
            mapping = study.images[slot.image].mapping.with_window(windows[0])
            assert shows(robot, mapping.apply(study.stored_values(slot.image, slot.version)))
            yield SPACE
        yield keys("1 enter")
        assert shows(robot, levels(study, trials(study)[1]))
        yield keys("space 1 enter")

    read(study, script)
    first, second = (record.body for record in records(study, "answer"))
    assert Window(center=first["window_center"], width=first["window_width"]) == windows[0]
    assert first["window_width"] < 1500
    assert first["window_center"] > -600
    assert "window_width" not in second


def test_the_window_is_fixed_unless_the_protocol_frees_it(tmp_path):
    study = make_study(tmp_path, 'kind = "rating"')

    def script(robot):
        yield ENTER
        yield [Keystroke("up", control=True), *drag((600, 300), (500, 360), "right")]
        assert shows(robot, levels(study, trials(study)[0]))

    read(study, script)


def test_blur_grades_step_mark_and_can_be_revisited(tmp_path):
    study = make_study(tmp_path, 'kind = "blur-match"\nrevisit = true', count=1)
    first = trials(study)[0]

    def script(robot):
        yield ENTER
        yield keys("m enter")
        assert robot.scene.machine.view.notice == "No grade is marked as best yet."
        yield Wheel(-20)
        for grade in range(1, 16):
            assert shows(robot, levels(study, first, grade))
            yield Wheel(1) if grade % 2 else Keystroke("right")
        yield robot.click("4")
        yield keys("h enter")
        yield Keystroke("pageup")
        assert (robot.title, robot.scene.notice[:17]) == ("trial 2 of 2", "Nothing is marked")
        yield Keystroke("pageup")
        assert (robot.title, robot.scene.machine.view.best) == ("trial 1 of 2", 4.5)
        yield robot.click("→")
        assert robot.title == "trial 2 of 2"
        yield keys("pageup pageup")
        yield robot.click("7")
        yield robot.click("Mark as best")
        yield robot.click("Confirm")
        yield [Wheel(20), *keys("m enter")]

    assert read(study, script) == "finished"
    assert [answer["grade"] for answer in answers(study)] == [4.5, 7, 15]


def test_a_grade_that_was_never_on_screen_cannot_be_marked(tmp_path):
    study = make_study(tmp_path, 'kind = "blur-match"\nflicker = 1', count=1)
    step = 1 if trials(study)[0].start < 15 else -1

    def script(robot):
        yield ENTER
        yield 2.1
        yield [Wheel(step), Keystroke("m")]
        assert robot.scene.machine.view.best is None
        yield 1
        yield Keystroke("m")
        assert robot.scene.machine.view.best == trials(study)[0].start + step

    read(study, script)


QUESTIONS = """kind = "rating"
[[tasks.questions]]
name = "quality"
text = "How good?"
[[tasks.questions]]
name = "nodule"
text = "A nodule?"
low = 0
high = 100
continuous = true
"""


def test_ratings_by_key_and_slider_survive_leaving_between_questions(tmp_path):
    study = make_study(tmp_path, QUESTIONS, count=1)

    def before(robot):
        yield ENTER
        assert shows(robot, levels(study, trials(study)[0]))
        yield keys("enter 9 enter 2 enter backspace 4")
        yield robot.click("Confirm")
        yield 3
        yield Keystroke("escape")
        yield Keystroke("l")

    def after(robot):
        yield ENTER
        assert robot.scene.machine.view.question == "A nodule?"
        yield drag(robot.area("slider").center, (0, 0))
        yield [Wheel(3, position=robot.area("slider").center), ENTER]

    assert read(study, before) == "left"
    read(study, after)
    assert answers(study) == [{"values": [4, 3]}]
    assert 3 < records(study, "answer")[0].body["seconds"] < 3.5


def test_ranking_by_what_is_on_screen_gives_the_true_order(tmp_path):
    study = make_study(tmp_path, 'kind = "ranking"', count=1, ratios=(6, 12, 24, 40))
    trial = trials(study)[0]
    original = image_area(study.grey_levels(trial.slots[0].image, "original"), SCREEN).astype(float)

    def script(robot):
        yield ENTER
        while not records(study, "answer"):
            yield keys("1 enter")  # Refused: each comparison has to be seen afresh.
            errors = [np.square(robot.image() - original).sum()]
            yield SPACE
            errors.append(np.square(robot.image() - original).sum())
            yield keys(f"{np.argmin(errors) + 1} enter")

    assert read(study, script) == "finished"
    order = [trial.slots[slot].version for slot in answers(study)[0]["order"]]
    assert order == ["original", *(f"jpeg2000 {ratio}:1" for ratio in (6, 12, 24, 40))]


@pytest.mark.parametrize("zoom", [1, 2, 4])
def test_a_length_is_measured_in_true_shape_at_each_zoom(tmp_path, zoom):
    pixels = np.zeros((60, 100), np.uint8)
    pixels[10, 20] = pixels[30, 50] = 255
    Image.fromarray(pixels).save(tmp_path / "dots.png")
    study = make_study(
        tmp_path,
        f'kind = "measurement"\nzoom = {zoom}\nlengths = ["a", "b"]\ninterpolation = "nearest"',
        images=[tmp_path / "dots.png"],
        ratios=[12],
        sets="pixel_spacing = [1.0, 0.5]",
    )

    def script(robot):
        yield ENTER
        rows, columns = np.nonzero(robot.image() > 128)
        assert len(rows) == 2 * 2 * zoom**2
        start, end = (int(columns[0]), int(rows[0])), (int(columns[-1]), int(rows[-1]))
        short = end[0] - 20, end[1]
        yield drag(start, short)
        yield [Wheel(1, position=(700, 700)), Press((700, 340)), Release((701, 340))]  # No change.
        yield drag(short, end)
        yield keys("enter enter")
        yield robot.click("Not measurable")
        yield ENTER

    read(study, script)
    measured, skipped = answers(study)[0]["lengths"]
    assert measured["mm"] == pytest.approx(25, abs=1)  # 15 mm across and 20 down.
    ends = [measured[end] for end in ("x0", "y0", "x1", "y1")]
    assert ends == pytest.approx([20, 10, 50, 30], abs=0.5)
    assert skipped["mm"] is None
