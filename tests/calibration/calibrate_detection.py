"""Coverage and false rejections of the detection, ROC and score analyses. Nothing is tuned to them.

Each figure comes from 1,000 seeded studies (standard error 0.7 points at 5 %); the band's, from 500
of 200 bootstrap samples each. Readers and patients are drawn afresh for each study. A result for
these readers is judged against the true value for the readers drawn, and one for readers in
general against the population's. Non-inferiority is tested with the margin at the true difference.
"""

import zlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import special

from reader.analysis.detection.accuracy import share_limits
from reader.analysis.detection.levels import by_patient_test
from reader.analysis.scores.ranking import preferences
from reader.stats import mrmc
from reader.stats.auc import roc_areas, wafroc_areas
from reader.stats.chi_square import friedman, homogeneity
from reader.stats.mcnemar import mcnemar
from reader.stats.multiplicity import holm
from reader.stats.paired import paired_tests
from reader.stats.regression import order_slopes
from reader.stats.reliability import limits_of_agreement
from reader.stats.runs import runs_test
from reader.stats.spline import bootstrap_critical, fit_spline
from tests.analysis.detection.studies import LESION_CHANCES, RATES

RUNS = 1000
ALPHA = 0.05
LEVELS = 6
SCOPES = {"fixed": "these readers", "random": "in general"}


@dataclass(frozen=True)
class Design:
    """``accuracy`` is the typical reader's AUC or sensitivity with the originals."""

    readers: int
    cases: int
    accuracy: float = 0.85
    skewed: bool = False

    @property
    def name(self):
        return f"{self.readers}{' skewed' * self.skewed} × {self.cases}, {self.accuracy}"

    def skills(self, generator, readers=None):
        """(conditions, readers), in standard deviations of one reading.

        Every level costs each reader 0.1; if skewed, one reader in five 0.8 and the rest nothing.
        """
        shape = (1 + LEVELS, readers or self.readers)
        skills = 0.2 * generator.normal(size=shape[1]) + 0.08 * generator.normal(size=shape)
        skills[1:] -= 0.8 * (generator.random(shape[1]) < 0.2) if self.skewed else 0.1
        return special.ndtri(self.accuracy) + skills

    def population(self, generator):
        return self.skills(generator, 400_000)[:2]


class Tally:
    """Percentages by what was measured and the design it was measured in."""

    def __init__(self):
        self.cells = defaultdict(lambda: defaultdict(list))
        self.design = ""

    def add(self, name, happened):
        self.cells[name][self.design].append(happened)

    def covers(self, name, limits, truth):
        """An interval that cannot be given counts as a miss."""
        self.add(f"{name}: covers", limits[0] - 1e-12 <= truth <= limits[1] + 1e-12)

    def rejects(self, name, p):
        self.add(f"{name}: rejects", p <= ALPHA)

    def differences(self, name, means, truths):
        """``means`` is each level's difference, and ``truths`` the same by scope."""
        for scope, truth in truths.items():
            found, label = [mean.under(scope) for mean in means], f"{name}, {SCOPES[scope]}"
            self.covers(label, found[0].limits(), truth[0])
            self.add(f"{label}: false non-inferiority", found[0].p_above(truth[0]) <= ALPHA / 2)
            if len(found) > 1:
                family = holm([each.p_value(null) for each, null in zip(found, truth, strict=True)])
                self.add(f"{label}: any of six rejects", np.any(family <= ALPHA))

    def print(self):
        designs = list(dict.fromkeys(design for row in self.cells.values() for design in row))
        print(f"| % | {' | '.join(designs)} |\n|---|{'--:|' * len(designs)}")
        for name, row in self.cells.items():
            cells = (f"{100 * np.mean(row[each]):.1f}" if each in row else "" for each in designs)
            print(f"| {name} | {' | '.join(cells)} |")
        print(flush=True)


def _noise(generator, shape, **variances):
    """A sum of normal effects on (t)reatments, (r)eaders, (c)ases and (l)esions."""
    total = np.zeros(shape)
    for axes, variance in variances.items():
        size = [n if name in axes else 1 for name, n in zip("trcl", shape, strict=False)]
        total += np.sqrt(variance) * generator.normal(size=size)
    return total


def _case_noise(generator, shape):
    return _noise(generator, shape, c=0.3, tc=0.1, rc=0.2, trc=0.4)


def _truths(own, population):
    """From each reader's true values, and the population's two means: each level's difference."""
    general = np.full(LEVELS, population[1] - population[0])
    return {"fixed": (own[1:] - own[0]).mean(axis=1), "random": general}


def _against_first(figures, scale=None):
    levels = range(1, len(figures.values))
    return [mrmc.mean_over_readers(figures[n] - figures[0], scale=scale) for n in levels]


