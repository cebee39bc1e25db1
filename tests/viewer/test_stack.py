"""Linked scrolling, against a search for the nearest slice."""

from hypothesis import given
from hypothesis import strategies as st

from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.tasks.slices import frames_on_offer
from reader.viewer.arrangement import grids_on

SIDE_BY_SIDE = Presentation(layout="side-by-side", zoom="fit", monitors=2)
positions = st.sets(st.integers(-60, 60), min_size=1, max_size=20).map(
    lambda found: tuple(sorted({*found, 0}, reverse=True))
)


def series(places, **more):
    return Geometry(64, 64, frames=len(places), positions=places, **more)


@given(st.lists(positions, min_size=2, max_size=4))
def test_every_slice_is_reached_in_order_beside_the_nearest_of_the_others(versions):
    (grid,) = grids_on((1920, 1080), SIDE_BY_SIDE, [series(places) for places in versions])
    (stack,) = grid.stacks
    for places, frames in zip(versions, stack.stops.T.tolist(), strict=True):
        assert frames == sorted(frames)
        assert set(frames) == set(range(len(places)))
    for stop in stack.stops:
        here = [places[frame] for places, frame in zip(versions, stop, strict=True)]
        assert any(
            all(
                abs(own - lead) == min(abs(place - lead) for place in places)
                for own, places in zip(here, versions, strict=True)
            )
            for lead in here
        )
    areas = [viewport.area for viewport in grid.viewports]
    assert len({area.size for area in areas}) == 1
    assert all(area.right <= 1920 or area.left >= 1920 for area in areas)


def test_only_the_parallel_views_of_an_exam_scroll_together():
    views = tuple(series((4, 2, 0), axis=axis) for axis in ("a", "b", "a", ""))
    (grid,) = grids_on((1920, 1080), SIDE_BY_SIDE, [series((4, 2, 0), views=views)])
    assert [[each.view for each in stack.viewports] for stack in grid.stacks] == [[0, 2], [1], [3]]


def test_a_range_covers_the_same_part_of_the_patient_in_every_version():
    thin, thick = series(tuple(range(0, -30, -1))), series(tuple(range(0, -30, -5)))
    assert frames_on_offer((11, 21), thin, thin) == range(10, 21)
    assert frames_on_offer((11, 21), thick, thin) == range(2, 5)
    assert frames_on_offer((40, 50), thin, thin) == range(29, 30)
