"""Preferences and rankings on one scale, in just-objectionable differences (JOD)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.comparison.differences import SUFFIXES
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.data import Scope, StudyData
from reader.analysis.section import Figure, Section, Table
from reader.stats.estimate import Floats
from reader.stats.jod import jod_scores, resampled_wins

if TYPE_CHECKING:
    import matplotlib.figure

PEREZ_ORTIZ_2017 = (
    "Pérez-Ortiz M, Mantiuk RK. A practical guide and software for analysing pairwise comparison "
    "experiments. arXiv 2017;1712.03686."
)
FEW_PAIRS = 6
"""With more pairs than four conditions make, the scale is the first page's figure."""
# The prior costs the square of the number of pairs, so a large scale gets fewer resamples.
_MOST_WORK, _FEWEST_SAMPLES = 2_000_000, 200


def add_scale(section: Section, data: StudyData, grid: CaseGrid, wins: Floats) -> Figure | None:
    """Scores less the reference's, from ``wins`` of (winner, loser, readers, patients).

    Returns their figure, if they have one.
    """
    wins, alpha = wins.transpose(2, 3, 0, 1), data.settings.alpha
    total = wins.sum(axis=(0, 1))
    if not total.any():
        return None
    scores = jod_scores(total)
    frame = pd.DataFrame({"condition": grid.conditions, "jod": scores})
    pairs = int(np.count_nonzero(np.triu(total + total.T)))
    affordable = max(_MOST_WORK // pairs**2, _FEWEST_SAMPLES)
    samples = min(data.settings.bootstrap_samples, affordable)
    scopes: list[Scope] = ["fixed", "random"] if len(grid.readers) > 1 else ["fixed"]
    for scope, suffix in SUFFIXES.items():
        limits = np.full((2, len(scores)), np.nan)
        if scope in scopes and grid.patients > 1:
            rng = data.generator("jod", section.key, scope)
            drawn = resampled_wins(wins, rng, samples, readers=scope == "random", patients=True)
            limits = _percentiles(jod_scores(drawn), alpha)
        frame[f"low{suffix}"], frame[f"high{suffix}"] = np.where(
            np.isfinite(scores), limits, np.nan
        )
    section.results["jod"] = frame
    if not np.isfinite(scores[1:]).any():
        section.notes.append(
            "There is no JOD scale: no condition was judged both better and worse than "
            f"{grid.spoken([0])}, directly or through other conditions."
        )
        return None
    scope = data.scope if data.scope in scopes else "fixed"
    caption = (
        f"Quality in just-objectionable differences (JOD) from {grid.spoken([0])}, with "
        f"{wording.confidence_level(alpha)} confidence intervals for {_whom(grid, scope)}. Of two "
        "conditions 1 JOD apart, the higher is preferred in 75 % of comparisons."
    )
    draw = partial(_draw, grid, frame, SUFFIXES[scope])
    section.body.append(_table(grid, frame, scopes, alpha))
    height = 0.7 + min(0.25 * len(scores), 0.8 + 0.15 * len(scores))
    figure = Figure("jod", caption, draw, (7.0, height)) if len(scores) > 2 else None
    section.body += filter(None, [figure])
    section.methods.append(
        "Comparisons were scaled to just-objectionable differences under Thurstone's case V, by "
        "maximum likelihood with the distance prior of Pérez-Ortiz and Mantiuk (2017); a tie "
        f"counted as one half for each side. Percentile intervals came from {samples:,} resamples "
        "of patients, and for readers in general of readers too."
    )
    section.references.append(PEREZ_ORTIZ_2017)
    return figure


def _percentiles(drawn: Floats, alpha: float) -> Floats:
    """Order statistics, since a resample's score may be infinite; none if all are alike."""
    limits = np.full((2, drawn.shape[1]), np.nan)
    for index, column in enumerate(drawn.T):
        if len(np.unique((known := column[~np.isnan(column)]).round(6))) > 1:
            limits[:, index] = np.quantile(known, [alpha / 2, 1 - alpha / 2], method="inverted_cdf")
    return limits


def _whom(grid: CaseGrid, scope: Scope) -> str:
    return wording.scope_name(scope) if len(grid.readers) > 1 else "this reader"


def _table(grid: CaseGrid, frame: pd.DataFrame, scopes: list[Scope], alpha: float) -> Table:
    shown = pd.DataFrame(
        {"condition": frame["condition"].map(grid.name), "JOD": frame["jod"].map(wording.fixed)}
    )
    for scope in scopes:
        limits = (frame[f"{end}{SUFFIXES[scope]}"] for end in ("low", "high"))
        heading = f"{wording.confidence_level(alpha)} CI, {_whom(grid, scope)}"
        shown[heading] = list(map(wording.interval, *limits))
    note = (
        "Of two conditions 1 JOD apart, the higher is preferred in 75 % of comparisons; at 2 JOD, "
        "in 91 %. Larger distances are imprecise unless other conditions lie between the two."
    )
    if np.isinf(frame.drop(columns="condition")).any(axis=None):
        note += " Unanimous answers give an unbounded distance, which is then shown as ∞."
    caption = f"Quality in just-objectionable differences (JOD) from {grid.spoken([0])}."
    return Table("jod", caption, frame, shown=shown, note=note)


def _draw(
    grid: CaseGrid, frame: pd.DataFrame, suffix: str, figure: matplotlib.figure.Figure
) -> None:
    axes, rows = figure.add_subplot(), np.arange(len(frame))
    values = frame[["jod", f"low{suffix}", f"high{suffix}"]].to_numpy()
    finite = values[np.isfinite(values)]
    ends = finite.min() - 0.25, finite.max() + 0.25
    axes.axvline(0, color=figures.GREY, linewidth=0.8)
    axes.hlines(rows, *np.clip(values[:, 1:], *ends).T, color=figures.colour(0), linewidth=1.2)
    for row, score in enumerate(values[:, 0]):
        shape = {-np.inf: "<", np.inf: ">"}.get(score, "o")
        axes.plot(np.clip(score, *ends), row, shape, color=figures.colour(0), clip_on=False)
    axes.set_yticks(rows, list(map(grid.name, grid.conditions)))
    axes.set(xlim=ends, ylim=(len(rows) - 0.5, -0.5), xlabel="Quality (JOD); higher is better")
    printed = axes.secondary_yaxis("right")
    printed.set_yticks(rows, list(map(wording.fixed, values[:, 0])))
    printed.tick_params(length=0, pad=8)
    printed.spines["right"].set_visible(False)
