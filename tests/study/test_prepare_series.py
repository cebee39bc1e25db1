import json
import shutil

import numpy as np
import pytest

import reader
from reader.codecs.jpeg2000 import Jpeg2000
from reader.core.errors import CancelledError, ReaderError
from reader.images.image import Image
from reader.images.render import write_png
from reader.images.series import Series
from reader.study.build.check import check_protocol
from reader.study.build.tryout import prepare_tryout
from reader.study.measures import Departures, slice_measures, study_measures
from tests.scans import PADDING, prepare_scans, stack, volume, write_scan, write_scan_protocol
from tests.studies import read_csv

J2K = "jpeg2000 8:1"
NOISE = [{"codec": "noise", "sigmas": [20]}]


def test_a_series_is_kept_whole_and_in_order_with_each_slices_rescale(tmp_path):
    values = volume(18, 24)
    write_scan(tmp_path / "ct", values, each=lambda n: {"RescaleSlope": 1 + n / 8})
    study = prepare_scans(tmp_path, conditions=NOISE).study
    assert study.manifest.format == 2
    assert np.array_equal(stack(study, "original"), values)
    hounsfield = values * (1 + np.arange(18) / 8)[:, None, None] - 1024
    expected = np.floor(255 * np.clip((hounsfield + 0.5) / 1499 + 0.5, 0, 1) + 0.5)
    assert np.array_equal(stack(study, "original", read="grey_levels"), expected)
    assert study.images["ct-001"].geometry.positions == tuple(-2.5 * n for n in range(18))
    assert "Jane" not in "".join(path.read_text() for path in study.path.rglob("*.json"))


@pytest.mark.parametrize("codec", ["jpeg2000", "jpeg", "htj2k", "jpegxl", "wtcq"])
def test_the_series_meets_the_rate_although_some_slices_are_blank(tmp_path, codec):
    values = volume(6)
    values[[0, 4]] = 0
    write_scan(tmp_path / "ct", values)
    prepared = prepare_scans(tmp_path, conditions=[{"codec": codec, "ratios": [12]}])
    stimulus = prepared.study.images["ct-001"].versions[f"{codec} 12:1"]
    sizes = stimulus.views[0].stream_bytes
    assert values.nbytes / sum(sizes) == pytest.approx(12, rel=0.02)
    assert stimulus.achieved_ratio == pytest.approx(values.nbytes / sum(sizes))
    assert max(sizes[0], sizes[4]) < min(sizes[1:4]) / 3
    assert any(
        "2 of the 6 slices have too little detail" in warning for warning in prepared.warnings
    )


def test_a_slice_is_what_the_codec_gives_for_that_slice_alone(tmp_path):
    values = volume(3)
    write_scan(tmp_path / "ct", values)
    made = stack(prepare_scans(tmp_path).study, J2K)
    codec = Jpeg2000(ratios=(8,))
    alone = codec.decode(codec.encode(Image.from_array(values[1]), size=96 * 96 / 4))
    inside = values[1] != PADDING
    assert np.array_equal(made[1][inside], alone[inside])


def test_a_series_that_cannot_reach_a_rate_is_refused_by_check_and_by_prepare(tmp_path):
    write_scan(tmp_path / "ct", np.zeros((3, 64, 64), np.int16))
    for attempt in (
        lambda: prepare_scans(tmp_path),
        lambda: check_protocol(tmp_path / "protocol.toml"),
    ):
        with pytest.raises(ReaderError, match="jpeg2000 cannot reach 8:1"):
            attempt()


def test_padding_and_covers_are_alike_in_every_version(tmp_path):
    values = volume(3, 64)
    values[1] = np.maximum(values[1], 900)  # No value of this slice is shown as black.
    shutter = {"ShutterShape": "RECTANGULAR", "ShutterLeftVerticalEdge": 1}
    shutter |= {"ShutterRightVerticalEdge": 64, "ShutterUpperHorizontalEdge": 1}
    write_scan(tmp_path / "ct", values, ShutterLowerHorizontalEdge=60, **shutter)
    black_out = [{"x": 20, "y": 20, "width": 8, "height": 8}]
    conditions = [
        *NOISE,
        {"codec": "jpegls", "ratios": [4]},
        {"codec": "blur", "grades": [7]},
        {"codec": "mean-filter", "sizes": [3]},
        {"codec": "bit-planes", "planes": [5]},
    ]
    study = prepare_scans(
        tmp_path,
        images={"ct": {"path": "ct", "case": "series", "black_out": black_out}},
        conditions=conditions,
        tasks=[{"kind": "same-different", "controls": 1}, {"kind": "blur-match"}],
    ).study
    versions, original = study.images["ct-001"].versions, stack(study, "original")
    assert len(versions) > 20
    for version in versions:
        made, shown = stack(study, version), stack(study, version, read="grey_levels")
        assert not shown[:, 20:28, 20:28].any()
        assert not shown[:, 60:].any()
        assert np.array_equal(made[values == PADDING], original[values == PADDING])
        assert np.array_equal(made, original) == (versions[version].codec == "original")


