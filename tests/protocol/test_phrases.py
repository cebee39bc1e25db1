"""Replacing the reading window's phrases."""

import ast
import re
import tomllib

import pytest

from reader.core.errors import ReaderError
from reader.protocol.load import load_protocol
from reader.protocol.phrases import CATALOGUE, Phrasebook, Verbatim, standard_phrases
from tests.support import PROJECT, run_reader

HEAD = 'name = "x"\nseed = 1\nreaders = ["A"]\n[images.a]\npath = "a"\n[[tasks]]\nkind = "rating"\n'
PLACEHOLDER = re.compile(r"\{\w+\}")


def load(folder, text):
    (folder / "p.toml").write_text(HEAD + text, encoding="utf-8")
    return load_protocol(folder / "p.toml")


def test_the_list_is_a_protocols_table_and_shrinks_as_it_is_translated(tmp_path):
    assert load(tmp_path, run_reader("phrases").stdout).room.phrases == standard_phrases()
    load(tmp_path, '[room.phrases]\nstart = "시작"')
    left = tomllib.loads(run_reader("phrases", tmp_path / "p.toml").stdout)
    assert left.keys() == standard_phrases().keys() - {"start"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('strat = "Los"', 'no phrase "strat". Did you mean "start"'),
        ('"Time for a break" = "Pause"', 'Did you mean "break"'),
        ('session_count = "{sitzung} von {total}"', "{sitzung} is not a placeholder"),
        ('session_count = "Sitzung {session}"', "{total} is missing"),
        ('session_count = "{session} von {total"', "brace is unmatched"),
        ('start = "{0.__class__}"', "is not a placeholder"),
        ('start = " "', "1 to 2000 characters"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, message):
    with pytest.raises(ReaderError, match=re.escape(message)) as refusal:
        load(tmp_path, f"[room.phrases]\n{line}")
    assert "line 9" in str(refusal.value)


def test_every_phrase_is_recognised_alone_and_among_others():
    for name, english in standard_phrases().items():
        holders = PLACEHOLDER.findall(english)
        book = Phrasebook({name: f"<{'|'.join(holders)}>"})
        shown, wanted = PLACEHOLDER.sub("12", english), f"<{'|'.join(['12'] * len(holders))}>"
        assert book.say(shown) == wanted, name
        assert book.say(f"Some words. {shown}\nMore") == f"Some words. {wanted}\nMore", name


def test_values_keep_their_place_and_peoples_words_are_left_alone():
    phrases = {
        "session_count": "{total}회 중 {session}회",
        "reader": "판독자 {reader}",
        "back": "뒤로",
        "try_again_in": "{duration} 후에",
        "minutes": "{count}분",
    }
    book = Phrasebook(phrases, own=["Reader study"])
    assert book.say("Reader Back  ·  Session 2 of 3") == "판독자 Back  ·  3회 중 2회"
    assert book.say("Try again in 4 minutes, or have the PIN reset.") == "4분 후에"
    assert [book.say(text) for text in (Verbatim("Back"), "Reader study")] == [
        "Back",
        "Reader study",
    ]


def test_the_catalogue_has_each_phrase_once_and_only_those_that_the_code_has():
    groups = tomllib.loads(CATALOGUE.read_text(encoding="utf-8")).values()
    english = [PLACEHOLDER.sub("{}", text) for group in groups for text in group.values()]
    assert len(english) == len(set(english)) == len(standard_phrases())
    source = "\0".join(
        node.value
        for package in ("kiosk", "tasks", "viewer", "study")
        for path in (PROJECT / "reader" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    # Counts of things and lengths of time are put together from their words.
    pieces = {piece.strip() for text in english for piece in text.split("{}") if len(piece) > 18}
    assert [piece for piece in pieces if piece.rstrip(".") not in source] == []
