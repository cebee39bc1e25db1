import csv
import json
import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest

from reader.analysis.measures import advised as jobs
from reader.analysis.measures import cutoff_rule, moran_rule
from reader.analysis.measures.advice import advise_by_moran
from reader.core.progress import no_progress
from reader.core.rounds import run_rounds
from reader.images import dicom
from reader.images.archive.run import open_run
from reader.images.archive.series import stacks_of
from reader.images.read import read_image
from reader.images.scan import scan_images
from reader.images.stacking import series_in
from reader.metrics.curve import MoranCurve
from tests.analysis.measures.criteria import advised, brute_force, psnr_at, psnr_criterion
from tests.images.volumes import write_nifti, write_slice
from tests.support import run_reader, shared

CRITERION = psnr_criterion(40, window="lung")


def noisy(seed, noise):
    ramp = np.add.outer(np.arange(64), np.arange(64))
    return np.rint(400 + ramp + np.random.default_rng(seed).normal(0, noise, ramp.shape))


def write_series(folder, noises, **attributes):
    attributes = {"size": (64, 64), "RescaleIntercept": -1024, "RescaleSlope": 1} | attributes
    return [
        write_slice(folder / f"{z}.dcm", z, value=noisy(z, noise), **attributes)
        for z, noise in enumerate(noises)
    ]


@pytest.mark.parametrize("most_in_a_job", [32, 3])
def test_a_series_has_the_ratio_of_its_most_demanding_slice(tmp_path, monkeypatch, most_in_a_job):
    monkeypatch.setattr(jobs, "_MOST_SLICES_IN_A_JOB", most_in_a_job)
    images = list(map(read_image, write_series(tmp_path, [30, 32, 90, 30, 0, 36, 40, 30])))
    advice = advised(tmp_path, CRITERION)
    (series,) = advice.series
    assert (series.series, series.slices, series.most_demanding) == ("0.dcm", 8, "2.dcm")
    assert series.ratio == brute_force(images, CRITERION, start=series.ratio - 0.5)
    assert series.ratio == advised(tmp_path / "2.dcm", CRITERION).images[0].ratio
    for each, image in zip(advice.images, images, strict=True):
        assert (each.file, each.ratio) == (image.path.name, series.ratio)
        assert each.value == pytest.approx(psnr_at(image, series.ratio, CRITERION))
    assert series.value == min(each.value for each in advice.images)


def test_by_slice_gives_each_slice_the_ratio_that_it_has_alone(tmp_path):
    paths = write_series(tmp_path, [60, 90, 70])
    advice = advised(tmp_path, CRITERION, by_slice=True)
    assert advice.images == tuple(advised(path, CRITERION).images[0] for path in paths)
    assert advice.series == ()


def test_series_are_told_apart_by_their_headers_and_every_file_has_a_row(tmp_path):
    first = write_series(tmp_path / "a", [60, 90, 70])
    write_series(tmp_path / "b", [40, 50], series=2)
    first[1].rename(tmp_path / "b" / "moved.dcm")
    shutil.copyfile(first[0], tmp_path / "copy.dcm")
    write_slice(tmp_path / "a" / "scout.dcm", 9, value=noisy(0, 200)[:48], size=(48, 64))
    write_nifti(tmp_path / "mask.nii", np.zeros((4, 4, 4), np.int16))
    advice = advised(tmp_path, CRITERION)
    assert {each.file: each.series for each in advice.images} == {
        "a/0.dcm": "a/0.dcm",
        "a/2.dcm": "a/0.dcm",
        "a/scout.dcm": "",
        "b/0.dcm": "b/0.dcm",
        "b/1.dcm": "b/0.dcm",
        "b/moved.dcm": "a/0.dcm",
        "copy.dcm": "a/0.dcm",
    }
    assert [each.most_demanding for each in advice.series] == ["b/moved.dcm", "b/1.dcm"]


