"""Each metric's AUC for predicting that readers see a difference, and the differences in AUC."""

import math

import numpy as np
import pandas as pd
from scipy import special

from reader.analysis.measures.pooled import Pooled
from reader.stats.auc import roc_areas
from reader.stats.estimate import Estimate
from reader.stats.mrmc import ReaderFigures, mean_over_readers
from reader.stats.multiplicity import holm

_ROUNDING_ERROR = 1e-8


def majority_areas(pooled: Pooled, *, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """AUCs against the readers' majority (Kim 2008), and their differences: for these readers."""
    areas = roc_areas(pooled.damages, pooled.visible, clusters=pooled.clusters, covariance="delong")
    singles = []
    for index, measure in enumerate(pooled.measures):
        area = _estimate(areas[index])
        low, high = _logit_limits(area, alpha)
        singles.append(
            {"measure": measure.key, "auc": area.value, "auc_low": low, "auc_high": high}
            | {"auc_error": area.standard_error}
        )
    differences = [
        pooled.names(pair) | _difference(_estimate(areas[pair[0]] - areas[pair[1]]), alpha)
        for pair in pooled.pairs
    ]
    frame = pd.DataFrame(differences)
    return pd.DataFrame(singles), frame.assign(holm_p=holm(frame["p"])) if differences else frame


def reader_areas(pooled: Pooled, *, alpha: float) -> pd.DataFrame:
    """Differences in the mean AUC against each reader's own answers, in both scopes.

    A majority belongs to one panel, so it cannot speak for readers in general. Here the metrics
    are the treatments of an Obuchowski-Rockette analysis. Empty if no reader has an AUC.
    """
    if not pooled.pairs:
        return pd.DataFrame()
    saw, damages = pooled.by_reader, pooled.damages[:, None, :]
    # Each version is entered under both truths, and counts under the one that the reader gave it.
    scores = np.concatenate([np.where(saw == side, damages, np.nan) for side in (1, 0)], axis=-1)
    truth = np.repeat([True, False], saw.shape[1])
    areas = roc_areas(scores, truth, clusters=np.tile(pooled.clusters, 2))
    if np.isnan(areas.values).all():
        return pd.DataFrame()
    rows = []
    for pair in pooled.pairs:
        mean = mean_over_readers(areas[pair[0]] - areas[pair[1]])
        first, second = np.nanmean(areas.values[list(pair)], axis=1)
        fixed = _difference(mean.fixed, alpha)
        rows.append(
            pooled.names(pair)
            | {"readers": mean.readers, "first_auc": first, "second_auc": second}
            | _difference(mean.random, alpha)
            | {f"{key}_fixed_readers": fixed[key] for key in fixed if key != "difference"}
        )
    frame = pd.DataFrame(rows)
    return frame.assign(
        holm_p=holm(frame["p"]), holm_p_fixed_readers=holm(frame["p_fixed_readers"])
    )


def _estimate(figure: ReaderFigures) -> Estimate:
    error = float(np.linalg.norm(figure.influence))
    error = 0.0 if error < _ROUNDING_ERROR else error
    return Estimate(float(figure.values), error, figure.patients - 1)


def _logit_limits(area: Estimate, alpha: float) -> tuple[float, float]:
    if not (area.testable and 0 < area.value < 1):
        return math.nan, math.nan
    error = area.standard_error / (area.value * (1 - area.value))
    logit = Estimate(float(special.logit(area.value)), error, area.freedom)
    low, high = special.expit(logit.limits(alpha))
    return float(low), float(high)


def _difference(found: Estimate, alpha: float) -> dict[str, float]:
    low, high = np.clip(found.limits(alpha), -1, 1)
    limits = {"difference_low": float(low), "difference_high": float(high)}
    return {"difference": found.value} | limits | {"p": found.p_value()}
