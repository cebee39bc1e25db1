"""The fonts on this computer, and the characters that each has."""

import logging
import os
import sys
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
_FAMILY_NAMES = (16, 1, 4)  # Typographic family, family and full name, in the name table.
_MOST_FACES = 100


@dataclass(frozen=True)
class Face:
    """One font. ``index`` is its place in a file that holds several."""

    path: Path
    index: int
    family: str
    names: frozenset[str] = frozenset()
    """What it may be called, in any of its languages, as :func:`folded` gives them."""
    irregularity: int = 0
    """0 for upright type of normal weight and width."""

    def has(self, text: str) -> bool:
        """Whether it has every character of a text."""
        return _characters(self.path, self.index).issuperset(map(ord, text))


def folded(name: str) -> str:
    """A font's name without capitals, spaces and hyphens."""
    return "".join(letter for letter in name.casefold() if letter not in " -_")


def built_in_face(*, bold: bool = False) -> Face:
    """DejaVu Sans, which comes with matplotlib: Latin, Greek, Cyrillic, Arabic and Hebrew."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Face(_matplotlib_fonts() / name, 0, "DejaVu Sans", frozenset(["dejavusans"]))


@cache
def _matplotlib_fonts() -> Path:
    spec = find_spec("matplotlib")  # Importing it would take half a second.
    assert spec is not None
    return Path(spec.origin or "").parent / "mpl-data/fonts/ttf"


def font_folders() -> tuple[Path, ...]:
    """The folders that ``READER_FONTS`` names if it is set, or else the system's and the user's."""
    if named := os.environ.get("READER_FONTS"):
        return tuple(Path(folder) for folder in named.split(os.pathsep) if folder)
    if sys.platform == "win32":
        folders = [r"%WINDIR%\Fonts", r"%LOCALAPPDATA%\Microsoft\Windows\Fonts"]
    elif sys.platform == "darwin":
        folders = ["/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"]
    else:
        own = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
        folders = ["/usr/share/fonts", "/usr/local/share/fonts", f"{own}/fonts", "~/.fonts"]
    # Unlike Path.expanduser, this does not fail for an account with no home.
    return tuple(Path(os.path.expanduser(os.path.expandvars(f))) for f in folders)  # noqa: PTH111


@cache
def font_files(folders: tuple[Path, ...]) -> tuple[Path, ...]:
    """The font files in and below some folders, by name."""
    found = (
        Path(folder, name)
        for top in folders
        for folder, _, names in os.walk(top)
        for name in names
        if name.lower().endswith(_SUFFIXES)
    )
    return tuple(sorted(found, key=lambda path: (path.name.casefold(), path)))


@cache
def faces_in(path: Path) -> tuple[Face, ...]:
    """A file's outline fonts. A damaged or unreadable file has none."""
    from fontTools.ttLib import TTFont

    logging.getLogger("fontTools").setLevel(logging.ERROR)  # It remarks on harmless oddities.
    faces = []
    try:
        with path.open("rb") as file:
            head = file.read(12)
            count = int.from_bytes(head[8:], "big") if head.startswith(b"ttcf") else 1
            for index in range(min(count, _MOST_FACES)):
                font = TTFont(file, fontNumber=index, lazy=True)
                outlines = any(table in font for table in ("glyf", "CFF ", "CFF2"))
                family = font["name"].getBestFamilyName() or path.stem
                # The Last Resort font has a box for every character.
                if not outlines or "lastresort" in folded(family):
                    continue
                records = (name for name in font["name"].names if name.nameID in _FAMILY_NAMES)
                names = frozenset(folded(name.toUnicode("replace")) for name in records)
                irregularity = 1000 * (font["head"].macStyle & 2)
                if style := font.get("OS/2"):
                    irregularity += abs(style.usWeightClass - 400) + abs(style.usWidthClass - 5)
                faces.append(Face(path, index, family, names, irregularity))
    except Exception:  # A damaged table can make fontTools raise anything.
        return ()
    return tuple(faces)


@cache
def _characters(path: Path, index: int) -> frozenset[int]:
    from fontTools.ttLib import TTFont

    try:
        with path.open("rb") as file:
            font = TTFont(file, fontNumber=index, lazy=True)
            # Numbers for names, since reading the glyphs' own takes most of the time.
            font.setGlyphOrder([str(number) for number in range(font["maxp"].numGlyphs)])
            return frozenset(font.getBestCmap() or ())
    except Exception:  # As above.
        return frozenset()
