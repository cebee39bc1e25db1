"""Exams in forms and searches, on one monitor and on two."""

import sys

import pytest

from reader.kiosk.events import Keystroke
from reader.study.export.tables import study_tables
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.offscreen import ENTER, drag, keys, read
from tests.kiosk.studies import make_study, records
from tests.kiosk.test_forms import MARKS, RATING, ask, click
from tests.kiosk.test_series import MARKING, exam, series_study, wheel
from tests.kiosk.two_monitors import HEIGHT, WIDTH


@pytest.mark.parametrize("layout", ["single", "side-by-side"])
def test_a_forms_marks_and_lengths_keep_their_view(tmp_path, layout):
    study = series_study(tmp_path, f'{RATING}layout = "{layout}"\n{MARKS}', exam)

    def script(robot):
        yield ENTER
        if layout == "single":
            yield Keystroke("tab")
        shown = robot.scene.grid.viewports[-1].shown
        x, y = shown.center
        yield wheel(1, (x, y))
        yield click((x, y))
        yield keys("4 enter")
        yield drag((x, y), (x + shown.width // 4, y))
        yield keys("enter enter")

    read(study, script)
    frames = study_tables(study).frames
    marks = frames["marks"][["view", "slice", "z_mm", "confidence"]]
    assert marks.to_numpy().tolist() == [["T2", 2, -10, 4]]
    size = frames["mark_answers"].query("question == 'size'").iloc[0]
    assert float(size["response"]) == pytest.approx(20, abs=0.2)  # A quarter of 40 pixels of 2 mm.


def test_a_form_on_two_monitors_takes_marks_and_text_on_the_second(tmp_path):
    form = ask("nodules", 'type = "marks"') + ask("note", 'type = "text"')
    study = series_study(tmp_path, f'{RATING}layout = "side-by-side"\nmonitors = 2\n{form}', exam)
    with Desktop((2 * WIDTH, HEIGHT), managed=True) as desktop:
        command = [sys.executable, "-m", "tests.kiosk.two_monitors"]
        desktop.start("run", study.path, "--reader", "A", command=command)
        desktop.wait_for("instructions")
        desktop.key("Return")
        desktop.wait_for("trial 1")
        desktop.click((WIDTH + WIDTH // 2, 300))
        wait_until(lambda: records(study, "draft"), "the mark")
        desktop.key("--delay", "0", "Return", "l", "e", "f", "t")  # Ahead of the screen.
        desktop.type(" lobe")
        desktop.key("Return")
        (answer,) = wait_until(lambda: records(study, "answer"), "the answer")
    assert (answer.body["monitors"], answer.body["answer"]["form"]["note"]) == (2, "left lobe")
    assert study_tables(study).frames["marks"]["view"].tolist() == ["T2"]


@pytest.mark.parametrize("series", [False, True])
def test_only_film_is_spoken_of_as_pages(tmp_path, series):
    study = series_study(tmp_path, MARKING) if series else make_study(tmp_path, MARKING, count=1)

    def script(robot):
        told = robot.scene.text
        assert ("page" in told, "case" in told) == (not series, series)
        yield ENTER
        yield Keystroke("?")
        assert robot.scene.text == told

    read(study, script)


def test_a_reopened_measurement_shows_its_length_and_the_export_has_the_last(tmp_path):
    study = series_study(tmp_path, 'kind = "measurement"\nzoom = 4\nredo = true', exam)

    def script(robot):
        yield ENTER
        yield Keystroke("tab")
        x, y = robot.scene.grid.viewports[0].shown.center
        yield wheel(1, (x, y))
        yield drag((x, y), (x + 40, y))
        yield ENTER
        yield Keystroke("b")
        viewport = robot.scene.grid.viewports[0]
        assert (robot.title[:8], viewport.view, viewport.frame) == ("trial 1 ", 1, 1)
        yield drag((x + 40, y), (x + 60, y))  # By its end.
        yield ENTER
        assert robot.title.startswith("trial 2 ")

    read(study, script)
    assert len(records(study, "answer")) == 2
    rows = study_tables(study).frames["responses"]
    assert rows[["response", "view", "slice", "revisions"]].to_numpy().tolist() == [
        [30, "T2", 2, 1]
    ]
