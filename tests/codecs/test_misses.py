"""Small streams, near misses, images that compress losslessly past a ratio, and the basis."""

import pickle
import zlib
from typing import Literal

import imagecodecs
import numpy as np
import pytest
from PIL import Image as Picture
from pydicom import dcmread
from scipy import ndimage

from reader.codecs.base import Context, RateNotReachedError, basis_bits_of
from reader.codecs.codestream import code_block_of
from reader.codecs.compress import compress_image
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.rated import Codec
from reader.codecs.registry import condition_type
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.scan import scan_images
from tests.images.samples import write_dicom

RATIOS = (8, 10, 15, 20, 30)


def small_mr(seed, side=64):
    rng = np.random.default_rng(seed)
    tissue = ndimage.gaussian_filter(rng.normal(size=(side, side)), 4) * 2000 + 350
    values = np.clip(tissue + rng.normal(0, 12, tissue.shape), 0, 4095).astype(np.uint16)
    return Image.from_array(values, bits_stored=12)


def test_small_images_meet_their_rates_with_streams_that_are_all_data():
    blocks = set()
    for seed in range(8):
        image = small_mr(seed, 64 << seed % 2)
        versions = list(Jpeg2000(ratios=RATIOS).process_all(image, Context(16)))
        for ratio, version in zip(RATIOS, versions, strict=True):
            stream = version.stream
            assert image.pixels.nbytes / len(stream) == pytest.approx(ratio, rel=0.0201)
            tile = stream.index(b"\xff\x90")
            assert tile + int.from_bytes(stream[tile + 6 : tile + 10]) + 2 == len(stream)
            assert b"\xff\x64" not in stream[:tile]
            blocks.add(block := code_block_of(stream)[0])
            assert (block < 64) == any("code blocks of" in note for note in version.notes)
        errors = [version.details["mse"] for version in versions]
        assert errors == sorted(errors)
    assert len(blocks) > 1


def test_a_code_block_that_the_user_gave_is_never_changed():
    condition = Jpeg2000(ratios=RATIOS, code_block=64, if_unreachable="nearest")
    condition = pickle.loads(pickle.dumps(condition))
    for seed in range(8):
        for version in condition.process_all(small_mr(seed, 64 << seed % 2), Context(16)):
            assert code_block_of(version.stream) == (64, 64)


class OneSize(Codec):
    """Always 1,000 bytes, which is 8.192:1 for 64 × 64 words."""

    codec: Literal["one-size"] = "one-size"

    def encoder(self, image):
        return lambda size: zlib.compress(bytes(8192)).ljust(1000)

    def decode(self, stream):
        return np.frombuffer(zlib.decompress(stream), np.uint16).reshape(64, 64)


@pytest.mark.parametrize(
    ("ratio", "keys", "outcome"),
    [
        (8.3, {}, "met"),
        (8.55, {}, "warned"),
        (7.85, {}, "warned"),
        (8.65, {}, "stopped"),
        (7.75, {}, "stopped"),
        (8.55, {"if_unreachable": "stop"}, "stopped"),
        (20, {"if_unreachable": "nearest"}, "warned"),
    ],
)
def test_a_miss_within_five_per_cent_is_a_warning_by_default(ratio, keys, outcome):
    try:
        (version,) = OneSize(ratios=[ratio], **keys).process_all(small_mr(0), Context(16))
    except RateNotReachedError:
        assert outcome == "stopped"
    else:
        assert outcome == ("warned" if "8.192:1" in "".join(version.notes) else "met")


@pytest.mark.parametrize("codec", ["jpeg2000", "htj2k", "jpegls", "jpeg"])
def test_compressing_losslessly_past_a_ratio_is_said_for_every_level(codec):
    pixels = np.zeros((128, 128), np.int16)
    pixels[50:70, 50:70] = np.random.default_rng(0).integers(0, 60, (20, 20))
    assert pixels.nbytes / len(imagecodecs.jpeg2k_encode(pixels, reversible=True)) > 20
    with pytest.raises(RateNotReachedError) as caught:
        list(
            condition_type(codec)(ratios=[3, 5]).process_all(Image.from_array(pixels), Context(16))
        )
    message = str(pickle.loads(pickle.dumps(caught.value)))
    assert message.count("compresses losslessly beyond the requested ratio") == 2
    assert 'a higher ratio, or set if_unreachable = "nearest"' in message


def files_of_every_depth(folder):
    noise = np.random.default_rng(0).integers(0, 256, (128, 128), dtype=np.uint8)
    tables = {}
    for colour, shift in (("Red", 0), ("Green", 1), ("Blue", 2)):
        tables[f"{colour}PaletteColorLookupTableDescriptor"] = ("US", [256, 0, 16])
        entries = np.arange(256, dtype="<u2") * 257 >> shift
        tables[f"{colour}PaletteColorLookupTableData"] = ("OW", entries.tobytes())
    yield write_dicom(folder / "a", noise, PhotometricInterpretation="PALETTE COLOR", **tables), 8
    yield write_dicom(folder / "b", noise.view(np.int8)), 8
    yield write_dicom(folder / "c", noise.astype(np.float32)), 32
    yield write_dicom(folder / "d", np.dstack([noise, noise.T, noise[::-1]])), 24
    picture = Picture.fromarray(noise)
    picture.putpalette([level for n in range(256) for level in (n, n // 2, n // 4)])
    for name in ("e.png", "f.tif"):
        picture.save(folder / name)
        yield folder / name, 8


def test_a_ratio_counts_against_the_files_own_bits(tmp_path):
    for path, bits in files_of_every_depth(tmp_path):
        (info,) = scan_images([path], base=tmp_path).found
        assert basis_bits_of(info, "allocated") == basis_bits_of(read_image(path), "stored") == bits
        result = compress_image(path, codec="jpeg2000", ratio=10, out=tmp_path / "out")
        assert result.bytes == pytest.approx(128 * 128 * bits / 8 / 10, rel=0.02)
        assert dcmread(result.path).LossyImageCompressionRatio == pytest.approx(10, rel=0.02)