def test_a_region_is_coded_on_the_slices_that_have_one(tmp_path):
    write_scan(tmp_path / "ct", volume(3, 128))
    mask = np.zeros((128, 128), np.uint8)
    for path in sorted((tmp_path / "ct").iterdir()):
        write_png(tmp_path / "masks" / f"{path.stem}.png", mask)
        mask[30:100, 30:100] = 255
    roi = {"codec": "roi", "mask": "masks", "region_ratio": 6, "background_ratios": [16]}
    study = prepare_scans(tmp_path, conditions=[roi]).study
    details = study.images["ct-001"].versions["roi 6:1 in 16:1"].details
    assert details["region_ratio"] == pytest.approx(6, rel=0.02)
    assert details["background_ratio"] == pytest.approx(16, rel=0.02)
    assert details["region_mse"] < details["background_mse"]


def test_a_code_book_is_learnt_from_slices(tmp_path):
    write_scan(tmp_path / "ct", np.maximum(volume(3, 48), 0))
    write_scan(tmp_path / "other", np.maximum(volume(3, 48, seed=1), 0), patient="John Roe")
    images = {"ct": {"path": "ct", "case": "series", "training": "other"}}
    study = prepare_scans(
        tmp_path, images=images, conditions=[{"codec": "ptsvq", "bpp": [1]}]
    ).study
    assert study.images["ct-001"].versions["ptsvq 1 bpp"].achieved_bpp == pytest.approx(1, rel=0.05)


def test_an_interrupted_series_goes_on_from_its_last_run(tmp_path, monkeypatch):
    write_scan(tmp_path / "ct", volume(40, 16))
    whole = prepare_scans(tmp_path, conditions=[], tasks=[{"kind": "rating"}], out="whole").study

    def stop(stage, done, total):
        if stage == "Making stimuli" and done == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        prepare_scans(tmp_path, conditions=[], tasks=[{"kind": "rating"}], progress=stop)
    read, as_shown = [], Series._as_shown
    monkeypatch.setattr(Series, "_as_shown", lambda *a: read.append(a[2]) or as_shown(*a))
    resumed = prepare_scans(tmp_path, conditions=[], tasks=[{"kind": "rating"}]).study
    assert resumed.manifest.fingerprint == whole.manifest.fingerprint
    assert len(set(read)) == 8 + 1  # The last run, and the middle slice for the window.


def test_workers_make_the_same_study_and_stale_chunks_go(tmp_path):
    write_scan(tmp_path / "ct", volume(20, 16))
    prepare_scans(tmp_path, conditions=[{"codec": "noise", "sigmas": [5]}])
    one = prepare_scans(tmp_path, conditions=NOISE).study
    two = prepare_scans(tmp_path, conditions=NOISE, workers=2, out="two").study
    assert one.manifest.fingerprint == two.manifest.fingerprint
    assert len(list(one.path.glob("chunks/*"))) == 4


def test_check_foresees_the_disk(tmp_path):
    for number in range(4):
        write_scan(
            tmp_path / "ct" / str(number), volume(8 + number, 64, number), patient=str(number)
        )
    conditions = [*NOISE, {"codec": "blur", "grades": [15]}]
    study = prepare_scans(tmp_path, conditions=conditions).study
    summary = check_protocol(tmp_path / "protocol.toml")
    taken = sum(path.stat().st_size for path in study.path.glob("chunks/*"))
    assert summary.disk_bytes == pytest.approx(taken, rel=0.05)
    assert summary.stimuli == reader.verify_study(study).stimuli


@pytest.fixture
def exam(tmp_path):
    write_scan(tmp_path / "ct", volume(18, 32), SeriesDescription="plain")
    write_scan(tmp_path / "ct", volume(3, 48, 1), number=2, SeriesDescription="late")
    views = [{"name": name, "description": name} for name in ("plain", "late")]
    changes = {
        "images": {"ct": {"path": "ct", "case": "exam", "views": views}},
        "conditions": NOISE,
    }
    return prepare_scans(tmp_path, **changes).study, changes


def test_an_exam_has_its_views(exam):
    geometry = exam[0].images["ct-001"].geometry_of("noise sigma 20")
    found = [(view.name, view.frames, view.rows, view.axis) for view in geometry.views]
    assert found == [("plain", 18, 32, "0"), ("late", 3, 48, "0")]


