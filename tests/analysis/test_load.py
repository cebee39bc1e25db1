import json
import shutil

import pytest

from reader.analysis.analyze import analyze, run_analyses
from reader.analysis.load import load_data
from reader.analysis.report.results import plain
from reader.core.clock import ManualClock
from reader.core.errors import ReaderError
from reader.simulation.assumptions import Assumptions
from reader.simulation.simulate import simulate_study
from reader.study.export.files import export_study
from tests.studies import START, read_session, small_study, write_images


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_images(folder / "images", count=10)
    study = small_study(
        folder,
        readers=["007", "NA", "Müller", "-x"],
        conditions=[{"codec": "jpeg2000", "name": "my codec", "bpp": [2, 1, 0.7, 0.4]}],
        tasks=[{"kind": "same-different", "controls": 1}, {"kind": "blur-match"}],
        analysis={"margin": 0.2},
    )
    truth = Assumptions(threshold=9)
    return simulate_study(study, out=folder / "copy", assumptions=truth, workers=1)


def results_of(source):
    sections = run_analyses(load_data(source))
    keys = ("same-different", "blur-match", "readers")
    return {
        each.key: plain([each.headlines, each.results]) for each in sections if each.key in keys
    }


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_study_and_its_export_give_the_same_results(simulated, tmp_path, form):
    export_study(simulated, out=tmp_path, format=form)
    expected = results_of(simulated.path)
    assert results_of(tmp_path) == expected
    found = expected["same-different"][1]["treatments"]["my codec"]["threshold"]
    assert found["low"] < 9 < found["high"]
    assert load_data(tmp_path).settings.margin == 0.2


def test_a_study_is_measured_first(simulated):
    assert load_data(simulated.path).frames["measures"]["psnr"].notna().sum() == 40


def test_a_table_copied_out_alone_is_still_simulated(simulated, tmp_path):
    export_study(simulated, out=tmp_path / "export")
    assert load_data(shutil.copy(tmp_path / "export/responses.csv", tmp_path / "a.csv")).simulated


def test_an_unfinished_study_says_so_and_describes_itself(tmp_path):
    study = small_study(tmp_path)
    export_study(study, out=tmp_path / "empty")
    assert load_data(tmp_path / "empty").responses.empty
    read_session(study, "A", ManualClock(START), trials=5)
    report = analyze(study.path, out=tmp_path / "report")
    assert "5 of 24 trials are answered" in report.cautions[0]
    assert report.results["finished"] is False
    methods = " ".join(report.results["methods"])
    for words in (
        "JPEG 2000 (5",
        "at 4:1 and 8:1",
        "8 bits allocated",
        "2 sessions",
        "14 days",
        "×2",
    ):
        assert words in methods
    assert "Jane" not in report.path.read_text("utf-8") + json.dumps(report.results)


def test_answers_outlive_lost_stimuli(tmp_path):
    study = small_study(tmp_path)
    read_session(study, "A", ManualClock(START))
    shutil.rmtree(study.path / "stimuli")
    data = load_data(study.path)
    assert len(data.responses) == 6
    assert "reader verify" in data.notes[0]


def test_what_is_no_source_is_refused(simulated, tmp_path):
    (tmp_path / "a.toml").write_text("")
    export_study(simulated, out=tmp_path / "export")
    (tmp_path / "export/study.json").write_text('{"protocol": {"analysis": {"alpha": 5}}}')
    faults = {"a.toml": "is a protocol", "x": "does not exist", ".": "neither", "export": "damaged"}
    for name, words in faults.items():
        with pytest.raises(ReaderError, match=words):
            load_data(tmp_path / name)
