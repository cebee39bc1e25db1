from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.tasks.film import Film, Rectangle, ruler

inches, counts = st.floats(1, 100), st.integers(1, 10)


@given(st.builds(Film, inches, inches, counts, counts), st.floats(0.2, 5))
def test_pictures_keep_their_shape_and_overlap_nothing(film, aspect):
    cells = range(1, film.columns * film.rows + 1)
    boxes = [film.picture(cell, rows=300, columns=200, aspect=aspect) for cell in cells]
    assert boxes == sorted(boxes, key=lambda box: (box.top, box.left))
    for box in boxes:
        assert box.height / box.width == pytest.approx(1.5 * aspect)
        assert 0 < box.left < box.right < film.width
        assert 0 < box.top < box.bottom + film.gutter < film.label.top
    for a, b in combinations(boxes, 2):
        assert a.right < b.left or a.bottom < b.top


def test_the_ruler_has_a_tick_each_centimetre():
    picture = Rectangle(0, 0, 100, 100)
    *ticks, _ = ruler(picture, 250, 10)
    assert [tick.centre[0] for tick in ticks] == pytest.approx([100, 96, 92, 88, 84, 80])
    assert len(ruler(picture, 25, 10)) == 4
    assert ruler(picture, 9, 10) == []
