"""The text that a protocol puts before its readers, and whether this computer can draw it."""

from collections.abc import Iterator

from reader.core.typesetting.fonts import FontChain
from reader.protocol.model import ReadingPlan

_UNSEEN_TASK_KEYS = {"name", "images", "conditions", "practice_images"}


def screen_texts(protocol: ReadingPlan) -> list[tuple[str, str]]:
    """Each text that readers may see, after its key, such as ``tasks[1].instructions``."""
    tables = {
        "name": protocol.name,
        "readers": protocol.readers,
        "reference.panel": protocol.reference.panel,
        "tasks": [task.model_dump(exclude=_UNSEEN_TASK_KEYS) for task in protocol.tasks],
        "room.phrases": protocol.room.phrases,
    }
    return [found for key, value in tables.items() for found in _texts(value, key)]


def require_drawable(protocol: ReadingPlan) -> FontChain:
    """The fonts for a protocol's screens.

    Raises
    ------
    FontError
        If ``display.font`` is not on this computer, or no font here has some character.
    """
    texts = screen_texts(protocol)
    fonts = FontChain(protocol.display.font, " ".join(text for _, text in texts))
    for key, text in texts:
        fonts.require(text, key)
    return fonts


def _texts(value: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            # A question's name heads a column of the export; its text is what is shown.
            if name != "name" or "text" not in value:
                yield from _texts(item, f"{key}.{name}")
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from _texts(item, f"{key}[{number}]")
