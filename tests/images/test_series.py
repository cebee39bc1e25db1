import gzip
from itertools import permutations, product

import nibabel
import numpy as np
import pydicom
import pytest
from PIL import Image as Pillow

from reader.images import series as series_module
from reader.images.choosing import describe_series, fits
from reader.images.image import ImageError
from reader.images.read import read_image
from reader.images.scan import scan_images
from reader.images.series_window import series_mapping, slice_mapping
from tests.images.samples import item, write_dicom
from tests.images.volumes import corners, found_in, values_of, write_nifti, write_slice, write_stack
from tests.support import shared

# Indexed by the way to the left, to the back and to the head.
BODY = np.arange(4 * 5 * 6, dtype=np.uint16).reshape(4, 5, 6)
AS_ON_A_PACS = {
    0: BODY.transpose(0, 2, 1)[:, ::-1],
    1: BODY.transpose(1, 2, 0)[:, ::-1],
    2: BODY.transpose(2, 1, 0)[::-1],
}
STEPS = np.array([0.5, 0.75, 2.0])


def every_storage():
    """The body's voxels in each of the 48 orders, with the affine and the axis of the slices."""
    for axes, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        voxels = BODY.transpose(axes)[:: signs[0], :: signs[1], :: signs[2]]
        affine = np.diag([0.0, 0, 0, 1])
        for column, (axis, sign) in enumerate(zip(axes, signs, strict=True)):
            affine[axis, column] = sign * STEPS[axis]
            affine[axis, 3] = (sign < 0) * (BODY.shape[axis] - 1) * STEPS[axis]
        yield np.ascontiguousarray(voxels), affine, axes[2]


def write_as_dicom(folder, voxels, affine):
    sizes = np.linalg.norm(affine[:3, :2], axis=0)
    for k in range(voxels.shape[2]):
        write_slice(
            folder / f"{k}.dcm",
            0,
            value=voxels[..., k].T,
            size=voxels.shape[1::-1],
            ImagePositionPatient=(affine @ [0, 0, k, 1])[:3].tolist(),
            ImageOrientationPatient=(affine[:3, :2] / sizes).T.ravel().tolist(),
            PixelSpacing=sizes[::-1].tolist(),
        )


@pytest.mark.parametrize("form", ["dicom", "nifti"])
def test_however_a_volume_is_stored_it_is_shown_as_on_a_pacs(tmp_path, form):
    for number, (voxels, affine, axis) in enumerate(every_storage()):
        folder = tmp_path / str(number)
        if form == "dicom":
            write_as_dicom(folder, voxels, affine)
        else:
            write_nifti(folder / "body.nii.gz", voxels, affine)
        (series,) = found_in(folder)
        assert np.array_equal(values_of(series), AS_ON_A_PACS[axis])
        assert series.spacing == series.read(0).spacing == tuple(np.delete(STEPS, axis)[::-1])
        assert (series.rows, series.columns) == AS_ON_A_PACS[axis].shape[1:]
        heights = np.arange(BODY.shape[axis]) * STEPS[axis]
        assert series.positions == tuple(heights[:: -1 if axis == 2 else 1])
        assert not series.notes


def test_names_and_instance_numbers_play_no_part_in_the_order(tmp_path):
    random = np.random.default_rng(1)
    for name, z in enumerate(random.permutation(12)):
        write_slice(tmp_path / f"{name}.dcm", int(z), InstanceNumber=int(random.integers(5)))
    (series,) = found_in(tmp_path)
    assert corners(series) == list(range(111, 99, -1))
    assert describe_series(series) == "CT 10 × 8, 12 axial slices 1 mm apart"


