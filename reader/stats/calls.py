"""The accuracy of yes-or-no calls: for each reading, whether it counts for a measure or against.

A reader's measure is the mean of these scores, so ``mrmc.reader_means`` gives its covariances.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Floats

CallMeasure = Literal["sensitivity", "specificity", "ppv", "npv", "recall_rate"]


def call_scores(measure: CallMeasure, calls: Floats, truth: ArrayLike) -> Floats:
    """1 or 0 for each reading in the measure's denominator, and NaN for the others.

    ``calls`` is (..., cases): 1 for positive, 0 for negative and NaN where a case was not read.
    """
    diseased, positive = np.asarray(truth, dtype=bool), calls == 1
    counted, score = {
        "sensitivity": (diseased, positive),
        "specificity": (~diseased, ~positive),
        "ppv": (positive, diseased),
        "npv": (~positive, ~diseased),
        "recall_rate": (np.True_, positive),
    }[measure]
    return np.where(counted & ~np.isnan(calls), score, np.nan)
