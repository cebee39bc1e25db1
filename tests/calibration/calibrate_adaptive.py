"""How many adaptive trials give the error of 20 images at Slone's 7 levels (140 trials)?

The error is the root mean square, over readers, of the fitted ln midpoint less the reader's
true one on those images. Readers differ and lapse, images differ, and the true curve is Weibull's
where the procedure and the report assume a logistic one. Adaptive counts include controls and easy
trials; the fixed design is given none. The count that matches is read off a line fitted to
ln error against ln trials. The finer levels run from 6:1 to 48:1 for a threshold of 14:1.

The bound is the share that an oracle would need: one who knew each reader's threshold and gave
every trial, with no control or easy one, at the level of greatest Fisher information.
"""

import math

import numpy as np

from reader.simulation import models
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.pairs import ThresholdExperiment
from reader.tasks.registry import TASK_TYPES

STUDIES, READERS, IMAGES, FIXED = 250, 5, 20, 140
SLONE = 16 / np.array([2, 1.5, 1, 0.75, 0.5, 0.25, 0.125])
FINER = np.geomspace(6, 48, 13)
LIMITS = (32, 46, 64, 83)

REALISTIC = {"curve": "weibull", "threshold": 14}
CASES = (
    ("2afc", "2afc", REALISTIC),
    ("original-revealed", "original-revealed", REALISTIC),
    ("same-different, 10 % false alarms", "same-different", REALISTIC | {"guess": 0.1}),
    ("original-revealed, threshold 40:1", "original-revealed", REALISTIC | {"threshold": 40}),
    ("original-revealed, identical images", "original-revealed", REALISTIC | {"image_spread": 0}),
)


def experiment(kind, assumed, adaptive, ratios=SLONE):
    return ThresholdExperiment(
        assumptions=Assumptions(**assumed),
        alpha=0.05,
        task=TASK_TYPES[kind](adaptive=adaptive),
        excess=tuple(np.log(ratios / assumed["threshold"])),
        threshold=assumed["threshold"],
        width=0.2,
    )


def measure(kind, assumed, adaptive, ratios=SLONE):
    """Mean trials, root mean square error, bias, and the coverage of the study's interval."""
    design = experiment(kind, assumed, adaptive, ratios)
    answers = design.answers(np.random.default_rng(9), READERS, IMAGES, STUDIES)
    fits = [design.fit(answers, study) for study in range(STUDIES)]
    found = np.log([[curve.threshold / design.threshold for curve in fit.curves] for fit in fits])
    errors = found - answers.true_offsets
    covered = np.mean([fit.low <= design.threshold <= fit.high for fit in fits if fit.low])
    return answers.shown.sum(axis=2).mean(), math.sqrt((errors**2).mean()), errors.mean(), covered


def oracle_share(kind, assumed):
    design, rng = experiment(kind, assumed, None), np.random.default_rng(9)
    model = design.assumptions
    guess = 0.5 if kind == "2afc" else model.guess
    readers = model.reader_spread * rng.standard_normal((200, 1, 1))
    excess = np.array(design.excess)[:, None] - readers - model.image_spread * rng.normal(size=2000)

    def chance(shift):
        seen = models.chance_seen(model, excess + shift).mean(axis=2)
        return guess + (1 - guess - model.lapse) * seen

    information = ((chance(0.01) - chance(-0.01)) / 0.02) ** 2 / (chance(0) * (1 - chance(0)))
    return (1 / information.max(axis=1)).mean() / (1 / information.mean(axis=1)).mean()


def matching(kind, assumed, goal, ratios):
    """The trials at which the error falls to ``goal``, then errors, biases and coverages."""
    runs = [measure(kind, assumed, {"trials": n, "precision": 0}, ratios) for n in LIMITS]
    trials, errors, biases, covers = np.array(runs).T
    slope, intercept = np.polyfit(np.log(trials), np.log(errors), 1)
    return math.exp((math.log(goal) - intercept) / slope), errors, biases, covers


def run():
    print(
        "| Task | Fixed error | Adaptive error at 35 trials | Trials that match | Share of 140 "
        "| With 13 finer levels | Oracle's share "
        "| Bias, fixed and adaptive | Coverage (%), fixed and adaptive |"
    )
    print("|---" * 9 + "|")
    for name, kind, assumed in CASES:
        _, goal, fixed_bias, fixed_cover = measure(kind, assumed, None)
        needed, errors, biases, covers = matching(kind, assumed, goal, SLONE)
        finer = matching(kind, assumed, goal, FINER * assumed["threshold"] / 14)[0]
        print(
            f"| {name} | {goal:.3f} | {errors[0]:.3f} | {needed:.0f} | {needed / FIXED:.2f} "
            f"| {finer / FIXED:.2f} | {oracle_share(kind, assumed):.2f} "
            f"| {fixed_bias:+.3f}, {biases.mean():+.3f} "
            f"| {100 * fixed_cover:.0f}, {100 * covers.mean():.0f} |",
            flush=True,
        )
    print("\n| Precision asked for | Mean trials | Error | Bias | Coverage (%) |")
    print("|---" * 5 + "|")
    for precision in (0.1, 0.15, 0.25):
        settings = {"trials": 200, "precision": precision}
        trials, error, bias, cover = measure("original-revealed", REALISTIC, settings)
        print(f"| {precision} | {trials:.0f} | {error:.3f} | {bias:+.3f} | {100 * cover:.0f} |")
