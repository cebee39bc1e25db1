"""How well measurements on a continuous scale agree.

References
----------
Bland JM, Altman DG. Lancet 1986; 1:307-310.
Shrout PE, Fleiss JL. Psychol Bull 1979; 86:420-428.
"""

import math

import numpy as np
from scipy import special

from reader.stats.estimate import Floats


def limits_of_agreement(differences: Floats, *, alpha: float = 0.05) -> tuple[float, float, float]:
    """Bland and Altman's mean and limits, mean +- z SD, of single differences; NaN from one."""
    values = differences[~np.isnan(differences)]
    mean, half = float(values.mean()), math.nan
    if len(values) > 1:
        half = float(special.ndtri(1 - alpha / 2) * values.std(ddof=1))
    return mean, mean - half, mean + half


def intraclass_correlation(values: Floats) -> float:
    """ICC(2,1) of (readers, cases), from the cases that every reader read; NaN if undefined."""
    values = values[~np.isnan(values).all(axis=1)]
    values = values[:, ~np.isnan(values).any(axis=0)]
    readers, cases = values.shape
    if min(readers, cases) < 2:
        return math.nan
    by_case, by_reader = values.mean(axis=0), values.mean(axis=1, keepdims=True)
    residuals = values - by_case - by_reader + values.mean()
    error = float((residuals**2).sum()) / ((readers - 1) * (cases - 1))
    images = float(by_case.var(ddof=1)) - error / readers
    total = images + float(by_reader.var(ddof=1)) - error / cases + error
    return images / total if total > 1e-18 else math.nan
