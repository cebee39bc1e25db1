"""Binormal ROC curves by maximum likelihood: TPF = Φ(a + b Φ⁻¹(FPF)).

Ratings count only by their order. Neighbouring ratings that were given to one truth state alone
are merged, which leaves the estimates of a and b as they are (Metz et al. 1998).

Data are degenerate if a horizontal or vertical line, the limit of binormal curves as b goes to 0
or to infinity, passes through all their operating points. That line is then the fit. A lone
operating point inside the square lies on many curves, and gets the one with b = 1.

References
----------
Dorfman DD, Alf E. J Math Psychol 1969; 6:487-496.
Metz CE, Herman BA, Shen JH. Stat Med 1998; 17:1033-1053.
McClish DK. Med Decis Making 1989; 9:190-195.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reader.stats.estimate import Floats, Integers

MOST_CATEGORIES = 20
"""More are merged into this many, evenly spaced along the curve, which bounds the time."""

_ITERATIONS = 300
_HALVINGS = 25
_TOLERANCE = 1e-7
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


@dataclass(frozen=True)
class BinormalCurves:
    """Any number of curves. A vertical line has an infinite ``b``, and only its area places it."""

    a: Floats
    b: Floats
    area: Floats
    degenerate: NDArray[np.bool_]

    def __getitem__(self, index: int | Integers) -> "BinormalCurves":
        return BinormalCurves(
            self.a[index], self.b[index], self.area[index], self.degenerate[index]
        )

    def true_positives(self, false_positives: Floats) -> Floats:
        """Each curve's true-positive fraction at each false-positive fraction inside (0, 1)."""
        a, b, area = (np.asarray(each)[..., None] for each in (self.a, self.b, self.area))
        sloped = special.ndtr(a + np.where(np.isinf(b), 0, b) * special.ndtri(false_positives))
        return np.where(np.isinf(b), false_positives >= 1 - area, sloped)

    def partial_area(self, limit: float) -> Floats:
        """The area at false-positive fractions from 0 to ``limit``; it is at most ``limit``."""
        half = (special.ndtri(limit) + 8) / 2
        deviates = half * (_NODES + 1) - 8
        weights = half * _WEIGHTS * np.exp(-(deviates**2) / 2) / math.sqrt(2 * math.pi)
        sloped = self.true_positives(special.ndtr(deviates)) @ weights
        return np.where(np.isinf(self.b), np.maximum(limit - (1 - self.area), 0), sloped)


def fit_with_jackknife(
    ratings: Floats, truth: NDArray[np.bool_], patients: Integers
) -> tuple[BinormalCurves, Integers]:
    """One reader's fit, which comes first, and the distinct fits that leave out one patient.

    ``ratings`` is NaN where a case was not read, and ``patients`` numbers each case's from 0. The
    second result gives the position of each patient's fit.
    """
    read = ~np.isnan(ratings)
    category = _categories(ratings[read], truth[read])
    own = np.zeros((int(patients.max()) + 2, 2, int(category.max()) + 1), dtype=np.int32)
    np.add.at(own, (patients[read] + 1, truth[read].astype(np.intp), category), 1)
    places: dict[bytes, int] = {}
    place = np.array([places.setdefault(each.tobytes(), len(places)) for each in own])
    distinct = own[np.unique(place, return_index=True)[1]]
    return fit_counts((own.sum(axis=0) - distinct).astype(float)), place[1:]


def fit_counts(tables: Floats) -> BinormalCurves:
    """Fit each of (tables, 2, categories): normal and then diseased counts, lowest rating first."""
    a, b, area = np.full((3, len(tables)), np.nan)
    degenerate = np.zeros(len(tables), dtype=bool)
    by_size: dict[int, dict[int, Floats]] = defaultdict(dict)
    for index, table in enumerate(tables):
        table = table[:, table.any(axis=0)]
        if (limit := _limiting_fit(table)) is None:
            by_size[table.shape[1]][index] = table
        else:
            (a[index], b[index], area[index]), degenerate[index] = limit, True
    for group in by_size.values():
        at = list(group)
        a[at], b[at] = _maximum_likelihood(np.array(list(group.values())))
        area[at] = special.ndtr(a[at] / np.hypot(1, b[at]))
    return BinormalCurves(a, b, area, degenerate)


