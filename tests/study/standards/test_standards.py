import pytest

from reader.study.admin.roster import add_reader, withdraw_reader
from reader.study.admin.verify import verify_study
from reader.study.export.tables import study_tables
from reader.study.standards.consensus import ConsensusRefusedError, Tally, open_meeting
from reader.study.standards.decisions import Case
from reader.study.standards.matching import Finding
from reader.study.store.folder import Study
from tests.films import MARKING, mark_session, marking_study
from tests.studies import small_study

ONE, TWO, THREE, FOUR = IMAGES = [f"chest-00{n}" for n in (1, 2, 3, 4)]
BY_A = {ONE: [(20, 20)], TWO: [(30, 30), (70, 70)], THREE: [(50, 50)]}
BY_B = {ONE: [(24, 20)], TWO: [(32, 30)]}


def table(study, name, standard, **options):
    frame = study_tables(study, **options).frames.get(name)
    return [] if frame is None else frame[frame["standard"] == standard].to_dict("records")


def lesions(study, standard):
    return [(row["image"], row["x"], row["y"]) for row in table(study, "lesions", standard)]


def covered(study, standard):
    return sorted({row["image"] for row in table(study, "detections", standard)})


def scores(study, standard, reader, codec):
    return {
        row["image"]: (row["lesions"], row["true_positives"], row["false_positives"])
        for row in table(study, "detections", standard, reader=reader)
        if row["codec"] == codec
    }


@pytest.fixture
def read(tmp_path):
    study = marking_study(tmp_path)
    mark_session(study, "A", BY_A, {ONE: [(80, 80), (22, 21)], TWO: [(70, 72)], FOUR: [(5, 5)]})
    mark_session(study, "B", BY_B)
    return study


def test_the_personal_standard_is_each_readers_own(read):
    expected = {ONE: (1, 1, 1), TWO: (2, 1, 0), THREE: (1, 0, 0), FOUR: (0, 0, 1)}
    assert scores(read, "personal", "A", "jpeg2000") == expected
    assert scores(read, "personal", "B", "original")[THREE] == (0, 0, 0)
    marks = [m for m in table(read, "matches", "personal") if m["codec"] == "jpeg2000"]
    found = {(mark["image"], mark["mark"]): mark["lesion"] for mark in marks}
    assert found == {(ONE, 1): 0, (ONE, 2): 1, (TWO, 1): 2, (FOUR, 1): 0}


def test_the_consensus_covers_only_agreement_until_the_panel_decides(read):
    assert covered(read, "consensus") == [ONE, FOUR]
    assert lesions(read, "consensus") == [(ONE, 22, 20)]
    meeting = open_meeting(read.path)
    second, third = meeting.disputes
    assert [site.votes for site in second.sites] == [2, 1]
    assert meeting.decision(second.case).marks == (Finding(31, 30),)
    meeting.settle(second.case, [Finding(70, 70)])
    meeting.drop(third.case)
    assert covered(read, "consensus") == [ONE, TWO, FOUR]
    assert scores(read, "consensus", "B", "original")[TWO] == (1, 0, 1)

    resumed = open_meeting(read.path)
    assert resumed.tally == Tally(agreed=2, settled=1, dropped=1, open=0)
    resumed.settle(third.case, [])
    resumed.reopen(second.case, [Finding(1, 2)])
    assert covered(read, "consensus") == [ONE, THREE, FOUR]
    assert open_meeting(read).decision(second.case).marks == (Finding(1, 2),)
    assert not verify_study(read.path).faults


def test_the_panel_can_decide_only_what_is_before_it(read):
    meeting = open_meeting(read)
    with pytest.raises(ConsensusRefusedError, match="not awaiting the panel"):
        meeting.drop(Case("marking", ONE))
    for mark in (Finding(96, 3), Finding(3, float("nan")), Finding(3, 3, -1)):
        with pytest.raises(ConsensusRefusedError, match="not a position on"):
            meeting.settle(Case("marking", TWO), [mark])
    assert open_meeting(read).tally.open == 2


