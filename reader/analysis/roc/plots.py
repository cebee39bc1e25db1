"""ROC, FROC and weighted AFROC curves as a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.section import Figure, Section, Table
from reader.stats.curves import Curve, mean_curve, roc_curve
from reader.stats.estimate import Floats

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class CurvePanel:
    """Each condition's curve, on one set of axes."""

    name: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    unit_square: bool = True
    fitted: bool = False
    """Fitted points go in a file apart from the empirical ones."""


def mean_curves(
    grid: CaseGrid, positive: Floats, negative: Floats, areas: Floats, weights: Floats | None = None
) -> dict[str, Curve]:
    """Each condition's curve, averaged over the readers who have a value in ``areas``."""
    curves = {}
    for index, name in enumerate(grid.conditions):
        readers = np.flatnonzero(~np.isnan(areas[index]))
        if len(readers):
            curves[name] = mean_curve(
                [roc_curve(positive[index, n], negative[index, n], weights) for n in readers]
            )
    return curves


def add_curves(
    section: Section, grid: CaseGrid, caption: str, panels: Sequence[CurvePanel]
) -> None:
    """The curves as a figure, and their points as a file."""
    panels = [panel for panel in panels if panel.curves]
    if not panels:
        return
    size = (7.0 if len(panels) > 1 else 5.6, 3.3 + 0.17 * (len(panels[0].curves) // 3))
    section.body.append(Figure("curves", caption, partial(_draw, grid, panels), size))
    for fitted in dict.fromkeys(panel.fitted for panel in panels):
        points = pd.concat(
            pd.DataFrame({"curve": panel.name, "condition": condition, "x": x, "y": y})
            for panel in panels
            if panel.fitted == fitted
            for condition, (x, y) in panel.curves.items()
        )
        name, words = ("fitted-points", "fitted curves") if fitted else ("curve-points", "curves")
        section.body.append(Table(name, f"The points of the {words}.", points, in_report=False))


def _draw(grid: CaseGrid, panels: Sequence[CurvePanel], figure: matplotlib.figure.Figure) -> None:
    for axes, panel in zip(figures.panels(figure, len(panels)), panels, strict=True):
        for condition, (x, y) in panel.curves.items():
            index = grid.conditions.index(condition)
            few = len(grid.conditions) < 5
            dashes = ("-", "--", "-.", ":")[index % 4 if few else index // 8 % 4]
            ink = figures.colour(index - 1) if index else figures.INK
            label = grid.spoken([index]) if grid.unaided is None else grid.name(index)
            label = label.removeprefix("the ")
            axes.plot(x, y, dashes, color=ink, label=label, clip_on=False)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label, ylim=(0, 1))
        axes.set_title(panel.name if len(panels) > 1 else "")
        axes.set_xlim(0, 1 if panel.unit_square else None)
        axes.set_box_aspect(1)
        axes.locator_params(axis="x", nbins=5)
        axes.grid(True)
    figures.legend_below(figure, columns=4 if len(panels) > 1 else 3)
