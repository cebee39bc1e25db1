"""A study keeps the images and patients that it was prepared with, whatever the rules are now."""

import shutil
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile

from reader.core.errors import ReaderError
from reader.protocol.load import load_protocol
from reader.study.admin.amend import amend_study
from reader.study.admin.key import write_key
from reader.study.admin.merge import merge_studies
from reader.study.build.prepare import build_study
from reader.study.build.sources import gather
from reader.study.store.folder import Study
from tests.studies import read_csv
from tests.study.test_stimuli_chosen import EXTRAS, noise, prepared, protocol_with, write_ct

FILES = ["a.dcm", "b.dcm", "c.dcm", "scout.dcm", "stack.tif"]


@pytest.fixture
def old_study(tmp_path):
    """A study with all that the first release did differently."""
    write_ct(tmp_path, "a", PatientID="000000", PatientSex="F")
    write_ct(tmp_path, "b", PatientID="000000", PatientSex="M")
    write_ct(tmp_path, "c", ImagerPixelSpacing=[1, 1], EstimatedRadiographicMagnificationFactor=2)
    write_ct(tmp_path, "scout", **EXTRAS["scout"][0])
    stack = np.stack([noise(1), noise(2)])
    tifffile.imwrite(tmp_path / "images" / "stack.tif", stack, imagej=True, truncate=True)
    (tmp_path / "images" / "z.jpg").write_bytes(imagecodecs.jpeg8_encode(np.eye(8, dtype="u1")))
    rows = "".join(f"{name},0,unknown\n" for name in FILES)
    (tmp_path / "cases.csv").write_text(f"file,truth,pixel_spacing\n{rows}")
    protocol = load_protocol(protocol_with(tmp_path, case_list="cases.csv"))
    inputs = gather(protocol, tmp_path, first_release=True)
    sources = [replace(s, spacing=s.spacing and (1, 1), spacing_kind=None) for s in inputs.sources]
    return build_study(replace(inputs, sources=tuple(sources)), tmp_path / "study", workers=1).study


def test_it_amends_merges_and_gives_its_key(old_study, tmp_path):
    before = old_study.manifest.images
    assert [image.patient[-1] for image in before] == list("11234")
    shutil.copytree(old_study.path, tmp_path / "room")
    table = tmp_path / "cases.csv"
    table.write_text(table.read_text().replace("scout.dcm,0", "scout.dcm,1"))
    for readers in (["A", "B", "C"], ["A", "B", "C", "D"]):
        protocol = protocol_with(tmp_path, {"readers": readers}, case_list="cases.csv")
        amend_study(old_study.path, protocol, reason="Another reader")
    merge_studies(tmp_path / "room", [old_study.path])
    after = Study.open(tmp_path / "room")
    assert after.readers == ("A", "B", "C", "D")
    assert [image.truth for image in after.manifest.images] == [False] * 3 + [True, False]
    assert [i.spacing for i in after.manifest.images] == [image.spacing for image in before]
    (tmp_path / "images").rename(tmp_path / "moved")
    (tmp_path / "moved" / "a.dcm").rename(tmp_path / "moved" / "x.dcm")
    protocol = protocol_with(tmp_path, path="moved")
    assert write_key(old_study.path, protocol, out=tmp_path / "key.csv") == 0
    assert read_csv(tmp_path / "key.csv")[3]["file"].endswith("scout.dcm")


def test_another_image_or_another_spacing_is_still_refused(tmp_path):
    for name in "ab":
        write_ct(tmp_path, name)
    (tmp_path / "cases.csv").write_text("file,truth,pixel_spacing\na,0,0.5\nb,1,0.5\nc,1,0.5\n")
    study, protocol = prepared(tmp_path, case_list="cases.csv").study, tmp_path / "protocol.toml"
    extra = write_ct(tmp_path, "c")
    with pytest.raises(ReaderError, match=r"c\.dcm is not in the study"):
        amend_study(study.path, protocol, reason="One more")
    extra.unlink()
    for typed, message in (("0.6", "spacing"), ("wide", "row 2")):
        (tmp_path / "cases.csv").write_text(f"file,truth,pixel_spacing\na,0,{typed}\nb,1,0.5\n")
        with pytest.raises(ReaderError, match=message):
            amend_study(study.path, protocol, reason="Measured again")
