"""The figure of differences that every comparison of conditions shares."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.comparison.differences import Comparisons
from reader.analysis.comparison.sentences import SectionFinding, references
from reader.analysis.section import Figure

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_OFFSETS = {"fixed": -0.14, "random": 0.14}
_MOST_PANELS = 4
_FAR = 1000
"""The shading runs on past the axes, which may yet be widened."""


def difference_figure(
    findings: Sequence[SectionFinding],
    rows: Sequence[pd.Index] | None = None,
    *,
    name: str = "differences",
) -> Figure:
    """A panel for each measure and a line for each comparison, or for each of ``rows``."""
    rows = rows or [finding.measures[0].primary.index for finding in findings]
    first = findings[0].measures[0]
    caption = (
        f"Differences from {references(findings)}, with "
        f"{wording.confidence_level(first.alpha)} confidence intervals."
    )
    if first.quantity.margin is not None:
        caption += " The shaded region is beyond the margin."
    if _share_rows(findings, rows):
        size = (7.0, 1.0 + 0.17 * len(rows[0]))
        return Figure(name, caption, partial(_draw_side_by_side, findings, rows), size)
    size = (7.0, 1.1 + min(0.3 * sum(map(len, rows)), 1.3 + 0.08 * sum(map(len, rows))))
    return Figure(name, caption, partial(_draw, findings, rows), size)


def _share_rows(findings: Sequence[SectionFinding], rows: Sequence[pd.Index]) -> bool:
    """Whether a few findings compare the same conditions, too many to list one below another."""
    conditions = {
        tuple(finding.measures[0].frame.loc[index, "condition"])
        for finding, index in zip(findings, rows, strict=True)
    }
    panels = sum(len(finding.measures) for finding in findings)
    return len(conditions) == 1 < len(findings) and panels <= _MOST_PANELS < len(rows[0])


def _draw_side_by_side(
    findings: Sequence[SectionFinding], rows: Sequence[pd.Index], figure: matplotlib.figure.Figure
) -> None:
    first = findings[0].measures[0]
    labels = list(map(first.grid.name, first.frame.loc[rows[0], "condition"]))
    panels = figure.subplots(1, len(findings) * len(findings[0].measures), sharey=True)
    for axes, (position, number) in zip(
        panels, np.ndindex(len(findings[0].measures), len(findings)), strict=True
    ):
        measure = findings[number].measures[position]
        _draw_panel(axes, [measure], [rows[number]])
        axes.set(title=findings[number].label, ylim=(len(labels) - 0.5, -0.5))
        axes.set_xlabel(axes.get_xlabel().replace("Difference in", "Δ"))
        axes.locator_params(axis="x", nbins=3)
    # The panels of one measure get one scale.
    for alike in np.split(panels, len(findings[0].measures)):
        ends = np.array([axes.get_xlim() for axes in alike])
        for axes in alike:
            axes.set_xlim(ends.min(), ends.max())
    panels[0].set_yticks(range(len(labels)), labels)
    figures.legend_below(figure)


def _draw(
    findings: Sequence[SectionFinding], rows: Sequence[pd.Index], figure: matplotlib.figure.Figure
) -> None:
    labels = [
        (f"{finding.label}: " if len(findings) > 1 else "") + finding.measures[0].grid.name(name)
        for finding, index in zip(findings, rows, strict=True)
        for name in finding.measures[0].frame.loc[index, "condition"]
    ]
    panels = figures.panels(figure, len(findings[0].measures))
    for position, axes in enumerate(panels):
        _draw_panel(axes, [finding.measures[position] for finding in findings], rows)
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.tick_params(labelleft=position == 0)
        for edge in np.cumsum([len(index) for index in rows])[:-1]:
            axes.axhline(edge - 0.5, color=figures.GREY, linewidth=0.4)
    figures.legend_below(figure)


def _draw_panel(axes: Axes, measures: Sequence[Comparisons], rows: Sequence[pd.Index]) -> None:
    first = max(measures, key=lambda each: len(each.scopes))
    quantity, margin = first.quantity, first.quantity.margin
    axes.axvline(0, color=figures.GREY, linewidth=0.8)
    for scope in sorted(first.scopes):
        table = pd.concat(
            each.under(scope).loc[index, ["difference", "low", "high"]]
            * (1 if scope in each.scopes else np.nan)
            for each, index in zip(measures, rows, strict=True)
        )
        if scope != first.scope:
            table = table.where(table["low"].notna(), axis=0)
        heights = np.arange(len(table)) + _OFFSETS[scope] * (len(first.scopes) > 1)
        ink = figures.colour(0) if scope == first.scope else figures.GREY
        axes.hlines(heights, table["low"], table["high"], color=ink, linewidth=1.2)
        shape = "o" if scope == "fixed" else "s"
        axes.plot(table["difference"], heights, shape, color=ink, ms=3.5, label=first.whom(scope))
    left, right = axes.get_xlim()
    if margin is not None:
        left = min(left, -1.3 * margin)
        axes.axvspan(left - _FAR, -margin, color=figures.PALE, zorder=0)
        if quantity.either_way:
            right = max(right, 1.3 * margin)
            axes.axvspan(margin, right + _FAR, color=figures.PALE, zorder=0)
    axes.set_xlim(left, right)
    axes.locator_params(axis="x", nbins=6)
    unit = f" ({quantity.unit.strip()})" if quantity.unit else ""
    axes.set_xlabel(f"Difference in {quantity.name}{unit}")
