"""The Unicode Bidirectional Algorithm (Unicode Standard Annex 9). Comments name its rules.

Each character gets a level: even ones run from left to right, odd ones from right to left.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby

_DEEPEST, _MOST_OPEN_BRACKETS = 125, 63
_ISOLATES = ("LRI", "RLI", "FSI")
_EMBEDDINGS = ("LRE", "RLE", "LRO", "RLO")
_REMOVED = (*_EMBEDDINGS, "PDF", "BN")
_NEUTRAL = ("B", "S", "WS", "ON", "PDI", *_ISOLATES)
_SIDE = {"L": "L", "R": "R", "AL": "R", "EN": "R", "AN": "R"}
_RIGHT_TO_LEFT = frozenset(("R", "AL", "AN", "RLE", "RLO", "RLI"))
_LEFT_TO_RIGHT_MARK = "\u200e"


def has_right_to_left(text: str) -> bool:
    """Whether any part of a text can run from right to left."""
    return not text.isascii() and not _RIGHT_TO_LEFT.isdisjoint(_classes(text))


def reads_right_to_left(text: str) -> bool:
    """A paragraph's direction: that of its first letter, unless most words run right to left.

    The exception, which rule HL1 allows, is for an Arabic or Hebrew sentence that opens with a
    Latin term such as CT. A left-to-right mark at the start overrules it.
    """
    if not has_right_to_left(text) or text.startswith(_LEFT_TO_RIGHT_MARK):
        return False
    words = [side for word in text.split() if (side := _first_strong(_classes(word)))]
    return _first_strong(_classes(text)) == "R" or words.count("R") > words.count("L")


def embedding_levels(text: str, *, right_to_left: bool) -> list[int]:
    """The level of each character of one paragraph."""
    base, given = int(right_to_left), _classes(text)
    classes, explicit = _explicit_levels(given, base)
    levels = explicit.copy()
    kept = [index for index, kind in enumerate(given) if kind not in _REMOVED]  # X9
    place = {index: number for number, index in enumerate(kept)}
    for sequence in _isolating_sequences(given, explicit, kept):
        level, first, last = explicit[sequence[0]], place[sequence[0]], place[sequence[-1]]
        before = explicit[kept[first - 1]] if first else base
        open_ended = last + 1 == len(kept) or given[sequence[-1]] in _ISOLATES
        after = base if open_ended else explicit[kept[last + 1]]
        start, end = "LR"[max(level, before) % 2], "LR"[max(level, after) % 2]
        kinds = _resolve_weak([classes[index] for index in sequence], start)
        _resolve_brackets([text[index] for index in sequence], kinds, start, "LR"[level % 2])
        _resolve_neutral(kinds, start, end, "LR"[level % 2])
        for index, kind in zip(sequence, kinds, strict=True):  # I1, I2
            levels[index] += (kind != "R") if level % 2 else {"L": 0, "R": 1}.get(kind, 2)
    for index, kind in enumerate(given):
        if kind in _REMOVED:  # A joiner stays in the run of the letter before it.
            levels[index] = levels[index - 1] if index else base
    for index in reversed(range(len(given))):  # L1
        if given[index] not in ("WS", "PDI", *_ISOLATES, *_REMOVED):
            break
        levels[index] = base
    return levels


def visual_order(levels: Sequence[int]) -> list[int]:
    """The indices of characters, or of runs, from left to right (L2)."""
    order = list(range(len(levels)))
    for least in range(max(levels, default=0), 0, -1):
        groups = groupby(order, lambda index: levels[index] >= least)  # noqa: B023
        order = [index for deep, run in groups for index in list(run)[:: -1 if deep else 1]]
    return order


def _classes(text: str) -> list[str]:
    return [unicodedata.bidirectional(letter) or "L" for letter in text]


def _first_strong(classes: Sequence[str]) -> str | None:
    """P2: what lies within an isolate is passed over, and the end of one's own ends the search."""
    depth = 0
    for kind in classes:
        depth += (kind in _ISOLATES) - (kind == "PDI")
        if depth < 0:
            break
        if depth == 0 and kind in ("L", "R", "AL"):
            return _SIDE[kind]
    return None


