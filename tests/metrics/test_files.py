import json

import numpy as np
import pydicom
import pytest
import tifffile
from skimage.metrics import peak_signal_noise_ratio

from reader.images.render import render_image, write_png
from reader.metrics.files import Options, measure_files, measure_folders
from reader.metrics.registry import MEASURE_KEYS
from reader.simulation.phantoms import write_phantoms
from tests.analysis.measures.studies import prepared
from tests.support import run_reader


@pytest.fixture
def files(tmp_path):
    (original,) = write_phantoms(tmp_path / "originals", count=1, seed=0, size=64)
    dataset = pydicom.dcmread(original)
    dataset.PixelData = (dataset.pixel_array // 8 * 8).tobytes()
    dataset.save_as(tmp_path / "autre é.dcm")
    return original, tmp_path / "autre é.dcm"


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_stored_values_by_default_and_grey_levels_through_a_window(files):
    values = strict_json(run_reader("measure", *files, "--json").stdout)
    assert tuple(values) == MEASURE_KEYS
    first, second = map(pydicom.dcmread, files)
    peak = 2**first.BitsStored - 1
    stored = peak_signal_noise_ratio(first.pixel_array, second.pixel_array, data_range=peak)
    shown = peak_signal_noise_ratio(*map(render_image, files))
    assert (values["psnr"], values["psnr_windowed"]) == pytest.approx((stored, shown))
    result = run_reader("measure", *files, "--json", "--window", "brain", "--measures", "PSNR")
    brain = peak_signal_noise_ratio(*(render_image(path, window="brain") for path in files))
    assert strict_json(result.stdout) == {"psnr": pytest.approx(brain)}


def test_identical_flat_images_give_valid_json_and_every_plot(tmp_path):
    flat = tmp_path / "flat.png"
    write_png(flat, np.zeros((20, 30), dtype=np.uint8))
    result = run_reader("measure", flat, flat, "--json", "--plots", tmp_path / "plots")
    assert strict_json(result.stdout)["psnr"] == 200
    warnings = [line for line in result.stderr.splitlines() if "Warning" in line]
    assert any("identical" in line for line in warnings)
    assert all(line.startswith("Warning: ") for line in warnings)
    assert len(list((tmp_path / "plots").glob("*.png"))) == 4
    assert strict_json((tmp_path / "plots" / "plots.json").read_text())["error_histogram"] == {
        "error": [0],
        "pixels": [600],
    }
    assert {each.shape for each in np.load(tmp_path / "plots" / "maps.npz").values()} == {(20, 30)}


def test_another_rescale_is_not_counted_as_error(files, tmp_path):
    dataset = pydicom.dcmread(files[0])
    values = dataset.pixel_array
    tifffile.imwrite(tmp_path / "bare.tif", values)
    dataset.PixelData = (values + 100).tobytes()
    dataset.RescaleIntercept -= 100
    dataset.save_as(files[1])
    for other in (files[1], tmp_path / "bare.tif"):
        assert measure_files(files[0], other, Options(keys=["mse"])).values == {"mse": 0}


def test_folders_pair_by_name_and_go_on_past_a_failure(tmp_path):
    grey = np.full((16, 16), 100, dtype=np.uint8)
    for name in ("a.png", "sub/b.png", "small.png", "alone.png", "1.2.3", "1.2.4"):
        write_png(tmp_path / "one" / name, grey)
    write_png(tmp_path / "two" / "a.png", grey + 1)
    write_png(tmp_path / "two" / "1.2.4.png", grey + 3)
    write_png(tmp_path / "two" / "small.png", grey[:8])
    (tmp_path / "two" / "sub").mkdir()
    tifffile.imwrite(tmp_path / "two" / "sub" / "b.tif", grey + 2)
    results = measure_folders(tmp_path / "one", tmp_path / "two", Options(keys=["mse"]), workers=1)
    found = {name: each.values["mse"] for name, each in results.pairs.items()}
    assert found == {"a.png": 1, "sub/b.png": 4, "1.2.4": 9}
    assert len(results.notes) == 2
    table = tmp_path / "out.csv"
    result = run_reader("measure", tmp_path / "one", tmp_path / "two", "--csv", table, check=False)
    assert result.returncode == 1
    assert "the original is 16 x 16 and the other 16 x 8" in result.stderr
    assert len(table.read_text(encoding="utf-8-sig").splitlines()) == 4


def test_a_mask_file_limits_the_measures(tmp_path):
    half = np.zeros((16, 16), dtype=np.uint8)
    half[:8] = 3
    write_png(tmp_path / "a.png", half * 0)
    write_png(tmp_path / "b.png", half)
    arguments = "measure a.png b.png --mask b.png --measures mse --json"
    assert strict_json(run_reader(*arguments.split(), cwd=tmp_path).stdout) == {"mse": 9}


def test_a_study_gives_a_row_for_each_version(tmp_path):
    study = prepared(tmp_path)
    image = next(iter(study.images))
    rows = strict_json(run_reader("measure", study.path, "--json", "--image", image).stdout)
    assert [row["condition"] for row in rows] == [f"jpeg2000 {r}:1" for r in (5, 8, 12, 18)]
    assert rows[0]["psnr"] > rows[-1]["psnr"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.png", "not a study"),
        ("a.png b.png", "b.png does not exist"),
        ("a.png a.png --measures pnsr", 'Did you mean "psnr"'),
        ("a.png a.png --measures MTF", "Choose from mtf_mean, mtf50."),
        ("a.png a.png --distance far", "as in 32,78"),
        ("a.png a.png --csv a.png", "ends in .csv"),
    ],
)
def test_mistakes_are_explained(tmp_path, arguments, message):
    write_png(tmp_path / "a.png", np.zeros((4, 4), dtype=np.uint8))
    result = run_reader("measure", *arguments.split(), cwd=tmp_path, check=False)
    assert result.returncode == 1
    assert message in result.stderr


def test_a_room_is_a_start_that_other_options_change(tmp_path):
    flat = tmp_path / "flat.png"
    write_png(flat, np.zeros((20, 30), dtype=np.uint8))
    options = "--measures", "vdp", "--room", "kim", "--distance-rule", "maximum"
    printed = " ".join(run_reader("measure", flat, flat, *options).stdout.split())
    assert "zoom 2.9, and viewing distances of 32 to 78 cm" in printed
