"""Writing the design that a plan has chosen as a protocol."""

import os
import re
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

from pydantic import BaseModel

from reader.analysis import wording
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.core.settings import LocalPath, Location
from reader.protocol.document import ProtocolDocument
from reader.protocol.edits import value_at, with_value
from reader.protocol.load import parse_protocol
from reader.protocol.model import Protocol
from reader.simulation.planning.designs import fewer_levels, task_changes
from reader.simulation.planning.goal import Outlook, Plan, Size

DESIGNS = ("fixed", "adaptive")

_OPENING = "# Planned by `reader plan`"
_EARLIER_OPENING = re.compile(rf"\A{_OPENING}.*\n(#.*\n)*\n")


@dataclass(frozen=True)
class ChosenDesign:
    """A design in which every planned task meets its goal.

    Attributes:
        images: how many each image set should hold. A protocol cannot say that.
        trials: by task, the most in an adaptive track; None for a task that is not adaptive.
        scope: whether the results are for these readers ("fixed") or readers in general.
    """

    readers: int
    images: int
    trials: dict[str, int | None]
    scope: str

    def __str__(self) -> str:
        tracks = [
            f"up to {trials} adaptive trials per track" + f" in {task}" * (len(self.trials) > 1)
            for task, trials in self.trials.items()
            if trials
        ]
        readers = wording.count(self.readers, "reader")
        sizes = wording.listed([readers, f"{self.images:,} images in each image set", *tracks])
        return f"{sizes}, with results for {wording.scope_name(self.scope)}"


def check_destination(out: str | Path, design: str | None) -> None:
    """Refuse what would stop :func:`write_protocol`, before the time for a plan is spent."""
    if design not in (None, *DESIGNS):
        raise ReaderError(f'There is no design "{design}". Choose fixed or adaptive.')
    if Path(out).exists():
        raise ReaderError(f"{out} exists already. Give the planned protocol a new file name.")


def choose_design(plan: Plan, design: str | None = None) -> ChosenDesign:
    """The readers, images and trials that meet every task's goal in the fewest hours.

    Parameters
    ----------
    plan
        From ``plan_study``.
    design
        "fixed" or "adaptive", for the threshold tasks. Default: as the protocol has them.

    Returns
    -------
    ChosenDesign
        With the most images that any task needs.

    Raises
    ------
    ReaderError
        If no number of readers that was tried meets every goal.
    """
    if design and not any(_sizes(each, design) for each in plan.outlooks if each.relative):
        raise ReaderError(f"No task of this plan has a design that is {design}. Leave that out.")
    named = [_named(outlook, design) for outlook in plan.outlooks]
    choices = []
    if all(named):
        # A panel of one or two is chosen only if the plan has named it.
        fewest = min(3, *(size.readers for size in named if size))
        for readers in sorted({size.readers for size in plan.outlooks[0].sizes}):
            sizes = [_least(plan, outlook, design, readers) for outlook in plan.outlooks]
            if readers >= fewest and all(sizes):
                choices.append(_joined(plan, [size for size in sizes if size]))
    if not choices:
        raise ReaderError(
            f"No {f'{design} ' * bool(design)}design that was tried meets the goal of every task, "
            "so no protocol was written. Try more readers or images, or a less strict goal."
        )
    return min(choices, key=lambda choice: choice[0])[1]


def write_protocol(
    plan: Plan,
    protocol: str | Path,
    out: str | Path,
    *,
    design: str | None = None,
    text: str | None = None,
) -> ChosenDesign:
    """Write a copy of a protocol with the design that its plan has chosen, keeping its comments.

    Parameters
    ----------
    plan
        From ``plan_study``, for this protocol.
    protocol
        The protocol's file, which is not changed.
    out
        A new file. Relative paths are rewritten to lead from there to the same files.
    design
        As for :func:`choose_design`.
    text
        The protocol's text, if that is not what the file holds.

    Returns
    -------
    ChosenDesign
        What was written.

    Raises
    ------
    ReaderError
        If ``out`` exists, or no design meets every goal.
    """
    check_destination(out, design)
    chosen = choose_design(plan, design)
    text = ProtocolDocument(protocol).text if text is None else text
    model = parse_protocol(text)
    edits = [*_reader_edits(model, chosen.readers), *_task_edits(model, chosen)]
    edits += _path_edits(model, tomllib.loads(text), Path(protocol).parent, Path(out).parent)
    for location, value in edits:
        text = with_value(text, location, value)
    opening = (
        f"{_OPENING[2:]} for {wording.percent(plan.goal.power)} power: {chosen}. A protocol reads "
        "every image at its path, so put that many there. Other comments may describe the design "
        "as it was before."
    )
    if left := [f'"{task.title}"' for task in model.tasks if task.title not in chosen.trials]:
        opening += f" More images also lengthen what was not planned: {wording.listed(left)}."
    comment = textwrap.fill(opening, 100, initial_indent="# ", subsequent_indent="# ")
    text = f"{comment}\n\n{_EARLIER_OPENING.sub('', text)}"
    parse_protocol(text)
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    write_atomically(Path(out), text.encode())
    return chosen