def _explicit_levels(given: Sequence[str], base: int) -> tuple[list[str], list[int]]:
    """X1 to X8. Controls nested past the deepest level keep that level."""
    stack = [(base, "", False)]  # Level, override, and whether an isolate opened it.
    classes, levels = [], []
    for index, kind in enumerate(given):
        if kind == "PDI" and any(isolate for _, _, isolate in stack):
            while not stack.pop()[2]:
                pass
        elif kind == "PDF" and len(stack) > 1 and not stack[-1][2]:
            stack.pop()
        level, override, _ = stack[-1]
        levels.append(level)
        classes.append(override or kind)
        if kind in (*_ISOLATES, *_EMBEDDINGS):
            side = _first_strong(given[index + 1 :]) if kind == "FSI" else kind[0]
            deeper = (level + 1) | 1 if side == "R" else (level + 2) & ~1
            forced = kind[0] if kind.endswith("O") else ""
            stack.append((deeper if deeper <= _DEEPEST else level, forced, kind in _ISOLATES))
    return classes, levels


def _isolating_sequences(
    given: Sequence[str], levels: Sequence[int], kept: Sequence[int]
) -> list[list[int]]:
    """X10: runs of one level, joined across the isolates between them."""
    sequences: list[list[int]] = []
    waiting: list[list[int]] = []
    for _, group in groupby(kept, levels.__getitem__):
        run = list(group)
        if given[run[0]] == "PDI" and waiting:
            sequence = waiting.pop()
        else:
            sequences.append(sequence := [])
        sequence += run
        if given[run[-1]] in _ISOLATES:
            waiting.append(sequence)
    return sequences


def _spans(kinds: Sequence[str], wanted: Sequence[str]) -> Iterator[tuple[int, int]]:
    for inside, group in groupby(range(len(kinds)), lambda index: kinds[index] in wanted):
        if inside:
            indices = list(group)
            yield indices[0], indices[-1] + 1


def _resolve_weak(given: Sequence[str], start: str) -> list[str]:
    kinds, strong = [start], start
    for kind in given:  # W1
        after_isolate = kinds[-1] in (*_ISOLATES, "PDI")
        kinds.append(kind if kind != "NSM" else "ON" if after_isolate else kinds[-1])
    kinds.append("")
    for index, kind in enumerate(kinds):  # W2, W3
        strong = kind if kind in ("L", "R", "AL") else strong
        kinds[index] = "AN" if (kind, strong) == ("EN", "AL") else "R" if kind == "AL" else kind
    for index in range(1, len(kinds) - 1):  # W4
        between = (kinds[index], kinds[index - 1], kinds[index + 1])
        if between in (("ES", "EN", "EN"), ("CS", "EN", "EN"), ("CS", "AN", "AN")):
            kinds[index] = kinds[index - 1]
    for first, end in list(_spans(kinds, ["ET"])):  # W5
        if "EN" in (kinds[first - 1], kinds[end]):
            kinds[first:end] = ["EN"] * (end - first)
    for index, kind in enumerate(kinds):  # W6, W7
        strong = kind if kind in ("L", "R") else strong
        separator = kind in ("ES", "ET", "CS")
        kinds[index] = "ON" if separator else "L" if (kind, strong) == ("EN", "L") else kind
    return kinds[1:-1]


def _bracket_pairs(letters: Sequence[str], kinds: Sequence[str]) -> list[tuple[int, int]]:
    """BD16."""
    from fontTools.unicodedata import mirrored

    pairs: list[tuple[int, int]] = []
    opened: list[tuple[int | None, int]] = []
    for index, letter in enumerate(letters):
        if kinds[index] != "ON" or not unicodedata.mirrored(letter):
            continue
        code, category = ord(unicodedata.normalize("NFC", letter)), unicodedata.category(letter)
        if category == "Ps":
            if len(opened) == _MOST_OPEN_BRACKETS:
                return []
            opened.append((mirrored(code), index))
        elif category == "Pe" and any(closer == code for closer, _ in opened):
            while (opener := opened.pop())[0] != code:
                pass
            pairs.append((opener[1], index))
    return sorted(pairs)


def _resolve_brackets(letters: Sequence[str], kinds: list[str], start: str, own: str) -> None:
    """N0: both brackets of a pair go the same way."""
    for opener, closer in _bracket_pairs(letters, kinds):
        inside = {_SIDE[kind] for kind in kinds[opener:closer] if kind in _SIDE}
        if not inside:
            continue
        before = next((_SIDE[kind] for kind in reversed(kinds[:opener]) if kind in _SIDE), start)
        for index in (opener, closer):
            kinds[index] = own if own in inside else before
            while index + 1 < len(kinds) and _classes(letters[index + 1]) == ["NSM"]:
                index += 1
                kinds[index] = kinds[index - 1]


def _resolve_neutral(kinds: list[str], start: str, end: str, own: str) -> None:
    """N1, N2."""
    for first, last in list(_spans(kinds, _NEUTRAL)):
        before = _SIDE[kinds[first - 1]] if first else start
        after = _SIDE[kinds[last]] if last < len(kinds) else end
        kinds[first:last] = [before if before == after else own] * (last - first)
