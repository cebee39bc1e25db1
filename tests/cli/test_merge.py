import shutil
from datetime import UTC, datetime

from reader.core.clock import ManualClock
from reader.study.store.folder import Study
from tests.studies import read_session, small_study
from tests.support import run_reader


def test_merge_says_which_folder_gained_the_answers(tmp_path):
    study = small_study(tmp_path)
    room = Study.open(shutil.copytree(study.path, tmp_path / "room"))
    read_session(room, "A", ManualClock(datetime.now(UTC)), trials=2)
    assert "room gained 0 answers" in run_reader("merge", "room", "study", cwd=tmp_path).stdout
    assert "study gained 2 answers" in run_reader("merge", "study", "room", cwd=tmp_path).stdout
