"""An aid from its table or masks to the export and the count of changes."""

import nibabel
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from reader.analysis.aid.report import analyse
from reader.analysis.data import StudyData
from reader.core.errors import ReaderError
from reader.protocol.load import parse_protocol
from reader.simulation.simulate import simulate_study
from reader.study.build.aid_findings import read_aid
from reader.study.build.prepare import prepare_study
from reader.study.build.sources import gather
from reader.study.export.tables import study_tables
from reader.study.reading.aids import overlay_of
from reader.tasks.aid_findings import AidOutput
from reader.tasks.machine import Geometry
from reader.tasks.trial import Slot
from tests.aids import FINDINGS, aided_protocol, write_cases

SERIES = 'case = "series"'
MARKS = """
[[tasks.questions]]
name = "nodules"
text = "Mark each nodule."
type = "marks"
[[tasks.questions]]
name = "sure"
text = "How sure?"
purpose = "roc"
about = "nodules"
[[tasks.questions]]
name = "recall"
text = "Recall?"
type = "choice"
options = ["0", "1"]
positive = ["1"]
[reference]
lesions = "lesions.csv"
"""


def read(folder, table=FINDINGS, aid='findings = "aid.csv"'):
    write_cases(folder, table)
    protocol = parse_protocol(aided_protocol(aid=aid))
    outputs, notes = read_aid(protocol.conditions[0], gather(protocol, folder).sources, folder)
    return [AidOutput.model_validate(each) for each in outputs], notes


