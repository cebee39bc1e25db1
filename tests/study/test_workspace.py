import shutil

import pytest

from reader.core.errors import ReaderError
from reader.protocol.load import load_protocol
from reader.protocol.templates import templates
from reader.simulation.phantoms import write_phantoms
from reader.simulation.simulate import simulate_study
from reader.study.admin.workspace import (
    beside,
    find_study_folder,
    start_protocol,
    study_folder,
    survey,
)
from reader.study.build.prepare import prepare_study
from tests.tui.driving import PROTOCOL


def test_a_survey_tells_protocols_and_studies_from_other_things(tmp_path):
    write_phantoms(tmp_path / "ct", count=2, seed=1, size=64)
    (tmp_path / "old").mkdir()
    for name, text in {
        "a.toml": PROTOCOL,
        "b.toml": PROTOCOL.replace("[5, 10]", "[5, 12]"),
        "c.toml": PROTOCOL.replace('"small"', '"other"'),
        "old/d.TOML": PROTOCOL + "[",
        "pyproject.toml": "[project]",
    }.items():
        (tmp_path / name).write_text(text)
    study = prepare_study(tmp_path / "a.toml", out=study_folder(tmp_path, "small"), workers=1).study
    found = survey(tmp_path)
    assert {entry.path.name: entry.state for entry in found.protocols} == {
        "a.toml": "prepared",
        "b.toml": "differs from its study",
        "c.toml": "not prepared",
        "d.TOML": "1 problem",
    }
    assert [(entry.path, entry.trials) for entry in found.studies] == [(study.path, (0, 8))]
    (study.path / "study.json").write_text("{")
    (entry,) = survey(tmp_path / "old", also=[study.path]).studies
    assert "damaged" in entry.problem


def test_a_study_is_found_in_whatever_folder_it_was_prepared(tmp_path):
    write_phantoms(tmp_path / "ct", count=2, seed=1, size=64)
    path, default = tmp_path / "a.toml", study_folder(tmp_path, "small")
    path.write_text(PROTOCOL)
    study = prepare_study(path, out=tmp_path / "study", workers=1).study
    simulate_study(study, out=tmp_path / "rehearsal")
    assert find_study_folder(tmp_path, "small") == tmp_path / "study"
    assert find_study_folder(tmp_path, "other") == study_folder(tmp_path, "other")
    shutil.copytree(study.path, tmp_path / "room-1")
    assert find_study_folder(tmp_path, "small") == default
    assert [entry.state for entry in survey(tmp_path).protocols] == ["prepared"]
    path.write_text(PROTOCOL.replace("[5, 10]", "[5, 12]"))
    assert [entry.state for entry in survey(tmp_path).protocols] == ["differs from its study"]


def test_a_study_beside_the_deepest_protocol_is_found(tmp_path):
    folder = tmp_path / "sessions" / "demo"
    write_phantoms(folder / "ct", count=2, seed=1, size=64)
    (folder / "protocol.toml").write_text(PROTOCOL)
    prepare_study(folder / "protocol.toml", out=folder / "study", workers=1)
    found = survey(tmp_path)
    assert [entry.state for entry in found.protocols] == ["prepared"]
    assert [entry.path for entry in found.studies] == [folder / "study"]


def test_a_new_protocol_has_its_name_and_replaces_nothing(tmp_path):
    template = next(iter(templates()))
    path = start_protocol(template, tmp_path, "../Lunge: Müller")
    assert (path.parent, load_protocol(path).name) == (tmp_path, "../Lunge: Müller")
    with pytest.raises(ReaderError, match="already exists"):
        start_protocol(template, tmp_path, "../Lunge: Müller")


def test_a_readers_code_cannot_lead_an_export_out_of_its_folder(tmp_path):
    assert beside(tmp_path / "study", "export-../../x").parent == tmp_path
