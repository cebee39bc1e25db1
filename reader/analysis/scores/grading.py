"""Visual grading: analyses of opinion scores that use only their order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.bars import count_table, stacked_bars
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import SUFFIXES, Comparisons, Quantity
from reader.analysis.comparison.grid import CaseGrid, ConditionPair
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.data import StudyData
from reader.analysis.questions import scale_points
from reader.analysis.roc.plots import CurvePanel, add_curves
from reader.analysis.scores.odds import add_odds_ratios
from reader.analysis.section import Figure, Section, Table
from reader.stats import mrmc
from reader.stats.auc import roc_areas
from reader.stats.curves import mean_curve, roc_curve
from reader.stats.estimate import Floats, Integers

BATH_2007 = (
    "Båth M, Månsson LG. Visual grading characteristics (VGC) analysis: a non-parametric "
    "rank-invariant statistical method for image quality evaluation. Br J Radiol 2007;80:169-176."
)
_AREA = Quantity(name="VGC area", margin=None, scale=(0, 1), differences=(-0.5, 0.5), is_mean=False)


def add_distribution(
    section: Section, data: StudyData, grid: CaseGrid, scores: Floats, pairings: Sequence[Pairing]
) -> Figure | None:
    """How often each score was given, as a table and as bars; nothing for a continuous scale."""
    if not (points := scale_points(data, grid.rows)):
        return None
    used = selecting(pairing.compared_readings(grid, pairings))(scores, None)
    counts = pd.DataFrame(
        {label: (used == point).sum(axis=(1, 2)) for point, label in points.items()},
        index=list(map(grid.name, grid.conditions)),
    )
    bars = stacked_bars("scores", "The scores under each condition.", counts, ordered=True)
    table = count_table("scores", "How often each score was given.", counts)
    section.body += [bars, replace(table, appendix=True)]
    section.results["scores"] = table.frame.assign(condition=grid.conditions)
    return bars


def add_grading(section: Section, data: StudyData, grid: CaseGrid, scores: Floats) -> None:
    """VGC curves and areas, and odds ratios, for every pair of conditions."""
    pairings = [each for each in _every_pairing(grid) if each.design not in ("none", "nested")]
    areas = Comparisons.of(
        grid,
        _AREA,
        pairings,
        lambda each: vgc_areas(each.take(scores), grid.clusters),
        alpha=data.settings.alpha,
        scope=data.scope,
    )
    if areas.frame["mean"].notna().any():
        _add_areas(section, areas)
        _add_curves(section, grid, scores, [each for each in pairings if each.pair.primary])
    if len(grid.conditions) > 1 and scale_points(data, grid.rows):
        add_odds_ratios(section, grid, alpha=data.settings.alpha)


def vgc_areas(scores: Floats, clusters: Integers) -> mrmc.ReaderFigures:
    """From two conditions' scores: each reader's VGC area of the first, and one half."""
    first = np.repeat([True, False], scores.shape[-1])
    areas = roc_areas(np.concatenate(list(scores), axis=-1), first, clusters=np.tile(clusters, 2))
    return replace(
        areas,
        values=np.stack([areas.values, 0.5 + 0 * areas.values]),
        influence=np.stack([areas.influence, 0 * areas.influence]),
    )


def about_one_half(comparisons: Comparisons, name: str) -> pd.DataFrame:
    """Comparisons with one half, as the share itself with its limits in both scopes."""
    frame = comparisons.frame.rename(columns={"mean": name})
    columns = ["condition", "against", "primary", "readers", "patients", name]
    for suffix in SUFFIXES.values():
        frame[[f"low{suffix}", f"high{suffix}"]] += 0.5
        columns += [f"{each}{suffix}" for each in ("low", "high", "p", "p_holm")]
    return frame[columns]


def shown_limits(comparisons: Comparisons, frame: pd.DataFrame) -> pd.DataFrame:
    """The page's columns of limits in each scope, and of adjusted p values in the verdict's."""
    level, shown = wording.confidence_level(comparisons.alpha), pd.DataFrame(index=frame.index)
    for scope in sorted(comparisons.scopes):
        limits = frame[[f"low{SUFFIXES[scope]}", f"high{SUFFIXES[scope]}"]].to_numpy()
        heading = f"{level} CI, {comparisons.whom(scope)}"
        shown[heading] = [comparisons.quantity.interval(*each) for each in limits]
    p = frame[f"p_holm{SUFFIXES[comparisons.scope]}"]
    shown["Holm p" if len(frame) > 1 else "p"] = p.map(wording.p_value)
    return shown


def _every_pairing(grid: CaseGrid) -> list[Pairing]:
    pairs = {(each.against, each.condition): each for each in grid.pairs()}
    for first, second in combinations(range(len(grid.conditions)), 2):
        pairs.setdefault((first, second), ConditionPair(second, first, False, False))
    return [Pairing.of(grid, pair) for pair in pairs.values()]


def _add_areas(section: Section, areas: Comparisons) -> None:
    grid, frame = areas.grid, about_one_half(areas, "area")
    shown = frame[["condition", "against"]].map(grid.name)
    shown["VGC area"] = frame["area"].map(_AREA.number)
    note = (
        "The area is the probability that an image under the condition scores higher than one "
        "under the other, with ties counted as one half; 0.5 is no difference. The p values are "
        f"for {areas.whom()}."
    )
    caption = "Areas under the visual grading characteristics (VGC) curves."
    shown = shown.join(shown_limits(areas, frame))
    section.body.append(Table("vgc", caption, frame, shown=shown, note=note))
    section.results["vgc"] = frame
    section.methods.append(
        "Visual grading characteristics (Båth and Månsson 2007) were drawn for each reader and "
        "averaged. Their empirical areas were tested against one half as an AUC is (Obuchowski and "
        "Rockette 1995), leaving out all of a patient's versions together."
    )
    section.references.append(BATH_2007)


def _add_curves(
    section: Section, grid: CaseGrid, scores: Floats, pairings: Sequence[Pairing]
) -> None:
    curves = {}
    for each in pairings:
        both = each.take(scores)
        readers = np.flatnonzero(each.used.any(axis=2).all(axis=0))
        curves[grid.conditions[each.pair.condition]] = mean_curve(
            [roc_curve(both[0, reader], both[1, reader]) for reader in readers]
        )
    against = {each.pair.against for each in pairings}
    if len(against) == 1:
        curves = {grid.conditions[min(against)]: (np.arange(2.0), np.arange(2.0))} | curves
    name = grid.name(min(against)) if len(against) == 1 else "reference"
    panel = CurvePanel(
        "VGC",
        f"Proportion at or above a score, {name}",
        "Proportion at or above it, condition",
        curves,
    )
    caption = "VGC curves, averaged over readers. A curve above the diagonal means higher scores."
    add_curves(section, grid, caption, [panel])