@pytest.mark.parametrize(
    ("first", "second", "parts"),
    [
        ({"EchoTime": 5}, {"EchoTime": 12}, ["echo 1", "echo 2"]),
        ({"EchoNumbers": 1}, {"EchoNumbers": 2}, ["echo 1", "echo 2"]),
        (
            {"ImageType": ["ORIGINAL", "M"]},
            {"ImageType": ["ORIGINAL", "P"]},
            ["magnitude", "phase image"],
        ),
        ({"DiffusionBValue": 0.0}, {"DiffusionBValue": 800.0}, ["b 0", "b 800"]),
        (
            {"TemporalPositionIdentifier": 1},
            {"TemporalPositionIdentifier": 2},
            ["phase 1", "phase 2"],
        ),
        ({"AcquisitionNumber": 3}, {"AcquisitionNumber": 4}, ["phase 1", "phase 2"]),
        ({"TriggerTime": 9}, {"TriggerTime": 400}, ["phase 1", "phase 2"]),
    ],
)
@pytest.mark.parametrize("count", [4, 3])
def test_echoes_and_phases_are_told_apart(tmp_path, first, second, parts, count):
    write_stack(tmp_path, range(count), prefix="a", value=2, **second)
    write_stack(tmp_path, range(4), prefix="b", value=1, **first)
    found = found_in(tmp_path)
    assert [(s.part, corners(s)) for s in found] == [(parts[0], [1] * 4), (parts[1], [2] * count)]
    assert [fits(series, parts[1]) for series in found] == [False, True]


def test_a_value_that_changes_along_one_stack_does_not_part_it(tmp_path):
    for z in range(6):
        write_slice(tmp_path / f"{z}.dcm", z, AcquisitionNumber=z // 3, EchoTime=5 + z / 100)
    assert [len(series) for series in found_in(tmp_path)] == [6]


@pytest.mark.parametrize(
    ("heights", "note"),
    [
        (
            [0, 2, 4, 10, 12],
            "missing: 2, the first after slice 2, where the gap is 6 mm instead of 2",
        ),
        ([0, 5, 10, 17.5, 25], "uneven, from 5 to 7.5 mm"),
        ([0, 1, 1, 2], "Duplicate slices with the same pixels are shown once: 1"),
        ([0, 0.6, 1.3, 1.9, 2.5], None),
    ],
)
def test_irregular_positions_are_named(tmp_path, heights, note):
    write_stack(tmp_path, heights)
    (series,) = found_in(tmp_path)
    assert series.positions == tuple(sorted(set(heights), reverse=True))
    assert [note in each for each in series.notes] == [True] * bool(note)


def test_an_export_made_twice_is_one_series(tmp_path):
    for copy in "ab":
        write_stack(tmp_path / copy, range(3))
    (series,) = found_in(tmp_path)
    assert corners(series) == [102, 101, 100]
    assert "Identical copies of a slice" in series.notes[0]


@pytest.mark.parametrize("same_uid", [False, True])
def test_different_images_at_one_position_are_a_fault(tmp_path, same_uid):
    write_stack(tmp_path, range(4))
    write_slice(tmp_path / "other" / ("2.dcm" if same_uid else "x.dcm"), 2, value=7)
    (series,) = found_in(tmp_path)
    assert "are different images at one position" in series.fault


def test_a_tilted_gantry_is_ordered_and_named(tmp_path):
    cosine, sine = np.cos(np.radians(20)).round(6), np.sin(np.radians(20)).round(6)
    write_stack(tmp_path, [5, 0, 10], ImageOrientationPatient=[1, 0, 0, 0, cosine, -sine])
    (series,) = found_in(tmp_path)
    assert corners(series) == [110, 105, 100]
    assert series.positions == pytest.approx([10 * cosine, 5 * cosine, 0], abs=1e-3)
    assert "tilted by 20°" in series.notes[0]


def test_other_sizes_and_planes_are_kept_apart(tmp_path):
    write_stack(tmp_path, range(4))
    write_stack(tmp_path, range(4, 7), prefix="big", size=(16, 16))
    write_slice(tmp_path / "reference.dcm", 0, ImageOrientationPatient=[0, 1, 0, 0, 0, -1])
    found = [(s.part, len(s), bool(s.stray)) for s in found_in(tmp_path)]
    assert found == [
        ("axial 10 × 8", 4, False),
        ("axial 16 × 16", 3, False),
        ("sagittal 10 × 8", 1, True),
    ]


def test_without_positions_the_instance_numbers_must_tell(tmp_path):
    for name, number in enumerate([3, 1, 2]):
        write_slice(
            tmp_path / f"{name}.dcm", number, InstanceNumber=number, ImagePositionPatient=None
        )
    (series,) = found_in(tmp_path)
    assert (corners(series), series.positions) == ([101, 102, 103], None)
    assert "Instance Numbers" in series.notes[0]
    write_slice(tmp_path / "3.dcm", 9, InstanceNumber=2, ImagePositionPatient=None)
    assert "their order is unknown" in found_in(tmp_path)[0].fault


def test_a_folder_of_pictures_goes_by_name(tmp_path):
    for number in (10, 2, 1):
        Pillow.new("L", (4, 4), number).save(tmp_path / f"slice{number}.png")
    (series,) = found_in(tmp_path)
    assert corners(series) == [1, 2, 10]


@pytest.mark.parametrize(
    ("timing", "rate"),
    [
        ({"FrameTime": 40}, 25),
        ({"FrameTime": 40, "RecommendedDisplayFrameRate": 15}, 15),
        ({"FrameTimeVector": [0, 30, 70]}, 20),
        ({"FrameTime": 0}, None),
    ],
)
def test_each_loop_is_a_series_with_its_rate(tmp_path, timing, rate):
    frames = np.arange(3, dtype=np.uint8)[:, None, None] * np.ones((4, 5), np.uint8)
    for name in "ab":
        write_dicom(
            tmp_path / f"{name}.dcm", frames, Modality="US", SeriesInstanceUID="2.25.2", **timing
        )
    assert [(corners(s), s.frame_rate) for s in found_in(tmp_path)] == [([0, 1, 2], rate)] * 2


def test_loops_with_one_position_for_all_frames_stay_apart(tmp_path):
    frames = np.arange(3)[:, None, None]
    for name in "ab":
        write_slice(tmp_path / f"{name}.dcm", 0, value=frames, size=(3, 4, 5), FrameTime=50)
    assert [(corners(s), s.frame_rate) for s in found_in(tmp_path)] == [([0, 1, 2], 20)] * 2


def test_frames_at_one_position_are_a_cine(tmp_path):
    for name, time in enumerate([100, 0, 50]):
        write_slice(tmp_path / f"{name}.dcm", 0, value=time, TriggerTime=time, Modality="MR")
    (series,) = found_in(tmp_path)
    assert (corners(series), series.frame_rate, series.positions) == ([0, 50, 100], 20, None)


def test_an_enhanced_file_is_parted_and_opened_once(tmp_path, monkeypatch):
    frames = [(z, echo) for z in (1, 0, 2) for echo in (20.0, 10.0)]
    groups = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, z])],
            PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
            MREchoSequence=[item(EffectiveEchoTime=echo)],
        )
        for z, echo in frames
    ]
    pixels = np.array([np.full((4, 5), z + echo) for z, echo in frames], np.uint16)
    write_dicom(tmp_path / "mr.dcm", pixels, Modality="MR", PerFrameFunctionalGroupsSequence=groups)
    found, opened, open_image = found_in(tmp_path), [], series_module.open_image
    monkeypatch.setattr(series_module, "open_image", lambda p: opened.append(p) or open_image(p))
    assert [corners(series) for series in found] == [[12, 11, 10], [22, 21, 20]]
    assert len(opened) == 2


