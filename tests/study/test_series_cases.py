import numpy as np
import pytest
from PIL import Image as Pillow

from reader.core.errors import ReaderError
from reader.protocol.load import load_protocol
from reader.simulation.phantom_series import write_phantom_series
from reader.study.build import series_cases
from reader.study.build.case_lists import write_case_list
from reader.study.build.check import check_protocol
from reader.study.build.sheet import write_contact_sheet
from reader.study.build.sources import gather
from reader.study.build.warnings import design_warnings
from tests.images.samples import write_dicom
from tests.images.test_series import BODY, every_storage, write_as_dicom
from tests.images.volumes import values_of, write_nifti, write_slice, write_stack

SERIES, EXAM = 'case = "series"\n', 'case = "exam"\n'


def protocol_in(folder, keys=SERIES, *, cases=None, lesions=None, task=""):
    text = f'name = "s"\nseed = 1\nreaders = ["A"]\n[[tasks]]\nkind = "marking"\n{task}\n'
    text += f'[images.s]\npath = "in"\n{keys}\n'
    for table, key in ((cases, 'case_list = "{}"'), (lesions, '[reference]\nlesions = "{}"')):
        if table:
            name = "cases.csv" if table is cases else "lesions.csv"
            (folder / name).write_text(table, encoding="utf-8")
            text += key.format(name) + "\n"
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def gathered(folder, *keys, **tables):
    return gather(load_protocol(protocol_in(folder, *keys, **tables)), folder)


def taken(inputs):
    return [["/".join(v.info.path.parts[-3:-1]) for v in s.views] for s in inputs.sources]


def warned(inputs):
    return " ".join(warning.for_study() for warning in design_warnings(inputs))


@pytest.fixture
def pacs(tmp_path):
    """Two patients with T1, T2 and a localizer. The first has T1 after contrast too."""
    for study, patient in enumerate("ab"):
        for number, name in enumerate(["t1", "t2_tse", "localizer", "t1 post"][: 4 - study], 1):
            write_stack(
                tmp_path / "in" / patient / name,
                [0, 2, 4, 6],
                series=number,
                Modality="MR",
                PatientID=patient.upper(),
                StudyInstanceUID=f"2.25.{study}",
                SeriesDescription=name,
            )
    return tmp_path


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", ["a/t1", "a/t1 post", "a/t2_tse", "b/t1", "b/t2_tse"]),
        ('series_description = "T2"', ["a/t2_tse", "b/t2_tse"]),
        ('series_description = ["post T1", "ts*"]', ["a/t1 post", "a/t2_tse", "b/t2_tse"]),
        ("series_number = 1", ["a/t1", "b/t1"]),
    ],
)
def test_series_are_chosen_by_description_or_number(pacs, keys, expected):
    assert taken(gathered(pacs, SERIES + keys)) == [[name] for name in expected]


@pytest.mark.parametrize(
    "cases",
    [
        "file,truth\nb/t2_tse,1\n",
        "Folder;Truth\nD:\\export\\in\\b\\t2_tse\\;yes\n",
        "file,truth\nb/t2_tse/3.dcm,1\n",
        "patient,series description,truth\nb,T2,1\n",
        "file,series_number,truth\nb,2,1\n",
        "patient,series_number,truth\nB,2,1\nC,2,0\n",
    ],
)
def test_a_case_list_chooses_series(pacs, cases):
    inputs = gathered(pacs, cases=cases)
    assert (taken(inputs), inputs.sources[0].truth) == ([["b/t2_tse"]], True)
    assert [found.left_out for found in inputs.series].count("not in the case list") == 4


def test_check_lists_what_was_found_taken_and_left_out(pacs):
    summary = check_protocol(protocol_in(pacs, SERIES + "series_number = 2"))
    assert [line.partition(":")[0] for line in summary.series] == (
        ["Taken"] * 2 + ["Left out (not in series_number)"] * 3
    )
    assert 'series 2 "t2_tse": MR 10 × 8, 4 axial slices 2 mm apart' in summary.series[0]
    assert dict(summary.rows())["Series"] == "5 found; 2 taken, with 8 images; 3 left out"
    assert {file.extra for file in summary.skipped} == {"localizers"}
    with pytest.raises(ReaderError, match=r'(?s)every series is left out.*"t1 post"'):
        gathered(pacs, SERIES + 'series_description = "flair"')


def test_an_exam_has_its_views_in_order(pacs):
    inputs = gathered(pacs, EXAM + 'views = [{ name = "T2", number = 2 }, { name = "T1" }]')
    assert taken(inputs) == [["a/t2_tse", "a/t1"], ["b/t2_tse", "b/t1"]]
    assert [view.name for view in inputs.sources[0].views] == ["T2", "T1"]
    inputs = gathered(pacs, EXAM + 'views = [{ name = "T1" }, { name = "post" }]')
    assert taken(inputs) == [["a/t1", "a/t1 post"]]
    assert "Exams that lack a view are left out: 1" in inputs.notes[0]


