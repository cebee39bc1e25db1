"""A finished study of format 2 must work in every later version.

Never regenerate ``format-2``: its worth is that an earlier version made it.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import reader
from reader.analysis.analyze import run_analyses
from reader.analysis.load import load_data
from reader.core.clock import SYSTEM_CLOCK
from reader.protocol.storing import without_paths
from reader.study.admin.amend import protocol_changes
from reader.study.reading.sitting import open_sitting
from tests.scans import stack
from tests.studies import read_csv

FORMAT_2 = Path(__file__).with_name("format-2")


@pytest.fixture
def study(tmp_path):
    return reader.Study.open(shutil.copytree(FORMAT_2 / "study", tmp_path / "study"))


def pixel_hashes(study):
    return {
        f"{image.id}, {version}, view {view}, {read}": hashlib.sha256(
            stack(study, version, image.id, view, read).tobytes()
        ).hexdigest()[:16]
        for image in study.images.values()
        for version, stimulus in image.versions.items()
        for view in range(len(stimulus.views))
        for read in ("values", "grey_levels")
    }


def test_the_study_opens_whole(study):
    found = reader.verify_study(study)
    assert (study.manifest.format, found.faults, found.stimuli, found.schedules) == (2, (), 13, 2)
    assert reader.study_status(study).finished
    protocol = reader.load_protocol(FORMAT_2 / "protocol.toml")
    assert not protocol_changes(study, protocol)
    assert without_paths(protocol) == study.manifest.protocol


def test_its_slices_are_shown_as_they_were(study):
    assert pixel_hashes(study) == json.loads((FORMAT_2 / "pixels.json").read_bytes())


def test_its_answers_export_as_they_did(study, tmp_path):
    reader.export_study(study, out=tmp_path / "export")
    for pinned in FORMAT_2.glob("*.csv"):
        then, now = read_csv(pinned), read_csv(tmp_path / "export" / pinned.name)
        assert [{column: row[column] for column in then[0]} for row in now] == then, pinned.name


def test_it_is_analysed(study):
    sections = {section.key for section in run_analyses(load_data(study.path))}
    of_series = {"same-different ct", "detection-ct-separate", "measurement-ct", "opinion", "aid"}
    assert of_series | {"detection-exam-separate", "measurement-exam"} <= sections


def test_a_new_reader_can_start_in_a_copy_that_is_then_merged(study, tmp_path):
    room = shutil.copytree(study.path, tmp_path / "room")
    reader.add_reader(room, "New")
    with open_sitting(room, "New", clock=SYSTEM_CLOCK) as sitting:
        assert sitting.begin().view.question
    reader.merge_studies(study.path, [room])
    merged = reader.Study.open(study.path)
    assert (merged.readers, merged.manifest.images) == (("A", "B", "New"), study.manifest.images)
