import json
import shutil
import sqlite3
from itertools import permutations

import pytest

from reader.core.clock import ManualClock
from reader.core.errors import ReaderError
from reader.study.admin.amend import amend_study
from reader.study.admin.merge import merge_studies
from reader.study.admin.roster import add_reader, withdraw_reader
from reader.study.admin.verify import verify_study
from reader.study.export.tables import study_tables
from reader.study.store.folder import Study
from tests.studies import DAY, START, folder_content, read_session, small_study, write_protocol


@pytest.fixture
def study(tmp_path):
    return small_study(tmp_path).path


def room(study, name):
    return shutil.copytree(study, study.parent / name)


def on_day(day):
    clock = ManualClock(START)
    clock.advance(day * DAY)
    return clock


def as_text(study):
    return {name: frame.to_csv() for name, frame in study_tables(study).frames.items()}


def test_rooms_merge_in_any_order_any_number_of_times(study):
    rooms = [room(study, name) for name in "xyz"]
    read_session(rooms[0], "A", on_day(1), option=0)
    read_session(rooms[1], "A", on_day(2), option=1, trials=2)
    read_session(rooms[2], "B", on_day(3))
    before = [folder_content(each) for each in rooms]
    results = []
    for number, order in enumerate(permutations(rooms)):
        main = room(study, f"main{number}")
        for each in order:
            merge_studies(main, [each])
        again = merge_studies(main, rooms)
        assert again.answers == {"A": 0, "B": 0}
        assert [(p.reader, p.kind) for p in again.problems] == [("A", "conflict")]
        assert verify_study(main).faults == ()
        results.append(as_text(main))
    assert all(result == results[0] for result in results)
    assert [folder_content(each) for each in rooms] == before
    frames = study_tables(main).frames
    assert list(frames["responses"]["response"]) == ["same"] * 6 + ["different"] * 6
    assert list(frames["conflicts"]["response"]) == ["different"] * 2
    read_session(main, "B", on_day(18))
    assert verify_study(main).faults == ()


def test_a_gap_broken_across_rooms_is_reported(study):
    other = room(study, "other")
    read_session(study, "A", on_day(0))
    read_session(other, "A", on_day(10))
    read_session(study, "A", on_day(15))
    (broken,) = (p for p in merge_studies(study, [other]).problems if p.kind == "gap_broken")
    assert broken.session == 2
    assert "5 days after" in broken.detail


def test_another_study_is_not_merged(study, tmp_path):
    (tmp_path / "second").mkdir()
    other, good = small_study(tmp_path / "second", seed=8).path, room(study, "good")
    read_session(good, "A", on_day(0))
    before = folder_content(study)
    with pytest.raises(ReaderError, match="not a copy"):
        merge_studies(study, [good, other])
    assert folder_content(study) == before


def test_added_readers_and_amendments_travel_to_a_room(study, tmp_path):
    other = room(study, "other")
    schedules = folder_content(study / "schedules")
    edited = write_protocol(tmp_path, readers=["C", "A", "B"], analysis={"margin": 0.1})
    applied = amend_study(study, edited, reason="Asked by a referee", clock=on_day(1))
    assert applied == ["analysis.margin: unset to 0.1", 'reader "C" added']
    assert schedules.items() < folder_content(study / "schedules").items()
    withdraw_reader(study, "B", reason="Moved away", clock=on_day(2))
    merge_studies(other, [study])
    assert Study.open(other).protocol.analysis.margin == 0.1
    read_session(other, "C", on_day(3))
    with pytest.raises(ReaderError, match="withdrawn"):
        read_session(other, "B", on_day(3))
    assert merge_studies(study, [other]).answers["C"] == 6
    tables = study_tables(study)
    assert list(tables.frames["deviations"]["kind"]) == [
        "amended",
        "reader_added",
        "reader_withdrawn",
    ]
    assert tables.info["withdrawn"] == {"B": "Moved away"}


def test_an_amendment_that_would_change_trials_is_refused_whole(study, tmp_path):
    before = folder_content(study)
    tasks = [{"kind": "same-different", "controls": 1, "zoom": 4}]
    with pytest.raises(ReaderError, match=r"tasks\[1\]\.zoom: 1 to 4"):
        amend_study(study, write_protocol(tmp_path, tasks=tasks, readers=["Z"]), reason="Why not")
    (tmp_path / "images" / "Jane Doe 0.png").unlink()
    with pytest.raises(ReaderError, match="not the study's"):
        amend_study(study, write_protocol(tmp_path), reason="Why not")
    with pytest.raises(ReaderError, match="already has"):
        add_reader(study, "a")
    assert folder_content(study) == before


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        (
            """UPDATE records SET body = replace(body, 'ion":1', 'ion":0') WHERE trial = 3""",
            "record of session 1, trial 3 was edited",
        ),
        ("DELETE FROM records WHERE trial = 3", "before the answer record of session 1, trial 4"),
        ("DELETE FROM records WHERE trial = 6 OR kind = 'leave'", "latest records are missing"),
    ],
)
def test_changed_answers_are_named_reported_and_not_merged(study, statement, words):
    main = room(study, "main")
    read_session(study, "A", on_day(0))
    connection = sqlite3.connect(Study.open(study).layout.answers("A"))
    connection.executescript(f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {statement}")
    connection.close()
    (fault,) = verify_study(study).faults
    assert 'reader "A"' in fault
    assert words in fault
    assert words in study_tables(study).frames["deviations"]["detail"][0]
    with pytest.raises(ReaderError, match=words):
        merge_studies(main, [study])


def test_verify_names_files_that_changed_or_went(study):
    read_session(study, "A", on_day(0))
    opened = Study.open(study)
    versions = opened.images["chest-002"].versions
    opened.layout.grey_levels(versions["control"].id).unlink()
    opened.layout.stored_values(versions["jpeg2000 4:1"].id).write_bytes(b"other")
    opened.layout.schedule("B").write_text("{}")
    opened.layout.answers("A").rename(opened.layout.answers("B"))
    faults = "\n".join(verify_study(study).faults)
    for words in (
        "(chest-002, control) is missing",
        "(chest-002, jpeg2000 4:1) has changed",
        'schedule of reader "B"',
        "Every record is missing",
        "another reader's",
    ):
        assert words in faults


@pytest.mark.parametrize(
    ("key", "value", "words"), [("format", 99, "newer reader-study"), ("simulated", True, "edited")]
)
def test_an_edited_or_newer_manifest_is_refused(study, key, value, words):
    path = study / "study.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {key: value}))
    with pytest.raises(ReaderError, match=words):
        Study.open(study)
