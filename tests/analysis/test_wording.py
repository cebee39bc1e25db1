import math

import pytest

from reader.analysis import wording


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.5, "1,234"), (0.012345, "0.0123"), (9.996, "10.0"), (-0.5, "−0.500"), (7.0, "7")],
)
def test_numbers_have_three_digits(value, text):
    assert wording.number(value) == text


@pytest.mark.parametrize(
    "form", [wording.number, wording.fixed, wording.percent, wording.ratio, wording.p_value]
)
def test_a_missing_number_is_a_dash(form):
    assert form(math.nan) == form(None) == "–"


def test_phrases():
    assert [wording.ratio(11.37), wording.ratio(8.0)] == ["11.4:1", "8:1"]
    assert [wording.p_phrase(p) for p in (0.678, 0.0517)] == ["p = 0.68", "p = 0.052"]
    assert wording.p_phrase(1e-9).split() == ["p", "<", "0.001"]
    assert wording.fixed(-0.001) == "0.00"
    assert wording.listed("ABC") == "A, B and C"
    assert wording.listed("ABCDE", most=3) == "A, B and 3 more"
    assert wording.readers(["A"]) == "reader A"


def test_an_estimate_has_both_limits_or_none():
    assert wording.estimate(0.812, 0.75, 0.86) == "0.81 (0.75 to 0.86)"
    assert wording.estimate(12.0, 9.5, None, wording.ratio) == "12:1"
    assert wording.estimate(math.nan, 0, 1) == "–"
    assert [wording.extent(each) for each in ([78, 32, 50], [2.0, 2.0])] == ["32 to 78", "2"]
