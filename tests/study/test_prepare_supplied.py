"""Supplied versions are stored as they are, whatever their geometry; aids beside the pixels."""

import nibabel
import numpy as np
import pytest

import reader
from reader.images.render import write_png
from reader.study.build.tryout import prepare_tryout
from reader.study.measures import study_measures, unmeasurable
from tests.scans import PADDING, prepare_scans, stack, volume, write_scan
from tests.studies import small_study

RATING = [{"kind": "rating"}]


def supplied(*versions, **keys):
    return [{"codec": "ready-made", "name": "recon", "versions": list(versions), **keys}]


def test_a_series_of_another_size_and_scale_takes_the_references_window_or_its_own(tmp_path):
    write_scan(tmp_path / "ct", volume(6, 32))
    other = np.maximum(volume(3, 16, seed=1), 0)
    tags = {
        "RescaleIntercept": -1000,
        "WindowCenter": 40,
        "WindowWidth": 401,
        "PixelSpacing": [1.4, 1.4],
    }
    for number, name in enumerate(("shared", "own"), 2):
        write_scan(tmp_path / name, other, number=number, **tags)
    versions = [
        {"folder": "shared", "label": "shared"},
        {"folder": "own", "label": "own", "window": "own"},
    ]
    conditions = supplied(*versions, match="patient", ordered=False)
    study = prepare_scans(tmp_path, conditions=conditions, tasks=RATING).study
    for name, (center, width) in {"recon shared": (0, 1500), "recon own": (40, 401)}.items():
        assert np.array_equal(stack(study, name), other)
        shade = np.clip((other - 1000 - center + 0.5) / (width - 1) + 0.5, 0, 1)
        assert np.array_equal(stack(study, name, read="grey_levels"), np.floor(255 * shade + 0.5))
        geometry = study.images["ct-001"].geometry_of(name)
        assert (geometry.frames, geometry.rows, geometry.spacing) == (3, 16, (1.4, 1.4))
    assert study_measures(study).empty
    assert unmeasurable(study) == ["recon shared", "recon own"]


def test_a_series_on_the_references_grid_takes_its_padding_and_is_measured(tmp_path):
    values = volume(3, 32)
    write_scan(tmp_path / "ct", values)
    write_scan(tmp_path / "other", values + np.int16(3), number=2)
    conditions = supplied({"folder": "other", "label": "x"}, match="patient")
    study = prepare_scans(tmp_path, conditions=conditions).study
    assert np.array_equal(stack(study, "recon x"), np.where(values == PADDING, values, values + 3))
    shown = [stack(study, v, read="grey_levels").astype(int) for v in ("original", "recon x")]
    mse = ((shown[0] - shown[1]) ** 2).mean()
    assert study_measures(study, keys=["mse"])["mse"][0] == pytest.approx(mse)


def test_a_single_image_may_have_a_version_in_colour_and_of_another_size(tmp_path):
    colour = np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8)
    for number in range(4):
        write_png(tmp_path / "maps" / f"Jane Doe {number}.png", colour)
    conditions = [
        *supplied({"folder": "maps", "label": "map"}),
        {"codec": "jpeg2000", "ratios": [4]},
    ]
    study = small_study(tmp_path, conditions=conditions, tasks=RATING)
    assert np.array_equal(study.grey_levels("chest-002", "recon map"), colour)
    assert all(stimulus.views for stimulus in study.images["chest-002"].versions.values())
    plain = small_study(tmp_path / "plain")
    for version in ("original", "jpeg2000 4:1"):
        assert np.array_equal(*(s.grey_levels("chest-002", version) for s in (study, plain)))


def test_a_nifti_version_is_in_the_modalitys_units(tmp_path):
    values = np.maximum(volume(3, 16), 0)
    write_scan(tmp_path / "ct", values)
    (tmp_path / "other").mkdir()
    # NIfTI's axes point right, forwards and up.
    image = nibabel.Nifti1Image((values - np.int16(1024)).T, np.diag([-0.7, -0.7, -2.5, 1]))
    nibabel.save(image, tmp_path / "other" / "ct.nii")
    study = prepare_scans(tmp_path, conditions=supplied({"folder": "other", "label": "x"})).study
    assert np.array_equal(*(stack(study, v, read="grey_levels") for v in ("original", "recon x")))


def aided_study(folder, x):
    (folder / "aid.csv").write_text(f"file,x,y,radius,score\nJane Doe 3.png,{x},40,5,0.9\n")
    return small_study(folder, conditions=[{"codec": "aid", "findings": "aid.csv"}], tasks=RATING)


def test_an_aid_has_the_originals_pixels_and_is_still_an_arm_of_its_own(tmp_path):
    study = aided_study(tmp_path, 30)
    image, arm = study.images["chest-004"], "aid concurrent"
    assert np.array_equal(*(study.grey_levels(image.id, name) for name in ("original", arm)))
    assert image.versions[arm].overlay != study.images["chest-001"].versions[arm].overlay
    assert [each.same_as(arm) for each in study.images.values()] == [None] * 4
    assert (study.manifest.format, len(list(study.path.glob("stimuli/*")))) == (2, 4)
    assert study_measures(study).empty
    assert aided_study(tmp_path, 31).manifest.fingerprint != study.manifest.fingerprint


def test_an_aid_is_tried_out_in_one_session_on_cases_that_it_does_not_name(tmp_path):
    aided_study(tmp_path, 30)
    protocol = reader.load_protocol(tmp_path / "protocol.toml")
    (trials,) = (
        prepare_tryout(protocol, tmp_path, out=tmp_path / "try").schedule("Try-out").sessions
    )
    assert {trial.slots[0].version for trial in trials} == {"original", "aid concurrent"}