def test_findings_under_the_threshold_are_kept_but_not_drawn(tmp_path):
    outputs, notes = read(tmp_path, aid='findings = "aid.csv"\nshow_from = 0.5')
    assert [output.case_score for output in outputs] == [0.9, 0.6, 0.05, None]
    (prompt,) = outputs[0].overlay(Geometry(64, 64)).prompts
    assert (prompt.x, prompt.y, prompt.radius, prompt.label) == (20, 30, 6, "Nodule 0.9")
    assert len(outputs[0].findings) == 2
    assert "does not mention 1 of 4 cases" in notes[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,x,y,score\n0.png,5,5,0.3\n1.png,5,5,\n", 'row 3: the finding has no "score"'),
        ("file,x,y\n0.png,5,500\n", "outside the image"),
        ("file,x,y\n0.png,5,\n", "give x, y"),
        ("file,score\n0.png,1\n0.png,2\n", "Give a case one score"),
        ("file,x,y\nother.png,5,5\n", "Nothing in it names a case"),
        ("file,size\n0.png,5\n", "holds no findings"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, table, message):
    with pytest.raises(ReaderError, match=message):
        read(tmp_path, table)


def test_a_mask_is_drawn_pixel_for_pixel(tmp_path):
    mask = np.random.default_rng(1).random((64, 64)) < 0.2
    (tmp_path / "masks").mkdir()
    Image.fromarray(mask.astype(np.uint8) * 255).save(tmp_path / "masks" / "1.png")
    outputs, _ = read(tmp_path, aid='masks = "masks"')
    assert np.array_equal(outputs[1].overlay(Geometry(64, 64)).mask(0, 0), mask)
    assert all(mask[int(each.y), int(each.x)] for each in outputs[1].findings)
    assert not outputs[0].findings


@pytest.mark.parametrize(
    ("task", "more", "message"),
    [
        ("2afc", "", "changes no pixel"),
        ("rating", "practice = 1", "Practice would show the aid"),
        ("rating", "repeats = 2", "cannot be read unaided again"),
        ("marking", "", "Sequential reading needs"),
        ("rating", '[[conditions]]\ncodec = "jpeg2000"\nratios = [8]', "a task of its own"),
    ],
)
def test_a_task_that_cannot_show_the_aid_is_refused(task, more, message):
    with pytest.raises(ReaderError, match=message):
        parse_protocol(aided_protocol(task=task, more=more))


@pytest.mark.parametrize("reading", ["sequential", "concurrent"])
def test_both_readings_and_the_aids_own_output_are_exported_and_counted(tmp_path, reading):
    write_cases(tmp_path)
    sessions = '[sessions]\ncount = 2\nmin_gap = "14 days"' * (reading == "concurrent")
    (tmp_path / "p.toml").write_text(aided_protocol(reading=reading, more=MARKS + sessions))
    study = prepare_study(tmp_path / "p.toml", out=tmp_path / "study", workers=1).study
    image, arm = "chest-001", f"aid {reading}"
    assert np.array_equal(study.grey_levels(image, arm), study.grey_levels(image, "original"))
    assert overlay_of(study, Slot(image, "original")) is None
    tables = study_tables(simulate_study(study, out=tmp_path / "copy"))
    frames = tables.frames
    assert frames["aid_findings"]["lesion"].tolist() == [1, 0, 0]
    assert frames["aid_scores"]["score"].fillna(-1).tolist() == [0.9, 0.6, 0.05, -1]
    responses, reading_of = frames["responses"], ["reader", "image", "condition"]
    assert set(responses.groupby(reading_of).size()) == {2}
    counts = responses[responses["question"] == "nodules"].set_index(reading_of)["response"]
    for name in ("marks", "mark_answers"):
        assert frames[name].groupby(reading_of).size().to_dict() == counts[counts > 0].to_dict()

    calls = responses[responses["question"] == "recall"]
    right = calls.assign(right=calls["response"] == calls["truth"].astype(str))
    right = right.pivot(index=["reader", "image"], columns="condition", values="right")
    by_call, by_marks = analyse(StudyData.from_frames(frames, info=tables.info))
    assert by_call.results["wrong_to_right"] == (right[arm] & ~right["original"]).sum()
    assert by_call.results["right_to_wrong"] == (~right[arm] & right["original"]).sum()
    assert by_call.results["readings"] == by_marks.results["readings"] == 12


def test_the_net_gain_for_these_readers_is_the_t_test_on_each_patients_mean():
    from scipy import stats

    before, after = np.random.default_rng(3).random((2, 4, 30)) < [[[0.6]], [[0.8]]]
    rows = [
        {"reader": f"R{reader}", "image": f"i{case}", "session": 1, "trial": case, "truth": 1}
        | {"task": "rating", "question": "q", "codec": codec, "aid_reading": "sequential"}
        | {"response": "x", "question_type": "choice", "call": int(calls[reader, case])}
        for codec, calls in (("original", before), ("aid", after))
        for reader, case in np.ndindex(calls.shape)
    ]
    (section,) = analyse(StudyData.from_frames({"responses": pd.DataFrame(rows)}))
    net = section.results["shares"].iloc[-1]
    expected = stats.ttest_rel(after.mean(axis=0), before.mean(axis=0))
    assert net["p_fixed_readers"] == pytest.approx(expected.pvalue)
    assert net["low_fixed_readers"] == pytest.approx(expected.confidence_interval().low)
    assert (
        f"{(after & ~before).sum()} of 120 readings changed from incorrect"
    ) in section.headlines[0]


def read_on_a_volume(folder, aid):
    mask = np.zeros((20, 16, 6))
    mask[3:8, 2:5, 1:3] = 1
    for name, volume in (("images", np.arange(mask.size).reshape(mask.shape)), ("masks", mask)):
        (folder / name).mkdir()
        image = nibabel.Nifti1Image(volume.astype(np.int16), np.diag([-1, -1, -2, 1]))
        nibabel.save(image, folder / name / "ct.nii.gz")
    protocol = parse_protocol(aided_protocol(aid=aid).replace("pixel_spacing = [1, 1]", SERIES))
    (output,), _ = read_aid(protocol.conditions[0], gather(protocol, folder).sources, folder)
    return AidOutput.model_validate(output)


def test_a_volumes_mask_is_one_finding_on_its_slices(tmp_path):
    output = read_on_a_volume(tmp_path, 'masks = "masks"')
    overlay = output.overlay(Geometry(16, 20, frames=6))
    assert (len(output.findings), overlay.masked_frames) == (1, ((0, 1), (0, 2)))
    assert np.array_equal(np.argwhere(overlay.mask(0, 2))[[0, -1]], [[2, 3], [4, 7]])


def test_boxes_through_slices_are_one_finding_if_they_are_scored_alike(tmp_path):
    rows = "".join(
        f"ct.nii.gz,2,2,8,8,{n},{score}\n" for n, score in ((1, 0.7), (2, 0.7), (3, 0.2))
    )
    (tmp_path / "aid.csv").write_text(f"file,xmin,ymin,xmax,ymax,slice,score\n{rows}")
    findings = read_on_a_volume(tmp_path, 'findings = "aid.csv"').findings
    assert [(each.score, len(each.boxes)) for each in findings] == [(0.7, 2), (0.2, 1)]
