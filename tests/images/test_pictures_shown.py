"""Files whose headers mislead are shown as their makers meant, or the doubt is stated."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from matplotlib.path import Path as Outline
from PIL import Image as Picture
from pydicom import dcmread, uid

from reader.images.covers import Region, blacked_out, covered_values, shown_levels
from reader.images.grey import grey_mapping, window_warnings
from reader.images.image import ImageError
from reader.images.read import read_image
from reader.images.render import render_image
from reader.images.scan import scan_images
from reader.images.window import Window
from tests.images.samples import (
    RAMP,
    SIGNED_RAMP,
    dcmtk_levels,
    item,
    largest_difference,
    lut,
    write_dicom,
)

FULL = {"WindowCenter": 2048, "WindowWidth": 4096}
WHITE = np.full((40, 60), 4095, np.uint16)
ROWS, COLUMNS = np.mgrid[1:41, 1:61]


def notes_of(path):
    return " ".join(read_image(path).notes)


@pytest.mark.parametrize(
    "kind",
    [
        uid.XRayAngiographicImageStorage,
        uid.XRayRadiofluoroscopicImageStorage,
        uid.ComputedRadiographyImageStorage,
    ],
)
def test_a_modality_lut_is_for_display_except_in_angiography(tmp_path, kind):
    table = lut(np.rint(np.exp(np.linspace(0, np.log(4095), 4096))))
    path = write_dicom(tmp_path / "a", SOPClassUID=kind, ModalityLUTSequence=table, **FULL)
    levels = render_image(path)
    assert largest_difference(levels, dcmtk_levels(path, tmp_path, "+Wi", 1)) <= 1
    is_even = largest_difference(levels, RAMP // 16) <= 1
    assert is_even == (kind != uid.ComputedRadiographyImageStorage)


@pytest.mark.parametrize("bits", [8, 10, 12, 15])
def test_a_voi_lut_narrower_than_declared_is_a_full_ramp(tmp_path, bits):
    entries = np.rint(np.linspace(0, 2**bits - 1, 4096))
    path = write_dicom(tmp_path / "false", VOILUTSequence=lut(entries, bits=16))
    honest = write_dicom(tmp_path / "true", VOILUTSequence=lut(entries, bits=bits))
    assert largest_difference(render_image(path), dcmtk_levels(honest, tmp_path, "+Wl", 1)) <= 1
    assert f"declares 16 bits but fills {bits}" in notes_of(path)
    assert not notes_of(honest)


def jpeg2000(path, values, precision, **attributes):
    stream = imagecodecs.jpeg2k_encode(
        values, codecformat="j2k", bitspersample=precision, reversible=True
    )
    return write_dicom(path, RAMP, syntax=uid.JPEG2000Lossless, stream=stream, **attributes)


@pytest.mark.parametrize(
    ("coded", "precision", "stored", "signed", "expected", "bits", "note"),
    [
        (RAMP * 4, 16, 12, 0, RAMP * 4, 16, "values beyond the 12"),
        (RAMP + 100, 16, 12, 0, RAMP + 100, 16, "values beyond the 12"),
        (RAMP, 12, 10, 0, RAMP, 12, "values beyond the 10"),
        (SIGNED_RAMP * 4, 16, 12, 1, SIGNED_RAMP * 4, 16, "values beyond the 12"),
        (RAMP, 16, 12, 0, RAMP, 12, ""),
        (RAMP, 12, 16, 0, RAMP, 16, ""),
        (SIGNED_RAMP, 12, 16, 1, SIGNED_RAMP, 16, ""),
        (SIGNED_RAMP.view("u2") & 4095, 12, 16, 1, SIGNED_RAMP, 16, "disagree on the sign"),
        (SIGNED_RAMP.view("u2") & 4095, 12, 12, 1, SIGNED_RAMP, 12, ""),
        (SIGNED_RAMP.view("u2") & 4095, 16, 12, 1, SIGNED_RAMP, 12, ""),
        (SIGNED_RAMP.view("u2"), 16, 12, 1, SIGNED_RAMP, 12, ""),
        (SIGNED_RAMP, 12, 12, 0, SIGNED_RAMP.view("u2") & 4095, 12, "disagree on the sign"),
    ],
)
def test_a_jpeg2000_stream_that_contradicts_its_header(
    tmp_path, coded, precision, stored, signed, expected, bits, note
):
    path = jpeg2000(tmp_path / "a", coded, precision, BitsStored=stored, PixelRepresentation=signed)
    image = read_image(path)
    assert np.array_equal(image.pixels, expected)
    assert image.bits_stored == bits
    assert note in notes_of(path) if note else not image.notes


def test_wide_jpeg2000_values_are_those_of_pydicom(tmp_path):
    path = jpeg2000(tmp_path / "a", RAMP * 4, 16, BitsStored=12)
    assert np.array_equal(read_image(path).pixels, dcmread(path).pixel_array)


def test_an_overshoot_in_lossy_jpeg_does_not_wrap_round(tmp_path):
    edge = np.where(COLUMNS > 28, 1023, 0).astype(np.uint16)
    stream = imagecodecs.jpeg8_encode(edge, 20, bitspersample=12)
    assert imagecodecs.jpeg8_decode(stream).max() > 1023
    path = write_dicom(
        tmp_path / "a", edge, syntax=uid.JPEGExtended12Bit, stream=stream, BitsStored=10
    )
    assert np.array_equal(read_image(path).pixels, imagecodecs.jpeg8_decode(stream))


@pytest.mark.parametrize("frames", [1, 3])
def test_a_stale_subsampling_label_is_seen_through(tmp_path, frames):
    ybr = np.random.default_rng(1).integers(60, 200, (frames, 16, 16, 3), dtype=np.uint8)
    stale = write_dicom(tmp_path / "a", ybr, PhotometricInterpretation="YBR_FULL_422")
    honest = write_dicom(tmp_path / "b", ybr, PhotometricInterpretation="YBR_FULL")
    expected = dcmread(honest).pixel_array.reshape(ybr.shape)[-1]
    assert largest_difference(render_image(stale, frame=frames), expected) <= 1


RECTANGLE = {
    "ShutterLeftVerticalEdge": 5,
    "ShutterRightVerticalEdge": 44,
    "ShutterUpperHorizontalEdge": 3,
    "ShutterLowerHorizontalEdge": 30,
}
IN_RECTANGLE = (COLUMNS >= 5) & (COLUMNS <= 44) & (ROWS >= 3) & (ROWS <= 30)
CIRCLE = {"CenterOfCircularShutter": [20, 35], "RadiusOfCircularShutter": 15}
IN_CIRCLE = np.hypot(ROWS - 20, COLUMNS - 35) <= 15


@pytest.mark.parametrize(
    ("attributes", "inside"),
    [
        ({"ShutterShape": "RECTANGULAR", **RECTANGLE}, IN_RECTANGLE),
        ({"ShutterShape": "CIRCULAR", **CIRCLE}, IN_CIRCLE),
        (
            {"ShutterShape": ["RECTANGULAR", "CIRCULAR"], **RECTANGLE, **CIRCLE},
            IN_RECTANGLE & IN_CIRCLE,
        ),
        (
            {
                "SharedFunctionalGroupsSequence": [
                    item(FrameDisplayShutterSequence=[item(ShutterShape="CIRCULAR", **CIRCLE)])
                ]
            },
            IN_CIRCLE,
        ),
    ],
)
def test_shutters_hide_what_lies_outside(tmp_path, attributes, inside):
    path = write_dicom(tmp_path / "a", WHITE, **attributes, **FULL)
    assert np.array_equal(render_image(path), 255 * inside)
    assert np.array_equal(read_image(path).pixels, WHITE)


def test_a_polygonal_shutter_has_its_own_grey(tmp_path):
    corners = [(2, 30), (38, 55), (30, 4)]
    path = write_dicom(
        tmp_path / "a",
        WHITE,
        ShutterShape="POLYGONAL",
        VerticesOfThePolygonalShutter=np.ravel(corners).tolist(),
        ShutterPresentationValue=0x8080,
        **FULL,
    )
    points = np.column_stack([ROWS.ravel(), COLUMNS.ravel()])
    outline = Outline([*corners, corners[0]], closed=True)
    wide, narrow = (outline.contains_points(points, radius=r) for r in (2, -2))
    levels = render_image(path).ravel()
    assert set(levels[wide & narrow]) == {255}
    assert set(levels[~wide & ~narrow]) == {128}


def test_a_shutter_of_zeros_is_ignored(tmp_path):
    zeros = dict.fromkeys(RECTANGLE, 0)
    path = write_dicom(tmp_path / "a", WHITE, ShutterShape="RECTANGULAR", **zeros, **FULL)
    assert render_image(path).min() == 255
    assert "is ignored" in notes_of(path)


@pytest.mark.parametrize("photometric", ["MONOCHROME1", "MONOCHROME2"])
def test_a_region_blacked_out_leaves_no_trace(tmp_path, photometric):
    regions = [Region(x=50, y=20, width=100, height=6)]
    results = []
    for text in (0, 4095):
        pixels = RAMP // 2 + 500
        pixels[21:25, 52:60:2] = text
        path = write_dicom(tmp_path / "a", pixels, PhotometricInterpretation=photometric)
        image = blacked_out(read_image(path), regions)
        mapping = grey_mapping(image)
        values = covered_values(image, mapping, image.pixels + 1)
        results.append(np.stack([image.pixels, shown_levels(image, mapping, values)]))
        assert not mapping.apply(values)[20:26, 50:].any()
        assert np.array_equal(values[:20], pixels[:20] + 1)
    assert np.array_equal(*results)


@pytest.mark.parametrize("embedded", [True, False])
def test_an_overlay_is_said_not_to_be_drawn(tmp_path, embedded):
    dataset = dcmread(write_dicom(tmp_path / "a", RAMP | 4096 * embedded))
    dataset.add_new((0x6002, 0x0010), "US", 64)
    if not embedded:
        dataset.add_new((0x6002, 0x3000), "OW", bytes(512))
    dataset.save_as(tmp_path / "a")
    assert "overlay is not drawn" in notes_of(tmp_path / "a")
    assert np.array_equal(read_image(tmp_path / "a").pixels, RAMP)


def test_a_window_that_leaves_few_levels_is_warned_of(tmp_path):
    path = write_dicom(tmp_path / "a", RescaleSlope=0.001, WindowCenter=0.5, WindowWidth=1)
    image = read_image(path)
    assert "only 2 grey levels" in window_warnings(image)[0]
    assert "only 11 grey levels" in window_warnings(image, Window(center=2, width=105))[0]
    assert not window_warnings(image, Window(center=2, width=4))
    assert not window_warnings(read_image(write_dicom(tmp_path / "mask", RAMP // 2048 * 4095)))


@pytest.mark.parametrize("packed", [True, False])
def test_run_length_data_of_one_bit(tmp_path, packed):
    flags = (np.random.default_rng(2).random((13, 21)) > 0.5).astype(np.uint8)
    plane = np.packbits(flags, bitorder="little") if packed else flags
    header = np.array([1, 64] + [0] * 14, "<u4").tobytes()
    stream = header + imagecodecs.packbits_encode(plane.tobytes())
    path = write_dicom(
        tmp_path / "a", flags, syntax=uid.RLELossless, stream=stream, BitsAllocated=1, BitsStored=1
    )
    assert np.array_equal(read_image(path).pixels, flags)


@pytest.mark.parametrize("options", [{"imagej": True, "byteorder": ">"}, {}])
def test_a_stack_with_one_page_has_all_its_frames(tmp_path, options):
    stack, path = np.stack([RAMP + n for n in range(5)]), tmp_path / "a.tif"
    tifffile.imwrite(path, stack, truncate=True, **options)
    found = scan_images([path], base=tmp_path).found
    assert np.array_equal([read_image(path, frame=info.frame).pixels for info in found], stack)
    if options:
        path.write_bytes(path.read_bytes()[:-100])
        with pytest.raises(ImageError, match="damaged"):
            read_image(path)


@pytest.mark.parametrize(
    ("compression", "arguments", "lossy"),
    [
        ("jpeg2000", {"level": 40, "reversible": False}, True),
        ("jpeg2000", {"reversible": True}, False),
        ("webp", {"level": 50, "lossless": False}, True),
        ("webp", {"lossless": True}, False),
        ("jpegxl", {"level": 50}, True),
        ("lzw", None, False),
    ],
)
def test_lossy_tiff_is_counted_as_lossy(tmp_path, compression, arguments, lossy):
    colour = np.dstack([RAMP // 16, RAMP.T // 16, RAMP % 64]).astype(np.uint8)
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, colour, compression=compression, compressionargs=arguments)
    assert scan_images([path], base=tmp_path).found[0].lossy == lossy


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
def test_jpeg_files_are_read_as_pillow_reads_them(tmp_path, mode, options):
    colour = np.dstack([RAMP // 16, RAMP.T // 16, RAMP % 64]).astype(np.uint8)
    file, path = io.BytesIO(), tmp_path / "a.jpg"
    Picture.fromarray(colour).convert(mode).save(file, "JPEG", comment=b"\xff\xd9", **options)
    path.write_bytes(file.getvalue() + b"what a camera appends, 0123456789")
    assert largest_difference(render_image(path), np.asarray(Picture.open(file))) <= 1
    assert scan_images(["."], base=tmp_path).found[0].lossy
    path.write_bytes(file.getvalue()[:-40])
    assert "cut short" in scan_images(["."], base=tmp_path).damaged[0].reason
