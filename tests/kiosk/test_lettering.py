"""Text in several scripts, against Pillow's layout by Raqm and FriBidi."""

import numpy as np
import pygame
import pytest
from PIL import Image, ImageDraw, ImageFont, features
from scipy.ndimage import gaussian_filter

from reader.core.typesetting.fonts import FontChain
from reader.core.typesetting.lines import line_of
from reader.kiosk import theme
from reader.kiosk.lettering import lettering
from reader.kiosk.painter import Painter
from tests.kiosk.offscreen import MemoryScreen

SIZE = 64


def ink(picture):
    return picture.crop(picture.getbbox())


def ours(text, fonts):
    alpha = pygame.surfarray.array_alpha(lettering(line_of(text), fonts, SIZE, theme.TEXT))
    return ink(Image.fromarray(alpha.T.copy()))


def pillows(text, face, engine):
    font = ImageFont.truetype(face.path, SIZE, face.index, layout_engine=engine)
    picture = Image.new("L", (2400, 200))
    ImageDraw.Draw(picture).text((20, 20), text, 255, font)
    return ink(picture)


def likeness(first, second):
    pair = (np.asarray(each.resize(first.size), float) for each in (first, second))
    return np.corrcoef([gaussian_filter(each, 3).ravel() for each in pair])[0, 1]


@pytest.mark.skipif(not features.check("raqm"), reason="needs libfribidi")
@pytest.mark.parametrize(
    ("text", "needs_shaping"),
    [
        ("اختر الصورة (JPEG 2000) بنسبة 8:1.", True),
        ("בחרו תמונה (CT) ביחס 12.5% ולחצו.", True),
        ("क्षतिग्रस्त स्थिति निर्धारित", True),
        ("화질이 좋은 영상", False),
        ("骨直画質を選ぶ", False),
        ("骨直选择图像", False),
    ],
)
def test_a_line_looks_as_it_does_by_another_layout_engine(text, needs_shaping):
    fonts = FontChain(None, text)
    if fonts.missing(text):
        pytest.skip("needs fonts-noto-core and fonts-noto-cjk")
    face, drawn = fonts.faces_for(text)[-1], ours(text, fonts)
    assert likeness(drawn, pillows(text, face, ImageFont.Layout.RAQM)) > 0.9
    if needs_shaping:
        assert likeness(drawn, pillows(text, face, ImageFont.Layout.BASIC)) < 0.7


def test_a_right_to_left_paragraph_starts_at_the_top_right():
    painter = Painter(MemoryScreen())
    text = "אחת שתיים (JPEG 2000 CT) שלוש ארבע חמש שש"
    lines = painter.wrap(text, 110, theme.BODY)
    assert " ".join(line.text for line in lines) == text
    assert len(lines) > 2
    assert all(line.right_to_left for line in lines)
    painter.paragraph("שלום", pygame.Rect(0, 0, 400, 40))
    columns = np.flatnonzero(pygame.surfarray.array_red(painter.surface).any(axis=1))
    assert 350 < columns.min() < columns.max() < 400


@pytest.mark.parametrize(
    "text", ["", "\0\t\u200b\u202e", "\u0301", "\u200d", "a\u2069\u2067", "א" * 300]
)
def test_odd_text_is_drawn_within_its_area(text):
    painter, area = Painter(MemoryScreen()), pygame.Rect(100, 100, 200, 50)
    assert area.contains(painter.text(text, area))
    painter.paragraph(text, area)
    painter.field(area, text, "한")
    painter.clear(area)
    assert not pygame.surfarray.array3d(painter.surface).any()


def test_the_built_in_font_has_accents_other_alphabets_and_the_panels_signs():
    assert FontChain().main.has("üłőŞΩЖ←−×½↺●’…")
