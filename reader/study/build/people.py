"""Opaque ids for the patients that headers and case lists name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from reader.images.cases import same_spelling

_MOST_NAMED = 3


class Patients:
    """Numbers patients as they come. A typed name is one patient however it is capitalised."""

    def __init__(self, typed: Iterable[str]) -> None:
        self._typed = {same_spelling(name) for name in typed}
        self._ids: dict[str, str] = {}
        self._spellings: dict[str, dict[str, None]] = defaultdict(dict)

    def key(self, name: str) -> str:
        """Equal for the names of one patient. Ids that come from headers alone stay exact."""
        return folded if (folded := same_spelling(name)) in self._typed else name

    def id_of(self, name: str) -> str:
        """Such as ``P007``."""
        key = self.key(name)
        self._spellings[key][name] = None
        return self._ids.setdefault(key, f"P{len(self._ids) + 1:03}")

    def notes(self) -> Iterator[str]:
        """Which names were joined, and which look alike but were not. They name patients."""
        if joined := [list(names) for names in self._spellings.values() if len(names) > 1]:
            yield (
                "Names that differ only in letter case or spaces are one patient: "
                f"{_examples(joined)}. If they are two patients, rename one in the case list."
            )
        alike: dict[str, list[str]] = defaultdict(list)
        for key, names in self._spellings.items():
            if key in self._typed:
                bare = re.sub(r"(?<!\d)0+(?=\d)", "", key)
                alike[" ".join(re.findall(r"[^\W\d_]+|\d+", bare))].append(next(iter(names)))
        if apart := [names for names in alike.values() if len(names) > 1]:
            yield (
                "Names that differ in punctuation or leading zeros are different patients: "
                f"{_examples(apart)}. If they are one patient, use the same spelling in the case "
                "list."
            )


def _examples(groups: list[list[str]]) -> str:
    named = "; ".join(" and ".join(f'"{name}"' for name in g[:3]) for g in groups[:_MOST_NAMED])
    return named + f"; and {len(groups) - _MOST_NAMED} more" * (len(groups) > _MOST_NAMED)
