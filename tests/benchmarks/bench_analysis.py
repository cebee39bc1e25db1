"""A whole `reader analyze`, in a new process, on simulated tables of Cosman's size: 3 readers, two
sets of 30 images, 7 levels, two reference standards and rated marks, with 1,000 bootstrap
samples and all pairs of levels, pooled and by reader; the report and its figures are written.
Growth is the processor time of the statistics alone, without drawing, at ten times the readings.
The ROC test is set against a jackknife that ranks the ratings again for each case left out.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from reader.analysis.analyze import run_analyses
from reader.core.spreadsheets import write_csv
from reader.stats.auc import roc_areas
from reader.stats.mrmc import omnibus
from tests.analysis.detection.studies import marking_frames, score_rows, study
from tests.benchmarks.harness import Figure, best_of
from tests.support import run_reader

GOAL_SECONDS = 15


def _whole_analysis(generator):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table, frame in marking_frames(generator, sets=("lung", "mediastinum")).items():
            write_csv(folder / "export" / f"{table}.csv", frame)
        return best_of(lambda: run_reader("analyze", folder / "export", "--out", folder / "out"), 2)


def _statistics(frames):
    data = study(frames)
    return best_of(lambda: run_analyses(data), 1, time.process_time)


def _plain_jackknife(ratings, truth):
    for case in range(len(truth)):
        kept = np.arange(len(truth)) != case
        rankdata(ratings[..., kept], axis=-1)[..., truth[kept]].mean(axis=-1)


def run():
    generator = np.random.default_rng(1994)
    seconds = _whole_analysis(generator)
    yield Figure("Cosman-size analysis", seconds, "the goal", GOAL_SECONDS, at_most=1)

    _statistics(marking_frames(generator))  # Imports are not part of the growth.
    for name, frames in (
        ("Marking", lambda **size: marking_frames(generator, **size)),
        ("ROC", lambda **size: {"responses": score_rows(generator, "roc", **size)}),
    ):
        small = _statistics(frames(readers=20, images=250))
        large = _statistics(frames(readers=50, images=1000))
        yield Figure(f"{name}, 50 readers × 1,000 images", large, "20 × 250", small, at_most=12)

    ratings, truth = generator.normal(size=(2, 5, 200)), np.arange(200) % 2 == 1
    fast = best_of(lambda: omnibus(roc_areas(ratings, truth)), 50)
    plain = best_of(lambda: _plain_jackknife(ratings, truth))
    yield Figure("ROC tests, 5 × 200", 1 / fast, "plain jackknife", 1 / plain, unit="a second")
