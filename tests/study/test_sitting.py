import sqlite3
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from reader.core.clock import ManualClock
from reader.core.errors import ReaderError
from reader.study.export.tables import study_tables
from reader.study.reading.adaptive import replay
from reader.study.reading.sitting import (
    Conduct,
    SessionLockedError,
    SessionRefusedError,
    open_sitting,
)
from reader.study.reading.status import study_status
from reader.study.store.journal import StoreError
from reader.study.store.locks import BusyError
from reader.study.store.stimuli import StimulusError
from reader.tasks.actions import AddMark, Confirm, MarkBest, SetValue, Toggle
from tests.studies import DAY, START, answer, read_session, small_study


@pytest.fixture
def study(tmp_path):
    return small_study(tmp_path)


@pytest.fixture
def clock():
    return ManualClock(START)


def states(study, clock):
    return [session.state for session in study_status(study, clock=clock).readers[0].sessions]


def deviations(study):
    return study_tables(study).frames["deviations"]


def test_a_session_resumes_at_its_trial_and_the_next_waits_for_the_gap(study, clock):
    assert states(study, clock) == ["due", "later"]
    read_session(study, "A", clock, trials=2)
    assert states(study, clock) == ["in progress", "later"]
    clock.advance(20 * DAY)
    with open_sitting(study, "a", clock=clock) as sitting:
        assert (sitting.session, sitting.trial.number, sitting.upcoming.number) == (1, 3, 4)
    read_session(study, "A", clock)
    clock.advance(14 * DAY - 1)
    assert states(study, clock) == ["done", "locked"]
    with pytest.raises(SessionLockedError, match="2030-04-2"):
        read_session(study, "A", clock)
    clock.advance(2)
    read_session(study, "A", clock)
    with pytest.raises(SessionRefusedError, match="finished"):
        read_session(study, "A", clock)
    assert deviations(study).empty


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Kiritimati", "America/Los_Angeles"])
def test_time_zones_and_daylight_saving_open_nothing_early(study, clock, zone):
    clock.wall = START.astimezone(ZoneInfo(zone))
    read_session(study, "A", clock)
    clock.wall = (START + timedelta(days=14, minutes=-1)).astimezone(ZoneInfo(zone))
    assert states(study, clock) == ["done", "locked"]
    clock.wall = (START + timedelta(days=14, minutes=1)).astimezone(ZoneInfo(zone))
    assert states(study, clock) == ["done", "due"]


@pytest.mark.parametrize("during", [False, True])
def test_reading_with_the_clock_set_back_opens_nothing_early(study, clock, during):
    clock.wall -= timedelta(days=30 * (not during))
    with open_sitting(study, "A", clock=clock) as sitting:
        clock.wall -= timedelta(days=30 * during)
        while sitting.trial:
            answer(sitting)
    clock.wall = START + timedelta(days=13)
    assert states(study, clock) == ["done", "locked"]
    (row,) = deviations(study).itertuples()
    assert row.kind == "clock_jump"
    assert "30 days" in row.detail


def test_an_override_needs_a_reason_and_is_a_deviation(study, clock):
    read_session(study, "A", clock)
    with pytest.raises(SessionRefusedError, match="reason"):
        read_session(study, "A", clock, override=" ")
    read_session(study, "A", clock, override="Leaves on Friday", trials=1)
    read_session(study, "A", clock)
    (row,) = deviations(study).itertuples()
    assert (row.reader, row.session, row.kind) == ("A", 2, "override")
    assert "14 days early" in row.detail
    assert "Leaves on Friday" in row.detail


def test_one_reader_has_one_sitting_at_a_time(study, clock):
    with open_sitting(study, "A", clock=clock):
        read_session(study, "B", clock, trials=1)
        with pytest.raises(BusyError):
            read_session(study, "A", clock)
    read_session(study, "A", clock)


