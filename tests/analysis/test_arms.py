"""An arm is data: its name is never taken apart, and never stands for two things."""

import shutil

import numpy as np
import pandas as pd
import pytest

import reader
from reader.analysis.data import StudyData, conditions_in_order
from reader.analysis.load import load_data
from reader.images.render import write_png
from tests.studies import small_study, write_images


def supplied(name, **folders):
    versions = [{"folder": folder, "label": label} for folder, label in folders.items()]
    return {"codec": "ready-made", "name": name, "versions": versions}


def simulated(folder, conditions):
    study = small_study(folder, conditions=conditions, tasks=[{"kind": "rating"}])
    return reader.simulate_study(study, out=folder / "copy")


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(("images", "a", "b")):
        write_images(tmp_path / name, seed=seed)
    return tmp_path


@pytest.mark.parametrize("source", ["copy", "export", "export/responses.csv"])
def test_a_label_that_looks_like_a_level_does_not_split_its_condition(folder, source):
    copy = simulated(folder, [supplied("recon", a="IR grade 1", b="DL 2:1")])
    reader.export_study(copy, out=folder / "export")
    rows = load_data(folder / source).responses
    assert conditions_in_order(rows) == ["original", "recon IR grade 1", "recon DL 2:1"]
    arms = set(zip(rows["treatment"], rows["level_label"], strict=True))
    assert arms == {("original", ""), ("recon", "IR grade 1"), ("recon", "DL 2:1")}


def test_arms_whose_names_read_alike_stay_apart(folder):
    copy = simulated(folder, [supplied("low", a="dose FBP"), supplied("low dose", b="FBP")])
    stimuli = reader.study_tables(copy).frames["stimuli"].query("image == 'chest-001'")
    assert list(stimuli["treatment"]) == ["original", "low", "low dose"]
    assert list(stimuli["level_label"][1:]) == ["dose FBP", "FBP"]
    for name, condition in zip(("images", "a", "b"), stimuli["condition"], strict=True):
        expected = reader.read_image(folder / name / "Jane Doe 0.png").pixels
        assert np.array_equal(copy.stored_values("chest-001", condition), expected)


def test_levels_that_came_out_identical_are_analysed_as_one(folder):
    shutil.copy(folder / "images" / "Jane Doe 0.png", folder / "a")
    write_png(folder / "b" / "Jane Doe 1.png", reader.render_image(folder / "a" / "Jane Doe 1.png"))
    data = load_data(simulated(folder, [supplied("x", a="mild", b="harsh")]).path)
    counts = data.responses.groupby(["image", "condition"]).size()
    assert counts["chest-001"].to_dict() == {"original": 4, "x harsh": 2}
    assert counts["chest-002"].to_dict() == {"original": 2, "x mild": 4}
    assert counts["chest-003"].to_dict() == {"original": 2, "x mild": 2, "x harsh": 2}
    assert data.responses.groupby("condition")["level_label"].nunique().max() == 1
    assert "x mild was identical to the original in 1 image" in data.notes[0]


def test_a_table_may_tell_two_conditions_of_one_codec_apart_by_name():
    rows = pd.DataFrame({"condition": ["tiled 8:1", "whole 8:1"], "codec": "jpeg", "ratio": 8})
    data = StudyData.from_frames({"responses": rows.assign(task="rating", response="3")})
    assert list(data.responses["treatment"]) == ["tiled", "whole"]
    assert list(data.responses["level_unit"]) == ["ratio", "ratio"]


def test_a_reference_that_is_only_compared_against_is_still_the_reference():
    responses = pd.DataFrame(
        {"reader": "A", "task": "rating", "codec": ["IR", "DL"], "response": "1"}
    ).assign(against="original")
    stimuli = pd.DataFrame({"image": ["a"], "codec": "original", "level_label": "FBP"})
    assert StudyData.from_frames({"responses": responses}).reference == "original"
    data = StudyData.from_frames({"responses": responses, "stimuli": stimuli})
    assert data.with_settings(reference="fbp").reference == "original"


def test_an_aid_goes_by_its_name_and_not_by_its_way_of_reading():
    responses = pd.DataFrame(
        {"codec": ["aid", "CAD"], "level_label": "sequential", "response": "1"}
    )
    data = StudyData.from_frames({"responses": responses.assign(reader="A", task="rating")})
    assert [data.label(f"{name} sequential") for name in ("aid", "CAD")] == ["the aid", "CAD"]
