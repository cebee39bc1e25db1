"""Figures of objective metrics versus readers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reader.analysis import figures, wording
from reader.analysis.measures.cutoffs import RULES, in_own_units
from reader.analysis.measures.fit import fit_curve, regressor
from reader.analysis.measures.performance import Predictions
from reader.analysis.measures.pooled import Pooled
from reader.metrics.registry import Measure
from reader.stats.cutoffs import roc_points
from reader.stats.estimate import Floats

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


def draw_fits(pooled: Pooled, figure: Figure) -> None:
    """Each version's mean score by measure, with the curve fitted to them all."""
    drawn = pooled.measures[:MOST_DRAWN]
    for axes, measure in zip(figures.panels(figure, len(drawn)), drawn, strict=True):
        values = regressor(measure, pooled.values[measure.key].to_numpy(float))
        _scatter(axes, pooled, values, pooled.mean_answer)
        along = np.linspace(values.min(), values.max(), 100)
        fitted = fit_curve(values, pooled.mean_answer)(along)
        axes.plot(along, fitted, color=figures.INK, label="fitted curve")
        axes.set_xlabel(_label(measure))
    for axes in figure.axes[::2]:
        axes.set_ylabel("Mean score")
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
