"""How many readers, images and trials a study needs, found by simulating it at many sizes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from reader.core.errors import CancelledError, ReaderError
from reader.core.limits import MAX_IMAGES, MAX_READERS
from reader.core.parallel import open_workers, run_jobs
from reader.core.progress import Progress, no_progress
from reader.protocol.load import load_protocol
from reader.protocol.model import Protocol
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.planning.goal import Goal, Plan
from reader.simulation.planning.grid import FEWEST_IMAGES, DesignGrid
from reader.simulation.planning.pilot import fit_pilot
from reader.simulation.planning.questions import inquiries
from reader.simulation.planning.search import run_job
from reader.simulation.planning.setting import Inquiry, Setting
from reader.study.build.sources import Source, gather
from reader.tasks.adaptive import FEWEST_TRIALS, MOST_TRIALS
from reader.tasks.base import Task

USUAL_STUDIES = 200

_FEWEST_STUDIES, _MOST_STUDIES, _MOST_SIZES, _MOST_TRIAL_COUNTS = 20, 100_000, 400, 40
_WORK_BUDGET = 20e6
_WORK_WORTH_A_PROCESS = 6e6
_PAIR_TASKS = "2afc, original-revealed, same-different or which-flickers"


def plan_study(
    protocol: str | Path | Protocol,
    *,
    base: str | Path | None = None,
    assumptions: Assumptions | None = None,
    pilot: str | Path | None = None,
    goal: Goal | None = None,
    readers: Sequence[int] = (),
    images: Sequence[int] = (),
    trials: Sequence[int] = (),
    studies: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Simulate a protocol's flicker, marking and rating tasks at each number of readers and images.

    No image is prepared, and none need exist. Each simulated study is analysed as the report would
    analyse it, for the scope that ``analysis.readers`` gives. For a threshold, fixed and adaptive
    designs are both searched.

    Parameters
    ----------
    protocol
        A protocol, or its file.
    base
        Where a protocol that is given as a model has its images, to count them.
    assumptions, pilot
        How readers answer; and a study, export or table to fit. Stated values take priority.
    goal
        What is to be shown, and with what power.
    readers, images
        The numbers to try. Default: some usual ones, and the protocol's own.
    trials
        The numbers of adaptive trials per track to try, likewise.
    studies
        How many to simulate at each size. Default: 200, or fewer for a large plan.
    seed, workers, progress
        The seed (default: the protocol's), the most processes to use, and a progress callback.
    scheduler
        The address of a Dask cluster to simulate on, or "local". The result is the same.

    Returns
    -------
    Plan
        The power, precision and reading hours of each task at each size.

    Raises
    ------
    ReaderError
        If no task can be planned, the protocol cannot meet the goal, or a size is out of range.
    """
    _check_sizes(readers, images, trials, studies)
    if not isinstance(protocol, Protocol):
        base, protocol = base or Path(protocol).parent, load_protocol(protocol)
    notes: list[str] = []
    assumptions = assumptions or Assumptions()
    assumptions.check_conditions(condition.title for condition in protocol.conditions)
    if pilot is not None:
        assumptions = _with_pilot(assumptions, pilot, protocol, notes, progress)
    sources = _sources(protocol, base, notes, progress)
    setting = Setting(protocol, sources, assumptions, goal or Goal(), tuple(trials))
    seed = protocol.seed if seed is None else seed
    grids = [
        DesignGrid(setting, each, seed, readers, images) for each in _inquiries(setting, notes)
    ]
    work = sum(grid.simulation_cost for grid in grids)
    studies = studies or min(max(int(_WORK_BUDGET / work), _FEWEST_STUDIES), USUAL_STUDIES)
    jobs = [job for number, grid in enumerate(grids) for job in grid.jobs(number, studies)]
    quick = scheduler is None and work * studies <= _WORK_WORTH_A_PROCESS
    with open_workers(1 if quick else workers, scheduler) as pool:
        for job, outcomes in run_jobs("Designs", run_job, jobs, workers=pool, progress=progress):
            grids[job.inquiry].take(job, outcomes)
    outlooks = []
    for done, grid in enumerate(grids):
        progress("Borderline designs", done, len(grids))
        outlooks.append(grid.outlook(studies))
    progress("Borderline designs", len(grids), len(grids))
    notes += _design_notes(setting, [grid.inquiry.task for grid in grids])
    if any(len({size.scope for size in outlook.sizes}) > 1 for outlook in outlooks):
        notes.append(
            "A conclusion for these readers needs a smaller study than one for readers in "
            "general, but applies only to them. Set `analysis.readers` in the protocol to plan "
            "every study size for the same kind of conclusion."
        )
    return Plan(protocol.name, setting.goal, assumptions, seed, tuple(outlooks), tuple(notes))


def _design_notes(setting: Setting, tasks: Sequence[Task]) -> list[str]:
    protocol, notes = setting.protocol, []
    if protocol.split_plot > 1:
        notes.append(
            f"In this split plot, readers and images are totals over {protocol.split_plot} blocks. "
            "Each reader reads only one block's images."
        )
    if any(each.case != "image" for each in protocol.images.values()):
        notes.append(
            "An image here is a case: a whole series or exam, whatever its number of slices."
        )
        notes += [
            f'The reading time estimated for "{task.title}" is that of single images, and a case '
            "takes longer. Time a few trials, and set `seconds_per_trial`."
            for task in {each.title: each for each in tasks}.values()
            if task.seconds_per_trial is None
        ]
    return notes


def _check_sizes(
    readers: Sequence[int], images: Sequence[int], trials: Sequence[int], studies: int | None
) -> None:
    limits: Mapping[str, tuple[Sequence[int], int, int]] = {
        "readers": (readers, 1, MAX_READERS),
        "images": (images, FEWEST_IMAGES, MAX_IMAGES),
        "trials": (trials, FEWEST_TRIALS, MOST_TRIALS),
        "studies": ([] if studies is None else [studies], _FEWEST_STUDIES, _MOST_STUDIES),
    }
    for name, (numbers, fewest, most) in limits.items():
        for number in numbers:
            if not fewest <= number <= most:
                raise ReaderError(f"A plan cannot have {number} {name}. Use {fewest} to {most:,}.")
    if max(len(readers), 5) * max(len(images), 5) > _MOST_SIZES:
        raise ReaderError(f"A plan tries at most {_MOST_SIZES} sizes. Give fewer numbers.")
    if len(trials) > _MOST_TRIAL_COUNTS:
        raise ReaderError(
            f"A plan tries at most {_MOST_TRIAL_COUNTS} numbers of trials. Give fewer."
        )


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
            "The plan assumes that each image is from a different patient. Several images of one "
            "patient, as in this protocol, can give less information."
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
        f"Plans cover thresholds from {_PAIR_TASKS} at two or more ordered levels, and their "
        "visually lossless levels; and marking, ROC ratings, yes-or-no calls and visual grading "
        "of a version or an aid against the original."
    )
    if not found:
        raise ReaderError(
            f"No task of this protocol can be planned. {covered} "
            "Use `reader simulate` to rehearse the others."
        )
    if lossless and not any(each.experiment.precision == "share" for each in found):
        raise ReaderError(f"--aim visually-lossless needs a {_PAIR_TASKS} task.")
    if setting.trials and not any(any(each.designs) for each in found):
        raise ReaderError(
            "No task of this plan can find a threshold by adaptive trials. Leave out --trials."
        )
    notes += [f'The task "{task.title}" is left out, with its hours. {covered}' for task in left]
    return found
