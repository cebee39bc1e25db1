"""The truth of a practice case: the only truth that a screen is ever given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reader.tasks.marking import Mark
from reader.tasks.overlay import Overlay


@dataclass(frozen=True)
class Feedback:
    """``lesions`` is their number, and None if the study has no lesion table."""

    abnormal: bool | None
    lesions: int | None
    outlines: Overlay
    hits: Callable[[Sequence[Mark]], int]
    """How many of the lesions some marks have found."""

    def sentences(self, marks: Sequence[Mark] | None) -> str:
        """What the reader is told. ``marks`` is None if the form asks for none."""
        if self.abnormal is None:
            return "The truth of this case is not known."
        said = ["This case is abnormal." if self.abnormal else "This case is normal."]
        if self.lesions and marks is None:
            said.append(f"Lesions, now outlined: {self.lesions}.")
        if self.lesions is not None and marks is not None:
            found = self.hits(marks)
            said += [f"Lesions found: {found} of {self.lesions}."] * bool(self.lesions)
            said.append(f"False positives: {len(marks) - found}.")
        return " ".join(said)
