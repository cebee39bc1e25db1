"""What holds for every codec: the rate, the round trip, the range, and plain failure."""

import math

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.codecs.base import Context, RateNotReachedError
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.jpegls import JpegLs, near_of
from reader.codecs.registry import condition_type
from reader.codecs.search import search_size
from reader.images.image import Image
from reader.images.read import read_image
from tests.support import shared

EXACT = ("jpeg2000", "jpeg", "htj2k", "jpegxl", "wtcq", "spiht")
CODECS = (*EXACT, "jpegls")


def versions(codec, image, **keys):
    return list(condition_type(codec)(**keys).process_all(image, Context(16)))


@pytest.mark.parametrize("codec", EXACT)
@pytest.mark.parametrize("which", ["ct", "radiograph"])
def test_streams_have_the_rate_and_decode_alone(codec, which, request):
    image, ratios = request.getfixturevalue(which), [5, 21, 128]
    errors = []
    for ratio, version in zip(ratios, versions(codec, image, ratios=ratios), strict=True):
        assert version.stream_bytes == len(version.stream)
        assert 2 * image.pixels.size / len(version.stream) == pytest.approx(ratio, rel=0.02)
        assert version.pixels.dtype == image.pixels.dtype
        fresh = condition_type(codec)(ratios=[2])
        assert np.array_equal(fresh.decode(version.stream), version.pixels)
        errors.append(np.mean((version.pixels - image.pixels.astype(float)) ** 2))
        assert version.details["mse"] == pytest.approx(errors[-1], rel=1e-4)
    assert errors == sorted(errors)
    assert errors[0] < 1e-4 * image.pixels.var()
    assert errors[-1] < 0.03 * image.pixels.var()


@pytest.mark.parametrize("codec", CODECS)
def test_a_level_is_the_same_alone_and_among_others(codec, radiograph):
    together = versions(codec, radiograph, ratios=[16, 8])
    assert together[1].stream == versions(codec, radiograph, bpp=[1])[0].stream


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(
    ("dtype", "bits", "low", "high"),
    [
        ("u1", 8, 0, 255),
        ("u2", 9, 0, 511),
        ("u2", 12, 0, 4095),
        ("u2", 16, 0, 65535),
        ("i2", 12, -2048, 2047),
        ("i2", 16, -32768, 32767),
    ],
)
def test_ringing_at_full_scale_edges_never_wraps_round(codec, dtype, bits, low, high):
    y, x = np.mgrid[:96, :100]
    pixels = np.where((x - 47) ** 2 + (y - 45) ** 2 < 900, high, low).astype(dtype)
    image = Image.from_array(pixels, bits_stored=bits)
    (version,) = versions(codec, image, bpp=[0.8], if_unreachable="nearest")
    assert low <= version.pixels.min() <= version.pixels.max() <= high
    assert np.abs(version.pixels - pixels.astype(float)).max() < 0.6 * (high - low)


@settings(max_examples=60)
@given(
    codec=st.sampled_from(CODECS),
    rows=st.integers(1, 40),
    columns=st.integers(1, 40),
    kind=st.sampled_from(["colour", "flat", "signed"]),
)
def test_any_size_of_image_survives(codec, rows, columns, kind):
    ramp = np.add.outer(np.arange(rows), 2 * np.arange(columns))
    pixels = {
        "colour": np.dstack([ramp, 200 - ramp, ramp // 2]).astype("u1"),
        "flat": np.full((rows, columns), 1000, "u2"),
        "signed": (ramp - 50).astype("i2"),
    }[kind]
    condition = condition_type(codec)(ratios=[2])
    decoded = condition.decode(condition.encode(Image.from_array(pixels), size=10_000))
    assert decoded.shape == pixels.shape
    assert np.abs(decoded - pixels.astype(float)).max() <= 5


@pytest.mark.parametrize("codec", CODECS)
def test_a_rate_out_of_reach_is_said_with_the_nearest(codec):
    flat = Image.from_array(np.full((128, 128), 700, "u2"))
    (version,) = versions(codec, flat, ratios=[4], if_unreachable="nearest")
    nearest = f"The nearest rate is {2 * 128**2 / version.stream_bytes:.4g}:1"
    assert nearest in version.notes[0]
    with pytest.raises(
        RateNotReachedError, match=rf"cannot reach 4:1 \(4 bpp\).*16 bits. {nearest}"
    ):
        versions(codec, flat, ratios=[4])


def test_wtcq_is_as_good_as_jpeg2000(ct, radiograph):
    for image in (ct, radiograph):
        pairs = (versions(codec, image, ratios=[8, 32, 128]) for codec in ("wtcq", "jpeg2000"))
        for ours, theirs in zip(*pairs, strict=True):
            assert 10 * math.log10(theirs.details["mse"] / ours.details["mse"]) > -0.5


def test_jpeg2000_lands_inside_a_long_coding_pass():
    # OpenJPEG's own choices here are 3.5 % short or 1.9 % over; other sizes fall in wider gaps.
    image = read_image(shared("images/chest_ct/LIDC-IDRI-0003_i067.dcm"))
    for size in range(4020, 4160, 20):
        assert len(Jpeg2000(ratios=[2]).encode(image, size=size)) == pytest.approx(size, rel=0.02)


def test_jpegxl_goes_past_its_greatest_distance():
    image = read_image(shared("images/chest_ct/LungDx-A0001_s40805_i032.dcm"))
    (version,) = versions("jpegxl", image, ratios=[128])
    assert version.stream_bytes == pytest.approx(4096, rel=0.02)
    assert version.details["mapping_mse"] == 0


def test_jpegls_takes_the_nearest_step_and_says_so(radiograph):
    sizes = np.array([len(imagecodecs.jpegls_encode(radiograph.pixels, n)) for n in range(12)])
    target = math.sqrt(sizes[1] * sizes[2]) * 1.03
    (version,) = versions("jpegls", radiograph, bpp=[8 * target / radiograph.pixels.size])
    assert near_of(version.stream) == np.argmin(np.abs(np.log(sizes / target))) == 1
    assert np.abs(version.pixels - radiograph.pixels.astype(int)).max() == 1
    assert "are limited to discrete steps" in version.notes[0]
    with pytest.raises(RateNotReachedError):
        list(JpegLs(ratios=[5000]).process_all(radiograph, Context(16)))


@given(power=st.floats(0.2, 3), answer=st.floats(0.01, 100))
def test_the_search_finds_a_power_law_or_stops_at_its_bound(power, answer):
    def size(setting):
        return 1e4 * (setting / answer) ** -power + 30

    found = search_size(float, size, size(answer), start=1, bounds=(0.001, 1000))
    assert size(found) == pytest.approx(size(answer), rel=0.0051)
    assert search_size(float, size, 1, start=1, bounds=(0.001, 1000)) == pytest.approx(1000)
