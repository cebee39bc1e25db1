"""The figures of the flicker tasks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.flicker.blocks import Block, LevelSeries, TestedLevel
from reader.analysis.flicker.resolution import FittedLine
from reader.analysis.flicker.threshold import ThresholdFit
from reader.core.headers import shortened
from reader.stats.proportions import fleiss_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMED_READERS = 8
_MOST_BAR_LABELS = 24


def draw_curves(
    block: Block, fits: Sequence[tuple[LevelSeries, ThresholdFit]], figure: Figure
) -> None:
    """Each reader's curve over the ratios tested, with the threshold and its interval."""
    for index, (axes, (series, fit)) in enumerate(
        zip(figures.panels(figure, len(fits)), fits, strict=True)
    ):
        place = {name: number for number, name in enumerate(block.readers)}
        for curve in fit.curves:
            along = np.geomspace(*curve.tested, 80)
            shade, label = _reader_style(block, place[curve.reader])
            shares = block.as_shown(1 - curve.detected(along))
            axes.plot(along, 100 * shares, color=shade, lw=1.1, label=label)
        if block.adaptive:
            _draw_reader_points(axes, block, series)
        else:
            means = [100 * block.as_shown(level.answers.mean) for level in series.levels]
            axes.plot(series.positions, means, "o", color=figures.INK, label="All readers")
        _draw_threshold(axes, fit, block.alpha)
        if block.forced_choice:
            axes.axhline(50, color=figures.GREY, lw=0.7, ls=":")
        _level_axis(axes, series, series.positions)
        axes.set(xlim=(fit.tested[0] / 1.08, fit.tested[1] * 1.08), ylim=(-4, 104))
        if index % 2 == 0:
            axes.set_ylabel(f"{block.score_name} (%)")
    figures.legend_below(figure)


def draw_bars(block: Block, figure: Figure) -> None:
    """Slone's Figures 4 and 5: each level's proportion beside the controls'."""
    axes = figure.add_subplot()
    ordered = sorted(
        (not series.rated, np.nan_to_num(level.position), level.name)
        for series in block.series
        for level in series.levels
    )
    labels = list(dict.fromkeys(label for *_, label in ordered))
    sharing = {
        label: [s.name for s in block.series if any(each.name == label for each in s.levels)]
        for label in labels
    }
    width = 0.8 / max(2, *map(len, sharing.values()))
    if block.controls:
        _bars(axes, [-1], [block.controls], width, block, figures.GREY, "Controls")
    for index, series in enumerate(block.series):
        places = [
            labels.index(level.name) + width * (peers.index(series.name) - (len(peers) - 1) / 2)
            for level in series.levels
            for peers in [sharing[level.name]]
        ]
        _bars(axes, places, series.levels, width, block, figures.colour(index), series.title)
    if block.forced_choice:
        axes.axhline(50, color=figures.INK, lw=0.7, ls=":", label="Chance")
    control = "controls" if block.has_correct_answer else block.reference.removeprefix("the ")
    ticks = [(-1, control)] * bool(block.controls) + list(enumerate(labels))
    ticks = ticks[:: math.ceil(len(ticks) / _MOST_BAR_LABELS)]
    axes.set_xticks([place for place, _ in ticks], [label for _, label in ticks])
    if len(ticks) * max(len(label) for _, label in ticks) > 90:
        axes.tick_params(axis="x", labelrotation=45)
    axes.set(ylim=(0, 102), ylabel=f"{block.score_name} (%)", xlabel="Level")
    axes.grid(axis="y")
    figures.legend_below(figure)


