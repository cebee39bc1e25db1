import hashlib
import shutil
from collections import namedtuple

import numpy as np
import pytest

from reader.core.clock import ManualClock
from reader.core.errors import CancelledError, ReaderError
from reader.images.render import render_image
from reader.protocol.load import load_protocol
from reader.study.admin.key import write_key
from reader.study.build.check import check_protocol
from reader.study.build.prepare import prepare_study
from reader.study.build.tryout import TRYOUT_READER, prepare_tryout
from reader.study.store.folder import Study
from reader.study.store.layout import default_folder
from tests.studies import (
    START,
    folder_content,
    read_csv,
    read_session,
    small_study,
    write_images,
    write_protocol,
)
from tests.support import shared


def test_real_ct_is_stored_as_rendered_at_its_rates_and_names_no_one(tmp_path):
    import pydicom

    files = sorted(shared("images/chest_ct").glob("L*"))[::5]
    images = {"lung": {"path": list(map(str, files)), "window": "lung"}}
    conditions = [{"codec": "jpeg2000", "ratios": [5, 15]}]
    protocol = write_protocol(tmp_path, images=images, conditions=conditions)
    study = prepare_study(protocol, out=tmp_path / "study", workers=2).study
    assert write_key(study.path, protocol, out=tmp_path / "key.csv") == 0
    for row in read_csv(tmp_path / "key.csv"):
        image, shown = study.images[row["image"]], render_image(row["file"], window="lung")
        assert row["patient_id"] == pydicom.dcmread(row["file"]).PatientID
        for version in ("original", "control"):
            assert np.array_equal(study.grey_levels(image.id, version), shown)
        for ratio in (5, 15):
            stimulus = image.versions[f"jpeg2000 {ratio}:1"]
            assert 512 * 512 * 2 / stimulus.stream_bytes == pytest.approx(ratio, rel=0.02)
            values = study.stored_values(image.id, f"jpeg2000 {ratio}:1")
            path = study.layout.grey_levels(stimulus.id)
            assert np.array_equal(np.load(path), image.mapping.apply(values))
            assert hashlib.sha256(path.read_bytes()).hexdigest() == stimulus.sha256
    everything = b"".join(n.encode() + data for n, data in folder_content(study.path).items())
    assert not any(
        word in everything for word in (b"LIDC-IDRI", b"LungDx-", b"Lung_Dx", b"chest_ct")
    )
    assert len({path.stat().st_size for path in study.path.glob("stimuli/*")}) == 1


def test_check_foretells_trials_calendar_and_disk(tmp_path):
    tasks = [{"kind": "blur-match", "controls": 1, "seconds_per_trial": 30}]
    study = small_study(tmp_path, tasks=tasks)
    summary = check_protocol(tmp_path / "protocol.toml")
    assert (summary.trials, summary.reading_hours, summary.calendar.days) == (12, 0.1, 14)
    assert summary.stimuli == len(list(study.path.glob("stimuli/*"))) == 4 * (2 + 14 + 2)
    on_disk = sum(path.stat().st_size for path in study.path.glob("*/*.npy"))
    assert summary.disk_bytes == pytest.approx(on_disk, rel=0.02)


def test_an_interrupted_run_resumes_and_gives_the_same_study(tmp_path):
    def interrupt(stage, done, total):
        if (stage, done) == ("Batches of stimuli", 3):
            raise CancelledError

    protocol, out = write_protocol(tmp_path), tmp_path / "resumed"
    with pytest.raises(CancelledError):
        prepare_study(protocol, out=out, workers=1, progress=interrupt)
    with pytest.raises(ReaderError, match="partly prepared"):
        Study.open(out)
    done = {path: path.stat().st_mtime_ns for path in out.glob("values/*")}
    next(out.glob("stimuli/*")).write_bytes(b"cut short")
    prepare_study(protocol, out=out, workers=1, clock=ManualClock(START))
    assert sum(path.stat().st_mtime_ns == time for path, time in done.items()) >= len(done) - 2 > 0
    assert folder_content(out) == folder_content(small_study(tmp_path).path)


def test_an_unread_study_follows_its_protocol_and_images(tmp_path):
    before = small_study(tmp_path)
    write_images(tmp_path / "images", count=1, seed=5)
    after = small_study(tmp_path, conditions=[{"codec": "jpeg2000", "ratios": [3]}], readers=["C"])
    assert after.manifest.fingerprint != before.manifest.fingerprint
    assert len(list(after.path.glob("stimuli/*"))) == 4 * 3
    assert len(list(after.path.glob("schedules/*"))) == 1
    new_image = render_image(tmp_path / "images" / "Jane Doe 0.png")
    assert np.array_equal(after.grey_levels("chest-001", "original"), new_image)


