"""Ready-made versions of single images, series and exams: pairing, refusals and warnings."""

import shutil

import numpy as np
import pytest
import tomlkit

from reader.analysis.analyze import run_analyses
from reader.analysis.load import load_data
from reader.analysis.methods.text import methods
from reader.core.errors import ReaderError
from reader.images.render import write_png
from reader.protocol.load import load_protocol
from reader.simulation.simulate import simulate_study
from reader.study.admin.amend import amend_study
from reader.study.admin.merge import merge_studies
from reader.study.build.check import check_protocol
from reader.study.build.prepare import prepare_study
from reader.study.build.sources import gather
from reader.study.build.supplied.versions import supplied_versions
from reader.study.store.folder import Study
from tests.images.volumes import write_slice

PATIENTS = (1, 2, 3)


def export(folder, series, *, heights=(0, 2, 4), name="1.2.{series}.{back}.{z}", **attributes):
    """A series of each patient, whose values tell patient, series and height."""
    for patient in PATIENTS:
        for z in heights:
            file = name.format(series=series, patient=patient, back=9 - patient, z=z)
            own = {
                "PatientID": f"case{patient}",
                "StudyInstanceUID": f"2.25.{patient}",
                "SeriesInstanceUID": f"2.25.{patient}.{series}",
                "SOPInstanceUID": f"2.25.{patient}.{series}.{z}",
                "FrameOfReferenceUID": f"2.25.9.{patient}",
            }
            size = attributes.get("size", (8, 10))
            value = 1000 * patient + 100 * series + z + np.indices(size).prod(axis=0)
            write_slice(folder / file, z, value=value, series=series, **own | attributes)


def protocol(folder, *, images=None, version=None, top=None, task=None, **condition):
    version = {"folder": "ir", "label": "IR"} | (version or {})
    table = {"kind": "ready-made", "name": "recon", "ordered": False, "versions": [version]}
    document = {
        "name": "recon",
        "seed": 3,
        "readers": ["A", "B"],
        "images": {"ct": {"path": "fbp", "label": "FBP"} | (images or {})},
        "conditions": [table | condition],
        "tasks": [task or {"kind": "rating"}],
    }
    path = folder / "protocol.toml"
    path.write_text(tomlkit.dumps(document | (top or {})), encoding="utf-8")
    return path


def supplied(path):
    return supplied_versions(gather(load_protocol(path), path.parent))


def pairs(path):
    """The value of each reference's first frame, and of its version's."""
    return {
        int(reference.read(0).pixels[0, 0]): int(view.read(0).pixels[0, 0])
        for versions in supplied(path).stored.values()
        for reference, view in versions[0].pairs
    }


SERIES = {1104: 1204, 2104: 2204, 3104: 3204}


def test_series_pair_by_patient_within_one_export(tmp_path):
    for number, description in enumerate(("FBP", "IR 3", "DL"), 1):
        export(tmp_path / "fbp", number, SeriesDescription=description)
    images = {"case": "series", "series_description": "FBP"}
    version = {"folder": "fbp", "series_description": "IR"}
    assert pairs(protocol(tmp_path, images=images, version=version, match="patient")) == SERIES
    with pytest.raises(ReaderError, match="2 series could be the version"):
        supplied(protocol(tmp_path, images=images, version={"folder": "fbp"}, match="patient"))


def test_slices_pair_with_the_nearest_and_never_a_distant_one(tmp_path):
    export(tmp_path / "fbp", 1, heights=(4,))
    export(tmp_path / "ir", 2, heights=(2, 5, 8))
    path = protocol(tmp_path, match="patient")
    assert pairs(path) == {key: value + 1 for key, value in SERIES.items()}
    assert "in position (1.0 mm apart)" in supplied(path).warnings[0][0]
    export(tmp_path / "far", 2, heights=(0, 40))
    with pytest.raises(ReaderError, match="none at its position"):
        supplied(protocol(tmp_path, version={"folder": "far"}, match="patient"))


