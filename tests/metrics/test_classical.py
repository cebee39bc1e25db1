import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import metrics

from reader.core.errors import ReaderError
from reader.metrics.classical import error_histogram
from reader.metrics.operators import visual_weight
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.registry import MEASURE_KEYS, MEASURES
from reader.metrics.segmental import segmental_snr


@pytest.fixture
def images():
    rng = np.random.default_rng(0)
    original = rng.integers(100, 4000, (24, 32)).astype(np.uint16)
    return original, (original + rng.integers(-40, 30, original.shape)).astype(np.uint16)


def test_table_two_by_hand():
    pair = Pair(np.array([[1, 8], [27, 64]], np.uint8), np.array([[8, 8], [27, 27]], np.uint8), 255)
    expected = {
        "mse": 1418 / 4,
        "snr": 10 * math.log10((4890 / 4 - 25**2) / 354.5),
        "psnr": 10 * math.log10(255**2 / 354.5),
        "average_difference": 30 / 4,
        "structural_content": 4890 / 1586,
        "cross_correlation": 2529 / 4890,
        "correlation_quality": 2529 / 100,
        "maximum_difference": 37,
        "image_fidelity": 1 - 1418 / 4890,
        "weighted_distance": (7 / 9 + 37 / 91) / 4,
        "peak_mse": 354.5 / 64**2,
        "nae": 44 / 100,
        "nmse": 1418 / 4890,
        "l1": 11,
        "l2": 354.5**0.5,
        "l3": ((7**3 + 37**3) / 4) ** (1 / 3),
        "nae_cube_root": 2 / 10,
        "nmse_cube_root": 2 / 30,
        "l1_cube_root": 0.5,
        "l2_cube_root": 0.5 ** (1 / 2),
        "l3_cube_root": 0.5 ** (1 / 3),
    }
    assert measure_pair(pair, expected) == pytest.approx(expected)


def test_agrees_with_other_libraries(images):
    values = measure_pair(Pair(*images, 4095), ["mse", "psnr", "nmse", "laplacian_mse"])
    first, second = (ndimage.laplace(each.astype(float))[1:-1, 1:-1] for each in images)
    assert list(values.values()) == pytest.approx(
        [
            metrics.mean_squared_error(*images),
            metrics.peak_signal_noise_ratio(*images, data_range=4095),
            metrics.normalized_root_mse(*images) ** 2,
            np.sum((first - second) ** 2) / np.sum(first**2),
        ]
    )


def test_visual_weighting_is_continuous_and_peaks_at_nine():
    assert visual_weight(np.array([0, 6.9999, 7, 9])) == pytest.approx(
        [0.05, 0.945, 0.945, 1], 2e-3
    )


def test_visual_variant_weights_one_cosine_by_its_index():
    rows = np.arange(32)[:, None] + np.zeros(32)
    original = np.full((32, 32), 100.0)
    other = original + 3 * np.cos(np.pi * (rows + 0.5) * 9 / 32)
    values = measure_pair(Pair(original, other, 255), ["l2", "l2_visual", "nmse_visual"])
    assert values["l2_visual"] == pytest.approx(values["l2"])
    assert values["nmse_visual"] == pytest.approx(4.5 / (0.05 * 100) ** 2)


def test_segmental_snr_averages_blocks_in_decibels(images):
    original, other = (each[:20, :30].astype(float) for each in images)
    other[:8, :8] = original[:8, :8]
    cuts = [np.s_[y : y + 8, x : x + 8] for y in range(0, 20, 8) for x in range(0, 30, 8)]
    with np.errstate(divide="ignore"):
        each = [original[cut].var() / np.mean((original - other)[cut] ** 2) for cut in cuts]
    sizes = [original[cut].size for cut in cuts]
    expected = np.average(np.clip(10 * np.log10(each), 0, 45), weights=sizes)
    assert segmental_snr(original, other) == pytest.approx(expected)


def test_error_histogram_counts_each_error(images):
    centres, counts = error_histogram(Pair(*images, 4095))
    error = images[0].astype(int) - images[1]
    assert counts.tolist() == [np.sum(error == centre) for centre in centres]
    centres, counts = error_histogram(Pair(*images, 4095), most_bins=10)
    assert counts.tolist() == [np.sum(np.abs(error - centre) <= 4) for centre in centres]
    assert counts.sum() == error.size


