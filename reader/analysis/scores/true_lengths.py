"""Lengths against an independent standard: the column ``true_mm``."""

from collections.abc import Sequence

import numpy as np

from reader.analysis import wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.means import means_frame, means_sentence, shown_means
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.scores import means
from reader.analysis.scores.bland_altman import BLAND_ALTMAN_1986, MM, bland_altman
from reader.analysis.section import Section, Table
from reader.stats import mrmc
from reader.stats.estimate import Floats

_BIAS = Quantity(name="bias from the true length", margin=None, unit=MM, decimals=2)
_ERROR = Quantity(name="mean absolute error", margin=None, unit=MM, decimals=2, either_way=True)


def add_true_lengths(
    section: Section, data: StudyData, grid: CaseGrid, lengths: Floats, pairings: Sequence[Pairing]
) -> str:
    """Bias, limits of agreement and differences in absolute error; returns a sentence on bias."""
    truth, alpha = grid.array(grid.rows["true_mm"]), data.settings.alpha
    lengths = selecting(pairing.compared_readings(grid, pairings))(lengths, None)
    errors = lengths - truth
    if np.isnan(errors).all():
        return ""
    if unknown := grid.rows.loc[grid.rows["true_mm"].isna(), "image"].nunique():
        section.notes.append(f"The true length is not known for {wording.count(unknown, 'image')}.")
    found = [
        mrmc.mean_over_readers(mrmc.reader_means(each, clusters=grid.clusters)) for each in errors
    ]
    bias = means_frame(grid, found, _BIAS, alpha=alpha)
    shown = shown_means(grid, bias, _BIAS, alpha=alpha)
    pairs = {
        name: np.stack([lengths[index], truth[index]])
        for index, name in enumerate(grid.conditions)
        if not np.isnan(errors[index]).all()
    }
    plots, limits = bland_altman(grid, pairs, "the true length", alpha=alpha, name="true-")
    sizes = means.compare_means(data, grid, np.abs(errors), _ERROR, pairings)
    caption = "Each length minus the true length (mm), with readers weighted equally."
    section.body += [Table("true-bias", caption, bias, shown=shown), plots, limits]
    section.body += difference_tables(sizes, "true-error-differences")
    section.results.update(
        true_bias=bias, true_agreement=limits.frame, true_error_differences=sizes.frame
    )
    section.methods.append(
        "Lengths were also compared with an independent reference standard, with limits of "
        "agreement (Bland and Altman 1986), and conditions were compared in the absolute error "
        "from it."
    )
    section.references.append(BLAND_ALTMAN_1986)
    return means_sentence(grid, bias, _BIAS, alpha=alpha, scope=data.scope)