def draw_regressions(
    block: Block,
    fitted: Sequence[tuple[LevelSeries, int, Mapping[str, FittedLine]]],
    figure: Figure,
) -> None:
    """Slone's Figure 6, from each series, its first fitted level and its readers' lines."""
    scale = block.scale
    for index, (axes, (series, first, lines)) in enumerate(
        zip(figures.panels(figure, len(fitted)), fitted, strict=True)
    ):
        most = max(level.answers.number for level in series.levels)
        for start, end, shade, label in (
            (0, first, "#CBD2D9", "Matches not fitted"),
            (first, None, "#52606D", "Matches fitted"),
        ):
            for level in series.levels[start:end]:
                matches = level.rows[scale.column].round(scale.decimals)
                values, counts = np.unique(matches, return_counts=True)
                axes.scatter(
                    np.full(len(values), level.position),
                    values,
                    110 * counts / most,
                    color=shade,
                    lw=0,
                    label=label,
                )
        lowest, highest = series.positions.min(), series.positions.max()
        for number, reader in enumerate(block.readers):
            line = lines.get(reader)
            if line and line.threshold:
                ends = np.array([max(line.threshold, min(lowest, max(1, lowest / 2))), highest])
                shade, name = _reader_style(block, number)
                losses = line.slope * np.log10(ends / line.threshold)
                axes.plot(ends, scale.from_loss(losses), color=shade, lw=1.1, label=name)
        _level_axis(axes, series, series.positions)
        if scale.log_ticks:
            figures.log_axis(axes, scale.log_ticks, axis="y")
        # Loss rises up the page, as in the paper.
        worst = scale.loss(block.rows[scale.column]).max()
        axes.set_ylim(*scale.from_loss(np.array([-0.7 * scale.margin, worst + scale.margin])))
        if index % 2 == 0:
            axes.set_ylabel(scale.axis_label)
    figures.legend_below(figure)


def _reader_style(block: Block, index: int) -> tuple[str, str]:
    if len(block.readers) > MOST_NAMED_READERS:
        return "#9FB3C8", "Each reader"
    return figures.colour(index), f"Reader {block.readers[index]}"


def _level_axis(axes: Axes, series: LevelSeries, ticks: Sequence[float] | np.ndarray) -> None:
    figures.log_axis(axes, ticks, label=wording.ratio if series.rated else wording.number)
    axes.set(title=shortened(series.title, 36), xlabel=series.axis_label)
    axes.grid(axis="y")


def _draw_threshold(axes: Axes, fit: ThresholdFit, alpha: float) -> None:
    if fit.position != "inside":
        return
    axes.axvline(fit.threshold, color=figures.INK, lw=1, ls="--", label="50 % detection threshold")
    if fit.low is not None and fit.high is not None:
        label = f"{wording.confidence_level(alpha)} CI"
        axes.axvspan(fit.low, fit.high, color=figures.PALE, alpha=0.8, lw=0, zorder=0, label=label)


def _draw_reader_points(axes: Axes, block: Block, series: LevelSeries) -> None:
    rows = pd.concat(
        level.rows.assign(at=level.rows["track_ratio"].fillna(level.position))
        for level in series.levels
    )
    points = rows.groupby(["at", "reader_index"])["score"].agg(["mean", "size"]).reset_index()
    axes.scatter(
        points["at"],
        100 * block.as_shown(points["mean"].to_numpy()),
        60 * points["size"] / points["size"].max(),
        color=[_reader_style(block, index)[0] for index in points["reader_index"]],
        alpha=0.6,
        lw=0,
    )


def _bars(
    axes: Axes,
    places: Sequence[float],
    levels: Sequence[TestedLevel],
    width: float,
    block: Block,
    shade: str,
    name: str,
) -> None:
    counts = np.array([level.answers.number for level in levels])
    means = np.array([block.as_shown(level.answers.mean) for level in levels])
    low, high = fleiss_limits(np.rint(means * counts), counts, alpha=block.alpha)
    axes.bar(
        places,
        100 * means,
        0.92 * width,
        yerr=100 * np.abs([means - low, high - means]),
        color=shade,
        # matplotlib keeps a label that starts with an underscore out of the legend.
        label=f"\N{ZERO WIDTH SPACE}{name}",
        error_kw={"ecolor": figures.INK, "elinewidth": 0.8, "capsize": 2, "capthick": 0.8},
    )