def test_a_volume_in_one_file_is_a_series(tmp_path):
    voxels = np.dstack([noisy(0, 30), noisy(1, 90), noisy(2, 30)]).astype(np.int16) - 1024
    path, criterion = (
        write_nifti(tmp_path / "v.nii", voxels),
        psnr_criterion(40, window="lung", modality=""),
    )
    (series,) = advised(path, criterion).series
    assert (series.slices, series.most_demanding) == (3, "v.nii#2")
    assert [each.ratio for each in advised(path, criterion, frame=2).images] == [series.ratio]


@pytest.mark.parametrize("most_in_a_job", [32, 1])
def test_a_slice_that_fails_is_listed_and_its_series_says_so(tmp_path, monkeypatch, most_in_a_job):
    def compressor(image, *arguments, real=cutoff_rule.compressor, **options):
        return (lambda _: 1 / 0) if image.path.stem == "1" else real(image, *arguments, **options)

    monkeypatch.setattr(jobs, "_MOST_SLICES_IN_A_JOB", most_in_a_job)
    monkeypatch.setattr(cutoff_rule, "compressor", compressor)
    paths = write_series(tmp_path, [60, 90, 70])
    advice = advised(tmp_path, CRITERION)
    assert [failure.split(": ")[0] for failure in advice.failures] == [str(paths[1])]
    assert [(each.most_demanding, each.slices) for each in advice.series] == [("2.dcm", 2)]
    assert all("1 slice left out" in each.note for each in advice.images)


def test_a_slice_that_is_cut_short_is_listed_once_and_only_its_own_echo_says_so(tmp_path):
    cut = write_series(tmp_path / "a", [60, 90, 70], EchoTime=10)[1]
    write_series(tmp_path / "b", [60, 65, 70], EchoTime=20)
    cut.write_bytes(cut.read_bytes()[:-500])
    advice = advised(tmp_path, CRITERION)
    assert [failure.split(": ")[0] for failure in advice.failures] == [str(cut)]
    notes = [(each.slices, "1 slice left out" in each.note) for each in advice.series]
    assert notes == [(2, True), (3, False)]


def test_a_slice_is_parsed_to_list_it_and_to_read_it_and_no_id_is_stored(tmp_path, monkeypatch):
    def parse_header(file, real=dicom.parse_header):
        parsed.append(file)
        return real(file)

    parsed, ids = [], {"PatientID": "P4711", "FrameOfReferenceUID": "1.2.3.4711"}
    write_series(tmp_path / "a", [60, 90, 70], SeriesDescription="Ms 4711", **ids)
    monkeypatch.setattr(dicom, "parse_header", parse_header)
    advised(tmp_path / "a", CRITERION, csv=tmp_path / "a.csv")
    assert len(parsed) == 6
    stored = (tmp_path / "a.csv.resume").read_bytes()
    assert not any(text.encode() in stored for text in (*ids.values(), "Ms 4711"))


def test_stored_placements_give_the_stacks_of_a_study():
    folder = shared("images/series/mr_multi_echo_phantom")
    options = {"frame": None, "csv": None, "plots": None, "workers": 1, "scheduler": None}
    with open_run([folder], progress=no_progress, **options) as run:
        ended = run_rounds(map(stacks_of, run.listings[0].by_series()), workers=None)
        stacks = [stack for _, parts in ended for part in parts for stack in part]
    expected = series_in(scan_images(str(folder), base=folder, frames="all").found)
    assert len(expected) > 1
    assert sorted([frame.path for frame in stack] for stack in stacks) == sorted(
        [info.path for info in series.frames] for series in expected
    )


