"""Millimetres per pixel, their kind, and that a compressed copy keeps both."""

import numpy as np
import pytest
from pydicom import dcmread, uid

from reader.codecs.compress import compress_image
from reader.images.read import read_image
from reader.images.scan import scan_images
from tests.images.samples import item, write_dicom

NOISE = np.random.default_rng(0).integers(0, 4096, (2, 64, 64), dtype=np.uint16)
FACTOR = {"EstimatedRadiographicMagnificationFactor": 1.8}
DETECTOR = {"Modality": "MG", "ImagerPixelSpacing": [0.09, 0.18]}


def region(down, across, *, form=1, last=63):
    return item(
        RegionSpatialFormat=form,
        PhysicalUnitsXDirection=3 if form == 1 else 4,
        PhysicalUnitsYDirection=3,
        PhysicalDeltaX=across,
        PhysicalDeltaY=down,
        RegionLocationMaxX1=last,
        RegionLocationMaxY1=last,
    )


def ultrasound(*regions):
    return {"Modality": "US", "SequenceOfUltrasoundRegions": list(regions)}


def shared_groups(**groups):
    return {"SharedFunctionalGroupsSequence": [item(**{k: [v] for k, v in groups.items()})]}


CASES = [
    ({"Modality": "CT", "PixelSpacing": [0.7, 0.6]}, (0.7, 0.6), "patient", ""),
    ({"Modality": "CT", "PixelSpacing": [0.7, 0.7], **FACTOR}, (0.7, 0.7), "patient", ""),
    (DETECTOR, (0.09, 0.18), "detector", "at the detector"),
    (DETECTOR | {"PixelSpacing": [0.09, 0.18]}, (0.09, 0.18), "detector", "at the detector"),
    (DETECTOR | FACTOR, (0.05, 0.1), "magnification-corrected", ""),
    (
        DETECTOR | FACTOR | {"PixelSpacing": [0.09, 0.18]},
        (0.05, 0.1),
        "magnification-corrected",
        "",
    ),
    (DETECTOR | FACTOR | {"PixelSpacing": [0.06, 0.12]}, (0.06, 0.12), "calibrated", ""),
    (
        DETECTOR | {"EstimatedRadiographicMagnificationFactor": 0},
        (0.09, 0.18),
        "detector",
        "not plausible",
    ),
    ({"Modality": "CR", "PixelSpacing": [0.2, 0.2]}, (0.2, 0.2), "uncertain", ""),
    ({"Modality": "CR", "PixelSpacing": [0.2, 0.2], **FACTOR}, (0.2, 0.2), "uncertain", "1.8"),
    (
        {"Modality": "DX", "PixelSpacing": [0.2, 0.2], "PixelSpacingCalibrationType": "FIDUCIAL"},
        (0.2, 0.2),
        "calibrated",
        "",
    ),
    (
        {"Modality": "XA"}
        | shared_groups(
            FramePixelDataPropertiesSequence=item(ImagerPixelSpacing=[0.3, 0.3]),
            ProjectionPixelCalibrationSequence=item(ObjectPixelSpacingInCenterOfBeam=[0.25, 0.25]),
        ),
        (0.25, 0.25),
        "calibrated",
        "",
    ),
    (
        {"Modality": "MR"} | shared_groups(PixelMeasuresSequence=item(PixelSpacing=[1, 2])),
        (1, 2),
        "patient",
        "",
    ),
    (ultrasound(region(0.03, 0.01), region(0.03, 0.01)), (0.3, 0.1), "ultrasound-region", ""),
    (
        ultrasound(region(1, 0.004, form=2), region(0.01, 0.01)),
        (0.1, 0.1),
        "ultrasound-region",
        "B-mode region only",
    ),
    (ultrasound(region(0.01, 0.01), region(0.02, 0.02)), None, None, "different scales"),
    (ultrasound(region(0.01, 0.01, last=127)), None, None, "resized"),
]


@pytest.mark.parametrize(("attributes", "millimetres", "kind", "note"), CASES)
def test_spacing_and_its_kind(tmp_path, attributes, millimetres, kind, note):
    path = write_dicom(tmp_path / "a", **attributes)
    image, (info,) = read_image(path), scan_images([path], base=tmp_path).found
    for each in (image, info):
        assert (each.spacing, each.spacing_kind) == (pytest.approx(millimetres), kind)
    assert note in " ".join(image.notes) if note else not image.notes


@pytest.mark.parametrize(("attributes", "millimetres", "kind", "note"), CASES)
@pytest.mark.parametrize("pixels", [NOISE[0], NOISE], ids=["same class", "secondary capture"])
def test_a_compressed_copy_keeps_them(tmp_path, pixels, attributes, millimetres, kind, note):
    path = write_dicom(tmp_path / "a", pixels, SOPClassUID=uid.CTImageStorage, **attributes)
    copy = read_image(compress_image(path, codec="jpeg2000", ratio=4, out=tmp_path / "b").path)
    assert (copy.spacing, copy.spacing_kind) == (pytest.approx(millimetres), kind)


@pytest.mark.parametrize("typed", [b"UNKNOWN ", b"0\\0     ", b"0.5     ", b"nan\\nan "])
def test_a_spacing_of_rubbish_is_no_damage(tmp_path, typed):
    path = write_dicom(tmp_path / "a", PixelSpacing=["1.25", "1.5"])
    path.write_bytes(path.read_bytes().replace(b"1.25\\1.5", typed))
    assert read_image(path).spacing is None
    assert "PixelSpacing is not two positive numbers" in read_image(path).notes[0]


def test_pixel_aspect_ratio_is_known_from_the_header(tmp_path):
    path = write_dicom(tmp_path / "a", PixelAspectRatio=[4, 3])
    assert scan_images([path], base=tmp_path).found[0].aspect == read_image(path).aspect == 4 / 3


def test_a_copy_keeps_the_shutter_and_no_tags_of_a_lost_overlay(tmp_path):
    circle = {"CenterOfCircularShutter": [30, 30], "RadiusOfCircularShutter": 20}
    for pixels in (NOISE[0], NOISE):
        path = write_dicom(tmp_path / "a", pixels, ShutterShape="CIRCULAR", **circle)
        dataset = dcmread(path)
        for group in (0x6000, 0x6002):
            dataset.add_new((group, 0x0010), "US", 64)
        dataset.add_new((0x6002, 0x3000), "OW", bytes(512))
        dataset.save_as(path)
        out = compress_image(path, codec="jpeg2000", ratio=4, out=tmp_path / "b").path
        assert np.array_equal(read_image(out).covers[0].mask, read_image(path).covers[0].mask)
        assert not dcmread(out).group_dataset(0x6000)
        assert bool(dcmread(out).group_dataset(0x6002)) == (pixels.ndim == 2)
