"""The film page and the consensus under a real X server."""

import math

import pytest

from reader.study.reading.access import set_pin
from reader.study.standards.consensus import Tally, open_meeting
from reader.tasks.film import Film
from reader.tasks.marking import marks_of
from reader.viewer.film_page import FilmPage
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.screen import film_area
from reader.viewer.viewport import Viewport
from tests.films import mark_session
from tests.kiosk.film.pages import (
    leave_page,
    page_of,
    panel_on,
    start_reading,
    wait_for_marks,
    wait_for_question,
)
from tests.kiosk.harness import wait_until
from tests.kiosk.studies import copy_of, levels, make_study, records, trials
from tests.support import run_reader

TASK = 'kind = "marking"\ncolumns = 2\nrows = 1\npages_between = 0'


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("film"), TASK, ratios=[8])


@pytest.fixture
def study(prepared, tmp_path):
    return copy_of(prepared, tmp_path)


def test_pixels_are_exact_the_wheel_leaves_no_mark_and_a_kill_loses_none(desktop, study):
    trial = trials(study)[0]
    view = page_of(study, trial, desktop.size)
    program = start_reading(desktop, study)
    x, y = centre = view.placements[1].rect.center
    for button in (4, 5, 6, 7):
        desktop.click(centre, button, repeat=3)
    desktop.key("space")
    view.show_image(1)
    enlarged = levels(study, trial, 1).repeat(5, 0).repeat(5, 1)
    desktop.wait_for_pixels(enlarged, view.placements[1].rect.topleft)
    assert not records(study, "draft")

    desktop.click(centre, repeat=2)
    turns = [step * math.tau / 16 for step in range(17)]
    desktop.drag(*((round(600 + 40 * math.cos(a)), round(200 + 40 * math.sin(a))) for a in turns))
    point, circle = wait_for_marks(study, 2)
    assert view.placements[1].to_screen((point.x, point.y)) == (x, y)
    assert view.placements[1].to_screen((circle.x, circle.y)) == (600, 200)
    assert circle.radius == 8
    program.kill()
    desktop.reset()
    start_reading(desktop, study)
    leave_page(desktop)
    desktop.wait_for("trial 2")
    assert marks_of(records(study, "answer")[0].body["answer"]) == (point, circle)


def test_a_held_key_and_a_double_click_do_not_leave_the_page(desktop, study):
    start_reading(desktop, study)
    spot = page_of(study, trials(study)[0], desktop.size).placements[0].rect.center
    desktop.xdotool("keydown", "Return")
    wait_for_question(desktop)
    # Held for longer than the X server waits before it repeats a key.
    desktop.xdotool("sleep", 1, "keyup", "Return", "key", "BackSpace")
    answer = panel_on(desktop.size).answer
    desktop.click((answer.right - 20, answer.centery), repeat=2)
    wait_for_question(desktop)
    desktop.key("Escape")
    desktop.click(spot)
    wait_for_marks(study, 1)
    assert not records(study, "answer")


def test_the_panel_settles_drops_resumes_and_revises_behind_the_pin(desktop, study):
    refusal = run_reader("consensus", study.path, check=False)
    assert (refusal.returncode, "until all reading is over" in refusal.stderr) == (1, True)
    mark_session(study, "A", {image: [(30, 30)] for image in study.images})
    mark_session(study, "007")
    mark_session(study, "Müller")
    set_pin(study, None, "2468")

    shape = ImageShape(Area(0, 0, 128, 128), (128, 128))
    area = film_area(desktop.size)
    view = FilmPage(Film(128, 128, 1, 1), [Viewport(area, shape, free=True)], [1], area)
    spot = view.placements[0].to_screen((90, 40))

    def begin(image):
        program = desktop.start("consensus", study.path)
        desktop.wait_for("supervisor pin")
        desktop.key(*"2468", "Return")
        desktop.wait_for("consensus")
        desktop.key("Return")
        desktop.wait_for(f"image {image} of 2 – decide")
        return program

    begin(1)
    desktop.click(spot)
    desktop.key("Return")
    desktop.wait_for("image 2")
    desktop.reset()
    meeting = open_meeting(study)
    first = meeting.disputes[0].case
    assert meeting.tally == Tally(agreed=0, settled=1, dropped=0, open=1)
    assert meeting.decision(first).marks == (pytest.approx((90, 40, 0, 0, 0), abs=0.2),)

    program = begin(2)
    desktop.key("d")
    desktop.wait_for("every image is decided")
    desktop.key("Return")
    desktop.wait_for("image 2")
    desktop.key("Left")
    desktop.wait_for("image 1 of 2 – decide")
    desktop.click(spot, button=3)
    wait_until(lambda: open_meeting(study).tally.open == 1, "the image to be reopened")
    desktop.key("Return")
    desktop.wait_for("every image is decided")
    desktop.key("l")
    assert "1 settled by the panel, 1 dropped, 0 still open" in desktop.finish(program)[1]
    assert open_meeting(study).decision(first).marks == ()
