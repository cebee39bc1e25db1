import pytest

from reader.core.errors import ReaderError
from reader.images.scan import scan_images
from reader.study.build.lesion_table import read_lesion_table
from reader.study.store.manifest import Lesion
from tests.studies import write_images
from tests.support import shared


@pytest.fixture
def images(tmp_path):
    write_images(tmp_path, count=2)
    return scan_images(["*.png"], base=tmp_path).found


def test_four_radiologists_outlines_of_one_nodule_are_one_lesion():
    images = scan_images(["chest_ct"], base=shared("images")).found
    lesions, notes = read_lesion_table(shared("images/lesions.csv"), images)
    by_name = {image.path.stem: found for image, found in lesions.items()}
    assert [len(found) for found in by_name.values()] == [1] * 10
    assert by_name["LIDC-IDRI-0001_i044"] == (Lesion(x=317, y=363, half_width=19, half_height=23),)
    assert notes == []


@pytest.mark.parametrize(
    "content",
    [
        b"file,x,y,radius\nJane Doe 0.png,10.5,20,3\nJane Doe 0.png,11,21,3\n",
        "Lesions\r\n\r\nFile;X;Y;Radius\r\njane doe 0;10,5;20;3\r\nJane Doe 0;11;21;3\r\n"
        "Jane Doe 1.png;;;\r\n".encode("utf-16"),
    ],
)
def test_points_are_read_however_they_were_saved(tmp_path, images, content):
    (tmp_path / "lesions.csv").write_bytes(content)
    lesions, _ = read_lesion_table(tmp_path / "lesions.csv", images)
    assert lesions == {images[0]: (Lesion(x=10.5, y=20, radius=3), Lesion(x=11, y=21, radius=3))}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,x,y\nJane Doe 0.png,500,20", "row 2.*outside the image"),
        ("file,x,y\nJane Doe 0.png,5,", "row 2: give x, y"),
        ("file,left,top\nJane Doe 0.png,5,6", "row 2: give x, y"),
        ("file,xmin,ymin,xmax,ymax\nJane Doe 0.png,9,9,5,12", "row 2.*negative"),
        ("file,x,y\nJane Do 0.png,5,6", "Did you mean"),
    ],
)
def test_a_bad_row_is_named(tmp_path, images, text, words):
    (tmp_path / "lesions.csv").write_text(text)
    with pytest.raises(ReaderError, match=words):
        read_lesion_table(tmp_path / "lesions.csv", images)


def test_a_table_with_no_lesion_is_remarked_on(tmp_path, images):
    (tmp_path / "lesions.csv").write_text("file,x,y\n")
    lesions, (note,) = read_lesion_table(tmp_path / "lesions.csv", images)
    assert lesions == {}
    assert "every image counts as normal" in note
