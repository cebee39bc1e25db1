"""Simulated readers on series, side by side, on unordered versions and with an aid."""

import numpy as np
import pytest
from scipy import stats

from reader.simulation import models
from reader.simulation.assumptions import Assumptions
from reader.simulation.observer import Observer
from reader.simulation.phantom_series import write_phantom_series
from reader.simulation.simulate import simulate_study
from reader.study.build.prepare import prepare_study
from reader.study.export.tables import study_tables
from reader.tasks.trial import Slot
from tests.aids import write_cases
from tests.kiosk.studies import make_study
from tests.kiosk.test_forms import MARKS
from tests.study.test_supplied_versions import export

HEAD = 'name = "n"\nseed = 1\nreaders = ["A", "B", "C"]\n'


def prepared(folder, text):
    (folder / "p.toml").write_text(HEAD + text)
    return prepare_study(folder / "p.toml", out=folder / "study", workers=1).study


def frames_of(study, folder, **assumed):
    copy = simulate_study(study, out=folder / "copy", assumptions=Assumptions(**assumed))
    return study_tables(copy).frames


def test_sure_readers_find_every_lesion_of_a_series_and_measure_within_the_range(tmp_path):
    write_phantom_series(tmp_path / "ct", count=2, seed=1, size=128, slices=12)
    study = prepared(
        tmp_path,
        '[images.ct]\npath = "ct"\ncase = "series"\n[reference]\nlesions = "ct/lesions.csv"\n'
        '[[tasks]]\nkind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0\n'
        '[[tasks]]\nkind = "measurement"\nslice_range = [9, 11]\n',
    )
    frames = frames_of(study, tmp_path, sensitivity=0.9999, false_marks=0)
    found = frames["detections"].query("standard == 'separate'")
    assert found["true_positives"].sum() == found["lesions"].sum() > 0
    assert set(frames["responses"].query("kind == 'measurement'")["slice"]) == {10}


def test_side_by_side_the_harshest_level_loses_in_every_task(tmp_path):
    beside = 'layout = "side-by-side"\n'
    tasks = (
        f'kind = "ranking"\n{beside}[[tasks]]\nkind = "2afc"\npairs = "all"\n{beside}'
        f'[[tasks]]\nkind = "rating"\npairs = "all"\n{beside}'
        'questions = [{ name = "q", text = "?", low = -2, high = 2 }]'
    )
    study = make_study(tmp_path, tasks, size=64, ratios=[4, 40])
    rows = frames_of(study, tmp_path, lapse=0, score_loss=3, score_spread=0.1)["responses"]
    harsh = rows[rows["ratio"] == 40].groupby("kind")["response"].agg(set)
    assert harsh.to_dict() == {"ranking": {3}, "2afc": {"original"}, "rating": {-2}}


def test_the_order_in_which_unordered_versions_are_listed_says_nothing(tmp_path):
    write_cases(tmp_path)
    for name in "ab":
        (tmp_path / name).mkdir()
        for number in range(4):
            other = tmp_path / "images" / f"{(number + 1 + (name == 'b')) % 4}.png"
            (tmp_path / name / f"{number}.png").write_bytes(other.read_bytes())
    study = prepared(
        tmp_path,
        '[images.x]\npath = "images"\n[[tasks]]\nkind = "rating"\n'
        '[[conditions]]\ncodec = "ready-made"\nname = "r"\nordered = false\n'
        'versions = [{ folder = "a", label = "a" }, { folder = "b", label = "b" }]',
    )
    readers = (Observer(study, "A", Assumptions(), seed) for seed in range(12))
    assert {each.strength(Slot("x-001", "r a")).harm for each in readers} == {0.25, 1}


def test_an_aid_adds_the_assumed_area():
    assumed, draw = Assumptions(auc=0.8, aid_gain=0.1), np.random.default_rng(0)
    truth = np.arange(40_000) % 2 == 1
    spread = np.sqrt(sum(weight**2 for weight in models.rating_weights(assumed).values()))
    noise = models.carried(assumed, *draw.normal(0, spread, (2, len(truth))))
    aided = models.aided(assumed, truth * models.separation(assumed, 0) + noise, truth)
    area = stats.mannwhitneyu(aided[truth], aided[~truth]).statistic / 20_000**2
    assert area == pytest.approx(0.9, abs=0.005)


def test_sure_readers_find_each_lesion_of_an_exam_in_its_own_view(tmp_path):
    for number, view in enumerate(("T1", "T2"), 1):
        name = f"p{{patient}}/{view}/{{z}}.dcm"
        size = (32 * number, 40 * number)
        export(tmp_path / "mr", number, name=name, size=size, SeriesDescription=view)
    (tmp_path / "lesions.csv").write_text(
        "file,x,y,radius\np1/T2/0.dcm,70,55,4\np2/T1/4.dcm,10,10,3\np2/T2/2.dcm,20,50,3\n"
    )
    study = prepared(
        tmp_path,
        '[images.mr]\npath = "mr"\ncase = "exam"\nviews = [{ name = "T1" }, { name = "T2" }]\n'
        '[reference]\nlesions = "lesions.csv"\n'
        '[[tasks]]\nkind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0\n'
        '[[tasks]]\nkind = "measurement"\n'
        f'[[tasks]]\nkind = "rating"\nlayout = "side-by-side"\n{MARKS}',
    )
    frames = frames_of(study, tmp_path, sensitivity=0.9999, false_marks=0)
    for _, marks in frames["marks"].groupby(["task", "reader"]):
        planes = sorted(marks[["view", "z_mm"]].to_numpy().tolist())
        assert planes == [["T1", 4], ["T2", 0], ["T2", 2]]
    found = frames["detections"].query("standard == 'separate'")
    assert found["true_positives"].sum() == found["lesions"].sum() == 2 * 3 * 3
    assert set(frames["responses"].query("kind == 'measurement'")["view"]) <= {"T1", "T2"}