def _categories(ratings: Floats, truth: NDArray[np.bool_]) -> Integers:
    rank = np.unique(ratings, return_inverse=True)[1]
    normal, diseased = (np.bincount(rank, side) for side in (~truth, truth))
    state = np.sign(diseased) - np.sign(normal)
    starts = np.append(True, (state[1:] != state[:-1]) | (state[1:] == 0))
    run = np.cumsum(starts) - 1
    if run[-1] >= MOST_CATEGORIES:
        length = np.bincount(run, normal / normal.sum() + diseased / diseased.sum())
        middle = np.cumsum(length) - length / 2
        run = np.unique(np.floor(middle * MOST_CATEGORIES / 2), return_inverse=True)[1][run]
    return np.asarray(run[rank], dtype=np.intp)


def _limiting_fit(table: Floats) -> tuple[float, float, float] | None:
    """a, b and the area if the data are degenerate."""
    if not table.any(axis=1).all():
        return math.nan, math.nan, math.nan
    above = table[:, ::-1].cumsum(axis=1)
    x, y = above / above[:, -1:]
    heights, places = set(y[(x > 0) & (x < 1)]), set(x[(y > 0) & (y < 1)])
    if len(heights) > 1 and len(places) > 1:
        return None
    if len(heights) == len(places) == 1 and 0 < min(heights) < 1:
        a = float(special.ndtri(heights.pop()) - special.ndtri(places.pop()))
        return a, 1.0, float(special.ndtr(a / math.sqrt(2)))
    if len(heights) == 1:
        return float(special.ndtri(min(heights))), 0.0, min(heights)
    if len(places) == 1:
        return math.nan, math.inf, 1 - min(places)
    area = float(np.trapezoid(np.append(0, y), np.append(0, x)))
    return float(special.ndtri(area)), 1.0, area


def _maximum_likelihood(counts: Floats) -> tuple[Floats, Floats]:
    """Fisher scoring on a, log b and the thresholds, halving any step that loses likelihood."""
    padded = (counts + 0.5).cumsum(axis=2)
    deviates = special.ndtri(padded[..., :-1] / padded[..., -1:])
    a = (deviates[:, 0] - deviates[:, 1]).mean(axis=1, keepdims=True)
    theta = np.hstack([a, 0 * a, deviates.mean(axis=1) + a / 2])
    active = np.arange(len(counts))
    for _ in range(_ITERATIONS):
        own, now = counts[active], theta[active]
        step, before = _scoring_step(now, own), _log_likelihood(now, own)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        for _ in range(_HALVINGS):
            worse = ~(_log_likelihood(now + step, own) >= before - 1e-12)
            if not worse.any():
                break
            step[worse] /= 2
        step[worse] = 0
        theta[active] += step
        if not len(active := active[np.abs(step).max(axis=1) > _TOLERANCE]):
            break
    return theta[:, 0], np.exp(theta[:, 1])


def _deviates(theta: Floats) -> Floats:
    """The thresholds on the normal and on the diseased cases' own scale."""
    return np.stack([theta[:, 2:], np.exp(theta[:, 1:2]) * theta[:, 2:] - theta[:, :1]], axis=1)


def _chances(deviates: Floats) -> Floats:
    return np.diff(special.ndtr(deviates), prepend=0, append=1)


def _log_likelihood(theta: Floats, counts: Floats) -> Floats:
    """NaN where the thresholds are out of order."""
    total = special.xlogy(counts, _chances(_deviates(theta))).sum(axis=(1, 2))
    return np.where((np.diff(theta[:, 2:]) > 0).all(axis=1), total, np.nan)


def _scoring_step(theta: Floats, counts: Floats) -> Floats:
    deviates, b = _deviates(theta), np.exp(theta[:, 1:2])
    density = np.exp(-(deviates**2) / 2) / math.sqrt(2 * math.pi)
    tables, size = theta.shape
    each = np.arange(size - 2)
    cumulative = np.zeros((tables, 2, size, size))
    cumulative[:, 0, each + 1, each + 2] = density[:, 0]
    cumulative[:, 1, each + 1, each + 2] = density[:, 1] * b
    cumulative[:, 1, 1:-1, 0] = -density[:, 1]
    cumulative[:, 1, 1:-1, 1] = density[:, 1] * b * theta[:, 2:]
    slopes = np.diff(cumulative, axis=2).reshape(tables, -1, size)
    chances = np.maximum(_chances(deviates), 1e-14)
    weights = (counts.sum(axis=2, keepdims=True) / chances).reshape(tables, -1, 1)
    information = slopes.transpose(0, 2, 1) @ (weights * slopes) + 1e-10 * np.eye(size)
    score = slopes.transpose(0, 2, 1) @ (counts / chances).reshape(tables, -1, 1)
    return np.asarray(np.linalg.solve(information, score)[..., 0])