@pytest.mark.parametrize(
    ("views", "message"),
    [
        ("", "an exam has from 1 to 8 named views"),
        ('views = [{ name = "T", description = "t*" }]', '3 series of one exam fit the view "T"'),
        ('views = [{ name = "T2" }, { name = "tse" }]', 'fits both the views "T2" and "tse"'),
    ],
)
def test_doubtful_views_are_refused(pacs, views, message):
    with pytest.raises(ReaderError, match=message):
        gathered(pacs, EXAM + views)


def test_a_case_list_can_name_views_across_examinations(pacs):
    inputs = gathered(pacs, EXAM, cases="file,patient,view,truth\nb/t1,x,Now,1\na/t1,X,Prior,0\n")
    (source,) = inputs.sources
    assert {v.name: v.info.person.id for v in source.views} == {"Now": "B", "Prior": "A"}
    assert [view.name for view in source.views] == ["Now", "Prior"]
    assert source.truth is True


def test_a_gap_under_merged_exam_cells_is_refused(pacs):
    cases = "patient,exam,view,series_number\nA,1,T1,1\nA,{},T2,2\nB,,T1,1\nB,,T2,2\n"
    for one in "1\uff11":
        assert len(gathered(pacs, EXAM, cases=cases.format(one)).sources) == 2
    with pytest.raises(ReaderError, match='row 3, column "exam": the cell is empty'):
        gathered(pacs, EXAM, cases=cases.format(""))


def test_four_mammograms_in_one_series_are_four_views(tmp_path):
    names = [f"{side} {view}" for view in ("CC", "MLO") for side in "RL"]
    for number, name in enumerate(reversed(names)):
        ids = {"PatientID": "a", "StudyInstanceUID": "2.25.1", "SeriesInstanceUID": "2.25.2"}
        sides = {"ImageLaterality": name[0], "ViewPosition": name[2:]}
        write_dicom(tmp_path / "in" / f"{number}.dcm", Modality="MG", **ids, **sides)
    views = ", ".join(f'{{ name = "{name}" }}' for name in names)
    (source,) = gathered(tmp_path, f"{EXAM}views = [{views}]").sources
    assert [view.info.path.stem for view in source.views] == ["3", "2", "1", "0"]


@pytest.mark.parametrize("keys", [SERIES, EXAM + 'views = [{ name = "T1" }, { name = "T2" }]'])
def test_a_written_case_list_gives_the_same_cases(pacs, keys):
    before = gathered(pacs, keys)
    write_case_list(pacs / "written.csv", before.protocol.images, pacs)
    after = gathered(pacs, f'{keys}\ncase_list = "written.csv"')
    assert [s.views for s in after.sources] == [s.views for s in before.sources]
    assert [s.patient for s in after.sources] == [s.patient for s in before.sources]


def test_a_folder_of_volumes_or_pictures_is_an_exam(tmp_path):
    for patient in "ab":
        write_nifti(tmp_path / "in" / patient / "t1.nii", BODY)
        write_nifti(tmp_path / "in" / patient / "t2.nii.gz", BODY)
    keys = EXAM + 'views = [{ name = "T2" }, { name = "T1" }]'
    write_case_list(
        tmp_path / "list.csv", load_protocol(protocol_in(tmp_path, EXAM)).images, tmp_path
    )
    for listed in ("", 'case_list = "list.csv"'):
        sources = gathered(tmp_path, f"{keys}\n{listed}").sources
        assert [(s.patient, len(s.views)) for s in sources] == [("P001", 2), ("P002", 2)]


@pytest.mark.parametrize("keys", ["", SERIES])
def test_a_case_list_gives_true_lengths(tmp_path, keys):
    write_slice(tmp_path / "in" / "a.dcm", 0)
    (source,) = gathered(
        tmp_path, keys, cases="file,True mm,true_mm Long axis,true_mm b\na,12.5,3,\n"
    ).sources
    assert source.true_lengths == (("", 12.5), ("long_axis", 3))
    with pytest.raises(ReaderError, match="above 0"):
        gathered(tmp_path, keys, cases="file,true_mm\na,0\n")


