"""Mean opinion scores."""

from dataclasses import replace

from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import Grid
from reader.analysis.comparison.methods import few_changes
from reader.analysis.comparison.sentences import Finding
from reader.analysis.data import StudyData
from reader.analysis.scores import means
from reader.analysis.scores.direction import checked_direction
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Section


def fill_opinion(section: Section, data: StudyData, grid: Grid, label: str) -> Finding:
    """Mean opinion scores, their differences and the analysis of variance."""
    scores, pairings = grid.array(grid.rows["value"]), pairing.pairings(grid)
    quantity = Quantity(
        name="mean score",
        margin=data.settings.margin_score,
        decimals=2,
        scale=_scale(section, data, grid),
    )
    finding = replace(
        means.add_means(section, data, grid, scores, quantity, pairings),
        label=label,
        measures=[means.compare_means(data, grid, scores, quantity, pairings)],
    )
    finding = checked_direction(section, data, finding, rule="a higher score means a better image")
    means.add_differences(
        section, finding, of_cases=few_changes(finding.measures, [scores], pairings)
    )
    means.add_analysis_of_variance(section, grid, scores, pairings, "opinion scores")
    add_variability(section, grid, scores, name="score", alpha=data.settings.alpha)
    return finding


def _scale(section: Section, data: StudyData, grid: Grid) -> tuple[float, float]:
    """The ends of the question's scale; without a protocol, the extremes of the answers."""
    task, question = grid.rows[["task", "question"]].iloc[0]
    low, high = float(grid.rows["value"].min()), float(grid.rows["value"].max())
    for each in next(t.settings for t in data.tasks() if t.name == task).get("questions") or ():
        if each.get("name") == question:
            return min(each.get("low", low), low), max(each.get("high", high), high)
    section.methods.append(
        "The opinion scale was taken to run from the lowest score given to the highest, and "
        "intervals were cut to it."
    )
    return low, high
