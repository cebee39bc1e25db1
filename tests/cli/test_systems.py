"""What differs on Windows, and in an installation that cannot be written to."""

import os
import subprocess
import sys
from unittest import mock

import pytest

import reader
from reader.cli import app
from tests.studies import small_study
from tests.support import run_reader


def test_arguments_stay_as_typed_on_windows(tmp_path, monkeypatch):
    study, typed = small_study(tmp_path), "$PATH stud*"
    # Typer decides by os.name, which pathlib also reads; so only Typer is told that it is Windows.
    windows = mock.Mock(wraps=os, environ=os.environ, path=os.path)
    windows.name = "nt"
    monkeypatch.setattr("typer.core.os", windows)
    monkeypatch.chdir(tmp_path)
    for code, reason in zip("AB", typed.split(), strict=True):
        line = ["reader", "readers", "study", "--withdraw", code, "--reason", reason]
        monkeypatch.setattr(sys, "argv", line)
        with pytest.raises(SystemExit, match="0"):
            app.main()
    assert list(study.withdrawn().values()) == typed.split()


def test_a_pipe_gets_real_characters_whatever_the_code_page(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    study = small_study(tmp_path, readers=["Ольга"])
    assert "Ольга" in run_reader("status", study.path, env=ascii_only).stdout


@pytest.mark.skipif(os.name == "nt", reason="numba asks Windows itself for the user's cache")
def test_loops_are_compiled_with_nowhere_to_keep_them(tmp_path):
    # A file in each folder's place stops root too, as permissions would not.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    script = "from reader.core.compiled import compiled\nprint(compiled(lambda x: x + 1)(2))"
    (tmp_path / "loop.py").write_text(script)
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "loop.py"], env=os.environ | nowhere
    )
    assert printed.split() == [b"3"]


def test_a_star_import_gives_the_documented_names():
    names = {}
    exec("from reader import *", names)
    assert names.keys() - {"__builtins__"} == set(dir(reader)) - {"__version__"}
