import shutil
from dataclasses import replace

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

from reader.core.errors import CancelledError, ReaderError
from reader.images.calibration import LuminanceResponse
from reader.metrics.vdp import minkowski_sum, probability_map
from reader.metrics.viewing import Viewing
from reader.study.measures import Departures, cached_measures, study_measures, study_viewing
from reader.study.reading.sitting import open_sitting
from reader.study.reading.workstation import DisplayProfile
from reader.study.store.folder import Study
from tests.analysis.measures.studies import prepared


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return prepared(tmp_path_factory.mktemp("measures"))


@pytest.fixture
def study(pristine, tmp_path):
    return Study.open(shutil.copytree(pristine.path, tmp_path / "étude 1"))


def pair_of(load, row):
    return load(row["image"], "original"), load(row["image"], row["condition"])


def test_psnr_is_that_of_the_grey_levels_unless_asked(study):
    frame = study_measures(study)
    assert list(frame) == ["image", "condition", "psnr", "ssim"]
    assert len(frame) == 16
    row = frame.iloc[-1]
    assert row["psnr"] == pytest.approx(peak_signal_noise_ratio(*pair_of(study.grey_levels, row)))
    peak = 2 ** study.images[row["image"]].bits_stored - 1
    expected = peak_signal_noise_ratio(*pair_of(study.stored_values, row), data_range=peak)
    stored = study_measures(study, departures=Departures(stored=True))
    assert stored["psnr"].iloc[-1] == pytest.approx(expected)
    assert study_measures(study, departures=Departures(window="lung")).equals(frame)
    assert not study_measures(study, departures=Departures(window="brain")).equals(frame)


def test_the_predictor_follows_the_tasks_zoom_and_region(tmp_path):
    study = prepared(tmp_path, 'region = "upper-left"\n[analysis]\nviewing_distances_cm = [60]')
    row = study_measures(study, keys=["vdp"]).iloc[-1]
    seen = probability_map(*pair_of(study.grey_levels, row), Viewing(zoom=2, distances_cm=(60,)))
    assert row["vdp"] == pytest.approx(minkowski_sum(seen[:64, :64]))


def test_the_predictor_follows_the_protocols_range_and_distance_rule(tmp_path):
    keys = '[display]\nviewing_range_cm = [40, 70]\n[analysis]\ndistance_rule = "midpoint"'
    study = prepared(tmp_path, keys)
    assert study_viewing(study).distances_cm == (40, 70)
    row = study_measures(study, keys=["vdp"]).iloc[-1]
    seen = probability_map(*pair_of(study.grey_levels, row), Viewing(zoom=2, distances_cm=(55,)))
    assert row["vdp"] == pytest.approx(minkowski_sum(seen))
    other = Departures(viewing=Viewing(), images=[row["image"]])
    assert study_measures(study, keys=["vdp"], departures=other)["vdp"].iloc[-1] > row["vdp"]


def test_the_predictor_takes_the_display_that_a_sitting_recorded(study):
    before = study_measures(study, keys=["vdp"])
    response = LuminanceResponse(tuple(range(0, 256, 15)), tuple(np.linspace(1, 256, 18)), 0.5)
    profile = DisplayProfile("left", pixel_pitch_mm=0.165, response=response)
    with open_sitting(study, "B", workstation={"display": profile.to_json()}):
        pass
    viewing = study_viewing(study)
    assert (viewing.pixel_pitch_mm, *viewing.luminances[::255]) == pytest.approx(
        (0.165, 1.5, 256.5)
    )
    row = study_measures(study, keys=["vdp"]).iloc[-1]
    seen = probability_map(*pair_of(study.grey_levels, row), replace(viewing, zoom=2))
    assert row["vdp"] == pytest.approx(minkowski_sum(seen))
    assert row["vdp"] != pytest.approx(before["vdp"].iloc[-1])


def test_a_second_run_reads_no_stimulus(study):
    assert cached_measures(study) is None
    study_measures(study, keys=["mse"])
    assert list(cached_measures(study)) == ["image", "condition", "mse"]
    first = study_measures(study)
    assert list(first)[2:] == ["psnr", "ssim", "mse"]
    shutil.rmtree(study.path / "stimuli")
    assert study_measures(study).equals(first)
    assert cached_measures(study).equals(first)
    for departure in ({"viewing": Viewing(pixel_pitch_mm=0.3)}, {"mask": np.eye(128, dtype=bool)}):
        with pytest.raises(ReaderError, match="cannot be read"):
            study_measures(study, departures=Departures(**departure))


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"a": {"psnr": "x"}}', b"\xff\xfe\x00"])
def test_a_damaged_cache_is_made_again(study, content):
    first = study_measures(study)
    (study.path / "cache" / "measures.json").write_bytes(content)
    assert study_measures(study).equals(first)


def test_a_study_that_cannot_be_written_to_is_still_measured(study):
    shutil.rmtree(study.path / "cache", ignore_errors=True)
    (study.path / "cache").write_text("in the way")
    assert len(study_measures(study)) == 16


def test_an_interrupted_run_keeps_its_work(study):
    def stop(stage, done, total):
        if done == 5:
            raise CancelledError

    with pytest.raises(CancelledError):
        study_measures(study, progress=stop)
    totals = set()
    study_measures(study, progress=lambda stage, done, total: totals.add(total))
    assert totals == {11}
