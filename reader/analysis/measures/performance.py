"""How well each metric's cut-offs predict that readers see a difference (Kim 2008)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reader.analysis.measures.cutoffs import RULES, describe_cutoff, in_own_units
from reader.analysis.measures.pooled import Pooled
from reader.metrics.registry import DECIBEL_LIMIT, Measure
from reader.stats.correlation import spearman
from reader.stats.cutoff_permutation import COMPARED, refitted_p_values
from reader.stats.cutoffs import Rule, find_cutoff, held_out_predictions, range_errors
from reader.stats.estimate import Integers
from reader.stats.folds import Booleans
from reader.stats.mcnemar import mcnemar
from reader.stats.mrmc import mean_over_readers, reader_means
from reader.stats.multiplicity import holm
from reader.stats.proportions import korn_graubard_limits


@dataclass(frozen=True, eq=False)
class Prediction:
    """One metric at one cut-off. ``held_out`` is None when there is only one patient."""

    measure: Measure
    rule: Rule
    cutoff: float
    fitted: Booleans
    held_out: Booleans | None


Predictions = dict[tuple[str, Rule], Prediction]


def has_both_answers(pooled: Pooled) -> bool:
    """Whether some versions were seen to differ and some were not, as a cut-off needs."""
    return bool(pooled.visible.any() and not pooled.visible.all())


def predict(pooled: Pooled, measure: Measure, rule: Rule) -> Prediction:
    """Find the cut-off, and predict each version with it and with its patient left out."""
    damage, visible = pooled.damage(measure), pooled.visible
    cutoff = find_cutoff(damage, visible, rule, no_damage=-DECIBEL_LIMIT)
    held_out = None
    if pooled.patients.max() > 0:
        held_out = held_out_predictions(
            damage, visible, pooled.patients, rule, no_damage=-DECIBEL_LIMIT
        )
    return Prediction(measure, rule, cutoff, damage >= cutoff, held_out)


def predict_all(pooled: Pooled) -> Predictions:
    """Each metric under each rule."""
    return {(m.key, rule): predict(pooled, m, rule) for m in pooled.measures for rule in RULES}


def correlations(pooled: Pooled, *, alpha: float) -> pd.DataFrame:
    """Spearman's correlation with the number of readers who saw a difference.

    Their share is used, which ranks alike and still serves when the numbers of readers differ.
    """
    rows = []
    for measure in pooled.measures:
        values = pooled.values[measure.key].to_numpy(float)
        if measure.worse == "away":
            values = pooled.damage(measure)
        found = spearman(values, pooled.mean_answer, pooled.clusters, alpha=alpha)
        rows.append((measure.key, *found))
    return pd.DataFrame(rows, columns=["measure", "spearman", "spearman_low", "spearman_high"])


def cutoff_table(pooled: Pooled, predictions: Predictions, *, alpha: float) -> pd.DataFrame:
    """A row for each metric and rule: the cut-off and its record, as fitted and held out."""
    rows = []
    for each in predictions.values():
        fitted = _record(pooled, each.fitted, alpha)
        held_out = dict.fromkeys(fitted, math.nan)
        if each.held_out is not None:
            held_out = _record(pooled, each.held_out, alpha)
        rows.append(
            {
                "measure": each.measure.key,
                "rule": each.rule,
                "cutoff": in_own_units(each.measure, each.cutoff),
                "visible_if": describe_cutoff(each.measure, each.cutoff),
                **fitted,
                **{f"cross_validated_{name}": value for name, value in held_out.items()},
            }
        )
    return pd.DataFrame(rows)


def prediction_comparisons(
    pooled: Pooled, predictions: Predictions, *, samples: int, generator: np.random.Generator
) -> pd.DataFrame:
    """Clustered McNemar tests between metrics, and the test that finds the cut-offs anew."""
    rows = []
    for pair in pooled.pairs:
        refitted = refitted_p_values(
            pooled.damages[list(pair)],
            pooled.visible,
            pooled.series,
            pooled.clusters,
            samples=samples,
            generator=generator,
        )
        for (rule, outcome), p in zip(COMPARED, refitted, strict=True):
            first, second = (predictions[pooled.measures[index].key, rule] for index in pair)
            fitted = _mcnemar(pooled, first.fitted, second.fitted, outcome)
            held_out = dict.fromkeys(fitted, math.nan)
            if first.held_out is not None and second.held_out is not None:
                held_out = _mcnemar(pooled, first.held_out, second.held_out, outcome)
            rows.append(
                {**pooled.names(pair), "rule": rule, "outcome": outcome, **fitted}
                | {f"cross_validated_{name}": value for name, value in held_out.items()}
                | {"refitted_p": p}
            )
    frame = pd.DataFrame(rows)
    return frame.assign(holm_p=holm(frame["refitted_p"])) if rows else frame


def _outcomes(pooled: Pooled, predicted: Booleans, outcome: str) -> tuple[Booleans, Integers]:
    """The successes that an outcome counts, and the cluster of each."""
    if outcome == "range right":
        _, starts = np.unique(pooled.series, return_index=True)
        return range_errors(predicted, pooled.visible, pooled.series) == 0, pooled.clusters[starts]
    side = pooled.visible if outcome == "sensitivity" else ~pooled.visible
    return (predicted == pooled.visible)[side], pooled.clusters[side]


def _record(pooled: Pooled, predicted: Booleans, alpha: float) -> dict[str, float]:
    record: dict[str, float] = {}
    for name in ("sensitivity", "specificity"):
        hits, clusters = _outcomes(pooled, predicted, name)
        share = mean_over_readers(reader_means(hits[None].astype(float), clusters=clusters)).fixed
        low, high = korn_graubard_limits(
            share.value, share.standard_error, share.freedom, trials=hits.size, alpha=alpha
        )
        record |= {name: share.value, f"{name}_low": low, f"{name}_high": high}
    errors = range_errors(predicted, pooled.visible, pooled.series)
    signs = {"right": 0, "under": -1, "over": 1}
    return record | {name: int(np.sum(errors == sign)) for name, sign in signs.items()}


def _mcnemar(pooled: Pooled, first: Booleans, second: Booleans, outcome: str) -> dict[str, float]:
    (one, clusters), (other, _) = (_outcomes(pooled, each, outcome) for each in (first, second))
    test = mcnemar(one, other, clusters=clusters)
    shares = {"first_share": float(one.mean()), "second_share": float(other.mean())}
    return shares | {"mcnemar_chi_square": test.statistic, "mcnemar_p": test.p_chi_square}
