import hashlib
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.core.clock import ManualClock
from reader.core.errors import ReaderError
from reader.simulation import models, simulate
from reader.simulation.assumptions import Assumptions, changed, parse_assignments
from reader.simulation.scripts import SCRIPTS
from reader.simulation.simulate import simulate_study
from reader.study.admin.roster import withdraw_reader
from reader.study.admin.verify import verify_study
from reader.study.export.tables import study_tables
from reader.study.reading.status import study_status
from reader.tasks.registry import TASK_TYPES
from tests.simulation.rehearsals import (
    MARKING_TASK,
    ROC_TASK,
    THRESHOLD,
    TRIALS,
    build,
    data_of,
    rehearse,
    threshold_of,
)
from tests.studies import START, read_session, small_study
from tests.support import PROJECT, run_reader


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}


@pytest.fixture
def study(tmp_path):
    return small_study(tmp_path)


def test_every_task_has_a_simulated_reader():
    assert SCRIPTS.keys() == {task.script for task in TASK_TYPES.values()}


def test_all_tasks_are_read_to_the_end_by_readers_and_panel(tmp_path):
    extras = {"marking": {"pages_between": 0, "confidence": True}, "2afc": {"practice": 2}}
    study = build(
        tmp_path,
        images=4,
        readers=2,
        tasks=[{"kind": kind} | extras.get(kind, {}) for kind in TASK_TYPES],
        conditions=[{"codec": "jpeg2000", "ratios": [4, 8]}, {"codec": "noise", "sigmas": [9]}],
        sessions={"count": 2, "min_gap": "14 days"},
        reference={"panel": ["P"]},
    )
    copy = simulate_study(study, out=tmp_path / "copy")
    frames = study_tables(copy).frames
    assert study_status(copy).finished
    assert not verify_study(copy).faults
    assert frames["deviations"].empty
    assert set(frames["responses"]["kind"]) == set(TASK_TYPES)
    assert len(frames["responses"]) == len(frames["schedule"])
    assert set(frames["panel_responses"]["reader"]) == {"P"}
    assert frames["marks"]["confidence"].between(1, 5).all()


def test_the_source_is_untouched_and_nothing_of_people_is_copied(study, tmp_path):
    read_session(study, "A", ManualClock(START), workstation={"name": "room-secret"})
    withdraw_reader(study.path, "B", reason="private-secret")
    (study.path / "pins.json").write_text("pin-secret")
    before = contents(study.path)
    copy = simulate_study(study.path, out=tmp_path / "copy")
    assert contents(study.path) == before
    assert copy.simulated
    assert not any(b"-secret" in path.read_bytes() for path in contents(copy.path))
    assert set(data_of(copy).responses["workstation"]) == {"simulated"}


def test_only_an_earlier_copy_is_replaced(study, tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "thesis.txt").write_text("years of work")
    other = small_study(tmp_path / "other")
    copy = simulate_study(study, out=tmp_path / "copy")
    before = contents(tmp_path)
    refused = [study.path, study.path / "inside", other.path, tmp_path, tmp_path / "protocol.toml"]
    for out in [*refused, tmp_path / "notes"]:
        with pytest.raises(ReaderError):
            simulate_study(study, out=out)
    with pytest.raises(ReaderError, match="itself"):
        simulate_study(copy, out=copy.path)
    assert contents(tmp_path) == before

    (copy.path / "report.html").write_text("kept")
    assert not verify_study(simulate_study(other, out=copy.path)).faults
    assert (copy.path / "report.html").read_text() == "kept"


def test_stimuli_are_linked_or_else_copied(study, tmp_path, monkeypatch):
    name = next((study.path / "stimuli").iterdir()).relative_to(study.path)
    assert (simulate_study(study, out=tmp_path / "a").path / name).samefile(study.path / name)

    def no_links(*paths):
        raise OSError("another disk")

    monkeypatch.setattr(simulate.os, "link", no_links)
    assert not verify_study(simulate_study(study, out=tmp_path / "b")).faults


