"""The jobs of a plan: simulating one design, and searching for the least that meets the goal.

No design's draws depend on which process it falls to, so any number of workers gives one result.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from reader.simulation.planning.experiments import Experiment, SimulatedStudy

CLOSER_LOOK, MOST_CLOSER_LOOKS = 4, 2
"""A close call gets so many times the studies, and so many close calls get them."""

_BATCH = 50
_FIRST_LOOK, _CLOSER_LOOK_IN_SEARCH = 20, 2
_UNDERCOVERAGE_ALPHA = 0.01


class DesignSize(NamedTuple):
    """``trials`` is the most in an adaptive track, and None for a fixed design."""

    readers: int
    images: int
    trials: int | None


Outcomes = dict[DesignSize, list[SimulatedStudy]]


def simulate(
    experiment: Experiment, seed: int, design: DesignSize, studies: range
) -> list[SimulatedStudy]:
    """The simulated studies of a design that have these numbers."""
    batch = min(_BATCH, 1 + 100_000 // (design.readers * design.images))
    outcomes: list[SimulatedStudy] = []
    for first in studies[::batch]:
        # Sizes that differ only in images start from one seed, which smooths the curves.
        rng = np.random.default_rng([seed % 2**64, design.readers, first])
        count = min(batch, studies.stop - first)
        outcomes += experiment.run(rng, design.readers, design.images, count)
    return outcomes


def power(outcomes: Sequence[SimulatedStudy]) -> float:
    """The share of studies that met the goal."""
    return fmean(each.met for each in outcomes)


def is_close_call(outcomes: Sequence[SimulatedStudy], wanted: float) -> bool:
    """Whether the power lies within two standard errors of that wanted."""
    return abs(power(outcomes) - wanted) < 2 * math.sqrt(wanted * (1 - wanted) / len(outcomes))


def covers_too_little(outcomes: Sequence[SimulatedStudy], alpha: float) -> bool:
    """Whether intervals missed the truth more often than ``alpha``, by an exact binomial test.

    Many readers with few trials each give a narrow interval round a biased threshold.
    """
    covered = [each.covered for each in outcomes if each.covered is not None]
    return bool(covered) and bool(
        bdtr(sum(covered), len(covered), 1 - alpha) < _UNDERCOVERAGE_ALPHA
    )


def suffices(outcomes: Sequence[SimulatedStudy], wanted: float, alpha: float) -> bool:
    """Whether a design has the wanted power, with intervals that can be trusted."""
    return power(outcomes) >= wanted and not covers_too_little(outcomes, alpha)


@dataclass(frozen=True)
class SearchJob:
    """Work on the inquiry numbered ``inquiry``, whose experiments are keyed by their trials."""

    inquiry: int
    experiments: Mapping[int | None, Experiment]
    seed: int
    studies: int
    readers: int
    images: tuple[int, ...]
    wanted: float | None = None
    """The power to search for. Without it there is one design, which is simulated in full."""


def run_job(job: SearchJob) -> tuple[SearchJob, Outcomes]:
    """The studies of every design that was tried."""
    if job.wanted is not None:
        return job, _Search(job, job.wanted).run()
    ((trials, experiment),) = job.experiments.items()
    design = DesignSize(job.readers, job.images[0], trials)
    return job, {design: simulate(experiment, job.seed, design, range(job.studies))}


class _Search:
    """For one number of readers: the fewest trials, and then the fewest images, that suffice."""

    def __init__(self, job: SearchJob, wanted: float) -> None:
        self._job, self._wanted = job, wanted
        self._outcomes: Outcomes = {}
        self._looks = 0

    def run(self) -> Outcomes:
        job = self._job
        for trials in job.experiments:
            # More images cost a track no time, so it is tried with the most.
            if trials is None or self._suffices(DesignSize(job.readers, job.images[-1], trials)):
                any(
                    self._suffices(DesignSize(job.readers, images, trials)) for images in job.images
                )
                break
        # If none sufficed, the last is the largest, and shows how far short they fall.
        self._extend(next(reversed(self._outcomes)), job.studies)
        return self._outcomes

    def _suffices(self, design: DesignSize) -> bool:
        job, wanted = self._job, self._wanted
        if design not in self._outcomes:
            outcomes = self._extend(design, _FIRST_LOOK)
            if power(outcomes) >= wanted or is_close_call(outcomes, wanted):
                self._extend(design, job.studies)
                if is_close_call(outcomes, wanted) and self._looks < MOST_CLOSER_LOOKS:
                    self._extend(design, job.studies * _CLOSER_LOOK_IN_SEARCH)
                    self._looks += 1
        return suffices(self._outcomes[design], wanted, job.experiments[design.trials].alpha)

    def _extend(self, design: DesignSize, studies: int) -> list[SimulatedStudy]:
        job, outcomes = self._job, self._outcomes.setdefault(design, [])
        more = range(len(outcomes), studies)
        outcomes += simulate(job.experiments[design.trials], job.seed, design, more)
        return outcomes
