import shutil

import numpy as np
import pydicom
import pytest
from PIL import Image as Pillow

from reader.codecs.base import Context
from reader.codecs.companions import companion_of
from reader.codecs.compress import compress_image
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.ready_made import ReadyMade
from reader.core.errors import ReaderError
from tests.support import shared


def version_in(folder, image):
    condition = ReadyMade(versions=[{"folder": folder.name}])
    return next(condition.process_all(image, Context(16, base=folder.parent)))


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def test_a_png_is_taken_as_stored_values(radiograph, tmp_path):
    changed = radiograph.pixels // 2 * 2
    Pillow.fromarray(changed).save(tmp_path / "cr-mono1-10-chest.PNG")
    version = version_in(tmp_path, radiograph)
    assert np.array_equal(version.pixels, changed)
    assert (version.notes, version.stream_bytes) == ((), None)


def test_another_rescale_is_converted_to_the_originals(ct, tmp_path):
    compress_image(ct.path, codec="jpeg", ratio=10, out=tmp_path / ct.path.name)
    version = version_in(tmp_path, ct)
    stimulus = next(Jpeg(ratios=[10]).process_all(ct, Context(16)))
    assert np.array_equal(version.pixels, stimulus.pixels)
    assert "another rescale" in version.notes[0]


def test_a_suspicious_version_is_noted(ct, tmp_path):
    shutil.copyfile(ct.path, tmp_path / ct.path.name)
    assert "same as the original" in version_in(tmp_path, ct).notes[0]
    shutil.copyfile(shared("images/chest_ct/LungDx-A0001_s40805_i018.dcm"), tmp_path / ct.path.name)
    notes = " ".join(version_in(tmp_path, ct).notes)
    assert "differs greatly" in notes
    assert "another Patient ID" in notes
    assert pydicom.dcmread(ct.path).PatientID not in notes


@pytest.mark.parametrize(
    ("pixels", "words"),
    [
        (np.zeros((512, 512), "u1"), "8 bits and the original 16"),
        (np.zeros((512, 500), "u2"), "500 × 512"),
        (np.zeros((512, 512, 3), "u1"), "colour"),
    ],
)
def test_a_version_that_cannot_be_compared_is_refused(ct, tmp_path, pixels, words):
    Pillow.fromarray(pixels).save(tmp_path / f"{ct.path.stem}.png")
    with pytest.raises(ReaderError, match=words):
        version_in(tmp_path, ct)


def test_names_match_by_sub_folder_and_never_across_patients(tmp_path):
    touch(tmp_path, "new/a/IM1.png", "new/Müller b/IM1", "new/1.2.3.dcm", "new/1.2.4.dcm")

    def find(name):
        found = companion_of(tmp_path / "old" / name, tmp_path / "new", role="version")
        return found.relative_to(tmp_path).as_posix()

    assert find("a/IM1") == "new/a/IM1.png"
    assert find("Mu\u0308ller b/im1.dcm") == "new/Müller b/IM1"
    assert find("x/1.2.4") == "new/1.2.4.dcm"
    with pytest.raises(ReaderError, match="has no version for"):
        find("c/IM1")
    touch(tmp_path, "new/c/IM1.tif", "new/c/IM1.png")
    with pytest.raises(ReaderError, match="could both be"):
        find("c/IM1")


def test_missing_files_and_the_originals_own_folder_are_refused(ct, tmp_path):
    touch(tmp_path, f"one/{ct.path.name}", "two/other.dcm")
    versions = [{"folder": "one"}, {"folder": "two"}]
    found = ReadyMade(versions=versions[:1]).input_files(ct.path, None, tmp_path)
    assert found == [tmp_path / "one" / ct.path.name]
    for folder, words in (
        ("two", "no version"),
        ("x", "not a folder"),
        (ct.path.parent, "originals"),
    ):
        with pytest.raises(ReaderError, match=words):
            ReadyMade(versions=[{"folder": str(folder)}]).input_files(ct.path, None, tmp_path)
