import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
import threading

import pytest

from reader.core.change import recover
from reader.core.errors import ReaderError, WriteError
from reader.core.files import remove, transaction, write_atomically
from tests.writes.faults import disk_full_at, holding, watching

OLD = {"a": b"old a", "b": b"old b", "stale": b"stale", "other": b"other"}
NEW = {"a": b"new a", "b": b"new b", "deep": None, "deep/c": b"c", "other": b"other"}


def content(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def visible(folder):
    return {
        name: value
        for name, value in content(folder).items()
        if name[0] != "." and "/." not in name
    }


def old_folder(folder):
    folder.mkdir()
    for name, value in OLD.items():
        (folder / name).write_bytes(value)
    return folder


def change(folder):
    with transaction(folder) as files:
        with files.drafting() as draft:
            write_atomically(draft / "a", b"new a")
        remove(folder / "stale")
        with transaction(folder / "deep"):
            write_atomically(folder / "deep" / "c", b"c")
        write_atomically(folder / "b", b"new b")


@pytest.fixture(params=["with links", "without links"])
def file_system(request, monkeypatch):
    def refuse(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "without links":
        monkeypatch.setattr(os, "link", refuse)


def test_whichever_step_fails_all_is_old_or_all_is_new(tmp_path, file_system):
    steps, failures = [], 0
    with watching(old_folder(tmp_path / "whole"), steps.append):
        change(tmp_path / "whole")
    assert content(tmp_path / "whole") == NEW
    for number in range(len(steps)):
        folder = old_folder(tmp_path / str(number))
        try:
            with watching(folder, disk_full_at(number)):
                change(folder)
        except WriteError:
            failures += 1
            assert content(folder) == OLD, steps[number]
        else:
            recover(folder)
            assert visible(folder) == NEW, steps[number]
    assert failures > 15


def test_a_crash_at_any_step_even_of_the_recovery_is_recovered(tmp_path, file_system):
    def crashes(folder, work):
        copies = []

        def copy(step):
            copies.append(shutil.copytree(folder, tmp_path / f"{folder.name}-{len(copies)}"))

        with watching(folder, copy):
            work(folder)
        return copies

    outcomes = []
    for first in crashes(old_folder(tmp_path / "run"), change):
        again = crashes(first, recover)
        outcomes.append(visible(first))
        for second in again:
            recover(second)
            assert visible(second) == outcomes[-1]
        assert all(name.endswith(".lock") for name in content(first).keys() - outcomes[-1].keys())
    undone = outcomes.count(OLD)
    assert 0 < undone < len(outcomes)
    assert outcomes == [OLD] * undone + [NEW] * (len(outcomes) - undone)


def test_a_process_that_dies_in_the_middle_is_undone_by_the_next(tmp_path):
    folder = old_folder(tmp_path / "out")
    dying = """
import os, sys
from pathlib import Path
from reader.core.files import transaction, write_atomically
sys.addaudithook(lambda e, a: e == "os.rename" and str(a[1]).endswith("b") and os._exit(9))
with transaction(sys.argv[1]):
    for name in "ab":
        write_atomically(Path(sys.argv[1], name), b"new")
"""
    assert subprocess.run([sys.executable, "-c", dying, folder]).returncode == 9
    assert (folder / "a").read_bytes() == b"new"
    with transaction(folder):
        pass
    assert content(folder) == OLD


@pytest.mark.parametrize("name", ["a", "b", "stale"])
def test_a_held_file_is_named_and_nothing_changes(tmp_path, name):
    folder = old_folder(tmp_path / "out")
    with watching(folder, holding(folder / name)), pytest.raises(WriteError) as caught:
        change(folder)
    message = str(pickle.loads(pickle.dumps(caught.value)))
    assert message.startswith(f"{folder / name} is open in another program")
    assert "Nothing was changed" in message
    assert content(folder) == OLD


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    folder, refusals = old_folder(tmp_path / "out"), iter(range(4))

    def scanner(step):
        if folder / "b" in step.paths and next(refusals, None) is not None:
            holding(folder / "b")(step)

    with watching(folder, scanner), monkeypatch.context() as patch:
        patch.setattr("reader.core.disk.RETRY_SECONDS", 60)
        change(folder)
    assert content(folder) == NEW


def test_what_cannot_be_undone_at_once_says_so_and_is_undone_later(tmp_path):
    folder = old_folder(tmp_path / "out")

    def unplugged(step):
        if (folder / "deep" / "c").exists():
            raise OSError(errno.EIO, "Input/output error")

    with watching(folder, unplugged), pytest.raises(ReaderError, match="could not be undone"):
        change(folder)
    recover(folder)
    assert content(folder) == OLD


def test_a_cancelled_change_leaves_not_even_its_folders(tmp_path):
    def cancelled():
        with transaction(tmp_path / "new" / "out"):
            write_atomically(tmp_path / "new" / "out" / "deep" / "a", b"a")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cancelled()
    assert content(tmp_path) == {}


def test_a_change_at_work_is_left_alone_by_another(tmp_path):
    with transaction(tmp_path) as files:
        write_atomically(files.staged(tmp_path / "first"), b"1")
        other = threading.Thread(target=change, args=[tmp_path])
        other.start()
        other.join()
    assert content(tmp_path).keys() == {"first", "a", "b", "deep", "deep/c"}


def test_a_record_has_no_say_outside_its_folder(tmp_path):
    folder = old_folder(tmp_path / "out")
    (tmp_path / "thesis").write_bytes(b"mine")
    lines = [["file", "../thesis"], ["file", str(tmp_path / "thesis")], ["swap", [0, 0], None]]
    (folder / f".{'0' * 16}.change").write_text("".join(json.dumps(x) + "\n" for x in lines))
    recover(folder)
    assert (tmp_path / "thesis").read_bytes() == b"mine"
    assert content(folder) == OLD
