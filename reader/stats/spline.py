"""The quadratic spline in bit rate of Cosman et al. (1994), and its simultaneous bootstrap band.

y = a0 + a1 x + a2 x^2 + b2 max(0, x - knot)^2, fitted by least squares. The band is

    fit +- sqrt(F S^2 d' (D'D)^-1 d),

with D the real sample's design, d the design row at x, and F the upper point of
(a* - a)' D*'D* (a* - a) / S*^2 over samples of readers and then, for each, of images.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Floats, Integers

SHAPES = {1: "constant", 2: "straight line", 3: "quadratic", 4: "quadratic spline"}
_MOST_DRAWS = 1_000_000


@dataclass(frozen=True)
class Spline:
    """The coefficients are a0, a1, a2 and b2, or the first of them where the levels fix no more."""

    knot: float
    coefficients: Floats
    residual_rms: float
    readings: int
    inverse: Floats

    def __call__(self, rates: ArrayLike) -> Floats:
        return _design(rates, self.knot, len(self.coefficients)) @ self.coefficients

    def half_width(self, rates: ArrayLike, critical: float) -> Floats:
        """Half the band's height, given ``bootstrap_critical``'s F."""
        design = _design(rates, self.knot, len(self.coefficients))
        leverage = ((design @ self.inverse) * design).sum(axis=1)
        return np.asarray(self.residual_rms * np.sqrt(critical * leverage.clip(min=0)))


def fit_spline(rates: Floats, values: Floats, *, levels: Floats, knot: float) -> Spline:
    """Fit as many terms as the nominal ``levels`` fix: achieved rates only scatter about them."""
    distinct = np.unique(levels)
    terms = min(len(distinct), 4 if distinct[0] < knot < distinct[-1] else 3)
    design = _design(rates, knot, terms)
    pseudo_inverse = np.linalg.pinv(design)
    coefficients = pseudo_inverse @ values
    squares = float(((values - design @ coefficients) ** 2).sum())
    rms = math.sqrt(squares / (len(values) - terms)) if len(values) > terms else math.nan
    return Spline(knot, coefficients, rms, len(values), pseudo_inverse @ pseudo_inverse.T)


def bootstrap_critical(
    spline: Spline,
    rates: Floats,
    values: Floats,
    *,
    readers: Integers,
    clusters: Integers,
    samples: int,
    alpha: float,
    generator: np.random.Generator,
) -> float:
    """The band's F; NaN when the values do not scatter, or too many samples have no scatter.

    ``readers`` and ``clusters`` number each value's reader and patient. A sample only reweights
    each reader-and-patient's sums of products, so nothing is refitted from the readings.
    """
    if not spline.residual_rms > 1e-9:
        return math.nan
    terms = len(spline.coefficients)
    columns = np.column_stack([_design(rates, spline.knot, terms), values - spline(rates)])
    products = (columns[:, :, None] * columns[:, None, :]).reshape(len(values), -1)
    present = np.unique(readers)
    chosen = generator.multinomial(len(present), np.full(len(present), 1 / len(present)), samples)
    sums = np.zeros((samples, products.shape[1]))
    for reader, times in zip(present, chosen.T, strict=True):
        own = readers == reader
        patients, patient = np.unique(clusters[own], return_inverse=True)
        cells = np.zeros((len(patients), products.shape[1]))
        np.add.at(cells, patient, products[own])
        sums += _resampled(cells, times, generator)

    moments = sums.reshape(samples, terms + 1, terms + 1)
    gram, cross = moments[:, :terms, :terms], moments[:, :terms, terms]
    shift = np.einsum("bij,bj->bi", np.linalg.pinv(gram, hermitian=True), cross)
    explained = (shift * cross).sum(axis=1)
    variance = (moments[:, terms, terms] - explained) / np.maximum(gram[:, 0, 0] - terms, 1)
    ratios = np.where(variance > 1e-12, explained / np.maximum(variance, 1e-12), np.inf)
    critical = float(np.quantile(ratios, 1 - alpha, method="higher"))
    return critical if math.isfinite(critical) else math.nan


def _resampled(cells: Floats, times: Integers, generator: np.random.Generator) -> Floats:
    """For each sample, the sum over ``times`` draws, each of as many cells as there are."""
    size = len(cells)
    parts = []
    for batch in np.array_split(times, 1 + len(times) * size // _MOST_DRAWS):
        draws = np.repeat(np.arange(len(batch)) * size, batch * size)
        draws += generator.integers(size, size=len(draws), dtype=np.int32)
        parts.append(np.bincount(draws, minlength=len(batch) * size).reshape(-1, size) @ cells)
    return np.concatenate(parts)


def _design(rates: ArrayLike, knot: float, terms: int) -> Floats:
    x = np.asarray(rates, dtype=float)
    return np.column_stack([np.ones_like(x), x, x**2, np.maximum(0, x - knot) ** 2][:terms])