def test_damage_outside_the_mask_is_not_measured():
    original = np.random.default_rng(1).integers(0, 256, (128, 256)).astype(np.uint8)
    other = original.copy()
    other[:, 150:200] //= 2
    mask = np.zeros(original.shape, dtype=bool)
    mask[:, 16:48] = True
    same = measure_pair(Pair(original, original, 255, mask))
    masked = measure_pair(Pair(original, other, 255, mask))
    # Its band-pass filters have endless tails, so a trace of distant damage arrives.
    key = "perceptual_distortion"
    assert masked[key] < 0.1 * measure_pair(Pair(original, other, 255, ~mask), [key])[key]
    assert masked | {key: 0} == pytest.approx(same, abs=1e-6)


def test_each_measure_moves_the_way_the_registry_says():
    rng = np.random.default_rng(2)
    original = 128 + ndimage.gaussian_filter(rng.normal(0, 150, (96, 96)), 1.2)

    def damaged(strength):
        means = ndimage.zoom(original.reshape(12, 8, 12, 8).mean((1, 3)), 8, order=0)
        other = original + strength * (means - original) - 4 * strength
        return measure_pair(Pair(original, other, 255))

    mild, strong = damaged(0.1), damaged(0.8)
    for key, measure in MEASURES.items():
        if measure.worse == "away":
            assert abs(strong[key] - measure.ideal) > abs(mild[key] - measure.ideal), key
        elif key != "moran_peak_ratio":
            assert (strong[key] > mild[key]) == (measure.worse == "higher"), key


@pytest.mark.parametrize("original", [np.zeros((20, 20)), np.arange(400).reshape(20, 20) % 37])
def test_identical_images_give_perfect_values(original):
    values = measure_pair(Pair(original, original, 4095))
    perfect = dict.fromkeys(MEASURE_KEYS, 0) | dict.fromkeys(["snr", "psnr", "psnr_windowed"], 200)
    ones = "structural_content cross_correlation image_fidelity moran_peak_ratio information_ratio"
    perfect |= dict.fromkeys([*ones.split(), "ssim", "ssim_uniform", "ms_ssim", "mtf_mean"], 1)
    perfect |= {"segmental_snr": 45, "mtf50": 0.5}
    for own in ("correlation_quality", "information_content"):
        del values[own], perfect[own]
    assert values == pytest.approx(perfect)


@pytest.mark.filterwarnings("error")
@given(
    shape=st.tuples(st.integers(1, 24), st.integers(1, 24), st.sampled_from([(), (3,)])),
    kinds=st.tuples(*[st.sampled_from([(0, 1), (7, 8), (0, 2), (-32768, 32768)])] * 2),
    masked=st.booleans(),
)
def test_every_value_is_finite(shape, kinds, masked):
    rng = np.random.default_rng(0)
    original, other = (rng.integers(*kind, shape[:2] + shape[2]).astype(np.int16) for kind in kinds)
    mask = np.arange(shape[0] * shape[1]).reshape(shape[:2]) == 0 if masked else None
    values = measure_pair(Pair(original, other, 65535, mask))
    assert tuple(values) == MEASURE_KEYS
    assert all(map(math.isfinite, values.values()))


@pytest.mark.parametrize(
    ("other", "mask", "message"),
    [
        (np.zeros((4, 5)), None, "original is 6 x 4 and the other 5 x 4"),
        (np.zeros((4, 6, 3)), None, "in colour"),
        (np.full((4, 6), np.nan), None, "not finite"),
        (np.zeros((4, 6)), np.ones((2, 2), bool), "mask is 2 x 2"),
        (np.zeros((4, 6)), np.zeros((4, 6), bool), "selects no pixel"),
    ],
)
def test_unusable_input_is_explained(other, mask, message):
    with pytest.raises(ReaderError, match=message):
        Pair(np.zeros((4, 6)), other, 255, mask)


def test_an_unknown_key_gets_a_suggestion(images):
    with pytest.raises(ReaderError, match='Did you mean "ms_ssim"'):
        measure_pair(Pair(*images, 4095), ["msssim"])


def test_the_registry_is_light():
    code = "import sys, reader.metrics.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
