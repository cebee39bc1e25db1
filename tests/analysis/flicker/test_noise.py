"""Matching on a scale of noise."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis.flicker import blur
from reader.analysis.load import load_data
from reader.core.errors import ReaderError
from tests.analysis.observers import data_of


def matches():
    """The grade leaves 1 at 12:1, and rises by 4 for each doubling."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        product("ABC", range(12), (1, 6, 9, 16, 32, 64)), columns=["reader", "image", "ratio"]
    )
    grade = 1 + 4 * np.log2(rows["ratio"] / 12) + rng.normal(0, 0.5, len(rows))
    codec = np.where(rows["ratio"] == 1, "original", "jpeg")
    return rows.assign(task="noise-match", codec=codec, response=(2 * grade).round().clip(2) / 2)


def test_the_line_equals_scipy_and_its_intercept_is_the_true_start():
    rows = matches()
    (section,) = blur.analyse(data_of(rows))
    found = section.results["treatments"]["jpeg"]
    assert (found["visually_lossless"], found["threshold"]["fitted_from"]) == (9, 16)
    assert found["threshold"]["value"] == pytest.approx(12, rel=0.05)  # Three standard errors.
    own = rows.query("reader == 'B' and ratio >= 16")
    line = stats.linregress(np.log10(own["ratio"]), own["response"] - 1)
    ours = section.results["regressions"].set_index("reader").loc["B"]
    assert ours["threshold"] == pytest.approx(10 ** (-line.intercept / line.slope))
    means = rows.groupby("ratio")["response"].mean()
    assert list(section.results["levels"]["grade"]) == pytest.approx(list(means))
    assert "blur" not in " ".join(section.headlines)


def test_a_table_from_elsewhere_needs_grades_from_one(tmp_path):
    matches().to_csv(tmp_path / "good.csv", index=False)
    assert len(blur.analyse(load_data(tmp_path / "good.csv"))) == 1
    matches().replace({"response": {1: 0}}).to_csv(tmp_path / "bad.csv", index=False)
    with pytest.raises(ReaderError, match="A grade of noise is from 1"):
        load_data(tmp_path / "bad.csv")
