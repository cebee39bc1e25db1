"""The rate at which readers stopped each codec, and their errors, as estimates and comparisons."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis.comparison.differences import SUFFIXES, Comparisons, Quantity
from reader.analysis.comparison.grid import CaseGrid, ConditionPair
from reader.analysis.comparison.pairing import Pairing
from reader.stats import mrmc
from reader.stats.estimate import Floats
from reader.stats.proportions import korn_graubard_limits

_LOG_RATE = Quantity(name="log rate", margin=None)
_ERRORS = Quantity(name="error rate", margin=None, scale=(0, 1))


def restricted(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with ``rate``, the bits per pixel at the stop, and ``censored``.

    No stream shows what a reader would have needed past its end. So under every codec alike the
    rate is cut at the case's shortest stream, and a stop there or later is censored.
    """
    shortest = rows.groupby("image")["achieved_bpp"].transform("min")
    limit = np.fmin(shortest.to_numpy(float), rows["bpp"].min())
    censored = (rows["stop_bpp"] >= limit) | (rows["ran_to_end"] == 1)
    return rows.assign(rate=np.fmin(rows["stop_bpp"], limit), censored=censored)


@dataclass(frozen=True)
class Stops:
    """The ``restricted`` readings of one task and image set."""

    grid: CaseGrid
    alpha: float
    scope: mrmc.Scope

    @cached_property
    def log_rates(self) -> Floats:
        """(codecs, readers, cases), with NaN where a reader had the case under another codec."""
        return self.grid.array(np.log(self.grid.rows["rate"]))

    @cached_property
    def wrong(self) -> Floats:
        """Likewise 1 for a wrong answer; NaN too where the truth is not known."""
        return self.grid.array(1 - self.grid.rows["correct"])

    @cached_property
    def codecs(self) -> pd.DataFrame:
        """A row for each codec. Limits with the suffix ``_fixed_readers`` are for these readers."""
        return pd.DataFrame(map(self._codec, range(len(self.grid.conditions))))

    @cached_property
    def rates(self) -> Comparisons:
        """Differences in log rate between all pairs of codecs, as one Holm family."""
        return self.compared(self.log_rates)

    @cached_property
    def errors(self) -> Comparisons:
        """The same of the share of wrong answers."""
        return self.compared(self.wrong, _ERRORS)

    def compared(self, values: Floats, quantity: Quantity = _LOG_RATE) -> Comparisons:
        """Each reader's difference between two codecs' means, which are of different cases.

        Over the readers of a Latin square the cases are the same, and the jackknife allows for it.
        """
        pairs = combinations(range(len(self.grid.conditions)), 2)
        return Comparisons.of(
            self.grid,
            quantity,
            [Pairing.of(self.grid, ConditionPair(b, a, True, False)) for a, b in pairs],
            lambda each: mrmc.reader_means(each.take(values), clusters=self.grid.clusters),
            alpha=self.alpha,
            scope=self.scope,
        )

    def _codec(self, index: int) -> dict[str, object]:
        rows = self.grid.rows[self.grid.places[0] == index]
        rate, errors = (
            mrmc.mean_over_readers(mrmc.reader_means(values[index], clusters=self.grid.clusters))
            for values in (self.log_rates, self.wrong)
        )
        scored = int(rows["correct"].count())
        found: dict[str, object] = {
            "condition": self.grid.conditions[index],
            "trials": len(rows),
            "censored": int(rows["censored"].sum()),
            "bpp": np.exp(rate.value),
            "median_bpp": _median(rows, "rate"),
            "median_bytes": _median(rows, "stop_bytes"),
            "median_seconds": _median(rows, "stop_seconds"),
            "median_psnr": _median(rows, "stop_psnr"),
            "scored": scored,
            "wrong": int((rows["correct"] == 0).sum()),
            "error_rate": errors.value,
        }
        for scope, suffix in SUFFIXES.items():
            share = errors.under(scope)
            limits = {
                "bpp": rate.under(scope).exponential_limits(self.alpha),
                "error": korn_graubard_limits(
                    share.value,
                    share.standard_error,
                    share.freedom,
                    trials=scored,
                    alpha=self.alpha,
                ),
            }
            for name, (low, high) in limits.items():
                found |= {f"{name}_low{suffix}": low, f"{name}_high{suffix}": high}
        return found


def _median(rows: pd.DataFrame, column: str) -> float:
    """NaN if it lies among the censored trials, which count as above every other."""
    values = rows[column].mask(rows["censored"], np.inf).dropna()
    median = float(values.median()) if len(values) else np.nan
    return median if np.isfinite(median) else np.nan
