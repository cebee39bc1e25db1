"""Measurement error: each length against the same reader's length on the original."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import Grid
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.comparison.sentences import Finding
from reader.analysis.comparison.tables import p_value_table
from reader.analysis.data import StudyData
from reader.analysis.detection.readings import POOLED
from reader.analysis.scores import means
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Figure, Section, Table
from reader.stats.estimate import Floats
from reader.stats.multiplicity import holm
from reader.stats.paired import paired_tests
from reader.stats.reliability import limits_of_agreement

if TYPE_CHECKING:
    import matplotlib.figure

BLAND_ALTMAN_1986 = (
    "Bland JM, Altman DG. Statistical methods for assessing agreement between two methods of "
    "clinical measurement. Lancet 1986;1:307-310."
)
WILCOXON_1945 = (
    "Wilcoxon F. Individual comparisons by ranking methods. Biometrics Bulletin 1945;1:80-83."
)
_MM = "\N{NO-BREAK SPACE}mm"
_MOST_POINTS = 1500


def fill_measurement(section: Section, data: StudyData, grid: Grid, label: str) -> Finding:
    """Bias, limits of agreement, and t and Wilcoxon tests."""
    lengths, alpha = grid.array(grid.rows["value"]), data.settings.alpha
    pairings = pairing.pairings(grid, same_cases=True)
    quantity = Quantity(
        name="mean length",
        margin=data.settings.margin_mm,
        unit=_MM,
        decimals=2,
        either_way=True,
        scale=(0, math.inf),
    )
    finding = replace(
        means.add_means(section, data, grid, lengths, quantity, pairings),
        label=label,
        measures=[means.compare_means(data, grid, lengths, quantity, pairings)],
    )
    means.add_differences(section, finding)
    pairs = {
        grid.conditions[each.pair.condition]: each.take(lengths)
        for each in pairings
        if each.pair.primary and each.used.any()
    }
    if pairs:
        _add_agreement(section, grid, pairs, alpha)
        _add_tests(section, grid, pairs)
    add_variability(section, grid, lengths, name="length in mm", alpha=alpha)
    return finding


def _add_agreement(section: Section, grid: Grid, pairs: dict[str, Floats], alpha: float) -> None:
    rows = []
    for condition, (length, reference) in pairs.items():
        error = length - reference
        relative = error / np.where(reference > 0, reference, np.nan)
        sizes = (float(mean_of_present(np.abs(each))) for each in (error, 100 * relative))
        limits = limits_of_agreement(error, alpha=alpha)
        rows.append((condition, int((~np.isnan(error)).sum()), *limits, *sizes))
    columns = "condition pairs bias low high absolute_error absolute_error_percent"
    table, level = pd.DataFrame(rows, columns=columns.split()), wording.confidence_level(alpha)
    shown = table[["condition", "pairs"]].assign(
        condition=table["condition"].map(grid.name), bias=table["bias"].map(wording.fixed)
    )
    shown[f"{level} limits of agreement"] = list(map(wording.interval, table["low"], table["high"]))
    shown["mean absolute error"] = table["absolute_error"].map(wording.fixed)
    shown["as % of the length"] = table["absolute_error_percent"].map(wording.number)
    note = (
        "These limits describe single measurements and are not confidence limits. They include "
        "the reader's own scatter, which would be there without any compression."
    )
    caption = "Bland-Altman plots: each length less the same reader's reference length."
    size = figures.panel_size(len(pairs), columns=3, height=2.2)
    section.body += [
        Figure("bland-altman", caption, partial(_draw, grid, pairs, table), size),
        Table("agreement", "Error of single lengths (mm).", table, shown=shown, note=note),
    ]
    section.results["agreement"] = table
    section.methods.append(
        "Each length was set against the same reader's reference length, with limits of agreement "
        "(Bland and Altman 1986), and t and signed-rank (Wilcoxon 1945) tests on each patient's "
        "mean error."
    )
    section.references += [BLAND_ALTMAN_1986, WILCOXON_1945]
    if table["low"].isna().all():
        return
    widest = table.iloc[table[["low", "high"]].abs().max(axis=1).argmax()]
    section.summary = (
        f"Single lengths agreed least with {grid.spoken([widest['condition']])}, where the {level} "
        f"limits of agreement were {wording.interval(widest['low'], widest['high'])}{_MM}."
    )


def _add_tests(section: Section, grid: Grid, pairs: dict[str, Floats]) -> None:
    groups = {POOLED: slice(None)}
    if len(grid.readers) > 1:
        groups |= {name: slice(index, index + 1) for index, name in enumerate(grid.readers)}
    rows = [
        (reader, condition, *paired_tests((length - reference)[own], grid.clusters))
        for reader, own in groups.items()
        for condition, (length, reference) in pairs.items()
    ]
    table = pd.DataFrame(
        rows, columns=["reader", "condition", "patients", "t", "t_p", "wilcoxon_p"]
    )
    for position, column in ((5, "t_p"), (7, "wilcoxon_p")):
        table.insert(position, f"{column}_holm", table.groupby("reader")[column].transform(holm))
    pooled = table[table["reader"] == POOLED].drop(columns="reader")
    named = pooled.assign(condition=pooled["condition"].map(grid.name))
    note = "These tests are for these readers. Errors that do not vary have no t test."
    section.body += [
        p_value_table(
            "tests", "Tests on each patient's mean error.", pooled, shown=named, note=note
        ),
        Table("tests-by-reader", "The same tests for each reader.", table, in_report=False),
    ]
    section.results["tests"] = table


def _draw(
    grid: Grid, pairs: dict[str, Floats], table: pd.DataFrame, figure: matplotlib.figure.Figure
) -> None:
    panels = figures.panels(figure, len(pairs), columns=3)
    for axes, (_, row) in zip(panels, table.iterrows(), strict=True):
        length, reference = pairs[row["condition"]]
        paired = ~np.isnan(length + reference)
        means, errors = (length + reference)[paired] / 2, (length - reference)[paired]
        many = len(errors) > _MOST_POINTS
        axes.plot(means, errors, ".", markersize=2 if many else 4, alpha=0.5, rasterized=many)
        for name, dashes in (("bias", "-"), ("low", "--"), ("high", "--")):
            axes.axhline(row[name], color=figures.INK, linestyle=dashes, linewidth=0.8)
        axes.set(title=grid.name(row["condition"]), xlabel="Mean of the two (mm)")
    for axes in panels[::3]:
        axes.set_ylabel("Difference (mm)")
