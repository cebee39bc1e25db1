"""Binormal curves, their areas and their partial areas, beside the empirical analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from reader.analysis import wording
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import CaseGrid, Flags
from reader.analysis.comparison.means import shown_means
from reader.analysis.comparison.pairing import Selection, selecting
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.roc.areas import AreaStudy
from reader.analysis.roc.plots import CurvePanel
from reader.analysis.section import Section, Table
from reader.stats.binormal import MOST_CATEGORIES, BinormalCurves, fit_with_jackknife
from reader.stats.curves import Curve
from reader.stats.estimate import Floats, Integers
from reader.stats.mrmc import ReaderFigures, jackknife

DORFMAN_ALF_1969 = (
    "Dorfman DD, Alf E. Maximum-likelihood estimation of parameters of signal-detection theory and "
    "determination of confidence intervals: rating-method data. J Math Psychol 1969;6:487-496."
)
METZ_1998 = (
    "Metz CE, Herman BA, Shen JH. Maximum likelihood estimation of receiver operating "
    "characteristic (ROC) curves from continuously-distributed data. Stat Med 1998;17:1033-1053."
)
MCCLISH_1989 = "McClish DK. Analyzing a portion of the ROC curve. Med Decis Making 1989;9:190-195."

_FEWEST_RATINGS = 3
_FRACTIONS = special.ndtr(np.linspace(-3.5, 3.5, 99))

Fit = tuple[BinormalCurves, Integers]


@dataclass(frozen=True)
class BinormalFits:
    """Fits of (conditions, readers, cases) ratings. No selection of cases is fitted twice."""

    grid: CaseGrid
    ratings: Floats
    truth: Flags
    _known: dict[bytes, Fit | None] = field(default_factory=dict)

    @property
    def possible(self) -> bool:
        """Whether the scale has enough steps for a curve with two parameters."""
        return len(np.unique(self.ratings[self.grid.read])) >= _FEWEST_RATINGS

    def figures(self, area: Callable[[BinormalCurves], Floats], select: Selection) -> ReaderFigures:
        """An area of each reader's curve, jackknifed over patients."""
        chosen, clusters = select(self.ratings, None), self.grid.clusters
        values = np.full(chosen.shape[:2], np.nan)
        left_out = np.full((*values.shape, self.grid.patients), np.nan)
        for cell in np.ndindex(values.shape):
            if fit := self._fit(chosen[cell]):
                areas = area(fit[0])
                values[cell], left_out[cell] = areas[0], areas[fit[1]]
        used = np.unique(clusters[~np.isnan(chosen[~np.isnan(values)]).all(axis=0)])
        return replace(jackknife(values, left_out[..., used]), fixed_test="z")

    def curves(self, used: Flags) -> dict[tuple[int, int], BinormalCurves]:
        """The curve of each condition and reader that has one."""
        chosen = selecting(used)(self.ratings, None)
        fits = {cell: self._fit(chosen[cell]) for cell in np.ndindex(chosen.shape[:2])}
        return {(cell[0], cell[1]): fit[0][0] for cell, fit in fits.items() if fit}

    def panel(self, used: Flags) -> CurvePanel:
        """Each condition's curve: the readers' mean true-positive fraction."""
        heights: dict[str, list[Floats]] = {}
        for (condition, _), curve in self.curves(used).items():
            name = self.grid.conditions[condition]
            heights.setdefault(name, []).append(curve.true_positives(_FRACTIONS))
        curves: dict[str, Curve] = {
            name: (np.r_[0, _FRACTIONS, 1], np.r_[0, np.mean(own, axis=0), 1])
            for name, own in heights.items()
        }
        axes = "False-positive fraction", "True-positive fraction"
        return CurvePanel("Binormal", *axes, curves, fitted=True)

    def _fit(self, ratings: Floats) -> Fit | None:
        key, clusters = ratings.tobytes(), self.grid.clusters
        if key not in self._known:
            sides = (~np.isnan(ratings) & side for side in (self.truth, ~self.truth))
            enough = all(len(np.unique(clusters[side])) > 1 for side in sides)
            self._known[key] = fit_with_jackknife(ratings, self.truth, clusters) if enough else None
        return self._known[key]