def test_a_study_with_answers_is_never_touched(tmp_path):
    study = small_study(tmp_path)
    read_session(study, "A", ManualClock(START), trials=1)
    (study.path / "study.json").unlink()
    before = folder_content(study.path)
    with pytest.raises(ReaderError, match="already has answers"):
        small_study(tmp_path, seed=8)
    assert folder_content(study.path) == before


def test_a_folder_of_other_things_is_refused(tmp_path):
    with pytest.raises(ReaderError, match="other than a study"):
        prepare_study(write_protocol(tmp_path), out=tmp_path / "images")


def test_strays_are_listed_and_damage_is_named(tmp_path):
    protocol = write_protocol(tmp_path)
    (tmp_path / "images" / "notes.txt").write_text("To do")
    assert [skipped.path.name for skipped in check_protocol(protocol).skipped] == ["notes.txt"]
    broken = tmp_path / "images" / "Jane Doe 2.png"
    broken.write_bytes(broken.read_bytes()[:900])
    with pytest.raises(ReaderError, match=r"Jane Doe 2\.png"):
        small_study(tmp_path)


def test_too_little_disk_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    with pytest.raises(ReaderError, match="Free some space"):
        small_study(tmp_path)
    assert not (tmp_path / "study").exists()


def test_a_lossy_original_is_warned_of(tmp_path):
    images = {"ct": {"path": str(shared("images/formats/ct_j2k_lossy.dcm"))}}
    warnings = check_protocol(write_protocol(tmp_path, images=images)).warnings
    assert any("lossy" in warning and "ct_j2k_lossy.dcm" in warning for warning in warnings)


def test_a_case_list_groups_patients_and_gives_truth(tmp_path):
    rows = "".join(f"Jane Doe {n}.png;Doe-{n // 2};{n % 2}\n" for n in range(4))
    (tmp_path / "cases.csv").write_text(f"File;Patient;Truth\n{rows}", encoding="utf-16")
    study = small_study(tmp_path, images={"chest": {"path": "images", "case_list": "cases.csv"}})
    found = [(image.patient, image.truth) for image in study.images.values()]
    assert found == [("P001", False), ("P001", True), ("P002", False), ("P002", True)]


def test_a_patient_in_both_training_and_test_sets_is_refused(tmp_path):
    first, second = map(str, sorted(shared("images/chest_ct").glob("LIDC-IDRI-0002*")))
    changes = {"conditions": [{"codec": "ptsvq", "bpp": [1.0]}], "sessions": {}}
    images = {"lung": {"path": first, "training": second}}
    with pytest.raises(ReaderError, match="same patient"):
        check_protocol(write_protocol(tmp_path, images=images, **changes))
    with pytest.raises(ReaderError, match="Add `training`"):
        check_protocol(write_protocol(tmp_path, images={"lung": {"path": first}}, **changes))


def test_measurement_needs_a_pixel_spacing(tmp_path):
    tasks = [{"kind": "measurement"}]
    with pytest.raises(ReaderError, match="pixel_spacing"):
        small_study(tmp_path, tasks=tasks)
    images = {"chest": {"path": "images", "pixel_spacing": [0.5, 0.25]}}
    assert small_study(tmp_path, tasks=tasks, images=images).images["chest-001"].aspect == 2


def test_a_tryout_is_a_few_trials_of_every_task(tmp_path):
    tasks = [{"kind": "2afc", "practice": 2}, {"kind": "marking"}]
    protocol = load_protocol(write_protocol(tmp_path, tasks=tasks, room={"lockdown": True}))
    study = prepare_tryout(protocol, tmp_path, out=tmp_path / "tryout")
    (trials,) = study.schedule(TRYOUT_READER).sessions
    assert [trial.task for trial in trials] == ["2afc"] * 3 + ["marking"] * 3
    assert not study.protocol.room.lockdown


@pytest.mark.parametrize("name", ["../up", "a/b", "CON", "..", "C:\\x"])
def test_a_studys_name_cannot_leave_the_sessions_folder(name):
    folder = default_folder(name)
    assert folder.parts[0] == "sessions"
    assert len(folder.parts) == 2
    assert folder.name.upper() not in ("..", "CON")


def test_a_protocols_name_in_place_of_its_study_gets_a_suggestion(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prepare_study(write_protocol(tmp_path), workers=1)
    with pytest.raises(ReaderError, match=r"Did you mean sessions.small\?"):
        Study.open("small.toml")
