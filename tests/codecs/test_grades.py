"""The grades of the matching scales."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import fft

from reader.codecs.blur import blur_series
from reader.codecs.grades import graded_series
from reader.images.grey import GreyMapping, grey_mapping
from reader.images.image import Image
from reader.images.window import Window
from reader.tasks.noise_match import BlurNoiseMatchTask, NoiseMatchTask
from tests.studies import small_study

FLAT = Image.from_array(np.full((256, 256), 2000, np.uint16))
SHOWN = grey_mapping(FLAT, Window(center=2000, width=1500))


def grades(sds, *, image=FLAT, mapping=SHOWN, divisors=None, noise_divisor=1, seed=1):
    options = {"noise_sds": sds, "noise_divisor": noise_divisor, "exponent": 8, "seed": seed}
    return list(graded_series(image, mapping, divisors=divisors or [1] * len(sds), **options))


@pytest.mark.parametrize("noise_divisor", [1, 3])
@pytest.mark.parametrize(("slope", "width"), [(1, 1500), (0.5, 400), (-2, 4000)])
def test_noise_has_its_standard_deviation_on_the_screen(noise_divisor, slope, width):
    window = {"center": 2000 * slope, "width": width}
    mapping = GreyMapping.from_json(SHOWN.to_json() | {"slope": slope, "window": window})
    sds = [2, 8, 32]
    for wanted, made in zip(
        sds, grades(sds, mapping=mapping, noise_divisor=noise_divisor), strict=True
    ):
        assert mapping.apply(made).std() == pytest.approx(wanted, rel=0.04)
        assert made.mean() == pytest.approx(2000, abs=0.05 * made.std())


def test_white_noise_is_flat_and_mottle_lacks_high_frequencies():
    for noise_divisor, share in ((1, 3 / 4), (3, 0)):
        (made,) = grades([10], noise_divisor=noise_divisor)
        power = np.abs(fft.fft2(made - made.mean())) ** 2
        low = np.abs(fft.fftfreq(256)) < 0.25
        assert 1 - power[np.outer(low, low)].sum() / power.sum() == pytest.approx(share, abs=0.02)


def test_grades_share_one_pattern_which_the_seed_fixes():
    weak, strong = grades([4, 16])
    assert np.corrcoef(weak.ravel(), strong.ravel())[0, 1] > 0.999
    assert np.array_equal(weak, grades([4])[0])
    assert abs(np.corrcoef(weak.ravel(), grades([4], seed=2)[0].ravel())[0, 1]) < 0.02


def test_noise_is_added_to_the_blurred_image_and_is_grey_in_colour():
    rng = np.random.default_rng(0)
    image = Image.from_array(rng.integers(100, 156, (128, 128, 3), dtype=np.uint8))
    options = {"image": image, "mapping": grey_mapping(image), "divisors": [2]}
    (blurred,) = blur_series(image.pixels, [2])
    assert np.array_equal(grades([0], **options)[0], blurred)
    added = grades([6], **options)[0].astype(int) - blurred
    assert added.std() == pytest.approx(6, rel=0.05)
    assert np.ptp(added, axis=2).max() <= 1


def test_a_study_holds_one_scale_of_each_kind(tmp_path):
    tasks = [
        {"kind": "blur-match", "bandwidth_divisors": [1, 2]},
        {"kind": "noise-match", "noise_sds": [0, 5]},
        {"kind": "blur-noise-match", "bandwidth_divisors": [1, 2], "noise_sds": [0, 3]},
    ]
    study = small_study(tmp_path, tasks=tasks)
    image = next(iter(study.images))
    shown = {
        name: study.grey_levels(image, name).astype(int) for name in study.images[image].versions
    }
    assert (shown["noise-grade-2"] - shown["original"]).std() == pytest.approx(5, rel=0.1)
    assert (shown["blur-noise-grade-2"] - shown["blur-grade-2"]).std() == pytest.approx(3, rel=0.1)
    assert study.protocol.tasks[1].grade_columns(1.5) == {"noise_sd": 2.5}
    assert study.protocol.tasks[2].grade_columns(2) == {"noise_sd": 3, "resolution_percent": 25}


@pytest.mark.parametrize(
    ("task", "settings", "message"),
    [
        (NoiseMatchTask, {"noise_sds": [1, 2]}, "Start at 0"),
        (NoiseMatchTask, {"noise_sds": [0, 2, 2]}, "larger than the last"),
        (BlurNoiseMatchTask, {"noise_sds": [0, 2]}, "one of each for every grade"),
    ],
)
def test_a_scale_that_cannot_be_matched_on_is_refused(task, settings, message):
    with pytest.raises(ValidationError, match=message):
        task(**settings)
