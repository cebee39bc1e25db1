import re
from functools import partial

import pytest

from reader.analysis.figures import render
from reader.analysis.section import Figure
from reader.core.typesetting.fonts import FontChain

pytestmark = pytest.mark.filterwarnings("error")


def draw(name, canvas):
    axes = canvas.add_subplot()
    axes.barh([name], [1], label=f"{name} 8:1")
    axes.legend()


def rendered(name, **options):
    return render(Figure("f", "", partial(draw, name), (2, 1)), simulated=False, **options)


def glyphs(name):
    """The glyphs of a name on its own, from left to right."""
    figure = Figure("f", "", lambda c: c.add_subplot(xticks=[], yticks=[]).set_title(name), (1, 1))
    svg = render(figure, simulated=False).svg.decode()
    return re.findall(r'<use xlink:href="#([^"]+)"', svg)


@pytest.mark.parametrize("name", ["판독자", "读者", "よみて", "चिकित्सक", "طبيب", "רופא"])
def test_a_name_is_drawn_with_a_font_that_has_it(name):
    if FontChain().missing(name):
        pytest.skip("No font on this computer has this script.")
    found = rendered(name)
    assert found.note == ""
    assert b"LastResort" not in found.svg


def test_hebrew_runs_from_the_right_and_arabic_letters_join():
    assert glyphs("אב") == glyphs("ב") + glyphs("א")
    assert len(set(glyphs("ببب") + glyphs("ب"))) == 4


def test_a_name_that_no_font_has_gets_a_stand_in(monkeypatch, tmp_path):
    monkeypatch.setenv("READER_FONTS", str(tmp_path))
    found = rendered("판독자", font="No Such Font")
    assert "[1] is 판독자" in found.note
    assert found.png == rendered("[1]").png
