"""What a plan starts from, and the question that it asks of one task."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reader.protocol.model import Protocol
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.experiments import Experiment
from reader.simulation.planning.goal import Goal
from reader.study.build.sources import Source
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome

_USUAL_BITS = 16


@dataclass(frozen=True)
class Inquiry:
    """An experiment, and the words that go with it."""

    task: Task
    title: str
    aim: str
    assumed: str
    experiment: Experiment
    designs: Mapping[int | None, Experiment] = field(default_factory=dict)
    """For a threshold, the experiment at each number of adaptive trials, and fixed under None."""


@dataclass(frozen=True)
class Setting:
    """``sources`` are the protocol's images, if they could be found."""

    protocol: Protocol
    sources: tuple[Source, ...]
    assumptions: Assumptions
    goal: Goal
    trials: tuple[int, ...] = ()
    """The numbers of adaptive trials that were asked for."""

    def sources_of(self, task: Task) -> list[Source]:
        """The images that a task's real trials show."""
        sets = self.protocol.sets_of(task)
        return [source for source in self.sources if source.image_set in sets]

    def ratios(self, task: Task) -> dict[str, list[float | None]]:
        """The nominal ratios of each of a task's conditions."""
        basis, sources = self.protocol.ratio_basis, self.sources_of(task)
        bits = _USUAL_BITS if isinstance(basis, str) else basis
        bits = sources[0].basis_bits if sources else bits
        return {
            condition.title: [x.ratio or (x.bpp and bits / x.bpp) for x in condition.levels()]
            for condition in self.protocol.conditions
            if task.uses(condition)
        }

    def stated(self, key: str) -> bool:
        """Whether an assumption was given, and so is not to be taken from anywhere else."""
        return key in self.assumptions.model_fields_set

    @property
    def design(self) -> dict[str, Any]:
        """What every experiment takes from the protocol."""
        analysis = self.protocol.analysis
        return {
            "alpha": analysis.alpha,
            "scope": analysis.readers,
            "blocks": self.protocol.split_plot,
        }

    def trials_per_image(self, task: Task) -> int:
        """A reader's trials of one case, without the controls of a flicker task."""
        levels = [str(n) for n in range(sum(map(len, self.ratios(task).values())))]
        showings = task.showings(levels)
        if task.outcome == TaskOutcome.DISCRIMINATION:
            return sum(not set(versions).isdisjoint(levels) for versions in showings)
        return len(showings)
