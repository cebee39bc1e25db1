"""Noticing scores or ranks that run backwards, which would turn every loss into a gain."""

from dataclasses import replace

import numpy as np

from reader.analysis.comparison.differences import Comparisons
from reader.analysis.comparison.sentences import SectionFinding
from reader.analysis.data import StudyData
from reader.analysis.section import Section


def checked_direction(
    section: Section, data: StudyData, finding: SectionFinding, *, rule: str
) -> SectionFinding:
    """The finding, with its verdicts withheld if the most compressed images came out the better.

    ``rule`` says which way the scale must run. A study's protocol fixes that, so there the result
    is only remarked on: readers can prefer a little smoothing.
    """
    (comparisons,) = finding.measures
    if not (gain := _gain(comparisons)):
        return finding
    if data.protocol:
        section.warnings.append(
            f"Compression appeared to improve the result ({gain}): check that {rule}."
        )
        return finding
    section.warnings.append(
        f"The scale may be reversed: unless {rule}, reverse the answers and analyse again; "
        "otherwise the differences and their intervals are valid."
    )
    reason = f"No conclusion is drawn, because the scale may be reversed: {gain}."
    return replace(finding, measures=[comparisons.withhold()], instead=reason)


def _gain(comparisons: Comparisons) -> str:
    """Words for a gain by these readers at the highest ratio, if one was shown."""
    grid, quantity = comparisons.grid, comparisons.quantity
    rows = comparisons.under("fixed")[comparisons.frame["primary"]]
    ratios = dict(zip(grid.conditions, grid.ratios, strict=True))
    steps = rows["condition"].map(ratios) / rows["against"].map(ratios)
    if not np.any(steps > 1):
        return ""
    row = rows.iloc[steps.argmax()]
    if not (row["difference"] > 0 and row["p_holm"] <= comparisons.alpha):
        return ""
    return (
        f"the {quantity.name} was {quantity.amount(row['difference'])} higher with "
        f"{grid.spoken([row['condition']])} than with {grid.spoken([row['against']])}"
    )
