"""The tables and the figure of a recognition task."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.comparison.differences import SUFFIXES, Comparisons
from reader.analysis.recognition.stops import Stops
from reader.analysis.section import Figure, Table

if TYPE_CHECKING:
    import matplotlib.figure


def names_of(stops: Stops) -> dict[str, str]:
    """What each condition is called. The length of a stream is said only where it is needed."""
    grid = stops.grid
    alone = (grid.treatments.count(each) == 1 for each in grid.treatments)
    return {
        condition: wording.codec_name(treatment) if single else grid.name(condition)
        for condition, treatment, single in zip(
            grid.conditions, grid.treatments, alone, strict=True
        )
    }


def as_ratios(comparisons: Comparisons) -> pd.DataFrame:
    """Differences of log rates as ``ratio``, with limits on the same scale."""
    frame = comparisons.frame.rename(columns={"difference": "ratio"})
    logarithms = ["ratio", "mean", "mean_against", *frame.filter(regex="^(low|high)")]
    frame[logarithms] = np.exp(frame[logarithms].astype(float).clip(-30, 30))
    return frame.drop(columns=frame.filter(regex="margin|interval").columns).rename(
        columns=lambda column: column.replace("standard_error", "log_standard_error")
    )


def codec_table(stops: Stops, whom: str) -> Table:
    """The rate needed under each codec, with the errors beside it."""
    frame, suffix = stops.codecs, SUFFIXES[stops.scope]

    def estimates(value: str, name: str, form: Callable[[float], str]) -> list[str]:
        columns = frame[[value, f"{name}_low{suffix}", f"{name}_high{suffix}"]]
        return [wording.estimate(x, low, high, form) for x, low, high in columns.to_numpy()]

    shown = pd.DataFrame(
        {
            "Codec": frame["condition"].map(names_of(stops)),
            "Bits per pixel at the stop": estimates("bpp", "bpp", wording.number),
            "Wrong answers": estimates("error_rate", "error", wording.percent),
            "Median bytes": frame["median_bytes"].round(),
            "Median time (s)": frame["median_seconds"].map(partial(wording.fixed, decimals=1)),
            "Not stopped": [
                f"{censored:,} of {trials:,}"
                for censored, trials in frame[["censored", "trials"]].to_numpy()
            ],
        }
    )
    note = "The rate is a geometric mean."
    if frame[[f"bpp_low{suffix}", f"error_low{suffix}"]].notna().any(axis=None):
        note += f" In parentheses: {wording.confidence_level(stops.alpha)} CI for {whom}."
    note += " A trial that was not stopped before the end of the stream counts as stopped there."
    if frame["median_bpp"].isna().any():
        note += " There is no median where half of the trials or more were not stopped."
    return Table(
        "codecs",
        "The bit rate needed to answer, and the error rate.",
        frame,
        shown=shown,
        note=note,
    )


def rate_table(stops: Stops) -> Table:
    """The ratio of the rates of each pair of codecs."""
    caption = (
        "Ratios of the rates needed. A ratio below 1 means that the first codec needed a lower "
        "rate."
    )
    return _pair_table(
        stops, "differences", caption, as_ratios(stops.rates), "ratio", wording.fixed
    )


def error_table(stops: Stops) -> Table:
    """The difference in the errors of each pair of codecs."""
    caption = (
        "Differences in wrong answers, in percentage points. A negative difference means that the "
        "first codec had fewer."
    )
    frame = stops.errors.frame
    return _pair_table(
        stops, "errors", caption, frame, "difference", lambda x: wording.fixed(100 * x, 1)
    )


def subset_table(stops: Stops, subsets: Mapping[str, Comparisons]) -> Table:
    """The ratios again, from some of the trials."""
    suffix = SUFFIXES[stops.rates.scope]
    ratios = {label: as_ratios(each) for label, each in subsets.items()}
    shown = pd.DataFrame({"Codecs": _pair_names(stops, stops.rates.frame)})
    for label, frame in ratios.items():
        values = frame[["ratio", f"low{suffix}", f"high{suffix}"]].to_numpy()
        shown[label] = [wording.estimate(*row) for row in values]
    note = (
        "These subsets were not assigned at random: a long trial is more often interrupted, and "
        "an early stop more often wrong. They show only whether the result depends on such trials."
    )
    frame = pd.concat(each.assign(trials=label) for label, each in ratios.items())
    caption = "Ratios of the rates needed, in some of the trials."
    return Table("subsets", caption, frame, shown=shown, note=note, appendix=True)


def reader_table(stops: Stops) -> Table:
    """Each reader's rate, errors and censored trials under each codec."""
    frame = stops.grid.rows.groupby(["reader", "condition"], as_index=False).agg(
        trials=("rate", "size"),
        bpp=("rate", lambda rates: np.exp(np.log(rates).mean())),
        wrong=("correct", lambda correct: (correct == 0).sum()),
        not_stopped=("censored", "sum"),
    )
    shown = frame.assign(condition=frame["condition"].map(names_of(stops)))
    shown = shown.rename(columns={"condition": "codec", "bpp": "bits per pixel"})
    return Table("readers", "Each reader's stops.", frame, shown=shown, appendix=True)