@pytest.mark.parametrize("window", [{}, {"WindowCenter": 150, "WindowWidth": 300}])
def test_one_window_serves_slices_of_any_rescale(tmp_path, window):
    ramp = np.arange(80).reshape(8, 10) * 4
    for z, slope in enumerate([1, 2, 4]):
        write_slice(tmp_path / f"{z}.dcm", z, value=ramp // slope, RescaleSlope=slope, **window)
    (series,) = found_in(tmp_path)
    shared_mapping = series_mapping(series)
    first, *others = [slice_mapping(shared_mapping, i).apply(i.pixels) for i in series.read_all()]
    assert (first.min(), first.max()) == (0, 255)
    assert all(np.array_equal(first, other) for other in others)


def test_differing_windows_give_their_median(tmp_path):
    for z, white in enumerate([100, 900, 200]):
        write_slice(tmp_path / f"{z}.dcm", z, WindowCenter=white / 2, WindowWidth=white)
    window = series_mapping(found_in(tmp_path)[0]).window
    assert (window.center, window.width) == (100, 200)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_values_are_nibabels(tmp_path, name, dtype, kind):
    voxels = (BODY.astype(int) - 3 * (dtype[0] != "u")).astype(dtype)
    path = write_nifti(tmp_path / name, voxels, kind=kind)
    (series,) = found_in(tmp_path)
    assert np.array_equal(values_of(series), nibabel.load(path).get_fdata().T[::-1])
    assert len({image.pixels.dtype for image in series.read_all()}) == 1
    assert series.read(0).bits_allocated == series.info.bits_allocated


def test_a_gzipped_volume_is_inflated_once_until_it_changes(tmp_path, monkeypatch):
    write_nifti(tmp_path / "a.nii.gz", BODY)
    (series,), opened, gzip_open = found_in(tmp_path), [], gzip.open
    monkeypatch.setattr(gzip, "open", lambda path: opened.append(path) or gzip_open(path))
    assert [series.read(index).pixels[0, 0] for index in range(6)] == [5, 4, 3, 2, 1, 0]
    assert len(opened) == 1
    write_nifti(tmp_path / "a.nii.gz", np.ones_like(BODY))
    assert series.read(0).pixels[0, 0] == 1


def test_nifti_scaling_byte_order_and_volumes(tmp_path):
    header = nibabel.Nifti1Header(endianness=">")
    header.set_data_dtype(">i2")
    voxels = np.stack([BODY, 2 * BODY], axis=-1) / 7 - 3
    nibabel.save(nibabel.Nifti1Image(voxels, np.diag([-1.0, -1, 1, 1]), header), tmp_path / "a.nii")
    found = found_in(tmp_path)
    assert [series.part for series in found] == ["phase 1", "phase 2"]
    assert values_of(found[1]) == pytest.approx(voxels[..., 1].T[::-1], abs=1e-3)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_nifti_cut_short_anywhere_is_refused(tmp_path, name):
    voxels = np.random.default_rng(1).integers(0, 4000, (9, 9, 9), np.int16)
    content = write_nifti(tmp_path / name, voxels).read_bytes()
    for length in (0, 100, 350, len(content) // 2, len(content) - 2):
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(ImageError, match="damaged"):
            read_image(tmp_path / name, frame=9)


def test_a_nifti_beside_dicom_or_named_as_a_mask_is_left_out(tmp_path):
    write_nifti(tmp_path / "t1.nii", BODY)
    write_nifti(tmp_path / "t1_seg.nii", BODY)
    assert [s.extra for s in scan_images(["."], base=tmp_path).skipped] == ["masks"]
    write_slice(tmp_path / "1.dcm", 0)
    assert [s.extra for s in scan_images(["."], base=tmp_path).skipped] == ["nifti", "masks"]


def test_the_sarcoma_looks_alike_as_dicom_and_as_nifti():
    (dicom,) = found_in(shared("images/series/mr_t1_sarcoma"))
    (nifti,) = found_in(shared("images/series/nifti_mr_t1_sarcoma"))
    assert np.array_equal(values_of(dicom), values_of(nifti))
    assert series_mapping(dicom).window == series_mapping(nifti).window
    assert dicom.positions == pytest.approx(nifti.positions, abs=1e-3)


@pytest.mark.parametrize("name", ["chest_ct_lidc_0001_nodule", "pet_128"])
def test_real_series_agree_with_pydicom(name):
    folder = shared(f"images/series/{name}")
    files = sorted(
        map(pydicom.dcmread, folder.glob("*.dcm")), key=lambda d: -d.ImagePositionPatient[2]
    )
    expected = [d.pixel_array * float(d.RescaleSlope) + float(d.RescaleIntercept) for d in files]
    assert np.array_equal(values_of(*found_in(folder)), expected)


def test_the_other_real_series():
    echoes = found_in(shared("images/series/mr_multi_echo_phantom"))
    assert [{path.name[:2] for path in series.files} for series in echoes] == [{"e1"}, {"e2"}]
    (enhanced,) = found_in(shared("images/series/mr_enhanced_multiframe"))
    stored = pydicom.dcmread(enhanced.info.path).pixel_array
    assert np.array_equal(enhanced.read(0).pixels, stored[enhanced.info.frame - 1])
    assert [len(series) for series in found_in(shared("cases/images/nifti"))] == [2, 2]
