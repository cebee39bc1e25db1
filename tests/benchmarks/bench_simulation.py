"""Simulated readers, adaptive choices and plans.

Simulation is timed in processor seconds, in one process, on 4 images read again and again in
forced choice, against appending as many records to a bare journal. An adaptive choice is
timed against one frame at 60 Hz. The plan is the default one for Slone's protocol, on the wall
clock with all cores, against the minute that a coordinator is asked to wait.
"""

import tempfile
import time
from pathlib import Path

from reader.simulation.plan import plan_study
from reader.simulation.simulate import START, simulate_study
from reader.study.store.journal import Journal
from reader.tasks.adaptive import Tracks, level_positions
from tests.benchmarks.harness import Figure, best_of
from tests.studies import small_study
from tests.support import PROJECT


def _simulation_seconds(folder, tasks):
    repeated = [{"kind": "2afc", "name": f"task {n}", "controls": 20} for n in range(tasks)]
    study = small_study(folder, tasks=repeated, sessions={"count": 4})
    trials = sum(sum(member.trials) for member in study.manifest.members)
    seconds = best_of(
        lambda: simulate_study(study, out=folder / "copy", workers=1), clock=time.process_time
    )
    return seconds, trials


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, _ = _simulation_seconds(folder / "small", 2)
        large, trials = _simulation_seconds(folder / "large", 20)
        with Journal(folder / "bare.sqlite", "", durable=False) as journal:
            bare = best_of(
                lambda: [journal.append("answer", START, {"n": n}) for n in range(trials)],
                clock=time.process_time,
            )
    yield Figure(f"Simulate {trials:,} trials", large, "as many bare records", bare, at_most=8)
    yield Figure("Simulate ten times the trials", large, "a tenth", small, at_most=12)

    tracks = Tracks(level_positions(range(4, 40, 3)), forced_choice=False, precision=0.1)
    choice = best_of(lambda: tracks.learn(tracks.next_levels(), [True]), repeats=20)
    yield Figure("Choose an adaptive level", choice, "a frame at 60 Hz", 1 / 60, at_most=0.1)

    plan = best_of(lambda: plan_study(PROJECT / "protocols" / "slone.toml"), repeats=1)
    yield Figure("Plan Slone's study", plan, "a minute", 60, at_most=1)
