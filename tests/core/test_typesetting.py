"""The order of letters, line breaks and the choice of fonts."""

import ctypes
import ctypes.util
import random
import shutil
from functools import cache

import pytest

from reader.core.typesetting import breaks
from reader.core.typesetting.bidi import embedding_levels, reads_right_to_left, visual_order
from reader.core.typesetting.font_files import built_in_face
from reader.core.typesetting.fonts import FontChain, FontError, han_forms
from reader.core.typesetting.lines import line_of

PLAIN = "ab אב با 12 \u0661\u0662 .,:+-%$!() []\u0301"
ISOLATES = "\u2066\u2067\u2068"


@cache
def fribidi():
    return ctypes.CDLL(ctypes.util.find_library("fribidi") or pytest.skip("needs libfribidi"))


def fribidi_levels(text, right_to_left):
    count = len(text)
    levels, base = (ctypes.c_int8 * count)(), ctypes.c_uint32(0x110 + right_to_left)
    codes = (ctypes.c_uint32 * count)(*map(ord, text))
    fribidi().fribidi_log2vis(codes, count, ctypes.byref(base), None, None, None, levels)
    return list(levels)


def test_levels_agree_with_fribidi_on_random_mixtures():
    rng = random.Random(1)

    def stretch(letters):
        return "".join(rng.choices(letters, k=rng.randint(1, 12)))

    for _ in range(1500):
        text = stretch(PLAIN)
        if rng.random() < 0.5:
            text += f"{rng.choice(ISOLATES)}{stretch(PLAIN)}\u2069{stretch(PLAIN)}"
        for right_to_left in (False, True):
            ours = embedding_levels(text, right_to_left=right_to_left)
            assert ours == fribidi_levels(text, right_to_left), ascii(text)


def test_runs_are_put_in_order():
    assert visual_order([0, 1, 1, 2, 2, 1, 0]) == [0, 5, 3, 4, 2, 1, 6]
    runs = line_of("יחס (JPEG 2000) הוא 8:1.").runs(FontChain())
    assert [run.text for run in runs] == [".", "8:1", "הוא ", ") ", "JPEG 2000", "יחס ("]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CT של בית החזה", True),
        ("\u200eCT של בית החזה", False),
        ("12 תמונות in all", True),
        ("Reader محمد", False),
        ("12:30", False),
    ],
)
def test_a_paragraph_runs_the_way_of_its_language(text, expected):
    assert reads_right_to_left(text) == expected


def wrapped(text, width):
    return [text[a:b] for a, b in breaks.wrap(text, lambda a, b: b - a <= width)]


def test_lines_break_where_the_script_allows():
    assert wrapped("one two three", 7) == ["one two", "three"]
    assert wrapped("화질이 좋은 영상을 고르십시오", 8) == ["화질이 좋은", "영상을", "고르십시오"]
    assert wrapped("画像を見て、「答え」を選ぶ。", 5) == [
        "画像を見",
        "て、「答",
        "え」を選",
        "ぶ。",
    ]
    assert wrapped("比例为12.5的JPEG图像", 5) == ["比例为", "12.5的", "JPEG图", "像"]
    assert wrapped("किकिकि", 3) == ["कि"] * 3
    assert breaks.without_last_letter("छवि") == "छ"


def test_wrapping_loses_nothing_and_keeps_to_the_width():
    rng = random.Random(2)
    for _ in range(100):
        text = " ".join("".join(rng.choices("ab 画像。「한א", k=rng.randint(0, 30))).split())
        lines = wrapped(text, width := rng.randint(1, 9))
        assert "".join(lines).replace(" ", "") == text.replace(" ", "")
        assert max(map(len, lines)) <= width


@pytest.mark.parametrize(
    ("text", "forms"), [("画像を", "JP"), ("영상 肺", "KR"), ("图像质量", "SC"), ("圖像品質", "TC")]
)
def test_han_characters_take_the_forms_of_their_language(text, forms):
    assert han_forms(text) == forms
    fonts = FontChain(None, text)
    if fonts.missing("骨") or "Noto Sans CJK" not in fonts.faces_for("骨")[-1].family:
        pytest.skip("needs fonts-noto-cjk")
    assert fonts.faces_for("骨")[-1].family == f"Noto Sans CJK {forms}"


@pytest.fixture
def font_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("READER_FONTS", str(tmp_path))
    shutil.copy(built_in_face().path.with_name("STIXGeneral.ttf"), tmp_path / "Own.TTF")
    (tmp_path / "cut.ttf").write_bytes(built_in_face().path.read_bytes()[:300])
    (tmp_path / "empty.ttc").write_bytes(b"ttcf\0\1\0\0\xff\xff\xff\xff")
    return tmp_path


def test_text_that_no_font_has_is_refused(font_folder):
    fonts = FontChain()
    assert fonts.missing("Prüfen Ж صورة תמונה\u200f\u200d\u3000\n\u210a") == ""
    assert [face.family for face in fonts.faces_for("a\u210a")] == ["DejaVu Sans", "STIXGeneral"]
    with pytest.raises(FontError, match=r"^here: .* 영 \(U\+C601\), 상 \(U\+C0C1\)\. Install"):
        fonts.require("CT 영상 영", "here")


def test_a_font_is_named_by_family_file_or_path(font_folder):
    for name in ("stix general", "own.ttf", str(font_folder / "Own.TTF")):
        assert FontChain(name).main.family == "STIXGeneral"
    with pytest.raises(FontError, match='Did you mean "STIXGeneral"'):
        FontChain("STIX Generl")
    with pytest.raises(FontError, match=r'no font "cut\.ttf"'):
        FontChain("cut.ttf")
