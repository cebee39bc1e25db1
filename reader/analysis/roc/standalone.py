"""A study's aid as a reader in its own right: the algorithm alone against the readers."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from reader.analysis.comparison.grid import CaseGrid, ConditionPair, patients_of
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.comparison.sections import new_section, question_label, rows_of, split
from reader.analysis.comparison.sentences import SectionFinding, headline
from reader.analysis.data import StudyData
from reader.analysis.roc.areas import AreaStudy, add_areas
from reader.analysis.roc.direction import REMEDY, backwards
from reader.analysis.roc.free_response import FreeResponse, add_free_response_curves
from reader.analysis.roc.plots import CurvePanel, add_curves, mean_curves
from reader.analysis.roc.report import empirical_areas, is_roc
from reader.analysis.section import Section
from reader.tasks.declarations import TaskOutcome

_TITLE = "The algorithm alone"
_ALGORITHM = "the algorithm"


@dataclass(frozen=True)
class _Standalone(AreaStudy):
    """The algorithm against the readers under the reference, and less prominently with its aid."""

    @cached_property
    def pairings(self) -> list[Pairing]:
        grid = self.grid
        alone = int(grid.read[:, grid.readers.index(_ALGORITHM)].any(axis=1).argmax())
        others = (index for index in range(len(grid.conditions)) if index != alone)
        return [
            Pairing.of(grid, ConditionPair(alone, index, primary=not place, ordered=False))
            for place, index in enumerate(others)
        ]


def analyse(data: StudyData) -> list[Section]:
    """For each aid, a section for each ROC question and each set of rated marks."""
    scores = data.frames.get("aid_scores", pd.DataFrame())
    if scores.empty:
        return []
    ratings, detections = rows_of(data, TaskOutcome.RATINGS), data.frames["detections"]
    ratings = ratings[is_roc(ratings) & np.isfinite(ratings["value"]) & ratings["truth"].notna()]
    matches = data.frames["matches"]
    rated = detections["task"].isin(matches["task"][matches["confidence"].notna()])
    families = (
        ("standalone", ratings, ("task", "question", "image_set"), _roc),
        (
            "standalone-froc",
            detections[rated & (detections["standard"] == "separate")],
            ("task", "image_set"),
            _froc,
        ),
    )
    sections = []
    for key, readings, columns, fill in families:
        answers = []
        for aids, own in split(scores, "condition"):
            aid = own["condition"].iloc[0]
            for labels, rows in split(readings, *columns):
                rows = rows[rows["condition"].isin((data.reference, aid))]
                if (rows := rows[rows["image"].isin(own["image"])]).empty:
                    continue
                title = _TITLE + ", free response" * (fill is _froc)
                section = new_section(key, title, [*aids, *labels])
                label = ", ".join([*aids, *labels])
                if fill is _roc:
                    label = question_label(data, rows, [*aids, *labels])
                if finding := fill(section, data, rows, own, label):
                    section.headlines.append(headline(finding))
                    answers.append((section, finding))
        add_key_result(answers)
        sections += [section for section, _ in answers]
    return sections


def _as_reader(data: StudyData, rows: pd.DataFrame, aid: str) -> pd.DataFrame:
    """A reading by the algorithm for every showing of a case to any reader."""
    showing = rows.groupby(["reader", "condition", "image"]).cumcount()
    name = f"{data.label(aid)} alone"
    return (
        rows.assign(trial=showing)
        .drop_duplicates(["image", "trial"])
        .assign(reader=_ALGORITHM, reader_group="", session=0.0, is_reference=False, ordered=0.0)
        .assign(condition=name, treatment=name, codec=name, level_label="", ratio=np.nan)
    )


def _roc(
    section: Section, data: StudyData, rows: pd.DataFrame, scores: pd.DataFrame, label: str
) -> SectionFinding | None:
    fewest = min(patients_of(rows)[rows["truth"] == state].nunique() for state in (0, 1))
    if fewest < 2 or scores["score"].isna().all():
        return None
    alone = _as_reader(data, rows, scores["condition"].iloc[0])
    score = alone["image"].map(scores.groupby("image")["score"].max())
    grid = CaseGrid.of(pd.concat([rows, alone.assign(value=score.fillna(-np.inf))]))
    ratings, truth = grid.array(grid.rows["value"]), grid.of_cases(grid.rows["truth"]) == 1
    study = _Standalone(
        grid, "AUC", partial(empirical_areas, grid, ratings, truth, "jackknife"), fewest
    )
    compared = selecting(study.compared)(ratings, None)
    curves = mean_curves(grid, compared[..., truth], compared[..., ~truth], study.figures.values)
    panel = CurvePanel("ROC", "False-positive fraction", "True-positive fraction", curves)
    add_curves(section, grid, "The algorithm's ROC curve, and the readers' mean curves.", [panel])
    section.methods.append(
        "The algorithm's rating of a case was its score for the case, or else that of its highest "
        "finding; a case with neither was rated lowest."
    )
    if withheld := backwards(grid, ratings, truth, alpha=data.settings.alpha):
        section.warnings.append(REMEDY)
    return add_areas(section, data, study, label=label, withheld=withheld)


def _froc(
    section: Section, data: StudyData, rows: pd.DataFrame, scores: pd.DataFrame, label: str
) -> SectionFinding | None:
    aid, findings = scores["condition"].iloc[0], data.frames.get("aid_findings", pd.DataFrame())
    diseased = rows["lesions"] > 0
    fewest = min(patients_of(rows)[side].nunique() for side in (diseased, ~diseased))
    if fewest < 2 or findings.empty or not (findings["condition"] == aid).any():
        return None
    alone = _as_reader(data, rows, aid)
    found = findings.loc[findings["condition"] == aid, ["image", "lesion", "score"]]
    found = alone.merge(found.rename(columns={"score": "confidence"}), on="image")
    marks = FreeResponse.of(pd.concat([rows, alone]), pd.concat([data.frames["matches"], found]))
    study = _Standalone(marks.grid, "wAFROC AUC", marks.areas, fewest)
    add_free_response_curves(section, marks, study)
    section.methods.append(
        "Every finding of the algorithm, shown or not, was a mark rated by its score."
    )
    return replace(add_areas(section, data, study, label=label), standard="separate")
