"""Empirical areas under ROC and weighted AFROC curves, with jackknife or DeLong covariances.

Ratings have the shape (..., cases), usually (conditions, readers, cases), with NaN where a case
was not read. ``clusters`` numbers each case's patient from 0. An area needs two diseased and two
normal patients; otherwise it is NaN.

References
----------
DeLong ER, DeLong DM, Clarke-Pearson DL. Biometrics 1988; 44:837-845.
Obuchowski NA. Biometrics 1997; 53:567-578.
Chakraborty DP, Berbaum KS. Med Phys 2004; 31:2313-2330.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reader.stats.estimate import Floats, Integers
from reader.stats.mrmc import ReaderFigures, jackknife, patient_sums

Covariance = Literal["jackknife", "delong"]


def roc_areas(
    ratings: Floats,
    truth: ArrayLike,
    *,
    clusters: ArrayLike | None = None,
    covariance: Covariance = "jackknife",
) -> ReaderFigures:
    """P(diseased rated above normal) + P(tie) / 2, for each row of ``ratings``.

    The jackknife leaves out each patient in turn, unstratified. ``"delong"`` gives DeLong's
    covariances, in Obuchowski's form where patients have several cases.
    """
    diseased = np.asarray(truth, dtype=bool)
    owner = np.arange(len(diseased)) if clusters is None else np.asarray(clusters, dtype=np.intp)
    return _areas(
        ratings[..., diseased],
        ratings[..., ~diseased],
        np.ones(int(diseased.sum())),
        (owner[diseased], owner[~diseased]),
        covariance,
    )


def wafroc_areas(
    lesion_ratings: Floats,
    normal_ratings: Floats,
    lesion_cases: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    lesion_clusters: ArrayLike | None = None,
    normal_clusters: ArrayLike | None = None,
) -> ReaderFigures:
    """Areas under the weighted alternative FROC curve, with jackknife covariances.

    That is the weighted share of (lesion, normal case) pairs in which the lesion is rated above
    the normal case's highest mark, ties counting half. Unmarked is minus infinity.
    ``lesion_cases`` numbers each lesion's case; a case's ``weights`` sum to 1, equal by default.
    """
    case = np.unique(np.asarray(lesion_cases), return_inverse=True)[1]
    weight = 1 / np.bincount(case)[case] if weights is None else np.asarray(weights, dtype=float)
    if lesion_clusters is None or normal_clusters is None:
        owners = (case, case.max(initial=-1) + 1 + np.arange(normal_ratings.shape[-1]))
    else:
        owners = (np.asarray(lesion_clusters, np.intp), np.asarray(normal_clusters, np.intp))
    return _areas(lesion_ratings, normal_ratings, weight, owners, "jackknife")


def _areas(
    positive: Floats,
    negative: Floats,
    weights: Floats,
    owners: tuple[Integers, Integers],
    covariance: Covariance,
) -> ReaderFigures:
    size = int(max(owner.max(initial=0) for owner in owners)) + 1
    up = np.where(np.isnan(positive), 0.0, weights)
    down = np.where(np.isnan(negative), 0.0, 1.0)
    cells = np.arange(math.prod(positive.shape[:-1])).reshape(*positive.shape[:-1], 1)
    both = np.concatenate([positive, negative], axis=-1)
    scale, ranks = np.unique(np.where(np.isnan(both), np.inf, both), return_inverse=True)
    high, low = np.split(ranks.reshape(both.shape), [positive.shape[-1]], axis=-1)
    span = len(scale)

    wins = patient_sums(up * _weight_below(cells, high, cells, low, down, span), owners[0], size)
    above = _total(up) - _weight_below(cells, low, cells, high, up, span)
    losses = patient_sums(down * above, owners[1], size)
    ups, downs = patient_sums(up, owners[0], size), patient_sums(down, owners[1], size)
    defined = (_count(ups) > 1) & (_count(downs) > 1)
    areas = _total(wins) / np.where(defined, _total(ups) * _total(downs), np.nan)
    used = (defined & (ups + downs > 0)).any(axis=tuple(range(ups.ndim - 1)))
    if covariance == "delong":
        influence = _delong_influence(areas, wins, losses, ups, downs)
        return ReaderFigures(areas[..., 0], influence, int(used.sum()), "z")

    remaining = _total(wins) - wins - losses
    if np.any((ups > 0) & (downs > 0)):
        # A pair within one patient has been taken away twice.
        groups = [cells * size + owner for owner in owners]
        within = up * _weight_below(groups[0], high, groups[1], low, down, span)
        remaining += patient_sums(within, owners[0], size)
    pairs = np.where(defined, (_total(ups) - ups) * (_total(downs) - downs), np.nan)
    return replace(jackknife(areas[..., 0], (remaining / pairs)[..., used]), fixed_test="z")


def _weight_below(
    groups: Integers,
    ranks: Integers,
    other_groups: Integers,
    other_ranks: Integers,
    weights: Floats,
    span: int,
) -> Floats:
    """For each rank, the weight of the other ranks of its group below it, ties counting half."""
    others = (other_groups * span + other_ranks).ravel()
    order = np.argsort(others)
    others, running = others[order], np.concatenate([[0.0], np.cumsum(weights.ravel()[order])])
    keys = groups * span + ranks
    below = running[np.searchsorted(others, keys)] + running[np.searchsorted(others, keys, "right")]
    return np.asarray(below / 2 - running[np.searchsorted(others, groups * span)])


def _delong_influence(
    areas: Floats, wins: Floats, losses: Floats, ups: Floats, downs: Floats
) -> Floats:
    pairs = np.where(np.isnan(areas), np.nan, _total(ups) * _total(downs))
    first = (wins - areas * ups * _total(downs)) / pairs
    second = (losses - areas * downs * _total(ups)) / pairs
    # Obuchowski scales the diseased, normal and mixed sums of products by three different
    # n / (n - 1). These three blocks give the same sum as one dot product.
    shared, of_first, of_second = (
        np.where(np.isnan(areas), 1.0, count / np.maximum(count - 1, 1))
        for count in (_count(ups + downs), _count(ups), _count(downs))
    )
    blocks = [
        np.sqrt(shared) * (first + second),
        np.sqrt(of_first - shared) * first,
        np.sqrt(of_second - shared) * second,
    ]
    return np.concatenate(blocks, axis=-1)


def _total(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=-1, keepdims=True))


def _count(weights: Floats) -> Floats:
    return _total((weights > 0).astype(float))
