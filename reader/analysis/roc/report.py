"""ROC analysis of ratings, and free-response analysis of rated marks."""

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.analysis.roc.areas import CurvePanel, add_areas, add_curves, mean_curves
from reader.analysis.roc.free_response import free_response_sections
from reader.analysis.roc.grid import Grid, new_section, numeric_rows, split
from reader.analysis.roc.performance import roc_performance
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Section
from reader.tasks.declarations import Outcome


def analyse(data: StudyData) -> list[Section]:
    """A section for each ROC question and image set, then for each set of rated marks."""
    ratings = data.responses[data.responses["outcome"] == Outcome.RATINGS]
    sections = [
        _section(data, labels, rows)
        for labels, rows in split(ratings[is_roc(ratings)], "task", "question", "image_set")
    ]
    return sections + free_response_sections(data)


def is_roc(ratings: pd.DataFrame) -> "pd.Series[bool]":
    """The rows of ROC questions. Where no purpose is given, that is any question with a truth."""
    has_truth = ratings["truth"].notna().groupby([ratings["task"], ratings["question"]])
    return (ratings["purpose"] == "roc") | ((ratings["purpose"] == "") & has_truth.transform("any"))


def _section(data: StudyData, labels: list[str], rows: pd.DataFrame) -> Section:
    section = new_section("roc", "Diagnostic accuracy", labels)
    rows = _with_truth(section, numeric_rows(section, rows))
    patients = rows["patient"].mask(rows["patient"] == "", rows["image"])
    diseased, normal = (patients[rows["truth"] == truth].nunique() for truth in (1, 0))
    if min(diseased, normal) < 2:
        section.headlines.append(
            "No ROC area can be given. It needs two diseased and two normal "
            f"patients, and the ratings cover {diseased:,} and {normal:,}."
        )
        return section

    grid = Grid.of(rows)
    ratings, truth = grid.array(grid.rows["value"]), grid.of_cases(grid.rows["truth"]) == 1
    with_disease = len(np.unique(grid.images[truth]))
    section.body.append(f"From {grid.size}, {with_disease:,} of the images with disease.")
    section.notes += grid.cautions()
    curves = mean_curves(grid, ratings[..., truth], ratings[..., ~truth])
    panel = CurvePanel("ROC", "False-positive fraction", "True-positive fraction", curves)
    add_curves(section, "Empirical ROC curves, averaged over readers along the diagonal.", [panel])
    performance = roc_performance(ratings, truth, clusters=grid.clusters)
    answer = add_areas(
        section,
        grid,
        performance,
        name="ROC area",
        settings=data.settings,
        fewest=min(diseased, normal),
        delong=roc_performance(ratings, truth, clusters=grid.clusters, covariance="delong"),
    )
    section.headlines.append(answer)
    if np.any(performance.values < 0.5 - 3 * np.linalg.norm(performance.influence, axis=-1)):
        section.notes.append(
            "Some areas are well below one half. A higher rating must mean surer of disease: "
            "check that no reader, and no truth value, is the wrong way round."
        )
    add_variability(section, grid, ratings, name="rating", alpha=data.settings.alpha)
    return section


def _with_truth(section: Section, rows: pd.DataFrame) -> pd.DataFrame:
    truth = rows["truth"].where(rows["truth"].isin([0, 1])).groupby(rows["image"])
    settled = truth.transform("min") == truth.transform("max")
    if not settled.all():
        images = rows.loc[~settled, "image"].unique()
        section.notes.append(
            f"Left out for want of a single truth value of 0 or 1: "
            f"{wording.count(len(images), 'image')} ({wording.listed(images)})."
        )
    return rows.assign(truth=truth.transform("min"))[settled]
