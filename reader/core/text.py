"""Turning the bytes of a file that a person saved into text."""

import codecs
import re
from dataclasses import dataclass

from reader.core.errors import ReaderError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = {
    "cp1252": "Western European (Windows-1252)",
    "mac-roman": "Western European (Mac Roman)",
    "cp850": "Western European (DOS 850)",
}
_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßœšžÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝŒŠŽ")
_INSIDE_WORDS = set("’–—×·µ\xa0\xb4")
_BESIDE_WORDS = set("\u2018“”„«»…°²ªº®™¿¡")
_APART_FROM_WORDS = set("€£¥§©±³¼½¾•÷")
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_WORDS_JUDGED = 2000
_REMEDY = 'Save it as UTF-8 (in a spreadsheet, "CSV UTF-8").'


@dataclass(frozen=True)
class DecodedText:
    """``bom + text.encode(encoding)`` gives the file's bytes again."""

    text: str
    encoding: str
    bom: bytes
    note: str | None
    """For the user, where the encoding had to be inferred."""


def decode_text(data: bytes, *, name: str) -> DecodedText:
    """Decode UTF-8, UTF-16, UTF-32 or a Western code page. ``name`` is used in messages.

    A file does not say which code page it is in. One is accepted only if it makes plausible words,
    and then with a note that shows one; anything else is refused rather than garbled.
    """
    bom, encoding = next(
        ((mark, known) for mark, known in _MARKS if data.startswith(mark)),
        (b"", _unmarked_encoding(data)),
    )
    try:
        decoded = DecodedText(str(memoryview(data)[len(bom) :], encoding), encoding, bom, None)
    except UnicodeDecodeError as error:
        before = data[len(bom) : len(bom) + error.start].decode(encoding)
        line = len((before + ".").splitlines())
        if b"\0" in data and encoding == "utf-8":
            raise ReaderError(f"{name} is not a text file. {_REMEDY}") from None
        if bom or encoding != "utf-8":
            raise ReaderError(
                f"{name}, line {line}: the file is {encoding.upper()}, but this line is not, or is "
                f"cut short. Type its accented letters again. {_REMEDY}"
            ) from None
        decoded = _decode_code_page(data, name, line)
    if "\0" in decoded.text:
        raise ReaderError(f"{name} is not a text file, or is damaged. {_REMEDY}")
    return decoded


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 shows itself by the zero half of each ASCII character."""
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > max(len(odd) / 3, 4 * even.count(0)):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > max(len(even) / 3, 4 * odd.count(0)) else "utf-8"


def _decode_code_page(data: bytes, name: str, line: int) -> DecodedText:
    words = _foreign_words(data)
    for encoding, title in _CODE_PAGES.items():
        try:
            if all(_is_plausible(word.decode(encoding)) for word in words):
                note = (
                    f"{name} is not UTF-8 and is read as {title}, which gives "
                    f'"{words[0].decode(encoding)}" on line {line}. If that is wrong, save it as '
                    "UTF-8."
                )
                return DecodedText(data.decode(encoding), encoding, b"", note)
        except UnicodeDecodeError:
            continue
    raise ReaderError(
        f"{name}, line {line}: the text is not UTF-8, and its encoding (code page) cannot be "
        f"determined reliably. {_REMEDY}"
    )


def _foreign_words(data: bytes) -> list[bytes]:
    """The first distinct words that are not ASCII."""
    words: dict[bytes, None] = {}
    position = 0
    while len(words) < _WORDS_JUDGED and (byte := _NOT_ASCII.search(data, position)):
        word = _WORD.search(data, max(position, byte.start() - 30)) or byte
        words[word.group()] = None
        position = word.end()
    return list(words)


def _is_plausible(word: str) -> bool:
    """Whether a word could be Western European; a wrong code page seldom gives one that could."""
    if re.search(r"[^\x00-\x7f]{4}|[ÂÃ][^\x00-\x7f]", word):
        return False
    for before, character, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        touching = before.isalpha() + after.isalpha()
        if character in _LETTERS:
            fits = not (before.islower() if character.isupper() else after.isupper())
        elif character in _BESIDE_WORDS:
            fits = touching < 2
        elif character in _APART_FROM_WORDS:
            fits = not after.isalpha()
        else:
            fits = character.isascii() or character in _INSIDE_WORDS
        if not fits:
            return False
    return True
