import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, special

from reader.images.read import read_image
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.pooling import pooled
from reader.metrics.spectra import error_spectrum, transfer_function
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")
BANDS = ["error_power_low", "error_power_middle", "error_power_high"]


@pytest.fixture(scope="module")
def ct():
    return (
        read_image(shared("images/chest_ct/LIDC-IDRI-0001_i041.dcm")).pixels[128:384, 64:320] * 1.0
    )


@given(rows=st.integers(1, 80), columns=st.integers(1, 80), masked=st.booleans())
def test_the_error_spectrum_sums_to_the_mean_squared_error(rows, columns, masked):
    generator = np.random.default_rng([rows, columns])
    original, other = generator.integers(0, 4096, (2, rows, columns))
    mask = original >= np.median(original) if masked else None
    pair = Pair(original, other, 4095, mask)
    values, spectrum = measure_pair(pair, ["mse", *BANDS]), error_spectrum(pair)
    assert spectrum.power.sum() == pytest.approx(values["mse"])
    assert sum(values[key] for key in BANDS) == pytest.approx(values["mse"])
    assert np.isfinite(spectrum.plane).all()


@pytest.mark.parametrize("shape", [(70, 90), (75, 67)])
def test_rings_are_those_of_the_whole_fourier_transform(shape):
    error = np.random.default_rng(0).normal(size=shape)
    density = np.abs(np.fft.fft2(error)) ** 2 / error.size
    radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij"))
    found = error_spectrum(Pair(error, 0 * error, 255))
    expected = [density[abs(radius - each) < 1 / 128].mean() for each in found.frequencies]
    assert found.density == pytest.approx(expected)


@pytest.mark.parametrize(("down", "across", "band"), [(2, 3, 0), (-6, 8, 1), (24, 0, 2)])
def test_a_grating_lies_at_its_own_frequency(down, across, band):
    y, x = np.indices((128, 192))
    pair = Pair(4 * np.cos(2 * np.pi * (down * y + across * x) / 64), 0 * x, 255)
    assert list(measure_pair(pair, BANDS).values()) == pytest.approx(8 * np.eye(3)[band], abs=1e-9)
    peaks = np.argwhere(error_spectrum(pair).plane > 1) - 32
    assert sorted(peaks.tolist()) == sorted([[down, across], [-down, -across]])


def test_a_series_has_the_error_power_of_all_its_pixels():
    assert pooled("error_power_low", [2, 8], [100, 300], [False, True]) == 6.5


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("sigma", [0.6, 1, 2])
def test_a_gaussian_blur_of_a_real_image_gives_its_analytic_transfer(ct, sigma, masked):
    mirrored = np.pad(ct, 32, mode="reflect")
    blurred = np.fft.ifft2(ndimage.fourier_gaussian(np.fft.fft2(mirrored), sigma)).real
    mask = np.hypot(*(np.indices(ct.shape) - 128)) < 100 if masked else None
    found = transfer_function(Pair(ct, blurred[32:-32, 32:-32], 4095, mask))
    expected = np.exp(-2 * (np.pi * sigma * found.frequencies) ** 2)
    assert found.transfer == pytest.approx(expected, abs=0.025)
    assert found.half_frequency == pytest.approx(np.sqrt(np.log(2) / 2) / np.pi / sigma, rel=0.02)
    assert found.mean == pytest.approx(expected.mean(), abs=0.005)


def test_added_noise_lowers_the_coherence_and_not_the_transfer():
    original, noise = np.random.default_rng(0).normal(0, 10, (2, 512, 512))
    found = transfer_function(Pair(original, 0.8 * original + 0.4 * noise + 50, 255))
    assert found.transfer[4:] == pytest.approx(0.8, abs=0.03)
    assert found.coherence[4:] == pytest.approx(0.64 / (0.64 + 0.16), abs=0.03)
    assert found.original_density[4:].mean() == pytest.approx(100, rel=0.02)


def test_a_shift_gives_the_bessel_function_that_its_phase_averages_to():
    original = np.random.default_rng(0).normal(0, 10, (512, 513))
    found = transfer_function(Pair(original[:, 1:], original[:, :-1], 255))
    assert found.transfer == pytest.approx(special.j0(2 * np.pi * found.frequencies), abs=0.04)


def test_flat_images_have_stated_values():
    flat, texture = np.full((40, 40), 0.1), np.random.default_rng(0).normal(size=(40, 40))
    keys = ["mtf_mean", "mtf50"]
    assert measure_pair(Pair(flat, texture, 255), keys) == {"mtf_mean": 1, "mtf50": 0.5}
    lost = measure_pair(Pair(texture, flat, 255), keys)
    assert lost == pytest.approx({"mtf_mean": 0, "mtf50": 0}, abs=0.04)
