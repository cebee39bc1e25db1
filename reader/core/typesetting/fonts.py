"""Which font draws which part of a text."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from reader.core.errors import ReaderError, did_you_mean
from reader.core.typesetting.breaks import letters
from reader.core.typesetting.font_files import (
    Face,
    built_in_face,
    faces_in,
    folded,
    font_files,
    font_folders,
)

COMMON_SCRIPT = "Zyyy"
"""The ISO 15924 code of digits and signs that belong to no script."""
INSTALL_ADVICE = (
    "On Windows add the language under Settings, Time & language; on Debian or Ubuntu install "
    "fonts-noto-core and fonts-noto-cjk."
)

# How the files of good fonts begin, on Linux, Windows and macOS. Any other is tried after these.
_EAST_ASIAN_FILES = {
    "JP": ("notosanscjk", "notosansjp", "yugothr", "meiryo", "msgothic", "ヒラギノ角"),
    "KR": ("notosanscjk", "notosanskr", "malgun", "applesdgothicneo"),
    "SC": ("notosanscjk", "notosanssc", "msyh", "simsun", "pingfang", "hiraginosansgb"),
    "TC": ("notosanscjk", "notosanstc", "msjh", "mingliu", "pingfang"),
}
_OTHER_FILES = ("nirmala", "segoeui", "leelaw", "seguisym", "kohinoor", "arial")
_EAST_ASIAN_SCRIPTS = ("Hani", "Hira", "Kana", "Hang", "Bopo")
_SELECTORS = re.compile(r"[\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_MOST_NAMED = 8


class FontError(ReaderError):
    """A font is not installed, or none has the characters of a text."""


def visible(text: str) -> str:
    """The characters that need a picture: no spaces, controls, joiners or direction marks."""
    unseen = ("Cc", "Cf", "Zs", "Zl", "Zp")
    return "".join(c for c in _SELECTORS.sub("", text) if unicodedata.category(c) not in unseen)


def scripts_of(text: str) -> list[str]:
    """Each character's script. Spaces, digits, signs and accents take that of the letter before."""
    from fontTools.unicodedata import script

    own = [None if (code := script(c)) in (COMMON_SCRIPT, "Zinh", "Zzzz") else code for c in text]
    current = next(filter(None, own), COMMON_SCRIPT)
    return [current := code or current for code in own]


def han_forms(sample: str) -> str:
    """Whose forms of the Han characters a text wants: JP, KR, SC (simplified) or TC."""
    if re.search(r"[\u3041-\u30fa]", sample):
        return "JP"
    if re.search(r"[\uac00-\ud7a3]", sample):
        return "KR"
    han = "".join(re.findall(r"[\u4e00-\u9fff]", sample))
    return "TC" if len(han.encode("big5", "ignore")) > len(han.encode("gb2312", "ignore")) else "SC"


