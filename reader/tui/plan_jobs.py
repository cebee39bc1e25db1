"""Planning, as the background runs it. The app's own process never loads the statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from reader.core.background import relay
from reader.protocol.load import parse_protocol
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.goal import Goal, Plan

Rows = list[tuple[str, ...]]
"""A table, with the headings as its first row."""


@dataclass(frozen=True)
class Worded:
    """What is said of one outlook. ``designs`` is empty unless there are others to compare."""

    conclusions: list[str]
    sizes: Rows
    designs: Rows


@dataclass(frozen=True)
class Planned:
    """A plan, with the words for each of its outlooks."""

    plan: Plan
    words: list[Worded]
    legend: list[str]
    plot: Path


def plan(
    text: str,
    base: Path,
    out: Path,
    *,
    goal: Goal,
    assumptions: Assumptions,
    pilot: Path | None,
    readers: Sequence[int],
    images: Sequence[int],
    trials: Sequence[int],
    studies: int | None,
) -> Planned:
    """Plan a protocol that may not be saved, and write the plot and the tables."""
    relay("Loading the statistics", 0, 0)
    from reader.simulation.plan import plan_study
    from reader.simulation.planning import report

    report.check_folder(out)
    found = plan_study(
        parse_protocol(text),
        base=base,
        goal=goal,
        assumptions=assumptions,
        pilot=pilot,
        readers=readers,
        images=images,
        trials=trials,
        studies=studies,
        progress=relay,
    )
    words = [
        Worded(
            report.conclusions(found, each),
            report.size_table(each),
            report.design_table(found, each),
        )
        for each in found.outlooks
    ]
    return Planned(found, words, report.legend(found), report.write_plan(found, out))


def save_design(found: Plan, protocol: Path, text: str, design: str | None) -> tuple[Path, str]:
    """Write the chosen design beside its protocol, under a new name. Also gives it in words."""
    from reader.simulation.planning.planned_protocol import write_protocol

    names = (f"{protocol.stem}-planned{f'-{n}' * (n > 1)}.toml" for n in count(1))
    out = next(path for path in map(protocol.with_name, names) if not path.exists())
    return out, str(write_protocol(found, protocol, out, design=design, text=text))
