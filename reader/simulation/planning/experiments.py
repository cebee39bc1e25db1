"""Whole studies as arrays: the simulated readers' model, then the report's own statistics."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from reader.analysis.data import Scope, scope_for
from reader.simulation.assumptions import Assumptions

Precision = Literal["relative", "absolute", "share"]
"""What an experiment's ``half_width`` is: a share of the estimate, a difference, or the upper limit
of the share of images with a visible difference."""


class SimulatedStudy(NamedTuple):
    """One simulated study. ``trials`` are a reader's, in one image set.

    ``covered`` says whether a threshold's interval, if there was one, held the true value.
    """

    met: bool
    half_width: float
    trials: float = 0
    covered: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Experiment(ABC):
    """One question that a task is meant to answer, in one image set."""

    usual_images: ClassVar[tuple[int, ...]]
    precision: ClassVar[Precision]

    assumptions: Assumptions
    alpha: float
    scope: Scope | None = None
    """The protocol's ``analysis.readers``."""
    blocks: int = 1
    """The protocol's ``split_plot``."""

    def unread(self, readers: int, images: int) -> NDArray[np.bool_]:
        """(readers, images): the cases of other blocks. Both join the blocks in turn."""
        return np.asarray((np.arange(readers)[:, None] - np.arange(images)) % self.blocks != 0)

    def scope_with(self, readers: int) -> Scope:
        """Whom the report's verdict would be for. One reader can stand for no others."""
        return scope_for(self.scope, readers) if readers > 1 else "fixed"

    @abstractmethod
    def run(
        self, rng: Generator, readers: int, images: int, studies: int
    ) -> Iterator[SimulatedStudy]:
        """Simulate and analyse studies, each with new readers and new images."""

    @abstractmethod
    def simulation_cost(self, readers: int, images: int) -> float:
        """Roughly what one study costs to simulate, in microseconds."""