class FontChain:
    """The font that is named, then DejaVu Sans, then whichever installed font has the characters.

    Parameters
    ----------
    named
        A family, the name of an installed font file, or the full path of any font file.
    sample
        All the text that will be drawn. It tells Japanese, Korean and Chinese apart.

    Raises
    ------
    FontError
        If the named font is not on this computer.
    """

    def __init__(self, named: str | None = None, sample: str = "") -> None:
        self._folders, self._forms = font_folders(), han_forms(sample)
        self._first = [*([self._named_face(named)] if named else []), built_in_face()]
        self._chosen: dict[tuple[str, str], Face | None] = {}

    @property
    def main(self) -> Face:
        """The font that is tried first."""
        return self._first[0]

    def pieces(self, text: str, script: str) -> list[tuple[str, Face]]:
        """A text of one script, cut where the font changes. A word keeps to one font if it can."""
        if text.isascii() and self.main == built_in_face():
            return [(text, self.main)]
        # Fonts are not mixed within a line of Han characters, whose signs have their own widths.
        words = [text] if script in _EAST_ASIAN_SCRIPTS else re.findall(r" *[^ ]+ *| +", text)
        parts = []
        for word in words:
            each = all(self._face(character, script) for character in word)
            if each and (face := self._face(word, script, search=False)):
                parts.append((word, face))
            else:
                parts += [(c, self._face(c, script) or self.main) for c in letters(word)]
        groups = groupby(parts, lambda part: part[1])
        return [("".join(part for part, _ in group), face) for face, group in groups]

    def faces_for(self, text: str) -> list[Face]:
        """The fonts that together draw a text, in the order in which to try them."""
        used = [face for _, face in self._all_pieces(text)]
        return list(dict.fromkeys([*self._first, *used]))

    def missing(self, text: str) -> str:
        """The characters of a text that cannot be drawn, once each."""
        if text.isascii():
            return ""
        lacking = (
            character
            for piece, face in self._all_pieces(text)
            for character in visible(piece)
            if not face.has(character)
        )
        return "".join(dict.fromkeys(lacking))

    def require(self, text: str, place: str) -> None:
        """Raise ``FontError`` if a text cannot be drawn. ``place`` says where the text is from."""
        if missing := self.missing(text):
            named = ", ".join(f"{c} (U+{ord(c):04X})" for c in missing[:_MOST_NAMED])
            more = f" and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
            raise FontError(
                f"{place}: no font on this computer can draw {named}{more}. Install one that can, "
                f"or change the text. {INSTALL_ADVICE}"
            )

    def _all_pieces(self, text: str) -> Iterator[tuple[str, Face]]:
        text = unicodedata.normalize("NFC", text)
        for script, run in groupby(zip(text, scripts_of(text), strict=True), lambda pair: pair[1]):
            yield from self.pieces("".join(character for character, _ in run), script)

    def _face(self, text: str, script: str, *, search: bool = True) -> Face | None:
        """The first font with all of a text; unless it may ``search``, of those for its parts."""
        needed = visible(text)
        if not search:
            parts = (self._face(character, script) for character in needed)
            faces = dict.fromkeys([*self._first, *filter(None, parts)])
            return next((face for face in faces if face.has(needed)), None)
        if (needed, script) not in self._chosen:
            found = (face for face in self._candidates(script) if face.has(needed))
            self._chosen[needed, script] = next(found, None)
        return self._chosen[needed, script]

    def _candidates(self, script: str) -> Iterator[Face]:
        """Files are opened only as far as needed, so the likely ones come first."""
        yield from self._first
        from fontTools.unicodedata import script_name

        east_asian = _EAST_ASIAN_FILES["KR" if script == "Hang" else self._forms]
        others = (f"notosans{folded(script_name(script, ''))}regular", *_OTHER_FILES)
        first = script in (*_EAST_ASIAN_SCRIPTS, COMMON_SCRIPT, "Latn")
        for start in (*(east_asian + others if first else others + east_asian), ""):
            files = (p for p in font_files(self._folders) if folded(p.stem).startswith(start))
            yield from sorted((face for p in files for face in faces_in(p)), key=self._rank)

    def _rank(self, face: Face) -> tuple[int, bool, bool, bool]:
        family = face.family
        return face.irregularity, "Mono" in family, "Serif" in family, self._forms not in family

    def _named_face(self, name: str) -> Face:
        wanted, files = folded(name), font_files(self._folders)
        if wanted in built_in_face().names:
            return built_in_face()
        paths = [Path(name)] if Path(name).is_absolute() else []
        paths += [path for path in files if folded(path.name) == wanted]
        if faces := [face for path in paths for face in faces_in(path)]:
            return min(faces, key=self._rank)
        installed = [face for path in files for face in faces_in(path)]
        if faces := [face for face in installed if wanted in face.names]:
            return min(faces, key=self._rank)
        hint = did_you_mean(name, {face.family for face in installed})
        raise FontError(
            f'display.font: there is no font "{name}" on this computer.{hint} Install it, or give '
            "an installed family or the full path of a .ttf, .otf or .ttc file."
        )