def test_series_pair_by_the_names_of_their_folders(tmp_path):
    for number, folder in enumerate(("fbp", "ir"), 1):
        export(tmp_path / folder, number, name="p{patient}/{series}.{z}.dcm")
    assert pairs(protocol(tmp_path, images={"case": "series"})) == SERIES
    (tmp_path / "ir" / "p2").rename(tmp_path / "ir" / "other")
    with pytest.raises(ReaderError, match=r"has no series that is named as .*p2"):
        supplied(protocol(tmp_path, images={"case": "series"}))


def test_pictures_take_the_order_of_the_slices_that_they_are_named_after(tmp_path):
    export(tmp_path / "fbp", 1, name="p{patient}/{z}.dcm")
    for path in (tmp_path / "fbp").rglob("*.dcm"):
        picture = tmp_path / "ir" / path.parent.name / f"{path.stem}.png"
        write_png(picture, np.full((8, 10), int(path.stem), np.uint8))
    path = protocol(tmp_path, images={"case": "series"})
    assert set(pairs(path).values()) == {4}
    assert "bit depth" in supplied(path).warnings[0][0]


def test_the_views_of_exams_pair_by_patient(tmp_path):
    for number, description in enumerate(("T1 std", "T2 std", "T2 DL", "T1 DL"), 1):
        export(tmp_path / ("fbp" if number < 3 else "ir"), number, SeriesDescription=description)
    images = {"case": "exam", "views": [{"name": "T1"}, {"name": "T2"}]}
    found = pairs(protocol(tmp_path, images=images, match="patient"))
    assert (found[2104], found[2204]) == (2404, 2304)


EXAM = {"case": "exam", "views": [{"name": "T1"}, {"name": "T2"}]}
EXAMS = {1000 * n + a: 1000 * n + b for n in PATIENTS for a, b in ((104, 404), (204, 304))}


def export_exams(folder, version_name):
    """The version's series are numbered the other way round."""
    for number, view in enumerate(("T1", "T2", "T2", "T1"), 1):
        where, name = ("fbp", "p{patient}/VIEW") if number < 3 else ("ir", version_name)
        name = name.replace("VIEW", view) + "/{series}.{z}.dcm"
        export(folder / where, number, name=name, SeriesDescription=view)


def test_the_views_of_exams_pair_by_name(tmp_path):
    export_exams(tmp_path, "p{patient}/VIEW")
    assert pairs(protocol(tmp_path, images=EXAM)) == EXAMS


@pytest.mark.parametrize("ending", [["/T1", "/T2"], [""]], ids=["by view", "by exam"])
def test_the_views_of_exams_pair_by_a_list(tmp_path, ending):
    export_exams(tmp_path, "q{back}/VIEW")
    rows = [f"p{n}{each},q{9 - n}{each}" for n in PATIENTS for each in ending]
    (tmp_path / "pairs.csv").write_text("\n".join(["file,IR", *rows]))
    assert pairs(protocol(tmp_path, images=EXAM, case_list="pairs.csv")) == EXAMS


@pytest.mark.parametrize("case", ["image", "series"])
def test_a_list_names_the_pairs(tmp_path, case):
    export(tmp_path / "fbp", 1, heights=(4,), name="a{patient}.dcm")
    export(tmp_path / "ir", 2, heights=(4,), name="b{back}.dcm")
    rows = ["FBP;ir", *(f"a{n}.dcm;ir\\b{9 - n}" for n in PATIENTS)]
    path = protocol(tmp_path, images={"case": case}, case_list="pairs.csv")
    (tmp_path / "pairs.csv").write_text("\n".join(rows))
    assert pairs(path) == SERIES
    (tmp_path / "pairs.csv").write_text("\n".join(rows[:-1]))
    with pytest.raises(ReaderError, match=r"has no row for .*a3"):
        supplied(path)
    (tmp_path / "pairs.csv").write_text("\n".join([*rows[:-1], "a3;b7"]))
    with pytest.raises(ReaderError, match="would be the version of both"):
        supplied(path)


