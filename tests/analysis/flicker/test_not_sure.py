"""A forced choice that was answered "not sure" counts half for either image."""

import pandas as pd
import pytest

from reader.analysis.data import StudyData
from reader.analysis.flicker.report import analyse


def section_of(words):
    rows = [
        {"reader": reader, "image": f"i{image}", "ratio": ratio, "response": response}
        for reader in "AB"
        for ratio, sure in ((4, 0), (8, 3), (16, 7), (32, 10))
        for image in range(10)
        for response in (("original", "original") if image < sure else words)
    ]
    frame = pd.DataFrame(rows).assign(task="2afc", codec="jpeg")
    return analyse(StudyData.from_frames({"responses": frame}))[0]


def test_two_such_answers_are_as_one_for_each_image():
    unsure, split = section_of(("not sure",) * 2), section_of(("test", "original"))
    for name in ("levels", "lossless_levels"):
        pd.testing.assert_frame_equal(unsure.results[name], split.results[name])
    thresholds = [s.results["treatments"]["jpeg"]["threshold"]["value"] for s in (unsure, split)]
    assert thresholds[0] == pytest.approx(thresholds[1])
    assert any('80 said "not sure"' in note for note in unsure.notes)
