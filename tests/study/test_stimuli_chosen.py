"""What becomes a stimulus, whose it is, its millimetres, and what is said beforehand."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image as Picture
from pydicom import uid

from reader.core.errors import ReaderError
from reader.core.tables import read_table
from reader.images.scan import scan_images
from reader.protocol.load import load_protocol
from reader.study.build.check import check_protocol
from reader.study.build.prepare import prepare_study
from reader.study.build.remedies import RemediableError
from reader.study.build.sheet import write_contact_sheet
from reader.study.build.sources import gather
from tests.images.samples import write_dicom
from tests.studies import write_protocol
from tests.support import run_reader

CT = {"Modality": "CT", "SOPClassUID": uid.CTImageStorage, "WindowCenter": 2048}


def noise(seed=0):
    return np.random.default_rng(seed).integers(1000, 3000, (64, 64), dtype=np.uint16)


def write_ct(folder, name, pixels=None, **attributes):
    pixels = noise(sum(name.encode())) if pixels is None else pixels
    attributes = CT | {"WindowWidth": 4096, "PatientID": name} | attributes
    return write_dicom(folder / "images" / f"{name}.dcm", pixels, **attributes)


def protocol_with(folder, changes=None, **keys):
    return write_protocol(folder, images={"chest": {"path": "images", **keys}}, **changes or {})


def sources(folder, **keys):
    return gather(load_protocol(protocol_with(folder, **keys)), folder).sources


def warnings_of(folder, **keys):
    return "\n".join(check_protocol(protocol_with(folder, **keys)).warnings)


def prepared(folder, changes=None, **keys):
    return prepare_study(protocol_with(folder, changes, **keys), out=folder / "study", workers=1)


EXTRAS = {
    "scout": ({"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}, "localizers"),
    "head": ({"Modality": "MR", "SeriesDescription": "AAHead_Scout_32ch"}, "localizers"),
    "plan": ({"Modality": "MR", "SeriesDescription": "3-pl Loc"}, "localizers"),
    "dose": ({"ImageType": ["DERIVED", "SECONDARY", "SCREEN SAVE"]}, "screen-saves"),
    "prot": ({"ImageType": ["DERIVED", "SECONDARY", "OTHER", "CT_SOM5 PROT"]}, "screen-saves"),
    "record": ({"SeriesDescription": "Dose Record"}, "screen-saves"),
}


def test_localizers_screen_saves_and_previews_are_left_out_unless_asked_for(tmp_path):
    write_ct(tmp_path, "a", SeriesDescription="Low dose chest")
    write_ct(tmp_path, "b", Modality="CR", SeriesDescription="Skeletal survey, scout film")
    for name, (attributes, _) in EXTRAS.items():
        write_ct(tmp_path, name, **attributes)
    preview = imagecodecs.jpeg8_encode((noise() // 16).astype(np.uint8))
    (tmp_path / "images" / "preview.jpg").write_bytes(preview)
    kinds = {name: kind for name, (_, kind) in EXTRAS.items()} | {"preview": "jpeg"}
    skipped = check_protocol(protocol_with(tmp_path)).skipped
    assert {file.path.stem: file.extra for file in skipped} == kinds
    for kind in set(kinds.values()):
        kept = {source.info.path.stem for source in sources(tmp_path, include=[kind])}
        assert kept == {"a", "b", *(name for name in kinds if kinds[name] == kind)}
    assert len(sources(tmp_path, path=["images/scout.dcm", "images/preview.jpg"])) == 2
    with pytest.raises(RemediableError, match="every image is left out") as caught:
        sources(tmp_path, path="images/sc*")
    assert caught.value.remedies[0].values == ((("images", "chest", "include"), ["localizers"]),)


def test_text_that_is_blacked_out_leaves_no_trace_in_any_version(tmp_path):
    stored = []
    for text in (0, 4095):
        pixels = noise()
        pixels[2:8, 4:30:2] = text
        for name in "ab":
            write_ct(tmp_path, name, pixels, BurnedInAnnotation="YES")
        regions = [{"x": 0, "y": 0, "width": 32, "height": 10}]
        study = prepared(tmp_path, black_out=regions).study
        for version in study.images["chest-001"].versions:
            levels = study.grey_levels("chest-001", version)
            assert not levels[:10, :32].any()
            assert levels[10:].min() > 0
        stored.append(sorted(path.read_bytes() for path in study.path.glob("*/*.npy")))
    assert stored[0] == stored[1]
    assert "wholly outside" in warnings_of(tmp_path, black_out=[regions[0] | {"x": 64}])


def test_a_shutter_hides_the_same_pixels_of_every_version(tmp_path):
    circle = {"CenterOfCircularShutter": [32, 32], "RadiusOfCircularShutter": 20}
    for name in "ab":
        write_ct(tmp_path, name, ShutterShape="CIRCULAR", **circle)
    study = prepared(tmp_path).study
    outside = np.hypot(*(np.mgrid[1:65, 1:65] - 32)) > 20
    for version in ("original", "jpeg2000 8:1"):
        assert np.array_equal(study.grey_levels("chest-001", version) == 0, outside)
        assert np.ptp(study.stored_values("chest-001", version)[outside]) == 0


def test_a_contact_sheet_shows_what_readers_see_and_is_never_a_stimulus(tmp_path):
    for number in range(31):
        write_ct(tmp_path, f"i{number}", np.full((8, 8), 2000, np.uint16))
    regions = [{"x": 0, "y": 0, "width": 8, "height": 2}]
    window = {"center": 1000, "width": 4001}
    protocol = protocol_with(tmp_path, window=window, black_out=regions)
    first, second = write_contact_sheet(protocol, out=tmp_path / "images" / "sheet.png")
    page = np.asarray(Picture.open(first))
    for level, share in ((0, 1 / 4), (191, 3 / 4)):
        assert (page == level).all(axis=2).sum() == pytest.approx(30 * 320**2 * share, rel=0.01)
    assert len(scan_images(["images"], base=tmp_path).found) == 31
    (tmp_path / "images" / "i0.dcm").unlink()
    assert write_contact_sheet(protocol, out=first) == [first]
    assert not second.exists()
    Picture.new("L", (8, 8)).save(tmp_path / "mine.png")
    with pytest.raises(ReaderError, match="not a contact sheet"):
        write_contact_sheet(protocol, out=tmp_path / "mine.png")


def test_mixed_windows_and_slices_of_a_series_are_warned_of(tmp_path):
    for name in "abc":
        write_ct(tmp_path, name, SeriesInstanceUID=f"2.25.{ord(name)}")
    assert not any(word in warnings_of(tmp_path) for word in ("windows differ", "slices of"))
    for name in "abc":
        write_ct(tmp_path, name, SeriesInstanceUID="2.25.7", WindowWidth=4000 + (name == "c"))
    assert "(center/width 2048/4000 in 2, 2048/4001 in 1)" in warnings_of(tmp_path)
    assert "3 images are slices of 1 series" in warnings_of(tmp_path)
    assert "windows differ" not in warnings_of(tmp_path, window="bone")


@pytest.mark.parametrize("patient_id", ["000000", "N/A", "12345"])
@pytest.mark.parametrize(
    ("keyword", "values", "patients"),
    [
        ("PatientName", ["Roe^Ann", "Poe^Bob"], 2),
        ("PatientSex", ["F", "M"], 2),
        ("PatientBirthDate", ["19500101", "19610202"], 2),
        ("PatientName", ["Roe^Ann", "ROE^ANN^B^^"], 1),
        ("PatientName", ["Roe^Ann", ""], 1),
        ("PatientSex", ["F", "O"], 1),
    ],
)
def test_an_id_that_several_people_share_is_no_patient(
    tmp_path, patient_id, keyword, values, patients
):
    for name, value in zip("ab", values, strict=True):
        study = f"2.25.{ord(name)}"
        write_ct(tmp_path, name, PatientID=patient_id, StudyInstanceUID=study, **{keyword: value})
    sets = {name: {"path": f"images/{name}.dcm"} for name in "ab"}
    summary = check_protocol(write_protocol(tmp_path, images=sets))
    assert summary.patients == (2 if patient_id == "N/A" else patients)
    warned = any("`case_list`" in warning for warning in summary.warnings)
    assert warned == (patients == 2 or patient_id != "12345")


def test_names_in_a_case_list_are_one_patient_in_any_letter_case(tmp_path):
    names = {"a": "Brown", "b": "BROWN", "c": "de  Groß", "d": "De Gross", "e": "007", "f": "7"}
    for name in names:
        write_ct(tmp_path, name)
    rows = "".join(f"{file},{patient}\n" for file, patient in [*names.items(), ("a", "brown")])
    (tmp_path / "cases.csv").write_text(f"file,patient\n{rows}", encoding="utf-8")
    done = prepared(tmp_path, case_list="cases.csv")
    assert [image.patient[-1] for image in done.study.images.values()] == list("112234")
    said = "\n".join(done.warnings)
    assert 'one patient: "Brown" and "BROWN"' in said
    assert 'different patients: "007" and "7"' in said
    assert "brown" not in (done.study.path / "study.json").read_text(encoding="utf-8").casefold()


def test_a_patient_that_cannot_be_scheduled_is_named_by_a_file(tmp_path):
    for name, patient in zip("abcd", "1222", strict=True):
        write_ct(tmp_path, name, PatientID=patient)
    changes = {"sessions": {"count": 3, "once_per_patient": True}}
    with pytest.raises(ReaderError, match=r"patient P002 \(of .*b\.dcm\)"):
        check_protocol(protocol_with(tmp_path, changes))


@pytest.mark.parametrize("name", ["cases.csv", "cases.xlsx"])
def test_a_missing_case_list_is_explained_and_can_be_written(tmp_path, name):
    write_ct(tmp_path, "a", PatientID="007")
    write_ct(tmp_path, "more/a", np.stack([noise(1), noise(2)]), PatientID="")
    write_ct(tmp_path, "b", PatientID="=1+1")
    write_ct(tmp_path, "scout", **EXTRAS["scout"][0])
    without = [source.patient for source in sources(tmp_path)]
    with pytest.raises(ReaderError, match=r"does not exist.*a row for each image"):
        sources(tmp_path, case_list=name)
    run_reader("check", tmp_path / "protocol.toml", "--write-case-list")
    table = read_table(tmp_path / name, required=["file", "frame", "patient", "truth"])
    assert table.text("patient") == ["007", "=1+1", "chest 1", "chest 1"]
    assert [source.patient for source in sources(tmp_path, case_list=name)] == without


def test_a_stated_spacing_fills_in_or_overrides_and_never_silently(tmp_path):
    write_ct(tmp_path, "a", Modality="MG", ImagerPixelSpacing=[0.09, 0.09])
    write_ct(tmp_path, "b", PixelSpacing=[0.7, 0.7])
    write_ct(tmp_path, "c")
    stated = ((0.5, 0.5), "stated")

    def outcome(**keys):
        done = prepared(tmp_path, pixel_spacing=[0.5, 0.5], **keys)
        found = [(image.spacing, image.spacing_kind) for image in done.study.images.values()]
        return found, "\n".join(done.warnings)

    found, said = outcome()
    assert found == [((0.09, 0.09), "detector"), ((0.7, 0.7), "patient"), stated]
    assert "pixel_spacing is not used" in said
    found, said = outcome(override_spacing=True)
    assert found == [stated] * 3
    assert "replaces the file's own" in said
    assert "at the detector" not in said
    rows = "file;Pixel spacing;row_spacing;column_spacing\na;0,05;;\nb;;;\nc;;0,2;0,1\n"
    (tmp_path / "cases.csv").write_text(rows)
    found, said = outcome(case_list="cases.csv")
    assert found == [((0.05, 0.05), "stated"), ((0.7, 0.7), "patient"), ((0.2, 0.1), "stated")]
    assert "not square" in said
    (tmp_path / "cases.csv").write_text(rows.replace("0,05", "0"))
    with pytest.raises(ReaderError, match="row 2: give millimetres above 0"):
        outcome(case_list="cases.csv")


def test_pixel_aspect_ratio_reaches_the_study(tmp_path):
    for name in "ab":
        write_ct(tmp_path, name, PixelAspectRatio=[4, 3])
    done = prepared(tmp_path)
    assert done.study.images["chest-001"].geometry.aspect == 4 / 3
    assert any("not square" in warning for warning in done.warnings)


def plain(seed):
    pixels = np.zeros((64, 64), np.uint16)
    pixels[30:36, 30:36] = noise(seed)[:6, :6] // 100
    return pixels


def test_check_finds_the_one_plain_image_among_many(tmp_path):
    for number in range(30):
        write_ct(tmp_path, f"i{number}", plain(0) if number == 17 else None)
    with pytest.raises(RemediableError, match=r"i17\.dcm: it compresses losslessly beyond"):
        check_protocol(protocol_with(tmp_path))
    assert not (tmp_path / "study").exists()


def test_prepare_lists_every_failure_and_its_remedies_work(tmp_path):
    conditions = [{"codec": "jpeg2000", "ratios": [2, 3, 30]}]
    for seed, name in enumerate("abc"):
        write_ct(tmp_path, name, plain(seed))
    broken = imagecodecs.jpeg8_encode(noise(), 50, bitspersample=12)[:-400] + b"\xff\xd9"
    write_ct(tmp_path, "d", syntax=uid.JPEGExtended12Bit, stream=broken)
    with pytest.raises(RemediableError) as caught:
        prepared(tmp_path, {"conditions": conditions})
    message, (nearest, fewer) = str(caught.value), caught.value.remedies
    assert [message.count(f"{name}.dcm") for name in "abcd"] == [2, 2, 2, 1]
    assert fewer.values == ((("conditions", 0, "ratios"), [30]),)
    (((_, _, key), value),) = nearest.values
    (tmp_path / "images" / "d.dcm").unlink()
    done = prepared(tmp_path, {"conditions": [conditions[0] | {key: value}]})
    image = done.study.images["chest-001"]
    assert [image.same_as(f"jpeg2000 {ratio}:1") for ratio in (2, 3)] == ["original"] * 2
    assert any('3 of the images, "jpeg2000 3:1" is identical' in w for w in done.warnings)
