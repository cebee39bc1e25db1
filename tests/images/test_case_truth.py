import pytest

from reader.images.cases import case_of_row


@pytest.mark.parametrize(("cell", "truth"), [("\uff10", False), ("\uff11", True), ("", None)])
def test_a_truth_typed_at_full_width_is_read(cell, truth):
    assert case_of_row({"truth": cell}, "cases.csv, row 2").truth is truth
