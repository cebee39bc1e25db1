"""How many readers and images a study needs, found by simulating it at many sizes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

import numpy as np

from reader.core.errors import CancelledError, ReaderError
from reader.core.limits import MAX_IMAGES, MAX_READERS
from reader.core.parallel import run_jobs
from reader.core.progress import Progress, no_progress
from reader.protocol.load import load_protocol
from reader.protocol.model import Protocol
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.planning.experiments import Experiment, SimulatedStudy
from reader.simulation.planning.goal import Goal, Outlook, Plan, Size
from reader.simulation.planning.pilot import fit_pilot
from reader.simulation.planning.questions import inquiries
from reader.simulation.planning.setting import Inquiry, Setting
from reader.study.build.sources import Source, gather
from reader.tasks.base import Task

USUAL_READERS = (3, 5, 8, 12)
USUAL_STUDIES = 200

_FEWEST_IMAGES, _FEWEST_STUDIES, _MOST_STUDIES, _MOST_SIZES = 4, 20, 100_000, 400
_BATCH = 50
_WORK_BUDGET = 20e6
_WORK_WORTH_A_PROCESS = 6e6
_CLOSER_LOOK, _MOST_CLOSER_LOOKS = 4, 2

_Shape = tuple[int, int]
"""Readers and images."""


def plan_study(
    protocol: str | Path | Protocol,
    *,
    base: str | Path | None = None,
    assumptions: Assumptions | None = None,
    pilot: str | Path | None = None,
    goal: Goal | None = None,
    readers: Sequence[int] = (),
    images: Sequence[int] = (),
    studies: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Simulate a protocol's flicker, marking and rating tasks at each number of readers and images.

    No image is prepared, and none need exist. Each simulated study is analysed as the report would
    analyse it, for the scope that ``analysis.readers`` gives.

    Parameters
    ----------
    protocol
        A protocol, or its file.
    base
        Where a protocol that is given as a model has its images, to count them.
    assumptions, pilot
        How readers answer; and a study, export or table to fit that to. Stated ones prevail.
    goal
        What is to be shown, and with what power.
    readers, images
        The numbers to try. Default: some usual ones, and the protocol's own.
    studies
        How many to simulate at each size. Default: 200, or fewer for a large plan.
    seed, workers, progress
        The seed (default: the protocol's), the most processes to use, and a progress callback.

    Returns
    -------
    Plan
        The power, precision and reading hours of each task at each size.

    Raises
    ------
    ReaderError
        If no task can be planned, the protocol cannot meet the goal, or a size is out of range.
    """
    _check_sizes(readers, images, studies)
    if not isinstance(protocol, Protocol):
        base, protocol = base or Path(protocol).parent, load_protocol(protocol)
    notes: list[str] = []
    assumptions = assumptions or Assumptions()
    assumptions.check_conditions(condition.title for condition in protocol.conditions)
    if pilot is not None:
        assumptions = _with_pilot(assumptions, pilot, protocol, notes, progress)
    sources = _sources(protocol, base, notes, progress)
    setting = Setting(protocol, sources, assumptions, goal or Goal())
    seed = protocol.seed if seed is None else seed
    grids = [
        _Grid(setting, inquiry, seed, readers, images) for inquiry in _inquiries(setting, notes)
    ]
    work = sum(grid.inquiry.experiment.work(*shape) for grid in grids for shape in grid.shapes)
    studies = studies or min(max(int(_WORK_BUDGET / work), _FEWEST_STUDIES), USUAL_STUDIES)
    jobs = [
        _Job(number, grid.inquiry.experiment, seed, shape, range(studies))
        for number, grid in enumerate(grids)
        for shape in grid.shapes
    ]
    workers = workers if work * studies > _WORK_WORTH_A_PROCESS else 1
    for job, outcomes in run_jobs("Designs", _simulate, jobs, workers=workers, progress=progress):
        grids[job.grid].outcomes[job.shape] = outcomes
    outlooks = []
    for done, grid in enumerate(grids):
        progress("Close calls", done, len(grids))
        outlooks.append(grid.outlook(studies))
    progress("Close calls", len(grids), len(grids))
    notes += _design_notes(setting, [grid.inquiry.task for grid in grids])
    if any(len({size.scope for size in outlook.sizes}) > 1 for outlook in outlooks):
        notes.append(
            "A verdict for these readers needs less than one for readers in general, and claims "
            "less. Set `analysis.readers` in the protocol to plan every size for the same one."
        )
    return Plan(protocol.name, setting.goal, assumptions, seed, tuple(outlooks), tuple(notes))


