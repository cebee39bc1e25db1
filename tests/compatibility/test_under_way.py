"""A study of format 1 that was half read when this version was installed."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import reader
from reader.core.clock import ManualClock
from reader.simulation.assumptions import Assumptions
from reader.simulation.observer import Observer
from reader.simulation.simulate import answer_trial
from reader.study.reading.sitting import open_sitting
from tests.compatibility.test_released import FORMAT_1
from tests.studies import folder_content


def records_of(study, code, *kinds):
    with study.journal(code) as journal:
        return journal.records(*kinds)


def cut_short(study, code):
    """Leave the release's journal as a crash would have, in the middle of the first session."""
    answers = [record for record in records_of(study, code, "answer") if record.session == 1]
    last, path = answers[len(answers) // 2], study.layout.answers(code)
    with closing(sqlite3.connect(path, isolation_level=None)) as journal:
        journal.execute("DROP TRIGGER no_delete")
        journal.execute("DELETE FROM records WHERE time > ?", (last.stamp,))
    path.with_suffix(".seal").unlink()
    return last


def test_it_resumes_in_another_room_and_merges_with_nothing_rewritten(tmp_path):
    main = reader.Study.open(shutil.copytree(FORMAT_1 / "study", tmp_path / "main"))
    last = cut_short(main, "007")
    earlier, before = records_of(main, "007"), folder_content(main.path)
    room = reader.Study.open(shutil.copytree(main.path, tmp_path / "room"))
    assert not reader.study_status(room).finished

    clock, places = ManualClock(last.time + timedelta(days=60)), []
    observer = Observer(room, "007", Assumptions(), seed=1)
    for _ in range(2):
        with open_sitting(room, "007", clock=clock) as sitting:
            while sitting.trial is not None:
                if not sitting.trial.practice:
                    places.append((sitting.session, sitting.trial.number))
                answer_trial(sitting, observer, clock)
        clock.advance(15 * 86_400)
    merged = reader.merge_studies(main.path, [room.path])

    assert places[0] == (1, last.trial + 1)
    assert (merged.answers["007"], merged.problems) == (len(places), ())
    assert records_of(main, "007")[: len(earlier)] == earlier
    assert reader.study_status(main.path).finished
    assert reader.verify_study(main.path).faults == ()
    after = folder_content(main.path)
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    assert changed <= {"answers/007-629f4cf9.sqlite", "answers/007-629f4cf9.seal"}
