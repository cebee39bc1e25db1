"""How the flicker tasks' verdicts, intervals and tests behave in simulated studies.

Each study draws new readers and new images (tests/analysis/observers.py). With 500 studies a
rate near 5 or 95 % has a standard error of 1 point. Nothing is adjusted to these figures.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from reader.analysis.flicker.answers import AnswerTotals, difference
from reader.analysis.flicker.lossless import judge_levels, level_tests
from reader.analysis.flicker.resolution import first_visible_level, mean_log_threshold
from reader.analysis.flicker.threshold import compare_thresholds, fit_threshold
from reader.stats.agreement import fleiss_kappa
from reader.stats.mrmc import mean_over_readers
from reader.stats.proportions import fleiss_limits
from tests.analysis.observers import KIM, World

STUDIES = 500
ALPHA = 0.05
READERS = (2, 3, 5, 10)

YES_NO = World()
FORCED = World(kind="2afc")
KEEN = replace(YES_NO, keen_share=0.2, reader_sd=0.1, image_sd=0.1)
READERS_DIFFER = replace(YES_NO, reader_sd=0.25, image_sd=0.1)
IMAGES_DIFFER = replace(YES_NO, reader_sd=0.07, image_sd=0.3)
BLURRED = replace(YES_NO, threshold=12, reader_sd=0.15, image_sd=0.15)
KIMS = World(ratios=KIM, controls=0, images=100, threshold=8.4, reader_sd=0.1, image_sd=0.12)
KIMS = replace(KIMS, spread=0.05, pair_sd=0.03)
TASKS = (("yes/no", YES_NO), ("2AFC", FORCED))
LEVEL_DESIGNS = (
    ("Yes/no", YES_NO),
    ("Yes/no, images differ most", IMAGES_DIFFER),
    ("Yes/no, sensitive readers", KEEN),
    ("2AFC", FORCED),
    ("2AFC, sensitive readers", replace(KEEN, kind="2afc")),
)
THRESHOLD_DESIGNS = (
    ("Yes/no", YES_NO, False),
    ("Yes/no, readers differ most", READERS_DIFFER, False),
    ("Yes/no, images differ most", IMAGES_DIFFER, False),
    ("Yes/no, Weibull curves", replace(YES_NO, weibull=True), False),
    ("Yes/no, sensitive readers within the levels", replace(KEEN, threshold=24), False),
    ("Yes/no, sensitive readers below the levels", KEEN, False),
    ("Yes/no, adaptive", YES_NO, True),
    ("Yes/no, Kim's design", KIMS, False),
    ("2AFC", FORCED, False),
    ("2AFC, adaptive", FORCED, True),
)


def generator():
    return np.random.default_rng(2000)


def share(outcomes):
    return f"{100 * np.mean(outcomes):.1f}"


def inside(limits, truth):
    return limits[0] <= truth <= limits[1]


def table(title, columns, rows):
    print(f"| {title} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, cells in rows:
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print()


def answers_at(world, study, ratio, score=None):
    ratios, hit, reader, image = study
    at, score = ratios == ratio, ~hit if score is None else score
    return AnswerTotals.tally(
        score[at], reader[at], image[at], world.readers, np.arange(world.images)
    )


def failures(world, seen=lambda reader, image: 0, *, one_sided=False):
    """For each study and level, whether it is distinguished. ``seen`` is the chance of seeing."""
    blind, rng, found = replace(world, threshold=1e9), generator(), []
    for _ in range(STUDIES):
        ratios, hit, reader, image = blind.fixed(rng)
        hit |= (rng.random(len(hit)) < seen(reader, image)) & (ratios > 1)
        study = ratios, hit, reader, image
        controls = None if world.forced_choice else answers_at(world, study, 1)
        levels = (answers_at(world, study, x) for x in world.ratios)
        tests = [level_tests(level, controls, ALPHA, one_sided=one_sided) for level in levels]
        found.append([each.p_pooled <= ALPHA or each.failing.any() for each in tests])
    return np.array(found)


def verdict_rows(panels):
    tasks = (*((*each, False) for each in TASKS), ("which-flickers", FORCED, True))
    for task, world, one_sided in tasks:
        found = [
            failures(replace(world, readers=readers), one_sided=one_sided) for readers in panels
        ]
        yield f"A perfect copy, {task}", [share(each) for each in found]
        yield f"Any of seven perfect copies, {task}", [share(each.any(axis=1)) for each in found]
    for name, images, seen in (
        ("All see it in 40 % of 20 images", 20, lambda _, image: image < 8),
        ("All see it in 10 % of 20 images", 20, lambda _, image: image < 2),
        ("One reader sees 90 % of 20 images", 20, lambda reader, _: 0.9 * (reader == 0)),
        ("One reader sees 40 % of 20 images", 20, lambda reader, _: 0.4 * (reader == 0)),
        ("One reader sees 40 % of 200 images", 200, lambda reader, _: 0.4 * (reader == 0)),
    ):
        for task, world, one_sided in tasks:
            worlds = [replace(world, readers=n, images=images, ratios=(8,)) for n in panels]
            yield (
                f"{name}, {task}",
                [share(failures(each, seen, one_sided=one_sided)) for each in worlds],
            )


def threshold_rows():
    for name, world, adaptive in THRESHOLD_DESIGNS:
        cells, errors, truth = [], [], world.half_seen()
        for readers in READERS:
            sized, rng = replace(world, readers=readers), generator()
            draw = sized.staircase if adaptive else sized.fixed
            fits = [
                fit_threshold(*draw(rng), forced_choice=world.forced_choice) for _ in range(STUDIES)
            ]
            general = [fit for fit in fits if fit.low and len(fit.measured) > 1]
            cells.append(share([fit.low <= truth <= fit.high for fit in general]))
            errors += [math.log(fit.threshold / truth) for fit in general]
        yield name, [*cells, f"{100 * math.expm1(np.mean(errors)):+.1f}"]


@cache
def true_fault_rate(world, ratio):
    """The population's rate, from 100,000 readers, each with an image of their own."""
    crowd, rng, everyone = replace(world, readers=200, images=200), generator(), np.arange(200)
    return np.mean([crowd.people(rng)(everyone, everyone, np.full(200, ratio)) for _ in range(500)])


