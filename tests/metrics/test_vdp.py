import numpy as np
import pytest

from reader.core.errors import ReaderError
from reader.metrics.cortex import Cortex
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.vdp import detection_probability, minkowski_sum, probability_map
from reader.metrics.viewing import Viewing, reading_room
from reader.metrics.vision import just_noticeable_differences
from tests.metrics.oracles import gabor_probability, modelfest_sensitivity, reference_rows


@pytest.mark.parametrize("index", range(12))
def test_matches_the_described_model(index):
    case = {key: float(text) for key, text in reference_rows("vdp_oracle_cases.csv")[index].items()}
    probability = gabor_probability(case)
    assert probability.max() == pytest.approx(case["described_model_p_max"], abs=0.002)
    assert probability.mean() == pytest.approx(case["described_model_p_mean"], rel=0.01)


@pytest.mark.parametrize("index", [3, 13])
def test_thresholds_are_the_releases(index):
    expected = reference_rows("vdp_oracle_modelfest.csv")[index]["hdrvdp171_log10_sensitivity"]
    ours = modelfest_sensitivity(reference_rows("modelfest.csv")[index])
    assert ours == pytest.approx(float(expected), abs=0.02)


def test_receptor_response_is_the_tabulated_one():
    luminance = np.array([[0.01, 1, 100, 10_000]], dtype=np.float32)
    response = just_noticeable_differences(luminance)[0] * 0.6
    assert response == pytest.approx([16.4, 115.4, 422.6, 871.9], abs=0.06)


@pytest.mark.parametrize("shape", [(64, 96), (45, 75)])
def test_channels_add_up_to_the_image(shape):
    cortex = Cortex(*shape)
    plane = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    spectrum = cortex.forward(plane)
    filters = [cortex.base.radial, *(f for band in cortex.bands for f in cortex.oriented(band))]
    assert len(filters) == 31
    assert np.abs(sum(cortex.filtered(spectrum, f) for f in filters) - plane).max() < 0.01


@pytest.fixture
def faint():
    original = np.full((61, 67), 120, dtype=np.uint8)
    other = original.copy()
    other[20:40, 20:40:2] += 2
    return original, other


def test_a_range_of_distances_takes_the_most_visible(faint):
    viewing = Viewing(distances_cm=(32, 78))
    distances = [100 * each for each in viewing.sampled_distances_m()]
    assert distances == pytest.approx([32, 49.96, 78], abs=0.01)
    singles = [probability_map(*faint, Viewing(distances_cm=(each,))) for each in distances]
    assert singles[0].max() > 2 * singles[2].max() > 0
    assert probability_map(*faint, viewing) == pytest.approx(np.max(singles, axis=0), abs=1e-5)


def test_the_midpoint_rule_uses_the_arithmetic_middle_alone(faint):
    found = probability_map(*faint, Viewing(distances_cm=(78, 40, 32), distance_rule="midpoint"))
    assert np.array_equal(found, probability_map(*faint, Viewing(distances_cm=(55,))))
    assert 0 < found.max() < probability_map(*faint, Viewing()).max()


def test_kims_room_has_the_resolution_of_the_paper():
    room = reading_room("Kim")
    (distance,) = room.sampled_distances_m()
    image_pixel_cm = 1483 / 2048 * 42.3 / 512
    expected = 1 / np.degrees(np.arctan(image_pixel_cm / 55))
    assert room.pixels_per_degree(distance) == pytest.approx(expected, rel=1e-3)
    assert "zoom 2.9, and a viewing distance of 55 cm" in room.describe()
    with pytest.raises(ReaderError, match="Give kim"):
        reading_room("slone")


def test_the_default_rule_keeps_the_cache_key_of_the_first_release():
    assert Viewing().cache_key() == (None, (0.8, 408.8), 0.2065, 1, (32, 78))
    assert Viewing(distance_rule="midpoint").cache_key() != Viewing().cache_key()


def test_zoom_is_a_larger_pixel(faint):
    zoomed = probability_map(*faint, Viewing(pixel_pitch_mm=0.2, zoom=2))
    assert np.array_equal(zoomed, probability_map(*faint, Viewing(pixel_pitch_mm=0.4)))
    assert zoomed.max() > probability_map(*faint, Viewing(pixel_pitch_mm=0.2)).max()


def test_a_measured_curve_replaces_the_gsdf(faint):
    curve = tuple(np.linspace(1, 400, 256))
    viewing = Viewing(luminances=curve, distances_cm=(50,))
    direct = detection_probability(
        *(np.array(curve)[each] for each in faint), pixels_per_degree=viewing.pixels_per_degree(0.5)
    )
    assert probability_map(*faint, viewing) == pytest.approx(direct, abs=1e-6)
    assert viewing.pixels_per_degree(0.5) == pytest.approx(42.26, abs=0.01)


def test_pooling_is_the_minkowski_sum(faint):
    assert minkowski_sum(np.full((4, 8), 0.5, dtype=np.float32)) == pytest.approx(
        0.5 * 32 ** (1 / 2.4)
    )
    elsewhere = np.zeros(faint[0].shape, dtype=bool)
    elsewhere[:10] = True
    assert measure_pair(Pair(*faint, 255), ["vdp"])["vdp"] > 0
    assert measure_pair(Pair(*faint, 255, mask=elsewhere), ["vdp"])["vdp"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"distances_cm": ()},
        {"distances_cm": (float("nan"),)},
        {"pixel_pitch_mm": 0},
        {"zoom": -1},
        {"distance_rule": "mean"},
        {"luminance_range": (400, 1)},
        {"luminances": (1.0, 2.0)},
    ],
)
def test_impossible_viewing_is_refused(settings):
    with pytest.raises(ReaderError):
        Viewing(**settings)
