"""A recognition study from protocol to report: its frames, its schedules and what it refuses."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reader
from reader.analysis.load import load_data
from reader.analysis.recognition.report import analyse
from reader.codecs import codestream
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.jpeg2000 import Jpeg2000
from reader.codecs.spiht.condition import Spiht
from reader.core.errors import ReaderError
from reader.schedule.build import build_schedule
from reader.schedule.checker import square_violations, violations
from reader.schedule.model import Schedule
from reader.study.admin.amend import amend_study
from reader.study.admin.roster import add_reader
from reader.study.admin.verify import verify_study
from reader.study.build.check import check_protocol
from reader.study.build.enrolment import checked_schedule
from reader.study.store.folder import Study
from reader.study.store.progressions import NOTHING_YET, hold_progression, read_stream
from tests.schedule.designs import design
from tests.studies import read_csv, small_study, write_images, write_protocol

TASK = {"kind": "recognition", "bits_per_second": 2000, "frames_per_second": 3}
DECODERS = {
    "jpeg": lambda prefix: Jpeg(bpp=[1]).decode(prefix + b"\xff\xd9"),
    "jpeg2000": lambda prefix: Jpeg2000(bpp=[1]).decode(codestream.closed(prefix)),
    "spiht": Spiht(bpp=[1]).decode,
}
KEYS = {
    "readers": ["A", "B", "C"],
    "images": {"chest": {"path": "images", "case_list": "cases.csv"}},
    "conditions": [{"codec": name, "bpp": [1], "if_unreachable": "nearest"} for name in DECODERS],
    "tasks": [TASK],
    "sessions": {},
}


def write_cases(folder, truths):
    rows = (f"Jane Doe {number}.png,{truth}" for number, truth in enumerate(truths))
    (folder / "cases.csv").write_text("\n".join(["file,truth", *rows]))


def six_cases(folder, **changes):
    write_images(folder / "images", count=6)
    write_cases(folder, "010101")
    return small_study(folder, **KEYS | changes)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return six_cases(tmp_path_factory.mktemp("recognition"))


@pytest.mark.parametrize("codec", DECODERS)
def test_every_stored_frame_is_decoded_from_bytes_that_had_arrived(study, codec):
    image, version = study.images["chest-001"], f"{codec} 1 bpp"
    stream, frames = (get(study.layout, image, version) for get in (read_stream, hold_progression))
    assert len(frames) == math.ceil(len(stream) * 8 / 2000 * 3)

    def shown_by(count):
        try:
            return image.mapping.apply(DECODERS[codec](stream[:count]))
        except Exception:  # Each library refuses an unfinished header or packet in its own way.
            return np.full((96, 96), NOTHING_YET)

    for number in range(1, len(frames) + 1):
        arrived = min(number * 2000 // 24, len(stream))
        assert image.progression(version).received[number - 1] == arrived
        nearby = range(arrived, max(arrived - (1 if codec == "spiht" else 200), 0), -1)
        assert any(np.array_equal(frames.values(number - 1), shown_by(n)) for n in nearby), number


def test_it_goes_to_a_report_from_the_study_and_from_its_table(study, tmp_path):
    copy = reader.simulate_study(study, out=tmp_path / "copy")
    reader.export_study(copy, out=tmp_path / "export")
    rows = read_csv(tmp_path / "export" / "responses.csv")
    assert len({(row["image"], row["codec"]) for row in rows}) == len(rows) == 18
    for row in rows:
        assert row["correct"] == str(int((row["answer_text"] == "Yes") == (row["truth"] == "1")))
        assert float(row["stop_bpp"]) == pytest.approx(8 * int(row["stop_bytes"]) / 96**2, 1e-5)
        assert int(row["stop_bytes"]) * 8 / 2000 <= float(row["stop_seconds"])
    whole = reader.analyze(tmp_path / "export", out=tmp_path / "report").results
    (alone,) = analyse(load_data(tmp_path / "export" / "responses.csv"))
    assert whole["summary"] == alone.headlines
    assert whole["summary"][0].startswith("To answer, readers needed")
    for words in ("2,000 bits per second", "progressive JPEG", "Said and Pearlman", "Latin square"):
        assert words in " ".join(whole["methods"])


def test_a_later_reader_completes_the_square_though_the_truth_was_amended(tmp_path):
    study = six_cases(tmp_path, readers=["A", "B"])
    write_cases(tmp_path, "111000")
    amend_study(study.path, tmp_path / "protocol.toml", reason="Biopsy")
    add_reader(study.path, "C")
    study = Study.open(study.path)
    shown = {trial.slots for code in "ABC" for trial in study.schedule(code).sessions[0]}
    assert len(shown) == 18
    assert not verify_study(study).faults
    sent = study.images["chest-002"].progression("spiht 1 bpp")
    study.layout.chunk(sent.chunks[0].sha256).write_bytes(b"")
    assert verify_study(study).faults


@settings(max_examples=25)
@given(
    cases=st.integers(4, 17),
    codecs=st.integers(1, 5),
    blocks=st.integers(1, 2),
    seed=st.integers(0, 99),
)
def test_every_case_is_read_once_by_a_reader_and_evenly_under_the_codecs(
    cases, codecs, blocks, seed
):
    readers = 2 * codecs * blocks
    plain = design([TASK], sets={"a": cases, "b": 4}, levels=codecs, seed=seed, readers=readers)
    images = tuple(replace(each, truth=n % 3 == 0) for n, each in enumerate(plain.images))
    made = replace(plain, images=images, plan=plain.plan.model_copy(update={"split_plot": blocks}))
    shown = Counter()
    for position in range(readers):
        (session,) = checked_schedule(made, f"R{position}", position).sessions
        assert len({trial.slots[0].image for trial in session}) == len(session)
        shown.update(trial.slots for trial in session)
    assert list(shown.values()) == [2] * (cases + 4) * codecs


def test_the_checker_finds_each_break_of_the_square():
    made = design([TASK], sets={"a": 6}, levels=3)
    good = build_schedule(made, "R0", 0)
    first, *rest = good.sessions[0]
    other = next(t.slots[0] for t in rest if t.slots[0].version != first.slots[0].version)

    def problems(slot):
        return " ".join(violations(made, Schedule("R0", ((replace(first, slots=(slot,)), *rest),))))

    assert problems(first.slots[0]) == ""
    assert "each case once" in problems(replace(first.slots[0], image=other.image))
    assert "not balanced over the cases" in problems(replace(other, image=first.slots[0].image))
    assert "over readers" in next(square_violations(made, 1, lambda position: good))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"conditions": [{"codec": "wtcq", "bpp": [1]}]}, "nothing to transmit"),
        (
            {
                "conditions": [{"codec": "wtcq", "bpp": [1]}],
                "tasks": [TASK | {"conditions": ["wtcq"]}],
            },
            "no embedded stream",
        ),
        ({"tasks": [TASK | {"practice": 2}]}, "practice_images"),
        ({"tasks": [TASK | {"adjust_window": True}]}, "Remove this key"),
        ({"tasks": [TASK | {"options": ["Yes", "yes"]}]}, "twice"),
        ({"tasks": [TASK, TASK | {"name": "again"}]}, "its own image sets"),
        ({"images": {"chest": {"path": "images", "case": "series"}}}, "single images"),
        ({"tasks": [TASK | {"bits_per_second": 100, "frames_per_second": 30}]}, "2,765 frames"),
    ],
)
def test_what_cannot_be_transmitted_is_refused_before_any_work(tmp_path, changes, message):
    write_cases(tmp_path, "0101")
    with pytest.raises(ReaderError, match=message):
        check_protocol(write_protocol(tmp_path, **KEYS | changes))


def test_a_weak_design_is_warned_of(tmp_path):
    tasks = [TASK | {"bits_per_second": 9600}, {"kind": "rating"}]
    changes = {"readers": ["A", "B"], "tasks": tasks, "images": {"chest": {"path": "images"}}}
    warnings = " ".join(check_protocol(write_protocol(tmp_path, **KEYS | changes)).warnings)
    for words in ("multiple of 3", "recognises it sooner", "fewer than 10 frames", "truth"):
        assert words in warnings
