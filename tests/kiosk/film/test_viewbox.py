"""The film view with no X server: events go straight to it."""

import math
from unittest.mock import Mock

import numpy as np
import pygame
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.kiosk.events import Keystroke, Move, Press, Release, Wheel
from reader.kiosk.film import viewbox
from reader.kiosk.film.marking import MarkingView
from reader.kiosk.loop import Console
from reader.kiosk.pictures import Picture, load_pictures
from reader.kiosk.render.image import ImageRenderer
from reader.kiosk.tools.pencil import circle_of
from reader.kiosk.views.base import Exit, TrialContext
from reader.study.export.tables import study_tables
from reader.study.reading.sitting import open_sitting
from reader.viewer.geometry import Area, ImageShape
from tests.films import marking_study
from tests.kiosk.film.pages import page_of
from tests.kiosk.studies import copy_of, records, trials


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    task = {"confidence": True, "adjust_window": True}
    return marking_study(tmp_path_factory.mktemp("film"), task=task, spacing=(1, 0.5))


class Hand:
    """A reader at the first page."""

    def __init__(self, console, sitting):
        self.console, self.sitting, self.study = console, sitting, sitting.study
        self.open()

    def open(self):
        sitting = self.sitting
        context = TrialContext(
            console=self.console,
            task=sitting.task,
            machine=sitting.begin(),
            pictures=load_pictures(self.study, sitting.trial),
            cells=tuple(slot.cell for slot in sitting.trial.slots),
            save_draft=sitting.save_draft,
        )
        self.view = MarkingView(context)
        self.console.enter(self.view)

    @property
    def marks(self):
        return self.view.state.marks

    def at(self, slot, x, y):
        return self.view.grid.placements[slot].to_screen((x, y))

    def send(self, *events):
        for event in events:
            self.view.handle(Keystroke(event) if isinstance(event, str) else event)
            self.view.draw(self.console.painter)
            self.view.presented(self.console.now())

    def drag(self, *path, button="left"):
        self.send(Press(path[0], button), *map(Move, path[1:]), Release(path[-1], button))

    def linger(self):
        self.view.tick(self.console.now() + viewbox.HASTE_SECONDS, 0)

    def screen(self, rect):
        return pygame.surfarray.array_red(self.console.painter.surface.subsurface(rect)).T


