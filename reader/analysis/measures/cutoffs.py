"""A metric as a score of damage, and its cut-offs in the metric's own units."""

import math

import numpy as np

from reader.metrics.registry import MEASURES, Measure
from reader.stats.cutoffs import Rule
from reader.stats.estimate import Floats

RULES: dict[Rule, str] = {"balanced": "balanced", "sensitive": "100 % sensitivity"}


def damage_of(measure: Measure, values: Floats) -> Floats:
    """The values turned so that higher is worse."""
    if measure.worse == "away":
        return np.abs(values - measure.ideal)
    return values if measure.worse == "higher" else -values


def in_own_units(measure: Measure, cutoff: float) -> float:
    """A cut-off of damage as a value of the measure, or as a distance from its ideal."""
    return -cutoff if measure.worse == "lower" else cutoff


def describe_cutoff(measure: Measure, cutoff: float) -> str:
    """The values predicted to be visible, as in "≤ 42.31 dB"."""
    value = in_own_units(measure, cutoff)
    # SSIM and its kin differ only after a run of nines.
    nines = min(8, int(-math.log10(1 - value))) if 0.9 < value < 1 else 0
    text = f"{value:.{4 + nines}g} {measure.unit}".rstrip().replace("-", "−")
    if measure.worse == "away":
        return f"≥ {text} from {measure.ideal:g}"
    return f"{'≤' if measure.worse == 'lower' else '≥'} {text}"


def measure_for(column: str, values: Floats, badness: Floats) -> Measure:
    """The registered measure of that key. Another column is worse the way that readers found."""
    if column in MEASURES:
        return MEASURES[column]
    ranks = np.searchsorted(np.sort(values), values)
    return Measure(
        column, column, "", "lower" if ranks @ (badness - badness.mean()) < 0 else "higher"
    )
