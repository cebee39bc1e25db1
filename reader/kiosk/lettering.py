"""Lines of text as pixels. SDL_ttf shapes each run with HarfBuzz, and they are joined here."""

from functools import lru_cache
from io import BytesIO

import pygame

from reader.core.typesetting.font_files import Face, built_in_face
from reader.core.typesetting.fonts import FontChain
from reader.core.typesetting.lines import Line, TextRun
from reader.kiosk.theme import Colour


@lru_cache(maxsize=4096)
def line_width(line: Line, fonts: FontChain, pixels: int, *, bold: bool = False) -> int:
    """The pixels that a line takes in type of this size."""
    return sum(_font_for(run, pixels, bold).size(run.text)[0] for run in _runs(line, fonts))


@lru_cache(maxsize=512)
def lettering(
    line: Line, fonts: FontChain, pixels: int, colour: Colour, *, bold: bool = False
) -> pygame.Surface:
    """One line on a clear ground. Its baseline lies as far from the middle in any font."""
    drawn = []
    for run in _runs(line, fonts):
        font = _font_for(run, pixels, bold)
        if font.size(run.text)[0]:
            drawn.append((font.render(run.text, True, colour), font.get_ascent()))
    usual = _font(built_in_face(), pixels, False)
    baseline, height = usual.get_ascent(), usual.size(" ")[1]
    beyond = (max(up - baseline, piece.height - up - height + baseline) for piece, up in drawn)
    margin, left = max([0, *beyond]), 0
    width = sum(piece.width for piece, _ in drawn)
    surface = pygame.Surface((width, height + 2 * margin), pygame.SRCALPHA)
    for piece, ascent in drawn:
        # Onto a clear ground, so that this copies and does not blend.
        surface.blit(piece, (left, margin + baseline - ascent), special_flags=pygame.BLEND_RGBA_MAX)
        left += piece.width
    return surface


@lru_cache(maxsize=4096)
def _runs(line: Line, fonts: FontChain) -> list[TextRun]:
    return line.runs(fonts)


def _font_for(run: TextRun, pixels: int, bold: bool) -> pygame.Font:
    font = _font(run.face, pixels, bold)
    font.set_script(run.script)
    font.set_direction(pygame.DIRECTION_RTL if run.right_to_left else pygame.DIRECTION_LTR)
    return font


@lru_cache(maxsize=96)
def _font(face: Face, pixels: int, bold: bool) -> pygame.Font:
    pygame.font.init()
    if face == built_in_face():
        return pygame.Font(built_in_face(bold=bold).path, pixels)
    font = pygame.Font(BytesIO(_with_face_first(face)) if face.index else face.path, pixels)
    font.bold = bold
    return font


@lru_cache(maxsize=4)
def _with_face_first(face: Face) -> bytes:
    """pygame opens only a collection's first font, so the header is made to list this one there."""
    content, entry = face.path.read_bytes(), 12 + 4 * face.index
    return b"".join((content[:12], content[entry : entry + 4], memoryview(content)[16:]))
