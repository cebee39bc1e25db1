"""A metric as a predictor of the readers' mean score or accuracy, on patients it has not seen."""

import math

import numpy as np
import pandas as pd

from reader.analysis.measures.pooled import Pooled
from reader.metrics.registry import DECIBEL_LIMIT, Measure
from reader.stats.correlation import pearson
from reader.stats.estimate import Floats
from reader.stats.trends import FORMULAS, fit_trend, held_out_trend

GOODNESS = [
    prefix + name
    for prefix in ("", "cross_validated_")
    for name in ("rms_error", "r_squared", "correlation")
]


def regressor(measure: Measure, values: Floats) -> Floats:
    """The values to fit on. The stand-in for infinite decibels becomes the nearest real value."""
    real = values[np.abs(values) != DECIBEL_LIMIT]
    if measure.unit != "dB" or real.size == 0:
        return values
    return np.asarray(np.clip(values, real.min(), real.max()))


def curve_fits(pooled: Pooled) -> pd.DataFrame:
    """A row for each metric and curve: how well it fits and predicts, and its equation."""
    outcomes, rows = pooled.mean_answer, []
    for measure in pooled.measures:
        values = regressor(measure, pooled.values[measure.key].to_numpy(float))
        for shape, formula in FORMULAS.items():
            trend = fit_trend(values, outcomes, shape)
            held_out = goodness(held_out_trend(values, outcomes, pooled.patients, shape), outcomes)
            rows.append(
                {"measure": measure.key, "curve": shape}
                | goodness(trend(values), outcomes)
                | {f"cross_validated_{key}": value for key, value in held_out.items()}
                | {"formula": formula, **dict(zip("abcd", trend.coefficients, strict=True))}
                | {"knot": trend.knot, "metric_low": trend.span[0], "metric_high": trend.span[1]}
                | {"outcome_low": trend.limits[0], "outcome_high": trend.limits[1]}
            )
    return pd.DataFrame(rows)


def goodness(predicted: Floats, scores: Floats) -> dict[str, float]:
    """The residual sum of squares, RMS error, R² = 1 - MSE / variance, and the correlation."""
    squared = float(np.mean((predicted - scores) ** 2))
    return {
        "residual_sum_of_squares": squared * scores.size,
        "rms_error": math.sqrt(squared),
        "r_squared": 1 - squared / float(scores.var()) if np.ptp(scores) else math.nan,
        "correlation": pearson(predicted, scores),
    }
