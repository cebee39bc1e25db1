"""Does a plan's power come true?

Each design is prepared for real. Simulated readers then read it again and again, through the
schedules, task machines and journals, and each copy goes through the export and the report's
analysis. The plan is made from the protocol alone.
"""

import math
import tempfile
from pathlib import Path
from statistics import fmean, median

from reader.analysis import wording
from reader.simulation.assumptions import Assumptions
from reader.simulation.plan import plan_study
from reader.simulation.planning.goal import Goal
from tests.simulation.rehearsals import TRIALS, rehearse

PLANNED, FULL = 400, 50


def run(first=0):
    print(
        "| Design | Readers × images | Planned power (%) | Achieved (%) | Difference in standard "
        "errors | Planned half width | Achieved | Intervals that hold the truth (%) |"
    )
    print("|---" * 8 + "|")
    for number, trial in enumerate(TRIALS[first:], first):
        with tempfile.TemporaryDirectory() as folder:
            study = trial.prepare(Path(folder))
            plan = plan_study(
                Path(folder) / "protocol.toml",
                assumptions=Assumptions(**trial.assumed),
                goal=Goal(width=trial.width, power=0.99, aim=trial.aim),
                readers=[trial.readers],
                images=[trial.images],
                studies=PLANNED,
            )
            seeds = range(number * FULL, (number + 1) * FULL)
            judged = [trial.judge(rehearse(study, seed, **trial.assumed)) for seed in seeds]
        (size,), (met, halves, covered) = plan.outlooks[0].sizes, zip(*judged, strict=True)
        error = math.sqrt(size.power * (1 - size.power) * (1 / FULL + 1 / size.studies))
        print(
            f"| {trial.name} | {trial.readers} × {trial.images} | {100 * size.power:.0f} "
            f"| {100 * fmean(met):.0f} | {(fmean(met) - size.power) / error:+.1f} "
            f"| {size.half_width:.3f} | {median(halves):.3f} "
            f"| {wording.fixed(100 * fmean(covered), 0)} |",
            flush=True,
        )
