"""``reader doctor``."""

import errno
import os
import shutil
from types import SimpleNamespace

import pytest

from reader.study.reading import checkup
from tests.kiosk.studies import make_study
from tests.support import run_reader


def lines(output, verdict):
    return [" ".join(line.split()[1:]) for line in output.splitlines() if line.startswith(verdict)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    more = "[room]\nlockdown = true\n[display]\nmin_resolution = [2048, 2560]"
    task = 'kind = "2afc"\ninstructions = "영상"'
    return make_study(tmp_path_factory.mktemp("doctor"), task, count=1, ratios=[8], more=more)


def test_it_names_each_thing_to_mend_for_a_study(desktop, study, tmp_path):
    doctor = desktop.start("doctor", study.path, "--keyboard", env={"READER_FONTS": str(tmp_path)})
    desktop.wait_for("keyboard check")
    desktop.key("1", "6", "minus", "p", "space", "Left", "Return", "Escape")
    status, output, _ = desktop.finish(doctor)
    found = "\n".join(lines(output, "FIX"))
    assert status == 1
    assert "Screen This study needs 2048 × 2560 pixels, and this monitor has 1366 × 768" in found
    assert "Keyboard These did not arrive: + A." in found
    assert "Fonts tasks[1].instructions: no font on this computer can draw 영" in found
    assert "Study Lock-down needs a supervisor's PIN" in found
    assert not list(study.path.rglob(".reader-doctor*"))


def test_a_good_keyboard_and_screen_pass(desktop, tmp_path):
    doctor = desktop.start("doctor", "--keyboard", cwd=tmp_path)
    desktop.wait_for("keyboard check")
    desktop.key("1", "6", "plus", "minus", "a", "p", "space", "Left", "Return")
    passed = {line.split()[0] for line in lines(desktop.finish(doctor)[1], "ok")}
    assert passed >= {"Screen", "Keyboard", "Fonts", "Folders"}


def test_with_no_screen_the_rest_is_still_tried(tmp_path):
    result = run_reader("doctor", cwd=tmp_path, env={"READER_FONTS": str(tmp_path)}, check=False)
    assert result.returncode == 1
    assert any(line.startswith("Screen There is no") for line in lines(result.stdout, "FIX"))
    assert "None for Hindi, Chinese, Japanese, Korean." in result.stdout


def test_a_forbidden_folder_and_a_full_disk_are_to_be_mended(study, monkeypatch):
    def refuse(_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "fsync", refuse)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e6))
    found = {each.topic: each.text for each in checkup.try_folders(study) if each.verdict == "mend"}
    assert str(study.path) in found["Folders"]
    assert found["Disk"].startswith("Only 5 MB is free.")
