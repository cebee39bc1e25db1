"""Ordinal regression of five-point scores under 3 conditions, with crossed reader and patient
effects, in processor time. Both of the report's models are fitted, the second with the effects of
reader by condition and patient by condition. The whole analysis adds the VGC areas and agreement.
"""

import time

import numpy as np

from reader.analysis.analyze import run_analyses
from reader.stats.ordinal import ordinal_regression
from tests.analysis.detection.studies import study
from tests.analysis.scores.gradings import as_responses, graded
from tests.benchmarks.harness import Figure, best_of

GOAL_SECONDS = 10


def _models(readers, patients):
    rows = graded(readers, patients)
    terms, groups = (
        np.eye(3)[rows["condition"], 1:],
        {"readers": rows["reader"], "patients": rows["patient"]},
    )

    def fit():
        for conditions in (None, rows["condition"]):
            assert ordinal_regression(rows["score"], terms, conditions=conditions, **groups)

    return best_of(fit, 3, time.process_time)


def _analysis(readers, patients):
    data = study({"responses": as_responses(graded(readers, patients))})
    return best_of(lambda: run_analyses(data), 2, time.process_time)


def run():
    for name, timed in (("Ordinal models", _models), ("Visual grading analysis", _analysis)):
        small = timed(5, 100)
        yield Figure(f"{name}, 5 readers × 100 cases", small, "the goal", GOAL_SECONDS, at_most=1)
        for readers, patients in ((5, 1000), (10, 500), (50, 100)):
            large = timed(readers, patients)
            yield Figure(f"{name}, {readers} × {patients:,}", large, "5 × 100", small, at_most=12)
