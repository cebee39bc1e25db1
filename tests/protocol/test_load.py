import tomllib
from datetime import timedelta

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from reader.core.durations import parse_duration
from reader.core.errors import ReaderError
from reader.protocol.lines import key_lines
from reader.protocol.load import load_protocol, parse_protocol
from reader.protocol.manual import protocol_reference
from reader.protocol.problems import ProtocolError
from tests.support import PROJECT

TEXT = """\
name = "chest-ct"
seed = 2008
readers = ["007", "NA", "Müller"]

[images.lung]                  # one table for each set
path = "images/ct"
window = { center = -600, width = 1500 }

[[conditions]]
codec = "jpeg2000"
ratios = [5, 8, 10, 15]

[[tasks]]
kind = "same-different"
zoom = 2
flicker = "manual"

[sessions]
count = 8
min_gap = "14 days"
once_per_patient = true
"""


def problems(text):
    with pytest.raises(ProtocolError) as caught:
        parse_protocol(text)
    return [(problem.line, problem.message) for problem in caught.value.problems]


def test_a_protocol_is_read():
    protocol = parse_protocol(TEXT)
    assert protocol.readers == ("007", "NA", "Müller")
    assert protocol.sessions.gap == timedelta(days=14)
    assert protocol.levels_of(protocol.tasks[0])[-1] == "jpeg2000 15:1"


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("zoom = 2", "zom = 2", 15, 'Did you mean "zoom"?'),
        ("zoom = 2", "zoom = 3", 15, '1, 2, 4 or "fit"'),
        ("zoom = 2", "zoom = true", 15, '1, 2, 4 or "fit"'),
        ("zoom = 2", "zoom = 2\nsize = 900", 16, "not both"),
        ("zoom = 2", 'images = ["lnug"]', 15, 'Did you mean "lung"?'),
        ("zoom = 2", 'conditions = ["jpeg"]', 15, 'no condition "jpeg"'),
        ("zoom = 2", "region = [0.5, 0, 0.4, 1]", 15, "left < right"),
        ("zoom = 2", "count = 2", 15, "belongs in [sessions]"),
        ('"manual"', "9", 16, "raise `max_flicker`"),
        ('"manual"', '"Manual"', 16, 'Did you mean "manual"?'),
        ('"same-different"', '"same-diferent"', 14, 'Did you mean "same-different"?'),
        ('"jpeg2000"', '"jpeg200"', 10, 'Did you mean "jpeg2000"?'),
        ("[5, 8, 10, 15]", "[5,\n  0.5]", 12, "above 1"),
        ("[5, 8, 10, 15]", "[5, nan]", 11, "finite"),
        ("[[tasks]]", "[tasks]", 13, "double brackets"),
        ("[sessions]", '[[tasks]]\nkind = "same-different"\n[sessions]', 18, "Give each a `name`"),
        ("count = 8", "count = 0", 19, "at least 1"),
        ("count = 8", 'count = "8"', 19, "without quotes"),
        ("count = 8", "count = 8\ncount = 9", 20, "twice"),
        ('"14 days"', "14", 20, "a number and a unit"),
        ('"14 days"', '"-1 days"', 20, "a number and a unit"),
        ('"14 days"', "14 days", 20, "needs quotes"),
        ('"14 days"', "“14 days”", 20, "curled"),
        ("= true", "= True", 21, "lower case"),
        ('"NA"', '"müller"', 3, "twice"),
        ('"007"', "7", 3, "in quotes"),
        ('"images/ct"', r'"C:\Users\ct"', 6, "single quotes"),
        ('"images/ct"', r'"C:\temp\new"', 6, "single quotes"),
        ("width = 1500", "width = 0", 7, "above 0"),
    ],
)
def test_a_mistake_is_named_once_with_its_line(right, wrong, line, words):
    ((found_line, message),) = problems(TEXT.replace(right, wrong))
    assert found_line == line
    assert words in message


def test_all_mistakes_come_at_once():
    text = (
        TEXT.replace("zoom = 2", 'images = ["x"]').replace("count", "cuont").replace("[5,", "[0,")
    )
    assert [line for line, _ in problems(text.replace("2008", "-1"))] == [2, 11, 15, 19]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_way_that_notepad_saves_gives_the_same_protocol(tmp_path, encoding):
    (tmp_path / "p.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_protocol(tmp_path / "p.toml") == parse_protocol(TEXT)


@pytest.mark.parametrize("text", ["#" * 1_000_001, "a = " + "[" * 5000, "a = " + "9" * 9000])
def test_monstrous_files_are_refused(tmp_path, text):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(ReaderError, match=r"limit|too deeply"):
        load_protocol(tmp_path / "p.toml")


_words = st.text("ab.#=[]\"'\\ \né", max_size=6)
_values = st.recursive(
    st.one_of(_words, st.integers(), st.floats(), st.booleans(), st.dates()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_words, inner, max_size=3),
    max_leaves=8,
)


@given(st.sampled_from(["name", "images", "tasks", "conditions", "sessions", "reference"]), _values)
def test_any_value_in_any_place_is_accepted_or_explained(key, value):
    document = tomllib.loads(TEXT)
    nested = {"tasks": [{"kind": "marking", "mix": value, "images": value}]}
    for changed in (document | {key: value}, document | nested, document | {"tasks": [value]}):
        try:
            assert parse_protocol(tomlkit.dumps(changed)).name
        except ProtocolError as error:
            assert_located(error)


def assert_located(error):
    assert error.problems
    assert all(problem.line or "Missing" in problem.message for problem in error.problems)


def test_lines_are_found_past_strings_comments_and_nested_tables():
    text = 'a = """\n[x] # \\"""\n"""\n"b.c" = [ # ]\n 1.5,\n {d = \'#\'}]\n'
    text += "[[t]]\n[[t]]\n[[t.q]]\ne.f=1"
    lines = key_lines(text)
    assert tomllib.loads(text)["t"][1]["q"][0]["e"]["f"] == 1
    wanted = {("b.c",): 4, ("b.c", 1, "d"): 6, ("t", 1): 8, ("t", 1, "q", 0, "e", "f"): 10}
    assert {location: lines[location] for location in wanted} == wanted
    assert ("x",) not in lines


@pytest.mark.parametrize(
    ("text", "seconds"), [("2 Weeks", 1_209_600), ("1.5h", 5400), ("0", 0), ("3 seconds", 3)]
)
def test_durations(text, seconds):
    assert parse_duration(text).total_seconds() == seconds


def test_the_reference_page_is_current():
    page = (PROJECT / "docs" / "protocol.md").read_text(encoding="utf-8")
    assert page == protocol_reference(), "Run `make docs`."