def stop_figure(stops: Stops) -> Figure:
    """The share of trials stopped by each rate, and each codec's errors against its rate."""
    scored = bool(stops.codecs["scored"].any())
    caption = "The proportion of trials that had been stopped by each rate."
    caption += " Right: errors against the rate needed, with confidence intervals." * scored
    size = figures.panel_size(1 + scored, height=2.6)
    return Figure("stops", caption, partial(_draw, stops, scored), size)


def _pair_names(stops: Stops, frame: pd.DataFrame) -> "pd.Series[str]":
    names = names_of(stops)
    return frame["condition"].map(names) + " versus " + frame["against"].map(names)


def _pair_table(
    stops: Stops,
    name: str,
    caption: str,
    frame: pd.DataFrame,
    value: str,
    form: Callable[[float], str],
) -> Table:
    shown = pd.DataFrame(
        {"Codecs": _pair_names(stops, frame), value.capitalize(): frame[value].map(form)}
    )
    for scope in stops.rates.scopes:
        low, high, p = (frame[f"{each}{SUFFIXES[scope]}"] for each in ("low", "high", "p_holm"))
        whom = stops.rates.whom(scope)
        shown[f"{wording.confidence_level(stops.alpha)} CI, {whom}"] = (
            low.map(form) + " to " + high.map(form)
        ).where(low.notna())
        shown[f"Holm p, {whom}"] = p.map(wording.p_value)
    note = "Intervals are not adjusted for the number of comparisons."
    return Table(name, caption, frame, shown=shown, note=note)


def _draw(stops: Stops, scored: bool, figure: "matplotlib.figure.Figure") -> None:
    from matplotlib.ticker import PercentFormatter

    panels = figures.panels(figure, 1 + scored, share_y=False)
    rows, names, suffix = stops.grid.rows, names_of(stops), SUFFIXES[stops.scope]
    least, most = rows["rate"].min(), rows["rate"].max()
    for index, codec in enumerate(stops.codecs.to_dict("records")):
        own, colour = rows[rows["condition"] == codec["condition"]], figures.colour(index)
        rates = np.sort(own["rate"][~own["censored"]])
        shares = np.r_[0 : len(rates) + 1, len(rates)] / len(own)
        panels[0].step([least, *rates, most], shares, where="post", color=colour)
        x, y, label = codec["bpp"], codec["error_rate"], names[codec["condition"]]
        panels[-1].plot(
            x,
            y if scored else np.nan,
            figures.marker(index),
            color=colour,
            label=label,
            clip_on=False,
        )
        if scored:
            across, down = (
                [codec[f"{name}_{end}{suffix}"] for end in ("low", "high")]
                for name in ("bpp", "error")
            )
            panels[1].plot(across, [y, y], [x, x], down, color=colour, linewidth=0.9)
    panels[0].set(xlabel="Bits per pixel received", ylabel="Trials stopped", ylim=(0, 1.02))
    figures.log_axis(panels[0], _ticks(least, most), label="{:g}".format)
    if scored:
        panels[1].set(xlabel="Bits per pixel at the stop", ylabel="Wrong answers")
        panels[1].set(xlim=(0, None), ylim=(0, None))
    for axes in panels:
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    figures.legend_below(figure)


def _ticks(least: float, most: float) -> list[float]:
    steps = (step * 10.0**power for power in range(-5, 2) for step in (1, 2, 5))
    return [step for step in steps if least / 1.3 <= step <= most * 1.3] or [least]