@pytest.mark.parametrize("keys", ["", SERIES])
def test_check_faults_a_preset_and_a_blank_truth_but_not_its_own_table(tmp_path, keys):
    write_slice(tmp_path / "in" / "a.dcm", 0, value=np.arange(80).reshape(8, 10))
    (tmp_path / "in" / "list.csv").write_text("file,truth\na,\n")
    task = (
        "window_presets = [{ center = 15000, width = 20000 }, { center = 40, width = 80 }]\n"
        '[[tasks]]\nkind = "rating"\nquestions = [{ name = "q", text = "q", purpose = "roc" }]'
    )
    summary = check_protocol(protocol_in(tmp_path, keys + 'case_list = "in/list.csv"', task=task))
    text = " ".join(summary.warnings)
    assert ("preset 15000/20000" in text, "40/80" in text, "Values vary" in text) == (
        True,
        False,
        False,
    )
    assert "Fill in the case list" in text
    assert not summary.skipped
    assert dict(summary.rows())["Reading time"].startswith("about 4 minutes")


def test_placeholder_ids_part_patients_by_examination(tmp_path):
    for study in (1, 2):
        write_stack(
            tmp_path / "in" / str(study),
            range(3),
            PatientID="anon",
            StudyInstanceUID=f"2.25.{study}",
        )
    assert [(s.patient, len(s.views[0])) for s in gathered(tmp_path).sources] == [
        ("P001", 3),
        ("P002", 3),
    ]


def test_slices_read_singly_are_warned_of_with_the_key(pacs):
    assert '`case = "series"`' in warned(gathered(pacs, ""))
    assert "cannot scroll" not in warned(gathered(pacs))


def test_faults_of_any_slice_are_warned_of(tmp_path):
    write_stack(tmp_path / "in", [0, 1, 2, 5])
    write_slice(tmp_path / "in" / "1.dcm", 1, LossyImageCompression="01", BurnedInAnnotation="YES")
    text = warned(gathered(tmp_path, lesions="file,x,y\n0.dcm,1,1\n", task="slice_range = [1, 2]"))
    for words in ("lossy", "burned-in", "seem to be missing", "outside the slice range"):
        assert words in text
    assert str(tmp_path) not in text


@pytest.mark.parametrize(("limit", "value"), [("MAX_CASE_SLICES", 3), ("MAX_CASE_BYTES", 639)])
def test_a_case_past_a_limit_is_refused(pacs, monkeypatch, limit, value):
    monkeypatch.setattr(series_cases, limit, value)
    with pytest.raises(ReaderError, match="too large: 4 slices"):
        gathered(pacs)


def test_black_out_counts_on_the_slices_as_shown(tmp_path):
    write_stack(
        tmp_path / "in",
        range(3),
        value=np.arange(80).reshape(8, 10) + 1,
        ImageOrientationPatient=[-1, 0, 0, 0, -1, 0],
    )
    keys = SERIES + "black_out = [{ x = 0, y = 0, width = 10, height = 2 }]"
    values = values_of(gathered(tmp_path, keys).sources[0].views[0])
    assert (values[:, :2] == 1).all()
    assert (values[:, 2, 0] == 60).all()
    (page,) = write_contact_sheet(tmp_path / "p.toml", out=tmp_path / "sheet.png")
    with Pillow.open(page) as sheet:
        assert sheet.width > 3 * 320


def covered(lesion, shape):
    voxels = np.zeros(shape, bool)
    for frame, left, top, right, bottom in lesion.boxes:
        voxels[frame, int(top + 0.5) : int(bottom + 0.5), int(left + 0.5) : int(right + 0.5)] = True
    return voxels


@pytest.mark.parametrize("form", ["dicom", "nifti"])
def test_points_and_masks_land_on_their_voxels_however_each_is_stored(tmp_path, form):
    storages, wanted = list(every_storage()), [BODY[1, 1, 1], BODY[1, 2, 1], BODY[2, 3, 2]]
    for number, (voxels, affine, _) in enumerate(storages[::5]):
        folder = tmp_path / str(number)
        i, j, k = np.argwhere(voxels == BODY[3, 0, 5])[0]
        if form == "dicom":
            write_as_dicom(folder / "in", voxels, affine)
            point = f"{k}.dcm,,{i},{j},"
        else:
            write_nifti(folder / "in" / "body.nii.gz", voxels, affine)
            point = f"body,{k + 1},{i},{j},"
        other, other_affine, _ = storages[(7 * number + 3) % 48]
        write_nifti(folder / "m.nii.gz", np.isin(other, wanted).astype(np.uint8), other_affine)
        table = f"file,frame,x,y,mask\n{point}\nin,,,,m.nii.gz\n"
        (source,) = gathered(folder, lesions=table).sources
        values, (ball, masked) = values_of(source.views[0]), source.lesions
        assert values[ball.frame, int(ball.y), int(ball.x)] == BODY[3, 0, 5]
        assert sorted(values[covered(masked, values.shape)]) == wanted


