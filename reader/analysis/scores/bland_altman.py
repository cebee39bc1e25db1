"""Bland-Altman plots and limits of agreement of lengths with other lengths."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.section import Figure, Table
from reader.stats.estimate import Floats, Integers
from reader.stats.reliability import agreement_estimates

if TYPE_CHECKING:
    import matplotlib.figure

BLAND_ALTMAN_1986 = (
    "Bland JM, Altman DG. Statistical methods for assessing agreement between two methods of "
    "clinical measurement. Lancet 1986;1:307-310."
)
MM = "\N{NO-BREAK SPACE}mm"
LIMIT_NAMES = {"bias": "bias", "low": "lower limit", "high": "upper limit"}
_MOST_POINTS = 1500


def limits_row(differences: Floats, clusters: Integers, alpha: float) -> dict[str, float]:
    """The bias and the two limits, each with its own ``_low`` and ``_high``."""
    row: dict[str, float] = {}
    found = agreement_estimates(differences, clusters=clusters, alpha=alpha)
    for name, estimate in zip(LIMIT_NAMES, found, strict=True):
        low, high = estimate.limits(alpha)
        row |= {name: estimate.value, f"{name}_low": low, f"{name}_high": high}
    return row


def with_intervals(frame: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """Under each heading, a column's values with its ``_low`` and ``_high`` in brackets."""
    return pd.DataFrame(
        {
            heading: list(
                map(wording.estimate, *(frame[name + end] for end in ("", "_low", "_high")))
            )
            for name, heading in names.items()
            if name in frame and frame[name].notna().any()
        },
        index=frame.index,
    )


def bland_altman(
    grid: CaseGrid,
    pairs: dict[str, Floats],
    against: str,
    *,
    alpha: float,
    note: str = "",
    name: str = "",
) -> tuple[Figure, Table]:
    """``pairs`` holds each condition's lengths and those that they are set ``against``."""
    rows = []
    for condition, (length, reference) in pairs.items():
        error = length - reference
        relative = error / np.where(reference > 0, reference, np.nan)
        rows.append(
            {"condition": condition, "pairs": int((~np.isnan(error)).sum())}
            | limits_row(error, grid.clusters, alpha)
            | {"absolute_error": float(mean_of_present(np.abs(error)))}
            | {"absolute_error_percent": float(mean_of_present(np.abs(100 * relative)))}
        )
    table, level = pd.DataFrame(rows), wording.confidence_level(alpha)
    shown = table[["condition", "pairs"]].assign(condition=table["condition"].map(grid.name))
    shown = shown.join(with_intervals(table, LIMIT_NAMES))
    shown["mean absolute error"] = table["absolute_error"].map(wording.fixed)
    shown["% of length"] = table["absolute_error_percent"].map(wording.number)
    note = (
        f"The limits of agreement contain {level} of individual errors. {note} In parentheses are "
        f"{level} confidence intervals for these readers, from a jackknife over patients."
    ).replace("  ", " ")
    size = figures.panel_size(len(pairs), columns=3, height=2.2)
    plots = f"Bland-Altman plots: each length minus {against}."
    caption = f"Error of single lengths from {against} (mm)."
    return (
        Figure(f"{name}bland-altman", plots, partial(_draw, grid, pairs, table), size),
        Table(f"{name}agreement", caption, table, shown=shown, note=note),
    )


def _draw(
    grid: CaseGrid, pairs: dict[str, Floats], table: pd.DataFrame, figure: matplotlib.figure.Figure
) -> None:
    panels = figures.panels(figure, len(pairs), columns=3)
    for axes, (_, row) in zip(panels, table.iterrows(), strict=True):
        length, reference = pairs[row["condition"]]
        paired = ~np.isnan(length + reference)
        means, errors = (length + reference)[paired] / 2, (length - reference)[paired]
        many = len(errors) > _MOST_POINTS
        axes.plot(means, errors, ".", markersize=2 if many else 4, alpha=0.5, rasterized=many)
        for name, dashes in (("bias", "-"), ("low", "--"), ("high", "--")):
            axes.axhline(row[name], color=figures.INK, linestyle=dashes, linewidth=0.8)
        axes.set(title=grid.name(row["condition"]), xlabel="Mean of the two (mm)")
    for axes in panels[::3]:
        axes.set_ylabel("Difference (mm)")
