"""Streams of the standard codecs, judged by other programs."""

import io
import subprocess

import imagecodecs
import numpy as np
import pytest
from PIL import Image as Pillow
from PIL import JpegImagePlugin

from reader.codecs.base import Context
from reader.codecs.htj2k import Htj2k
from reader.codecs.jpeg import quantiser
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.jpeg.huffman import optimal_table
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.ranges import RangeMapping
from reader.images.image import Image
from tests.support import tool


def only(condition, image):
    (version,) = condition.process_all(image, Context(16))
    return version


def test_jpeg2000_has_the_levels_and_code_blocks_asked_for(ct, tmp_path):
    version = only(Jpeg2000(ratios=[10], wavelet_levels=6, code_block=32), ct)
    (tmp_path / "a.j2k").write_bytes(version.stream)
    dump = subprocess.check_output([tool("opj_dump"), "-i", tmp_path / "a.j2k"], text=True)
    for fact in ("numresolutions=7", "cblkw=2^5", "cblkh=2^5", "qmfbid=0", "prec=16", "sgnd=1"):
        assert fact in dump


@pytest.mark.parametrize("codec", [Jpeg2000, Htj2k])
def test_the_stream_declares_the_stored_bits(codec, radiograph, tmp_path):
    version = only(codec(ratios=[12]), radiograph)
    (tmp_path / "a.j2k").write_bytes(version.stream)
    command = [tool("opj_decompress"), "-i", tmp_path / "a.j2k", "-o", tmp_path / "a.pgm"]
    subprocess.run(command, check=True, capture_output=True)
    picture = (tmp_path / "a.pgm").read_bytes()
    assert b"\n1023\n" in picture[:80]
    decoded = np.frombuffer(picture[-radiograph.pixels.nbytes :], ">u2")
    assert np.abs(decoded - version.pixels.ravel().astype(int)).max() <= 1


def test_too_many_levels_for_a_small_image_are_noted():
    image = Image.from_array(np.random.default_rng(1).integers(0, 4096, (20, 300), "u2"))
    version = only(Jpeg2000(ratios=[4], wavelet_levels=6, if_unreachable="nearest"), image)
    assert "used 4 wavelet levels" in version.notes[-1]


def test_djpeg_decodes_baseline_jpeg(radiograph):
    grey = Image.from_array((radiograph.pixels >> 2).astype("u1"))
    version = only(Jpeg(bpp=[0.5]), grey)
    result = subprocess.run(
        [tool("djpeg"), "-strict"], input=version.stream, capture_output=True, check=True
    )
    assert np.array_equal(np.asarray(Pillow.open(io.BytesIO(result.stdout))), version.pixels)


def test_jpeg_is_as_good_as_libjpeg_at_its_own_size(radiograph):
    pixels = (radiograph.pixels >> 2).astype("u1")
    theirs = imagecodecs.jpeg8_encode(pixels, 75, optimize=True)
    error = np.mean((imagecodecs.jpeg8_decode(theirs) - pixels.astype(float)) ** 2)
    ours = only(Jpeg(bpp=[8 * len(theirs) / pixels.size]), Image.from_array(pixels))
    assert ours.details["mse"] == pytest.approx(error, rel=0.04)


def test_the_tables_are_libjpegs_at_quality_50():
    file = io.BytesIO()
    Pillow.new("RGB", (8, 8)).save(file, "JPEG", quality=50)
    tables = Pillow.open(file).quantization
    assert [list(quantiser.LUMINANCE), list(quantiser.CHROMINANCE)] == [tables[0], tables[1]]
    assert tuple(np.argsort(quantiser.ZIGZAG)) == JpegImagePlugin.zigzag_index


def test_huffman_codes_are_cut_to_16_bits_and_leave_all_ones_free():
    symbols, of_each_length = optimal_table(2 ** np.arange(40))
    assert symbols == list(range(39, -1, -1))
    assert (len(of_each_length), sum(of_each_length)) == (16, 40)
    assert sum(n * 2 ** (15 - i) for i, n in enumerate(of_each_length)) == 2**16 - 1


def test_the_error_of_fitting_ct_into_12_bits_is_stated_apart(ct):
    version = only(Jpeg(ratios=[8]), ct)
    step = 6095 / 4095
    fitted = np.rint(np.rint((ct.pixels + 2000.0) / step) * step - 2000)
    assert np.abs(fitted - ct.pixels).max() == 1
    assert version.details["mapping_mse"] == pytest.approx(np.mean((fitted - ct.pixels) ** 2))
    assert version.details["codec_mse"] == pytest.approx(np.mean((fitted - version.pixels) ** 2))
    assert "(value + 2000) × 4095/6095" in version.notes[0]
    assert "not due to the codec" in version.notes[0]


@pytest.mark.parametrize(("low", "high", "offset"), [(0, 4095, 0), (-1024, 3071, -1024), (5, 9, 0)])
def test_values_that_fit_are_at_most_shifted(low, high, offset):
    pixels = np.arange(low, high + 1, dtype="i2")[None]
    mapping = RangeMapping.fitting(pixels, (-32768, 32767), bits=12)
    assert (mapping.offset, mapping.step) == (offset, 1)
    assert np.array_equal(mapping.restore(mapping.apply(pixels)), pixels)
    assert RangeMapping.from_bytes(mapping.to_bytes()) == mapping
