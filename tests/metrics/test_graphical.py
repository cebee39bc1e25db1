import math

import imagecodecs
import numpy as np
import pytest
import pywt
from scipy import fft, ndimage

from reader.images.render import render_image
from reader.metrics.eskicioglu import eskicioglu_chart, improved_eskicioglu_chart
from reader.metrics.hermiston import lift, subband_changes
from reader.metrics.hosaka import SIZES, HosakaPlot, hosaka_plot
from reader.metrics.information import information_content
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.perceptual import distortion_map
from reader.metrics.quadtree import segment
from tests.support import shared

STEPS = ["blockiness_dct_step", "blockiness_sobel_step"]


@pytest.fixture(scope="module")
def ct():
    return render_image(shared("images/chest_ct/LIDC-IDRI-0001_i041.dcm"))[128:384, 64:320].copy()


def recursive_leaves(plane, top, left, size):
    if size == 1 or plane[top : top + size, left : left + size].var() <= 100:
        return [(top, left, size)]
    half = size // 2
    corners = [(top + y, left + x) for y in (0, half) for x in (0, half)]
    return [leaf for corner in corners for leaf in recursive_leaves(plane, *corner, half)]


def test_hosaka_plot_equals_a_recursive_version(ct):
    other = ndimage.uniform_filter(ct, 3)
    starts = range(0, 256, 16)
    leaves = [leaf for y in starts for x in starts for leaf in recursive_leaves(ct, y, x, 16)]

    def features(plane):
        classes = [[plane[y : y + s, x : x + s] for y, x, s in leaves if s == n] for n in SIZES]
        means = np.array([np.mean(members) for members in classes])
        return np.array(
            [[np.std(each, axis=(1, 2)).mean() for each in classes], means - means.mean()]
        )

    plot = hosaka_plot(Pair(ct, other, 255))
    expected = np.abs(features(ct) - features(other))
    assert np.array([plot.deviation_errors, plot.mean_errors]) == pytest.approx(expected)
    assert hosaka_plot(Pair(ct, ct + 9.0, 255)).area == pytest.approx(0, abs=1e-12)
    assert HosakaPlot(np.ones(5), np.ones(5)).area == pytest.approx(4.5 * math.sin(2 * math.pi / 9))


def test_leaves_cover_the_mask_once(ct):
    mask = np.hypot(*(np.indices(ct.shape) - 100)) < 77
    leaves = segment(ct.astype(float), mask, SIZES)
    assert np.array_equal(sum(np.kron(leaves[n], np.ones((n, n))) for n in SIZES), mask)


def test_eskicioglu_charts_by_hand():
    flat = np.full((16, 32), 100, dtype=np.uint8)
    stepped = flat.copy()
    stepped[:, 8:16] = 164
    plain = eskicioglu_chart(Pair(flat, stepped, 255))
    assert plain.original["pixels"].tolist() == [1, 0, 0, 0]
    assert plain.other["pixels"].tolist() == [0.5, 0.5, 0, 0]
    assert plain.other["values"].tolist() == [1 / 256, 2 / 256, 0, 0]
    assert plain.other["disturbance"].tolist() == [0, 1, 0, 0]
    improved = improved_eskicioglu_chart(Pair(flat, stepped, 255))
    assert list(improved.other) == ["values", "deviation", "disturbance"]
    assert improved.other["deviation"].tolist() == [0.5, 0, 0, 0]


def test_lifting_is_the_five_three_wavelet():
    line = np.random.default_rng(0).integers(0, 60_000, 64).astype(float)
    low, high = lift(line)
    smooth, detail = pywt.dwt(line, "bior2.2", mode="reflect")
    assert low == pytest.approx(smooth[1:-1] / math.sqrt(2), abs=1)
    assert high == pytest.approx(-detail[1:-1] * math.sqrt(2), abs=1)


def test_subbands_tell_blur_from_noise_and_its_direction(ct):
    noisy = ct + np.random.default_rng(0).normal(0, 10, ct.shape)
    assert (subband_changes(Pair(ct, noisy, 255))[0] > 0.2).all()
    horizontal, vertical, _ = subband_changes(Pair(ct, ndimage.uniform_filter(ct, (1, 3)), 255))[0]
    assert horizontal < vertical < 0


# The Sobel step does not respond to JPEG of quality 50 on this slice; the manual states that limit.
@pytest.mark.parametrize(
    ("key", "quality"),
    [("blockiness_dct", 50), ("blockiness_sobel", 50), (STEPS[0], 50), (STEPS[1], 25)],
)
def test_blockiness_rises_with_jpeg_and_not_with_blur(ct, key, quality):
    def value(other):
        return measure_pair(Pair(ct, other, 255), [key])[key]

    mild, strong = (imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(ct, q)) for q in (quality, 8))
    assert value(strong) > 2 * value(mild) > 0
    assert abs(value(ndimage.gaussian_filter(ct, 2))) < value(strong) / 4


def test_block_steps_recover_a_known_height_on_the_grid_only():
    stripes = 6.0 * (np.arange(64) // 8 % 2)
    flat, tiles = np.zeros((64, 64)), stripes + stripes[:, None]
    assert list(measure_pair(Pair(flat, tiles, 255), STEPS).values()) == pytest.approx([6, 6])
    assert max(measure_pair(Pair(flat, np.roll(tiles, 4, (0, 1)), 255), STEPS).values()) < 0
    assert list(measure_pair(Pair(tiles, flat, 255), STEPS).values()) == [0, 0]


def test_block_steps_equal_those_from_scipys_operators(ct):
    original = ct[:64, :64].astype(float)
    other = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(ct, 8))[:64, :64].astype(float)
    unit = fft.dct(np.repeat([0.0, 1.0], 4), norm="ortho")[3::2, None]

    def by_dct(plane):
        runs = np.array([plane[:, start : start + 8] for start in range(0, 57, 4)])
        coefficients = fft.dct(runs, norm="ortho")[..., 3::2].reshape(-1, 3)
        return np.linalg.lstsq(unit, coefficients.T)[0].reshape(15, 64).T

    def by_sobel(plane):
        return ndimage.sobel(plane, 1)[1:-1, 1:-1] / 4

    places = [np.arange(15) % 2 == 1, np.isin(np.arange(1, 63) % 8, (0, 7))]
    for key, step, on in zip(STEPS, (by_dct, by_sobel), places, strict=True):
        ways = (original, other), (original.T, other.T)
        added = np.array([(abs(step(new)) - abs(step(old))).clip(0) for old, new in ways])
        expected = added[..., on].mean() - added[..., ~on].mean()
        assert measure_pair(Pair(original, other, 255), [key])[key] == pytest.approx(expected)


def test_information_content_falls_with_blur(ct):
    contents = [information_content(ndimage.gaussian_filter(ct, sigma)) for sigma in (0, 1, 3)]
    assert contents == sorted(contents, reverse=True)
    assert information_content(np.full((9, 9), 77, dtype=np.uint8)) == 0


def test_texture_masks_perceptual_distortion():
    rng = np.random.default_rng(0)
    original = np.full((64, 128), 128.0)
    original[:, 64:] += rng.normal(0, 30, (64, 64))
    distances = distortion_map(original, original + rng.normal(0, 5, original.shape))
    assert distances[:, 20:44].mean() > 1.3 * distances[:, 84:108].mean()
