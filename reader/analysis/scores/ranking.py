"""Rankings: mean ranks, and how often each version is ranked above its reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Comparisons, Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.comparison.methods import FRIEDMAN_1937
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.comparison.sentences import SectionFinding, capitalised
from reader.analysis.data import StudyData
from reader.analysis.paired.scale import FEW_PAIRS, add_scale
from reader.analysis.scores import means
from reader.analysis.scores.direction import checked_direction
from reader.analysis.section import Section
from reader.stats import mrmc
from reader.stats.chi_square import friedman
from reader.stats.estimate import Floats, Integers


def fill_ranking(section: Section, data: StudyData, grid: CaseGrid, label: str) -> SectionFinding:
    """Mean ranks, preferences, the analysis of variance, Friedman's test and JOD scores."""
    ranks, pairings = grid.array(grid.rows["value"]), pairing.pairings(grid, same_cases=True)
    section.body.append(
        "Rank 1 is the best. Preference is the proportion of rankings that put a version above "
        "the reference, with ties counted as one half. It is 0.5 if the two are not "
        "distinguished, and differences are measured from 0.5."
    )
    mean_rank = Quantity(name="mean rank", margin=None, decimals=2, scale=(1, np.nanmax(ranks)))
    comparisons = Comparisons.of(
        grid,
        Quantity(
            name="preference",
            margin=data.settings.margin,
            decimals=2,
            scale=(0, 1),
            differences=(-0.5, 0.5),
        ),
        pairings,
        lambda each: preferences(each.take(ranks), grid.clusters),
        alpha=data.settings.alpha,
        scope=data.scope,
    )
    finding = replace(
        means.add_means(section, data, grid, ranks, mean_rank, pairings),
        label=label,
        measures=[comparisons],
        observed=partial(_observed, comparisons, ranks, pairings),
    )
    finding = checked_direction(section, data, finding, rule="rank 1 is the best image")
    section.methods.append(
        "Preference was the proportion of rankings that put a version above the reference, with "
        "ties counted as one half, and was tested against one half."
    )
    means.add_differences(section, finding)
    means.add_analysis_of_variance(section, grid, ranks, pairings, "ranks")
    _add_friedman(section, grid, selecting(pairing.complete_readings(grid, pairings))(ranks, None))
    above = (1 + np.sign(ranks[None] - ranks[:, None])) / 2
    above[np.diag_indices(len(ranks))] = 0
    scale = add_scale(
        section, data, grid, mrmc.patient_sums(np.nan_to_num(above), grid.clusters, grid.patients)
    )
    return finding if math.comb(len(ranks), 2) <= FEW_PAIRS else replace(finding, figure=scale)


def preferences(ranks: Floats, clusters: Integers) -> mrmc.ReaderFigures:
    """From two conditions' ranks: each reader's share with the first above, and one half."""
    above = (1 + np.sign(ranks[1] - ranks[0])) / 2
    return mrmc.reader_means(np.stack([above, 0.5 + 0 * above]), clusters=clusters)


def _observed(
    comparisons: Comparisons, ranks: Floats, pairings: Sequence[Pairing], row: pd.Series
) -> str:
    grid, number = comparisons.grid, comparisons.quantity.number
    first, second = dict(zip(comparisons.frame.index, pairings, strict=True))[row.name].take(ranks)
    lost = row["difference"] < 0
    count = np.count_nonzero(first > second if lost else first < second)
    name = grid.spoken([row["condition"]])
    return (
        f"{capitalised(name)} {'were' if name.startswith('the ') else 'was'} ranked "
        f"{'below' if lost else 'above'} {grid.spoken([row['against']])} in {count:,} of "
        f"{wording.count(np.sum(~np.isnan(first)), 'ranking')}: a preference of "
        f"{number(row['mean'])} against 0.50 by chance, a difference of {number(row['difference'])}"
    )


def _add_friedman(section: Section, grid: CaseGrid, ranks: Floats) -> None:
    by_patient = pd.DataFrame(mean_of_present(ranks, axis=1).T).groupby(grid.clusters).mean()
    test, patients = friedman(by_patient.to_numpy()), len(by_patient.dropna())
    if not test.df:
        return
    concordance = test.statistic / (patients * test.df)
    section.body.append(
        f"For these readers, Friedman's test on the mean ranks of "
        f"{wording.count(patients, 'patient')} gave chi-square = {wording.fixed(test.statistic)} "
        f"on {wording.count(test.df, 'degree')} of freedom, {wording.p_phrase(test.p)}; Kendall's "
        f"W was {wording.fixed(concordance)}."
    )
    section.results.update(friedman=test, kendall_w=concordance)
    section.methods.append("Each patient's mean ranks were compared by Friedman's (1937) test.")
    section.references.append(FRIEDMAN_1937)