@dataclass(frozen=True)
class _Job:
    grid: int
    experiment: Experiment
    seed: int
    shape: _Shape
    studies: range


def _simulate(job: _Job) -> tuple[_Job, list[SimulatedStudy]]:
    """No size's draws depend on which others are tried, or on the process that it falls to."""
    batch = min(_BATCH, 1 + 100_000 // math.prod(job.shape))
    outcomes: list[SimulatedStudy] = []
    for first in job.studies[::batch]:
        # Sizes that differ only in images start from one seed, which smooths the curves.
        rng = np.random.default_rng([job.seed % 2**64, job.shape[0], first])
        outcomes += job.experiment.run(rng, *job.shape, min(batch, job.studies.stop - first))
    return job, outcomes


@dataclass
class _Grid:
    """One inquiry's simulated studies at each size."""

    setting: Setting
    inquiry: Inquiry
    seed: int
    readers: Sequence[int]
    images: Sequence[int]

    def __post_init__(self) -> None:
        protocol = self.setting.protocol
        self._sets = len(protocol.sets_of(self.inquiry.task))
        own_images = len(self.setting.sources_of(self.inquiry.task)) // self._sets
        self._own = len(protocol.readers), own_images
        usual_images = (*self.inquiry.experiment.usual_images, own_images)
        blocks = protocol.split_plot
        usual_readers = [blocks * math.ceil(count / blocks) for count in USUAL_READERS]
        self.shapes = [
            (readers, images)
            for readers in sorted(set(self.readers or (*usual_readers, self._own[0])))
            for images in sorted(set(self.images or usual_images))
            if images >= _FEWEST_IMAGES * blocks and readers >= blocks
        ]
        if not self.shapes:
            raise ReaderError(
                f"A split plot of {blocks} blocks needs at least {blocks} readers and "
                f"{_FEWEST_IMAGES * blocks} images. Give larger --readers and --images."
            )
        self.outcomes: dict[_Shape, list[SimulatedStudy]] = {}

    def outlook(self, studies: int) -> Outlook:
        """Before a size is named the smallest, close calls get more studies.

        Otherwise the one named would often be a size that had merely been lucky.
        """
        wanted, looks, smallest = self.setting.goal.power, 0, None
        doubt = 2 * math.sqrt(wanted * (1 - wanted) / studies)
        for shape in sorted(self.shapes, key=self._cost):
            if abs(self._size(shape).power - wanted) < doubt and looks < _MOST_CLOSER_LOOKS:
                more = range(studies, studies * _CLOSER_LOOK)
                job = _Job(0, self.inquiry.experiment, self.seed, shape, more)
                self.outcomes[shape] += _simulate(job)[1]
                looks += 1
            # A panel of one or two is named only if it was asked for.
            if self._size(shape).power >= wanted and (shape[0] > 2 or self.readers):
                smallest = self._size(shape)
                break
        inquiry = self.inquiry
        return Outlook(
            inquiry.title,
            inquiry.aim,
            inquiry.assumed,
            inquiry.experiment.precision == "relative",
            tuple(map(self._size, self.shapes)),
            smallest,
            self._size(self._own) if self._own in self.shapes else None,
            inquiry.experiment.precision == "share",
        )

    def _cost(self, shape: _Shape) -> tuple[float, ...]:
        # Adaptive hours differ a little by chance. Within a twentieth, fewer images are cheaper.
        return round(20 * math.log(self._size(shape).total_hours)), *shape

    def _size(self, shape: _Shape) -> Size:
        met, half_widths, trials = zip(*self.outcomes[shape], strict=True)
        each = fmean(trials) * self._sets
        hours = each * self.inquiry.task.expected_seconds / 3600
        scope = self.inquiry.experiment.scope_with(shape[0])
        return Size(*shape, each, hours, len(met), fmean(met), float(median(half_widths)), scope)


def _design_notes(setting: Setting, tasks: Sequence[Task]) -> list[str]:
    protocol, notes = setting.protocol, []
    if protocol.split_plot > 1:
        notes.append(
            f"In this split plot, readers and images are totals over {protocol.split_plot} blocks. "
            "Each reader reads only one block's images."
        )
    if any(each.case != "image" for each in protocol.images.values()):
        notes.append("An image here is a case: a whole series or exam, however many its slices.")
        notes += [
            f'The hours of "{task.title}" are those of single images, and a case takes longer. '
            "Time a few trials, and set `seconds_per_trial`."
            for task in {each.title: each for each in tasks}.values()
            if task.seconds_per_trial is None
        ]
    return notes


def _check_sizes(readers: Sequence[int], images: Sequence[int], studies: int | None) -> None:
    limits: Mapping[str, tuple[Sequence[int], int, int]] = {
        "readers": (readers, 1, MAX_READERS),
        "images": (images, _FEWEST_IMAGES, MAX_IMAGES),
        "studies": ([] if studies is None else [studies], _FEWEST_STUDIES, _MOST_STUDIES),
    }
    for name, (numbers, fewest, most) in limits.items():
        for number in numbers:
            if not fewest <= number <= most:
                raise ReaderError(f"A plan cannot have {number} {name}. Use {fewest} to {most:,}.")
    if max(len(readers), 5) * max(len(images), 5) > _MOST_SIZES:
        raise ReaderError(f"A plan tries at most {_MOST_SIZES} sizes. Give fewer numbers.")


def _with_pilot(
    stated: Assumptions, pilot: str | Path, protocol: Protocol, notes: list[str], progress: Progress
) -> Assumptions:
    fit = fit_pilot(pilot, progress=progress)
    values = fit.assumptions.model_dump(exclude_unset=True)
    given = stated.model_dump(exclude_unset=True)
    titles = {condition.title for condition in protocol.conditions}
    fitted = {} if "threshold" in given else fit.assumptions.thresholds
    thresholds = {title: ratio for title, ratio in fitted.items() if title in titles}
    notes += fit.notes
    return changed(Assumptions(), values | given | {"thresholds": thresholds | stated.thresholds})


def _sources(
    protocol: Protocol, base: str | Path | None, notes: list[str], progress: Progress
) -> tuple[Source, ...]:
    if base is None:
        return ()
    try:
        sources = gather(protocol, base, progress=progress).sources
    except CancelledError:
        raise
    except ReaderError:
        notes.append(
            "The protocol's images could not be counted (`reader check` says why), so its own "
            "size is not shown."
        )
        return ()
    if len({(source.image_set, source.patient) for source in sources}) < len(sources):
        notes.append(
            "The plan takes each image to be of a different patient. Several images of one "
            "patient, as in this protocol, can be worth less."
        )
    return sources


def _inquiries(setting: Setting, notes: list[str]) -> list[Inquiry]:
    lossless = setting.goal.aim == "visually-lossless"
    if setting.goal.ratio and not lossless:
        raise ReaderError("--ratio names the level for --aim visually-lossless. Add that aim.")
    found: list[Inquiry] = []
    left: list[Task] = []
    for task in setting.protocol.tasks:
        own = inquiries(setting, task)
        found += own
        left += [task] * (not own)
    covered = (
        "Plans cover thresholds from 2afc, original-revealed and same-different at two or more "
        "ordered levels, and their visually lossless verdict; and marking, ROC ratings, yes-or-no "
        "calls and visual grading of a version or an aid against the original."
    )
    if not found:
        raise ReaderError(
            f"No task of this protocol can be planned. {covered} "
            "Use `reader simulate` to rehearse the others."
        )
    if lossless and not any(each.experiment.precision == "share" for each in found):
        raise ReaderError(
            "--aim visually-lossless needs a 2afc, original-revealed or same-different task."
        )
    notes += [f'The task "{task.title}" is left out, with its hours. {covered}' for task in left]
    return found
