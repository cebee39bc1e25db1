"""How often do the intervals of visual grading, the JOD scale and agreement hold the truth?

Scores follow the ordinal model with no true difference between conditions. Agreement is judged
against its value for the same readers on 20,000 patients.
"""

import numpy as np
from scipy.special import ndtr

from reader.analysis.agreement.coefficients import AnswerKind, coefficients
from reader.analysis.scores.grading import vgc_areas
from reader.stats.jod import UNIT, jod_scores, resampled_wins
from reader.stats.mrmc import mean_over_readers
from reader.stats.ordinal import ordinal_regression
from tests.analysis.scores.gradings import graded

STUDIES = 200
DESIGNS = ((4, 30),)
SCALE = AnswerKind(tuple("12345"))


def _grading(readers, patients, seed):
    for varying, words in ((0, "effect constant"), (0.5, "effect varies")):
        rows = graded(readers, patients, (0, 0), seed=seed, varying=varying)
        areas = vgc_areas(
            rows["score"].to_numpy(float).reshape(2, readers, -1), np.arange(patients)
        )
        yield (
            f"VGC area, in general; {words}",
            mean_over_readers(areas[0]).random.p_value(0.5) > 0.05,
        )
        groups = {"readers": rows["reader"], "patients": rows["patient"]}
        for name, conditions in (("constant", None), ("varying", rows["condition"])):
            fit = ordinal_regression(
                rows["score"], rows[["condition"]], conditions=conditions, **groups
            )
            freedom = np.inf if conditions is None else readers - 1
            covers = fit.contrast([1], freedom).p_value() > 0.05 if fit else np.nan
            yield f"Odds ratio, {name} model; {words}", covers


def _scale(readers, patients, seed):
    rng, quality = np.random.default_rng(seed), np.array([0, -0.5, -1])
    chance = np.triu(ndtr((quality[:, None] - quality) / UNIT), 1)
    won = rng.random((readers, patients, 3, 3)) < chance
    wins = (won + np.triu(~won, 1).swapaxes(2, 3)).astype(float)
    for name, both in (("these readers", False), ("in general", True)):
        drawn = jod_scores(resampled_wins(wins, rng, 300, readers=both, patients=True))[:, 2]
        low, high = np.quantile(drawn, [0.025, 0.975], method="inverted_cdf")
        yield f"JOD, {name}; readers alike", low <= quality[2] <= high


def _agreement(readers, patients, seed):
    rng = np.random.default_rng(seed)
    habits = np.linspace(-0.4, 0.4, readers)[:, None]
    lengths = habits + rng.normal(size=patients) + rng.normal(0, 0.6, (readers, patients))
    scores, own = np.clip(np.round(lengths + 2), 0, 4), np.arange(patients)
    return coefficients(scores, own, SCALE, 0.05) | coefficients(lengths, own, AnswerKind(), 0.05)


def run():
    columns = []
    for readers, patients in DESIGNS:
        truth, found = _agreement(readers, 20_000, STUDIES), {}
        for seed in range(STUDIES):
            row = _agreement(readers, patients, seed)
            covered = [
                (f"`{name}`", row[f"{name}_low"] <= truth[name] <= row[f"{name}_high"])
                for name in ("fleiss_kappa", "weighted_kappa", "ac2", "icc", "limit")
            ]
            for name, covers in (
                *_grading(readers, patients, seed),
                *_scale(readers, patients, seed),
                *covered,
            ):
                found.setdefault(name, []).append(covers)
        columns.append(
            {name: 100 * np.nanmean(np.array(each, float)) for name, each in found.items()}
        )
    print("| Coverage (%) | " + " | ".join(f"{r} × {p}" for r, p in DESIGNS) + " |")
    print("|---" + "|--:" * len(DESIGNS) + "|")
    for name in columns[0]:
        print(f"| {name} | " + " | ".join(f"{each[name]:.1f}" for each in columns) + " |")
