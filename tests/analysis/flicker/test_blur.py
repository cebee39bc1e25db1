import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis.flicker import blur
from reader.analysis.flicker.resolution import resolution_line
from tests.analysis.observers import World, data_of

RATIOS = tuple(16 / bpp for bpp in (2, 1.5, 1, 0.75, 0.5, 0.25, 0.125))
SLONE_TABLE_1 = {"jpeg": (99, 94, 76, 65, 37, 17, 8), "wtcq": (98, 94, 72, 57, 36, 21, 10)}


def table_of(means, ratios=RATIOS):
    rows = [
        ("A", "blur-match", "chest", codec, ratio, "1", percent)
        for codec, percents in means.items()
        for ratio, percent in zip(ratios, percents, strict=True)
    ]
    columns = ["reader", "task", "image", "codec", "ratio", "response", "resolution_percent"]
    return pd.DataFrame(rows, columns=columns)


def test_slones_means_give_13_3_and_11_4():
    (section,) = blur.analyse(data_of(table_of(SLONE_TABLE_1)))
    found = {name: each["threshold"] for name, each in section.results["treatments"].items()}
    assert {name: round(each["value"], 1) for name, each in found.items()} == {
        "jpeg": 13.3,
        "wtcq": 11.4,
    }
    assert found["jpeg"]["fitted_from"] == found["wtcq"]["fitted_from"] == 16
    assert "13.3:1" in section.headlines[0]


def test_each_readers_line_and_leaving_out_a_level_equal_scipy():
    table = World(threshold=12, reader_sd=0.05).matches(np.random.default_rng(0))
    (section,) = blur.analyse(data_of(table))
    start = section.results["treatments"]["jpeg"]["threshold"]["fitted_from"]
    rows = table[(table["reader"] == "R2") & (table["ratio"] >= start)]

    def line(part):
        return stats.linregress(np.log10(part["ratio"]), np.log10(100 / part["resolution_percent"]))

    ours, theirs = section.results["regressions"].set_index("reader").loc["R2"], line(rows)
    assert ours["r_squared"] == pytest.approx(theirs.rvalue**2)
    assert ours["threshold"] == pytest.approx(10 ** (-theirs.intercept / theirs.slope))
    left = section.results["leave_one_level_out"].set_index(["reader", "level_left_out"])
    theirs = line(rows[rows["ratio"] != 32])
    assert left["threshold"]["R2", "32:1"] == pytest.approx(
        10 ** (-theirs.intercept / theirs.slope)
    )
    threshold = section.results["treatments"]["jpeg"]["threshold"]
    assert threshold["low"] < 12 < threshold["high"]


def test_the_headline_names_the_readers_left_out():
    rows = table_of({"jpeg": SLONE_TABLE_1["jpeg"]})
    (section,) = blur.analyse(data_of(rows, rows.assign(reader="B", resolution_percent=30)))
    assert "without reader B" in section.headlines[0]


def test_a_level_matched_to_blurred_grades_is_not_lossless_wherever_the_line_starts():
    rows = World(threshold=16, reader_sd=0.02, image_sd=0.02).matches(np.random.default_rng(0))
    rows.loc[rows["ratio"] == 8, "resolution_percent"] = 100
    rows.loc[(rows["ratio"] == 10.67) & (rows["reader"] == "R1"), "resolution_percent"] = 94
    found = blur.analyse(data_of(rows))[0].results["treatments"]["jpeg"]
    assert (found["visually_lossless"], round(found["threshold"]["value"])) == (8, 16)


def test_a_flat_or_falling_line_has_no_threshold():
    assert resolution_line([8, 16, 32], [50, 50, 50]).threshold is None
    assert resolution_line([8, 16, 32], [20, 50, 80]).threshold is None
    assert resolution_line([8, 8], [20, 50]) is None


@pytest.mark.parametrize(
    ("percents", "words"),
    [
        ((100, 100, 100), "fewer than two levels lost"),
        ((50, 50, 50), "no reader's matches fall"),
        ((40, 20, 10), "begins below the levels tested"),
    ],
)
def test_no_threshold_is_explained(percents, words):
    (section,) = blur.analyse(data_of(table_of({"jpeg": percents}, (8, 16, 32))))
    assert words in section.headlines[0]
    assert (section.results["treatments"]["jpeg"]["threshold"] or {}).get("value") is None
