"""Journals beside other programs and other accounts."""

import os
import shutil
import sqlite3
import stat
from contextlib import closing, contextmanager

import pytest

import reader
from reader.core.clock import ManualClock
from reader.study.reading.sitting import open_sitting
from reader.study.store.journal import StoreError
from tests.studies import START, answer, read_session, small_study


@pytest.fixture
def study(tmp_path):
    study = small_study(tmp_path)
    read_session(study, "A", ManualClock(START), trials=1)
    return study


@contextmanager
def viewer(path, statement="BEGIN"):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)
        connection.execute("SELECT * FROM records").fetchone()
        yield


def answers_in_file(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT COUNT(*) FROM records WHERE kind='answer'").fetchone()[0]


def test_answers_are_saved_while_another_program_reads_the_journal(study, tmp_path):
    path, room = study.layout.answers("A"), shutil.copytree(study.path, tmp_path / "main")
    with viewer(path):
        read_session(study, "A", ManualClock(START), trials=2)
        copy = shutil.copytree(study.path, tmp_path / "copy")
    assert answers_in_file(path) == 1
    assert reader.study_status(copy).readers[0].answered == 3
    assert reader.verify_study(copy).faults == ()
    assert reader.merge_studies(room, [copy]).answers["A"] == 2
    with open_sitting(study, "A", clock=ManualClock(START)) as sitting:
        assert sitting.trial.number == 4
        answer(sitting)
    assert answers_in_file(path) == 4
    assert list(study.path.rglob("*-waiting")) == []
    assert reader.verify_study(study).faults == ()
    assert reader.merge_studies(copy, [study.path]).answers["A"] == 1
    assert answers_in_file(reader.Study.open(copy).layout.answers("A")) == 4


def test_a_reader_is_added_while_another_program_reads_the_log(study):
    with viewer(study.layout.log):
        reader.add_reader(study.path, "C")
    assert list(reader.study_tables(study.path).frames["deviations"]["reader"]) == ["C"]
    assert reader.verify_study(study.path).faults == ()


def test_a_locked_log_is_explained_to_the_coordinator_without_talk_of_trials(study, monkeypatch):
    monkeypatch.setattr("reader.study.store.journal._WAIT_FOR_WRITER_MS", 10)
    with viewer(study.layout.log, "BEGIN IMMEDIATE"), pytest.raises(StoreError) as held:
        reader.add_reader(study.path, "C")
    said = str(held.value).replace(str(study.path), "")
    assert "log.sqlite: it is in use by another program" in said
    assert "trial" not in said
    assert len(reader.study_status(study.path).readers) == len(study.readers)


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_program_that_locks_the_journal_is_blamed_and_not_the_disk(study, monkeypatch, lock):
    monkeypatch.setattr("reader.study.store.journal._WAIT_FOR_WRITER_MS", 10)
    with open_sitting(study, "A", clock=ManualClock(START)) as sitting:
        with viewer(study.layout.answers("A"), f"BEGIN {lock}"), pytest.raises(StoreError) as held:
            answer(sitting)
        assert "in use by another program" in str(held.value)
        assert "disk" not in str(held.value).replace(str(study.path), "")
        answer(sitting)
    assert answers_in_file(study.layout.answers("A")) == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows files inherit their folder's permissions")
@pytest.mark.parametrize(("folder", "file"), [(0o2770, 0o660), (0o777, 0o666), (0o755, 0o600)])
def test_journals_can_be_written_by_whoever_can_write_to_the_study(tmp_path, folder, file):
    study = small_study(tmp_path)
    study.path.chmod(folder)
    room, umask = shutil.copytree(study.path, tmp_path / "room"), os.umask(0o077)
    try:
        read_session(reader.Study.open(room), "B", ManualClock(START), trials=1)
        reader.merge_studies(study.path, [room])
    finally:
        os.umask(umask)
    for answers in (room / "answers", study.path / "answers"):
        assert {".sqlite", ".seal"} <= {path.suffix for path in answers.iterdir()}
        assert {stat.S_IMODE(path.stat().st_mode) for path in answers.iterdir()} == {file}
        assert answers.stat().st_mode & 0o2022 == folder & 0o2022