def test_boxes_are_joined_through_slices_and_across_readers(tmp_path):
    write_stack(tmp_path / "in", range(8), size=(40, 40))
    rows = [
        (1, "a", 2),
        (2, "a", 3),
        (3, "a", 2),
        (2, "b", 2),
        (3, "b", 3),
        (2, "a", 30),
        (6, "a", 2),
    ]
    table = "file,reader,xmin,ymin,xmax,ymax\n"
    table += "".join(f"{z}.dcm,{reader},{x},5,{x + 6},9\n" for z, reader, x in rows)
    lesions = gathered(tmp_path, lesions=table).sources[0].lesions
    assert sorted((each.z_mm, len(each.frames), len(each.boxes)) for each in lesions) == [
        (2, 1, 1),
        (2, 3, 5),
        (6, 1, 1),
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,x,y\na/t1,1,1", "does not say which of the 4 slices"),
        ("file,x,y,slice\na,1,1,1", "fits 3 series"),
        ("file,x,y,slice\na/t1,1,1,0", "has no slice 0"),
        ("file,x,y,z_mm\na/t1,1,1,-4", "z_mm -4 is outside"),
        ("file,x,y,slice,z_mm\na/t1,1,1,1,0", "is on slice 4, not on slice 1"),
        ("file,x,y,z\na/t1,1,1,2", "in slices or in millimetres"),
        ("file,mask\na/t1,none.nii", "row 2.*cannot be opened"),
        ("file,mask\na/t1,far.nii", "lies wholly outside"),
        ("file,x,y,slice\nc/t1,1,1,1", "No row names an image"),
    ],
)
def test_a_doubtful_lesion_is_refused(pacs, table, message):
    far = np.eye(4)
    far[2, 3] = 500
    write_nifti(pacs / "far.nii", np.ones((3, 3, 3), np.uint8), far)
    with pytest.raises(ReaderError, match=message):
        gathered(pacs, lesions=table)


def test_a_lesion_names_its_view(pacs):
    table = "patient,view,x,y,z_mm,radius_mm\nb,t2,3,4,2.4,1.5\n"
    normal, abnormal = gathered(
        pacs, EXAM + 'views = [{ name = "T1" }, { name = "T2" }]', lesions=table
    ).sources
    (lesion,) = abnormal.lesions
    assert (normal.truth, abnormal.truth) == (False, True)
    assert (lesion.view, lesion.frame, lesion.z_mm, lesion.radius) == (1, 2, 2.4, 1.5)


def test_a_mask_is_never_shown(tmp_path):
    for name in ("ct", "tumour"):
        write_nifti(tmp_path / "in" / f"{name}.nii", (BODY > 100).astype(np.uint8))
    with pytest.raises(ReaderError, match="is also among the images"):
        gathered(tmp_path, lesions="file,mask\nct,in/tumour.nii\n")


def test_a_phantoms_nodule_is_where_its_table_says(tmp_path):
    write_phantom_series(tmp_path / "in", count=1, seed=1, size=128, slices=7)
    keys = SERIES + 'case_list = "in/cases.csv"\n[reference]\nlesions = "in/lesions.csv"'
    (source,) = gathered(tmp_path, keys).sources
    values = values_of(source.views[0])
    assert source.truth
    for lesion in source.lesions:
        through = values[:, int(lesion.y), int(lesion.x)]
        assert through[lesion.frame] > max(-150, through.min() + 300)


@pytest.mark.parametrize("keys", [SERIES, ""])
@pytest.mark.parametrize(
    ("columns", "cells", "size"),
    [("x,y,radius", "40,12,6", 60), ("x,y", "40,12", 8), ("xmin,ymin,xmax,ymax", "35,7,45,17", 50)],
)
def test_a_contact_sheet_outlines_a_lesion_on_its_own_slice(tmp_path, keys, columns, cells, size):
    write_stack(tmp_path / "in", range(0, -5, -1), value=np.eye(64), size=(64, 64))
    table = f"file,{columns}\n1.dcm,{cells}\n"
    protocol = protocol_in(tmp_path, keys, lesions=table)
    (sheet,) = write_contact_sheet(protocol, out=tmp_path / "sheet.png")
    rows, across = np.nonzero((np.asarray(Pillow.open(sheet)) == (255, 214, 10)).all(axis=2))
    # The second tile starts at (344, 42), and a pixel of the image is 5 wide.
    centre = (across.min() + across.max()) / 2 - 344, (rows.min() + rows.max()) / 2 - 42
    assert centre == pytest.approx((40.5 * 5, 12.5 * 5), abs=1)
    assert (np.ptp(across), np.ptp(rows)) == pytest.approx((size, size), abs=6)
