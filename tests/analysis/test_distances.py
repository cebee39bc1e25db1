"""The protocol's range of viewing distances."""

import numpy as np
import pytest
from pydantic import ValidationError

from reader.analysis.first_page_notes import warnings
from reader.analysis.readers import readers_section
from reader.protocol.sections import Display
from tests.analysis.observers import World, data_of


def test_the_report_counts_trials_outside_the_range_and_those_with_no_distance():
    rows = World(readers=4, images=2, ratios=(8,), controls=0).table(np.random.default_rng(0))
    rows["viewing_distance_cm"] = [32, 78, 31, 50, 90, 90, np.nan, 60]
    data = data_of(rows, info={"protocol": {"display": {"viewing_range_cm": [32, 78]}}})
    section = readers_section(data, [])
    counts = section.results["viewing_distances"][["within", "outside", "not_recorded"]]
    assert counts.to_numpy().tolist() == [[2, 0, 0], [1, 1, 0], [0, 2, 0], [1, 0, 1]]
    (warning,) = warnings(data, [section])
    assert "32 to 78 cm in 3 of 8 trials (readers R2 and R3)" in warning
    assert any("1 of 8 trials" in note for note in section.notes)
    assert "viewing_distances" not in readers_section(data_of(rows), []).results


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"viewing_range_cm": [78, 32]}, "nearest distance and then"),
        ({"viewing_range_cm": [0.32, 0.78]}, "greater than or equal to 5"),
        ({"viewing_range_cm": [32, 78], "viewing_distance_cm": 80}, "outside `viewing_range_cm`"),
    ],
)
def test_a_range_that_cannot_be_kept_is_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Display(**settings)
