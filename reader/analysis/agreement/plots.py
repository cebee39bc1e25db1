"""Pictures of agreement between readers."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures
from reader.analysis.agreement.readings import Readings
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.section import Figure, Table
from reader.core.headers import shortened
from reader.stats.agreement import category_counts

if TYPE_CHECKING:
    import matplotlib.figure

_LONGEST_NAME = 22
_MOST_POINTS = 1500
_MOST_NAMED_READERS = 8


def pair_counts(readings: Readings) -> Table:
    """The table of agreement under the first condition: of two readers, or of every pair."""
    grid, names, values = readings.grid, readings.kind.categories, readings.values[0, 0]
    if len(grid.readers) == 2:
        first, second = (category_counts(each[None], len(names)) for each in values)
        counts, whose = (
            first.T @ second,
            f"{grid.readers[0]} (rows) and {grid.readers[1]} (columns)",
        )
    else:
        own = category_counts(values, len(names))
        counts = own.T @ own - np.diag(own.sum(axis=0))
        whose = "one reader (rows) and another (columns), over every pair of readers in both orders"
    frame = pd.DataFrame(counts.astype(int), columns=list(names))
    frame.insert(0, "answer", names, allow_duplicates=True)
    question = grid.rows["question"].iloc[0]
    answers = f'Answers to "{question}"' if question else "Answers"
    where = f", with {grid.spoken([0])}" * (len(grid.conditions) > 1)
    caption = f"{answers} for the same image{where}, by {whose}."
    return Table("table", caption, frame, appendix=True)


def table_figure(table: Table) -> Figure:
    """A table of agreement, shaded by each row's shares."""
    size = (6.0, 1.5 + 0.33 * len(table.frame))
    caption = (
        f"{table.caption} Shading shows the proportion of the row; cells on the diagonal are "
        "agreements."
    )
    return Figure("table", caption, partial(_draw_table, table.frame), size)


def scatter_figure(readings: Readings) -> Figure:
    """Each reading's distance from its image's mean, under the first condition."""
    where = "" if readings.grid.only_originals else f", {readings.grid.under([0])}"
    caption = f"Each reader's first reading minus the mean of all readers for that image{where}."
    return Figure("scatter", caption, partial(_draw_scatter, readings), (6.0, 3.2))


def _draw_table(frame: pd.DataFrame, figure: matplotlib.figure.Figure) -> None:
    axes, counts = figure.add_subplot(), frame.iloc[:, 1:].to_numpy(int)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    edges = np.arange(len(counts) + 1) - 0.5
    axes.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    for (row, column), count in np.ndenumerate(counts):
        ink = "white" if shares[row, column] > 0.55 else figures.INK
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=ink)
    names = [shortened(name, _LONGEST_NAME) for name in frame.iloc[:, 0]]
    crowded = max(map(len, names)) * len(names) > 65
    slant = {"rotation": 30, "ha": "right"} if crowded else {}
    axes.set_xticks(range(len(names)), names, **slant)  # type: ignore[arg-type]
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_scatter(readings: Readings, figure: matplotlib.figure.Figure) -> None:
    axes, values, readers = figure.add_subplot(), readings.values[0, 0], readings.grid.readers
    means = np.where((~np.isnan(values)).sum(axis=0) > 1, mean_of_present(values, axis=0), np.nan)
    axes.axhline(0, color=figures.GREY, linewidth=0.8)
    named, many = len(readers) <= _MOST_NAMED_READERS, values.size > _MOST_POINTS
    for index, (reader, own) in enumerate(zip(readers, values, strict=True)):
        axes.plot(
            means,
            own - means,
            figures.marker(index * named),
            color=figures.colour(index * named),
            label=f" {reader}" if named else None,
            markersize=2 if many else 3.5,
            alpha=0.7,
            rasterized=many,
        )
    unit = f" ({readings.kind.unit.strip()})" if readings.kind.unit else ""
    axes.set(xlabel=f"Mean of the readers{unit}", ylabel=f"Difference from the mean{unit}")
    figures.legend_below(figure, columns=8)
