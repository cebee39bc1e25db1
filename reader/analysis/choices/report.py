"""The report on choices and free text. Neither is ever averaged."""

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.bars import count_table, stacked_bars
from reader.analysis.choices.tables import add_agreement_tables
from reader.analysis.comparison import pairing
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.sentences import labelled
from reader.analysis.data import StudyData
from reader.analysis.questions import by_question, chosen_options, question_section, settings_of
from reader.analysis.section import KeyResult, Section, Table

# More distinct answers than this are no list of options.
MOST_OPTIONS = 40


def analyse(data: StudyData) -> list[Section]:
    """A section for each choice question and image set; free text goes in an appendix."""
    sections = []
    for key, title, rows in (
        ("choice", "Choices", data.responses),
        ("mark-choice", "Choices about marks", data.frames["mark_answers"]),
    ):
        rows = rows[rows["question_type"].isin(["choice", "choices"]) & (rows["response"] != "")]
        for labels, own in by_question(data, rows):
            section, label = question_section(data, key, title, labels, own)
            _fill(section, data, own, label, of_marks=key != "choice")
            sections.append(section)
    texts = pd.concat([data.responses, data.frames["mark_answers"]])
    texts = texts[(texts["question_type"] == "text") & (texts["response"] != "")]
    return sections + ([_free_text(data, texts)] if len(texts) else [])


def _fill(
    section: Section, data: StudyData, rows: pd.DataFrame, label: str, *, of_marks: bool
) -> None:
    grid, noun = CaseGrid.of(rows), "mark" if of_marks else "reading"
    chosen, several = chosen_options(data, grid.rows), rows["question_type"].iloc[0] == "choices"
    if len(chosen.columns) > MOST_OPTIONS:
        section.notes.append(
            f"There are {len(chosen.columns):,} different answers, and at most {MOST_OPTIONS} "
            'options are counted. If this is free text, set its question_type to "text".'
        )
        return
    question = settings_of(data, rows).get("text") or rows["question"].iloc[0]
    asked = f' to "{question}"' if question else ""
    section.body.append(f"The answers{asked} cover {grid.size}.")
    names = list(map(grid.name, grid.conditions))
    counts = chosen.groupby(grid.places[0]).sum().set_axis(names)
    totals = pd.Series(np.bincount(grid.places[0]))
    note = f"A {noun} can have several answers." * several
    table = count_table(
        "counts", f"How often each answer was given, in all {noun}s.", counts, totals, note
    )
    bars = (
        None
        if several
        else stacked_bars("counts", "The answers under each condition.", counts, ordered=False)
    )
    section.body += [table, *([bars] if bars else [])]
    section.results["counts"] = [
        {"condition": name, "readings": total, "answers": row}
        for name, total, row in zip(grid.conditions, totals, counts.to_dict("records"), strict=True)
    ]
    by_reader = chosen.groupby([grid.rows["reader"], grid.rows["condition"].map(grid.name)]).sum()
    frame = by_reader.reset_index(allow_duplicates=True)
    section.body.append(Table("readers", "Each reader's counts.", frame, appendix=True))
    commonest = counts.iloc[0].idxmax()
    where = "" if grid.only_originals else f" {grid.under([0])}"
    sentences = [
        f'The most frequent answer{where} was "{commonest}", in '
        f"{counts.iloc[0].max():,} of {wording.count(totals[0], noun)}."
    ]
    if not of_marks:
        pairings = pairing.pairings(grid, same_cases=True)
        compared = [each for each in pairings if each.pair.primary and each.used.any()]
        section.warnings += pairing.pairing_warnings(grid, pairings)
        sentences = add_agreement_tables(section, data, grid, chosen, compared) or sentences
    section.headlines.append(" ".join(sentences))
    first = (labelled(label, sentences[0]), *sentences[1:])
    section.key_result = KeyResult(
        table, bars, first, (rows["task"].iloc[0],), descriptive=len(grid.conditions) == 1
    )


def _free_text(data: StudyData, rows: pd.DataFrame) -> Section:
    frame = rows[["question", "reader", "image", "condition", "response"]].sort_values(
        ["question", "image", "reader"], kind="stable"
    )
    shown = frame.assign(condition=frame["condition"].map(data.label))
    note = "Free text may identify a patient. Read it before sharing this report or its tables."
    table = Table("answers", "Free text, as it was typed.", frame, shown=shown, note=note)
    section = Section("text", "Free text", body=[table], appendix=True)
    section.headlines.append(
        f"Readers typed {wording.count(len(frame), 'answer')}. They are listed, and not analysed."
    )
    section.results["answers"] = len(frame)
    return section
