"""Readers who fail the controls, or miss what the others find obvious."""

import numpy as np

from reader.analysis import wording
from reader.analysis.flicker.blocks import Block
from reader.analysis.flicker.resolution import VISIBLE_LOSS
from reader.analysis.section import Flag
from reader.stats.counts import binomial_tail

# A reader is flagged when an exact one-sided test at 5 % puts their rate of errors above this.
TOLERATED_ERRORS = 0.2
_FLAG_LEVEL = 0.05
_OBVIOUS = 0.9


def control_flags(block: Block) -> list[Flag]:
    """Readers who fault too many originals. In a forced choice a control has no wrong answer."""
    if block.controls is None or block.forced_choice:
        return []
    rows = block.controls.rows
    faulted = (rows["score"] < VISIBLE_LOSS).groupby(rows["reader"]).agg(["sum", "size"])
    return [
        Flag(
            str(reader),
            f"found fault with {errors} of {shown} original-original controls "
            f"({wording.percent(errors / shown)}) in {block.key}",
        )
        for reader, errors, shown in faulted.itertuples()
        if binomial_tail(errors, shown, TOLERATED_ERRORS) < _FLAG_LEVEL
    ]


def easy_flags(block: Block) -> list[Flag]:
    """Readers who miss the harshest levels, where the typical other reader detects 90 %."""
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
                f"missed {missed[index]:.0f} of {shown[index]:.0f} pairs at the harshest level in "
                f"{block.key}, which the other readers found obvious"
            )
            flags.append(Flag(block.readers[index], reason))
    return flags
