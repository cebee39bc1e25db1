"""``reader compress`` and the DICOM files that it writes."""

import json
import shutil
import subprocess

import imagecodecs
import numpy as np
import pydicom
import pytest
from PIL import Image as Pillow
from pydicom.encaps import generate_frames

from reader.codecs.base import Context
from reader.codecs.compress import compress_image
from reader.codecs.registry import condition_type
from reader.core.errors import ReaderError
from reader.images.grey import grey_mapping
from reader.images.read import read_image
from reader.images.render import render_image
from tests.support import run_reader, shared, tool

CT = "chest_ct/LIDC-IDRI-0001_i024.dcm"
NEAREST = {"if_unreachable": "nearest"}
SYNTAXES = {
    "jpeg": ("51", "ISO_10918_1"),
    "jpegls": ("81", "ISO_14495_1"),
    "jpeg2000": ("91", "ISO_15444_1"),
    "htj2k": ("203", "ISO_15444_15"),
    "jpegxl": ("112", "ISO_18181_1"),
}


def compressed(path, codec, tmp_path, *, frame=None, **options):
    """The result, and the stimulus that a study would have made."""
    keys = NEAREST | options
    result = compress_image(
        path, codec=codec, ratio=10, out=tmp_path / "x.dcm", frame=frame, options=keys
    )
    image = read_image(path, frame=frame)
    condition = condition_type(codec)(ratios=[10], **keys)
    return result, image, next(condition.process_all(image, Context(result.basis_bits)))


def assert_renders_as_the_stimulus(result, image, stimulus):
    shown = grey_mapping(image).apply(stimulus.pixels).astype(int)
    assert np.abs(render_image(result.path) - shown).max() <= 1


@pytest.mark.parametrize("codec", SYNTAXES)
def test_the_file_is_a_new_lossy_instance_that_holds_the_stream(codec, tmp_path):
    path = shared(f"images/{CT}")
    result, _, stimulus = compressed(path, codec, tmp_path)
    old, new = pydicom.dcmread(path), pydicom.dcmread(result.path)
    assert new.file_meta.TransferSyntaxUID == f"1.2.840.10008.1.2.4.{SYNTAXES[codec][0]}"
    assert new.file_meta.MediaStorageSOPInstanceUID == new.SOPInstanceUID != old.SOPInstanceUID
    assert (new.SOPClassUID, new.PatientID) == (old.SOPClassUID, old.PatientID)
    assert new.SourceImageSequence[0].ReferencedSOPInstanceUID == old.SOPInstanceUID
    assert (new.ImageType[0], new.LossyImageCompression) == ("DERIVED", "01")
    assert new.LossyImageCompressionMethod == SYNTAXES[codec][1]
    assert new.LossyImageCompressionRatio == pytest.approx(512 * 512 * 2 / result.bytes, abs=1e-3)
    (frame,) = generate_frames(new.PixelData, number_of_frames=1)
    assert frame[: result.bytes] == stimulus.stream
    assert len(frame) - result.bytes <= 1
    dump = subprocess.run([tool("dcmdump"), result.path], capture_output=True, check=True)
    assert not dump.stderr


@pytest.mark.parametrize("name", [CT, "formats/CR-MONO1-10-chest", "formats/rgb_pattern.dcm"])
@pytest.mark.parametrize(
    ("codec", "program"),
    [
        ("jpeg", "dcmdjpeg"),
        ("jpegls", "dcmdjpls"),
        ("jpeg2000", None),
        ("wtcq", None),
    ],
)
def test_other_toolkits_decode_the_stimulus(name, codec, program, tmp_path):
    result, image, stimulus = compressed(shared(f"images/{name}"), codec, tmp_path)
    plain = result.path
    if program:
        plain = tmp_path / "plain.dcm"
        run = subprocess.run([tool(program), result.path, plain], capture_output=True, check=True)
        assert not run.stderr
    dataset = pydicom.dcmread(plain)
    values = pydicom.pixels.apply_modality_lut(dataset.pixel_array, dataset)
    error = np.abs(values - image.steps.modality_values(stimulus.pixels))
    # JPEG decoders may round the inverse DCT differently, and enlarge colour differently.
    assert np.percentile(error, 99 if image.samples == 3 else 100) <= (2 if codec == "jpeg" else 1)


@pytest.mark.parametrize("name", [CT, "formats/rgb_pattern.dcm"])
def test_openjph_and_openjpeg_decode_htj2k_alike(name, tmp_path):
    *_, stimulus = compressed(shared(f"images/{name}"), "htj2k", tmp_path)
    # OpenJPH can return one more than the highest value, which wraps round in 8 bits.
    difference = imagecodecs.htj2k_decode(stimulus.stream, planar=False) - stimulus.pixels.astype(
        int
    )
    assert np.isin(difference, (-255, -1, 0, 1)).all()


@pytest.mark.parametrize("codec", [*SYNTAXES, "wtcq"])
@pytest.mark.parametrize(
    ("name", "frame"),
    [
        (CT, None),
        ("formats/mr_multiframe_small.dcm", 3),
        ("formats/float_parametric_map.dcm", None),
    ],
)
def test_render_shows_the_stimulus(name, frame, codec, tmp_path):
    path = shared(f"images/{name}")
    assert_renders_as_the_stimulus(*compressed(path, codec, tmp_path, frame=frame))


