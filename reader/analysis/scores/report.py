"""The report on opinion scores, rankings and measurements."""

from dataclasses import replace

import pandas as pd

from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.sections import numeric_rows, rows_of
from reader.analysis.comparison.sentences import SectionFinding, headline
from reader.analysis.data import StudyData
from reader.analysis.questions import (
    by_question,
    question_section,
    scale_ends,
    scale_rows,
    settings_of,
)
from reader.analysis.roc.report import is_roc
from reader.analysis.scores.measurement import fill_measurement
from reader.analysis.scores.opinion import fill_opinion
from reader.analysis.scores.ranking import fill_ranking
from reader.analysis.section import Section
from reader.tasks.declarations import TaskOutcome


def analyse(data: StudyData) -> list[Section]:
    """A section for each task, question and image set, and key results that gather them."""
    ratings = scale_rows(data)
    families = (
        (ratings[~is_roc(ratings)], "opinion", "Opinion scores", fill_opinion),
        (rows_of(data, TaskOutcome.RANKS), "ranking", "Rankings", fill_ranking),
        (rows_of(data, TaskOutcome.LENGTHS), "measurement", "Measurement", fill_measurement),
    )
    sections = []
    for responses, key, title, fill in families:
        questions: dict[tuple[str, object], list[tuple[Section, SectionFinding]]] = {}
        for labels, rows in by_question(data, responses):
            section, label = question_section(data, key, title, labels, rows)
            task, question = rows[["task", "question"]].iloc[0]
            reason = f"No answer in {title.lower()} is a number, so there is nothing to analyse."
            finding = SectionFinding(task=task, label=label, instead=reason)
            if len(rows := numeric_rows(section, rows)):
                grid = CaseGrid.of(rows)
                section.body.append(f"The analysis covers {grid.size}.")
                section.notes += grid.notes()
                finding = fill(section, data, grid, label)
            section.headlines.append(headline(finding))
            questions.setdefault((task, _scale(data, rows) or question), []).append(
                (section, finding)
            )
        for answers in questions.values():
            add_key_result(answers)
            (section, finding), *others = answers
            if finding.figure and section.key_result and not others:
                section.key_result = replace(section.key_result, figure=finding.figure)
            if section.key_result and key == "opinion" and not any(f.compared for _, f in answers):
                section.key_result = replace(section.key_result, descriptive=True)
            sections += [section for section, _ in answers]
    return sections


def _scale(data: StudyData, rows: pd.DataFrame) -> tuple[float, float] | None:
    """A task's criteria that the protocol puts on one scale share the first page."""
    if rows.empty or rows["outcome"].iloc[0] != TaskOutcome.RATINGS or not settings_of(data, rows):
        return None
    return scale_ends(data, rows)
