"""Versions that have no order, each against the reference. Nothing lies between two of them."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import StudyData
from reader.analysis.flicker import citations
from reader.analysis.flicker.blocks import Block, TestedLevel, blocks
from reader.analysis.flicker.criterion import add_criterion
from reader.analysis.flicker.finding import CodecFinding
from reader.analysis.flicker.flags import answer_warnings, control_flags, side_flags
from reader.analysis.flicker.level_report import reader_levels
from reader.analysis.flicker.versus import differences_of
from reader.analysis.section import Figure, KeyResult, Section, Table
from reader.core.headers import shortened
from reader.stats.multiplicity import holm
from reader.tasks.declarations import AGAINST_ORIGINAL

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_SENTENCES = 3


def sections(data: StudyData) -> list[Section]:
    """A section for each pair or matching task and image set that has such versions."""
    return [
        _section(data, block)
        for task in data.tasks(*AGAINST_ORIGINAL)
        for block in blocks(data, task, ordered=False)
    ]


def _section(data: StudyData, block: Block) -> Section:
    section = Section(block.key, block.title, notes=block.notes())
    levels = [level for series in block.series for level in series.levels]
    frame = differences_of(block, [CodecFinding.of(block, series) for series in block.series])
    frame.insert(0, "version", [data.label(level.condition) for level in levels])
    frame["p_random_readers_holm"] = holm(frame["p_random_readers"])
    frame["answers"] = [level.answers.number for level in levels]
    frame["observed"] = [level.answers.mean for level in levels]
    suffix = "_fixed_readers" if block.scope == "fixed" else ""
    view = frame.assign(
        low=frame[f"low{suffix}"],
        high=frame[f"high{suffix}"],
        p=frame["p_holm" if block.scope == "fixed" else "p_random_readers_holm"],
    )
    rows = [row for _, row in view.iterrows()]
    section.headlines = [_sentence(block, *each) for each in zip(levels, rows, strict=True)]
    if faulted := block.faulted_controls():
        section.warnings.append(f"In {block.label}, {faulted}, so its results are unreliable.")
    caption = f"{block.compared_at('version')} minus {_baseline(block)}, in percentage points."
    table = Table("versions", caption, frame, shown=_shown(block, frame), note=_note(block))
    confidence = f"The bars are {wording.confidence_level(block.alpha)} CIs for {block.scope_name}."
    size = 7.0, 1.2 + 0.35 * len(frame)
    figure = Figure("versions", f"{caption} {confidence}", partial(_draw, block, view), size)
    section.body += [table, figure, reader_levels(block)]
    section.results = {
        "kind": block.task.kind,
        "scope": block.scope,
        "treatments": {
            series.name: {"ordered": False, "threshold": None, "visually_lossless": None}
            for series in block.series
        },
        "versus_controls": frame,
    }
    strongest = np.argsort(-view["difference"].abs().to_numpy(), kind="stable")[:_MOST_SENTENCES]
    sentences = tuple(section.headlines[index] for index in strongest)
    section.key_result = KeyResult(table, figure, sentences, (block.task.name,))
    section.flags = control_flags(block) + side_flags(block)
    citations.UNORDERED.add_to(section)
    citations.SCOPES.add_to(section)
    add_criterion(section, block)
    section.warnings += answer_warnings(block)
    if block.preference:
        citations.AGAINST_CHANCE.add_to(section)
    return section


def _baseline(block: Block) -> str:
    if block.forced_choice:
        return "chance"
    return "the controls" if block.controls else f"perfect agreement with {block.reference}"


def _sentence(block: Block, level: TestedLevel, row: "pd.Series") -> str:
    who = "Readers" if len(block.readers) > 1 else "The reader"
    name, share = row["version"], wording.percent(level.answers.mean)
    answers = wording.count(level.answers.number, "answer")
    if block.has_correct_answer:
        text = (
            f"{who} missed the flicker of {name} against {block.reference} in {share} of {answers}"
        )
    elif block.preference:
        text = f"{who} preferred {name} to {block.reference} in {share} of {answers}"
    elif block.graded:
        match = block.scale.match_clause.format(share=share, reference=block.reference)
        text = f"{who} matched {name} to {match}"
    else:
        said = block.task.declared.responses[0]
        text = f'{who} answered "{said}" for {name} and {block.reference} in {share} of {answers}'
    if row[["p", "low", "high"]].isna().any():
        return f"{text}."
    limits = wording.interval(100 * row["low"], 100 * row["high"], 0)
    return (
        f"{text}, a difference of {wording.fixed(100 * row['difference'], 0)} percentage points "
        f"from {_baseline(block)} ({wording.confidence_level(block.alpha)} CI for "
        f"{block.scope_name}, {limits}; {wording.p_phrase(row['p'])})."
    )


def _shown(block: Block, frame: pd.DataFrame) -> pd.DataFrame:
    confidence = wording.confidence_level(block.alpha)
    heading = block.scale.score_name if block.graded else block.score_name
    heading = "Incorrect answers" if block.has_correct_answer else heading
    shown = pd.DataFrame({"Version": frame["version"], "Answers": frame["answers"]})
    shown[f"Preferred to {block.reference}" if block.preference else heading] = frame[
        "observed"
    ].map(wording.percent)
    shown["Difference"] = [wording.fixed(100 * each, 0) for each in frame["difference"]]
    scopes = [("These readers", "_fixed_readers", "p_holm")]
    scopes += [("Readers in general", "", "p_random_readers_holm")] * (len(block.readers) > 1)
    for title, suffix, p in scopes:
        limits = zip(frame[f"low{suffix}"], frame[f"high{suffix}"], strict=True)
        shown[f"{title}: {confidence} CI"] = [
            wording.interval(100 * low, 100 * high, 0) for low, high in limits
        ]
        shown[f"{title}: p"] = frame[p].map(wording.p_value)
    if block.margin:
        shown["Non-inferior"] = frame["non_inferior"]
    return shown


def _note(block: Block) -> str:
    note = "The p values are two-sided and Holm-adjusted; the intervals are not adjusted."
    if block.margin:
        return (
            f"{note} Non-inferior: less than {block.margin_name} worse for {block.scope_name}, "
            f"one-sided at {block.alpha / 2:g} divided among a condition's versions."
        )
    return f"{note} A nonsignificant difference is not evidence that there is no difference."


def _draw(block: Block, view: pd.DataFrame, figure: "matplotlib.figure.Figure") -> None:
    axes, places = figure.add_subplot(), np.arange(len(view))
    axes.axvline(0, color=figures.GREY, lw=0.7, ls=":")
    axes.hlines(places, 100 * view["low"], 100 * view["high"], color=figures.colour(0))
    axes.plot(100 * view["difference"], places, "o", color=figures.colour(0))
    axes.set_yticks(places, [shortened(name, 28) for name in view["version"]])
    axes.set(
        ylim=(len(view) - 0.5, -0.5),
        xlabel=f"Difference from {_baseline(block)} (percentage points); negative is worse",
    )
