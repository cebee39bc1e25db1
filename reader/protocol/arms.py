"""The ways in which a study shows a case. An arm is data: nothing is ever read off its id."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reader.codecs.base import Condition, Level

AID = "aid"


@dataclass(frozen=True)
class Arm:
    """One level of one condition.

    ``id`` names it in schedules and tables, as ``jpeg2000 8:1``. ``factor`` is the condition's
    title, and ``level`` has the label, the value and any rate.
    """

    id: str
    factor: str
    level: Level

    @property
    def unit(self) -> str:
        """What the level's value counts."""
        return level_unit(self.level.value, self.level.ratio, self.level.bpp)


def level_unit(value: float | None, ratio: float | None, bpp: float | None) -> str:
    """``ratio`` or ``bpp`` if a level's value is that rate; empty for a scale of its own."""
    return "" if value is None else "ratio" if value == ratio else "bpp" if value == bpp else ""


def unordered_factors(stored: Mapping[str, Any]) -> set[str]:
    """The titles of a stored protocol's conditions whose levels have no order."""
    conditions = stored.get("conditions") or ()
    return {
        each.get("name") or each["codec"]
        for each in conditions
        if not each.get("ordered", True) or each["codec"] == AID
    }


def arms_of(conditions: Sequence[Condition]) -> tuple[Arm, ...]:
    """Every level of every condition, each with an id of its own."""
    levels = [(condition.title, level) for condition in conditions for level in condition.levels()]
    taken = Counter(f"{factor} {level.label}" for factor, level in levels)
    arms = []
    for factor, level in levels:
        name = f"{factor} {level.label}"
        # "low" at "dose FBP" and "low dose" at "FBP" read alike.
        if taken[name] > 1:
            name = f"{factor} ({level.label})"
            while taken[name]:
                name += "'"
            taken[name] = 1
        arms.append(Arm(name, factor, level))
    return tuple(arms)
