"""Readers who fail the controls, or miss what the others find obvious."""

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.flicker.blocks import Block
from reader.analysis.section import Flag
from reader.stats.counts import binomial_tail
from reader.stats.multiplicity import holm

# A reader is flagged when an exact one-sided test at 5 % puts their rate of errors above this.
TOLERATED_ERRORS = 0.2
_FLAG_LEVEL = 0.05
_OBVIOUS = 0.9


def control_flags(block: Block) -> list[Flag]:
    """Readers who fault too many originals. In a forced choice a control has no wrong answer."""
    if block.controls is None or block.forced_choice:
        return []
    rows = block.controls.rows
    wrong = block.scale.clearly_degraded(rows) if block.graded else rows["score"] < 1
    faulted = wrong.groupby(rows["reader"]).agg(["sum", "size"])
    return [
        Flag(
            str(reader),
            f"reported a difference in {errors} of {shown} {block.control_name} "
            f"({wording.percent(errors / shown)}) in {block.key}",
        )
        for reader, errors, shown in faulted.itertuples()
        if binomial_tail(errors, shown, TOLERATED_ERRORS) < _FLAG_LEVEL
    ]


def answer_warnings(block: Block) -> list[str]:
    """Where there is a correct answer: scores that seeing and guessing do not explain."""
    return (
        _above_chance_in_controls(block) + _below_chance(block) if block.has_correct_answer else []
    )


def _below_chance(block: Block) -> list[str]:
    """A reader who picks the still panel sees the difference, yet passes every one-sided test."""
    levels = [level.answers for series in block.series for level in series.levels]
    if not levels:
        return []
    shown = np.sum([each.counts.sum(axis=1) for each in levels], axis=0)
    wrong = np.sum([each.sums.sum(axis=1) for each in levels], axis=0)
    p = holm(np.where(shown > 0, binomial_tail(wrong, shown, 0.5), np.nan))
    names = [block.readers[index] for index in np.flatnonzero(p <= block.alpha)]
    return [
        f"In {block.label}, {wording.readers(names, most=4)} scored below chance, as happens when "
        "a reader sees the flicker but chooses the still image. The tests do not count that as "
        "detection, so levels may wrongly appear visually lossless."
    ] * bool(names)


def _above_chance_in_controls(block: Block) -> list[str]:
    if block.controls is None:
        return []
    answers = block.controls.answers
    p = float(binomial_tail(answers.faults.sum(), answers.number, 0.5))
    if p > block.alpha:
        return []
    return [
        f"In {block.label}, readers picked the panel that held the unaltered copy in "
        f"{wording.percent(answers.fault_rate)} of {wording.count(answers.number, 'control')} "
        f"(one-sided {wording.p_phrase(p)}). This may be due to chance; if not, something other "
        "than the image showed them which panel to pick."
    ]


def side_flags(block: Block) -> list[Flag]:
    """Readers who nearly always pick one panel, which a reader who is not looking does."""
    rows = block.rows[block.rows["place"].notna()]
    if not block.has_correct_answer or rows.empty:
        return []
    first: pd.Series = (rows["place"] == 1) == (rows["fault"] == 1)
    counts = first.groupby(rows["reader"]).agg(["sum", "size"])
    return [
        Flag(str(reader), f"picked the same panel in {most} of {shown} trials in {block.key}")
        for reader, hits, shown in counts.itertuples()
        for most in [max(hits, shown - hits)]
        if binomial_tail(most, shown, 1 - TOLERATED_ERRORS) < _FLAG_LEVEL
    ]


def easy_flags(block: Block) -> list[Flag]:
    """Readers who miss the strongest levels, where the typical other reader detects 90 %."""
    if not block.series or len(block.readers) < 2:
        return []
    harshest = [series.levels[-1].answers for series in block.series]
    shown = np.sum([each.counts.sum(axis=1) for each in harshest], axis=0)
    missed = np.sum([each.sums.sum(axis=1) for each in harshest], axis=0)
    flags = []
    for index in np.flatnonzero(binomial_tail(missed, shown, TOLERATED_ERRORS) < _FLAG_LEVEL):
        others = (shown > 0) & (np.arange(len(shown)) != index)
        if others.any() and np.median(1 - missed[others] / shown[others]) >= _OBVIOUS:
            reason = (
                f"missed {missed[index]:.0f} of {shown[index]:.0f} pairs at the strongest level "
                f"in {block.key}, which the other readers found obvious"
            )
            flags.append(Flag(block.readers[index], reason))
    return flags
