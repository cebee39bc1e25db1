"""What do adaptive trials save against Slone's fixed design: 5 readers, 20 images, 7 levels?

A design is judged by the median half width of the threshold's interval for readers in general, and
by how often that interval holds the population's threshold. All trials of a task take equally long,
so shares of trials are shares of hours. Adaptive counts include controls and easy trials; the fixed
design is given none. The true curve is Weibull's, where the procedure and the report assume a
logistic one. which-flickers has the model of 2afc, and so its figures.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from reader.protocol.load import parse_protocol
from reader.protocol.templates import templates
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.pairs import ThresholdExperiment
from reader.tasks.registry import TASK_TYPES

STUDIES, STUDIES_ON_LADDER, BATCH = 600, 400, 100
LEVELS = {
    "Slone's 7": 16 / np.array([2, 1.5, 1, 0.75, 0.5, 0.25, 0.125]),
    "7": np.geomspace(4, 64, 7),
    "17": np.array(parse_protocol(templates()["adaptive"].text).conditions[0].ratios),
}
GUESSES = {"original-revealed": 0.05, "same-different": 0.1, "2afc": 0.05}
LADDER = (15, 22, 32, 46, 64, 90, 128)


@dataclass(frozen=True)
class Design:
    readers: int = 5
    trials: int | None = 32
    images: int = 160
    levels: str = "17"
    explained: float | None = None
    overstated: float = 1
    threshold: float = 14
    precision: float = 0

    @property
    def metric(self):
        if self.explained is None:
            return "–"
        return f"{100 * self.explained:.0f} %" + ", spread doubled" * (self.overstated == 2)

    def experiment(self, kind):
        adaptive = self.trials and {"trials": self.trials, "precision": self.precision}
        assumed = {"curve": "weibull", "threshold": self.threshold, "guess": GUESSES[kind]}
        if self.explained is not None:
            adaptive |= {"metric": "psnr"}
            assumed |= {"metric_explains": self.explained, "metric_spread": 0.2 * self.overstated}
        return ThresholdExperiment(
            assumptions=Assumptions(**assumed),
            alpha=0.05,
            task=TASK_TYPES[kind](adaptive=adaptive),
            excess=tuple(np.log(LEVELS[self.levels] / self.threshold)),
            threshold=self.threshold,
            width=0.2,
        )


SLONE = {"trials": None, "images": 20, "levels": "Slone's 7"}
SHARES = (None, 0, 0.5, 0.7)
QUARTERS = (
    Design(**SLONE),
    Design(images=20, levels="Slone's 7"),
    Design(levels="Slone's 7"),
    Design(levels="7"),
    *(Design(explained=share) for share in SHARES),
    Design(explained=0.5, overstated=2),
    *(Design(readers=8, trials=19, explained=share) for share in (None, 0.7)),
    Design(**SLONE, threshold=28),
    Design(threshold=28),
    Design(readers=8, trials=19, threshold=28),
)


@dataclass(frozen=True)
class Found:
    """Per study; ``covered`` and ``errors`` only where there was an interval."""

    trials: float
    half_widths: np.ndarray
    covered: np.ndarray
    errors: np.ndarray
    reader_error: float


@cache
def measure(kind, design, studies=STUDIES):
    experiment, rng = design.experiment(kind), np.random.default_rng(9)
    fits, trials, reader_errors = [], 0, []
    for _ in range(studies // BATCH):
        answers = experiment.answers(rng, design.readers, design.images, BATCH)
        trials += answers.shown.sum()
        for study in range(BATCH):
            fits.append(fit := experiment.fit(answers, study))
            truths = design.threshold * np.exp(answers.true_offsets[study])
            reader_errors += [math.log(c.threshold / truths[int(c.reader)]) for c in fit.curves]
    given = [fit for fit in fits if fit.low]
    return Found(
        trials / studies,
        np.array([math.sqrt(fit.high / fit.low) - 1 if fit.low else math.inf for fit in fits]),
        np.array([fit.low <= design.threshold <= fit.high for fit in given]),
        np.log([fit.threshold / design.threshold for fit in given]),
        math.sqrt(np.mean(np.square(reader_errors))),
    )


def medians(found):
    """The median half width, and then that of 500 bootstrap samples of the studies."""
    rng = np.random.default_rng([len(found.half_widths), round(found.trials)])
    again = rng.choice(found.half_widths, (500, len(found.half_widths)))
    return np.append(np.median(found.half_widths), np.median(again, axis=1))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def quarter_of_the_hours():
    header("Threshold", "Readers", "Images", "Levels", "Metric explains", "Trials", *GUESSES)
    width_errors, bias_errors, missing = [], [], []
    for design in QUARTERS:
        results = [measure(kind, design) for kind in GUESSES]
        cells = (
            f"±{100 * medians(x)[0]:.1f} / {100 * x.covered.mean():.0f} / "
            f"{100 * x.errors.mean():+.1f}"
            for x in results
        )
        trials = f"{results[0].trials:.0f}" + ", fixed" * (not design.trials)
        sizes = design.readers, design.images, design.levels
        row(f"{design.threshold}:1", *sizes, design.metric, trials, *cells)
        width_errors += [100 * medians(x)[1:].std() for x in results]
        bias_errors += [100 * x.errors.std() / math.sqrt(len(x.errors)) for x in results]
        missing += [100 * np.isinf(x.half_widths).mean() for x in results]
    print(
        "\nEach cell: half width / coverage / bias, in %. Standard errors: "
        f"{min(width_errors):.1f} to {max(width_errors):.1f} for half widths, at most "
        f"{max(bias_errors):.1f} for biases. At most {max(missing):.1f} % gave no interval."
    )
    header("Error of one reader's ln threshold", *GUESSES)
    for name, design in (("Fixed", Design(**SLONE)), ("Adaptive", Design())):
        row(name, *(f"{measure(kind, design).reader_error:.3f}" for kind in GUESSES))


def matching_share(kind, **settings):
    """The share of the fixed design's trials that gives its half width, with its standard error.

    It is interpolated on a ladder of track lengths, which is climbed until it is clearly past.
    """
    fixed = measure(kind, Design(**SLONE))
    goals, shares, widths = medians(fixed), [], []
    for trials in LADDER:
        found = measure(kind, Design(trials=trials, **settings), STUDIES_ON_LADDER)
        shares.append(found.trials / fixed.trials)
        widths.append(medians(found))
        if np.mean(widths[-1] < goals) > 0.97:
            break
    falling = np.minimum.accumulate(widths).T
    matches = [np.interp(-goal, -each, shares) for goal, each in zip(goals, falling, strict=True)]
    if not falling[0, -1] <= goals[0] <= falling[0, 0]:
        return f"{'under' if goals[0] > falling[0, 0] else 'over'} {100 * matches[0]:.0f}"
    return f"{100 * matches[0]:.0f} ± {100 * np.std(matches[1:]):.0f}"


def hours_that_match():
    header("Images", "Metric explains", *GUESSES)
    for settings in ({"images": 20}, *({"explained": share} for share in SHARES)):
        design = Design(**settings)
        row(design.images, design.metric, *(matching_share(kind, **settings) for kind in GUESSES))


def stopping():
    header(
        "Precision asked for", "Mean trials", "Error of one reader's ln threshold", "Coverage (%)"
    )
    for precision in (0.1, 0.15, 0.25):
        found = measure("original-revealed", Design(trials=200, precision=precision), 300)
        figures = f"{found.trials / 5:.0f}", f"{found.reader_error:.3f}"
        row(precision, *figures, f"{100 * found.covered.mean():.0f}")


def run():
    quarter_of_the_hours()
    hours_that_match()
    stopping()
