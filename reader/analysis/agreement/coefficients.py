"""The coefficients of agreement that suit each kind of answer, as a row of a table."""

import math
from dataclasses import dataclass

import numpy as np

from reader.stats import agreement, reliability
from reader.stats.estimate import Estimate, Floats, Integers

HEADINGS = {
    "agreement": "same answer",
    "fleiss_kappa": "Fleiss' kappa",
    "cohen_kappa": "Cohen's kappa",
    "weighted_kappa": "weighted kappa",
    "ac1": "Gwet's AC1",
    "ac2": "Gwet's AC2",
    "icc": "ICC",
    "limit": "limits of agreement (±)",
}


@dataclass(frozen=True)
class AnswerKind:
    """Categories, numbered from 0, with or without an order; or, with none, a continuous scale."""

    categories: tuple[str, ...] = ()
    ordered: bool = True
    unit: str = ""

    @property
    def main(self) -> str:
        """The coefficient that a sentence quotes first."""
        if not self.categories:
            return "icc"
        return "weighted_kappa" if self.ordered else "fleiss_kappa"

    @property
    def shown(self) -> list[str]:
        """The coefficients that the page prints."""
        if not self.categories:
            return ["icc", "limit"]
        if self.ordered:
            return ["agreement", "fleiss_kappa", "weighted_kappa", "ac2", "icc"]
        return ["agreement", "fleiss_kappa", "cohen_kappa", "ac1"]


def coefficients(
    values: Floats, clusters: Integers, kind: AnswerKind, alpha: float
) -> dict[str, float]:
    """Of (readings, cases), each with its ``_low`` and ``_high``; empty if none was read twice."""
    twice = (~np.isnan(values)).sum(axis=0) > 1
    if not twice.any():
        return {}
    values, clusters = values[:, twice], clusters[twice]
    values = values[~np.isnan(values).all(axis=1)]
    found: dict[str, tuple[float, float, float]] = {}
    if size := len(kind.categories):
        counts, weights = agreement.category_counts(values, size), agreement.linear_weights(size)
        same = agreement.observed_agreement(counts, clusters=clusters)
        found["agreement"] = _bounded(same, alpha, least=0)
        fleiss = agreement.fleiss_kappa(counts, images=clusters, alpha=alpha)
        figures = (fleiss.value, fleiss.low, fleiss.high) if fleiss else (None,) * 3
        value, low, high = (math.nan if each is None else each for each in figures)
        found["fleiss_kappa"] = value, low, high
        for kappa, ac, credit in (("cohen_kappa", "ac1", None), ("weighted_kappa", "ac2", weights)):
            if credit is None or kind.ordered:
                cohen = agreement.cohen_kappa(values, size, weights=credit, clusters=clusters)
                gwet = agreement.gwet_ac(counts, weights=credit, clusters=clusters)
                found |= {kappa: _bounded(cohen, alpha), ac: _bounded(gwet, alpha)}
    if kind.ordered:
        found["icc"] = reliability.intraclass_interval(values, clusters=clusters, alpha=alpha)
    if not size:
        found["limit"] = reliability.difference_limit(values, clusters=clusters, alpha=alpha)
    return {"cases": len(clusters)} | {
        name + end: figure
        for name, figures in found.items()
        for end, figure in zip(("", "_low", "_high"), figures, strict=True)
    }


def _bounded(estimate: Estimate, alpha: float, least: float = -1) -> tuple[float, float, float]:
    low, high = np.clip(estimate.limits(alpha), min(least, estimate.value), 1)
    return estimate.value, float(low), float(high)
