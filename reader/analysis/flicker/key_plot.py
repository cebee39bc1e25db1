"""The first page's figure: how often each level is seen, and how many readers pass it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from reader.analysis import figures
from reader.analysis.flicker.finding import CodecFinding
from reader.core.headers import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 6
_COLUMNS = 3
_MOST_LABELS = 12
_ROW_OF_COUNTS = 10
"""The height of one codec's counts of readers, in percentage points."""

Panels = Sequence[Sequence[CodecFinding]]


def figure_size(panels: Panels) -> tuple[float, float]:
    """Inches, for a panel for each block."""
    return 7.0, 0.6 + 2.2 * math.ceil(len(panels) / _COLUMNS)


def has_counts(finding: CodecFinding) -> bool:
    """Whether any reader had enough answers at any level to pass or fail it."""
    return any(level.tests and level.tests.judged.any() for level in finding.verdict.levels)


def draw_shares(panels: Panels, figure: Figure) -> None:
    """A panel for each block, and a line in it for each codec."""
    codecs = list(dict.fromkeys(each.series.title for panel in panels for each in panel))
    rows = max(sum(map(has_counts, panel)) for panel in panels)
    made = figures.panels(figure, len(panels), columns=_COLUMNS)
    for index, (axes, panel) in enumerate(zip(made, panels, strict=True)):
        names = _level_names(panel)
        for row, finding in enumerate(panel):
            places = np.array([names.index(level.name) for level in finding.series.levels])
            shift = 0.5 * (row - (len(panel) - 1) / 2) / max(3, len(panel))
            style = codecs.index(finding.series.title)
            _draw_codec(axes, finding, places + shift, style)
            if len(names) <= 2 * _MOST_LABELS:
                _draw_counts(axes, finding, places, row, style)
        _label_levels(axes, panel, names, crowded=len(panels) > 1)
        axes.set_ylim(-4 - _ROW_OF_COUNTS * rows, 104)
        ticks = {float(tick): str(tick) for tick in range(0, 101, 25)}
        if rows:
            ticks[-_ROW_OF_COUNTS * (rows + 1) / 2] = "Pass"
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.spines["left"].set_bounds(0, 100)
        axes.tick_params(left=False)
        axes.hlines(range(0, 101, 25), -0.5, len(names), color=figures.PALE, lw=0.6, zorder=0)
        if index % _COLUMNS:
            axes.tick_params(labelleft=False)
        else:
            axes.set_ylabel("Visible difference (% of images)")
    figures.legend_below(figure)


def _level_names(panel: Sequence[CodecFinding]) -> list[str]:
    ordered = sorted(
        (not each.series.rated, np.nan_to_num(level.position), level.name)
        for each in panel
        for level in each.series.levels
    )
    return list(dict.fromkeys(name for *_, name in ordered))


def _draw_codec(axes: Axes, finding: CodecFinding, places: np.ndarray, style: int) -> None:
    seen = 100 * np.array([judged.share_seen for judged in finding.verdict.levels])
    limits = 100 * np.array([finding.share_limit(judged) for judged in finding.verdict.levels])
    shade, marker, passed = figures.colour(style), figures.marker(style), finding.verdict.passed
    axes.vlines(places, seen, limits, color=shade, lw=0.7)
    axes.plot(places, limits, "_", color=shade, ms=4, mew=0.7)
    axes.plot(
        places,
        seen,
        color=shade,
        marker=marker,
        mfc="white",
        lw=1.1,
        ls="-" if finding.series.ordered else "",
        # matplotlib keeps a label that starts with an underscore out of the legend.
        label=f"\N{ZERO WIDTH SPACE}{finding.series.title}",
    )
    filled = [index for index in range(passed) if finding.verdict.levels[index].passes]
    axes.plot(places[filled], seen[filled], marker, color=shade)


def _draw_counts(
    axes: Axes, finding: CodecFinding, places: np.ndarray, row: int, style: int
) -> None:
    for place, judged in zip(places, finding.verdict.levels, strict=True):
        if judged.tests and judged.tests.judged.any():
            height, count = -_ROW_OF_COUNTS * (row + 1), str(judged.tests.passing.sum())
            axes.text(
                place,
                height,
                count,
                color=figures.colour(style),
                size=7.5,
                ha="center",
                va="center",
            )


def _label_levels(
    axes: Axes, panel: Sequence[CodecFinding], names: list[str], *, crowded: bool
) -> None:
    rated = all(name.endswith(":1") for name in names)
    labels = [shortened(name.removesuffix(":1") if rated else name, 16) for name in names]
    step = math.ceil(len(names) / _MOST_LABELS)
    axes.set_xticks(range(0, len(names), step), labels[::step], size=7.5)
    if sum(len(label) + 1 for label in labels[::step]) > (32 if crowded else 90):
        axes.tick_params(axis="x", labelrotation=45)
    block = panel[0].block
    axes.set(
        xlim=(-0.5, len(names) - 0.5),
        xlabel="Compression ratio" if rated else "Level",
        title=shortened(block.short_method + block.qualifier, 28),
    )
