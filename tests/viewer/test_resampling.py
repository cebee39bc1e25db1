"""The area filter, against the mean over a common finer grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.viewer.geometry import Area
from reader.viewer.resampling import resample

sides = st.integers(1, 23)


def brute_force(pixels, width, height):
    rows, columns = pixels.shape[:2]
    fine = pixels.astype(float).repeat(height, 0).repeat(width, 1)
    return fine.reshape(height, rows, width, columns, *pixels.shape[2:]).mean(axis=(1, 3))


@settings(deadline=None, derandomize=True)
@given(sides, sides, sides, sides, st.sampled_from(["u1", "u2", "i2", "colour"]))
def test_each_pixel_is_the_mean_of_what_it_covers(rows, columns, width, height, kind):
    dtype, shape = ("u1", (rows, columns, 3)) if kind == "colour" else (kind, (rows, columns))
    limits = np.iinfo(dtype)
    pixels = np.random.default_rng(0).integers(limits.min, limits.max, shape, dtype, endpoint=True)
    made = resample(pixels, (width, height), Area(0, 0, width, height), "area")
    assert made.dtype == pixels.dtype
    assert np.abs(made - brute_force(pixels, width, height)).max() <= 0.52


@pytest.mark.parametrize("size", [(37, 29), (211, 160), (3, 300)])
def test_a_part_equals_that_part_of_the_whole(size):
    pixels = np.random.default_rng(1).integers(0, 256, (71, 93), np.uint8)
    whole = resample(pixels, size, Area(0, 0, *size), "area")
    part = Area(size[0] // 3, size[1] // 2, size[0] // 2, size[1] // 3)
    assert np.array_equal(resample(pixels, size, part, "area"), whole[part.slices])


def test_white_stays_white_at_the_top_of_sixteen_bits():
    pixels = np.full((300, 300), 65535, np.uint16)
    assert (resample(pixels, (7, 11), Area(0, 0, 7, 11), "area") == 65535).all()
