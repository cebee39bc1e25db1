"""The report on side-by-side preferences and comparative ratings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.bars import count_table, stacked_bars
from reader.analysis.comparison.differences import Comparisons, Quantity
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.pairing import Pairing
from reader.analysis.comparison.sections import numeric_rows, rows_of
from reader.analysis.comparison.sentences import SectionFinding, capitalised, headline
from reader.analysis.data import ORIGINAL, StudyData
from reader.analysis.paired.judgements import Judgements
from reader.analysis.paired.scale import FEW_PAIRS, add_scale
from reader.analysis.questions import by_question, question_section, scale_ends, scale_points
from reader.analysis.scores.grading import about_one_half, shown_limits
from reader.analysis.scores.means import add_differences
from reader.analysis.section import Figure, Section, Table
from reader.tasks.declarations import TaskOutcome


def analyse(data: StudyData) -> list[Section]:
    """A section for each task, question and image set that sets versions side by side."""
    choices, ratings = rows_of(data, TaskOutcome.DISCRIMINATION), rows_of(data, TaskOutcome.RATINGS)
    choices, ratings = (
        choices[choices["against"] != ""],
        ratings[ratings["purpose"] == "comparison"],
    )
    picked = (choices["response"] == "test").astype(float) - (choices["response"] == ORIGINAL)
    families = (
        (choices.assign(value=picked), "preference", "Side-by-side preference"),
        (ratings, "comparison", "Comparative ratings"),
    )
    sections = []
    for responses, key, title in families:
        questions: dict[tuple[str, str], list[tuple[Section, SectionFinding]]] = {}
        for labels, rows in by_question(data, responses):
            section, label = question_section(data, key, title, labels, rows)
            task, question = rows[["task", "question"]].iloc[0]
            finding = SectionFinding(
                task=task, instead="No answer compares two different versions."
            )
            rows = numeric_rows(
                section, rows.assign(against=rows["against"].replace("", data.reference))
            )
            if controls := int(
                (same := (rows["condition"] == rows["against"]) | (rows["role"] == "control")).sum()
            ):
                section.notes.append(
                    "Excluded because both sides showed the same version: "
                    f"{wording.count(controls, 'trial')}."
                )
            if not same.all():
                finding = _fill(section, data, rows[~same], graded=key == "comparison")
            finding = replace(finding, label=label)
            section.headlines.append(headline(finding))
            questions.setdefault((task, question), []).append((section, finding))
        for answers in questions.values():
            add_key_result(answers)
            (section, finding), *others = answers
            if result := section.key_result:
                figure = result.figure if others else finding.figure or result.figure
                unordered = bool((responses["ordered"] == 0).any())
                section.key_result = replace(result, figure=figure, leads=unordered)
            sections += [section for section, _ in answers]
    return sections


def _fill(section: Section, data: StudyData, rows: pd.DataFrame, *, graded: bool) -> SectionFinding:
    judged = Judgements.of(data, rows)
    grid, pairings = judged.grid, judged.pairings()
    compare = partial(Comparisons.of, alpha=data.settings.alpha, scope=data.scope)
    preference = Quantity(
        name="preference",
        margin=None if graded else data.settings.margin,
        decimals=2,
        scale=(0, 1),
        differences=(-0.5, 0.5),
    )
    preferences = measure = compare(grid, preference, pairings, judged.figures(judged.won, 0.5))
    points = {-1: "Other preferred", 0: "Neither", 1: "Condition preferred"}
    points = points if (judged.value == 0).any() else {-1: points[-1], 1: points[1]}
    if graded:
        reach = max(map(abs, scale_ends(data, rows)))
        score = Quantity(
            name="comparative score",
            margin=data.settings.margin_score,
            decimals=2,
            scale=(-reach, reach),
            differences=(-reach, reach),
        )
        measure = compare(grid, score, pairings, judged.figures(judged.value, 0))
        # The labels speak of left and right, which unblinding has turned into better and worse.
        steps = scale_points(data, rows, (-reach, reach))
        points = {n: f"{n:+d}".replace("-", "−") if n else "0" for n in steps}
    section.body.append(
        f"The analysis covers {grid.size}, in {wording.count(len(rows), 'comparison')}. "
        + ("A score above 0 means that the condition was rated better. " * graded)
        + "Preference is the proportion of comparisons in which a condition was preferred, with "
        "ties counted as one half."
    )
    finding = SectionFinding(
        task=rows["task"].iloc[0],
        measures=[measure],
        observed=partial(_observed, judged, measure, pairings, graded),
        figure=_add_counts(section, judged, pairings, points),
    )
    section.methods.append(
        "Preference was the proportion of comparisons in which a condition was preferred, with "
        "ties counted as one half, and was tested against one "
        f"half{'; mean comparative scores were tested against zero' * graded}."
    )
    add_differences(section, finding)
    _add_preferences(
        section, preferences, in_report=graded or not preferences.frame["primary"].all()
    )
    scale = add_scale(section, data, grid, judged.wins())
    return finding if len(pairings) <= FEW_PAIRS else replace(finding, figure=scale)


def _add_counts(
    section: Section, judged: Judgements, pairings: Sequence[Pairing], points: dict[int, str]
) -> Figure | None:
    if not points:
        return None
    name = judged.grid.name
    counts = pd.DataFrame(
        [[np.sum(judged.of_pair(each.pair) == point) for point in points] for each in pairings],
        index=[
            f"{name(each.pair.condition)} against {name(each.pair.against)}" for each in pairings
        ],
        columns=list(points.values()),
    )
    caption = "The answers for each pair. Blue favours the condition named first."
    bars, table = (
        stacked_bars("answers", caption, counts, ordered=True),
        count_table("answers", "How often each answer was given.", counts),
    )
    section.body += [bars, replace(table, appendix=True)]
    section.results["answers"] = table.frame
    return bars


def _add_preferences(section: Section, preferences: Comparisons, *, in_report: bool) -> None:
    frame = about_one_half(preferences, "preference")
    shown = frame[["condition", "against"]].map(preferences.grid.name)
    shown["preference"] = frame["preference"].map(preferences.quantity.number)
    shown = shown.join(shown_limits(preferences, frame))
    caption, note = "Preference in every pair.", f"The p values are for {preferences.whom()}."
    section.body.append(
        Table("preferences", caption, frame, shown=shown, note=note, in_report=in_report)
    )
    section.results["preferences"] = frame


def _observed(
    judged: Judgements,
    measure: Comparisons,
    pairings: Sequence[Pairing],
    graded: bool,
    row: pd.Series,
) -> str:
    grid, number = judged.grid, measure.quantity.number
    values = judged.of_pair(dict(zip(measure.frame.index, pairings, strict=True))[row.name].pair)
    name, against = grid.spoken([row["condition"]]), grid.spoken([row["against"]])
    subject = f"{capitalised(name) if name.startswith(('the ', 'treatment ')) else name}"
    subject += " were" if name.startswith("the ") else " was"
    won, total = f"{np.sum(values > 0):,}", wording.count(len(values), "comparison")
    if graded:
        return (
            f"{subject} rated better than {against} in {won} and worse in {np.sum(values < 0):,} "
            f"of {total}: a mean comparative score of {number(row['mean'])}"
        )
    return (
        f"{subject} preferred to {against} in {won} of {total}; the mean over readers was "
        f"{number(row['mean'])} against 0.50 by chance, a difference of {number(row['difference'])}"
    )
