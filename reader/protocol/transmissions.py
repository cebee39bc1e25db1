"""What a task that transmits images progressively asks of the rest of its protocol."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from reader.codecs.base import Condition
from reader.codecs.embedded import EmbeddedCodec
from reader.core.settings import KeyProblemError

if TYPE_CHECKING:
    from reader.protocol.model import ReadingPlan


def check_transmissions(plan: "ReadingPlan", conditions: Sequence[Condition]) -> None:
    """Raise ``KeyProblemError`` unless each such task has embedded streams and its own images."""
    taken: dict[str, str] = {}
    for index, task in enumerate(plan.tasks):
        if task.transmission is None:
            continue
        for condition in conditions:
            if task.uses(condition) and not isinstance(condition, EmbeddedCodec):
                raise KeyProblemError(
                    ("tasks", index, "conditions"),
                    f'"{condition.title}" has no embedded stream, so it cannot be shown '
                    'progressively. Leave it out: this task takes "jpeg", "jpeg2000" and "spiht".',
                )
        for name in plan.sets_shown_in(task):
            if plan.images[name].case != "image":
                raise KeyProblemError(
                    ("tasks", index, "images"),
                    f'This task shows single images, but the set "{name}" holds series. Name '
                    'other sets, or give that one `case = "image"`.',
                )
            if taken.setdefault(name, task.title) != task.title:
                raise KeyProblemError(
                    ("tasks", index, "images"),
                    f'"{taken[name]}" shows the set "{name}" too, and a reader may see each case '
                    "only once. Give each task its own image sets, for practice too.",
                )
