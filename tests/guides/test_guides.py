"""Each guide's protocol accepts the keys and the example tables that the guide prints."""

import csv
from pathlib import Path

import numpy as np
import pytest

import reader
from reader.simulation.phantoms import as_dicom, new_uids
from tests.guides import recipes

GUIDES = sorted(path.stem for path in recipes.GUIDES.glob("*.md"))
TABLES = {
    "diagnostic-accuracy": ["images/chest/cases.csv"],
    "lesion-search": ["images/series/lesions.csv"],
    "aided-reading": ["images/chest/cases.csv", "images/chest/aid.csv"],
}


def start(guide, root):
    name, template, file = recipes.commands(guide)[0]
    assert name == "new"
    assert f"protocols/{template}.toml)" in recipes.text_of(guide)
    protocol = reader.new_protocol(template, root / file)
    recipes.add_keys(guide, protocol)
    return protocol


def write_named_images(table):
    """An image for each row. Files in one subfolder are slices of one series."""
    random, series = np.random.default_rng(1), {}
    for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
        name = Path(row["file"])
        patient = name.parent.name or name.stem
        shared = new_uids(random, "StudyInstance", "SeriesInstance", "FrameOfReference")
        uids = series.setdefault(patient, shared) | new_uids(random, "SOPInstance")
        values = random.integers(-900, -800, (416, 416), dtype=np.int16)
        number = int(name.stem) if name.parent.name else 1
        (table.parent / name).parent.mkdir(exist_ok=True)
        (table.parent / name).write_bytes(as_dicom(values, patient, uids, number=number))


@pytest.mark.parametrize("guide", GUIDES)
def test_a_guide_starts_from_a_ready_made_protocol_that_takes_its_keys(guide, tmp_path):
    protocol = start(guide, tmp_path)
    assert reader.load_protocol(protocol).tasks
    named = {word for words in recipes.commands(guide) for word in words if word.endswith(".toml")}
    assert named == {protocol.name}
    assert len(recipes.blocks(guide, "csv")) == len(TABLES.get(guide, []))


@pytest.mark.parametrize("guide", TABLES)
def test_a_guides_example_tables_are_read_as_printed(guide, tmp_path):
    protocol = start(guide, tmp_path)
    for name, rows in zip(TABLES[guide], recipes.blocks(guide, "csv"), strict=True):
        assert name in protocol.read_text(encoding="utf-8")
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(rows, encoding="utf-8")
        write_named_images(tmp_path / name)
    assert reader.check_protocol(protocol).reading_hours > 0
