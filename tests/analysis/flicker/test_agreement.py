import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.inter_rater import fleiss_kappa as their_kappa

from reader.analysis.flicker import pairs
from reader.analysis.flicker.agreement import majority, non_monotonic
from tests.analysis.observers import KIM, data_of


def test_a_tie_counts_as_a_difference():
    pooled = majority(np.array([2, 3, 2, 0]), np.array([5, 5, 4, 0]))
    assert pooled == pytest.approx([0, 1, 1, np.nan], nan_ok=True)


def test_a_missing_answer_is_not_a_reversal():
    answers = np.array([[0, 1, np.nan], [1, np.nan, 0], [np.nan, 0, 1]])
    assert list(non_monotonic(answers)) == [False, True, False]


def test_kims_counts_come_back():
    """38, 55 and 7 images in three ranges, and 16 of 500 series of answers non-monotonic."""
    first_seen = [8] * 38 + [10] * 55 + [15] * 7
    rows = [
        (
            f"R{reader}",
            f"i{image}",
            ratio,
            ratio >= first or ((ratio, reader) == (5, 0) and image >= 84),
        )
        for image, first in enumerate(first_seen)
        for reader in range(5)
        for ratio in KIM
    ]
    table = pd.DataFrame(rows, columns=["reader", "image", "ratio", "seen"])
    words = np.where(table["seen"], "different", "same")
    table = table.assign(task="same-different", codec="jpeg2000", response=words)
    (section,) = pairs.analyse(data_of(table))
    ranges = section.results["image_ranges"]
    assert dict(zip(ranges["range"], ranges["images"], strict=True)) == {
        "5:1 to 8:1": 38,
        "8:1 to 10:1": 55,
        "10:1 to 15:1": 7,
    }
    (row,) = section.results["agreement"].to_dict("records")
    assert (row["non_monotonic_series"], row["image_reader_series"]) == (16, 500)
    assert row["non_monotonic_images"] == 0
    positive = table.groupby(["image", "ratio"])["seen"].sum()
    assert row["kappa"] == pytest.approx(their_kappa(np.column_stack([positive, 5 - positive])))
