"""Sensitivity and PPV against bit rate: splines, bands and their figure (Cosman's Figures 3-6)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, references, wording
from reader.analysis.comparison.sentences import capitalised
from reader.analysis.data import ORIGINAL, AnalysisSettings
from reader.analysis.detection.levels import FILE_NAMES
from reader.analysis.detection.readings import MEASURES, POOLED, DetectionCounts
from reader.analysis.section import Figure, Section, Table
from reader.stats.spline import SHAPES, Spline, bootstrap_critical, fit_spline

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

BAND_CAUTION = (
    "The band is Cosman's, and tends to be too narrow when compression affects readers "
    "differently, so draw conclusions from the tables."
)
_MOST_NAMED_READERS = 8


@dataclass(frozen=True)
class RateFit:
    """One measure under one codec. ``points`` has a row for each reading that has a value.

    ``levels`` holds each level's mean bit rate, and its mean value as the table of means has it.
    """

    measure: str
    points: pd.DataFrame
    levels: pd.DataFrame
    pooled: Spline
    critical: float
    by_reader: dict[str, Spline]
    original: float

    def curve(self) -> pd.DataFrame:
        """The pooled fit and its band over the range of the data."""
        rates = np.linspace(self.points["bpp"].min(), self.points["bpp"].max(), 60)
        fit, half = self.pooled(rates), self.pooled.half_width(rates, self.critical)
        low, high = np.clip([fit - half, fit + half], 0, 1)
        return pd.DataFrame({"bpp": rates, "fit": fit.clip(0, 1), "low": low, "high": high})


def add_splines(
    section: Section,
    readings: DetectionCounts,
    means: pd.DataFrame,
    *,
    settings: AnalysisSettings,
    generator: np.random.Generator,
) -> None:
    """A figure for each codec, and the coefficients and bands as tables.

    ``means`` is the table of means, whose values the figure shows.
    """
    coefficients, bands = [], []
    in_order = compress(readings.grid.treatments, readings.grid.ordered)
    for codec in dict.fromkeys(name for name in in_order if name != ORIGINAL):
        tried = (fit_rates(readings, means[key], codec, settings, generator) for key in MEASURES)
        fits = [fit for fit in tried if fit is not None]
        if not fits:
            own = readings.grid.rows[readings.grid.rows["treatment"] == codec]
            if own["bpp"].notna().any():
                name = wording.codec_name(codec)
                section.notes.append(
                    f"No spline was fitted for {name}: values at two bit rates are needed."
                )
            continue
        section.body.append(_figure(codec, fits, settings, readings.grid.readers))
        section.notes += _notes(wording.codec_name(codec), fits, settings.spline_knot)
        for fit in fits:
            bands.append(fit.curve().assign(codec=codec, measure=FILE_NAMES[fit.measure]))
            coefficients += [
                {"codec": codec, "measure": FILE_NAMES[fit.measure], "reader": reader}
                | {"readings": spline.readings, "residual_rms": spline.residual_rms}
                | dict(zip(("a0", "a1", "a2", "b2"), spline.coefficients, strict=False))
                for reader, spline in {POOLED: fit.pooled, **fit.by_reader}.items()
            ]
    if not bands:
        return
    table, band = pd.DataFrame(coefficients), pd.concat(bands, ignore_index=True)
    section.results["splines"] = table
    section.body += [
        Table("splines", "Spline coefficients, pooled and by reader.", table, in_report=False),
        Table("bands", "The pooled splines and their bands.", band, in_report=False),
    ]
    section.methods.append(
        f"Quadratic splines in bit rate, with a knot at {settings.spline_knot:g} bpp, were fitted "
        "to the compressed levels by least squares, with simultaneous bands from "
        f"{settings.bootstrap_samples:,} bootstrap samples of readers and then images (Cosman et "
        "al. 1994); curves and bands were truncated at 0 and 1."
    )
    section.references.append(references.COSMAN_1994)


def fit_rates(
    readings: DetectionCounts,
    means: pd.Series,
    codec: str,
    settings: AnalysisSettings,
    generator: np.random.Generator,
) -> RateFit | None:
    """Fit at each image's achieved rate, or the nominal one. None with fewer than two levels.

    ``means`` is a column of the table of means, named by its measure's key.
    """
    grid, measure = readings.grid, str(means.name)
    values = np.where(readings.compared, readings.measure(measure), np.nan)
    condition, reader, case = grid.places
    points = pd.DataFrame(
        {
            "bpp": grid.rows["achieved_bpp"].fillna(grid.rows["bpp"]),
            "value": values[grid.places],
            "condition": condition,
            "reader": reader,
            "cluster": grid.clusters[case],
        }
    )
    points["level"] = points["bpp"].groupby(condition).transform("mean")
    points = points[grid.rows["treatment"] == codec].dropna()
    if points["level"].nunique() < 2:
        return None
    pooled = _fit(points, settings.spline_knot)
    critical = bootstrap_critical(
        pooled,
        points["bpp"].to_numpy(),
        points["value"].to_numpy(),
        readers=points["reader"].to_numpy(),
        clusters=points["cluster"].to_numpy(),
        samples=settings.bootstrap_samples,
        alpha=settings.alpha,
        generator=generator,
    )
    by_reader = {
        grid.readers[own["reader"].iloc[0]]: _fit(own, settings.spline_knot)
        for _, own in points.groupby("reader")
    }
    levels = points.groupby("condition")[["level"]].first().assign(mean=means)
    original = np.nan if grid.original is None else float(means[grid.original])
    return RateFit(measure, points, levels, pooled, critical, by_reader, original)


def _fit(points: pd.DataFrame, knot: float) -> Spline:
    rates, values, levels = (points[column].to_numpy() for column in ("bpp", "value", "level"))
    return fit_spline(rates, values, levels=levels, knot=knot)


def _notes(codec: str, fits: list[RateFit], knot: float) -> list[str]:
    notes = []
    terms = min(len(fit.pooled.coefficients) for fit in fits)
    if terms < len(SHAPES):
        notes.append(
            f"For {codec} a {SHAPES[terms]} is fitted: the spline needs four levels, lying on "
            f"both sides of its knot at {knot:g} bits per pixel."
        )
    bare = [MEASURES[fit.measure] for fit in fits if np.isnan(fit.critical)]
    if bare:
        notes.append(f"For {codec}, {wording.listed(bare)} varied too little to give a band.")
    return notes


def _figure(
    codec: str, fits: list[RateFit], settings: AnalysisSettings, readers: list[str]
) -> Figure:
    caption = (
        f"{wording.codec_name(codec)} against bit rate. Above: readings (grey; larger dots are "
        "more readings), the means of the table (circles), the fit to all readings and its "
        f"simultaneous {wording.confidence_level(settings.alpha)} band. Below: each reader's fit. "
        f"{BAND_CAUTION}"
    )
    return Figure(f"rate-{codec}", caption, partial(_draw, fits, readers), (7.0, 5.2))


def _draw(fits: list[RateFit], readers: list[str], figure: matplotlib.figure.Figure) -> None:
    panels = figures.panels(figure, 2 * len(fits), columns=len(fits))
    for fit, above, below in zip(fits, panels, panels[len(fits) :], strict=False):
        _draw_pooled(above, fit)
        for reader, spline in fit.by_reader.items():
            index = readers.index(reader)
            own = fit.points.loc[fit.points["reader"] == index, "bpp"]
            rates = np.linspace(own.min(), own.max(), 40)
            if len(readers) <= _MOST_NAMED_READERS:
                ink, label = figures.colour(index + 1), f"reader {reader}"
                below.plot(rates, spline(rates).clip(0, 1), color=ink, label=label)
            else:
                below.plot(rates, spline(rates).clip(0, 1), color=figures.GREY, linewidth=0.6)
        below.set_xlim(above.get_xlim())
        for axes in (above, below):
            label = capitalised(MEASURES[fit.measure])
            axes.set(xlabel="Bits per pixel", ylabel=label, ylim=(-0.05, 1.05))
    figures.legend_below(figure)


def _draw_pooled(axes: Axes, fit: RateFit) -> None:
    curve, ink = fit.curve(), figures.colour(0)
    step = (curve["bpp"].max() - curve["bpp"].min()) / 50
    spots = pd.DataFrame(
        {"x": (fit.points["bpp"] / step).round() * step, "y": fit.points["value"].round(2)}
    )
    counted = spots.value_counts().reset_index()
    areas = 4 + 90 * counted["count"] / max(counted["count"].max(), 20)
    axes.scatter(counted["x"], counted["y"], s=areas, color=figures.GREY, alpha=0.35, linewidths=0)
    axes.fill_between(curve["bpp"], curve["low"], curve["high"], color=ink, alpha=0.15, linewidth=0)
    axes.plot(curve["bpp"], curve["fit"], color=ink, label="all readers")
    axes.plot(fit.levels["level"], fit.levels["mean"], "o", color=ink, markerfacecolor="white")
    if not np.isnan(fit.original):
        axes.axhline(fit.original, color=figures.INK, linestyle="--", lw=0.8, label="originals")