@pytest.mark.parametrize("most_in_a_job", [32, 1])
def test_one_slice_can_keep_a_series_lossless(tmp_path, monkeypatch, most_in_a_job):
    monkeypatch.setattr(jobs, "_MOST_SLICES_IN_A_JOB", most_in_a_job)
    write_series(tmp_path, [0, 0, 0])
    wild = np.random.default_rng(0).integers(0, 65_000, (64, 64))
    wild[::2] = noisy(0, 90)[::2]
    write_slice(
        tmp_path / "3.dcm", 3, value=wild, size=(64, 64), RescaleIntercept=-1024, RescaleSlope=1
    )
    advice = advised(tmp_path, replace(CRITERION, cutoff=-70))
    assert [(each.ratio, each.most_demanding) for each in advice.images] == [(None, "3.dcm")] * 4


def test_a_ratio_that_the_codec_cannot_reach_is_not_advised(tmp_path, monkeypatch):
    def compressor(image, *_, **__):
        return lambda ratio: (min(ratio, 6.37), image.pixels)

    monkeypatch.setattr(cutoff_rule, "compressor", compressor)
    write_series(tmp_path, [60, 90])
    for by_slice in (False, True):
        advice = advised(tmp_path, CRITERION, by_slice=by_slice)
        assert [each.ratio for each in advice.images] == [6.3, 6.3]


def test_another_cutoff_or_window_is_not_answered_from_the_last_run(tmp_path):
    write_series(tmp_path / "in", [60, 90])
    criteria = CRITERION, replace(CRITERION, cutoff=-34), psnr_criterion(40, window="brain")
    resumed = [advised(tmp_path / "in", each, csv=tmp_path / "a.csv") for each in criteria]
    assert resumed == [advised(tmp_path / "in", each) for each in criteria]
    assert len({each.series[0].ratio for each in resumed}) == 3


@pytest.mark.parametrize("most_in_a_job", [32, 2])
@pytest.mark.parametrize(
    ("returns", "expected"),
    [
        ([14.5, 99, 9.5, 12.5, 9.7], (9.5, "2.dcm")),
        ([14.5, 0, 9.5], (None, "1.dcm")),
        ([99], (None, "0.dcm")),
    ],
)
def test_the_moran_rule_takes_the_lowest_return(
    tmp_path, monkeypatch, most_in_a_job, returns, expected
):
    def curve(image, codec, *, ratios=moran_rule.PAPER_RATIOS, mask):
        at = returns[int(image.path.stem)]
        return MoranCurve(ratios, (1, *(1 + (ratio - at) / 1024 for ratio in ratios[1:])))

    monkeypatch.setattr(jobs, "_MOST_SLICES_IN_A_JOB", most_in_a_job)
    monkeypatch.setattr(moran_rule, "moran_curve", curve)
    write_series(tmp_path, [9] * len(returns))
    write_slice(tmp_path / "blank.dcm", 20, size=(64, 64))
    (series,) = advise_by_moran(tmp_path, workers=1).series
    assert (series.ratio, series.most_demanding) == expected
    assert ("no dip in the curve of CT" in series.note) == (0 in returns)


def test_the_command_prints_a_line_for_a_series_and_writes_a_row_for_each_file(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("e1_17.dcm", "e1_18.dcm", "e2_17.dcm", "e2_18.dcm"):
        shutil.copyfile(
            shared(f"images/series/mr_multi_echo_phantom/{name}"), tmp_path / "in" / name
        )
    lines = run_reader(
        "advise", "in", "--codec", "jpegls", "--csv", "a.csv", "--workers", 1, cwd=tmp_path
    ).stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[1:4]] == [
        "e1_17.dcm (series, 2 slices)",
        "e2_17.dcm (series, 2 slices)",
        "",
    ]
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert [row["series"] for row in csv.DictReader(file)] == ["e1_17.dcm"] * 2 + [
            "e2_17.dcm"
        ] * 2
    again = run_reader(
        "advise", "in", "--codec", "jpegls", "--csv", "a.csv", "--json", cwd=tmp_path
    )
    assert "kept from an earlier run: 4" in again.stderr
    whole = advise_by_moran(tmp_path / "in", codec="jpegls", workers=1)
    assert again.stdout == json.dumps(asdict(whole), indent=2) + "\n"
