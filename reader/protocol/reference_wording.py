"""The program's own sentences, for a study whose reference images are not called originals."""

import re

from reader.protocol.phrases import standard_phrases

_ORIGINAL = re.compile(r"\b(?:([Aa])n )?([Oo])riginal(?![-\w])")


def reworded(text: str) -> str:
    """A text with "reference image" for "original". The set's label would unblind a reader."""

    def reference(found: re.Match[str]) -> str:
        article = f"{found[1]} " if found[1] else ""
        return article + ("Reference" if found[2] == "O" else "reference image")

    return _ORIGINAL.sub(reference, text)


def reworded_phrases() -> dict[str, str]:
    """The kiosk's phrases that speak of an original, by name, each reworded."""
    phrases = standard_phrases().items()
    return {name: reworded(english) for name, english in phrases if _ORIGINAL.search(english)}
