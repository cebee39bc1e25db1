"""A whole `reader analyze` of the largest VIPER study, in a new process: 6,911 readings by 20
readers in a split plot, with empirical, binormal and partial AUCs, sensitivity, specificity and
iMRMC's U-statistics; the report and its figures are written. Growth is that of the statistics
alone, with ten times the readers or ten times the cases. All times are processor times.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from reader.analysis.analyze import run_analyses
from tests.analysis.detection.studies import plain_roc, reference, study
from tests.benchmarks.harness import Figure, best_of
from tests.support import run_reader

GOAL_SECONDS = 10


def _children_time():
    times = os.times()
    return times.children_user + times.children_system


def _statistics(rows):
    data = study({"responses": rows})
    return best_of(lambda: run_analyses(data), 2, time.process_time)


def _ten_times(rows, column):
    """Copies under new names, with noise so that no two readers' ratings are the same."""
    many = pd.concat(rows.assign(**{column: rows[column] + f".{n}"}) for n in range(10))
    return many.assign(response=many["response"] + np.random.default_rng(0).normal(0, 9, len(many)))


def run():
    table = reference("viper_splitplot.csv").query("study == 'screeningLowP'")
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "viper.csv"
        table.to_csv(path, index=False)
        arguments = "analyze", path, "--out", path.with_name("out")
        # Windows does not count a child's processor time.
        clock = time.perf_counter if os.name == "nt" else _children_time
        seconds = best_of(lambda: run_reader(*arguments), 2, clock)
    yield Figure("A whole VIPER study", seconds, "the goal", GOAL_SECONDS, at_most=1)

    rows = plain_roc(table).assign(call=table["recall"])
    small = _statistics(rows)
    for column, words in (("reader", "readers"), ("image", "cases")):
        large = _statistics(_ten_times(rows, column))
        yield Figure(f"VIPER with ten times the {words}", large, "VIPER", small, at_most=12)
