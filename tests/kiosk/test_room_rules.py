"""What the window refuses, consensus under lock-down, and closing on request."""

import os
import tempfile

from reader.core.stopping import StoppableProcess
from reader.study.reading.access import set_pin
from tests.films import mark_session
from tests.kiosk.harness import Desktop
from tests.kiosk.studies import make_study, records
from tests.support import READER, run_reader

MARKING = 'kind = "marking"\ncolumns = 2\nrows = 1\npages_between = 0'


def disputed(folder, more):
    study = make_study(folder, MARKING, ratios=[8], more=more)
    mark_session(study, "A", {image: [(30, 30)] for image in study.images})
    mark_session(study, "007")
    mark_session(study, "Müller")
    return study


def test_check_and_the_kiosk_refuse_text_that_no_font_has(tmp_path):
    study = make_study(tmp_path, 'kind = "2afc"\ninstructions = "CT 영상"', count=1, ratios=[8])
    for command in (["check", tmp_path / "protocol.toml"], ["run", study.path, "--reader", "A"]):
        refusal = run_reader(*command, env={"READER_FONTS": str(tmp_path)}, check=False)
        assert refusal.returncode == 1
        assert "tasks[1].instructions: no font on this computer can draw 영" in refusal.stderr
    assert not records(study)


def test_consensus_needs_the_studys_display_and_is_left_only_with_the_pin(desktop, tmp_path):
    study = disputed(tmp_path, "[room]\nlockdown = true\n[display]\nmin_resolution = [1366, 768]")
    assert "no supervisor's PIN" in desktop.finish(desktop.start("consensus", study.path))[2]
    set_pin(study, None, "2468")
    with Desktop((800, 600)) as small:
        assert "needs 1366 × 768 pixels" in small.finish(small.start("consensus", study.path))[2]
    program = desktop.start("consensus", study.path)
    steps = [
        ("supervisor pin", "2 4 6 8 Return"),
        ("consensus", "Escape l"),
        ("supervisor pin", "Tab"),
        ("consensus", "l"),
        ("supervisor pin", "2 4 6 8 Return"),
    ]
    for title, pressed in steps:
        desktop.wait_for(title)
        desktop.key(*pressed.split())
    assert desktop.finish(program)[0] == 0


def test_the_longest_sitting_is_followed_by_a_rest_that_only_a_supervisor_ends(desktop, tmp_path):
    more = '[room]\nlongest_sitting = "0.001 seconds"\nrest = "1 hour"'
    study = make_study(tmp_path, 'kind = "rating"', more=more)

    def sit(*options):
        kiosk = desktop.start("run", study.path, "--reader", "A", *options)
        for title, pressed in (("instructions", ""), ("trial", "3"), ("reading time limit", "")):
            desktop.wait_for(title)
            desktop.key(*pressed, "Return")
        return desktop.finish(kiosk)[1]

    assert "Please rest until" in sit()
    assert "must rest until" in run_reader("run", study.path, "--reader", "A", check=False).stderr
    assert "2 of 6 trials" in sit("--override", "A train to catch")
    assert records(study, "override")[0].body["detail"].endswith("supervisor: A train to catch")


def test_a_request_to_close_needs_no_signal_and_leaves_the_journal_sealed(
    desktop, tmp_path, monkeypatch
):
    study = make_study(tmp_path, 'kind = "rating"')
    monkeypatch.setattr(os, "environ", desktop.env)
    command = [*READER, "run", str(study.path), "--reader=A"]
    with tempfile.TemporaryFile() as errors:
        kiosk = StoppableProcess(command, tmp_path, errors=errors)
        try:
            for title, pressed in (("instructions", "Return"), ("trial 1", "3 Return")):
                desktop.wait_for(title)
                desktop.key(*pressed.split())
            desktop.wait_for("trial 2")
            with monkeypatch.context() as patched:
                patched.delattr(os, "kill")
                kiosk.terminate()
            kiosk.wait(30)
        finally:
            kiosk.kill()
    assert (len(records(study, "answer")), records(study)[-1].kind) == (1, "leave")
    with study.journal("A") as journal:
        assert journal.last().hash in journal.sealed()
