"""What a release wrote, and the names that it offered, must work in every later version.

Never regenerate ``format-1``: its worth is that an earlier version made it.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import reader
from reader.core.clock import SYSTEM_CLOCK
from reader.core.settings import Added
from reader.protocol.storing import without_paths
from reader.study.admin.amend import protocol_changes
from reader.study.reading.sitting import open_sitting
from tests.compatibility.manual_paths import find, members
from tests.compatibility.public_names import (
    current_names,
    protocol_tables,
    released_names,
    released_results,
)
from tests.compatibility.result_keys import result_keys
from tests.studies import read_csv

FORMAT_1 = Path(__file__).with_name("format-1")
EXAMPLES = FORMAT_1 / "examples"


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(FORMAT_1 / "study", tmp_path / "study")


def test_the_study_opens_whole(study):
    found = reader.verify_study(study)
    assert (found.faults, found.stimuli, found.schedules) == ((), 18, 3)
    assert reader.study_status(study).finished
    assert not protocol_changes(
        reader.Study.open(study), reader.load_protocol(FORMAT_1 / "protocol.toml")
    )


@pytest.mark.parametrize("table", ["responses", "marks", "detections"])
def test_its_answers_export_as_they_did(study, tmp_path, table):
    reader.export_study(study, out=tmp_path / "export")
    then, now = (read_csv(folder / f"{table}.csv") for folder in (FORMAT_1, tmp_path / "export"))
    assert [{column: row[column] for column in then[0]} for row in now] == then


def test_it_is_analysed(study, tmp_path):
    sections = reader.analyze(study, out=tmp_path / "report").results["sections"]
    flicker = {"2afc", "original-revealed", "same-different", "blur-match"}
    assert flicker | {"detection-separate", "opinion", "ranking", "measurement"} <= set(sections)


def test_a_new_reader_can_start_in_it(study):
    reader.add_reader(study, "New")
    with open_sitting(study, "New", clock=SYSTEM_CLOCK) as sitting:
        assert sitting.begin().view.question


def gone(released, current):
    lost = {place: set(names) - set(current.get(place, ())) for place, names in released.items()}
    return {place: names for place, names in lost.items() if names or place not in current}


def test_no_released_name_has_gone():
    released = released_names()
    paths = [place.split()[1] for place in released if place.startswith("import ")]
    imports = {f"import {path}": members(find(path)) for path in paths}
    assert gone(released, current_names() | imports) == {}


def test_no_key_of_the_results_has_gone(tmp_path):
    assert gone(released_results(), result_keys(tmp_path)) == {}


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.txt")), ids=lambda path: path.stem)
def test_the_released_manuals_examples_run(example, tmp_path):
    script = shutil.copy(example, tmp_path / "example.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_its_protocol_is_stored_as_it_was(study):
    stored = without_paths(reader.load_protocol(FORMAT_1 / "protocol.toml"))
    assert stored == reader.Study.open(study).manifest.protocol


def test_every_later_key_is_marked_as_added():
    """Or else an old study's fingerprint would change, and its copies would no longer merge."""
    lines = (FORMAT_1 / "keys.txt").read_text(encoding="utf-8").splitlines()
    first = {place: keys.split() for place, _, keys in (line.partition(":") for line in lines)}
    unmarked = [
        f"{place}.{name}"
        for place, table in protocol_tables()
        for name, field in table.model_fields.items()
        if name not in first.get(place, [name])
        and not any(isinstance(marker, Added) for marker in field.metadata)
    ]
    assert unmarked == []