def _sizes(outlook: Outlook, design: str) -> list[Size]:
    return [size for size in (*outlook.sizes, *outlook.alternatives) if size.design == design]


def _design_of(outlook: Outlook, design: str | None) -> str:
    """A task that has no such design keeps its own."""
    return design if design and _sizes(outlook, design) else outlook.sizes[0].design


def _named(outlook: Outlook, design: str | None) -> Size | None:
    own = _design_of(outlook, design) == outlook.sizes[0].design
    return outlook.smallest if own else outlook.smallest_other


def _least(plan: Plan, outlook: Outlook, design: str | None, readers: int) -> Size | None:
    sizes = (size for size in _sizes(outlook, _design_of(outlook, design)))
    enough = (size for size in sizes if size.readers == readers and size.meets(plan.goal))
    return min(enough, key=lambda size: size.cost, default=None)


def _joined(plan: Plan, sizes: Sequence[Size]) -> tuple[tuple[float, ...], ChosenDesign]:
    """One design from each outlook's, and its cost. More images lengthen only fixed tasks."""
    images = max(size.images for size in sizes)
    trials: dict[str, int | None] = {}
    hours: dict[str, float] = {}
    for outlook, size in zip(plan.outlooks, sizes, strict=True):
        scale = 1 if size.adaptive_trials else images / size.images
        hours[outlook.task] = max(hours.get(outlook.task, 0), size.total_hours * scale)
        trials[outlook.task] = max(trials.get(outlook.task) or 0, size.adaptive_trials or 0) or None
    cost = sizes[0].cost if len(sizes) == 1 else (sum(hours.values()),)
    return cost, ChosenDesign(sizes[0].readers, images, trials, sizes[0].scope)


def _reader_edits(protocol: Protocol, readers: int) -> Iterator[tuple[Location, object]]:
    taken = {code.casefold() for code in (*protocol.readers, *protocol.reference.panel)}
    codes = (f"R{number}" for number in count(len(protocol.readers) + 1))
    new = (code for code in codes if code.casefold() not in taken)
    kept = protocol.readers[:readers]
    yield ("readers",), [*kept, *islice(new, readers - len(kept))]
    dropped = {code.casefold() for code in protocol.readers[readers:]}
    groups = {
        name: left
        for name, members in protocol.reader_groups.items()
        if (left := [code for code in members if code.casefold() not in dropped])
    }
    yield ("reader_groups",), groups or None


def _task_edits(protocol: Protocol, chosen: ChosenDesign) -> Iterator[tuple[Location, object]]:
    made_fixed = []
    for index, task in enumerate(protocol.tasks):
        trials = chosen.trials.get(task.title)
        if task.title in chosen.trials and (trials or task.adaptive_rules):
            made_fixed += [task] * (trials is None)
            for key, value in task_changes(task, trials).items():
                yield ("tasks", index, key), _plain(value)
    for index, rates in fewer_levels(protocol, made_fixed).items():
        for key, values in rates.items():
            yield ("conditions", index, key), _plain(values)


def _plain(value: object) -> object:
    """Whole numbers as people write them."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _path_edits(
    protocol: Protocol, data: object, old: Path, new: Path
) -> Iterator[tuple[Location, object]]:
    try:
        way = Path(os.path.relpath(old.resolve(), new.resolve()))
    except ValueError:  # Another drive.
        way = old.resolve()

    def moved(path: str) -> str:
        return path if path.startswith("~") or Path(path).anchor else f"{way.as_posix()}/{path}"

    for location in _path_locations(protocol, ()) if way != Path() else ():
        if isinstance(given := value_at(data, location), str):
            yield location, moved(given)
        elif isinstance(given, list):
            yield location, list(map(moved, given))


def _path_locations(value: object, place: Location) -> Iterator[Location]:
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            if any(isinstance(marker, LocalPath) for marker in field.metadata):
                yield (*place, name)
            else:
                yield from _path_locations(getattr(value, name), (*place, name))
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _path_locations(item, (*place, key))
