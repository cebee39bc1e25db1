import shutil
from contextlib import suppress

import pytest

from reader.core.clock import ManualClock
from reader.study.admin.roster import add_reader
from reader.study.admin.verify import verify_study
from reader.study.export.tables import study_tables
from reader.study.reading.adaptive import replay
from reader.study.reading.sitting import SessionLockedError, open_sitting
from reader.study.reading.status import reader_status
from reader.study.store.folder import Study
from reader.study.store.journal import Journal, StoreError
from tests.studies import DAY, START, answer, small_study

RATIOS = [3, 4, 5.5, 7.5, 10, 14]
THRESHOLDS = {"mild": 4.5, "harsh": 8.5, "original": 100}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """Tracks that stop in the second of four sessions."""
    adaptive = {"trials": 40, "precision": 0.3}
    codec = {"codec": "jpeg2000", "ratios": RATIOS, "if_unreachable": "nearest"}
    return small_study(
        tmp_path_factory.mktemp("adaptive"),
        conditions=[codec | {"name": name} for name in ("mild", "harsh")],
        tasks=[{"kind": "same-different", "adaptive": adaptive, "practice": 2}],
        sessions={"count": 4, "min_gap": "14 days"},
    )


@pytest.fixture
def fresh(prepared, tmp_path):
    return lambda name="study": Study.open(shutil.copytree(prepared.path, tmp_path / name))


def respond(sitting):
    """As a reader with no doubts would."""
    (slot,) = sitting.task.tested_slots(sitting.trial)
    stimulus = sitting.study.images[slot.image].versions[slot.version]
    answer(sitting, int(stimulus.ratio > THRESHOLDS[stimulus.codec]))


def read_all(study, *, at_a_time=1000):
    clock, shown = ManualClock(START), []
    while reader_status(study, "A").next_session:
        clock.advance(15 * DAY)
        with suppress(StoreError), open_sitting(study, "A", clock=clock) as sitting:
            for _ in range(at_a_time):
                trial, loaded_ahead = sitting.trial, sitting.upcoming
                if trial is None:
                    break
                try:
                    respond(sitting)
                except StoreError:
                    assert sitting.trial == trial
                    break
                shown.append((sitting.session, trial))
                assert sitting.trial == loaded_ahead
    return shown


def test_tracks_find_their_thresholds_and_stop(fresh):
    study = fresh()
    shown = [trial for _, trial in read_all(study) if not trial.practice]
    frames = study_tables(study, reader="A").frames
    responses = frames["responses"]
    assert 30 <= len(responses) == len(shown) < 50
    assert set(responses["role"]) <= {"adaptive", "easy", "control"}
    chosen = responses[responses["role"] == "adaptive"].groupby("codec").tail(6)
    assert chosen.groupby("codec")["ratio"].agg(set).to_dict() == {
        "mild": {4, 5.5},
        "harsh": {7.5, 10},
    }
    columns = ["session", "trial", "image", "condition", "first", "role"]
    assert frames["schedule"][columns].equals(responses[columns])
    sessions = frames["sessions"]
    assert sessions["sittings"].tolist() == [1, 1, 0, 0]
    assert sessions["answered"].tolist() == sessions["trials"].tolist()
    assert frames["deviations"].empty
    assert not verify_study(study).faults


def test_leaving_after_every_trial_changes_nothing(fresh):
    assert read_all(fresh("a"), at_a_time=1) == read_all(fresh("b"))


def test_a_failing_disk_changes_nothing(fresh, monkeypatch):
    expected, append, calls = read_all(fresh("a")), Journal.append, iter(range(10_000))

    def flaky(journal, kind, *arguments):
        if kind in ("answer", "skipped") and next(calls) % 11 == 10:
            raise StoreError("full")
        return append(journal, kind, *arguments)

    monkeypatch.setattr(Journal, "append", flaky)
    assert read_all(fresh("b")) == expected


def test_the_choices_replay_from_the_answers_alone(fresh):
    study = fresh()
    read_all(study)
    choices = replay(study.path, "A")
    assert len(choices) == sum(study.member("A").trials)
    assert all(choice.replayed == choice.recorded for choice in choices)
    assert len({choice.recorded for choice in choices}) > 6
    assert replay(study, "B") == []


def test_replay_shows_a_trial_that_the_procedure_did_not_choose(fresh, monkeypatch):
    study = fresh()
    with monkeypatch.context() as patched:
        patched.setattr("reader.tasks.adaptive.Tracks.next_levels", lambda tracks: [0])
        read_all(study)
    assert any(choice.replayed != choice.recorded for choice in replay(study, "A"))


def test_gaps_hold_and_levels_to_come_are_left_open(fresh):
    study, clock = fresh(), ManualClock(START)
    with open_sitting(study, "A", clock=clock) as sitting:
        while sitting.trial:
            respond(sitting)
    with pytest.raises(SessionLockedError), open_sitting(study, "A", clock=clock):
        pass
    schedule = study_tables(study, reader="A").frames["schedule"]
    undecided = (schedule["session"] > 1) & (schedule["role"] == "adaptive")
    assert schedule["ratio"].isna().tolist() == undecided.tolist()
    assert schedule["codec"].notna().all()


def test_a_reader_can_be_added(fresh):
    study = add_reader(fresh().path, "C")
    assert sum(study.member("C").trials) == sum(study.member("A").trials) == 87
