"""Differences between conditions, for these readers and for readers in general, with verdicts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.pairing import Pairing
from reader.stats.estimate import Estimate
from reader.stats.mrmc import ReaderFigures, Scope, mean_over_readers
from reader.stats.multiplicity import holm
from reader.stats.nested import group_difference

SUFFIXES: dict[Scope, str] = {"fixed": "_fixed_readers", "random": ""}
"""What ends the name of a result's column in each scope."""
WITHHELD = "withheld"


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """What is compared. More of it is better, unless ``either_way`` makes any change a harm."""

    name: str
    margin: float | None
    unit: str = ""
    decimals: int = 3
    either_way: bool = False
    scale: tuple[float, float] = (-math.inf, math.inf)
    """The least and greatest value. Limits are cut to it."""
    differences: tuple[float, float] | None = None
    """The least and greatest difference, if narrower than the scale allows."""
    is_mean: bool = True
    """A mean over patients has exact limits when it does not vary; an area has none."""
    legend: str = ""
    """A sentence that says how to read it, for the first page's table."""

    @property
    def reach(self) -> tuple[float, float]:
        """The least and greatest difference that there can be."""
        span = self.scale[1] - self.scale[0]
        return self.differences or (-span, span)

    @property
    def within(self) -> str:
        """The verdict for a difference within the margin."""
        return "equivalent" if self.either_way else "non-inferior"

    def number(self, value: float) -> str:
        """The value, with one more decimal if it would print as zero: its sign is the answer."""
        return wording.fixed(value, self._places(value))

    def amount(self, value: float) -> str:
        """The value with its unit."""
        return f"{self.number(value)}{self.unit}"

    def interval(self, low: float, high: float) -> str:
        """Two limits, to the same number of decimals."""
        return wording.interval(low, high, max(self._places(low), self._places(high)))

    def _places(self, value: float) -> int:
        return self.decimals + int(1e-9 < abs(value) < 0.5 * 10**-self.decimals)


@dataclass(frozen=True)
class Comparisons:
    """A row for each pair of conditions. Primary pairs are one Holm family, the others another.

    In ``frame``, a column of limits or p values is for readers in general, and its namesake that
    ends in ``_fixed_readers`` is for these readers. With one reader both are that reader's.
    ``differs``, ``within_margin`` and ``verdict`` follow ``scope``.
    """

    grid: CaseGrid
    quantity: Quantity
    alpha: float
    scope: Scope
    frame: pd.DataFrame

    @classmethod
    def of(
        cls,
        grid: CaseGrid,
        quantity: Quantity,
        pairings: Sequence[Pairing],
        figures: Callable[[Pairing], ReaderFigures],
        *,
        alpha: float,
        scope: Scope,
    ) -> "Comparisons":
        """``figures`` gives the readers' figures under a pairing's two conditions."""
        bounded = quantity.is_mean and math.isfinite(quantity.reach[1])
        rows, means = [], []
        for pairing in pairings:
            both, pair = figures(pairing), pairing.pair
            present = ~np.isnan(both.values)
            if pairing.design == "nested":
                mean = group_difference(both[0], both[1])
            else:
                scale = quantity.reach if bounded else None
                mean = mean_over_readers(both[0] - both[1], scale=scale)
                present &= present.all(axis=0)
            sides = [
                values[own].mean() if own.any() else np.nan
                for values, own in zip(both.values, present, strict=True)
            ]
            means.append(mean)
            rows.append(
                (
                    *(grid.conditions[pair.condition], grid.conditions[pair.against]),
                    *(pair.primary, pairing.design, mean.readers, mean.patients),
                    *(pairing.left_out, *sides, mean.value),
                )
            )
        columns = "condition against primary design readers patients left_out mean mean_against"
        frame = pd.DataFrame(rows, columns=[*columns.split(), "difference"])
        frame = frame.astype({"primary": bool})
        several = bool((frame.loc[frame["primary"], "readers"] > 1).any())
        for each, suffix in SUFFIXES.items():
            general = each == "random" and several
            estimates = [mean.random if general else mean.fixed for mean in means]
            frame = frame.join(
                _tests(estimates, frame["primary"], quantity, alpha).add_suffix(suffix)
            )
        scope = scope if several else "fixed"
        frame["p_interval"], frame["scope"] = frame["p"], scope
        frame["differs"] = frame[f"p_holm{SUFFIXES[scope]}"] <= alpha
        # At alpha / 2, so that no verdict claims more than the two-sided interval.
        frame["within_margin"] = frame[f"p_margin_holm{SUFFIXES[scope]}"] <= alpha / 2
        found = cls(grid, quantity, alpha, scope, frame)
        frame["verdict"] = [_verdict(row, quantity) for _, row in found.under(scope).iterrows()]
        return found

    @cached_property
    def primary(self) -> pd.DataFrame:
        """The comparisons with the reference, with the limits and p values of ``scope``."""
        return self.under(self.scope)[self.frame["primary"]]

    @property
    def scopes(self) -> list[Scope]:
        """The scopes in which there can be a result, that of the verdict first."""
        if not (self.primary["readers"] > 1).any():
            return ["fixed"]
        return ["fixed", "random"] if self.scope == "fixed" else ["random", "fixed"]

    @property
    def withheld(self) -> bool:
        """Whether the verdicts are withheld."""
        return bool((self.frame["verdict"] == WITHHELD).any())

    def under(self, scope: Scope) -> pd.DataFrame:
        """``frame`` with one scope's limits and p values under the plain names."""
        suffix = SUFFIXES["fixed"]
        plain = {c: c.removesuffix(suffix) for c in self.frame.columns if c.endswith(suffix)}
        other = plain.values() if scope == "fixed" else plain.keys()
        return self.frame.drop(columns=list(other)).rename(columns=plain)

    def withhold(self) -> "Comparisons":
        """The same figures with no verdict, for data that may not mean what they seem to."""
        frame = self.frame.assign(differs=False, within_margin=False, verdict=WITHHELD)
        return replace(self, frame=frame)

    def whom(self, scope: Scope | None = None) -> str:
        """Whom a result is for, in words."""
        if not (self.primary["readers"] > 1).any():
            return "this reader"
        return wording.scope_name(scope or self.scope)


def _tests(
    estimates: Sequence[Estimate], primary: "pd.Series[bool]", quantity: Quantity, alpha: float
) -> pd.DataFrame:
    def against_margin(estimate: Estimate) -> float:
        if quantity.margin is None:
            return math.nan
        if quantity.either_way:
            return estimate.p_within(quantity.margin)
        return estimate.p_above(-quantity.margin)

    table = pd.DataFrame(
        [
            (each.standard_error, each.freedom, *each.limits(alpha), each.p_value())
            for each in estimates
        ],
        columns=["standard_error", "df", "low", "high", "p"],
        dtype=float,
    )
    table[["low", "high"]] = table[["low", "high"]].clip(*quantity.reach)
    table["p_holm"] = table["p"].groupby(primary).transform(holm)
    table["p_margin"] = np.where(primary, [against_margin(each) for each in estimates], np.nan)
    table["p_margin_holm"] = holm(table["p_margin"])
    return table


def _verdict(row: "pd.Series[float]", quantity: Quantity) -> str:
    if np.isnan(row["p"]):
        return "not testable"
    direction = "lower" if row["difference"] < 0 else "higher"
    if row["within_margin"]:
        return f"{quantity.within}; {direction}" if row["differs"] else quantity.within
    if row["differs"]:
        return direction
    return "no difference shown" if np.isnan(row["p_margin"]) else "inconclusive"