@pytest.fixture
def hand(prepared, tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pygame.display.init()
    size = 1366, 768
    screen = Mock(size=size, surface=pygame.Surface(size, depth=32), pixel_ratio=1, spread=None)
    with open_sitting(copy_of(prepared, tmp_path), "A") as sitting:
        yield Hand(Console(screen), sitting)
    pygame.display.quit()


def test_a_mark_is_moved_erased_and_brought_back_with_a_draft_for_each(hand):
    start = hand.at(2, 20, 20)
    hand.drag(start, (start[0] + 2, start[1] - 1))
    (placed,) = hand.marks
    assert (placed.slot, placed.x, placed.y, placed.radius) == pytest.approx(
        (2, 20, 20, 0), abs=0.4
    )
    hand.drag(start, hand.at(2, 40, 40), hand.at(3, 50, 60))
    (moved,) = hand.marks
    assert (moved.slot, moved.x, moved.y) == pytest.approx((2, 95.5, 60), abs=0.4)
    hand.drag(hand.at(2, 95, 60), button="right")
    assert hand.marks == ()
    hand.send("backspace")
    assert hand.marks == (moved,)
    hand.send(Keystroke("z", control=True))
    assert hand.marks == (placed,)
    assert len(records(hand.study, "draft")) == 5


def test_nothing_but_the_pencil_on_an_image_leaves_a_mark(hand):
    spot = hand.at(0, 30, 30)
    hand.drag((2, 2))
    hand.drag(spot, button="middle")
    hand.drag(spot, button="right")
    hand.send(Move(spot), Wheel(1), Wheel(-1), Release(spot), "c")
    hand.drag(spot)
    hand.drag(spot, hand.at(0, 60, 60))
    hand.send("c", "enter")
    hand.drag(spot)
    assert (hand.marks, hand.view.state.leaving) == ((), False)


def test_the_caliper_measures_non_square_pixels_in_millimetres(hand, monkeypatch):
    labels = []
    monkeypatch.setattr(
        viewbox,
        "draw_lengths",
        lambda _, lengths, *rest: labels.extend(each.label for each in lengths),
    )
    hand.send("right", "c")
    hand.drag(hand.at(0, 10, 10), hand.at(0, 22, 18))
    assert labels[-1] == "10.0 mm"
    hand.drag(hand.at(0, 22, 18), hand.at(0, 10, 30))
    assert labels[-1] == "20.0 mm"
    hand.drag(hand.at(0, 60, 10), hand.at(0, 70, 10))
    labels.clear()
    hand.send("m")
    assert labels[:2] == ["20.0 mm", "5.0 mm"]


def test_the_magnifier_shows_exact_pixels_and_marks_what_it_shows(hand):
    hand.send("right", "m")
    placement = hand.view.grid.placements[0]
    x, y = spot = hand.at(0, 40, 50)
    hand.send(Move(spot))
    lens = hand.view.grid.viewports[0].magnified(3, spot)
    assert (lens.across, lens.down) == (3 * placement.across, 6 * placement.across)
    large = hand.view.context.pictures.slots[0].levels.repeat(lens.down, 0).repeat(lens.across, 1)
    left, top = x - 40 - lens.rect.left, y - 40 - lens.rect.top
    assert np.array_equal(hand.screen((x - 40, y - 40, 80, 80)), large[top:, left:][:80, :80])
    hand.drag(spot)
    assert (hand.marks[0].x, hand.marks[0].y) == pytest.approx(lens.to_image(spot), abs=0.1)


def test_leaving_needs_every_confidence_and_an_unhurried_second_enter(hand):
    hand.drag(hand.at(1, 30, 30))
    hand.drag(hand.at(2, 30, 30))
    hand.send("4", "right", "enter")
    assert (hand.view.state.selected, hand.view.grid.whole_page) == (0, True)
    hand.send("9", "0", "2", "enter", "enter", "enter")
    assert hand.view.result is None
    hand.linger()
    hand.send("p")
    hand.console.enter(hand.view)
    hand.send("enter", "enter")
    assert hand.view.result is None
    hand.linger()
    hand.send("enter")
    assert hand.view.result is Exit.ANSWERED
    assert [mark.confidence for mark in hand.marks] == [2, 4]


def test_a_window_changes_one_image_survives_a_restart_and_is_exported(hand):
    def shown():
        return [hand.screen(each.rect) for each in hand.view.grid.placements]

    before = shown()
    hand.drag(hand.at(1, 10, 10), hand.at(1, 80, 40), button="right")
    after = shown()
    assert list(map(np.array_equal, before, after)) == [True, False, True, True]
    hand.send("r")
    assert all(map(np.array_equal, before, shown()))
    hand.drag(hand.at(1, 10, 10), hand.at(1, 80, 40), button="right")
    hand.open()
    assert all(map(np.array_equal, after, shown()))
    hand.sitting.record(hand.view.machine.draft, hand.view.conduct())
    responses = study_tables(hand.study).frames["responses"]
    assert list(responses["window_width"] > 256) == [False, True, False, False]


_steps = st.lists(st.tuples(st.sampled_from([1, 1, -1]), st.floats(0, 95), st.floats(0, 95)))


@given(size=st.tuples(st.integers(1024, 4000), st.integers(700, 2600)), steps=_steps)
def test_images_keep_their_shape_and_zoom_keeps_its_place(prepared, size, steps):
    view = page_of(prepared, trials(prepared)[0], size)
    assert all(view.area.clip(each.rect) == each.rect for each in view.placements)
    for step, x, y in steps:
        about = view.placements[0].to_screen((x, y))
        if view.area.contains(about):
            place = view.placements[0].to_image(about)
            view.zoom(step, about)
            if step > 0:
                assert view.placements[0].to_screen(place) == about
        for each in view.placements:
            assert abs(each.rect.height - 2 * each.rect.width) <= 1
            assert view.whole_page or each.exact


def renderer_of(levels, method, correction=None):
    shape = ImageShape(Area(0, 0, 96, 96), (96, 96))
    return ImageRenderer(Picture(None, None, shape, method, levels), correction)


@pytest.mark.parametrize("method", ["bicubic", "area"])
def test_a_reduced_image_skips_no_pixel_and_a_corrected_monitor_gets_its_table(method):
    stripes = np.tile(np.array([0, 200], np.uint8), (96, 48))
    surface, whole = pygame.Surface((24, 24), depth=32), Area(0, 0, 24, 24)
    halved = tuple(level // 2 for level in range(256))
    renderer_of(stripes, method, halved).draw(surface, whole, whole, None)
    assert set(pygame.surfarray.array_red(surface)[2:-2].ravel()) == {50}


@pytest.mark.parametrize("magnification", [0.5, 1, 2.5, 3])
@pytest.mark.parametrize("method", ["bicubic", "area"])
def test_a_clipped_colour_image_equals_that_part_of_the_whole(method, magnification):
    # Clear of black and white, where overshoot is cut off between Pillow's two passes.
    colours = np.random.default_rng(0).integers(64, 192, (96, 96, 3), np.uint8)
    side = round(96 * magnification)
    rect = Area(300 - side // 2, 300 - side // 2, side, side)
    part = Area(290, 281, 200, 57)
    drawn = []
    for within in (rect, part):
        surface = pygame.Surface((600, 600), depth=32)
        renderer_of(colours, method).draw(surface, rect, within, None)
        drawn.append(pygame.surfarray.array3d(surface.subsurface(part)).astype(int))
    assert drawn[0].any()
    assert np.array_equal(*drawn)


@pytest.mark.parametrize(("across", "down", "turn"), [(30, 30, 1), (40, 20, 1.1), (30, 30, 0.8)])
def test_a_stroke_round_something_is_centred_on_it(across, down, turn):
    for start in range(7):
        angles = np.linspace(start, start + turn * math.tau, 30)
        stroke = [(round(100 + across * np.cos(a)), round(90 + down * np.sin(a))) for a in angles]
        centre, radius = circle_of(stroke)
        assert math.dist(centre, (100, 90)) < 4
        assert radius == pytest.approx(30, abs=2)


def test_a_straight_stroke_is_a_radius():
    assert circle_of([(10, 10), (25, 12), (60, 9), (40, 10)]) == ((10, 10), 30)


def test_the_magnifier_hides_no_part_of_a_page_that_is_being_left(hand):
    film = hand.view.panel.film
    hand.send(Move(hand.at(0, 40, 50)), "enter")
    whole = hand.screen(film).copy()
    hand.send("backspace", "m")
    assert not np.array_equal(hand.screen(film), whole)
    hand.send("enter")
    assert np.array_equal(hand.screen(film), whole)
