"""Designing an image set's code book, and choosing the subtree for each rate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reader.codecs.ptsvq import book as books
from reader.codecs.ptsvq.book import CodeBook
from reader.codecs.ptsvq.prediction import fit_predictor, residuals, sample_blocks
from reader.codecs.ptsvq.tree import Sums, grow, prune
from reader.codecs.samples import Floats, pixel_count, planes_of
from reader.codecs.search import AIM, miss
from reader.images.image import Image

Loaders = Sequence[Callable[[], Image]]

_VECTORS_IN_EACH_ROUND = (60_000, 60_000, 400_000)
_TRIAL_RATES = (0.55, 1.2, 2.6)
"""Bits per sample at which the training images are coded between rounds."""
_PAPER_DEPTH = 2.8
"""Bits per sample that Cosman et al. grew their trees to."""
_HEADROOM = 1.3
"""Test images can spend fewer bits in a tree than those it was grown on."""
_PASSES = 12

Design = tuple[CodeBook, Sums]
"""A book, and the bits per sample that each of its subtrees spends on the training vectors."""


def train(training: Loaders, tests: Loaders, targets: dict[float, float], *, seed: int) -> CodeBook:
    """A code book with a subtree for each level; ``targets`` gives each level's mean bpp.

    The first tree is grown on residuals predicted from original pixels. The coder has only decoded
    ones, so each later tree is grown on the residuals that the tree before it really meets.
    """
    generator = np.random.default_rng(seed % 2**64)
    samples_a_pixel = training[0]().samples
    depth = max(_PAPER_DEPTH, _HEADROOM * max(targets.values()) / samples_a_pixel)
    first, *later = _VECTORS_IN_EACH_ROUND
    samples = _sample(training, None, first, generator)
    weights = fit_predictor(samples)
    design = _design(samples, weights, _PAPER_DEPTH)
    for count in later:
        design = _design(_sample(training, design, count, generator), weights, depth)
    book, rates = design
    chosen = _choose(book, rates * samples_a_pixel, tests, list(targets.values()))
    return replace(book, choices=np.column_stack([list(targets), chosen]))


def _design(samples: Floats, weights: Floats, depth: float) -> Design:
    vectors = residuals(samples, weights)
    # With both signs of every residual the first split is even. Otherwise it peels off a few
    # sharp edges, and all other blocks pay a bit that tells nothing about them.
    tree = grow(np.concatenate([vectors, -vectors]), bits=4 * depth)
    cut_at, depths = prune(tree)
    return CodeBook(weights, tree.words, tree.child, cut_at, np.empty((0, 3))), depths / 4


def _sample(
    training: Loaders, design: Design | None, count: int, generator: np.random.Generator
) -> Floats:
    """An equal share of blocks from each image, so that memory does not grow with their number."""
    parts = []
    for load in training:
        image = load()
        versions = [image.pixels]
        if design:
            book, rates = design
            streams = (books.encode(image, book, _subtree(rates, rate)) for rate in _TRIAL_RATES)
            versions = [books.decode(stream, book) for stream in streams]
        share = max(count // (len(training) * len(versions) * image.samples), 1)
        for version in versions:
            for original, decoded in zip(planes_of(image.pixels), planes_of(version), strict=True):
                parts.append(sample_blocks(original, decoded, share, generator))
    return np.concatenate(parts)


def _subtree(design_rates: Sums, rate: float) -> float:
    return float(np.interp(-rate, -design_rates, np.arange(len(design_rates))))


def _choose(book: CodeBook, design_rates: Sums, tests: Loaders, targets: list[float]) -> Sums:
    """For each target, the subtree whose mean rate over the test images is nearest, and that rate.

    Subtrees are searched by their rate on the training vectors, which the real rate nearly
    follows. All targets advance together, so that a pass loads each image once.
    """
    measured: dict[float, float] = {}

    def nearest(target: float) -> float:
        return min(measured, key=lambda rate: miss(measured[rate], target))

    guesses = {0.0, float(design_rates[0])} | {min(t, float(design_rates[0])) for t in targets}
    for _ in range(_PASSES):
        fresh = sorted(guesses - measured.keys())
        if not fresh:
            break
        rates = _mean_rates(book, [_subtree(design_rates, rate) for rate in fresh], tests)
        measured.update(zip(fresh, rates, strict=True))
        unmet = [t for t in targets if miss(measured[nearest(t)], t) > AIM]
        guesses = {_between(measured, target) for target in unmet}
    return np.array([(_subtree(design_rates, nearest(t)), measured[nearest(t)]) for t in targets])


def _between(measured: dict[float, float], target: float) -> float:
    """Interpolate between the first two neighbouring measurements that straddle the target."""
    design = sorted(measured)
    above = next((i for i, rate in enumerate(design) if measured[rate] >= target), 0)
    if above == 0:
        return design[0]
    pair = design[above - 1 : above + 1]
    return float(np.interp(target, [measured[rate] for rate in pair], pair))


def _mean_rates(book: CodeBook, subtrees: list[float], tests: Loaders) -> list[float]:
    totals = np.zeros(len(subtrees))
    for load in tests:
        image = load()
        sizes = [len(books.encode(image, book, subtree)) for subtree in subtrees]
        totals += 8 * np.array(sizes) / pixel_count(image.pixels)
    return [float(total) / len(tests) for total in totals]
