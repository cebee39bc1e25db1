"""Flicker detection: one-sided tests, the 75 % criterion, and the checks of blinding."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis.analyze import analyze
from reader.analysis.flicker import pairs
from reader.analysis.flicker.lossless import judge_levels
from reader.analysis.measures.pooled import saw_a_difference
from reader.simulation.simulate import simulate_study
from tests.analysis.observers import data_of
from tests.studies import small_study


def table(correct, *, ratios=(4, 8, 16), repeats=12):
    """``correct(reader, image, ratio)`` gives how many of the repeats were answered correctly."""
    return pd.DataFrame(
        {"reader": reader, "task": "which-flickers", "image": f"i{image}", "ratio": ratio}
        | {"codec": "original" if ratio == 1 else "jpeg", "place": 1 + repeat % 2}
        | {"response": "correct" if repeat < correct(reader, image, ratio) else "incorrect"}
        for reader, image, ratio, repeat in product("ABC", range(6), ratios, range(repeats))
    )


def section_of(rows):
    (section,) = pairs.analyse(data_of(rows))
    return section


def test_only_a_score_above_chance_is_a_detection_and_p_equals_scipy():
    section = section_of(table(lambda reader, image, ratio: {4: 2, 8: 7, 16: 12}[ratio]))
    levels = section.results["lossless_levels"]
    wanted = [stats.binomtest(18 * k, 216, alternative="greater").pvalue for k in (2, 7, 12)]
    assert list(levels["p_pooled"]) == pytest.approx(wanted)
    assert list(levels["visible_share"]) == pytest.approx([0, 1 / 6, 1])
    assert list(section.results["levels"]["proportion"]) == pytest.approx([2 / 12, 7 / 12, 1])
    assert section.results["treatments"]["jpeg"]["visually_lossless"] == 4
    assert "answered correctly in 17\xa0% of 216 trials" in section.headlines[0]
    assert "prefer" not in " ".join([*section.headlines, *section.notes, *section.methods])


def test_one_keen_reader_fails_a_level_that_the_pooled_answers_pass():
    reader = np.repeat(range(10), 20)
    correct = np.tile(np.arange(20), 10) < np.where(reader == 0, 17, 10)
    options = {"forced_choice": True, "one_sided": True}
    (level,) = judge_levels([8] * 200, correct, reader, [*range(20)] * 10, **options).levels
    assert level.tests.p_pooled > 0.05
    assert level.tests.p_readers[0] == pytest.approx(10 * stats.binom.sf(16, 20, 0.5))
    assert level.outcome == "distinguished"


def test_each_image_and_reader_is_set_against_75_per_cent():
    def correct(reader, image, ratio):
        return 9 if (reader, image, ratio) == ("B", 2, 8) else {4: 6, 8: 8, 16: 12}[ratio]

    section = section_of(table(correct))
    found = section.results["criterion"]
    assert found["highest_level"] == {"jpeg": 4}
    assert list(found["levels"]["detected"]) == [0, 1, 18]
    assert found["levels"]["expected_by_guessing"][0] == pytest.approx(
        18 * stats.binom.sf(8, 12, 0.5)
    )
    (cell,) = found["images"].query("detected and correct < 12").itertuples()
    assert (cell.reader, cell.image, cell.proportion) == ("B", "i2", 0.75)
    assert "in 1 of 18 pairs" in section.headlines[1]
    (task,) = data_of(table(correct)).tasks()
    assert saw_a_difference(task).sum() == 19 * 12


def test_controls_above_chance_and_a_reader_who_keeps_to_one_panel_are_named():
    rows = table(lambda *_: 6, ratios=(1, 4))
    assert not section_of(rows).flags
    assert not any("chance" in each for each in section_of(rows).warnings)
    told = section_of(table(lambda *_: 9, ratios=(1, 4)))
    assert any("unaltered copy in 75\xa0% of 216 controls" in each for each in told.warnings)
    reversed_ = section_of(table(lambda reader, *_: 2 if reader == "B" else 6))
    assert any("reader B scored below chance" in each for each in reversed_.warnings)
    first = np.where(rows["place"] == 1, "correct", "incorrect")
    rows["response"] = rows["response"].mask(rows["reader"] == "C", first)
    (flag,) = section_of(rows).flags
    assert (flag.reader, "144 of 144" in flag.reason) == ("C", True)


def test_an_adaptive_study_finds_the_threshold_and_has_no_criterion(tmp_path):
    study = small_study(
        tmp_path,
        tasks=[{"kind": "which-flickers", "adaptive": {"trials": 80, "precision": 0}}],
        conditions=[{"codec": "jpeg2000", "ratios": [4, 6, 9, 13.5, 20.25]}],
        analysis={"measures": []},
    )
    report = analyze(simulate_study(study, out=tmp_path / "copy").path, out=tmp_path / "report")
    found = report.results["sections"]["which-flickers"]
    assert found["treatments"]["jpeg2000"]["threshold"]["value"] == pytest.approx(9, rel=0.4)
    assert "criterion" not in found