def test_the_seed_fixes_the_answers_whatever_the_workers(study, tmp_path, monkeypatch):
    first, other = rehearse(study, 1).responses, rehearse(study, 2).responses
    monkeypatch.setattr(simulate, "_TRIALS_WORTH_A_PROCESS", 0)
    again = simulate_study(study, out=tmp_path / "b", seed=1, workers=2)
    pd.testing.assert_frame_equal(first, data_of(again).responses)
    assert not first["seconds"].equals(other["seconds"])


@pytest.mark.parametrize("trial", TRIALS[:3], ids=lambda trial: trial.name)
def test_a_known_threshold_comes_back_inside_the_interval(trial, tmp_path):
    study = trial.prepare(tmp_path)
    found = [threshold_of(rehearse(study, seed, **trial.assumed)) for seed in range(3)]
    assert all(each["low"] < THRESHOLD < each["high"] < 2.5 * each["low"] for each in found)


def test_marks_and_ratings_have_the_assumed_accuracy(tmp_path):
    study = build(tmp_path, images=60, readers=6, tasks=[MARKING_TASK, ROC_TASK], ratios=[8])
    data = rehearse(study, sensitivity=0.9, sensitivity_loss=0.4, auc=0.9, auc_loss=0.25)
    scored = data.frames["detections"].query("standard == 'separate'")
    sums = scored.groupby("codec")[["true_positives", "lesions"]].sum()
    sensitivity = (sums["true_positives"] / sums["lesions"]).to_dict()
    assert sensitivity == pytest.approx({"original": 0.9, "jpeg2000": 0.5}, abs=0.08)
    assert 0.1 < scored["false_positives"].mean() < 0.4
    for codec, area in (("original", 0.9), ("jpeg2000", 0.65)):
        rows = data.responses[(data.responses["kind"] == "rating")].query(f"codec == '{codec}'")
        sick, well = (rows.loc[rows["truth"] == truth, "value"] for truth in (1, 0))
        share = stats.mannwhitneyu(sick, well).statistic / len(sick) / len(well)
        assert share == pytest.approx(area, abs=0.1)


@pytest.mark.parametrize("curve", ["normal", "weibull", "logistic"])
def test_half_of_the_images_are_seen_at_the_threshold(curve):
    assumed = Assumptions(curve=curve, image_spread=0.3, trial_spread=0.15)
    images = np.random.default_rng(0).normal(0, 0.3, 400_000)
    assert models.chance_seen(assumed, images).mean() == pytest.approx(0.5, abs=0.003)
    excess = np.linspace(-3, 3, 6001)
    density = np.diff(models.chance_seen(assumed, excess))
    deviation = math.sqrt(np.cov(excess[1:], aweights=density, ddof=0))
    assert deviation == pytest.approx(0.15, rel=0.01)
    assert models.chance_seen(assumed, -math.inf) == 0


def test_typed_assumptions():
    typed = ["threshold = 12:1", "auc=0,9", "curve=weibull", "thresholds.my.jpeg=8", "auc-loss=0"]
    assert changed(Assumptions(), parse_assignments(typed)) == Assumptions(
        threshold=12, auc=0.9, curve="weibull", thresholds={"my.jpeg": 8}, auc_loss=0
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("treshold=8", 'Did you mean "threshold"'),
        ("threshold", "not KEY=VALUE"),
        ("auc=85", "auc: .*less than 1"),
        ("auc=nan", "auc: "),
        ("sensitivity=0.05", "sensitivity_loss: Must be under"),
        ("var_case=0.9", "must not exceed 1"),
    ],
)
def test_bad_assumptions_are_named(typed, message):
    with pytest.raises(ReaderError, match=message):
        changed(Assumptions(), parse_assignments([typed]))


def test_the_command(study, tmp_path):
    out = tmp_path / "a cöpy"
    wrong = run_reader(
        "simulate", study.path, "--out", out, "--assume", "thresholds.jpeg200=5", check=False
    )
    assert wrong.returncode == 1
    assert 'Did you mean "jpeg2000"' in wrong.stderr
    assert not out.exists()
    assert "2 simulated readers" in run_reader("simulate", study.path, "--out", out).stdout
    assert study_status(out).finished


def test_the_manual_lists_every_assumption_with_its_default():
    page = (PROJECT / "docs" / "planning.md").read_text(encoding="utf-8")
    for key, field in Assumptions.model_fields.items():
        assert f"| `{key}` | {field.default or ''} | {field.description} |" in page