@pytest.mark.parametrize(
    "name",
    [
        "ct_big_endian.dcm",
        "ct_implicit.dcm",
        "ct_enhanced.dcm",
        "palette_pattern.dcm",
        "signed16_full_range.dcm",
    ],
)
@pytest.mark.parametrize("codec", ["jpeg2000", "jpeg"])
def test_render_shows_the_stimulus_of_any_kind_of_file(name, codec, tmp_path):
    assert_renders_as_the_stimulus(*compressed(shared(f"images/formats/{name}"), codec, tmp_path))


def lut_item(first, entries, bits):
    item = pydicom.Dataset()
    item.add_new("LUTDescriptor", "SS", [len(entries), first, bits])
    item.add_new("LUTData", "OW", np.asarray(entries, "<u2").tobytes())
    return item


@pytest.mark.parametrize("sequence", ["ModalityLUTSequence", "VOILUTSequence"])
@pytest.mark.parametrize("codec", ["jpeg", "jpegls"])
def test_look_up_tables_follow_a_range_mapping(sequence, codec, tmp_path):
    dataset = pydicom.dcmread(shared(f"images/{CT}"))
    del dataset.WindowCenter, dataset.WindowWidth, dataset.RescaleSlope, dataset.RescaleIntercept
    setattr(dataset, sequence, [lut_item(-1024, np.linspace(0, 1, 4000) ** 2 * 4095, 12)])
    dataset.save_as(tmp_path / "lut.dcm")
    assert_renders_as_the_stimulus(*compressed(tmp_path / "lut.dcm", codec, tmp_path))


def test_what_a_class_cannot_hold_becomes_a_secondary_capture(tmp_path):
    result, *_ = compressed(shared(f"images/{CT}"), "jpeg", tmp_path, precision=8)
    dataset = pydicom.dcmread(result.path)
    assert dataset.SOPClassUID == pydicom.uid.SecondaryCaptureImageStorage
    assert dataset.file_meta.TransferSyntaxUID == pydicom.uid.JPEGBaseline8Bit
    assert "Secondary Capture" in result.notes[-1]


def test_a_png_can_be_compressed(radiograph, tmp_path):
    Pillow.fromarray(radiograph.pixels).save(tmp_path / "röntgen 1.png")
    assert_renders_as_the_stimulus(*compressed(tmp_path / "röntgen 1.png", "jpeg2000", tmp_path))


def test_a_second_compression_is_added_to_the_history(tmp_path):
    first, *_ = compressed(shared(f"images/{CT}"), "jpeg2000", tmp_path)
    second = compress_image(first.path, codec="jpeg", ratio=20, out=tmp_path / "y.dcm")
    dataset = pydicom.dcmread(second.path)
    assert dataset.LossyImageCompressionMethod == ["ISO_15444_1", "ISO_10918_1"]
    assert list(dataset.LossyImageCompressionRatio) == pytest.approx([10, 20], rel=0.02)
    assert "already undergone lossy compression" in second.notes[-1]


def test_the_command_prints_the_rate_and_its_basis(tmp_path):
    image = shared("images/formats/CR-MONO1-10-chest")
    common = ("compress", image, "--codec", "jpeg2000", "--out", tmp_path / "new" / "x.dcm")
    result = json.loads(run_reader(*common, "--ratio", "12:1", "--json").stdout)
    assert result["ratio"] == pytest.approx(12, rel=0.02)
    assert result["ratio"] == pytest.approx(2 * 440**2 / result["bytes"])
    assert result["basis"] == "16 bits allocated"
    printed = run_reader(*common, "--bpp", "0,5", "--basis", "stored", "--set", "wavelet_levels=6")
    assert ":1 relative to 10 bits stored" in printed.stdout


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ratio": None}, "Give the rate once"),
        ({"bpp": 1}, "Give the rate once"),
        ({"ratio": 0.5}, "ratio = 0.5: .*greater than 1"),
        ({"ratio": 9000}, "in.dcm: jpeg2000 cannot reach"),
        ({"basis": 0}, "The basis"),
        ({"codec": "ptsvq"}, "use it in a protocol"),
        ({"options": {"levels": 6}}, "no option .levels.*wavelet_levels"),
        ({"out": "in.dcm"}, "never overwritten"),
        ({"out": "."}, "is a folder"),
        ({"out": "x.JP2"}, "a DICOM file, whatever the codec"),
    ],
)
def test_a_bad_request_changes_no_file(keys, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(shared(f"images/{CT}"), "in.dcm")
    with pytest.raises(ReaderError, match=words):
        compress_image(tmp_path / "in.dcm", **{"codec": "jpeg2000", "ratio": 8, "out": "x"} | keys)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [
        shared(f"images/{CT}").read_bytes()
    ]


def test_only_an_earlier_output_is_replaced(tmp_path):
    original, out = shared(f"images/{CT}"), tmp_path / "1.2.840.5"
    for content in (original.read_bytes(), b"notes", bytes(128) + b"DICM\2\0"):
        out.write_bytes(content)
        with pytest.raises(ReaderError, match="not overwritten"):
            compress_image(original, codec="jpeg2000", ratio=8, out=out)
        assert out.read_bytes() == content
    out.unlink()
    compress_image(original, codec="jpeg2000", ratio=8, out=out)
    size = out.stat().st_size
    compress_image(original, codec="jpeg2000", ratio=20, out=out)
    assert out.stat().st_size < size / 2
