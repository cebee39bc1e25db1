"""Levels with few answers, and levels whose images missed their ratio."""

import pandas as pd

from reader.analysis.data import StudyData
from reader.analysis.flicker.report import analyse
from reader.analysis.methods.text import methods


def study(levels, achieved=None):
    """``levels`` has each ratio's number of images, and the answer to all of them."""
    rows = [
        {"reader": reader, "image": f"i{image}", "ratio": ratio, "response": response}
        | {"codec": "original" if ratio == 1 else "jpeg"}
        | {"achieved_ratio": (achieved or {}).get((ratio, image), ratio)}
        for reader in "ABC"
        for ratio, (count, response) in ({1: (6, "same")} | levels).items()
        for image in range(count)
    ]
    return StudyData.from_frames({"responses": pd.DataFrame(rows).assign(task="same-different")})


def verdict(levels):
    return analyse(study(levels))[0].results["treatments"]["jpeg"]["visually_lossless"]


def test_a_level_with_too_few_answers_does_not_stop_a_harsher_one():
    few, same, different = (1, "same"), (6, "same"), (6, "different")
    assert verdict({2: same, 3: few, 10: same, 40: different}) == 10
    assert verdict({3: few, 10: same, 40: different}) == 10
    assert verdict({2: same, 3: few, 40: different}) == 2
    assert verdict({2: same, 3: (1, "different"), 10: same, 40: different}) == 2
    section = analyse(study({2: same, 3: few, 10: same}))[0]
    assert section.results["lossless_levels"]["visually_lossless"].tolist() == [True, False, True]


def test_a_missed_ratio_is_given_with_its_range():
    data = study({2: (6, "same"), 40: (6, "different")}, {(2, 0): 7.3})
    (warning,) = analyse(data)[0].warnings
    assert "2:1 was actually 2:1 to 7.3:1" in warning
    assert ("except that JPEG 2:1 was actually 2:1 to 7.3:1") in " ".join(
        methods(data, []).paragraphs
    )
