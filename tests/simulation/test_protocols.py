"""Each ready-made protocol, prepared and simulated as it stands, on small phantoms."""

import shutil

import pytest

from reader.protocol.load import parse_protocol
from reader.protocol.templates import new_protocol, templates
from reader.schedule.model import Design, DesignImage
from reader.simulation.phantom_series import write_phantom_series
from reader.simulation.phantoms import write_phantoms
from reader.simulation.simulate import simulate_study
from reader.study.build.enrolment import checked_schedule
from reader.study.build.prepare import prepare_study
from reader.study.export.tables import study_tables
from reader.study.reading.status import study_status
from reader.tasks.registry import TASK_TYPES

STUDIES = (
    *("slone", "kim", "cosman", "roc", "vessels", "adaptive", "nodule-search", "series-flicker"),
    *("visual-grading", "side-by-side", "aided", "agreement"),
)


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    """The fewest that the protocols' comments allow."""
    folder = tmp_path_factory.mktemp("images")
    write_phantoms(folder / "chest", count=2, seed=1, size=256)
    write_phantoms(folder / "lung", count=19, seed=2, size=64)
    write_phantoms(folder / "lung-training", count=10, seed=3, size=64)
    for suffix in ("", "-training"):
        shutil.copytree(folder / f"lung{suffix}", folder / f"mediastinum{suffix}")
    for reconstruction in ("fbp", "ir", "dl"):
        shutil.copytree(folder / "chest", folder / reconstruction)
    shutil.copy(folder / "chest" / "lesions.csv", folder / "chest" / "aid.csv")
    write_phantom_series(folder / "series", count=2, seed=4, size=128, slices=4)
    return folder


def test_there_is_one_for_each_study_and_task():
    assert templates().keys() == {*STUDIES, *TASK_TYPES}
    for name, template in templates().items():
        assert template.summary.endswith((".", "?"))
        assert "Needs" in template.text
        assert parse_protocol(template.text).name == name


@pytest.mark.parametrize("name", templates())
def test_it_is_prepared_and_simulated(name, images, tmp_path):
    shutil.copytree(images, tmp_path / "images")
    path = new_protocol(name, tmp_path / "protocol.toml")
    study = prepare_study(path, out=tmp_path / "study", workers=1).study
    copy = simulate_study(study, out=tmp_path / "copy")
    responses = study_tables(copy).frames["responses"]
    assert study_status(copy).finished
    assert set(responses["kind"]) == {task.kind for task in study.protocol.tasks}
    assert responses["response"].nunique() > 1


@pytest.mark.parametrize(
    ("name", "count", "sessions"),
    [("slone", 20, [160] * 6), ("kim", 100, [50] * 8), ("cosman", 30, [10] * 3)],
)
def test_at_full_size_it_has_the_papers_trials(name, count, sessions):
    protocol = parse_protocol(templates()[name].text)
    names = [(f"{group}{n}", group) for group in protocol.images for n in range(count)]
    images = tuple(DesignImage(image, group, image) for image, group in names)
    levels = {task.title: protocol.levels_of(task) for task in protocol.tasks}
    schedule = checked_schedule(Design(protocol, images, levels), "A", 0)
    assert [len(trials) for trials in schedule.sessions] == sessions
