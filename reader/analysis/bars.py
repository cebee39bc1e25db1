"""Counts of answers in each category, as a table and as stacked bars."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.section import Figure, Table
from reader.core.headers import shortened

if TYPE_CHECKING:
    import matplotlib.figure

_LEAST_LABELLED_PERCENT = 6
_LONGEST_NAME = 40


def count_table(
    name: str, caption: str, counts: pd.DataFrame, readings: pd.Series | None = None, note: str = ""
) -> Table:
    """``counts`` has a row for each condition, named by its index, and a column for each answer.

    ``readings`` gives the rows' totals where a reading can be in several columns.
    """
    totals = counts.sum(axis=1) if readings is None else readings
    shown = pd.DataFrame(
        [
            [f"{count:,} ({wording.percent(count / total)})" for count in row]
            for row, total in zip(counts.to_numpy(int), totals, strict=True)
        ],
        columns=counts.columns,
    )
    frame = counts.reset_index(drop=True)
    for table in (frame, shown):
        table.insert(0, "readings", totals.to_numpy(int), allow_duplicates=True)
        table.insert(0, "condition", counts.index, allow_duplicates=True)
    return Table(name, caption, frame, shown=shown, note=note)


def stacked_bars(name: str, caption: str, counts: pd.DataFrame, *, ordered: bool) -> Figure:
    """A bar for each row of ``counts``. Ordered categories run from orange to blue."""
    height = 1.3 + 0.3 * len(counts) + 0.17 * (len(counts.columns) // 4)
    return Figure(name, caption, partial(_draw, counts, ordered), (7.0, height))


def _draw(counts: pd.DataFrame, ordered: bool, figure: matplotlib.figure.Figure) -> None:
    from matplotlib.colors import LinearSegmentedColormap, to_rgb

    axes, size = figure.add_subplot(), len(counts.columns)
    ramp = LinearSegmentedColormap.from_list(
        "", [figures.colour(1), figures.PALE, figures.colour(0)]
    )
    shares = 100 * counts.to_numpy(float) / counts.to_numpy(float).sum(axis=1, keepdims=True)
    starts, rows = shares.cumsum(axis=1) - shares, np.arange(len(counts))
    for index, label in enumerate(counts.columns):
        fill = to_rgb(ramp(index / max(size - 1, 1)) if ordered else figures.colour(index))
        hatch = None if ordered or index < len(figures.COLOURS) else "//"
        style = {"color": fill, "edgecolor": "white", "linewidth": 0.6, "hatch": hatch}
        # A legend leaves out a label that starts with an underscore.
        axes.barh(rows, shares[:, index], 0.72, starts[:, index], label=f" {label}", **style)  # type: ignore[arg-type]
        ink = "white" if np.dot(fill, (0.3, 0.59, 0.11)) < 0.55 else figures.INK
        for row in np.flatnonzero(shares[:, index] >= _LEAST_LABELLED_PERCENT).tolist():
            share, start = shares[row, index], starts[row, index]
            axes.text(start + share / 2, row, f"{share:.0f}", color=ink, ha="center", va="center")
    axes.set_yticks(rows, [shortened(str(each), _LONGEST_NAME) for each in counts.index])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="Proportion of readings (%)")
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)
    figures.legend_below(figure, columns=7)
