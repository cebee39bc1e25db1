"""Odds ratios of a higher score, from ordinal regression with reader and patient effects."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.section import Section, Table
from reader.stats.estimate import Estimate, Floats
from reader.stats.multiplicity import holm
from reader.stats.ordinal import OrdinalFit, ordinal_regression, overlapping_groups

MCCULLAGH_1980 = "McCullagh P. Regression models for ordinal data. J R Stat Soc B 1980;42:109-142."
SMEDBY_2010 = (
    "Smedby Ö, Fredrikson M. Visual grading regression: analysing data from visual grading "
    "experiments with regression models. Br J Radiol 2010;83:767-775."
)
_MODELS = {"": "constant effect", "_varying": "varying effect"}
# Random effects need a few levels each to have a variance worth the name.
_FEWEST_LEVELS = 3
# Multiplications in one step of the fit; about a minute in all.
_MOST_WORK = 2e9


def add_odds_ratios(section: Section, grid: CaseGrid, *, alpha: float) -> None:
    """A row for every pair of conditions, under a constant and under a varying effect."""
    extremes = grid.rows["value"].groupby(grid.places[0]).agg(["min", "max"]).to_numpy()
    groups = overlapping_groups(*extremes.T)
    primary = {(each.condition, each.against) for each in grid.pairs() if each.primary}
    pairs = [(second, first) for first, second in combinations(range(len(extremes)), 2)]
    pairs.sort(key=lambda pair: pair not in primary)
    frame = pd.DataFrame(
        [(grid.conditions[a], grid.conditions[b], (a, b) in primary) for a, b in pairs],
        columns=["condition", "against", "primary"],
    )
    models = []
    for suffix, name in _MODELS.items():
        found = dict(_separated(groups, extremes))
        for group in (each for each in groups if len(each) > 1):
            fit, freedom = _fit(grid, group, varying=bool(suffix))
            if fit:
                weights = np.eye(len(group), len(fit.coefficients), -1)
                terms = dict(zip(group, weights, strict=True))
                found |= {
                    (a, b): fit.contrast(terms[a] - terms[b], freedom)
                    for b, a in combinations(group, 2)
                }
                models.append(_described(name, [grid.conditions[n] for n in group], fit))
        estimates = [found.get(pair, Estimate(math.nan)) for pair in pairs]
        table = pd.DataFrame(
            [(math.exp(x.value), *x.exponential_limits(alpha), x.p_value()) for x in estimates],
            columns=["odds_ratio", "low", "high", "p"],
        )
        table["p_holm"] = table["p"].groupby(frame["primary"]).transform(holm)
        frame = frame.join(table.add_suffix(suffix))
    section.results.update(odds_ratios=frame, ordinal_models=models)
    if not models:
        section.notes.append(
            "There are no odds ratios: the scores are too few, or too widely separated or too "
            "similar, for the ordinal model to have a finite fit."
        )
        return
    section.body.append(_table(grid, frame, alpha, separated=len(groups) > 1))
    section.methods.append(
        "Odds ratios came from ordinal logistic regression (McCullagh 1980; Smedby and Fredrikson "
        "2010) on all scores, with random intercepts for readers and patients, fitted by "
        "Laplace's approximation, with Wald confidence limits. A second model added random "
        "effects of reader by condition and patient by condition, and used Student's t on "
        "(readers − 1)(conditions − 1) degrees of freedom."
    )
    section.references += [MCCULLAGH_1980, SMEDBY_2010]
    if len(grid.readers) < _FEWEST_LEVELS:
        section.notes.append(
            f"With fewer than {_FEWEST_LEVELS} readers, the ordinal model treats readers as "
            "fixed, and the effect can vary only by patient."
        )


def _fit(grid: CaseGrid, group: list[int], *, varying: bool) -> tuple[OrdinalFit | None, float]:
    """The fit to these conditions' scores, and the degrees of freedom of its contrasts."""
    used = np.isin(grid.places[0], group)
    condition, reader, case = (each[used] for each in grid.places)
    patient, readers = grid.clusters[case], np.unique(reader)
    patients, random_readers = len(np.unique(patient)), len(readers) >= _FEWEST_LEVELS
    predictors = condition[:, None] == np.array(group[1:])
    if not random_readers:
        predictors = np.hstack([predictors, reader[:, None] == readers[1:]])
    work = patients * len(readers) ** 2 * (len(group) + 1) ** 3
    # Without two readings of a version, its own effect cannot be told from the error.
    repeated = len(np.unique(patient * len(grid.conditions) + condition)) < len(patient)
    if patients < _FEWEST_LEVELS or (varying and (work > _MOST_WORK or not repeated)):
        return None, math.nan
    fit = ordinal_regression(
        grid.rows["value"].to_numpy()[used],
        predictors,
        readers=reader if random_readers else None,
        patients=patient if patients < len(patient) else None,
        conditions=condition if varying else None,
    )
    levels = len(readers) if random_readers else patients
    return fit, (levels - 1) * (len(group) - 1) if varying else math.inf


def _separated(
    groups: list[list[int]], extremes: Floats
) -> Iterator[tuple[tuple[int, int], Estimate]]:
    """Pairs whose scores do not overlap have a log odds ratio without end."""
    for lower, upper in combinations(groups, 2):
        for a, b in ((a, b) for a in upper for b in lower):
            if extremes[a, 1] > extremes[b, 0]:
                yield (a, b), Estimate(math.inf)
                yield (b, a), Estimate(-math.inf)


def _described(name: str, conditions: list[str], fit: OrdinalFit) -> dict[str, object]:
    spreads = {f"sd_{effect.replace(' ', '_')}": sd for effect, sd in fit.spreads.items()}
    found = {"thresholds": fit.thresholds, "log_likelihood": fit.log_likelihood}
    return {"model": name, "conditions": conditions, **found, **spreads}


def _table(grid: CaseGrid, frame: pd.DataFrame, alpha: float, *, separated: bool) -> Table:
    shown, level = frame[["condition", "against"]].map(grid.name), wording.confidence_level(alpha)
    for suffix, name in _MODELS.items():
        if frame[f"p{suffix}"].notna().any():
            values = frame[[f"{each}{suffix}" for each in ("odds_ratio", "low", "high")]].to_numpy()
            shown[f"{name}: odds ratio ({level} CI)"] = [
                wording.estimate(value, low, high, wording.number) for value, low, high in values
            ]
            p = frame[f"p_holm{suffix}"].map(wording.p_value)
            shown[f"{name}: {'Holm p' if len(p) > 1 else 'p'}"] = p
    note = (
        "A ratio above 1 favours the condition. The usual model assumes that the effect of a "
        "condition is constant over readers and patients, and its interval is too narrow if this "
        "is not so"
    )
    if frame["p_varying"].notna().any():
        note += "; the other model allows the effect to vary, and is more conservative."
    else:
        note += ". A model that allows the effect to vary could not be fitted."
    if separated:
        note += (
            " Conditions whose scores do not overlap have no finite ratio, and are fitted "
            "separately."
        )
    return Table("odds-ratios", "Odds ratios of a higher score.", frame, shown=shown, note=note)
