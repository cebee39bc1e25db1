"""Each condition's mean over readers, with its limits in both scopes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.differences import SUFFIXES, Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.section import Table
from reader.stats.estimate import Floats
from reader.stats.mrmc import ReaderMean, Scope


def mean_of_present(values: Floats, axis: int | None = None) -> Floats:
    """The mean of what is not NaN; NaN, and no warning, where nothing is."""
    present = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.where(present > 0, np.nansum(values, axis=axis) / np.maximum(present, 1), np.nan)


def limits_frame(limits: Sequence[Callable[[Scope], tuple[float, float]]]) -> pd.DataFrame:
    """``low`` and ``high`` in both scopes, from each condition's function of the scope."""
    frames = [
        pd.DataFrame([each(scope) for each in limits], columns=["low", "high"]).add_suffix(suffix)
        for scope, suffix in reversed(SUFFIXES.items())
    ]
    return pd.concat(frames, axis=1)


def means_frame(
    grid: CaseGrid, means: Sequence[ReaderMean], quantity: Quantity, *, alpha: float
) -> pd.DataFrame:
    """A row for each condition: its readers, its mean and their limits."""
    table = pd.DataFrame(
        {
            "condition": grid.conditions,
            "readers": [mean.readers for mean in means],
            "mean": [mean.value for mean in means],
        }
    )
    limits = limits_frame([partial(_limits, mean, alpha) for mean in means])
    return table.join(limits.clip(*quantity.scale))


def shown_means(
    grid: CaseGrid, table: pd.DataFrame, quantity: Quantity, *, alpha: float
) -> pd.DataFrame:
    """``means_frame`` as the page shows it."""
    shown = pd.DataFrame(
        {"condition": map(grid.name, grid.conditions), "readers": table["readers"]}
    )
    shown[quantity.name] = table["mean"].map(quantity.number)
    several = table["readers"] > 1
    for scope, suffix in SUFFIXES.items():
        if scope == "fixed" or several.any():
            whom = wording.scope_name(scope) if several.any() else "this reader"
            limits = table[[f"low{suffix}", f"high{suffix}"]].where(several | (scope == "fixed"))
            shown[f"{wording.confidence_level(alpha)} CI, {whom}"] = [
                quantity.interval(*row) for row in limits.to_numpy()
            ]
    return shown


def means_sentence(
    grid: CaseGrid, table: pd.DataFrame, quantity: Quantity, *, alpha: float, scope: Scope
) -> str:
    """The means in words, for data that hold no comparison."""
    parts = []
    for _, row in table.dropna(subset="mean").iterrows():
        low, high = (row[f"{end}{SUFFIXES[scope]}"] for end in ("low", "high"))
        whom = wording.scope_name(scope) if row["readers"] > 1 else "this reader"
        limits = f" ({whom}: {wording.confidence_level(alpha)} CI {quantity.interval(low, high)})"
        where = "" if grid.only_originals else f" {grid.under([row['condition']])}"
        parts.append(f"{quantity.amount(row['mean'])}{'' if np.isnan(low) else limits}{where}")
    if not parts:
        return f"There are too few readings to estimate the {quantity.name}."
    return f"The {quantity.name} was {wording.listed(parts, most=4)}."


def by_reader_table(grid: CaseGrid, values: Floats, quantity: Quantity) -> Table:
    """Each reader's figure, from ``values`` of (conditions, readers)."""
    frame = pd.DataFrame(values.T, columns=grid.conditions)
    shown = frame.map(quantity.number).set_axis(list(map(grid.name, grid.conditions)), axis=1)
    for table in (frame, shown):
        table.insert(0, "reader", grid.readers, allow_duplicates=True)
    return Table("readers", f"Each reader's {quantity.name}.", frame, shown=shown, appendix=True)


def _limits(mean: ReaderMean, alpha: float, scope: Scope) -> tuple[float, float]:
    return mean.under(scope).limits(alpha)
