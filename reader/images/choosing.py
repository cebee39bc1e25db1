"""Knowing a series by its description or number, and describing it."""

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from statistics import median

from reader.images.finding import fold
from reader.images.orientation import normal_of, plane_of
from reader.images.series import Series

_WORD = re.compile(r"(?:[^\W_]|[*?]|(?<=\d)\.(?=[\d*]))+")
# The number after one of these belongs to it, so that "echo 2" does not fit "echo 1, phase 2".
_NUMBERED = re.compile(r"\b(echo|phase|stack|part|b) (?=[\d*?])")


def title_of(series: Series) -> str:
    """The text that a series is chosen by: description, laterality and view, echo or phase."""
    return ", ".join(filter(None, (series.info.acquisition.description, *series.qualifiers)))


def fits(series: Series, text: str) -> bool:
    """Whether each word of a text, in which * and ? are wildcards, is in the series' title."""
    title, typed = title_of(series), _words(text)
    words = [*_words(title), *_WORD.findall(fold(title))]
    return bool(typed) and all(any(fnmatchcase(word, each) for word in words) for each in typed)


def wanted(series: Series, descriptions: Collection[str], numbers: Collection[int]) -> bool:
    """Whether a series fits one of the descriptions and has one of the numbers, where given."""
    described = not descriptions or any(fits(series, text) for text in descriptions)
    return described and (not numbers or series.info.acquisition.series_number in numbers)


def closest(candidates: Sequence[Series], text: str) -> list[Series]:
    """Those that fit a text; if some have no other words ("T1" beside "T1 post"), only those."""
    fitting = [series for series in candidates if fits(series, text)]
    return [s for s in fitting if set(_words(title_of(s))) == set(_words(text))] or fitting


def describe_series(series: Series) -> str:
    """Such as ``CT 512 × 512, 16 axial slices 2.5 mm apart``."""
    size, count = f"{series.info.modality} {series.columns} × {series.rows}".strip(), len(series)
    if count == 1:
        return f"{size}, one image"
    if series.positions is None:
        rate = f" at {series.frame_rate:.3g} per second" if series.frame_rate else ""
        return f"{size}, {count:,} frames{rate}"
    normal = normal_of(series.info.orientation)
    plane = "" if normal is None else f"{plane_of(normal)} "
    gap = median(abs(b - a) for a, b in pairwise(series.positions))
    return f"{size}, {count:,} {plane}slices {gap:.3g} mm apart"


def _words(text: str) -> list[str]:
    return _WORD.findall(_NUMBERED.sub(r"\1", " ".join(_WORD.findall(fold(text)))))