@pytest.mark.parametrize(
    ("attributes", "kind"),
    [
        ({"size": (16, 20)}, "size"),
        ({"heights": (0, 1, 2, 3, 4)}, "slice count"),
        ({"PixelSpacing": [2, 2]}, "pixel spacing"),
    ],
)
def test_only_flicker_needs_the_same_grid(tmp_path, attributes, kind):
    export(tmp_path / "fbp", 1)
    export(tmp_path / "ir", 2, **attributes)
    keys = {"images": {"case": "series"}, "match": "patient"}
    path = protocol(tmp_path, task={"kind": "2afc", "layout": "side-by-side"}, **keys)
    assert any(f"in {kind} (" in warning for warning in check_protocol(path).warnings)
    with pytest.raises(ReaderError, match=f"differs from its original in {kind}"):
        check_protocol(protocol(tmp_path, task={"kind": "2afc"}, **keys))


def test_check_refuses_a_version_that_the_window_would_invert(tmp_path):
    export(tmp_path / "fbp", 1, name="{patient}.{z}.dcm")
    export(tmp_path / "ir", 2, name="{patient}.{z}.dcm", PhotometricInterpretation="MONOCHROME1")
    with pytest.raises(ReaderError, match="MONOCHROME1"):
        check_protocol(protocol(tmp_path, ordered=True))
    assert check_protocol(protocol(tmp_path, version={"window": "own"})).images == 9


def test_an_adaptive_task_needs_an_order(tmp_path):
    versions = [{"folder": name} for name in "abcd"]
    path = protocol(tmp_path, task={"kind": "2afc", "adaptive": {}}, versions=versions)
    with pytest.raises(ReaderError, match="have no order"):
        load_protocol(path)


def test_unordered_versions_have_no_threshold_and_go_by_their_labels(tmp_path):
    for number, folder in enumerate(("fbp", "ir", "dl"), 1):
        export(tmp_path / folder, number)
    versions = [{"folder": name, "label": name.upper()} for name in ("ir", "dl")]
    path = protocol(tmp_path, task={"kind": "2afc"}, match="patient", versions=versions)
    study = prepare_study(path, out=tmp_path / "study", workers=1).study
    data = load_data(simulate_study(study, out=tmp_path / "copy", workers=1).path)
    sections = run_analyses(data)
    text = " ".join([*sections[0].headlines, *methods(data, sections).paragraphs])
    assert "preferred IR to FBP" in text
    assert "lossless" not in text
    assert "threshold" not in text
    rows = data.responses[data.responses["level_label"] == "DL"]
    result = sections[0].results["versus_controls"].set_index("version").loc["DL"]
    assert result["observed"] == pytest.approx((rows["response"] == "test").mean())
    assert set(data.frames["stimuli"]["level_label"]) == {"FBP", "IR", "DL"}


def test_a_reader_who_is_added_to_a_split_plot_joins_a_block(tmp_path):
    export(tmp_path / "fbp", 1, name="{patient}.{z}.dcm")
    top = {"split_plot": 2, "conditions": [], "reader_groups": {"seniors": ["B"]}}
    study = prepare_study(protocol(tmp_path, top=top), out=tmp_path / "study", workers=1).study
    top |= {"readers": ["A", "B", "C"], "reader_groups": {"seniors": ["B", "C"]}}
    room = shutil.copytree(study.path, tmp_path / "room")
    amend_study(room, protocol(tmp_path, top=top), reason="One more reader")
    merge_studies(study.path, [room])
    data = load_data(simulate_study(Study.open(study.path), out=tmp_path / "copy", workers=1).path)
    patients = data.responses.groupby("reader")["patient"].agg(set)
    assert patients["A"] == patients["C"]
    assert not patients["A"] & patients["B"]
    assert data.responses.groupby("reader")["block"].first().tolist() == [1, 2, 1]
    assert data.reader_groups == {"seniors": ["B", "C"]}
    assert "split-plot design" in " ".join(methods(data, []).paragraphs)
