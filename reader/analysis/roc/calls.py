"""Sensitivity and specificity of yes-or-no calls, with predictive values and the recall rate."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import SUFFIXES, Quantity
from reader.analysis.comparison.grid import CaseGrid, Flags
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.pairing import Selection
from reader.analysis.comparison.sections import new_section, question_label, rows_of, split
from reader.analysis.comparison.sentences import SectionFinding, headline
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.roc.areas import AreaStudy, add_areas
from reader.analysis.roc.direction import backwards
from reader.analysis.roc.report import is_roc, with_truth
from reader.analysis.roc.u_statistics import add_u_statistics
from reader.analysis.section import Section, Table
from reader.stats.calls import CallMeasure, call_scores
from reader.stats.estimate import Floats
from reader.stats.mrmc import ReaderFigures, reader_means
from reader.stats.u_statistics import calls_as_ratings
from reader.tasks.declarations import TaskOutcome

_NAMES: dict[CallMeasure, str] = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "ppv": "PPV",
    "npv": "NPV",
    "recall_rate": "recall rate",
}
_MAIN: tuple[CallMeasure, ...] = ("sensitivity", "specificity")
_BACKWARDS = (
    "The calls may be reversed: normal cases were called positive more often than diseased "
    "ones. Check the truth, and which answers count as positive."
)


def analyse(data: StudyData) -> list[Section]:
    """Two sections for each question that gives calls, and each image set."""
    rows, threshold = rows_of(data, TaskOutcome.RATINGS), data.settings.positive_from
    rows = rows.assign(rated=False)
    if threshold is not None:
        rated = is_roc(rows) & rows["value"].notna()
        calls = rows["call"].mask(rated, (rows["value"] >= threshold).astype(float))
        rows = rows.assign(call=calls, rated=rated)
    rows = rows[rows["call"].notna()]
    rows = rows[rows["truth"].notna().groupby([rows["task"], rows["question"]]).transform("any")]
    sections, answers = [], []
    for labels, own in split(rows, "task", "question", "image_set"):
        found, finding = _sections(data, labels, own)
        sections += found
        answers += [(found[0], finding)] if found else []
    add_key_result(answers)
    return sections


def _sections(
    data: StudyData, labels: list[str], rows: pd.DataFrame
) -> tuple[list[Section], SectionFinding]:
    sections = {key: new_section(key, _NAMES[key].capitalize(), labels) for key in _MAIN}
    first, alpha = sections["sensitivity"], data.settings.alpha
    task, label = rows["task"].iloc[0], question_label(data, rows, labels)
    if (rows := with_truth(first, rows)).empty:
        return [], SectionFinding(task=task)
    grid = CaseGrid.of(rows)
    calls, truth = grid.array(grid.rows["call"]), grid.of_cases(grid.rows["truth"]) == 1
    studies = {key: _study(grid, key, calls, truth) for key in _NAMES}
    withheld = backwards(grid, calls, truth, alpha=alpha) if rows["call"].nunique() > 1 else ""
    first.warnings += [_BACKWARDS] * bool(withheld) + _one_sided(data, rows)
    findings = []
    for (key, section), side, kind in zip(
        sections.items(), (truth, ~truth), ("with", "without"), strict=True
    ):
        if not side.any():
            section.headlines.append(f"There is no {key}: no case {kind} disease was read.")
            continue
        images = wording.count(len(np.unique(grid.images[side])), "image")
        section.body.append(f"The analysis covers {grid.size}: {images} {kind} disease.")
        section.notes += grid.notes()
        findings.append(add_areas(section, data, studies[key], label=label, withheld=withheld))
        section.headlines.append(headline(findings[-1]))
        ratings = calls_as_ratings(call_scores(key, calls, truth), side, grid.read)
        add_u_statistics(section, studies[key], ratings, side, alpha=alpha)
        section.methods += _methods(data, rows)
        section.references.append(references.KORN_GRAUBARD_1998)
    # The first page takes a section's warnings once, under the label of its question.
    first.warnings = list(dict.fromkeys(first.warnings + sections["specificity"].warnings))
    sections["specificity"].warnings = []
    table = _add_all_measures(first, data, studies, truth, withheld=bool(withheld))
    both = replace(
        findings[0],
        measures=[each.measures[0] for each in findings],
        instead=withheld or " ".join(each.instead for each in findings).replace(". The ", "; the "),
        trade_off=True,
        table=table,
    )
    return list(sections.values()), both


def _study(grid: CaseGrid, measure: CallMeasure, calls: Floats, truth: Flags) -> AreaStudy:
    scores = call_scores(measure, calls, truth)
    patients = len(np.unique(grid.clusters[~np.isnan(scores).all(axis=(0, 1))]))
    return AreaStudy(grid, _NAMES[measure], partial(_means, grid, scores), patients, shares=scores)


def _means(grid: CaseGrid, scores: Floats, select: Selection) -> ReaderFigures:
    return reader_means(select(scores, None), clusters=grid.clusters)


def _add_all_measures(
    section: Section,
    data: StudyData,
    studies: dict[CallMeasure, AreaStudy],
    truth: Flags,
    *,
    withheld: bool,
) -> Table:
    """One table of all five measures, and the differences in those that have no section."""
    grid, alpha, suffix = studies["ppv"].grid, data.settings.alpha, SUFFIXES[data.scope]
    frames, differences = [], []
    shown = pd.DataFrame({"condition": map(grid.name, grid.conditions)})
    for key, study in studies.items():
        quantity = Quantity(name=study.name, margin=None, scale=(0, 1))
        means = study.means(quantity, alpha)
        frames.append(means.assign(measure=key).drop(columns="area"))
        limits = means[["mean", f"low{suffix}", f"high{suffix}"]].to_numpy()
        shown[study.name] = [wording.estimate(value, low, high) for value, low, high in limits]
        if key not in _MAIN:
            comparisons = study.compare(data, quantity)
            comparisons = comparisons.withhold() if withheld else comparisons
            differences += difference_tables(comparisons, f"{key}-differences")
            section.results[key] = {"areas": means, "differences": comparisons.frame}
    whom = wording.scope_name(data.scope) if len(grid.readers) > 1 else "this reader"
    note = (
        f"Intervals are for {whom}. The recall rate is the proportion of cases called positive. "
        "It and the positive and negative predictive values (PPV, NPV) apply only at this study's "
        f"prevalence of {wording.percent(truth[grid.places[2]].mean())}. A reader who made no "
        "such call has no predictive value, and a difference uses the readers who have both."
    )
    caption = (
        f"Positive and negative calls: means over readers, with {wording.confidence_level(alpha)} "
        "CI."
    )
    table = Table("calls", caption, pd.concat(frames, ignore_index=True), shown=shown, note=note)
    section.body += [table, *(replace(each, appendix=True) for each in differences)]
    return table


def _one_sided(data: StudyData, rows: pd.DataFrame) -> list[str]:
    if rows["call"].nunique() > 1:
        return []
    word = "positive" if rows["call"].iloc[0] else "negative"
    if not rows["rated"].any():
        return [f"Every call was {word}."]
    return [
        f"Every call was {word}: ratings count as positive from {data.settings.positive_from:g}, "
        f"and those given were {wording.extent(rows['value'].unique())}."
    ]


def _methods(data: StudyData, rows: pd.DataFrame) -> list[str]:
    methods = [
        "Sensitivity, specificity, predictive values and the recall rate were found for each "
        "reader and averaged, with exact binomial limits at the effective sample size (Korn and "
        "Graubard 1998)."
    ]
    if rows["rated"].any():
        methods.insert(
            0, f"A rating of {data.settings.positive_from:g} or more was a positive call."
        )
    return methods