def test_a_full_disk_accepts_no_answer_and_moves_nothing(study, clock):
    with open_sitting(study, "A", clock=clock) as sitting:
        answer(sitting)
        # SQLite's own cap gives the very error of a full disk.
        sitting._journal._connect().execute("PRAGMA max_page_count = 1")
        with pytest.raises(StoreError, match="full"):
            sitting.record({"option": 0, "confidence": None, "filler": "x" * 9000}, Conduct(1))
        assert sitting.trial.number == 2
    assert len(study_tables(study).frames["responses"]) == 1


def test_records_can_only_be_added(study, clock):
    read_session(study, "A", clock)
    connection = sqlite3.connect(study.layout.answers("A"))
    assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)
    for statement in ("DELETE FROM records", "UPDATE records SET trial = 9"):
        with pytest.raises(sqlite3.IntegrityError):
            connection.execute(statement)
    connection.close()


def test_a_journal_cut_off_at_its_creation_is_empty(study, clock):
    study.layout.answers("A").parent.mkdir()
    study.layout.answers("A").touch()
    read_session(study, "A", clock)
    assert states(study, clock) == ["done", "locked"]


def test_a_changed_stimulus_or_schedule_is_never_served(study):
    path = study.layout.grey_levels(study.images["chest-001"].versions["jpeg2000 8:1"].id)
    path.write_bytes(path.read_bytes()[:-1] + b"\1")
    with pytest.raises(StimulusError) as caught:
        study.grey_levels("chest-001", "jpeg2000 8:1")
    assert "jpeg" not in str(caught.value)
    study.layout.schedule("A").write_bytes(study.layout.schedule("B").read_bytes())
    with pytest.raises(ReaderError, match="has changed"):
        study.schedule("A")


def test_practice_is_resumed_and_kept_out_of_the_results(tmp_path, clock):
    study = small_study(tmp_path, tasks=[{"kind": "same-different", "practice": 2}])
    read_session(study, "A", clock, trials=1)
    with open_sitting(study, "A", clock=clock) as sitting:
        assert (sitting.trial.practice, sitting.trial.number) == (True, 2)
    read_session(study, "A", clock)
    assert list(study_tables(study).frames["responses"]["trial"]) == [1, 2, 3, 4]


def test_marks_and_reading_time_survive_a_crash(tmp_path, clock):
    images = {"chest": {"path": "images", "pixel_spacing": [0.5, 2]}}
    study = small_study(tmp_path, tasks=[{"kind": "marking"}], sessions={"count": 3}, images=images)
    with open_sitting(study, "A", clock=clock) as sitting:
        machine = sitting.begin()
        machine.act(AddMark(2, 10, 20, 3))
        sitting.save_draft(machine.draft, Conduct(seconds=40))
    with open_sitting(study, "A", clock=clock) as sitting:
        machine, marked = sitting.begin(), sitting.trial.slots[2]
        machine.act(Confirm())
        machine.act(Confirm())
        sitting.record(machine.answer, Conduct(seconds=2))
    frames = study_tables(study).frames
    assert list(frames["responses"]["response"]) == [0, 0, 1, 0]
    assert set(frames["responses"]["seconds"]) == {42}
    (mark,) = frames["marks"].itertuples()
    assert (mark.image, mark.condition, mark.cell) == (marked.image, marked.version, 3)
    assert (mark.x, mark.y, mark.x_mm, mark.y_mm, mark.radius_mm) == (10, 20, 20, 10, 6)


@pytest.mark.parametrize("revisit", [True, False])
def test_going_back_revises_an_answer_only_where_allowed(tmp_path, clock, revisit):
    def score(grade):
        machine = sitting.begin()
        for action in (Toggle(), SetValue(grade), MarkBest(), Confirm()):
            machine.act(action)
        sitting.record(machine.answer, Conduct(seconds=10))

    study = small_study(tmp_path, tasks=[{"kind": "blur-match", "revisit": revisit}])
    with open_sitting(study, "A", clock=clock) as sitting:
        score(4)
        assert (sitting.can_step(-1), sitting.can_step(1)) == (revisit, False)
        sitting.step(-1)
        score(7)
        assert sitting.trial.number == (2 if revisit else 3)
    responses = study_tables(study).frames["responses"]
    found = responses[["resolution_percent", "seconds", "revisions"]].to_numpy().tolist()
    assert found == ([[25, 20, 1]] if revisit else [[64, 10, 0], [25, 10, 0]])


