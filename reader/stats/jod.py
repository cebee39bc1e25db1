"""Paired comparisons scaled to just-objectionable differences (JOD), as pwcmp scales them.

P(i is preferred to j) = Φ((q_i - q_j) / 1.4826), Thurstone's case V, so that one unit is a
preference of 75 %. The likelihood has pwcmp's prior, which draws each distance towards those that
the other pairs support, and so keeps most unanimous pairs a finite distance apart.

References
----------
Pérez-Ortiz M, Mantiuk RK. arXiv:1712.03686, 2017.
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from reader.stats.estimate import Floats, Integers

UNIT = 1.4826
# A gap this wide stands for odds of 40,000 to 1: the fit has stopped only for want of a slope.
_ENDLESS = 6.0
_MOST_CELLS = 2_000_000


def jod_scores(wins: Floats) -> Floats:
    """Each condition's score less the first's, from (..., winner, loser) counts.

    A tie is half a win for each. A score is NaN if no chain of comparisons joins its condition to
    the first, and infinite if unanimous answers leave the distance without a maximum.
    """
    size = wins.shape[-1]
    tables = wins.reshape(-1, size, size)
    pairs = np.nonzero(np.triu((tables + tables.transpose(0, 2, 1)).any(axis=0), 1))
    chunks = 1 + len(tables) * 2 * len(pairs[0]) ** 2 // _MOST_CELLS
    scores = np.concatenate([_fit(each, pairs) for each in np.array_split(tables, chunks)])
    joined = (tables + tables.transpose(0, 2, 1) + np.eye(size)) > 0
    for _ in range(size.bit_length()):
        joined = joined @ joined
    scores = np.where(joined[:, 0], scores - scores[:, :1], np.nan)
    ordered = np.sort(scores, axis=1)
    wide = np.diff(ordered, axis=1) > _ENDLESS
    tier = ((scores[..., None] > ordered[:, None, :-1]) & wide[:, None]).sum(axis=2)
    apart = np.where(np.isnan(scores), 0, tier - tier[:, :1])
    return np.where(apart == 0, scores, np.copysign(np.inf, apart)).reshape(wins.shape[:-1])


def resampled_wins(
    wins: Floats, rng: Generator, samples: int, *, readers: bool, patients: bool
) -> Floats:
    """Bootstrap totals of (readers, patients, winner, loser), drawing either or both anew."""
    of_readers, of_patients = (
        rng.multinomial(count, np.full(count, 1 / count), samples)
        if drawn
        else np.ones((samples, count))
        for count, drawn in zip(wins.shape[:2], (readers, patients), strict=True)
    )
    totals = sum(
        weight[:, None] * (of_patients @ own.reshape(len(own), -1))
        for weight, own in zip(of_readers.T, wins, strict=True)
    )
    return np.reshape(totals, (samples, *wins.shape[2:]))


def _fit(tables: Floats, pairs: tuple[Integers, ...]) -> Floats:
    """BFGS on every table at once, which makes a bootstrap as quick as a few single fits."""
    count, size = tables.shape[:2]
    won, lost = tables[:, pairs[0], pairs[1]], tables[:, pairs[1], pairs[0]]
    design = (np.eye(size)[pairs[0]] - np.eye(size)[pairs[1]]) / UNIT
    inverse = np.linalg.inv((design.T * (won + lost)[:, None]) @ design + 0.1 * np.eye(size))
    scores, length = np.zeros((count, size)), np.ones(count)
    loss, slope = _loss(scores @ design.T, won, lost)
    slope = slope @ design
    for _ in range(300):
        rows = np.flatnonzero((np.abs(slope).max(axis=1) > 1e-6) & (length > 1e-6))
        if not len(rows):
            break
        step = -(inverse[rows] @ slope[rows, :, None])[..., 0]
        step *= (length[rows] / np.maximum(np.abs(step).max(axis=1), 1))[:, None]
        new_loss, new_slope = _loss((scores[rows] + step) @ design.T, won[rows], lost[rows])
        better = new_loss < loss[rows]
        length[rows] = np.where(better, 1.0, length[rows] / 3)
        rows, step, new_slope = rows[better], step[better], new_slope[better] @ design
        change = new_slope - slope[rows]
        bend = (step * change).sum(axis=1)
        weight = (1 / np.where(bend > 1e-14, bend, np.inf))[:, None, None]
        turn = np.eye(size) - weight * step[..., None] * change[:, None]
        inverse[rows] = turn @ inverse[rows] @ turn.transpose(0, 2, 1)
        inverse[rows] += weight * step[..., None] * step[:, None]
        scores[rows] += step
        loss[rows], slope[rows] = new_loss[better], new_slope
    return scores


def _loss(z: Floats, won: Floats, lost: Floats) -> tuple[Floats, Floats]:
    """Minus the log posterior, and its slope in each pair's ``z``; all are (tables, pairs).

    pwcmp counts each pair in both orders, which gives the factors of 2.
    """
    compared = won + lost > 0
    logs = special.log_ndtr(np.stack([z, -z]))
    slopes = np.exp(-(z**2) / 2 - logs) / np.sqrt(2 * np.pi) * np.array([1, -1])[:, None, None]
    value = (won * logs[0] + lost * logs[1]).sum(axis=1)
    slope = won * slopes[0] + lost * slopes[1]

    softening = np.minimum(won + lost, 1) * ((won == 0).astype(float) - (lost == 0))
    counts = np.stack([won + softening, lost - softening], axis=2)
    both_orders = np.concatenate([logs, logs[::-1]], axis=2).transpose(1, 0, 2)
    possible = np.tile(compared | ~compared.any(axis=1, keepdims=True), 2)[:, None]
    shares = special.softmax(np.where(possible, counts @ both_orders, -np.inf), axis=2)
    shares *= compared[..., None]
    support = 0.1 + sum(np.split(shares.sum(axis=1), 2, axis=1))
    value += (compared * np.log(support)).sum(axis=1)
    gain = np.tile(1 / support, 2)[:, None]
    by_log = counts.transpose(0, 2, 1) @ (shares * (gain - shares @ gain.transpose(0, 2, 1)))
    forward, backward = np.split(by_log.transpose(1, 0, 2), 2, axis=2)
    slope += ((forward + backward[::-1]) * slopes).sum(axis=0)
    return -2 * value, -2 * slope