def test_an_unfinished_study_has_no_premature_standard(tmp_path):
    study = marking_study(tmp_path, readers=["A", "B", "C"], reference={"panel": ["P", "Q"]})
    for reader in "ABP":
        mark_session(study, reader, BY_B)
    assert covered(study, "personal") == IMAGES
    assert covered(study, "consensus") == covered(study, "independent") == []
    with pytest.raises(ConsensusRefusedError, match='Still reading: "C", "Q"'):
        open_meeting(study)
    withdraw_reader(study, "C", reason="moved away")
    withdraw_reader(study, "Q", reason="moved away")
    assert covered(study, "consensus") == covered(study, "independent") == IMAGES


def test_a_new_reader_suspends_the_consensus_but_decisions_return(read):
    open_meeting(read).settle(Case("marking", TWO), [])
    add_reader(read, "C")
    study = Study.open(read.path)
    assert covered(study, "consensus") == []
    mark_session(study, "C")
    assert covered(study, "consensus") == [TWO, FOUR]


def test_no_personal_standard_before_the_original_is_read(tmp_path):
    study = marking_study(tmp_path, sessions={"count": 2, "min_gap": "0 days"})
    mark_session(study, "A")
    slots = [slot for trial in study.schedule("A").sessions[0] for slot in trial.slots]
    originals = sorted(slot.image for slot in slots if slot.version == "original")
    assert covered(study, "personal") == originals != IMAGES


def test_the_independent_panel_is_scored_against_nothing_and_votes_in_no_consensus(tmp_path):
    study = marking_study(tmp_path, reference={"panel": ["P", "Q", "R"]})
    for reader, marks in {"A": {}, "B": {}, "P": BY_A, "Q": BY_B, "R": {}}.items():
        mark_session(study, reader, marks)
    assert lesions(study, "independent") == [(ONE, 22, 20), (TWO, 31, 30)]
    assert covered(study, "consensus") == IMAGES
    assert set(study_tables(study).frames["detections"]["reader"]) == {"A", "B"}


def test_a_lesion_table_is_matched_in_millimetres(tmp_path):
    rows = "".join(f"Jane Doe {n}.png,40,40,50,44\n" for n in range(4))
    (tmp_path / "boxes.csv").write_text(f"file,xmin,ymin,xmax,ymax\n{rows}")
    study = marking_study(tmp_path, spacing=(2, 0.5), reference={"lesions": "boxes.csv"})
    places = [[(60, 42)], [(61, 42)], [(45, 46.5)], [(45, 47)]]
    mark_session(study, "A", dict(zip(IMAGES, places, strict=True)))
    hit, miss = (1, 1, 0), (1, 0, 1)
    assert scores(study, "separate", "A", "original") == {
        ONE: hit,
        TWO: miss,
        THREE: hit,
        FOUR: miss,
    }


def test_in_a_split_plot_the_consensus_is_that_of_the_block(tmp_path):
    study = marking_study(tmp_path, readers=list("ABCD"), split_plot=2, task={"rows": 1})
    for reader in "ABCD":
        mark_session(study, reader, {image: [(20, 20)] for image in IMAGES})
    assert covered(study, "consensus") == IMAGES
    assert open_meeting(study).tally == Tally(agreed=4, settled=0, dropped=0, open=0)


def test_each_task_has_standards_of_its_own(tmp_path):
    tasks = [MARKING | {"name": "nodes"}, MARKING | {"name": "nodules"}]
    study = marking_study(tmp_path, tasks=tasks)
    mark_session(study, "A", BY_A)
    mark_session(study, "B", BY_B)
    open_meeting(study).settle(Case("nodes", TWO), [])
    rows = table(study, "detections", "consensus")
    assert {row["task"] for row in rows if row["image"] == TWO} == {"nodes"}


def test_a_study_without_marks_has_no_consensus(tmp_path):
    with pytest.raises(ConsensusRefusedError, match='no "marking" task'):
        open_meeting(small_study(tmp_path))
