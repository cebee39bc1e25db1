"""A finished trial's pixels are freed at once, with no help from the garbage collector."""

import gc
import weakref

import pytest
from pygame import Rect

from reader.kiosk.events import Wheel
from reader.kiosk.painter import Painter
from reader.kiosk.pictures import Picture
from reader.kiosk.render.canvas import Canvas
from reader.kiosk.render.image import ImageRenderer
from reader.kiosk.views.registry import VIEWS
from reader.study.store.frames import HeldFrames
from tests.kiosk.offscreen import ENTER, MemoryScreen, drag, keys, read
from tests.kiosk.studies import make_study
from tests.kiosk.test_forms import FORM, MARKS
from tests.kiosk.test_series import MARKING, series_study

TASKS = {
    "pair": 'kind = "same-different"',
    "ranking": 'kind = "ranking"',
    "choice": 'kind = "2afc"\nlayout = "side-by-side"',
    "ordering": 'kind = "ranking"\nlayout = "side-by-side"',
    "which-flickers": 'kind = "which-flickers"',
    "blur-match": 'kind = "blur-match"\nbandwidth_divisors = [1, 2]',
    "rating": 'kind = "rating"',
    "form": f'kind = "rating"\n{FORM}',
    "form-with-tools": f'kind = "rating"\n{MARKS}',
    "measurement": 'kind = "measurement"',
    "marking": MARKING,
    "recognition": 'kind = "recognition"',
}
PLAIN = ("recognition",)
"""The views that take neither a series nor another window."""


@pytest.fixture
def holders(monkeypatch):
    """Every living object that holds pixels."""
    living = weakref.WeakSet()
    for kind in (Picture, HeldFrames, ImageRenderer, Canvas):

        def noted(self, *arguments, make=kind.__init__):
            make(self, *arguments)
            living.add(self)

        monkeypatch.setattr(kind, "__init__", noted)
    gc.disable()
    yield living
    gc.enable()


@pytest.mark.parametrize(
    ("view", "series"),
    [(view, False) for view in VIEWS] + [(view, True) for view in VIEWS if view not in PLAIN],
)
def test_every_view_frees_its_pixels_when_its_trial_ends(tmp_path, holders, view, series):
    task = "adjust_window = true\n" * (view not in PLAIN) + TASKS[view]
    study = series_study(tmp_path, task) if series else make_study(tmp_path, task, count=1, size=64)
    assert study.protocol.tasks[0].presentation.view == view

    def script(robot):
        yield ENTER
        x, y = robot.scene.grid.viewports[0].shown.center
        yield [Wheel(-1, position=(x, y)), *keys("+ space")]
        yield drag((x, y), (x + 20, y + 20))
        yield drag((x, y), (x + 20, y + 20), "right")[:2]  # Left in the middle of a drag.
        assert {Picture, ImageRenderer, Canvas} <= set(map(type, holders))
        yield keys("p")
        yield keys("l") if view[:4] != "form" else robot.click("Leave")

    assert read(study, script, MemoryScreen((800, 600))) == "left"
    assert list(holders) == []


def test_a_button_over_the_screens_edge_goes_with_its_scene():
    painter = Painter(MemoryScreen((640, 480)))
    painter.button(Rect(600, 460, 80, 40), "Confirm", lambda: None)
    assert painter.targets
    painter.clear()
    assert painter.targets == []