def add_binormal(
    section: Section, data: StudyData, study: AreaStudy, fits: BinormalFits, *, withheld: bool
) -> None:
    """The binormal AUC and partial AUC, their differences, and each reader's parameters."""
    if not (curves := fits.curves(study.compared)):
        return
    grid, limit, alpha = study.grid, data.settings.partial_fpf, data.settings.alpha
    measures: dict[str, tuple[str, float, Callable[[BinormalCurves], Floats]]] = {
        "binormal": ("binormal AUC", 1, lambda each: each.area),
        "partial": ("partial AUC", limit, lambda each: each.partial_area(limit)),
    }
    for key, (name, most, area) in measures.items():
        quantity = Quantity(name=name, margin=None, scale=(0, most), is_mean=False)
        own = AreaStudy(grid, name, partial(fits.figures, area), study.fewest)
        means, comparisons = own.means(quantity, alpha), own.compare(data, quantity)
        comparisons = comparisons.withhold() if withheld else comparisons
        caption = f"Mean {name} over readers."
        if key == "partial":
            caption = (
                f"Mean partial AUC of the binormal curves, at false-positive fractions up to "
                f"{limit:g}. A perfect reader has {limit:g}, and guessing gives {limit**2 / 2:g}."
            )
        shown = shown_means(grid, means, quantity, alpha=alpha)
        tables = [Table(key, caption, means, shown=shown)]
        tables += difference_tables(comparisons, f"{key}-differences")
        section.body += [replace(table, appendix=True) for table in tables]
        results = {"areas": means, "differences": comparisons.frame, "test": own.tests()[0]}
        section.results[key] = results | ({"fpf": limit} if key == "partial" else {})
    _add_parameters(section, grid, curves, limit)
    section.methods.append(
        "Binormal curves were fitted to each reader's ratings by maximum likelihood (Dorfman and "
        f"Alf 1969; Metz et al. 1998), in at most {MOST_CATEGORIES} categories, and gave the "
        f"partial AUC at false-positive fractions from 0 to {limit:g} (McClish 1989)."
    )
    section.references += [DORFMAN_ALF_1969, METZ_1998, MCCLISH_1989]


def _add_parameters(
    section: Section, grid: CaseGrid, curves: dict[tuple[int, int], BinormalCurves], limit: float
) -> None:
    frame = pd.DataFrame(
        (
            *(grid.conditions[condition], grid.readers[reader]),
            *map(float, (curve.a, curve.b, curve.area, curve.partial_area(limit))),
            bool(curve.degenerate),
        )
        for (condition, reader), curve in curves.items()
    ).set_axis(["condition", "reader", "a", "b", "area", "partial_area", "degenerate"], axis=1)
    frame[["a", "b"]] = frame[["a", "b"]].mask(frame["degenerate"], axis=0)
    names = {"area": "AUC", "partial_area": "partial AUC"}
    shown = frame.assign(condition=frame["condition"].map(grid.name)).rename(columns=names)
    formats = dict.fromkeys(["a", "b", *names.values()], partial(wording.fixed, decimals=3))
    caption = "Each reader's binormal curve, TPF = Φ(a + b Φ⁻¹(FPF))."
    table = Table("binormal-fits", caption, frame, formats, shown=shown, appendix=True)
    section.body.append(table)
    section.results["binormal_fits"] = frame
    if degenerate := [
        f"reader {row['reader']} {grid.under([row['condition']])}"
        for row in frame[frame["degenerate"]].to_dict("records")
    ]:
        section.notes.append(
            f"The binormal fit is degenerate for {wording.listed(degenerate, most=6)}: the "
            "operating points do not determine a curve, so the binormal and partial AUC use a "
            "limiting curve, which can overestimate the reader's performance. The empirical AUC "
            "is not affected."
        )
