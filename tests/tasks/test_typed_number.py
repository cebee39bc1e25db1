"""What is typed is what is labelled."""

import pytest

from reader.tasks.machine import Scale
from reader.tasks.typed_number import TypedNumber

SLIDER = Scale("", 0, 100, continuous=True)


def typed(keys, scale):
    """A space is a pause of two seconds."""
    number, now = TypedNumber(), 0.0
    for key in keys:
        now += 2 if key == " " else 0.2
        if key == "<":
            number.erase(now)
        elif key != " ":
            number.add(key, scale, now)
    return number.value(scale)


def test_every_label_of_every_scale_gives_itself_even_after_any_other():
    for low in (*range(-12, 13), 95):
        for points in range(2, 12):
            scale, labels = Scale("", low, low + points - 1), range(low, low + points)
            for label in labels:
                assert typed(str(label), scale) == typed(" ".join(str(label)), scale) == label
                assert all(typed(f"{other}   {label}", scale) == label for other in labels)


@pytest.mark.parametrize(
    ("keys", "scale", "value"),
    [
        ("42", Scale("", 1, 5), 2),
        ("42", Scale("", 0, 10), 2),
        ("49", Scale("", 1, 5), None),
        ("0", Scale("", 1, 10), None),
        ("12", Scale("", 0, 10), None),
        ("100", Scale("", 0, 10), None),
        ("2.5", Scale("", 1, 5), None),
        ("-21", Scale("", -2, 2), 1),
        ("-2+1", Scale("", -2, 2), 1),
        ("37.5", SLIDER, 37.5),
        (".5", SLIDER, 0.5),
        ("150", SLIDER, None),
        ("1500", SLIDER, None),
        ("150<", SLIDER, 15),
        ("37 80", SLIDER, 80),
        ("1.2.3", SLIDER, None),
    ],
)
def test_a_correction_replaces_and_a_number_off_the_scale_is_no_answer(keys, scale, value):
    assert typed(keys, scale) == value
