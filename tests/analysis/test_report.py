"""The first page, the appendices and the methods, on sections made for the purpose."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from reader.analysis import analyze as analysis
from reader.analysis.analyze import analyze, run_analyses
from reader.analysis.data import StudyData
from reader.analysis.load import load_data
from reader.analysis.methods.text import methods
from reader.analysis.section import Figure, KeyResult, Section, Table
from reader.core.errors import ReaderError
from reader.protocol.model import Protocol
from reader.protocol.storing import without_paths
from tests.analysis.measures import worlds
from tests.studies import PROTOCOL
from tests.support import run_reader


def study(*tasks, frames=None, columns=None, **changes):
    """Two readers' answers to each of a protocol's tasks."""
    protocol = Protocol.model_validate(PROTOCOL | {"tasks": tasks} | changes)
    rows = pd.DataFrame(
        {"reader": reader, "task": task.title, "kind": task.kind, "session": 1, "trial": trial}
        | {"image": f"i{trial}", "codec": "jpeg2000", "ratio": 8, "response": "1"}
        for task in protocol.tasks
        for reader in "AB"
        for trial in (1, 2, 3)
    )
    frames = {"responses": rows.assign(**columns or {})} | (frames or {})
    return StudyData.from_frames(frames, info={"protocol": without_paths(protocol)})


def family(task, *, sentences=4, **fields):
    table = Table("key", f"Key table of {task}.", pd.DataFrame({"level": ["8:1"], "seen": [0.25]}))
    extra = Table("extra", f"Extra table of {task}.", table.frame, appendix=True)
    figure = Figure("key", f"Key figure of {task}.", lambda canvas: canvas.add_subplot(), (1, 1))
    lines = tuple(f"Sentence {number} of {task}." for number in range(1, sentences + 1))
    key = KeyResult(table, figure, lines, (task,))
    return Section(task, task.title(), body=[table, extra], key_result=key, **fields)


@pytest.fixture
def report_of(monkeypatch, tmp_path):
    def write(data, *sections):
        steps = [lambda _, section=section: [section] for section in sections]
        monkeypatch.setattr(analysis, "analyses", lambda: steps)
        report = analyze(data, out=tmp_path)
        first, _, rest = report.path.read_text("utf-8").partition("<nav")
        return report, first, rest

    return write


def test_the_protocols_first_task_leads_with_one_table_and_one_figure(report_of):
    data = study({"kind": "ranking"}, {"kind": "rating"}, {"kind": "2afc"})
    report, first, rest = report_of(data, family("2afc"), family("rating"), family("ranking"))
    assert report.headlines == (
        *(f"Sentence {number} of ranking." for number in (1, 2, 3)),
        *("Sentence 1 of rating.", "Sentence 1 of 2afc."),
    )
    assert (first.count("<table"), first.count("<img"), first.count("Sentence")) == (1, 1, 5)
    assert "Key table of ranking" in first
    assert "Key table of ranking" not in rest
    assert "Key figure of rating" in rest
    assert (report.table.header, report.table.rows) == (("Level", "Seen"), (("8:1", "0.250"),))
    assert re.findall(r"<b>Table (\w+)\.", first + rest) == ["1", "2", "3", "A1", "B1", "C1", "D1"]
    assert rest.index("<details") < rest.index("Extra table")


def test_an_appendix_has_no_say_and_a_warning_is_seen(report_of):
    data = study({"kind": "ranking"}, {"kind": "rating"})
    folded = family("ranking", appendix=True, warnings=["Unseen."])
    shown = family("rating", sentences=7, warnings=["The scale runs backwards."])
    report, first, _ = report_of(data, folded, shown)
    assert report.headlines == tuple(f"Sentence {n} of rating." for n in range(1, 6))
    assert first.index("The scale runs backwards.") < first.index("Sentence 1")
    assert report.cautions == ("The scale runs backwards.",)


def test_a_reason_that_several_analyses_share_is_given_once(report_of):
    withheld = [Section(key, key, ["No conclusion is drawn."]) for key in "xyz"]
    report, *_ = report_of(study({"kind": "rating"}), *withheld)
    assert report.headlines == ("No conclusion is drawn.",)


def test_changes_of_window_are_counted_by_trial_and_not_by_question():
    columns = {"trial": [1, 1, 2] * 2, "question": list("aba") * 2}
    columns["window_center"] = [40, 40, *[np.nan] * 4]
    data = study({"kind": "rating", "adjust_window": True}, columns=columns)
    assert "The window was changed in 1 of 4 trials." in " ".join(methods(data, []).paragraphs)


def test_an_analysis_with_only_headlines_is_heard(report_of):
    report, *_ = report_of(study({"kind": "rating"}), Section("x", "X", ["One.", "Two."]))
    assert (report.headlines, report.table) == (("One.",), None)


def test_answers_given_again_are_counted(report_of):
    data = study({"kind": "rating", "redo": True}, columns={"revisions": [0, 2, 1, 0, 0, 1]})
    report, first, _ = report_of(data)
    assert "<dt>Answered again</dt><dd>3</dd>" in first
    assert "Of 6 trials, 3 were answered again" in " ".join(report.results["methods"])
    assert [row["revised"] for row in report.results["sections"]["readers"]["readers"]] == [2, 1]


@pytest.mark.parametrize(
    ("task", "changes", "phrases"),
    [
        (
            {"kind": "2afc", "region": "upper-right", "zoom": 2, "zoom_locked": True, "flicker": 3},
            {"sessions": {"count": 2, "min_gap": "14 days", "once_per_patient": True}},
            "upper right quadrant|×2 by pixel replication, and the zoom could not be changed|"
            "window could not be changed|starting at 3 changes per second|at least 14 days|"
            "No patient appeared twice|confirmed answer could not be changed",
        ),
        (
            {"kind": "rating", "size": 1483, "interpolation": "lanczos", "adjust_window": True},
            {"sessions": {"count": 2, "one_condition": True}},
            "Lanczos interpolation to 1,483 pixels|change window and level|one condition only|"
            "No washout period|whole image",
        ),
        (
            {"kind": "blur-match", "region": [0.1, 0.2, 0.5, 1], "revisit": True},
            {},
            "10 to 50 % of its width|20 to 100 % of its height|return to earlier trials|15 grades",
        ),
        (
            {"kind": "rating", "zoom": "fit", "window_presets": ["lung"], "redo": True},
            {},
            "fitted to the screen by an area filter|switch to the lung window (centre −600|"
            "reopen the trial just confirmed|No trial was answered again",
        ),
        ({"kind": "marking", "zoom": "fit"}, {}, "scaled to the screen by an area filter"),
        ({"kind": "same-different", "adaptive": True}, {}, "Watson 2017|0.015, 0.07 and 0.25"),
        ({"kind": "marking", "columns": 2, "rows": 3}, {}, "up to 6 images|×3 magnifier"),
    ],
)
def test_methods_state_what_readers_saw(task, changes, phrases):
    text = " ".join(methods(study(task, **changes), []).paragraphs)
    assert [phrase for phrase in phrases.split("|") if phrase not in text] == []


def test_methods_describe_the_monitor_and_pass_over_a_damaged_record():
    response = {"levels": list(range(0, 256, 15)), "ambient": 0}
    response["readings"] = np.geomspace(0.5, 400, 18).tolist()
    display = {"monitor": "m", "pixel_pitch_mm": 0.2, "response": response}
    detail = json.dumps({"workstation": {"size": [1536, 2048], "display": display}})
    events = pd.DataFrame({"kind": "start", "detail": [detail, "{", ""]})
    text = " ".join(methods(study({"kind": "rating"}, frames={"events": events}), []).paragraphs)
    assert "1536 × 2048 pixels. The pixel pitch was 0.200 mm. As measured for 1 of 3" in text
    assert "of white 400 cd/m²" in text


def roc_table():
    rng, truth = np.random.default_rng(0), np.arange(24) % 2
    return pd.concat(
        pd.DataFrame({"reader": reader, "treatment": name, "case": range(24), "truth": truth})
        .assign(rating=(truth * separation + rng.normal(size=24)).round(2))
        for reader in "ABC"
        for name, separation in (("film", 2), ("digital", 1))
    )  # fmt: skip


def test_every_source_cited_is_listed_and_every_one_listed_is_cited(tmp_path):
    roc_table().to_csv(tmp_path / "t.csv", index=False)
    for data in (load_data(tmp_path / "t.csv"), worlds.study_data(*worlds.frames(images=8))):
        found = methods(data, run_analyses(data))
        text = " ".join(found.paragraphs).replace("JPEG 2000", "")
        listed = [(x.split()[0], re.search(r"(19|20)\d\d(?=[;.])", x)[0]) for x in found.references]
        assert [author for author, _ in listed if author not in text] == []
        assert set(re.findall(r"\b(?:19|20)\d\d(?=[;)])", text)) <= {year for _, year in listed}


def test_the_command_takes_a_scope_and_a_reference(tmp_path):
    roc_table().to_csv(tmp_path / "t.csv", index=False)
    options = ("--readers", "random", "--reference", "Digital", "--out", tmp_path / "out")
    run_reader("analyze", tmp_path / "t.csv", *options)
    results = json.loads((tmp_path / "out" / "results.json").read_bytes())
    assert (results["scope"], results["reference"]) == ("random", "digital")
    assert results["sections"]["roc"]["differences"][0]["against"] == "digital"
    with pytest.raises(ReaderError, match='Did you mean "film"'):
        analyze(tmp_path / "t.csv", out=tmp_path / "none", reference="flim")
    with pytest.raises(ReaderError, match="use --without"):
        analyze(tmp_path / "t.csv", out=tmp_path / "none", readers=["A"])
    assert not (tmp_path / "none").exists()


def test_a_scope_chosen_against_the_protocol_is_declared(monkeypatch, tmp_path):
    monkeypatch.setattr(analysis, "analyses", list)
    data = study({"kind": "rating"})
    assert analyze(data, out=tmp_path, readers="fixed").cautions == ()
    (caution,) = analyze(data, out=tmp_path, readers="random").cautions
    assert "readers in general were chosen at the time of analysis" in caution