def test_an_override_that_led_to_no_answer_does_not_keep_the_session_open(study, clock):
    read_session(study, "A", clock)
    with open_sitting(study, "A", clock=clock, override="Leaves on Friday") as sitting:
        sitting.begin()
    assert states(study, clock) == ["done", "locked"]
    with pytest.raises(SessionLockedError):
        read_session(study, "A", clock)


def test_a_clock_once_set_far_ahead_locks_no_later_session(tmp_path, clock):
    study = small_study(tmp_path, sessions={"count": 3, "min_gap": "14 days"})
    clock.wall += timedelta(days=3650)
    read_session(study, "B", clock)
    clock.wall = START + timedelta(days=1)
    for _ in range(2):
        read_session(study, "A", clock)
        clock.advance(14 * DAY - 60)
        with pytest.raises(SessionLockedError, match="Come back"):
            read_session(study, "A", clock)
        clock.advance(120)
    read_session(study, "A", clock)
    with pytest.raises(SessionLockedError, match="clock is or was wrong"):
        read_session(study, "B", clock)
    read_session(study, "B", clock, override="The clock was wrong")
    clock.advance(14 * DAY + 60)
    read_session(study, "B", clock)
    assert study_status(study, clock=clock).finished
    assert set(study_tables(study).frames["deviations"]["kind"]) == {"clock_jump", "override"}


def test_redo_reopens_only_the_trial_just_confirmed(tmp_path, clock):
    study = small_study(tmp_path, tasks=[{"kind": "same-different", "redo": True}], sessions={})
    with open_sitting(study, "A", clock=clock) as sitting:
        assert not sitting.can_step(-1)
        answer(sitting, 0)
        answer(sitting, 0)
        sitting.step(-1)
        assert (sitting.trial.number, sitting.can_step(-1)) == (2, False)
        answer(sitting, 1)
        assert sitting.trial.number == 3
        while sitting.trial:
            answer(sitting, 0)
        sitting.step(-1)
        assert sitting.trial.number == 8
        sitting.step(1)
        assert sitting.trial is None
    rows = study_tables(study, reader="A").frames["responses"]
    assert list(rows["response"]) == ["same", "different", *["same"] * 6]
    assert list(rows["revisions"]) == [0, 1, *[0] * 6]
    with study.journal("A") as journal:
        assert [r.body["answer"]["option"] for r in journal.of_trial("answer", 1, 2)] == [0, 1]


def test_redone_answers_leave_an_adaptive_course_exact(tmp_path, clock):
    task = {"kind": "same-different", "redo": True, "adaptive": {"trials": 20}}
    codec = {"codec": "noise", "sigmas": [1, 2, 4, 8, 16]}
    study = small_study(tmp_path, tasks=[task], conditions=[codec], sessions={})
    for _ in range(2):
        with open_sitting(study, "A", clock=clock) as sitting:
            for _ in range(6):
                assert sitting.upcoming
                answer(sitting, 0)
                assert sitting.upcoming
                sitting.step(-1)
                answer(sitting, 1)
    choices = replay(study, "A")
    assert len({choice.recorded for choice in choices}) > 1
    assert [c.replayed for c in choices] == [c.recorded for c in choices]


def test_windows_and_zooms_add_up_over_a_redone_trial(tmp_path, clock):
    study = small_study(tmp_path, tasks=[{"kind": "rating", "redo": True}])
    with open_sitting(study, "A", clock=clock) as sitting:
        for zooms in ("1; 2", "2; 4"):
            sitting.begin()
            sitting.record({"values": [3]}, Conduct(seconds=1, details={"zooms_used": zooms}))
            sitting.step(-1)
    assert list(study_tables(study).frames["responses"]["zooms_used"]) == ["1; 2; 4"]


def test_a_stray_table_does_not_hide_a_study(study, clock):
    (study.path / "responses.csv").write_text("reader\n")
    assert len(study_status(study.path, clock=clock).readers) == 2
