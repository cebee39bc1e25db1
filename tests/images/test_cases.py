from pathlib import Path

import pytest

from reader.core.errors import ReaderError
from reader.images.cases import (
    AmbiguousImageError,
    CaseListRow,
    FileMatcher,
    NoSuchImageError,
    read_case_list,
)
from reader.images.scan import ImageInfo


def info(path, frame=None):
    return ImageInfo(Path(path), frame, 8, 8, 1, 16, 12, None, "CT", "", False, False)


IMAGES = [
    info("/study/a/ct/1.dcm"),
    info("/study/b/ct/1.dcm"),
    info("/study/Mu\u0308ller.dcm"),
    info("/study/cine", 1),
    info("/study/cine", 2),
    info("/study/1.2.840.5"),
]


@pytest.mark.parametrize(
    ("name", "frame", "index"),
    [
        ("a/ct/1.dcm", None, 0),
        (".\\B\\CT\\1.DCM", None, 1),
        ("b/ct/1", 1, 1),
        ("D:\\export\\b\\ct\\1.dcm", None, 1),
        ("müller", None, 2),
        ("cine", 2, 4),
        ("1.2.840.5", None, 5),
    ],
)
def test_names_as_people_type_them(name, frame, index):
    assert FileMatcher(IMAGES).match(name, frame) == IMAGES[index]


@pytest.mark.parametrize("name", ["1.dcm", "ct/1.dcm", "cine"])
def test_a_name_that_fits_several_is_refused(name):
    with pytest.raises(AmbiguousImageError):
        FileMatcher(IMAGES).match(name)


@pytest.mark.parametrize("name", ["", "c/ct/1.dcm", "/study/c/ct/1.dcm", "ller.dcm", "1.2.840"])
def test_another_patients_file_of_the_same_name_does_not_match(name):
    with pytest.raises(NoSuchImageError):
        FileMatcher([IMAGES[0], *IMAGES[2:]]).match(name)


def test_letter_case_tells_files_apart_where_it_must():
    images = [info("/study/a.dcm"), info("/study/A.dcm")]
    assert FileMatcher(images).match("A.dcm") is images[1]


def test_a_case_list(tmp_path):
    path, notes = tmp_path / "cases.csv", []
    path.write_text(
        "File name;Patient ID;Truth\nMüller;007;Yes\ncine;NA;0\n1.2.840.5;7;\nspare.dcm;9;1\n",
        encoding="utf-8",
    )
    cases = read_case_list(path, IMAGES[2:], notes=notes)
    assert list(cases.values()) == [
        CaseListRow("007", True),
        *[CaseListRow("NA", False)] * 2,
        CaseListRow("7", None),
    ]
    assert "row 5" in notes[0]
    assert read_case_list(path, IMAGES, partial=True) == cases


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,patient\ncnie,1", r'no row for .*cine, frame 1.*row 2 names "cnie".*mean "cine"'),
        ("file,patient,frame\ncine,1,1", "no row for .*cine, frame 2"),
        ("file,patient\ncine,1\ncine,2", "row 3: .* listed differently at .*row 2"),
        ("file,patient\ncine,", 'row 2, column "patient": the cell is empty'),
        ("file,truth\ncine,maybe", 'row 2, column "truth": "maybe"'),
        ("file,truth,frame\ncine,1,0", "not a frame"),
        ("file,age\ncine,50", 'no column "patient" or "truth"'),
    ],
)
def test_faults_in_a_case_list_are_named(text, words, tmp_path):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(ReaderError, match=words):
        read_case_list(tmp_path / "cases.csv", IMAGES[3:5])
