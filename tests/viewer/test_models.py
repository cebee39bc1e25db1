"""Viewports, grids, pages and what is said of them, with no screen."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.images.window import Window
from reader.tasks.forced_choice import ForcedChoiceTask
from reader.tasks.machine import Geometry
from reader.tasks.marking import MarkingTask
from reader.tasks.rating import RatingTask
from reader.viewer.arrangement import grids_on
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.grid import Grid, Link, Linked
from reader.viewer.labels import place_label
from reader.viewer.notices import least_shown, notice_for_coordinator, notice_for_reader
from reader.viewer.usage import Usage
from reader.viewer.viewport import Viewport
from reader.viewer.windowing import padding_of

CHEST, CT, HD = Geometry(1955, 1841), Geometry(512, 512), (1920, 1080)
FIT = RatingTask(zoom="fit")

quick = settings(deadline=None, derandomize=True)
images = st.builds(
    Geometry, st.integers(8, 5000), st.integers(8, 5000), aspect=st.sampled_from([1, 1, 0.5, 1.3])
)
screens = st.tuples(st.integers(800, 4000), st.integers(600, 2600))
fractions = st.tuples(st.floats(0, 1), st.floats(0, 1))


def opened(task, image, screen):
    shown, count = task.presentation, getattr(task, "cells", 1)
    return grids_on(screen, shown, [image] * count, range(1, count + 1))[0]


def point_in(area, fraction):
    return tuple(
        round(area.topleft[axis] + fraction[axis] * (area.size[axis] - 1)) for axis in (0, 1)
    )


@quick
@given(images, screens, st.lists(fractions, max_size=16))
def test_a_fitted_image_is_whole_and_zooms_about_the_pointer(image, screen, aims):
    grid = opened(FIT, image, screen)
    (viewport,) = grid.viewports
    start = viewport.placement
    assert viewport.shown == start.rect
    assert start.rect.width == grid.area.width or start.rect.height == grid.area.height
    assert start.down == pytest.approx(start.across * image.aspect, rel=2 / min(start.rect.size))
    for aim in aims:
        about = point_in(viewport.shown, aim)
        place = viewport.to_image(about)
        grid.zoom(1, about)
        assert viewport.placement.to_screen(place) == about
    for _ in range(20):
        if viewport.camera.zoom > viewport.fit:
            grid.zoom(-1, (0, 0))
    assert viewport.placement == start


@quick
@given(images, screens, st.sampled_from([1, 2, 4]), fractions, fractions)
def test_whole_zooms_show_whole_blocks_and_map_both_ways(image, screen, zoom, centre, aim):
    grid = opened(ForcedChoiceTask(zoom=zoom, region="lower-right"), image, screen)
    (viewport,) = grid.viewports
    viewport.centre_on(*centre)
    shown, placement = viewport.shown, viewport.placement
    assert shown.clip(grid.area) == shown
    edges = (*shown.size, shown.left - placement.rect.left, shown.top - placement.rect.top)
    assert not any(edge % zoom for edge in edges)
    position = point_in(shown, aim)
    x, y = viewport.to_image(position)
    assert placement.to_screen((x, y)) == position
    assert image.contains(x, y)
    assert (round(x), round(y)) >= (image.columns // 2, image.rows // 2)


def test_links_carry_only_what_they_name_between_images_of_different_sizes():
    area, shown = Area(0, 0, 1800, 800), FIT.presentation
    shapes = [ImageShape.of(Geometry(n, n), shown) for n in (1000, 2000, 1000)]
    viewports = [Viewport.at_start(area, shape, shown, n) for n, shape in enumerate(shapes)]
    links = (
        Link(frozenset({0, 1}), Linked.ZOOM | Linked.PAN),
        Link(frozenset({0, 2}), Linked.WINDOW),
    )
    grid, (first, second, third) = Grid(area, viewports, links), viewports
    assert [each.shown.size for each in viewports] == [(600, 600)] * 3
    for _ in range(3):
        grid.zoom(1, (200, 300))
    grid.pan(first, 40, -25)
    grid.set_window(first, Window(center=0, width=10))
    assert second.placement.rect == first.placement.rect.moved(600, 0) != first.shown
    assert third.placement.rect == Area(1200, 100, 600, 600)
    assert (second.window, third.window) == (None, first.window)


def test_a_page_turns_only_if_asked_and_only_where_its_images_gain():
    upright, turned = (opened(MarkingTask(turn_page=turn), CT, HD) for turn in (False, True))
    assert (upright.film.columns, turned.film.columns) == (3, 4)
    assert turned.placements[0].across > 1.2 * upright.placements[0].across
    assert [each.rect.topleft[::-1] for each in turned.placements] == sorted(
        each.rect.topleft[::-1] for each in turned.placements
    )
    turned.lay_out(Area(0, 0, 2048, 2350))
    assert turned.film == upright.film


def test_cropping_and_reduction_are_said_and_nothing_else_is():
    fixed, flicker = RatingTask().presentation, ForcedChoiceTask(zoom=2).presentation
    assert least_shown(fixed, [CT, CHEST], HD) == (44, 100)  # 864 of 1,955 rows.
    assert least_shown(FIT.presentation, [CT, CHEST], HD) == (100, 44)
    assert "44 % of one" in notice_for_reader(fixed, [CHEST], HD)
    assert "44 % of full resolution" in notice_for_reader(FIT.presentation, [CHEST], HD)
    assert 'zoom = "fit"' in notice_for_coordinator(fixed, [CHEST])
    assert "fit" not in notice_for_coordinator(flicker, [CT])
    assert "full resolution" in notice_for_coordinator(MarkingTask().presentation, [CT])
    for shown in (fixed, FIT.presentation, MarkingTask().presentation):
        assert notice_for_reader(shown, [CT], (2048, 2560)) is None
        assert notice_for_coordinator(shown, [CT], (2048, 2560)) is None


@quick
@given(st.lists(st.tuples(fractions, fractions), min_size=1, max_size=5))
def test_a_label_stays_on_the_image_and_hides_no_end(pairs):
    within, labels = Area(100, 50, 512, 512), []
    lines = [(point_in(within, a), point_in(within, b)) for a, b in pairs]
    for ends in lines:
        box = place_label((170, 22), ends, lines=lines, labels=labels, within=within, clearance=12)
        assert box.clip(within) == box
        assert all(math.dist(box.nearest(end), end) >= 12 for line in lines for end in line)
        labels.append(box)


def test_padding_is_what_is_declared_and_in_ct_the_lowest_value_from_the_sides():
    pixels = np.array([[0, 0, 5, 0, 9, 0], [7, 0, 5, 5, 0, 0]], np.int16)
    assert padding_of(pixels, None, "CT").tolist() == [[1, 1, 0, 0, 0, 1], [0, 0, 0, 0, 1, 1]]
    assert not padding_of(pixels, None, "CR").any()
    assert np.array_equal(padding_of(pixels, (7, 9), "CR"), pixels >= 7)


def test_the_lists_of_what_was_used_are_bounded():
    usage = Usage()
    for width in range(1, 5000):
        usage.note_window(Window(center=-600, width=width))
    listed = usage.details()["windows_used"].split("; ")
    assert (listed[0], listed[-1], len(listed)) == ("W 1 L -600", "and more", 201)