def test_metrics_are_those_of_each_slice_and_of_all_pixels(exam):
    study, keys, stored = (
        exam[0],
        ["mse", "psnr", "l3", "maximum_difference"],
        Departures(stored=True),
    )
    errors = [
        stack(study, "noise sigma 20", view=v).astype(float) - stack(study, "original", view=v)
        for v in (0, 1)
    ]
    slices = slice_measures(study, keys=keys, departures=stored)
    assert list(slices["mse"]) == pytest.approx([(e**2).mean() for view in errors for e in view])
    assert list(slices.iloc[-1][["view", "slice", "z_mm"]]) == ["late", 3, -5]
    every = np.abs(np.concatenate([view.ravel() for view in errors]))
    mse = (every**2).mean()
    expected = [mse, 10 * np.log10(65535**2 / mse), (every**3).mean() ** (1 / 3), every.max()]
    (row,) = study_measures(study, keys=keys, departures=stored)[keys].to_numpy()
    assert list(row) == pytest.approx(expected)


def test_a_blank_slice_does_not_count_as_a_perfect_one(tmp_path):
    values = volume(3, 32)
    values[0] = 0
    write_scan(tmp_path / "ct", values)
    study = prepare_scans(tmp_path, conditions=NOISE).study
    slices = slice_measures(study, keys=["ssim"])["ssim"]
    assert study_measures(study, keys=["ssim"])["ssim"][0] == pytest.approx(slices[1:].mean())


def test_verify_names_a_changed_chunk(exam):
    study = exam[0]
    chunk = study.images["ct-001"].versions["noise sigma 20"].views[1].chunks[0]
    study.layout.chunk(chunk.sha256).unlink()
    (fault,) = reader.verify_study(study).faults
    assert "(ct-001, noise sigma 20) is missing" in fault


def test_key_and_amend_know_the_slices_again(exam, tmp_path):
    study, changes = exam
    for number, path in enumerate(sorted((tmp_path / "ct").iterdir())):
        path.rename(path.with_name(f"IM{number}"))
    protocol = write_scan_protocol(tmp_path, **changes, readers=["A", "B", "C"])
    assert reader.write_key(study.path, protocol, out=tmp_path / "key.csv") == 0
    rows = read_csv(tmp_path / "key.csv")
    assert [(r["view"], r["slice"]) for r in rows[17:19]] == [("plain", "18"), ("late", "1")]
    assert np.array_equal(reader.read_image(rows[17]["file"]).pixels, volume(18, 32)[17])
    assert reader.amend_study(study.path, protocol, reason="More") == ['reader "C" added']
    assert json.loads((study.path / "study.json").read_text())["format"] == 2
    shutil.move(rows[17]["file"], tmp_path)
    with pytest.raises(ReaderError, match="not the study's"):
        reader.amend_study(study.path, protocol, reason="Less")


def test_it_is_tried_out_and_simulated(exam, tmp_path):
    protocol = reader.load_protocol(tmp_path / "protocol.toml")
    assert (
        len(prepare_tryout(protocol, tmp_path, out=tmp_path / "try").frames("ct-001", "original"))
        == 18
    )
    copy = reader.simulate_study(exam[0], out=tmp_path / "simulated")
    assert reader.verify_study(copy).faults == ()
    with copy.journal("A") as journal:
        seen = journal.records("answer")[0].body["slices_seen"]
    assert [len(seen[key]) for key in ("0/0", "0/1")] == [18, 3]


def test_a_trial_too_large_to_hold_is_refused_from_the_headers(tmp_path, monkeypatch):
    write_scan(tmp_path / "ct", volume(4, 16))
    monkeypatch.setattr("reader.study.build.series.memory.MAX_TRIAL_BYTES", 3 * 4 * 16 * 16 * 2)
    check_protocol(write_scan_protocol(tmp_path, conditions=NOISE))
    with pytest.raises(ReaderError, match=r'"blur-match" shows \d+ versions'):
        check_protocol(
            write_scan_protocol(tmp_path, conditions=NOISE, tasks=[{"kind": "blur-match"}])
        )


def test_the_search_for_a_rate_survives_an_interruption(tmp_path):
    values = volume(18, 64)
    values[:4] = 0
    write_scan(tmp_path / "ct", values)

    def stop(stage, done, total):
        if "again" in stage and done == 1:
            raise CancelledError

    with pytest.raises(CancelledError):
        prepare_scans(tmp_path, progress=stop)
    resumed, whole = (prepare_scans(tmp_path, out=out).study for out in ("study", "whole"))
    assert resumed.manifest.images == whole.manifest.images


def test_a_series_is_not_printed(tmp_path):
    write_scan(tmp_path / "ct", volume(3, 16))
    marking = {"kind": "marking", "columns": 1, "rows": 1, "pages_between": 0}
    study = prepare_scans(tmp_path, conditions=[], tasks=[marking]).study
    with pytest.raises(ReaderError, match="ct-001 is a series or an exam, which cannot be printed"):
        reader.write_pages(study, out=tmp_path / "pages")
    assert not list(tmp_path.glob("pages/*.pdf"))