def _areas(tally, generator, design):
    """Roe and Metz's model, half of the cases diseased."""
    population = special.ndtr(design.population(generator)).mean(axis=1)
    truth = np.arange(design.cases) % 2 == 1
    for _ in range(RUNS):
        skills = design.skills(generator)
        ratings = _case_noise(generator, (*skills.shape, design.cases))
        ratings += np.sqrt(2) * skills[..., None] * truth
        figures, own = roc_areas(ratings, truth), special.ndtr(skills)
        mean = mrmc.mean_over_readers(figures[0])
        tally.covers("AUC, these readers", mean.fixed.limits(), own[0].mean())
        tally.covers("AUC, in general", mean.random.limits(), population[0])
        tally.differences("AUC difference", _against_first(figures), _truths(own, population))
        tally.rejects("F of three like levels, in general", mrmc.omnibus(figures[1:4]).p)
        # Two lesions a case; ratings under the threshold are not marked.
        marks = np.where(ratings[1:3] > 0.3, ratings[1:3], -np.inf)
        second = np.where(generator.random(marks.shape) < 0.7, marks, -np.inf)[..., truth]
        lesions = np.concatenate([marks[..., truth], second], axis=-1)
        free = wafroc_areas(lesions, marks[..., ~truth], np.tile(np.arange(truth.sum()), 2))
        tally.rejects("wAFROC of two like levels, in general", mrmc.omnibus(free).p)


def _marks(generator, skills, images):
    """Lesions, hits and false marks; a sixth of the compressed readings are missing."""
    shape = (*skills.shape, images)
    lesions = generator.choice(7, images, p=LESION_CHANCES)
    seen = _noise(generator, (*shape, 6), c=0.18, cl=0.28, tc=0.04, rcl=0.1, trcl=0.4)
    found = (seen + skills[..., None, None] > 0) & (np.arange(6) < lesions[:, None])
    hits = found.sum(axis=-1).astype(float)
    false = generator.poisson(0.13 * np.exp(_noise(generator, shape, r=0.09, c=0.25, tc=0.04)))
    hits[1:][generator.random(hits[1:].shape) < 1 / 6] = np.nan
    lesions = np.broadcast_to(lesions, shape)
    with np.errstate(invalid="ignore"):
        return lesions, hits, false, hits / lesions, hits / (hits + false)


def _share_difference(values, hits, first, second):
    unread = np.isnan(hits[first] + hits[second])
    figures = mrmc.reader_means(np.where(unread, np.nan, values[[first, second]]))
    return mrmc.mean_over_readers(figures[0] - figures[1], scale=(-1, 1))


def _detection(tally, generator, design):
    population = special.ndtr(design.population(generator)).mean(axis=1)
    patients = np.arange(design.cases)
    for _ in range(RUNS):
        skills = design.skills(generator)
        _, hits, _, sensitivity, ppv = _marks(generator, skills, design.cases)
        own = special.ndtr(skills)
        for scope, truth in (("fixed", own[0].mean()), ("random", population[0])):
            limits = share_limits(sensitivity[0], patients, scope, ALPHA)
            tally.covers(f"Sensitivity, {SCOPES[scope]}", limits, truth)
        means = [_share_difference(sensitivity, hits, n, 0) for n in range(1, 1 + LEVELS)]
        tally.differences("Sensitivity difference", means, _truths(own, population))
        alike = _share_difference(ppv, hits, 1, 2).random
        tally.rejects("PPV of two like levels, in general", alike.p_value())


def _scores(tally, generator, design):
    """A five-point scale; rankings of the same impressions, and lengths, which are unrounded."""
    cuts = np.array([-1.0, 0, 1, 2])

    def true_scores(skills):
        return special.ndtr(skills[..., None] - cuts).sum(axis=-1)

    def true_preferences(skills):
        return special.ndtr(skills - skills[0])  # A difference of impressions has variance 1.

    everyone, patients = design.population(generator), np.arange(design.cases)
    scores, preferred = (each(everyone).mean(axis=1) for each in (true_scores, true_preferences))
    for _ in range(RUNS):
        skills = design.skills(generator)
        latent = skills[..., None] + _case_noise(generator, (*skills.shape, design.cases))
        figures = mrmc.reader_means(np.digitize(latent, cuts) * 1.0)
        truths = _truths(true_scores(skills), scores)
        tally.differences("Score difference", _against_first(figures, (-4, 4)), truths)
        tally.rejects("F of three like levels, in general", mrmc.omnibus(figures[1:4]).p)
        shares = preferences(-latent[[1, 0]], patients)
        mean = mrmc.mean_over_readers(shares[0] - shares[1], scale=(-0.5, 0.5))
        tally.differences("Preference", [mean], _truths(true_preferences(skills), preferred))
        lengths = _against_first(mrmc.reader_means(latent[:2]))
        tally.differences("Bias in length", lengths, _truths(skills, everyone.mean(axis=1)))


