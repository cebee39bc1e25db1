"""A task that only this file knows goes from protocol to report on what it declares."""

import ast
from collections.abc import Mapping
from typing import ClassVar, Literal

import pytest

import reader
from reader.simulation.scripts import SCRIPTS
from reader.tasks.actions import Confirm, SetValue
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Machine, Scale, View
from reader.tasks.registry import TASK_TYPES
from reader.tasks.single import SingleImageTask
from tests.studies import read_csv, small_study
from tests.support import PROJECT

QUESTIONS = ("sharpness", "noise")


class TwoScores(Machine):
    def __init__(self):
        super().__init__()
        self.scores, self.value = [], None

    @property
    def view(self):
        question = QUESTIONS[min(len(self.scores), 1)]
        return View(question=question, scale=Scale("", 1, 5), value=self.value)

    def _apply(self, action):
        if action != Confirm():
            self.value = self.view.scale.after(action, self.value)
        elif self.value is not None:
            self.scores, self.value = [*self.scores, self.value], None
            self.answer = {"scores": self.scores} if len(self.scores) == 2 else None


class TwoScoresTask(SingleImageTask):
    typical_seconds: ClassVar[float] = 10
    outcome: ClassVar[TaskOutcome] = TaskOutcome.RATINGS
    heading: ClassVar[str] = "Two scores"
    method: ClassVar[str] = "Readers scored sharpness and noise."
    script: ClassVar[str] = "two-scores"
    extra_columns: ClassVar[Mapping[str, str]] = {"score_sum": "Both scores, added up."}

    kind: Literal["two-scores"] = "two-scores"

    def start(self, trial, geometry, draft=None):
        return TwoScores()

    def unblind(self, trial, answer):
        common = {"purpose": "opinion", "score_sum": sum(answer["scores"])}
        return [
            Reading(trial.slots[0], score, common | {"question": question})
            for question, score in zip(QUESTIONS, answer["scores"], strict=True)
        ]

    def _standard_briefing(self):
        return "Score each image twice."


def two_scores(observer, task, trial, machine):
    for best in (5, 4):
        yield SetValue(best - 2 * (trial.slots[0].version != "original"))
        yield Confirm()


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setitem(TASK_TYPES, "two-scores", TwoScoresTask)
    monkeypatch.setitem(SCRIPTS, "two-scores", two_scores)
    return small_study(tmp_path, tasks=[{"kind": "two-scores", "practice": 1}])


def test_it_goes_from_protocol_to_report(study, tmp_path):
    copy = reader.simulate_study(study, out=tmp_path / "copy")
    reader.export_study(copy, out=tmp_path / "export")
    rows = read_csv(tmp_path / "export" / "responses.csv")
    assert {(row["treatment"], row["score_sum"]) for row in rows} == {
        ("original", "9"),
        ("jpeg2000", "5"),
    }
    assert "Both scores" in (tmp_path / "export" / "dictionary.csv").read_text(encoding="utf-8")
    for source in ("export", "export/responses.csv"):
        results = reader.analyze(tmp_path / source, out=tmp_path / "report").results
        people = results["sections"]["readers"]
        assert [row["trials"] for row in people["times"]] == [12, 12]
        assert [row["answered"] for row in people["readers"]] == [12, 12]
        for question in QUESTIONS:
            rows = results["sections"][f"opinion-{question}"]["differences"]
            assert [row["difference"] for row in rows if row["against"] == "original"] == [-2, -2]
        assert TwoScoresTask.method in " ".join(results["methods"])


def test_nothing_outside_the_tasks_tests_a_tasks_type_or_kind():
    found = []
    for path in (PROJECT / "reader").rglob("*.py"):
        if path.parent.name == "tasks" or path.name == "registry.py":
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(ast.Name("isinstance" | "issubclass"), [_, kinds]):
                    tested = "Task" in ast.unparse(kinds)
                case ast.MatchClass(kind):
                    tested = "Task" in ast.unparse(kind)
                case ast.Compare():
                    words = {n.value for n in ast.walk(node) if isinstance(n, ast.Constant)}
                    tested = "kind" in ast.unparse(node) and words & set(TASK_TYPES)
                case _:
                    tested = False
            found += [f"{path.relative_to(PROJECT)}:{node.lineno}"] if tested else []
    assert found == []
