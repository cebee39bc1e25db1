"""Figures of objective metrics versus readers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reader.analysis import figures, wording
from reader.analysis.measures.cutoffs import RULES, in_own_units
from reader.analysis.measures.fit import regressor
from reader.analysis.measures.performance import Predictions
from reader.analysis.measures.pooled import Pooled
from reader.metrics.registry import Measure
from reader.stats.cutoffs import roc_points
from reader.stats.estimate import Floats
from reader.stats.trends import FORMULAS, fit_trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DRAWN = 6
_LINES = ("-", "--", "-.", ":")


def draw_differences(pooled: Pooled, predictions: Predictions, figure: Figure) -> None:
    """Each version's share of readers who saw a difference, by measure, with the cut-offs."""
    drawn = pooled.measures[:MOST_DRAWN]
    for axes, measure in zip(figures.panels(figure, len(drawn)), drawn, strict=True):
        values = regressor(measure, pooled.values[measure.key].to_numpy(float))
        label = _label(measure)
        if measure.worse == "away":
            values, label = pooled.damage(measure), f"{label}, distance from {measure.ideal:g}"
        _scatter(axes, pooled, values, 100 * pooled.mean_answer)
        for (rule, words), style in zip(RULES.items(), ("-", "--"), strict=True):
            if found := predictions.get((measure.key, rule)):
                place = in_own_units(measure, found.cutoff)
                axes.axvline(place, color=figures.INK, ls=style, lw=0.9, label=f"cut-off, {words}")
        axes.set(xlabel=label, ylim=(-5, 105))
    for axes in figure.axes[::2]:
        axes.set_ylabel("Readers seeing a difference (%)")
    figures.legend_below(figure)


def draw_roc(pooled: Pooled, figure: Figure) -> None:
    """Each measure's empirical ROC curve."""
    axes = figure.add_subplot()
    axes.plot([0, 1], [0, 1], color=figures.PALE)
    for index, measure in enumerate(pooled.measures[:MOST_DRAWN]):
        _, sensitivity, specificity = roc_points(pooled.damage(measure), pooled.visible)
        points = np.append(1 - specificity, 0), np.append(sensitivity, 0)
        axes.plot(*points, color=figures.colour(index), ls=_LINES[index % 4], label=measure.title)
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    axes.legend(loc="lower right")


def draw_fits(pooled: Pooled, outcome: str, figure: Figure) -> None:
    """Each version's outcome by metric, each level's mean, and the curves fitted to all."""
    drawn = pooled.measures[:MOST_DRAWN]
    for axes, measure in zip(figures.panels(figure, len(drawn)), drawn, strict=True):
        values = regressor(measure, pooled.values[measure.key].to_numpy(float))
        _scatter(axes, pooled, values, pooled.mean_answer)
        level = np.unique(pooled.versions["condition"], return_inverse=True)[1]
        x, y = (np.bincount(level, v) / np.bincount(level) for v in (values, pooled.mean_answer))
        axes.plot(x, y, "o", mfc="white", mec=figures.INK, zorder=3, label="mean of a level")
        along = np.linspace(values.min(), values.max(), 100)
        for shape, style in zip(FORMULAS, ("-", "--", ":"), strict=True):
            fitted = fit_trend(values, pooled.mean_answer, shape)(along)
            axes.plot(along, fitted, style, color=figures.INK, lw=1.1, label=shape)
        axes.set_xlabel(_label(measure))
    for axes in figure.axes[::2]:
        axes.set_ylabel(outcome[0].upper() + outcome[1:])
    figures.legend_below(figure)


def _label(measure: Measure) -> str:
    return f"{measure.title} ({measure.unit})" if measure.unit else measure.title


def _scatter(axes: Axes, pooled: Pooled, x: Floats, y: Floats) -> None:
    treatments = pooled.versions["treatment"]
    for index, name in enumerate(treatments.unique()):
        chosen = (treatments == name).to_numpy()
        axes.plot(
            x[chosen],
            y[chosen],
            figures.marker(index),
            color=figures.colour(index),
            alpha=0.55,
            markeredgewidth=0,
            label=wording.codec_name(name),
            rasterized=x.size > 2000,
        )
    axes.locator_params(axis="x", nbins=6)