def level_outcomes(population, readers):
    """At the two mildest levels. A false claim is one whose margin is exactly the true loss."""
    world, rng = replace(population, readers=readers, ratios=population.ratios[:2]), generator()
    base = true_fault_rate(population, 1)
    found = {name: [] for name in ("fleiss", "proportion", "difference", "share", "claim")}
    for _ in range(STUDIES):
        study = world.fixed(rng)
        for level in judge_levels(*study, forced_choice=world.forced_choice).levels:
            rate = true_fault_rate(population, level.position)
            answers = answers_at(world, study, level.position)
            limits = level.difference.limits("random", ALPHA)
            found["fleiss"].append(
                inside(fleiss_limits(answers.faults.sum(), answers.number), rate)
            )
            found["proportion"].append(
                inside(answers.limits(answers.faults, ALPHA)["random"], rate)
            )
            found["difference"].append(inside(limits, base - rate))
            found["share"].append(level.share_limits["random"] >= (rate - base) / (1 - base))
            found["claim"].append(limits[0] > base - rate)
    return found


def these_readers(population, readers):
    """The same readers in every study, on new images: the truth is their own mean loss."""
    pool, found = replace(population, readers=readers, images=4000, ratios=(32 / 3,)), []
    rng, small = generator(), replace(pool, images=20)
    for _ in range(10):
        chance = pool.people(rng)
        cells = np.ix_(range(readers), range(pool.images))
        loss = (chance(*cells, 32 / 3) - chance(*cells, 1)).mean()
        ratios, _, reader, image = small.fixed(rng)
        for _ in range(STUDIES // 10):
            drawn = rng.integers(pool.images, size=20)[image]
            study = ratios, rng.random(len(ratios)) < chance(reader, drawn, ratios), reader, image
            sides = (answers_at(small, study, x) for x in (32 / 3, 1))
            limits = difference(*sides, forced_choice=pool.forced_choice).limits("fixed", ALPHA)
            found.append((inside(limits, -loss), limits[0] > -loss))
    return np.array(found).T


def codecs_covered(world):
    """Two codecs with one threshold. Readers and images keep their own, and vary by codec too."""
    rng, covered = generator(), []
    for _ in range(STUDIES):
        ratios, _, reader, image = world.fixed(rng)
        chance, fits = world.people(rng), []
        for _ in range(2):
            shift = rng.normal(0, 0.08, world.readers)[reader]
            shift += rng.normal(0, 0.1, world.images)[image]
            felt = np.where(ratios == 1, 1, ratios * np.exp(shift))
            hit = rng.random(len(ratios)) < chance(reader, image, felt)
            fits.append(fit_threshold(ratios, hit, reader, image, forced_choice=False))
        if (found := compare_thresholds(*fits)) and found.readers > 1:
            covered.append(inside(found.random.limits(ALPHA), 0))
    return covered


def kappa_covered(world):
    """The truth is the kappa of the same readers on 10,000 images."""
    rng, covered, levels = generator(), [], len(world.ratios)

    def kappa(counts):
        flat, images = counts.ravel(), np.repeat(np.arange(len(counts)), levels)
        return fleiss_kappa(np.column_stack([flat, world.readers - flat]), images=images)

    for _ in range(10):
        hit = replace(world, images=10_000).fixed(rng)[1].reshape(world.readers, -1, levels)
        truth = kappa(hit.sum(axis=0)).value
        for sample in hit.sum(axis=0).reshape(-1, world.images, levels)[: STUDIES // 10]:
            found = kappa(sample)
            covered.append(inside((found.low, found.high), truth))
    return covered


def blur_covered(world):
    """The x-intercept, and the mean resolution at 32:1."""
    rng, found = generator(), []
    crowd = replace(world, readers=300, images=300, ratios=(32,), controls=0)
    at_32 = np.mean([crowd.resolutions(rng)[1].mean() for _ in range(60)]) / 100
    for _ in range(STUDIES):
        ratios, percent, reader, image = study = world.resolutions(rng)
        by_level = np.array([percent[ratios == ratio].mean() for ratio in world.ratios])
        used = ratios >= world.ratios[first_visible_level(by_level, percent[ratios == 1].mean())]
        log = mean_log_threshold(ratios[used], percent[used], reader[used], image[used]).random
        answers = answers_at(world, study, 32, percent / 100)
        mean = mean_over_readers(answers.by_reader(answers.sums)).random
        intercept = inside(log.exponential_limits(ALPHA), world.threshold)
        found.append((intercept, inside(mean.limits(ALPHA), at_32)))
    return np.array(found).T


def by_readers(function, world):
    return [function(replace(world, readers=readers)) for readers in READERS]


def run():
    columns = [f"{readers} readers" for readers in READERS]
    panels = (1, 3, 5, 10, 30)
    table(
        "Levels that fail (%)",
        ["1 reader", *(f"{n} readers" for n in panels[1:])],
        verdict_rows(panels),
    )
    table("Threshold: coverage (%)", [*columns, "Bias (%)"], threshold_rows())
    levels = {name: [level_outcomes(world, n) for n in READERS] for name, world in LEVEL_DESIGNS}
    fixed = {name: [these_readers(world, n) for n in READERS] for name, world in LEVEL_DESIGNS}
    rows = []
    for name in levels:
        cells = [
            " / ".join(share(each[key]) for each in levels[name][1:3])
            for key in ("fleiss", "proportion", "share", "difference")
        ]
        rows.append((name, [*cells, " / ".join(share(each[0]) for each in fixed[name][1:3])]))
    titles = ["Fleiss's limits", "Proportion", "Upper limit of the visible share"]
    titles += ["Difference, readers in general", "Difference, these readers"]
    table("Coverage (%), 3 / 5 readers", titles, rows)
    rows = []
    for name, world in LEVEL_DESIGNS:
        for place, ratio in enumerate(world.ratios[:2]):
            margin = true_fault_rate(world, ratio) - true_fault_rate(world, 1)
            cells = [share(each["claim"][place::2]) for each in levels[name]]
            rows.append((f"{name}; readers in general, margin {margin:.2f}", cells))
        rows.append((f"{name}; these readers", [share(each[1]) for each in fixed[name]]))
    table("False non-inferiority (%; nominal 2.5)", columns, rows)
    blurs = by_readers(blur_covered, BLURRED)
    rows = [
        ("Quotient of two codecs' thresholds", by_readers(codecs_covered, YES_NO)),
        ("Kappa", by_readers(kappa_covered, KIMS)),
        ("Blur matching, x-intercept", [each[0] for each in blurs]),
        ("Blur matching, mean resolution", [each[1] for each in blurs]),
    ]
    table("Other intervals: coverage (%)", columns, [(x, [*map(share, y)]) for x, y in rows])
