"""ROC analysis of ratings, and free-response analysis of rated marks."""

from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid, Flags, patients_of
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.pairing import Selection, selecting
from reader.analysis.comparison.sections import (
    new_section,
    numeric_rows,
    question_label,
    rows_of,
    split,
)
from reader.analysis.comparison.sentences import SectionFinding, headline
from reader.analysis.data import StudyData
from reader.analysis.roc.areas import AreaStudy, add_areas
from reader.analysis.roc.binormal import BinormalFits, add_binormal
from reader.analysis.roc.direction import REMEDY, backwards
from reader.analysis.roc.free_response import free_response_sections
from reader.analysis.roc.plots import CurvePanel, add_curves, mean_curves
from reader.analysis.roc.u_statistics import add_u_statistics
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Section
from reader.stats.auc import Covariance, roc_areas
from reader.stats.estimate import Floats
from reader.stats.mrmc import ReaderFigures
from reader.tasks.declarations import TaskOutcome

BAMBER_1975 = (
    "Bamber D. The area above the ordinal dominance graph and the area below the receiver "
    "operating characteristic graph. J Math Psychol 1975;12:387-415."
)


def analyse(data: StudyData) -> list[Section]:
    """A section for each ROC question and image set, then for each set of rated marks."""
    ratings = rows_of(data, TaskOutcome.RATINGS)
    answers = []
    for labels, rows in split(ratings[is_roc(ratings)], "task", "question", "image_set"):
        section = new_section("roc", "Diagnostic accuracy", labels)
        finding = _fill(section, data, rows, question_label(data, rows, labels))
        section.headlines.append(headline(finding))
        answers.append((section, finding))
    add_key_result(answers)
    return [section for section, _ in answers] + free_response_sections(data)


def is_roc(ratings: pd.DataFrame) -> "pd.Series[bool]":
    """The rows of ROC questions. Where no purpose is given, that is any scale with a truth."""
    has_truth = ratings["truth"].notna().groupby([ratings["task"], ratings["question"]])
    meant = (ratings["purpose"] == "roc") | (
        (ratings["purpose"] == "") & has_truth.transform("any")
    )
    return meant & ratings["question_type"].isin(("", "scale"))


def _fill(section: Section, data: StudyData, rows: pd.DataFrame, label: str) -> SectionFinding:
    task, alpha = rows["task"].iloc[0], data.settings.alpha
    rows = with_truth(section, numeric_rows(section, _unmarked_lowest(rows)))
    patients = patients_of(rows)
    diseased, normal = (patients[rows["truth"] == truth].nunique() for truth in (1, 0))
    if min(diseased, normal) < 2:
        reason = (
            "No AUC can be given: it needs two diseased and two normal patients, and the ratings "
            f"cover {diseased:,} and {normal:,}."
        )
        return SectionFinding(task=task, label=label, instead=reason)

    grid = CaseGrid.of(rows)
    ratings, truth = grid.array(grid.rows["value"]), grid.of_cases(grid.rows["truth"]) == 1
    with_disease = len(np.unique(grid.images[truth]))
    section.body.append(
        f"The analysis covers {grid.size}, {with_disease:,} of the images with disease."
    )
    section.notes += grid.notes()
    section.methods.append(
        "Each reader's area under the ROC curve (AUC) was estimated empirically (Bamber 1975)."
    )
    section.references.append(BAMBER_1975)
    areas = partial(empirical_areas, grid, ratings, truth)
    study = AreaStudy(
        grid, "AUC", partial(areas, "jackknife"), min(diseased, normal), partial(areas, "delong")
    )
    compared = selecting(study.compared)(ratings, None)
    curves = mean_curves(grid, compared[..., truth], compared[..., ~truth], study.figures.values)
    panels = [CurvePanel("ROC", "False-positive fraction", "True-positive fraction", curves)]
    caption = "Empirical ROC curves, averaged over readers along the diagonal."
    if (fits := BinormalFits(grid, ratings, truth)).possible:
        panels.append(fits.panel(study.compared))
        caption += " Also shown are binormal curves, averaged at each false-positive fraction."
    add_curves(section, grid, caption, panels)
    if withheld := backwards(grid, ratings, truth, alpha=alpha):
        section.warnings.append(REMEDY)
    finding = add_areas(section, data, study, label=label, withheld=withheld)
    add_u_statistics(section, study, ratings, truth, alpha=alpha)
    if fits.possible:
        add_binormal(section, data, study, fits, withheld=bool(withheld))
    add_variability(section, grid, ratings, name="rating", alpha=alpha)
    return finding


def empirical_areas(
    grid: CaseGrid, ratings: Floats, truth: Flags, covariance: Covariance, select: Selection
) -> ReaderFigures:
    """The AUCs of the selected readings."""
    return roc_areas(select(ratings, None), truth, clusters=grid.clusters, covariance=covariance)


def _unmarked_lowest(rows: pd.DataFrame) -> pd.DataFrame:
    """Minus infinity as a number below every rating, since only their order counts."""
    unmarked = rows["value"] == -np.inf
    lowest = np.nan_to_num(rows["value"][~unmarked].min())
    return rows.assign(value=rows["value"].mask(unmarked, lowest - max(1, 1e-9 * abs(lowest))))


def with_truth(section: Section, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the images that have one truth; a note names the others."""
    truth = rows["truth"].where(rows["truth"].isin([0, 1])).groupby(rows["image"])
    settled = truth.transform("min") == truth.transform("max")
    if not settled.all():
        images = rows.loc[~settled, "image"].unique()
        section.notes.append(
            "Excluded because they lack a single truth value of 0 or 1: "
            f"{wording.count(len(images), 'image')} ({wording.listed(images)})."
        )
    return rows.assign(truth=truth.transform("min"))[settled]
