"""FROC curves and weighted AFROC areas, from marks that carry a confidence."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid, Flags
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.pairing import Selection, selecting
from reader.analysis.comparison.sections import new_section, split
from reader.analysis.comparison.sentences import SectionFinding, headline
from reader.analysis.data import StudyData
from reader.analysis.detection.standards import PERSONAL, bias_warnings, by_standard, set_aside
from reader.analysis.roc.areas import AreaStudy, add_areas
from reader.analysis.roc.plots import CurvePanel, add_curves, mean_curves
from reader.analysis.section import Section
from reader.core.errors import ReaderError
from reader.stats.auc import wafroc_areas
from reader.stats.curves import Curve, froc_curve
from reader.stats.estimate import Floats, Integers
from reader.stats.mrmc import ReaderFigures

CHAKRABORTY_2004 = (
    "Chakraborty DP, Berbaum KS. Observer studies involving detection and localization: modeling, "
    "analysis, and validation. Med Phys 2004;31:2313-2330."
)
_READING = ["task", "standard", "reader", "session", "trial", "image", "condition"]


@dataclass(frozen=True)
class FreeResponse:
    """Ratings as (conditions, readers, ...): minus infinity where unmarked, NaN where not read."""

    grid: CaseGrid
    lesion_ratings: Floats
    lesion_cases: Integers
    weights: Floats
    normal_ratings: Floats
    normal_cases: Integers
    marks: pd.DataFrame
    """With ``row``, the position of the mark's reading in the grid's rows."""

    @classmethod
    def of(cls, detections: pd.DataFrame, matches: pd.DataFrame) -> "FreeResponse":
        """From one standard's readings and their marks."""
        grid = CaseGrid.of(detections)
        readings = grid.rows[_READING].assign(row=np.arange(len(grid.rows)))
        marks = matches.reindex(columns=[*_READING, "lesion", "confidence", "weight"])
        marks = marks.merge(readings, on=_READING)
        marks["confidence"] = marks["confidence"].fillna(marks["confidence"].min() - 1)
        condition, reader, case = (place[marks["row"].to_numpy()] for place in grid.places)
        hit, rating = marks["lesion"].to_numpy() > 0, marks["confidence"].to_numpy()

        counts = grid.of_cases(grid.rows["lesions"]).astype(np.intp)
        lesion_cases = np.repeat(np.arange(len(counts)), counts)
        unmarked = grid.array(-np.inf)
        lesions, highest = unmarked[..., lesion_cases], unmarked.copy()
        # Lesions that nobody marked are alike, so it is enough that each has a place in its case.
        number = marks["lesion"][hit].groupby(case[hit]).rank(method="dense").to_numpy(np.intp)
        if np.any(extra := number > counts[case[hit]]):
            raise ReaderError(
                f"Image {marks['image'][hit][extra].iloc[0]} has more lesions in matches.csv than "
                "in detections.csv. Export the study again, and analyse the tables unedited."
            )
        place = (np.cumsum(counts) - counts)[case[hit]] + number - 1
        np.maximum.at(lesions, (condition[hit], reader[hit], place), rating[hit])
        np.maximum.at(highest, (condition[~hit], reader[~hit], case[~hit]), rating[~hit])
        normal = np.flatnonzero(counts == 0)
        weights = np.full(len(lesion_cases), np.nan)
        weights[place] = marks["weight"].to_numpy(float)[hit]
        # Lesions without a weight share equally what is left of their case's.
        unknown = np.isnan(weights)
        left = 1 - np.bincount(lesion_cases, np.nan_to_num(weights))
        shares = left / np.maximum(np.bincount(lesion_cases, unknown), 1)
        weights = np.where(unknown, shares[lesion_cases].clip(0), weights)
        return cls(grid, lesions, lesion_cases, weights, highest[..., normal], normal, marks)

    def areas(self, select: Selection) -> ReaderFigures:
        """The wAFROC areas of the selected readings."""
        return wafroc_areas(
            select(self.lesion_ratings, self.lesion_cases),
            select(self.normal_ratings, self.normal_cases),
            self.lesion_cases,
            weights=self.weights,
            lesion_clusters=self.grid.clusters[self.lesion_cases],
            normal_clusters=self.grid.clusters[self.normal_cases],
        )

    def froc_curves(self, used: Flags) -> dict[str, Curve]:
        """Each condition's curve, pooled over the ``used`` readings."""
        lesions = selecting(used)(self.lesion_ratings, self.lesion_cases)
        false = self.marks[~(self.marks["lesion"] > 0)]
        conditions = np.where(used[self.grid.places], self.grid.places[0], -1)
        return {
            name: froc_curve(
                lesions[index].ravel(),
                false["confidence"].to_numpy()[conditions[false["row"].to_numpy()] == index],
                readings=int(used[index].sum()),
            )
            for index, name in enumerate(self.grid.conditions)
            if not np.isnan(lesions[index]).all()
        }


