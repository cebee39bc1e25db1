"""The kiosk's own phrases, and a protocol's replacements for them.

Tasks and screens speak English, and a phrase is replaced only as it is drawn. So the language of
a room cannot change an answer, a journal or an export.
"""

import re
import tomllib
from collections.abc import Collection, Mapping
from functools import cache, lru_cache
from pathlib import Path

from reader.core.errors import did_you_mean
from reader.core.typesetting.bidi import has_right_to_left

CATALOGUE = Path(__file__).with_name("phrases.toml")

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_NUMBER = r"[-−]?\d(?:[\d.,:]*\d)?(?:e[-+−]\d+)?"
_NAME, _WORDS, _SHORT = r"(?:(?!  ).)+?", r"(?:(?!  |[.?!] ).)+?", r"\S+(?: \S+)?"
_KEPT = {"reader": _NAME, "name": _NAME, "date": _WORDS, "image": _WORDS, "typed": r"\S+"}
"""Placeholders for words that stay as they are."""
_REPLACED = {"duration": _WORDS, "amount": _SHORT, "first": _SHORT, "second": _SHORT}
"""Placeholders for words that may be phrases too. All others are for numbers."""
_JOINTS = re.compile(r"(\s*\n\s*| {2,}|(?<=[.?!]) )")
_MOST_SENTENCES = 8
_LONGEST = 2000
_ISOLATED = "\u2068{}\u2069"


class Verbatim(str):
    """Text that is never taken for a phrase: a name, or something that a reader typed."""

    __slots__ = ()


@cache
def standard_phrases() -> dict[str, str]:
    """Every phrase's English, by name, with placeholders in braces."""
    groups = tomllib.loads(CATALOGUE.read_text(encoding="utf-8")).values()
    return {name: english for group in groups for name, english in group.items()}


def replacement_problem(name: str, text: str) -> str | None:
    """Why a text cannot stand for the phrase of this name, if it cannot."""
    phrases = standard_phrases()
    if name not in phrases:
        by_english = {english: known for known, english in phrases.items()}
        hint = did_you_mean(by_english.get(name, name), phrases)
        return f'There is no phrase "{name}".{hint} `reader phrases` lists them.'
    if not text.strip() or len(text) > _LONGEST:
        return f"A phrase is 1 to {_LONGEST} characters. Leave the line out to keep the English."
    wanted, given = _PLACEHOLDER.findall(phrases[name]), _PLACEHOLDER.findall(text)
    english = f'The English is "{phrases[name]}"'
    if unknown := [word for word in given if word not in wanted]:
        return f"{{{unknown[0]}}} is not a placeholder of this phrase. {english}"
    if re.search("[{}]", _PLACEHOLDER.sub("", text)):
        return f"A brace is unmatched. {english}"
    if lacking := [word for word in wanted if word not in given]:
        return f"The placeholder {{{lacking[0]}}} is missing. {english}"
    return None


class Phrasebook:
    """Turns the kiosk's English into a room's language.

    ``own`` is the protocol's other text, which is left alone even if it looks like a phrase with
    a placeholder.
    """

    def __init__(self, replacements: Mapping[str, str], own: Collection[str] = ()) -> None:
        self._replacements, self._own = replacements, frozenset(own)
        self._say = lru_cache(maxsize=1024)(self._whole)

    def say(self, text: str) -> Verbatim:
        """The text with each phrase in it replaced."""
        if isinstance(text, Verbatim) or not self._replacements:
            return Verbatim(text)
        return Verbatim(self._say(text))

    def _whole(self, text: str) -> str:
        if text in self._own and text not in _fixed_phrases():
            return text
        parts, said, start = _JOINTS.split(text), [], 0
        while start < len(parts):  # Joints are at the odd places. The longest phrase wins.
            for end in range(min(len(parts), start + 2 * _MOST_SENTENCES - 1), start, -2):
                if (phrase := self._phrase("".join(parts[start:end]))) is not None:
                    break
            said += [parts[start] if phrase is None else phrase, *parts[end : end + 1]]
            start = end + 1
        return "".join(said)

    def _phrase(self, text: str) -> str | None:
        if name := _fixed_phrases().get(text):
            return self._replacements.get(name, text)
        if text in self._own:
            return text
        for name, pattern in _phrases_with_placeholders():
            if found := pattern.fullmatch(text):
                return self._filled(self._replacements.get(name, standard_phrases()[name]), found)
        return None

    def _filled(self, phrase: str, found: re.Match[str]) -> str:
        def value(placeholder: re.Match[str]) -> str:
            text = found[placeholder[1]]
            if placeholder[1] in _REPLACED:
                text = self._phrase(text) or text
            # Or the parts of a date would change places in an Arabic or Hebrew sentence.
            return _ISOLATED.format(text) if has_right_to_left(phrase + text) else text

        return _PLACEHOLDER.sub(value, phrase)


@cache
def _fixed_phrases() -> dict[str, str]:
    return {english: name for name, english in standard_phrases().items() if "{" not in english}


@cache
def _phrases_with_placeholders() -> list[tuple[str, re.Pattern[str]]]:
    """Those with the most words of their own come first."""
    phrases = [(name, english) for name, english in standard_phrases().items() if "{" in english]
    phrases.sort(key=lambda phrase: -len(_PLACEHOLDER.sub("", phrase[1])))
    return [(name, _pattern(english)) for name, english in phrases]


def _pattern(english: str) -> re.Pattern[str]:
    parts = [
        f"(?P<{part}>{(_KEPT | _REPLACED).get(part, _NUMBER)})" if index % 2 else re.escape(part)
        for index, part in enumerate(_PLACEHOLDER.split(english))
    ]
    return re.compile("".join(parts))