def _tests_for_these_readers(tally, generator, design):
    """The papers' tests, where no level differs from another for any reader."""
    readers, images = design.readers, design.cases
    patients = np.arange(images)
    condition, reader, image = np.indices((6, readers, images)).reshape(3, -1)
    for _ in range(RUNS):
        skills = np.tile(design.skills(generator)[0], (6, 1))
        lesions, hits, false, sensitivity, ppv = _marks(generator, skills, images)
        for name, values in (("sensitivity", sensitivity), ("PPV", ppv)):
            test = by_patient_test(values[0] - values[1], lesions[0], patients, generator=generator)
            tally.rejects(f"Behrens-Fisher, {name}", test.p)
        perfect = np.where(np.isnan(hits), np.nan, (hits == lesions) & (false == 0))
        tally.rejects("McNemar", mcnemar(perfect[0], perfect[1], clusters=patients).p_exact)
        place = generator.random(perfect.shape).argsort(axis=0).ravel()
        pages = generator.integers(1, 6, len(place)) + 5 * (place % 2)
        slopes = order_slopes(
            sensitivity.ravel(),
            np.column_stack([pages, place // 2]).astype(float),
            conditions=condition,
            blocks=reader * images + image,
            clusters=image,
        )
        for name, slope in zip(("page", "session"), slopes, strict=True):
            tally.covers(f"Slope on {name}", slope.limits(), 0)
        # Mixing the readers within each image makes them alike, and keeps the pairing.
        found = generator.permuted(hits[0] + false[0], axis=0)
        table = (found.clip(max=4)[..., None] == np.arange(5)).sum(axis=1)
        tally.rejects("Homogeneity, chi-square", homogeneity(table).p)
        tally.rejects("Homogeneity, Friedman", friedman(found.T).p)

        latent = _case_noise(generator, (4, readers, images))
        tally.rejects("Friedman, ranks", friedman(latent.argsort(0).argsort(0).mean(axis=1).T).p)
        _, _, t_p, wilcoxon_p = paired_tests(latent[1] - latent[0], patients)
        tally.rejects("Lengths, t", t_p)
        tally.rejects("Lengths, Wilcoxon", wilcoxon_p)
        limits = limits_of_agreement(latent[1] - latent[0])[1:]
        tally.covers("Limits of agreement, a new reading", limits, generator.normal())
        residuals = (latent - latent.mean(axis=0))[:, 0].ravel()
        tally.rejects("Runs", runs_test(generator.permutation(residuals) > 0).p)


def _bands(tally, generator, design):
    for name, spread in (("readers alike", 0), ("readers differ", 0.15)):
        for _ in range(RUNS // 2):
            tally.add(f"Cosman's band, {name}: covers", _band_holds(generator, design, spread))


def _band_holds(generator, design, spread):
    """``spread`` is the standard deviation, over readers, of the fall towards the lowest rate."""
    shape = (len(RATES), design.readers, design.cases)
    level, reader, image = np.indices(shape).reshape(3, -1)
    rates, line = np.array(RATES)[level], np.linspace(min(RATES), max(RATES), 30)

    def curve(x, fall=0.15):
        return design.accuracy - 0.05 - fall * ((max(RATES) - x) / 2) ** 2

    falls = 0.15 + spread * generator.uniform(-1, 1, design.readers) * np.sqrt(3)
    chance = special.ndtri(curve(rates, falls[reader]).clip(0.01, 0.99))
    lesions = 1 + generator.choice(6, design.cases, p=LESION_CHANCES[1:] / LESION_CHANCES[1:].sum())
    seen = _noise(generator, (*shape, 6), c=0.16, cl=0.25, rcl=0.09, trcl=0.5).reshape(-1, 6)
    found = (seen + chance[:, None] > 0) & (np.arange(6) < lesions[image, None])
    kept = level != (reader + image) % len(RATES)
    x, y = rates[kept], (found.sum(axis=1) / lesions[image])[kept]
    fit = fit_spline(x, y, levels=x, knot=1.5)
    sample = {"readers": reader[kept], "clusters": image[kept], "generator": generator}
    critical = bootstrap_critical(fit, x, y, samples=200, alpha=ALPHA, **sample)
    return np.all(np.abs(fit(line) - curve(line)) <= fit.half_width(line, critical))


def _table(parts, designs):
    tally = Tally()
    for design in designs:
        tally.design = design.name
        for index, part in enumerate(parts):
            part(tally, np.random.default_rng([index, zlib.crc32(design.name.encode())]), design)
    tally.print()


def run():
    skewed = [Design(readers, 100, skewed=True) for readers in (5, 10)]
    _table([_areas], [Design(3, 50), Design(5, 100), Design(5, 100, 0.96), Design(5, 10), *skewed])
    _table([_detection], [Design(3, 30), Design(6, 60), Design(3, 30, 0.98), *skewed])
    _table([_scores], [Design(3, 30), Design(5, 12), Design(8, 50), *skewed])
    _table([_tests_for_these_readers, _bands], [Design(3, 30), Design(6, 60)])