def free_response_sections(data: StudyData) -> list[Section]:
    """A section for each image set under each standard that all the readers share."""
    detections, matches = data.frames["detections"], data.frames["matches"]
    rated = matches.loc[matches["confidence"].notna(), "task"].unique()
    sections, answers = [], []
    for labels, rows in split(detections[detections["task"].isin(rated)], "task", "image_set"):
        shared = [each for each in by_standard(rows) if each[0] != PERSONAL]
        for position, (standard, readings) in enumerate(shared):
            section = new_section("froc", "Free response", labels, standard=standard)
            marks = FreeResponse.of(readings, matches)
            section.warnings += bias_warnings(standard, marks.grid)
            finding = _fill(section, data, marks, ", ".join(labels))
            section.headlines.append(headline(finding))
            if position == 0:
                answers.append((section, replace(finding, standard=standard)))
            else:
                set_aside(section)
            sections.append(section)
        if not shared:
            sections.append(new_section("froc", "Free response", labels))
            sections[-1].notes.append(
                "The marks have confidences, but FROC analysis needs a reference standard common "
                "to all readers, and there is only the personal one so far."
            )
    add_key_result(answers)
    return sections


def _fill(section: Section, data: StudyData, marks: FreeResponse, label: str) -> SectionFinding:
    grid, task = marks.grid, marks.grid.rows["task"].iloc[0]
    diseased, normal = (
        len(np.unique(grid.clusters[cases])) for cases in (marks.lesion_cases, marks.normal_cases)
    )
    section.body.append(
        f"The analysis covers {grid.size}: {wording.count(diseased, 'patient')} with a lesion, and "
        f"{normal:,} with an image that has none."
    )
    section.notes += grid.notes()
    rows = data.frames["matches"]
    if rows.loc[rows["task"] == task, "confidence"].isna().any():
        section.notes.append("Marks without a confidence are rated below all others.")
    if marks.marks["confidence"].isna().all():
        reason = "No mark on these images has a confidence, so there is no FROC curve."
        return SectionFinding(task=task, label=label, instead=reason)
    study = AreaStudy(grid, "wAFROC AUC", marks.areas, min(diseased, normal))
    add_free_response_curves(section, marks, study)
    if study.fewest < 2:
        reason = (
            "No wAFROC AUC can be given: it needs two patients with a lesion and two without, "
            f"and there are {diseased:,} and {normal:,}."
        )
        return SectionFinding(task=task, label=label, instead=reason)
    section.methods.append(
        "Rated marks were summarised by the area under the weighted alternative free-response "
        "curve (wAFROC AUC; Chakraborty and Berbaum 2004), with the lesions of an image weighted "
        f"{'as given in the table' if marks.marks['weight'].notna().any() else 'equally'}."
    )
    section.references.append(CHAKRABORTY_2004)
    return add_areas(section, data, study, label=label)


def add_free_response_curves(section: Section, marks: FreeResponse, study: AreaStudy) -> None:
    """The FROC and weighted AFROC curves of the readings that are compared."""
    select = selecting(study.compared)
    weighted = mean_curves(
        marks.grid,
        select(marks.lesion_ratings, marks.lesion_cases),
        select(marks.normal_ratings, marks.normal_cases),
        study.figures.values,
        marks.weights,
    )
    pooled, found = marks.froc_curves(study.compared), "Lesion localisation fraction"
    panels = [
        CurvePanel("FROC", "False positives per image", found, pooled, unit_square=False),
        CurvePanel("wAFROC", "False-positive fraction", f"Weighted {found.lower()}", weighted),
    ]
    caption = "FROC curves pooled over readers, and weighted AFROC curves averaged over readers."
    add_curves(section, marks.grid, caption, panels)
