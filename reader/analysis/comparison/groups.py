"""Named groups of readers, such as residents and consultants, compared with one another."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.differences import SUFFIXES, Comparisons
from reader.analysis.comparison.methods import HILLIS_2014
from reader.analysis.comparison.pairing import Pairing
from reader.analysis.data import StudyData
from reader.analysis.section import Section, Table
from reader.stats.mrmc import ReaderFigures
from reader.stats.multiplicity import holm
from reader.stats.nested import group_difference


def add_groups(
    section: Section,
    data: StudyData,
    comparisons: Comparisons,
    pairings: Sequence[Pairing],
    figures_of: Callable[[Pairing], ReaderFigures],
    *,
    by_condition: ReaderFigures,
    name: str = "groups",
) -> None:
    """Compare the groups under each condition, and in each difference from the reference.

    ``by_condition`` holds the figures behind the table of means; ``figures_of`` is as for
    ``Comparisons.of``. Nothing is added unless two groups have readers here.
    """
    grid, quantity = comparisons.grid, comparisons.quantity
    members = {group: np.isin(grid.readers, own) for group, own in data.reader_groups.items()}
    if len(members) < 2:
        return
    rows = []
    for condition, against, figures in _subjects(comparisons, pairings, figures_of, by_condition):
        present = {group: own & ~np.isnan(figures.values) for group, own in members.items()}
        for base, group in combinations((g for g, own in present.items() if own.any()), 2):
            sides = figures[present[group]], figures[present[base]]
            found = group_difference(*sides)
            row: dict[str, object] = {"condition": condition, "against": against, "group": group}
            row |= {"group_against": base, "readers": len(sides[0].values)}
            row |= {"readers_against": len(sides[1].values), "mean": sides[0].values.mean()}
            row |= {"mean_against": sides[1].values.mean(), "difference": found.value}
            reach = np.multiply(quantity.reach, 2 if against else 1)
            for scope, suffix in SUFFIXES.items():
                estimate = found.under(scope)
                low, high = np.clip(estimate.limits(comparisons.alpha), *reach)
                row |= {f"low{suffix}": low, f"high{suffix}": high}
                row |= {f"p{suffix}": estimate.p_value(), f"df{suffix}": estimate.freedom}
            rows.append(row)
    if not rows:
        return
    frame = pd.DataFrame(rows)
    for suffix in SUFFIXES.values():
        frame[f"p_holm{suffix}"] = holm(frame[f"p{suffix}"])
    caption = f"Comparison of the {quantity.name} between groups of readers."
    note = (
        "A row for two conditions tests whether their difference depends on the group. Readers "
        "were not assigned to groups at random, so the cause of a difference cannot be inferred."
    )
    section.body.append(Table(name, caption, frame, shown=_shown(comparisons, frame), note=note))
    section.results[name.replace("-", "_")] = frame
    section.methods.append(
        "Groups of readers were compared by the Obuchowski-Rockette model with readers nested in "
        "groups (Hillis 2014)."
    )
    section.references.append(HILLIS_2014)


def _subjects(
    comparisons: Comparisons,
    pairings: Sequence[Pairing],
    figures_of: Callable[[Pairing], ReaderFigures],
    by_condition: ReaderFigures,
) -> Iterator[tuple[str, str, ReaderFigures]]:
    conditions = comparisons.grid.conditions
    for index, condition in enumerate(conditions):
        yield condition, "", by_condition[index]
    for each in pairings:
        if each.pair.primary and each.design in ("paired", "unpaired"):
            both = figures_of(each)
            yield conditions[each.pair.condition], conditions[each.pair.against], both[0] - both[1]


def _shown(comparisons: Comparisons, frame: pd.DataFrame) -> pd.DataFrame:
    grid, quantity, lines = comparisons.grid, comparisons.quantity, []
    for row in frame.to_dict("records"):
        names = (grid.name(row[side]) for side in ("condition", "against") if row[side])
        line = {
            "condition": " less ".join(names),
            "group": f"{row['group']}: {quantity.number(row['mean'])}",
            "against": f"{row['group_against']}: {quantity.number(row['mean_against'])}",
            "difference": quantity.number(row["difference"]),
        }
        for scope, suffix in SUFFIXES.items():
            limits = quantity.interval(row[f"low{suffix}"], row[f"high{suffix}"])
            line |= {
                "result for": wording.scope_name(scope),
                f"{wording.confidence_level(comparisons.alpha)} CI": limits,
                "p": wording.p_value(row[f"p{suffix}"]),
                "Holm p": wording.p_value(row[f"p_holm{suffix}"]),
            }
            lines.append(line)
            line = dict.fromkeys(line, "")
    return pd.DataFrame(lines)
