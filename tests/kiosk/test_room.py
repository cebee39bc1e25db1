"""Sign-in, lost focus and lock-down, under a real window manager."""

import sys

import pytest

from reader.study.admin.roster import add_reader
from reader.study.reading.access import set_pin
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import image_area, levels, make_study, records, trials

TASK = 'kind = "same-different"'
OTHER_WINDOW = """
import pygame
pygame.display.init()
window = pygame.Window("other", (300, 200))
window.get_surface().fill("white")
while True:
    window.flip()
    pygame.event.wait(200)
"""


@pytest.fixture(scope="module")
def _server():
    with Desktop(managed=True) as server:
        yield server


def open_other_window(desktop):
    environment = {"SDL_VIDEO_X11_WMCLASS": "other", "SDL_FRAMEBUFFER_ACCELERATION": "0"}
    desktop.start("-c", OTHER_WINDOW, command=[sys.executable], env=environment)
    return wait_until(lambda: desktop.xdotool("search", "--onlyvisible", "--class", "^other$"))


def own_window(desktop):
    window = desktop.xdotool("search", "--class", "^reader$")
    wait_until(lambda: desktop.xdotool("getactivewindow") == window, "the focus")
    return window


def test_without_lock_down_alt_tab_blanks_the_image_and_alt_f4_leaves(desktop, tmp_path):
    study = make_study(tmp_path, TASK)
    open_other_window(desktop)
    kiosk = desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    window = own_window(desktop)
    desktop.key("Return")
    desktop.wait_for("trial 1")
    desktop.key("alt+Tab")
    desktop.wait_for("paused")
    assert wait_until(lambda: records(study, "focus_lost"))[0].trial == 1
    desktop.xdotool("windowactivate", "--sync", window)
    desktop.key("Return")
    desktop.wait_for_pixels(image_area(levels(study, trials(study)[0]), desktop.size))
    desktop.key("alt+F4")
    assert desktop.finish(kiosk)[0] == 0


def test_a_locked_room_stays_up_until_the_supervisor_closes_it(desktop, tmp_path):
    more = '[room]\nlockdown = true\nrequire_pin = true\n[sessions]\ncount = 2\nmin_gap = "1 day"'
    study = make_study(tmp_path, TASK, count=1, more=more)
    set_pin(study, None, "2468")
    set_pin(study, "007", "1357")
    other = open_other_window(desktop)
    kiosk = desktop.start("run", study.path)

    def sign_in(code):
        desktop.wait_for("sign in")
        own_window(desktop)
        desktop.type(f"{code}\n")

    desktop.wait_for("sign in")
    add_reader(study, "New", reason="Joins late")
    sign_in("nobody\nnew")
    desktop.wait_for("nothing to read now")  # No PIN has been set.
    desktop.key("Return")
    sign_in("007")
    desktop.wait_for("reader pin")
    desktop.type("1357\n")
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for("trial 1")

    window = own_window(desktop)
    desktop.key("Escape", "alt+F4", "alt+Tab", "ctrl+alt+Right", "super+d", "alt+space")
    desktop.xdotool("windowquit", window)
    desktop.key("space")
    second = levels(study, trials(study, "007")[0], 1)
    desktop.wait_for_pixels(image_area(second, desktop.size))
    assert desktop.xdotool("getactivewindow") == window
    assert [record.kind for record in records(study, reader="007")] == ["start"]

    desktop.xdotool("windowactivate", other)  # As a program that pops up would.
    desktop.wait_for("paused")
    own_window(desktop)
    desktop.key("Return")
    desktop.wait_for("trial 1")
    desktop.key("1", "Return")
    desktop.wait_for("thank you")
    desktop.key("Return")

    sign_in("007")
    desktop.wait_for("reader pin")
    desktop.type("1357\n")
    desktop.wait_for("not yet open")
    desktop.key("o")
    desktop.wait_for("supervisor pin")
    desktop.type("2468\n")
    desktop.wait_for("reason")
    desktop.type("On leave\n")
    desktop.wait_for("instructions")
    assert records(study, "override", reader="007")[0].body["detail"].endswith(": On leave")
    desktop.key("l")

    desktop.wait_for("sign in")
    desktop.key("Escape", "alt+F4", "Tab")
    desktop.wait_for("supervisor pin")
    desktop.type("1357\n")
    desktop.key("Tab")
    desktop.wait_for("sign in")
    desktop.key("Tab")
    desktop.wait_for("supervisor pin")
    desktop.type("2468\n")
    status, output, _ = desktop.finish(kiosk)
    assert status == 0
    assert "Session 1 is finished" in output


def test_a_locked_session_is_left_only_with_the_supervisors_pin(desktop, tmp_path):
    study = make_study(tmp_path, TASK, count=1, ratios=[8], more="[room]\nlockdown = true")
    set_pin(study, None, "2468")
    kiosk = desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    own_window(desktop)
    steps = [
        ("Return", "trial 1"),
        ("p", "paused"),
        ("l", "supervisor pin"),
        ("Tab", "paused"),
        ("Return", "trial 1"),
        ("space 1 Return", "thank you"),
        ("Return", "supervisor pin"),
    ]
    for pressed, title in steps:
        desktop.key(*pressed.split())
        desktop.wait_for(title)
    desktop.type("2468\n")
    assert desktop.finish(kiosk)[0] == 0


def test_a_monitor_at_the_same_place_does_not_get_a_cover_over_the_reading(tmp_path):
    study = make_study(tmp_path, TASK, count=1, ratios=[8], more="[room]\nlockdown = true")
    set_pin(study, None, "2468")
    with Desktop((1024, 768), second=(800, 600)) as desktop:
        desktop.start("run", study.path, "--reader", "A")
        desktop.wait_for("instructions")
        assert len(desktop.xdotool("search", "--class", "^reader$").split()) == 1
        desktop.key("Return")
        desktop.wait_for_pixels(image_area(levels(study, trials(study)[0]), desktop.size))
