"""Text that users read is in the field's own terms."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Each pattern, with what to write in its place.
AVOIDED = {
    r"\b(bits?|bytes|samples|cycles) a (pixel|sample)\b": "per pixel",
    r"\b(changes|frames|times) a second\b": "per second",
    r"\b(marks|positives) an image\b": "per image",
    r"\btrials a reader\b": "per reader",
    r"\bfalse marks\b": "false positives",
    r"\bROC areas?\b": "AUC",
    r"(?<!Cosman's )\bPVP\b": "PPV",
    r"\btold from\b": "distinguished from",
    r"\bfaultless\b": "perfect agreement",
    r"\bstandards? of reference\b|\bseparate standard\b": "reference standard",
    r"\b(sessions and|no|broken) gaps?\b|\bgap (between|since the last) session": "washout period",
    r"\bquality measures\b|\bmeasures against (the )?readers\b": "objective metrics",
    r"\bsurely\b": "definitely",
    r"\bratios? counts? against\b": "relative to",
    r"\bharsh(er|est)?\b": "strong",
    r"\bkeen(er|est)?\b": "sensitive",
}


def texts(path):
    """A module's strings and docstrings, or the whole of any other file."""
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return [source]
    nodes = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
    return [node.value for node in nodes if isinstance(node.value, str) and " " in node.value]


def avoided_in(text):
    text = " ".join(text.split())
    return [
        f'"{found[0]}": write "{better}"'
        for pattern, better in AVOIDED.items()
        if (found := re.search(pattern, text, re.IGNORECASE))
    ]


@pytest.mark.parametrize(
    ("text", "count"),
    [("2 bits a\n  pixel", 1), ("The ROC area, Surely not", 2), ("2 bits per pixel", 0)],
)
def test_the_avoided_terms_are_recognised(text, count):
    assert len(avoided_in(text)) == count


def test_no_text_uses_an_avoided_term():
    files = [
        path
        for folder in ("reader", "protocols")
        for path in sorted((ROOT / folder).rglob("*"))
        if path.suffix in {".py", ".toml", ".html"}
    ]
    assert len(files) > 100
    found = [
        f"{path.relative_to(ROOT)}: {problem}"
        for path in files
        for problem in avoided_in(" | ".join(texts(path)))
    ]
    assert found == []
