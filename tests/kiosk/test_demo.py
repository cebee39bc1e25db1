import json
from functools import partial

import pytest

from reader.core.clock import SYSTEM_CLOCK
from reader.core.errors import ReaderError
from reader.kiosk import demo
from reader.kiosk.monitors import ScreenError
from reader.study.reading.sitting import open_sitting
from reader.study.reading.status import study_status
from tests.kiosk.harness import Desktop
from tests.studies import answer
from tests.support import run_reader


@pytest.fixture
def with_screen(monkeypatch):
    monkeypatch.setattr(demo, "has_screen", lambda: True)
    monkeypatch.setattr(demo, "write_phantoms", partial(demo.write_phantoms, size=256))


def results(folder):
    return json.loads((folder / "report" / "results.json").read_text("utf-8"))


def threshold(folder):
    return results(folder)["sections"]["original-revealed"]["treatments"]["jpeg2000"]["threshold"]


def test_with_no_screen_simulated_readers_give_a_threshold(tmp_path):
    output = run_reader("demo", cwd=tmp_path).stdout
    folder = tmp_path / "sessions" / "demo"
    assert "no screen" in output
    assert "visually lossless up to" in output
    assert results(folder)["simulated"]
    assert threshold(folder)["position"] == "inside"
    assert not any(reader.answered for reader in study_status(folder / "study").readers)


def test_a_persons_answers_are_resumed_reported_alone_and_never_replaced(
    tmp_path, monkeypatch, with_screen
):
    allowances = iter([0, 5, 100, 0])

    def read(study, reader):
        with open_sitting(study, reader, clock=SYSTEM_CLOCK) as sitting:
            for _ in range(next(allowances)):
                if sitting.trial:
                    (slot,) = sitting.task.tested_slots(sitting.trial)
                    answer(sitting, int(study.images[slot.image].versions[slot.version].ratio > 10))

    monkeypatch.setattr(demo, "run_session", read)
    assert demo.run_demo(tmp_path).report is None
    begun = demo.run_demo(tmp_path)
    assert not begun.finished
    assert "too few answers" in begun.report.headlines[0]
    done = demo.run_demo(tmp_path)
    assert (done.finished, done.simulated, done.study) == (True, False, tmp_path / "study")
    assert not results(tmp_path)["simulated"]
    assert 7 < threshold(tmp_path)["value"] < 12

    edited = done.protocol.read_text().replace("zoom = 2", "zoom = 1")
    done.protocol.write_text(edited)
    assert demo.run_demo(tmp_path).study == tmp_path / "study-2"
    assert done.protocol.read_text() == edited
    assert study_status(tmp_path / "study").readers[0].answered == 25


def test_a_screen_that_cannot_be_used_falls_back(tmp_path, monkeypatch, with_screen):
    def refuse(study, reader):
        raise ScreenError("No window can be opened.")

    monkeypatch.setattr(demo, "run_session", refuse)
    said = []
    assert demo.run_demo(tmp_path, say=said.append).simulated
    assert "No window can be opened." in said[1]


def test_a_folder_with_other_things_is_refused(tmp_path):
    (tmp_path / "protocol.toml").write_text("mine")
    with pytest.raises(ReaderError, match="something other than a demonstration"):
        demo.run_demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["protocol.toml"]


def test_the_real_window_leads_to_a_report(tmp_path):
    with Desktop() as desktop:
        program = desktop.start("demo", tmp_path)
        steps = {
            "instructions": "Return",
            "trial 1": "space 2 Return",
            "trial 2": "p",
            "paused": "l",
        }
        for title, keys in steps.items():
            desktop.wait_for(title)
            desktop.key(*keys.split())
        status, output, _ = desktop.finish(program)
    assert status == 0
    assert "not finished" in output
    assert not results(tmp_path)["simulated"]
